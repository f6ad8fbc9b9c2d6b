"""Horizons from seeds, from events and from geologic time."""
