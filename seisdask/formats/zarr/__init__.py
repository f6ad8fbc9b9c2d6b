"""Zarr stores as surveys: our own, and those of other programs."""
