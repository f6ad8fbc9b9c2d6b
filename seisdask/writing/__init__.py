"""Saving volumes to a store: one plan, made once, and one function that runs it."""
