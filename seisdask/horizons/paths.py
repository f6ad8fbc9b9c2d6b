"""Traces along a polyline, and values at wells."""

import os
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seisdask.core.axes import ratio
from seisdask.core.fingerprints import named
from seisdask.core.grid import Grid, is_volume
from seisdask.core.meaning import Meaning
from seisdask.core.regions import CHUNK_TRACES
from seisdask.errors import InputError
from seisdask.horizons import units, vertical
from seisdask.horizons.extraction import data_of
from seisdask.horizons.geometry import Array, Outline
from seisdask.horizons.interpolation import Sampler
from seisdask.horizons.options import NAME_THEM, FileOptions, listed
from seisdask.horizons.wells import Points, name_column, points_of
from seisdask.labels import vouched
from seisdask.lazy import boxes

# A path of more corners than this is a curve, and only its sharp turns are marked as bends.
_FEW_CORNERS, _SHARP_DEGREES = 20, 20
_ORDER = "Check the order of each pair, and pass world=True for X and Y."


@named("picked traces")
def _pick(rows: Array, columns: Array, cubes: Array) -> Array:
    return cubes[..., rows, columns, :]


def _traces(grid: Grid, positions: Array) -> Any:
    """(member, point, sample) at (row, column) positions; NaN where a position is -1."""
    data = grid.as_cube(data_of(grid))
    members, n_samples = data.shape[:-3], data.shape[-1]
    # Points in one stored chunk are read together; a box across a block would read all of it.
    cells = positions // CHUNK_TRACES
    changes = np.flatnonzero((cells[1:] != cells[:-1]).any(axis=1)) + 1
    runs, jobs = np.split(positions, changes), {}
    for number, run in enumerate(runs):
        if run[0, 0] >= 0:
            low, high = run.min(axis=0), run.max(axis=0) + 1
            lateral = (slice(int(a), int(b)) for a, b in zip(low, high, strict=True))
            region = (*(slice(0, n) for n in members), *lateral, slice(0, n_samples))
            jobs[*[0] * len(members), number, 0] = region, partial(_pick, *(run - low).T)
    chunks = (*((n,) for n in members), tuple(map(len, runs)), (n_samples,))
    values = boxes.assemble(data, chunks, jobs, (_pick, positions))
    return values if grid.vertical else values[..., 0]


def _labelled(
    volume: xr.DataArray, grid: Grid, positions: Array, dimension: str, coords: Mapping[str, Any]
) -> xr.DataArray:
    attrs, values, volume = Meaning.of(volume).attrs, _traces(grid, positions), grid.ordered
    kept = {n: c.variable for n, c in volume.coords.items() if not set(c.dims) & set(grid.lateral)}
    dims = tuple(filter(None, (grid.member, dimension, grid.vertical)))
    return vouched(xr.DataArray(values, {**coords, **kept}, dims, volume.name, attrs))


def _line_numbers(outline: Outline, positions: Array, lines: Array) -> Array:
    """Those of the trace that was taken, or off the survey those of the nearest whole line."""
    taken = np.column_stack([outline.labels[k][positions[:, k]] for k in range(2)])
    numbers = np.where(positions >= 0, taken, np.rint(lines))
    is_whole = taken.dtype.kind in "iu" and not np.isnan(numbers).any()
    return numbers.astype(np.int64) if is_whole else numbers


def _pairs(points: Any) -> Array:
    try:
        pairs = np.array(points, np.float64)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not pairs.size or not np.isfinite(pairs).all():
        raise InputError("The polyline needs two numbers for each point, with none missing.")
    return pairs


