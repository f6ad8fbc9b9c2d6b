"""A horizon laid on the traces of a volume."""

import numbers
import os
from typing import Any

import numpy as np
import xarray as xr

from seisdask.core.axes import lateral_names, ratio, role_of, unit_factor
from seisdask.core.grid import Grid, is_volume
from seisdask.core.meaning import Meaning
from seisdask.errors import InputError
from seisdask.horizons import geometry, units
from seisdask.horizons.geometry import Array


def title_of(horizon: xr.DataArray) -> str:
    return "The horizon" if horizon.name is None else f"The horizon {horizon.name}"


def as_horizon(horizon: Any, volume: xr.DataArray) -> xr.DataArray:
    """A DataArray in memory, from that, a file's name or one time for every trace.

    It states its unit, unless that is plainly the volume's own.
    """
    surface = _loaded(horizon, volume)
    if not is_volume(volume):
        return surface
    grid, stated = Grid.of(volume), surface.attrs.get("units")
    if geometry.own_unit(grid)[1] == 1:
        return surface
    # Arithmetic leaves its old unit on `horizon / 1000`, and a true one on `(top + base) / 2`.
    if stated and (Meaning.of(surface).units or not ratio(stated, grid.unit)):
        return surface
    if stated:
        return surface.assign_attrs(units=units.likely_unit(surface.values, grid))
    return surface.assign_attrs(units=units.unit_of_times(title_of(surface), surface.values, grid))


def _loaded(horizon: Any, volume: xr.DataArray) -> xr.DataArray:
    if isinstance(horizon, str | os.PathLike):
        from seisdask.horizons.files import read_horizon

        return read_horizon(horizon, volume)
    if isinstance(horizon, numbers.Real):
        return xr.DataArray(float(horizon))
    if not isinstance(horizon, xr.DataArray):
        raise InputError(
            "A horizon is a DataArray of times on (inline, crossline), a file's name or a number, "
            f"not a {type(horizon).__name__}."
        )
    if horizon.dtype.kind == "m":
        horizon = (horizon / np.timedelta64(1, "ms")).assign_attrs(units="ms")
    if horizon.dtype.kind not in "fiu" or len(lateral_names(horizon.dims)) < horizon.ndim:
        raise InputError(
            f"{title_of(horizon)} has {horizon.dtype} values on {horizon.dims}. It needs numbers "
            "on (inline, crossline), or on trace for a 2D line."
        )
    loaded: xr.DataArray = horizon.compute()
    return loaded


def times_on(horizon: xr.DataArray, volume: xr.DataArray, unit: str | None) -> Array:
    """The horizon at each trace of a cube or a section, in any `unit`; NaN for no pick."""
    own = lateral_names(volume.dims)
    shape = tuple(volume.sizes[axis] for axis in own.values())
    labels = {role_of(name): coordinate for name, coordinate in volume.coords.items()}
    labels.update({role: volume[axis] for role, axis in own.items()})
    picks = []
    for axis in horizon.dims:
        role = role_of(axis)
        if role not in labels:
            raise InputError(
                f"{title_of(horizon)} is on {role}s, and the volume has {volume.dims}."
            )
        # A line's traces are numbered by their places, and a horizon on `cdp` by their CDPs.
        own_numbers = volume["cdp"] if axis == "cdp" and "cdp" in volume.coords else labels[role]
        wanted = own_numbers.variable.set_dims(dict(zip(own.values(), shape, strict=True))).values
        if axis in horizon.indexes and horizon.indexes[axis].is_unique:
            picks.append(_lookup(horizon, axis, wanted))
        elif (
            role in own
            and horizon.sizes[axis] == volume.sizes[own[role]]
            and (axis not in horizon.coords or np.array_equal(horizon[axis], labels[role]))
        ):
            picks.append(np.indices(shape, sparse=True)[list(own).index(role)])
        else:
            raise InputError(f"{title_of(horizon)} needs one {role} number for each of its lines.")
    times = np.empty(shape, np.float32)  # good to a microsecond, and a large map is half the size
    times[...] = horizon.values.astype(np.float32, copy=False)[tuple(picks)]
    for pick in picks:
        times[np.broadcast_to(pick < 0, shape)] = np.nan
    times[np.isinf(times)] = np.nan
    if unit is None:
        return times
    given = str(horizon.attrs.get("units") or unit)
    times *= unit_factor(given, unit, title_of(horizon), "Convert it, or correct its units.")
    return times


def _lookup(horizon: xr.DataArray, axis: Any, wanted: Array) -> Array:
    # Line numbers are broadcast views, so each is looked up once.
    compact = wanted[tuple(slice(None) if stride else slice(0, 1) for stride in wanted.strides)]
    found = horizon.indexes[axis].get_indexer(compact.ravel()).reshape(compact.shape)
    return np.asarray(found)


def _extent(array: xr.DataArray, vertical: str) -> str:
    lines = [
        f"{role}s {geometry.span(array[axis].values)}"
        for role, axis in lateral_names(array.dims).items()
    ]
    return ", ".join([*lines, vertical])


def samples_on(horizon: xr.DataArray, grid: Grid, shift: float = 0.0) -> Array:
    """The horizon as fractional sample numbers, on (inlines, crosslines) as kernels see them."""
    positions = times_on(horizon, grid.ordered, grid.unit).reshape(grid.shape[:2])
    interval = grid.interval if grid.n_samples > 1 else 1.0
    for row in positions:
        exact = (row.astype(np.float64) + shift - grid.start) / interval
        whole = np.rint(exact)  # a pick on a sample stays on it, whatever the rounding
        row[:] = np.where(np.abs(exact - whole) < 1e-3, whole, exact)
    return positions


def require_hit(hit: Array, horizon: xr.DataArray, grid: Grid) -> None:
    if hit.any():
        return
    picked = horizon.where(np.isfinite(horizon))
    for axis in picked.dims:
        picked = picked.dropna(axis, how="all")
    if not picked.count():
        raise InputError(f"{title_of(horizon)} has no picks: every value is NaN.")
    labels = geometry.vertical_labels(grid)
    remedy = "Check its line numbers and its units."
    if picked.max() < 0 <= labels[0]:
        remedy = "Its values are negative: pass -horizon."
    theirs = geometry.span(picked.values, horizon.attrs.get("units") or grid.unit)
    raise InputError(
        f"{title_of(horizon)} misses the survey. It covers {_extent(picked, theirs)}, and the "
        f"survey covers {_extent(grid.ordered, geometry.vertical_span(grid))}. {remedy}"
    )
