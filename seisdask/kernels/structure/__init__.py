"""Kernels for fault surfaces, bodies and tracked horizons."""