def _one_polyline(points: Points) -> Array:
    source = points.account.source
    for labels in (points.parts, points.names):
        names = [] if labels is None else pd.unique(labels)
        # Names that seldom repeat are those of the wells that a fence runs through.
        if len(names) > 1 and (labels is points.parts or 2 * len(names) <= len(points.rows)):
            raise InputError(
                f"{source} holds several lines. Choose one with name=, from: {listed(list(names))}."
            )
    for row in np.flatnonzero(np.isnan(points.positions[:, 0]))[:1]:
        raise InputError(f"{source}: {points.where(row)} has no position. Correct or remove it.")
    points.account.announce(5)
    return points.positions


def _walk(corners: Array) -> tuple[Array, Array]:
    """One place on the path for each trace that it meets, as a fractional number of corners.

    `corners` are in traces. The second result is that place in traces.
    """
    counts = np.maximum(np.abs(np.diff(np.rint(corners), axis=0)).max(axis=1), 1).astype(int)
    legs = [leg + np.arange(count) / count for leg, count in enumerate(counts)]
    along = np.concatenate([*legs, [len(counts)]])
    places = np.column_stack([np.interp(along, np.arange(len(corners)), c) for c in corners.T])
    # Of the points of a dense path that share a trace, the nearest to it stands for them.
    runs = np.append(0, np.diff(np.rint(places), axis=0).any(axis=1).cumsum())
    order = np.lexsort((np.hypot(*(places - np.rint(places)).T), runs))
    kept = order[np.unique(runs[order], return_index=True)[1]]
    return along[kept], places[kept]


def _bends(path: Array, distances: Array) -> list[float]:
    legs = np.diff(path, axis=0) @ [1, 1j]
    turns = np.abs(np.angle(legs[1:] * legs[:-1].conjugate(), deg=True))
    # Tiny legs, as in the vertical part of a well, turn every way and go nowhere.
    is_long = np.minimum(np.abs(legs[1:]), np.abs(legs[:-1])) > distances[-1] / 200
    marked = (len(path) <= _FEW_CORNERS) | ((turns > _SHARP_DEGREES) & is_long)
    return list(map(float, distances[1:-1][marked]))


def along_polyline(
    volume: xr.DataArray, points: Any, world: bool, options: FileOptions
) -> xr.DataArray:
    grid = Grid.of(volume)
    outline = Outline(grid.ordered, "A polyline")
    if isinstance(points, str | os.PathLike | pd.DataFrame | Mapping):
        table = points_of(points, outline, options, "The polyline")
        given, kind, remedy = _one_polyline(table), table.kind, NAME_THEM
    else:
        given, kind, remedy = _pairs(points), "world" if world else "lines", _ORDER
    corners = outline.lines_at(given, "The polyline") if kind == "world" else given
    first = np.array([labels[0] for labels in outline.labels])
    traces = (corners - first) / outline.steps
    length = np.abs(np.diff(np.rint(traces), axis=0)).max(axis=1, initial=0).sum()
    if not length:
        raise InputError("The polyline needs at least two points, on different traces.")
    if length > 100 * min(len(corners), 100) * max(grid.shape[:2]):
        raise outline.missed_by("Most of the polyline", given, kind, remedy)
    along, places = _walk(traces)
    lines = first + np.rint(places) * outline.steps
    positions = outline.positions(lines)
    if (positions < 0).all():
        raise outline.missed_by("The polyline", given, kind, remedy)
    place = outline.place
    path = place.to_world(corners) * place.metric if place else traces
    at_corners = np.append(0, np.hypot(*np.diff(path, axis=0).T).cumsum())
    distance = np.interp(along, np.arange(len(path)), at_corners)
    numbers = _line_numbers(outline, positions, lines)
    coords: dict[str, Any] = {
        "trace": np.arange(len(lines)),
        "distance": (
            "trace",
            distance - distance[0],
            {"units": place.length_unit if place else "traces"},
        ),
        "inline": ("trace", numbers[:, 0]),
        "crossline": ("trace", numbers[:, 1]),
    }
    if place:
        for name, values in zip(("cdp_x", "cdp_y"), place.to_world(numbers).T, strict=True):
            coords[name] = ("trace", values, dict(volume[name].attrs))
    section = _labelled(volume, grid, positions, "trace", coords)
    return section.assign_attrs(bends=[at - float(distance[0]) for at in _bends(path, at_corners)])


