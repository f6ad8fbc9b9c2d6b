"""The traces that picks are put on: those of a cube or a map, or those along a 2D line."""

from functools import cached_property

import numpy as np
import xarray as xr

from seisdask.core.axes import role_of
from seisdask.core.grid import Grid, is_volume
from seisdask.errors import InputError
from seisdask.horizons import geometry
from seisdask.horizons.geometry import Array, Outline


def grid_of(survey: xr.Dataset | xr.DataArray, *, allow_map: bool = False) -> Grid:
    arrays = survey.data_vars.values() if isinstance(survey, xr.Dataset) else [survey]
    usable = (a for a in arrays if isinstance(a, xr.DataArray) and (allow_map or is_volume(a)))
    if (volume := max(usable, key=is_volume, default=None)) is None:
        raise InputError("Give the survey or a volume of it, to place the picks on its traces.")
    return Grid.of(volume, allow_map=allow_map)


class Track:
    """A 2D line, or a section of a cube: what is known of where each of its traces is."""

    def __init__(self, array: xr.DataArray, axis: object) -> None:
        sizes = {axis: array.sizes[axis]}
        known = {
            role_of(name) if name in array.dims or name != "cdp" else "cdp": coordinate.variable
            for name, coordinate in array.coords.items()
            if set(coordinate.dims) <= {axis} and coordinate.dtype.kind in "fiu"
        }
        known.setdefault("cdp", known.get(role_of(axis), xr.Variable(axis, np.arange(sizes[axis]))))
        kinds = {"world": ("cdp_x", "cdp_y"), "lines": ("inline", "crossline"), "cdp": ("cdp",)}
        self.traces = {
            kind: np.column_stack([known[name].set_dims(sizes).values for name in names]) * 1.0
            for kind, names in kinds.items()
            if set(names) <= known.keys()
        }
        self.unit = str(known["cdp_x"].attrs.get("units", "")) if "world" in self.traces else ""
        if (world := self.traces.get("world")) is not None:
            world[(world == 0).all(axis=1) | np.isnan(world).any(axis=1)] = np.nan
            if len(np.unique(world[~np.isnan(world[:, 0])], axis=0)) < 2:
                del self.traces["world"]

    @cached_property
    def spacing(self) -> float:
        steps = np.hypot(*np.diff(self.traces["world"], axis=0).T)
        return float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0

    def nearest(self, points: Array, kind: str, reach: float = 1) -> tuple[Array, Array]:
        """The trace nearest each point, or -1 beyond `reach` traces; and how many traces away."""
        from scipy.spatial import KDTree

        traces, size = self.traces[kind], self.spacing if kind == "world" else 1
        located = np.flatnonzero(~np.isnan(traces[:, 0]))
        away, found = KDTree(traces[located]).query(points, distance_upper_bound=reach * size)
        return np.append(located, -1)[found], away / size

    def holds(self, points: Array, kind: str) -> Array:
        if kind not in self.traces:
            return np.zeros(len(points), bool)
        return np.asarray(self.nearest(points, kind, 1 if kind == "world" else 0.5)[0] >= 0)

    def describe(self, kind: str) -> str:
        kind = kind if kind in self.traces else next(iter(self.traces))
        return geometry.describe(self.traces[kind], kind)


Target = Outline | Track


def target_of(grid: Grid) -> Target:
    return Track(grid.ordered, grid.lateral[0]) if grid.is_line else Outline(grid.ordered, "A pick")
