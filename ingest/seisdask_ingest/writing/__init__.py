"""From blocks of traces to a SEG-Y file."""