@named("values at wells")
def _at_times(sampler: Sampler, positions: Array, traces: Array) -> Array:
    stack = traces.reshape(-1, *traces.shape[-2:])
    values = np.array([sampler.at(member, positions) for member in stack], np.float32)
    return values.reshape(traces.shape[:-1])


def at_wells(
    data: xr.DataArray, wells: Any, at: Any, interpolation: str, options: FileOptions
) -> xr.DataArray:
    grid = Grid.of(data, allow_map=True)
    outline = Outline(grid.ordered, "Sampling at wells")
    if at is not None and not is_volume(data):
        raise InputError("A map has one value at each well already. Leave out at=.")
    points = points_of(wells, outline, options, "The table of wells")
    given, source = points.positions, points.account.source
    lines = outline.lines_at(given, source) if points.kind == "world" else given
    positions, unplaced = outline.positions(lines), np.isnan(lines[:, 0])
    index = wells.index[points.rows] if isinstance(wells, pd.DataFrame) else np.arange(len(given))
    names = np.asarray(index if points.names is None else points.names)
    outside = (positions[:, 0] < 0) & ~unplaced
    if unplaced.all():
        raise InputError(f"{source} gives no well a position.")
    if (positions < 0).all():
        raise outline.missed_by(source, given, points.kind, f"Check its coordinates. {NAME_THEM}")
    if outside.any():
        message = f"{outside.sum()} wells are off the survey and read NaN: "
        warnings.warn(f"{message}{listed(list(pd.unique(names[outside])), 10)}.", stacklevel=4)
    if unplaced.any():
        rows = [points.where(row) for row in np.flatnonzero(unplaced)[:11]]
        points.account.doubt(f"these wells have no position, and read NaN: {listed(rows, 10)}.")
    times = None if at is None else _well_times(points, at, grid)
    points.account.announce(4)
    numbers, taken = _line_numbers(outline, positions, lines), {"well", *data.dims, data.name}
    coords = {
        heading: ("well", points.values(number))
        for heading, number in points.headings().items()
        if heading not in taken and number != name_column(points.roles)
    }
    coords.update(inline=("well", numbers[:, 0]), crossline=("well", numbers[:, 1]))
    traces = _labelled(data, grid, positions, "well", {**coords, "well": names})
    if times is None:
        return traces
    samples = (times - grid.start) / grid.interval
    sampler = Sampler.of(Meaning.of(data), interpolation)
    members = [(n,) for n in traces.shape[:-2]]
    runs = traces.chunks[-2] if traces.chunks else (samples.size,)
    whole = tuple(slice(0, n) for (n,) in members)
    jobs = {
        (*[0] * len(members), number): (
            (*whole, run, slice(0, grid.n_samples)),
            partial(_at_times, sampler, samples[run]),
        )
        for number, run in enumerate(boxes.edges_of(runs))
    }
    values = boxes.assemble(traces.data, (*members, runs), jobs, (_at_times, sampler, samples))
    return vouched(traces.isel({grid.vertical: 0}, drop=True).copy(data=values))


def _well_times(points: Points, at: Any, grid: Grid) -> Array:
    if isinstance(at, str):
        number = points.vertical_column(grid.unit, at)
        assert number is not None
        times = points.times(number, grid)
    else:
        try:
            times = np.broadcast_to(np.asarray(at, np.float64), len(points.rows))
        except (TypeError, ValueError):
            raise InputError(
                "at= needs a column's name, a number, or a number for each well."
            ) from None
        times = times * (ratio(units.unit_of_times("at=", times, grid), grid.unit) or 1)
    if error := vertical.missed("The wells", times, grid):
        raise error
    return times
