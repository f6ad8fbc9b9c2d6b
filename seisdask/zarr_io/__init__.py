"""Datasets to and from stores: open, save, update and verify."""
