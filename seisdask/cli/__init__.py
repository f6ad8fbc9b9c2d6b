"""The command line. Its modules import the heavy libraries inside their commands."""

from seisdask.cli.process import main

__all__ = ["main"]
