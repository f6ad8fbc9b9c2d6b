"""Choosing one slice of a volume, so that only that slice is read and computed."""

import math
import numbers
import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import dask.base
import numpy as np
import xarray as xr

from seisdask.core.axes import LATERAL, VERTICAL, role_of
from seisdask.core.grid import Grid, is_volume
from seisdask.core.meaning import Meaning
from seisdask.engine.program import Program
from seisdask.errors import InputError, unknown
from seisdask.horizons import geometry
from seisdask.horizons.geometry import Array
from seisdask.lazy import arrays
from seisdask.lazy.boxes import folded
from seisdask.runners.budget import format_bytes
from seisdask.viz.thinning import Thinning
from seisdask.volumes import as_dask, volume_of

# Below this, computing a whole cube for one picture takes a few seconds at most.
_QUICK_BYTES = 1 << 30
_REMOTE_READS = 16
_PREVIEW = "For a quick look, crop it: inline=slice(FIRST, LAST), crossline=slice(FIRST, LAST)."
_CROP_FIRST = "For a quick look, crop the input with .sel() before taking the attribute."


@dataclass(frozen=True)
class Axis:
    """One dimension, under its standard name. Seconds are shown as ms."""

    dimension: Hashable
    name: str
    labels: Array
    unit: str = ""
    # What a number that the user gives may be multiplied by: for its own unit, then for ms.
    factors: tuple[float, ...] = (1.0,)

    @property
    def is_vertical(self) -> bool:
        return self.name in VERTICAL

    @property
    def is_member(self) -> bool:
        return self.name not in (*LATERAL, *VERTICAL, "CDP")

    def caption(self, position: int) -> str:
        label = self.labels[position]
        text = f"{label:.7g}" if isinstance(label, numbers.Real) else str(label)
        value = f"{text} {self.unit}".strip()
        return value if self.is_vertical else f"{self.name} {value}"

    def given(self, position: int) -> Any:
        """The label that `find` takes to this position."""
        return (
            self.labels[position] / self.factors[0] if self.is_vertical else self.labels[position]
        )

    def find(self, wanted: Any) -> int | slice:
        if self.labels.dtype.kind not in "fiu":
            if wanted not in self.labels.tolist():
                raise unknown(self.name, wanted, map(str, self.labels))
            return int(self.labels.tolist().index(wanted))
        ends = (wanted.start, wanted.stop) if isinstance(wanted, slice) else (wanted,)
        try:
            values = [None if end is None else float(end) for end in ends]
        except (TypeError, ValueError):
            raise InputError(f"{self.name}={wanted!r}: give a number or a slice.") from None
        # A range that is far beyond the trace in one unit is in the other.
        top = max((abs(value) for value in values if value is not None), default=0)
        fitting = [f for f in self.factors if top * f <= 10 * np.abs(self.labels).max()]
        for factor in fitting or [1.0]:
            scaled = [
                None if value is None else float(f"{value * factor:.12g}") for value in values
            ]
            if (found := self._position(wanted, scaled)) is not None:
                return found
        asked = " to ".join("the end" if value is None else f"{value:.10g}" for value in values)
        raise InputError(f"There is no {self.name} {asked}. Choose from {self.choices}.")

    def _position(self, wanted: Any, values: Sequence[float | None]) -> int | slice | None:
        if isinstance(wanted, slice):
            low, high = values
            above = self.labels >= (-math.inf if low is None else low)
            inside = np.flatnonzero(above & (self.labels <= (math.inf if high is None else high)))
            if inside.size:
                return slice(int(inside[0]), int(inside[-1]) + 1, wanted.step)
        elif self.is_member:
            closest = int(np.abs(self.labels - float(wanted)).argmin())
            if math.isclose(self.labels[closest], float(wanted), rel_tol=5e-3):
                return closest
        elif (position := geometry.nearest(self.labels, values[0])) >= 0:
            return int(position)
        return None

    @property
    def choices(self) -> str:
        if self.is_member:
            return ", ".join(f"{v:g}" if isinstance(v, float) else str(v) for v in self.labels)
        return geometry.span(self.labels, self.unit)


def _vertical_axis(grid: Grid) -> Axis:
    labels = geometry.vertical_labels(grid)[:: -1 if grid.vertical in grid.reversed_axes else 1]
    name, (unit, size) = geometry.vertical_name(grid), geometry.shown_unit(grid)
    if size != 1:
        return Axis(grid.vertical, name, (labels / size).round(9), unit, (1.0, 1 / size))
    own = geometry.own_unit(grid)[1]
    return Axis(grid.vertical, name, labels, unit, (1.0,) if own == 1 else (own, 1.0))


