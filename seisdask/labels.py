"""Tying a result's labels to its values, so that `Meaning` can tell when they have parted."""

import xarray as xr

from seisdask.core.meaning import Probes, stamp


def vouched(array: xr.DataArray) -> xr.DataArray:
    """The same array, whose labels are from now on known to be those of its present values.

    A result that takes over its input's labels takes them from `Meaning.of(input).attrs`.
    """
    if array.chunks is None:
        stamp(array, Probes.of(array) if array.variable._in_memory else None)
    else:
        from seisdask.lazy.changes import LabelledLayer

        stamp(array, LabelledLayer(array.data.name))
    return array
