"""Horizons that each trace gives alone: on an event, or at a geologic time."""

from typing import Any

import numpy as np
import xarray as xr

from seisdask.core.regions import Region
from seisdask.errors import InputError, unknown
from seisdask.horizons import geometry, units
from seisdask.horizons.geometry import Array
from seisdask.horizons.surfaces import as_horizon, require_hit, samples_on
from seisdask.horizons.wheeler import first_reaching
from seisdask.labels import vouched
from seisdask.runners.runner import Runner
from seisdask.structure.tracking import maps
from seisdask.volumes import volume_of

EVENTS = ("peak", "trough", "zero_crossing", "rising", "falling")
_USUAL_DISTANCE = 24.0


def snap(
    volume: xr.DataArray,
    horizon: Any,
    event: str,
    within: float | None,
    runner: Runner,
    progress: bool | None,
) -> xr.DataArray:
    grid = maps.grid_of(volume, "Snapping")
    if (event := "zero_crossing" if event == "zero" else event) not in EVENTS:
        raise unknown("event", event, EVENTS)
    if within is None:
        distance = grid.usual_length(_USUAL_DISTANCE)
    elif (distance := units.lengths(grid, within=within)[0][0]) <= 0:
        raise InputError(f"within is {within}. Give how far a pick may move, which is over 0.")
    if isinstance(horizon, xr.Dataset) and "horizon" in horizon:
        horizon = horizon["horizon"]
    surface = as_horizon(horizon, volume)
    picks, reach = samples_on(surface, grid), min(distance / grid.interval, grid.n_samples)
    require_hit(inside := (picks >= 0) & (picks <= grid.n_samples - 1), surface, grid)
    picks[~inside] = np.nan
    slab, step = maps.Slab(picks, grid.shape, int(reach) + 3), volume_of(grid, brief=True)
    run = (runner, "snapping", progress)
    (found,) = maps.from_slab(_snapped, step, slab, 1, run, picks=picks, event=event, reach=reach)
    return maps.as_times(found, volume, str(surface.name or "horizon"))


def _snapped(samples: Array, region: Region, *, picks: Array, event: str, reach: float) -> Array:
    picks = picks[region[:2]].astype(np.float64) - region[2].start
    out = np.full(picks.shape, np.nan)
    for row, traces, own in zip(out, samples, picks, strict=True):
        traces = np.where(np.isfinite(traces), traces, np.nan).astype(np.float64)
        traces = np.pad(traces, ((0, 0), (1, 1)), constant_values=np.nan)
        moves = _events(traces, event) + np.arange(samples.shape[2]) - own[:, None]
        moves = np.where(np.abs(moves) <= reach, moves, np.inf)
        move = np.take_along_axis(moves, np.abs(moves).argmin(axis=1)[:, None], 1)[:, 0]
        row[:] = np.where(np.isfinite(move), own + move, np.nan)
    return np.asarray(out[None] + region[2].start)


@np.errstate(divide="ignore", invalid="ignore")
def _events(traces: Array, event: str) -> Array:
    """For all but the end samples, how far below it an event lies; NaN if it has none."""
    traces = -traces if event in ("trough", "rising") else traces
    above, own, below = traces[:, :-2], traces[:, 1:-1], traces[:, 2:]
    if event in ("peak", "trough"):
        vertex = 0.5 * (above - below) / (above - 2 * own + below)
        return np.where((own > 0) & (own > above) & (own >= below), vertex, np.nan)
    # The edge of a mute is no crossing: the sign must change.
    before = np.where(own == 0, above, own)
    is_crossing = (before * below < 0) & ((before > 0) | (event == "zero_crossing"))
    return np.where(is_crossing, own / (own - below), np.nan)


def horizon_at(
    ages: xr.DataArray, values: Any, runner: Runner, progress: bool | None
) -> xr.DataArray:
    grid = maps.grid_of(ages, "horizon_at")
    wanted = np.asarray(values)
    if wanted.dtype.kind not in "fiu" or wanted.ndim > 1 or not wanted.size:
        raise InputError(f"values is {values!r}. Give a geologic time, or a list of them.")
    middle = np.broadcast_to(np.float32(0), grid.shape[:2])
    slab, step = maps.Slab(middle, grid.shape, grid.n_samples), volume_of(grid, brief=True)
    run = (runner, "taking horizons", progress)
    found = maps.from_slab(_reached, step, slab, wanted.size, run, wanted=wanted.ravel())
    if np.isnan(found).all():
        raise InputError(
            f"No trace rises through {geometry.span(wanted)}. Call horizon_at on the result of "
            "geologic_time, with values in its range."
        )
    horizons = [maps.as_times(one, ages, "horizon") for one in found]
    if not wanted.ndim:
        return horizons[0]
    stack = xr.concat(horizons, "geologic_time", coords="minimal", compat="override")
    return vouched(stack.assign_coords(geologic_time=wanted))


def _reached(ages: Array, region: Region, *, wanted: Array) -> Array:
    return np.moveaxis(first_reaching(ages, wanted), -1, 0)
