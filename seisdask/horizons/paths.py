"""Traces along a polyline, and values at wells."""

import itertools
import os
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seisdask.errors import InputError
from seisdask.horizons import boxes, geometry
from seisdask.horizons.columns import role_and_unit
from seisdask.horizons.extraction import data_of
from seisdask.horizons.files import read_points
from seisdask.horizons.geometry import Array, Outline
from seisdask.horizons.interpolation import Sampler
from seisdask.horizons.units import unit_factor
from seisdask.model.grid import Grid, is_volume
from seisdask.store.block_sizes import CHUNK_TRACES

_ORDER = "Check the order of each pair, and pass world=True for X and Y."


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
    values = boxes.assemble(data, chunks, jobs)
    return values if grid.vertical else values[..., 0]


def _labelled(grid: Grid, values: Any, dimension: str, coords: Mapping[str, Any]) -> xr.DataArray:
    volume = grid.ordered
    kept = {n: c.variable for n, c in volume.coords.items() if not set(c.dims) & set(grid.lateral)}
    dims = tuple(filter(None, (grid.member, dimension, grid.vertical)))
    return xr.DataArray(values, {**coords, **kept}, dims, volume.name, dict(volume.attrs))


def _line_numbers(outline: Outline, positions: Array, lines: Array) -> Array:
    """Those of the trace that was taken, or off the survey those of the nearest whole line."""
    taken = np.column_stack([outline.labels[k][positions[:, k]] for k in range(2)])
    numbers = np.where(positions >= 0, taken, np.rint(lines))
    return numbers.astype(np.int64) if taken.dtype.kind in "iu" else numbers


def _position_columns(table: pd.DataFrame, what: str) -> tuple[Array, bool]:
    roles = {role_and_unit(str(name))[0]: name for name in reversed(table.columns)}
    for pair in (("inline", "crossline"), ("x", "y")):
        if set(pair) <= roles.keys():
            return _pairs(table[[roles[role] for role in pair]], what), "x" in pair
    raise InputError(
        f"{what} has the columns {', '.join(map(str, table.columns))}. It needs `inline` and "
        "`crossline`, or `x` and `y`."
    )


def _pairs(points: Any, what: str) -> Array:
    try:
        pairs = np.array(points, np.float64)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not pairs.size or not np.isfinite(pairs).all():
        raise InputError(f"{what} needs two numbers for each point, with none missing.")
    return pairs


def along_polyline(volume: xr.DataArray, points: Any, world: bool) -> xr.DataArray:
    grid = Grid.of(volume)
    outline = Outline(grid.ordered, "A polyline")
    table = read_points(points) if isinstance(points, str | os.PathLike) else points
    if isinstance(table, pd.DataFrame):
        given, world = _position_columns(table, "The polyline")
    else:
        given = _pairs(points, "The polyline")
    corners = outline.lines_at(given, "The polyline") if world else given
    counts = np.rint(np.abs(np.diff(corners, axis=0) / outline.steps).max(axis=1, initial=0))
    if not counts.any():
        raise InputError("The polyline needs at least two points, on different traces.")
    if counts.sum() > 100 * len(corners) * max(grid.shape[:2]):
        raise outline.missed_by("Most of the polyline", given, world, _ORDER)
    legs = zip(itertools.pairwise(corners), counts.astype(int), strict=True)
    lines = np.vstack([*(np.linspace(a, b, n, endpoint=False) for (a, b), n in legs), corners[-1]])
    positions = outline.positions(lines)
    if (positions < 0).all():
        raise outline.missed_by("The polyline", given, world, _ORDER)
    place = outline.place
    path = place.to_world(lines) * place.metric if place else lines / outline.steps
    distance = np.append(0, np.hypot(*np.diff(path, axis=0).T).cumsum())
    numbers = _line_numbers(outline, positions, lines)
    coords: dict[str, Any] = {
        "trace": np.arange(len(lines)),
        "distance": ("trace", distance, {"units": place.length_unit if place else "traces"}),
        "inline": ("trace", numbers[:, 0]),
        "crossline": ("trace", numbers[:, 1]),
    }
    if place:
        for name, values in zip(("cdp_x", "cdp_y"), place.to_world(numbers).T, strict=True):
            coords[name] = ("trace", values, dict(volume[name].attrs))
    section = _labelled(grid, _traces(grid, positions), "trace", coords)
    return section.assign_attrs(bends=distance[counts.cumsum().astype(int)[:-1]].tolist())


