"""Seeds: reading them, moving them to pilots, and bending a horizon to pass through them."""

import os
from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage

from seisdask.core.axes import ratio, role_of
from seisdask.core.grid import Grid
from seisdask.errors import InputError
from seisdask.horizons import geometry, units
from seisdask.horizons.files import read_horizon
from seisdask.horizons.geometry import Array
from seisdask.horizons.surfaces import as_horizon, require_hit, samples_on
from seisdask.kernels.structure.pilots import ACROSS, ALONG, BROKEN, EVERY, Pilots, guides_at

# A pilot on a fault counts as this many traces further from a seed.
_FAULT_DISTANCE = 6
# In traces: a seed's misfit is spread over each of these widths in turn.
_WIDTHS = (129, 33, 5)


def picks_of(seeds: Any, volume: xr.DataArray) -> Array:
    """A map of fractional sample numbers as kernels see it, which is NaN but at the seeds."""
    grid = Grid.of(volume)
    if isinstance(seeds, str | os.PathLike):
        seeds = read_horizon(seeds, volume, max_gap=0)
    if isinstance(seeds, xr.Dataset) and "horizon" in seeds:
        seeds = seeds["horizon"]
    if not isinstance(seeds, xr.DataArray):
        return _of_points(seeds, grid)
    surface = as_horizon(seeds, volume)
    picks = samples_on(surface, grid)
    require_hit(inside := (picks >= 0) & (picks <= grid.n_samples - 1), surface, grid)
    return np.where(inside, picks, np.nan)


def _of_points(seeds: Any, grid: Grid) -> Array:
    names = [*map(str, grid.lateral), str(grid.vertical)]
    if set(names) <= set(getattr(seeds, "columns", ())):
        seeds = seeds[names]
    try:
        points = np.atleast_2d(np.asarray(seeds, np.float64))
    except (TypeError, ValueError):
        points = np.empty((0, 0))
    if not points.size or points.shape[1:] != (len(names),) or not np.isfinite(points).all():
        raise InputError(
            f"Each seed is {len(names)} numbers: ({', '.join(names)}). Give one, a list of them, a "
            "file of picks or a sparse horizon."
        )
    places = [np.zeros(len(points), int)] * grid.is_line
    for axis, wanted in zip(grid.lateral, points.T, strict=False):
        labels = grid.ordered[axis].values
        places.append(geometry.nearest(labels, wanted))
        if (missed := wanted[places[-1] < 0]).size:
            raise InputError(
                f"A seed is on {role_of(axis)} {missed[0]:g}, which the survey lacks. It has "
                f"{geometry.span(labels)}; seeds are ({', '.join(names)}) in its own numbers."
            )
    times = points[:, -1]
    times = times * (ratio(units.unit_of_times("A seed", times, grid), grid.unit) or 1)
    samples = np.round((times - grid.start) / grid.interval, 6)
    if (missed := times[(samples < 0) | (samples > grid.n_samples - 1)]).size:
        raise InputError(
            f"A seed is at {geometry.vertical_span(grid, missed[:1]).partition(' to ')[2]}, and "
            f"the traces run from {geometry.vertical_span(grid)}."
        )
    picks = np.full(grid.shape[:2], np.nan, np.float32)
    picks[*places] = samples
    if (clash := np.abs(picks[*places] - samples) > 1e-2).any():
        where = ", ".join(f"{number:g}" for number in points[clash][0, :-1])
        raise InputError(f"Two seeds on the trace at {where} differ. A horizon has one time there.")
    return picks


def on_pilots(picks: Array, pilots: Pilots) -> Array:
    """Each pick moved along the slopes to a pilot beside it. A pilot keeps its nearest pick."""
    at, shape = np.array(np.nonzero(~np.isnan(picks))), pilots.traces.shape[:2]
    times = picks[*at]
    best = np.full((4, times.size), np.inf)
    for corner in np.ndindex(2, 2):
        near = np.minimum(at // EVERY + np.c_[list(corner)], np.c_[list(shape)] - 1)
        guides, (down, right) = guides_at(pilots, near[0], near[1], times), near * EVERY - at
        cost = np.hypot(down, right) + _FAULT_DISTANCE * guides[:, BROKEN]
        moved = times + down * guides[:, ACROSS] + right * guides[:, ALONG]
        best = np.where(cost < best[0], [cost, moved, *near], best)
    _, moved, *near = best[:, np.argsort(best[0], kind="stable")]
    flat, first = np.unique(near[0] * shape[1] + near[1], return_index=True)
    seeds = np.full(shape, np.nan, np.float32)
    seeds.flat[flat.astype(int)] = moved[first]
    return seeds


def tied(times: Array, picks: Array, tolerance: float) -> Array:
    """The map moved to pass through the picks. One beyond `tolerance` moves its own trace alone."""
    times = times.astype(np.float64)
    if (is_tie := np.abs(picks - times) <= tolerance).any():
        times += np.median((picks - times)[is_tie])
    for width in _WIDTHS if np.count_nonzero(is_tie) > 1 else ():
        sizes = [min(width, 2 * size - 1) for size in times.shape]
        misfit, density = (
            ndimage.uniform_filter(ndimage.uniform_filter(values, sizes), sizes)
            for values in (np.where(is_tie, picks - times, 0), is_tie.astype(np.float64))
        )
        times += misfit / (density + 0.1 / np.prod(sizes))
    return np.where(np.isnan(picks), times, picks)
