"""SEG-Y in and out, by byte range and in parallel. Needs neither dask nor xarray.

    >>> found = scan("survey.sgy", ReadOptions(inline_byte=9, crossline_byte=21))  # doctest: +SKIP
    >>> block = found.reader.read(slice(0, 64), slice(0, 64))  # doctest: +SKIP

This package serves `seisdask`, and is not part of its public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from seisdask_ingest.errors import SegyError, SegyWarning

if TYPE_CHECKING:
    from seisdask_ingest.reading.inspection import inspect_file
    from seisdask_ingest.reading.options import ReadOptions
    from seisdask_ingest.reading.scanning import Scan, scan

__all__ = ["ReadOptions", "Scan", "SegyError", "SegyWarning", "inspect_file", "scan"]

# Imported on first use, so that catching SegyError does not cost an import of numba.
_HOMES = {
    "ReadOptions": "options",
    "Scan": "scanning",
    "inspect_file": "inspection",
    "scan": "scanning",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.reading.{_HOMES[name]}"), name)
