"""Horizons, polylines and wells: reading them, and taking values from a volume along them."""
