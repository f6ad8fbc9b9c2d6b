"""Volumes and horizons on other samples, other bins, and in depth."""
