"""Making a volume of a bare array."""

from typing import Any, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from seisdask._typing import Volume
from seisdask.core import axes
from seisdask.errors import InputError


def from_array(
    values: Any,
    interval: float,
    *,
    start: float = 0,
    unit: str = "ms",
    inlines: ArrayLike | None = None,
    crosslines: ArrayLike | None = None,
    name: str = "amplitude",
) -> Volume:
    """Label a NumPy or dask array as a cube, a 2D line or one trace, without copying it.

    Parameters
    ----------
    values
        Samples on the axes (inline, crossline, sample), (trace, sample) or (sample,).
    interval, start, unit
        The step between samples and the first sample's position. A `unit` of time, such as
        ``"ms"``, gives a `time` axis, and ``"m"`` or ``"ft"`` a `depth` axis.
    inlines, crosslines
        The line numbers of a cube. They count from 1 if they are not given.

    Examples
    --------
    >>> import numpy, seisdask
    >>> volume = seisdask.from_array(numpy.zeros((3, 4, 50)), interval=4)
    >>> dict(volume.sizes), float(volume.time[-1])
    ({'inline': 3, 'crossline': 4, 'time': 50}, 196.0)
    """
    values = values if hasattr(values, "ndim") else np.asarray(values)
    if not 1 <= values.ndim <= 3 or values.dtype.kind not in "fiub":
        raise InputError(
            f"The array is {values.dtype} of shape {values.shape}. Give real numbers on the axes "
            "(inline, crossline, sample), (trace, sample) or (sample,)."
        )
    if not (isinstance(interval, int | float | np.number) and 0 < interval < np.inf):
        raise InputError(f"interval is {interval!r}. Give the step between samples, such as 4.")
    symbol = axes.unit_of(unit)
    if symbol not in (*axes.MILLISECONDS, "m", "ft"):
        raise InputError(f"unit is {unit!r}. Use s, ms, µs, ns or ps, or m or ft for depth.")
    vertical = "time" if symbol in axes.MILLISECONDS else "depth"
    lateral = [(), ("trace",), ("inline", "crossline")][values.ndim - 1]
    labels = start + float(interval) * np.arange(values.shape[-1])
    coords: dict[str, Any] = {vertical: (vertical, labels, {"units": symbol})}
    if values.ndim == 3:
        for axis, size, numbers in zip(lateral, values.shape, (inlines, crosslines), strict=False):
            coords[axis] = np.arange(1, size + 1) if numbers is None else np.asarray(numbers)
            if coords[axis].shape != (size,):
                raise InputError(f"{axis}s needs {size} numbers, one for each {axis} of the array.")
    elif inlines is not None or crosslines is not None:
        raise InputError("Only a cube has inlines and crosslines. Leave them out.")
    else:
        coords.update({"trace": np.arange(values.shape[0])} if lateral else {})
    data = values.data if isinstance(values, xr.DataArray) else values
    return cast(Volume, xr.DataArray(data, coords, (*lateral, vertical), name))
