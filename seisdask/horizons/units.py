"""Numbers without a unit, on an axis that is labelled in seconds, ns or km and not in ms or m.

They are in the axis's own unit. One that fits only as ms is taken so, with a warning.
"""

import math
import numbers
import warnings
from typing import Any

import numpy as np

from seisdask.core.grid import Grid
from seisdask.errors import InputError
from seisdask.horizons import geometry
from seisdask.horizons.geometry import Array


def likely_unit(times: Array, grid: Grid) -> str:
    """Of times or depths: the axis's own, unless many more of them are inside it in ms or m."""
    own, size = geometry.own_unit(grid)
    if size == 1:
        return own
    first, last = geometry.vertical_labels(grid)[[0, -1]]
    inside = [np.count_nonzero((t >= first) & (t <= last)) for t in (times * size, times)]
    return grid.unit if inside[1] > 2 * inside[0] else own


def unit_of_times(what: str, times: Array, grid: Grid) -> str:
    own, unit = geometry.own_unit(grid)[0], likely_unit(times, grid)
    if unit != own:
        warnings.warn(
            f"{what} has no unit, and lies outside the survey in {own}, the unit of its axis. "
            f"It is taken to be in {unit}.",
            stacklevel=6,
        )
    return unit


def lengths(grid: Grid, **given: Any) -> tuple[list[float], str, float]:
    """Shifts and windows in the grid's unit; and the unit that they were read in, with its size."""
    own, size = geometry.own_unit(grid)
    for name, value in given.items():
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise InputError(f"{name} is {value!r}. Give a number in {own}.")
    name, longest = max(((n, abs(v)) for n, v in given.items()), key=lambda pair: pair[1])
    # No window is seconds long, or a small part of one sample.
    is_too_fine = 0 < longest * size < grid.interval / 4 < longest < grid.interval * grid.n_samples
    if size != 1 and (longest >= 1 if size > 1 else is_too_fine):
        warnings.warn(
            f"{name}={given[name]:g} is taken to be in {grid.unit}, though the axis is in {own}. "
            f"In {own}, that is {name}={given[name] / size:g}.",
            stacklevel=5,
        )
        own, size = grid.unit, 1.0
    return [float(value) * size for value in given.values()], own, size
