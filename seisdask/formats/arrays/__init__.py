"""Arrays with no axes of their own: NumPy's files, and bare floats."""
