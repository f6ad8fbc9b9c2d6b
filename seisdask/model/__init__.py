"""What a survey is: its axes, units, grid, bins, headers and sources of samples."""
