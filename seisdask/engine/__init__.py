"""The one place that overlaps, plans memory, schedules, resumes and reports progress."""
