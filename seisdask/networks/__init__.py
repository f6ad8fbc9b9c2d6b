"""Functions and trained networks that take patches of one fixed shape."""
