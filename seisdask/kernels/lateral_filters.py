"""Filters across traces, which are mirrored at the array's edges."""

import numpy as np
from numpy.typing import NDArray

from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, load, spread, store


@kernel
def _along(
    values: Floats, taps: Floats, lines: NDArray[np.int64], starts: NDArray[np.int64], out: Floats
) -> None:
    """Each of `lines` is where a line begins, and `starts` are its traces, mirrored ones too."""
    length, width = values.shape[2], taps.shape[1]
    varies = width == length
    for line in lines:
        for n in range(starts.size - len(taps) + 1):
            around = starts[n:]
            for step in range(0, length, LANES):
                t, total = min(step, length - LANES), spread(0.0)
                for k in range(len(taps)):
                    weight = load(taps, k * width + t * varies)
                    total += load(values, line + around[k] + t) * weight
                store(out, line + around[len(taps) // 2] + t, total)


def across(values: Floats, taps: Floats) -> Floats:
    """Filter along both lateral axes. `taps` may have a second axis, with a filter a sample."""
    rows, columns, length = values.shape
    if length < LANES:
        more = (0, LANES - length)
        taps = np.pad(taps, [(0, 0), more]) if taps.ndim > 1 else taps
        return across(np.pad(values, [(0, 0), (0, 0), more]), taps)[..., :length].copy()
    table = np.ascontiguousarray(taps if taps.ndim > 1 else np.tile(taps[:, None], LANES), "f4")
    places = [length * columns * np.arange(rows), length * np.arange(columns)]
    for axis in (1, 0):
        values, out = np.ascontiguousarray(values, np.float32), np.empty(values.shape, np.float32)
        starts = np.pad(places[axis], len(taps) // 2, "reflect")
        _along(values, table, places[1 - axis], starts, out)
        values = out
    return values


def bell(radius: int) -> Floats:
    """A raised cosine that sums to 1, with a standard deviation of 0.36 (radius + 1)."""
    taps = np.hanning(2 * radius + 3)[1:-1]
    return np.asarray(taps / taps.sum(), np.float32)
