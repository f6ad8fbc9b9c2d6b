"""From a SEG-Y file to blocks of traces."""
