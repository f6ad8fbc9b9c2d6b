"""Where a survey lies: its axes by role, and line numbers to and from map coordinates."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seisdask.core.axes import lateral_names, ratio, unit_of
from seisdask.core.bins import Placement, fit_placement
from seisdask.core.grid import Grid
from seisdask.errors import InputError

Array = NDArray[Any]


def map_axes(array: xr.DataArray, purpose: str) -> tuple[Hashable, Hashable]:
    axes = lateral_names(array.dims)
    if not {"inline", "crossline"} <= axes.keys():
        raise InputError(f"{purpose} needs inlines and crosslines, and the axes are {array.dims}.")
    return axes["inline"], axes["crossline"]


def vertical_labels(grid: Grid) -> Array:
    """Rising times in ms, or depths."""
    return np.asarray(grid.start + np.nan_to_num(grid.interval) * np.arange(grid.n_samples))


def vertical_name(grid: Grid) -> str:
    return "depth" if grid.is_depth else "time"


def own_unit(grid: Grid) -> tuple[str, float]:
    """The unit that the vertical axis is labelled in, and its size in the grid's ms, m or ft."""
    axis = grid.ordered[grid.vertical] if grid.vertical else None
    own = None if axis is None or axis.dtype.kind == "m" else unit_of(axis.attrs.get("units"))
    return (own, ratio(own, grid.unit) or 1.0) if own else (grid.unit, 1.0)


def shown_unit(grid: Grid) -> tuple[str, float]:
    """As `own_unit`, for pictures and picks. Those show seconds as ms, and km as m."""
    unit, size = own_unit(grid)
    return (unit, size) if size < 1 else (grid.unit, 1.0)


def vertical_span(grid: Grid, times: Any = None) -> str:
    """Of times in the grid's unit, or of the survey itself, for a message."""
    unit, size = shown_unit(grid)
    return span((vertical_labels(grid) if times is None else times) / size, unit)


def span(values: Any, unit: str = "") -> str:
    low, high = (round(float(end(values)), 2) for end in (np.nanmin, np.nanmax))
    return f"{low:.10g} to {high:.10g} {unit}".strip()


def step_of(labels: Array) -> float:
    gaps = np.diff(np.unique(labels.astype(np.float64)))
    return float(gaps.min()) if gaps.size else 1.0


def nearest(labels: Array, wanted: Any, least_step: float = 0) -> Array:
    """The position of the label nearest each value, or -1 if none is within half a step."""
    order: Array = np.argsort(labels)
    rising = labels[order].astype(np.float64)
    found = np.searchsorted((rising[1:] + rising[:-1]) / 2, wanted)
    close = np.abs(rising[found] - wanted) <= max(step_of(labels), least_step) * (0.5 + 1e-6)
    return np.asarray(np.where(close, order[found], -1))


def placement_of(array: xr.DataArray) -> Placement | None:
    return fit_placement(array, map_axes(array, "A map"))


class Outline:
    """The line numbers of a cube or a map, and its place in the world if that is known."""

    def __init__(self, array: xr.DataArray, purpose: str) -> None:
        self.axes = map_axes(array, purpose)
        self.labels = [array[axis].values for axis in self.axes]
        self.place = placement_of(array)
        self.unit = self.place.unit if self.place else ""

    @property
    def steps(self) -> Array:
        return np.array([step_of(labels) for labels in self.labels])

    def lines_at(self, points: Array, what: str) -> Array:
        if self.place is None:
            raise InputError(
                f"{what} has X and Y ({describe(points, 'world')}), but the survey has no usable "
                f"coordinates. Give line numbers instead: it covers {self.describe('lines')}."
            )
        return self.place.to_lines(points)

    def positions(self, lines: Array) -> Array:
        """The (row, column) of the trace nearest each (inline, crossline); -1 off the survey."""
        found = np.column_stack([nearest(self.labels[k], lines[:, k]) for k in range(2)])
        return np.where((found >= 0).all(axis=1, keepdims=True), found, -1)

    def holds(self, points: Array, kind: str) -> Array:
        """Which of the points, in X and Y ("world") or line numbers ("lines"), are on a trace."""
        if kind == "cdp" or (kind == "world" and self.place is None):
            return np.zeros(len(points), bool)
        return self.positions(self.lines_at(points, "") if kind == "world" else points)[:, 0] >= 0

    def describe(self, kind: str) -> str:
        rows, columns = ((labels.min(), labels.max()) for labels in self.labels)
        corners = np.array([(row, column) for row in rows for column in columns], np.float64)
        if kind == "world" and self.place:
            return describe(self.place.to_world(corners), kind)
        return describe(corners, "lines")

    def missed_by(self, what: str, points: Array, kind: str, remedy: str) -> InputError:
        return InputError(
            f"{what} misses the survey. It covers {describe(points, kind)}, and the survey "
            f"covers {self.describe(kind)}. {remedy}"
        )


def describe(points: Array, kind: str) -> str:
    axes = {"world": ("X", "Y"), "lines": ("inlines", "crosslines"), "cdp": ("CDPs",)}[kind]
    return " and ".join(f"{axis} {span(points[:, k])}" for k, axis in enumerate(axes))