def _well_table(wells: Any) -> pd.DataFrame:
    if isinstance(wells, str | os.PathLike):
        return read_points(wells)
    try:
        return pd.DataFrame(wells)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Cannot read the wells ({error}). Give a DataFrame, a dict of columns or a file."
        ) from None


def _at_times(sampler: Sampler, positions: Array, traces: Array) -> Array:
    stack = traces.reshape(-1, *traces.shape[-2:])
    values = np.array([sampler.at(member, positions) for member in stack], np.float32)
    return values.reshape(traces.shape[:-1])


def at_wells(data: xr.DataArray, wells: Any, at: Any, interpolation: str) -> xr.DataArray:
    grid = Grid.of(data, allow_map=True)
    outline, table = Outline(grid.ordered, "Sampling at wells"), _well_table(wells)
    given, world = _position_columns(table, "The table of wells")
    lines = outline.lines_at(given, "The table of wells") if world else given
    positions = outline.positions(lines)
    titles = [name for name in table.columns if role_and_unit(str(name))[0] == "name"]
    names = np.asarray(table[titles[0]] if titles else table.index)
    outside = positions[:, 0] < 0
    if outside.all():
        raise outline.missed_by("The table of wells", given, world, "Check its coordinates.")
    if outside.any():
        listed = ", ".join(map(str, names[outside][:10]))
        warnings.warn(
            f"{outside.sum()} wells are off the survey and read NaN: {listed}.", stacklevel=4
        )
    numbers = _line_numbers(outline, positions, lines)
    taken = {*titles[:1], *data.dims, data.name}
    coords = {str(n): ("well", np.asarray(table[n])) for n in table.columns if n not in taken}
    coords.update(inline=("well", numbers[:, 0]), crossline=("well", numbers[:, 1]))
    traces = _labelled(grid, _traces(grid, positions), "well", {**coords, "well": names})
    if at is None:
        return traces
    if not is_volume(data):
        raise InputError("A map has one value at each well already. Leave out at=.")
    samples = (_well_times(table, at, grid) - grid.start) / grid.interval
    sampler = Sampler.of(data.attrs, data.dtype, interpolation)
    members = [(n,) for n in traces.shape[:-2]]
    jobs = {
        (*[0] * len(members), number): (
            (
                *(slice(0, n) for (n,) in members),
                slice(number, number + 1),
                slice(0, grid.n_samples),
            ),
            partial(_at_times, sampler, samples[number : number + 1]),
        )
        for number in range(samples.size)
    }
    values = boxes.assemble(traces.data, (*members, (1,) * samples.size), jobs)
    return traces.isel({grid.vertical: 0}, drop=True).copy(data=values)


def _well_times(table: pd.DataFrame, at: Any, grid: Grid) -> Array:
    factor, given = 1.0, at
    if isinstance(at, str):
        if at not in table.columns:
            raise InputError(
                f"The wells have no {at!r}, only {', '.join(map(str, table.columns))}."
            )
        given, unit = table[at], role_and_unit(at)[1] or grid.unit
        factor = unit_factor(unit, grid.unit, f"The column {at}", "Convert it first.")
    try:
        times = factor * np.broadcast_to(np.asarray(given, np.float64), len(table))
    except (TypeError, ValueError):
        raise InputError(
            "at= needs a column's name, a number, or a number for each well."
        ) from None
    labels = geometry.vertical_labels(grid)
    if not ((times >= labels[0]) & (times <= labels[-1])).any():
        theirs = geometry.span(times, grid.unit) if np.isfinite(times).any() else "no times"
        raise InputError(
            f"The wells miss the survey: they have {theirs}, and the survey covers "
            f"{geometry.span(labels, grid.unit)}. Check their units and sign."
        )
    return np.asarray(times)