def axes_of(array: xr.DataArray) -> dict[str, Axis]:
    if not isinstance(array, xr.DataArray):
        raise InputError(f"Expected an xarray DataArray, not a {type(array).__name__}.")
    grid = Grid.of(array) if is_volume(array) else None
    axes = []
    for dimension in array.dims:
        if grid and dimension == grid.vertical:
            axes.append(_vertical_axis(grid))
        else:
            labels, unit = array[dimension].values, array[dimension].attrs.get("units", "")
            axes.append(Axis(dimension, role_of(dimension), labels, str(unit)))
    return {axis.name: axis for axis in axes}


def _axes_for(array: xr.DataArray, where: Mapping[str, Any]) -> dict[str, Axis]:
    """Its axes, with a line's traces counted in CDP numbers if they are chosen so."""
    axes = axes_of(array)
    if where.get("cdp") is None or "trace" not in axes:
        return axes
    if where.get("trace") is not None:
        raise InputError("cdp and trace both choose traces. Give one of them.")
    dimension = axes["trace"].dimension
    if "cdp" not in array.coords or array["cdp"].dims != (dimension,):
        raise InputError(f"This line has no CDP numbers. Give trace, from {axes['trace'].choices}.")
    return {**axes, "trace": Axis(dimension, "CDP", array["cdp"].values)}


@dataclass(frozen=True)
class Slice:
    """A section or a map. Its array is (rows, columns), with rising labels and true attrs.

    One that is larger than a picture can show is `thinned`, and its array may then be lazy.
    """

    array: xr.DataArray
    rows: Axis
    columns: Axis
    caption: str
    thinned: tuple[Array, Array] | None = None

    @property
    def is_map(self) -> bool:
        return not self.rows.is_vertical

    @cached_property
    def values(self) -> Array:
        """What to draw. It spans the labels evenly, but may have fewer rows and columns."""
        if self.thinned:
            return self.thinned[0]
        values = self.array.values.astype(np.float32)
        return np.where(np.isfinite(values), values, np.float32(np.nan))

    @property
    def samples(self) -> Array:
        """What to set colours from. Thinning averages, and so would narrow their range."""
        return self.thinned[1] if self.thinned else self.values


def positions(array: xr.DataArray, where: Mapping[str, Any]) -> dict[Hashable, int | slice]:
    """What `where` chooses, for one `.isel` call that leaves no frequencies or modes."""
    axes = _axes_for(array, where)
    chosen: dict[Hashable, int | slice] = {}
    for name, wanted in where.items():
        if wanted is not None:
            if role_of(name) not in axes:
                raise unknown("axis or option", name, axes)
            axis = axes[role_of(name)]
            chosen[axis.dimension] = axis.find(wanted)
    for axis in axes.values():
        if axis.is_member and not isinstance(chosen.get(axis.dimension), int):
            if axis.labels.size > 1:
                raise InputError(f"Choose a {axis.name} as well, from: {axis.choices}.")
            chosen[axis.dimension] = 0
    return chosen


def choose(array: xr.DataArray, where: Mapping[str, Any]) -> dict[Hashable, int | slice]:
    """Positions that leave a section or a map."""
    axes, chosen = axes_of(array), positions(array, where)
    left = [axis for axis in axes.values() if not isinstance(chosen.get(axis.dimension), int)]
    if len(left) > 2:
        options = "; ".join(f"{axis.name} {axis.choices}" for axis in left)
        raise InputError(f"Choose the slice to draw, with one of: {options}.")
    if len(left) < 2:
        raise InputError(
            f"A picture needs two axes, and this choice leaves {len(left)} of {', '.join(axes)}. "
            "Give one number at most, and ranges for the other axes."
        )
    return chosen


def program_of(volume: xr.DataArray) -> Program:
    grid = Grid.of(volume)
    return Program(volume_of(grid, brief=True).split(), grid.shape)


def cost_warning(array: xr.DataArray, chosen: Mapping[Hashable, int | slice]) -> str | None:
    """What to tell the user if this slice cannot be had without computing a large cube."""
    if not is_volume(array) or array.chunks is None or array.nbytes < _QUICK_BYTES:
        return None
    grid, program = Grid.of(array), program_of(array)
    size = 4 * math.prod(grid.shape)
    if not isinstance(chosen.get(grid.vertical), int):
        needs, remedy = program.needs_slices and "time slices", _CROP_FIRST
    elif program.needs_slices:
        needs, remedy = program.needs_traces and "traces and time slices", _CROP_FIRST
    else:
        needs, remedy = program.needs_traces and "traces", _PREVIEW
        for name in grid.lateral:
            kept = np.arange(array.sizes[name])[chosen.get(name, slice(None))]
            size = size * kept.size // array.sizes[name]
    if not needs or size < _QUICK_BYTES:
        return None
    return (
        f"{array.name} needs whole {needs}, so this slice computes {format_bytes(size)}. {remedy}"
    )


