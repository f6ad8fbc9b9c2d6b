"""Dip and curvature of a picked surface, under the names and signs of the volume attributes."""

import numpy as np
import xarray as xr

from seisdask.attributes.framework.calling import dataset_of
from seisdask.core.axes import MILLISECONDS, ratio, unit_of
from seisdask.core.bins import bins_of
from seisdask.core.grid import Grid, is_volume
from seisdask.errors import InputError, unknown
from seisdask.horizons.geometry import Array, step_of
from seisdask.horizons.surfaces import as_horizon
from seisdask.labels import vouched

BinSize = float | tuple[float, float] | None


def _derivative(values: Array, axis: int) -> Array:
    """Per trace, and exact for a parabola: central, or from the two picks to one side of a gap."""
    padded = np.pad(np.moveaxis(values, axis, 0), ((2, 2), (0, 0)), constant_values=np.nan)
    far_before, before, here, after, far_after = (padded[k : len(padded) - 4 + k] for k in range(5))
    slope = (after - before) / 2 + 0 * here
    for other in (
        2 * after - 1.5 * here - far_after / 2,
        far_before / 2 - 2 * before + 1.5 * here,
        after - here,
        here - before,
    ):
        slope = np.where(np.isnan(slope), other, slope)
    return np.asarray(np.moveaxis(slope, 0, axis))


def _slopes(horizon: xr.DataArray) -> tuple[Grid, str, Array, Array]:
    """Its grid with no line left out, its unit, and its slopes along inlines and crosslines."""
    if is_volume(horizon) or horizon.ndim != 2:
        raise InputError(
            f"This needs a horizon on (inline, crossline), and the axes are {horizon.dims}. For a "
            "volume, use dip() or curvature()."
        )
    stated = horizon.attrs.get("units") or "ms"
    if not unit_of(stated):
        raise InputError(f"The horizon is in {stated}, not a time or a depth. Correct its units.")
    horizon = as_horizon(horizon, horizon)
    unit = "ms" if unit_of(stated) in MILLISECONDS else "ft" if unit_of(stated) == "ft" else "m"
    grid = Grid.of(horizon, allow_map=True)
    for axis in grid.uneven_axes():
        labels = grid.ordered[axis].values
        every = np.arange(labels[0], labels[-1] + step_of(labels) / 2, step_of(labels))
        grid = Grid.of(grid.ordered.reindex({axis: np.union1d(every, labels)}), allow_map=True)
    z = grid.ordered.values.astype(np.float64) * (ratio(stated, unit) or 1)
    z[np.isinf(z)] = np.nan
    along, across = _derivative(z, 1), _derivative(z, 0)
    if np.isnan(along + across).all():
        raise InputError(
            "No pick of the horizon has neighbours both ways. Read it with max_gap=, to fill the "
            "traces between its lines."
        )
    return grid, unit, along, across


def _like(maps: xr.Dataset, horizon: xr.DataArray) -> xr.Dataset:
    lines = {axis: horizon[axis].values for axis in horizon.dims if axis in horizon.indexes}
    coords = {name: coordinate.variable for name, coordinate in horizon.coords.items()}
    maps = maps.sel(lines).transpose(*horizon.dims).assign_coords(coords)
    extraction = str(horizon.name or "horizon")
    labelled = {str(name): maps[name].assign_attrs(extraction=extraction) for name in maps}
    return dataset_of({name: vouched(array) for name, array in labelled.items()})


def surface_dip(horizon: xr.DataArray, per: str, bin_size: BinSize) -> xr.Dataset:
    if per not in ("trace", "metre"):
        raise unknown("per", per, ("trace", "metre"))
    grid, unit, along, across = _slopes(horizon)
    bins = bins_of(grid, bin_size)
    east, north = np.tensordot(bins.gradient, [across, along], 1)
    size = np.hypot(along, across)
    if per == "metre":
        bins.require_size("per='metre'")
        along, across, size = (
            along / bins.lengths[1],
            across / bins.lengths[0],
            np.hypot(east, north),
        )
    units = f"{unit}/{'m' if per == 'metre' else per}"
    azimuth = np.degrees(np.arctan2(east + 0.0, north + 0.0)) % 360
    compass = {"limits": [0, 360], **bins.attrs}
    maps = {
        "inline_dip": (along, "Dip along the inline", units, "diverging", {}),
        "crossline_dip": (across, "Dip along the crossline", units, "diverging", {}),
        "dip": (size, "Dip magnitude", units, "sequential", {}),
        "azimuth": (azimuth, "Dip azimuth", "degrees", "cyclic", compass),
    }
    variables = {
        name: (
            grid.lateral,
            np.float32(values),
            {"long_name": title, "units": u, "palette": p, **more},
        )
        for name, (values, title, u, p, more) in maps.items()
    }
    return _like(xr.Dataset(variables, grid.ordered.coords), horizon)


def surface_curvature(
    horizon: xr.DataArray, velocity: float | None, smooth: float, bin_size: BinSize
) -> xr.Dataset:
    from seisdask import attributes

    grid, unit, along, across = _slopes(horizon)
    # The slopes as a volume of one sample, so that both kinds of curvature have one definition.
    axis = "time" if unit == "ms" else "depth"
    coords = {n: c.variable for n, c in grid.ordered.coords.items() if c.dims}
    coords[axis] = xr.Variable(axis, [0.0], {"units": unit, "interval": 1.0})
    slopes = {
        name: ((*grid.lateral, axis), values[..., None], {"units": f"{unit}/trace"})
        for name, values in (("inline_dip", along), ("crossline_dip", across))
    }
    dips = xr.Dataset(slopes, coords)
    found = attributes.curvature(dips, velocity=velocity, smooth=smooth, bin_size=bin_size)
    return _like(found.isel({axis: 0}, drop=True), horizon)
