"""What a survey is: regions, axes, grid, bins, headers, fingerprints and sources of samples."""