def _is_remote(array: xr.DataArray) -> bool:
    """Whether it is only read from a URL. An attribute on as many threads would fill the memory."""
    if not (is_volume(array) and array.chunks):
        return False
    steps = volume_of(Grid.of(array)).split()
    return all(step.source and step.source.place and step.source.place.remote for step in steps)


def take(requests: Sequence[tuple[xr.DataArray, Mapping[str, Any]]]) -> list[Slice]:
    """Slices computed together, so that outputs of one attribute share their work."""
    choices = [(as_dask(array), choose(array, where)) for array, where in requests]
    if message := next(filter(None, (cost_warning(*choice) for choice in choices)), None):
        warnings.warn(message, stacklevel=4)
    volumes = [arrays.streamed(array) for array, _ in choices]
    views, work = [], []
    for volume, (array, where), (_, chosen) in zip(volumes, requests, choices, strict=True):
        piece = volume.isel(chosen)
        view = _oriented(piece.copy(deep=False, data=folded(piece.data)), array, chosen, where)
        thinning = Thinning.of(view.array.shape, Meaning.of(array))
        views.append((view, thinning))
        work.append(thinning.parts(view.array.data) if thinning else view.array.data)
    threads = {"num_workers": _REMOTE_READS} if all(map(_is_remote, volumes)) else {}
    results = dask.base.compute(*work, **threads)
    return [
        _filled(*view, result, *request, chosen)
        for view, result, request, (_, chosen) in zip(
            views, results, requests, choices, strict=True
        )
    ]


def _oriented(
    piece: xr.DataArray,
    whole: xr.DataArray,
    chosen: Mapping[Hashable, int | slice],
    where: Mapping[str, Any],
) -> Slice:
    kept = []
    for axis in _axes_for(whole, where).values():
        position = chosen.get(axis.dimension, slice(None))
        if isinstance(position, int):
            continue
        labels = axis.labels[position]
        steps = np.diff(labels.astype(np.float64))
        if (steps < 0).any():
            order = slice(None, None, -1) if (steps < 0).all() else labels.argsort(kind="stable")
            piece, labels = piece.isel({axis.dimension: order}), labels[order]
        kept.append(Axis(axis.dimension, axis.name, labels, axis.unit))
    rows, columns = sorted(kept, key=lambda axis: (not axis.is_vertical, axis.name != "inline"))
    return Slice(piece.transpose(rows.dimension, columns.dimension), rows, columns, "")


def _filled(
    view: Slice,
    thinning: Thinning | None,
    result: Any,
    whole: xr.DataArray,
    where: Mapping[str, Any],
    chosen: Mapping[Hashable, int | slice],
) -> Slice:
    thinned = thinning.joined(result) if thinning else None
    piece = view.array.copy(deep=False, data=None if thinned else result)
    samples = thinned[1] if thinned else result
    meaning = Meaning.of(whole, samples)
    if thinning and meaning.is_classes and not thinning.meaning.is_classes:
        thinned = samples, samples
    piece.attrs = meaning.attrs
    caption = caption_of(whole, chosen, where, meaning)
    return replace(view, array=piece, caption=caption, thinned=thinned)


def matched(other: Slice, view: Slice, what: str) -> Slice:
    for ours, theirs in ((view.rows, other.rows), (view.columns, other.columns)):
        same = ours.name == theirs.name and ours.labels.shape == theirs.labels.shape
        if not (same and np.allclose(ours.labels, theirs.labels, rtol=0, atol=1e-3)):
            raise InputError(
                f"{what} has {theirs.name} {theirs.choices}, and the attribute has {ours.name} "
                f"{ours.choices}. Crop both alike."
            )
    return other


def caption_of(
    whole: xr.DataArray,
    chosen: Mapping[Hashable, int | slice],
    where: Mapping[str, Any],
    meaning: Meaning | None = None,
) -> str:
    earlier = [  # what the user selected before asking for the picture
        Axis(
            name,
            "CDP" if name == "cdp" else role_of(name),
            c.values[None],
            c.attrs.get("units", ""),
        ).caption(0)
        for name, c in whole.coords.items()
        if c.ndim == 0
    ]
    places = ((axis, chosen.get(axis.dimension)) for axis in _axes_for(whole, where).values())
    captions = [axis.caption(at) for axis, at in places if isinstance(at, int)]
    extraction = (meaning or Meaning.of(whole)).attrs.get("extraction")
    return ", ".join(filter(None, [extraction, *earlier, *captions]))
