"""Where the traces of one grid lie among those of another."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from seisdask.core.axes import ratio, role_of
from seisdask.core.bins import Placement
from seisdask.core.fingerprints import digest, named
from seisdask.core.grid import Grid
from seisdask.core.regions import Index, Region
from seisdask.engine.steps import Footprint, Piece, Step, on_new_grid
from seisdask.errors import InputError
from seisdask.horizons import geometry
from seisdask.horizons.geometry import Array
from seisdask.kernels.regridding import lateral
from seisdask.kernels.regridding.vertical import Method
from seisdask.kernels.toolkit.jit import Floats

# Coordinates are rounded in SEG-Y headers, so this share of a bin is no distance.
_SLACK = 0.02
_LINES = ("inline", "crossline")


@dataclass(frozen=True)
class _WholeTraces(Footprint):
    length: int
    new_length: int

    @property
    def token(self) -> str:
        return digest("whole traces", self.length, self.new_length)

    def __call__(self, box: Region) -> Region:
        return (*box[:2], slice(0, self.length))


def whole_traces(step: Step, shape: Index, new_length: int) -> Piece:
    """An input on the result's own traces, with another vertical axis."""
    return Piece(step, shape, _WholeTraces(shape[2], new_length))


@dataclass(frozen=True, eq=False)
class Places(Footprint):
    """Trace (i, j) lies at the fractional indices `rows[i] + columns[j]` of a cube of `shape`."""

    rows: Array
    columns: Array
    shape: Index
    # How many bins beyond its edge the outermost traces stand for.
    margin: float = _SLACK

    @cached_property
    def token(self) -> str:
        return digest(self.rows, self.columns, self.shape, self.margin)

    def at(self, lines: Region) -> Array:
        """NaN outside the cube."""
        found, last = self.rows[lines[0], None] + self.columns[lines[1]], self._last
        is_inside = ((found >= -self.margin) & (found <= last + self.margin)).all(-1, keepdims=True)
        return np.where(is_inside, np.clip(found, 0, last), np.nan)

    @property
    def _last(self) -> Array:
        return np.subtract(self.shape[:2], 1)

    def __call__(self, box: Region) -> Region:
        """Not cut to what is inside, so that a box at an edge does not belie the others' size."""
        rows, columns = self.rows[box[0]], self.columns[box[1]]
        low, high = (
            np.nan_to_num(end.reduce(rows) + end.reduce(columns)) for end in (np.fmin, np.fmax)
        )
        starts = np.clip(np.floor(low) - lateral.REACH + 1, 0, self._last)
        stops = np.clip(np.floor(high) + lateral.REACH, 0, self._last) + 1
        lines = (slice(int(start), int(stop)) for start, stop in zip(starts, stops, strict=True))
        return (*lines, slice(0, self.shape[2]))

    @cached_property
    def share_inside(self) -> float:
        thinned = tuple(slice(None, None, len(at) // 512 + 1) for at in (self.rows, self.columns))
        return float(np.isfinite(self.at(thinned)).mean())

    def moved(self, step: Step, method: Method) -> Step:
        """The cube's `step` on these traces, with its own samples."""
        own = (np.arange(self.shape[k])[:, None] * np.eye(2)[k] for k in range(2))
        if all(map(np.array_equal, own, (self.rows, self.columns))):
            return step
        piece = Piece(step, self.shape, self)
        return on_new_grid(_moved, piece, workspace=1.5, places=self, method=method)


@named("regridding")
def _moved(
    samples: Floats, *, box: Region, held: list[Region], places: Places, method: Method
) -> Floats:
    positions = places.at(box) - [held[0][0].start, held[0][1].start]
    return lateral.traces_at(samples, positions, method)[..., box[2]]


def _numbers(grid: Grid, role: str) -> Array | None:
    """The line numbers of this kind, also of a section that was cut from a cube."""
    names = (name for name in (*grid.lateral, *grid.ordered.coords) if role_of(name) == role)
    name = next(names, None)
    return None if name is None else np.atleast_1d(grid.ordered[name].values).astype(np.float64)


def _as_steps(grid: Grid, first: Array, second: Array) -> tuple[Array, Array]:
    """Two labels of each trace, as the sum of a part for each row and one for each column."""
    if grid.is_line:
        return np.zeros((1, 2)), np.column_stack(np.broadcast_arrays(first, second))
    return first[:, None] * [1, 0], second[:, None] * [0, 1]


def _on_map(grid: Grid) -> tuple[Array, Array, str] | None:
    """X and Y as `_as_steps` gives labels, and their unit."""
    array = grid.ordered
    if not grid.is_line:
        if (place := geometry.placement_of(array)) is None:
            return None
        rows, columns = _as_steps(grid, *(array[name].values for name in grid.lateral))
        return place.to_world(rows), columns @ place.steps, place.unit
    if not all(name in array.coords and array[name].ndim == 1 for name in ("cdp_x", "cdp_y")):
        return None
    rows, columns = _as_steps(grid, array["cdp_x"].values, array["cdp_y"].values)
    columns = np.where(columns.any(axis=1, keepdims=True), columns, np.nan)
    return (
        (rows, columns, array["cdp_x"].attrs.get("units", ""))
        if np.isfinite(columns).any()
        else None
    )


def _by_coordinates(
    place: Placement, what: str, rows: Array, columns: Array, unit: str
) -> tuple[Array, Array]:
    size = 1 if unit == place.unit or not (unit and place.unit) else ratio(unit, place.unit)
    if size is None:
        raise InputError(
            f"{what} has coordinates in {place.unit}, and the other grid in {unit}. "
            "Put both in one map projection first."
        )
    # About a trace of the survey, as the map's own origin is so far away that digits would be lost.
    anchor = np.nanmean(columns, axis=0)
    inverse = np.linalg.inv(place.steps)
    return place.to_lines((rows + anchor) * size), (columns - anchor) * size @ inverse


def _along_line(new: Grid, old: Grid, what: str) -> Places:
    name = "cdp" if all("cdp" in g.ordered.coords for g in (new, old)) else None
    wanted, own = (g.ordered[name or g.lateral[-1]].values.astype(np.float64) for g in (new, old))
    order = np.argsort(own, kind="stable")
    if not new.is_line:
        raise InputError(f"{what} is a 2D line, which cannot fill a cube.")
    if np.array_equal(wanted, own):
        found = np.arange(own.size, dtype=np.float64)
    else:
        found = np.interp(wanted, own[order], order, np.nan, np.nan)
    return Places(np.zeros((1, 2)), found[:, None] * [0, 1], old.shape)


def _in_cube(new: Grid, old: Grid, what: str) -> tuple[Places, bool]:
    """Also whether they were found by X and Y."""
    if uneven := old.uneven_axes():
        raise InputError(
            f"{what} has gaps in its {uneven[0]} numbers. Use .reindex() to put the missing lines "
            "in as NaN."
        )
    place, on_map = geometry.placement_of(old.ordered), _on_map(new)
    inlines, crosslines = (_numbers(new, role) for role in _LINES)
    if place and on_map:
        rows, columns = _by_coordinates(place, what, *on_map)
    elif inlines is None or crosslines is None:
        raise InputError(f"{what} and the line share neither cdp_x and cdp_y nor line numbers.")
    else:
        rows, columns = _as_steps(new, inlines, crosslines)
        if place or on_map:
            warnings.warn(
                f"{what} is placed by its line numbers, as only one of the two grids has usable "
                "cdp_x and cdp_y.",
                stacklevel=6,
            )
    labels: list[Any] = [old.ordered[name].values for name in old.lateral]
    steps = [geometry.step_of(numbers) for numbers in labels]
    start = np.nan_to_num(columns[0])
    rows, columns = (rows + start - [n[0] for n in labels]) / steps, (columns - start) / steps
    # Grids that share their bins then share their traces exactly.
    is_whole = all(np.nanmax(np.abs(at - at.round())) < _SLACK for at in (rows, columns))
    rows, columns = (at.round(0 if is_whole else 6) + 0.0 for at in (rows, columns))
    return Places(rows, columns, old.shape), bool(place and on_map)


def places_of(new: Grid, old: Grid, what: str, margin: float = _SLACK) -> Places:
    """By X and Y where both grids have them, and otherwise by line numbers."""
    places, by_map = (
        (_along_line(new, old, what), False) if old.is_line else _in_cube(new, old, what)
    )
    places = replace(places, margin=margin)
    if not places.share_inside:
        kind = "world" if by_map else "lines"
        spans = [
            f"{grid.lateral[0]}s {geometry.span(grid.ordered[grid.lateral[0]].values)}"
            if grid.is_line
            else geometry.Outline(grid.ordered, what).describe(kind)
            for grid in (old, new)
        ]
        raise InputError(
            f"{what} covers {spans[0]}, and the other grid {spans[1]}, so they share no trace. "
            "Check their coordinates and map projections."
        )
    return places
