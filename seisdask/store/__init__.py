"""The Zarr layout: blocks, halos, headers, provenance and completion records."""
