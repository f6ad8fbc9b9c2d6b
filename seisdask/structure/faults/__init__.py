"""Faults as surfaces: found in a fault score or read from a file, and handed over."""
