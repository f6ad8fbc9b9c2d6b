"""The attributes: a module for each family."""
