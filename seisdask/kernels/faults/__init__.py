"""Finding faults: evidence, the scan over trial planes, thinning and surface voting."""
