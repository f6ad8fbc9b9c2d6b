"""A Wheeler volume: each trace stretched so that its vertical axis is geologic time."""

from dataclasses import astuple
from typing import Any

import numpy as np
import xarray as xr

from seisdask.core.axes import ratio
from seisdask.core.fingerprints import named
from seisdask.core.grid import Grid
from seisdask.core.meaning import Meaning
from seisdask.engine.steps import apply, stacked
from seisdask.errors import InputError
from seisdask.horizons import geometry
from seisdask.horizons.geometry import Array
from seisdask.horizons.interpolation import REACH, Sampler
from seisdask.labels import vouched
from seisdask.volumes import arrays_of, is_lazy, labelled, volume_of


def first_reaching(ages: Array, wanted: Array) -> Array:
    """The fractional sample at which each trace first rises through each value, or NaN."""
    out = np.full((*ages.shape[:-1], wanted.size), np.nan)
    for found, trace in zip(
        out.reshape(-1, wanted.size), ages.reshape(-1, ages.shape[-1]), strict=True
    ):
        if (live := np.flatnonzero(np.isfinite(trace))).size:
            at = np.interp(wanted, np.maximum.accumulate(trace[live]), live, np.nan, np.nan)
            if live.size <= live[-1] - live[0]:  # No time is made up inside a hole.
                at[np.isnan(np.interp(at, np.arange(trace.size), trace))] = np.nan
            found[:] = at
    return out


@named("wheeler")
def _stretched(samples: Array, ages: Array, *, start: float, step: float, sampler: Any) -> Array:
    length = samples.shape[-1]
    places = first_reaching(ages, start + step * np.arange(length)).reshape(-1, length)
    # The sampler takes one value a trace, so each place gets a view of all the traces end to end.
    apart = np.pad(samples.reshape(-1, length), ((0, 0), (0, REACH)), constant_values=np.nan)
    places += apart.shape[1] * np.arange(len(apart))[:, None]
    joined = np.broadcast_to(apart.ravel(), (places.size, apart.size))
    values = Sampler(*sampler).at(joined, places.ravel())
    return values.astype(np.float32).reshape(samples.shape)


def wheeler(volume: xr.DataArray, ages: xr.DataArray, sampler: Sampler) -> xr.DataArray:
    grid, own = Grid.of(volume), Grid.of(ages)
    if own.member or not grid.matches(own):
        raise InputError(
            "The geologic time does not cover the same traces and samples as the volume. Compute "
            "it from this survey, or crop both alike."
        )
    if not (size := ratio(ages.attrs.get("units"), grid.unit)):
        raise InputError(
            f"A volume to flatten on must be a geologic time in {grid.unit}, as `geologic_time` "
            f"gives, and this has units {ages.attrs.get('units')!r}. Scale it, and set its units."
        )
    brief = not (is_lazy(grid) or is_lazy(own))
    first, sampling = geometry.vertical_labels(grid)[0], astuple(sampler)
    axis: dict[str, Any] = {"start": float(first / size), "step": grid.interval / size}
    age = volume_of(own, brief=brief)
    steps = [
        apply(_stretched, step, age, workspace=80, sampler=sampling, **axis)
        for step in volume_of(grid, brief=brief).split()
    ]
    whole = stacked(steps) if grid.member else steps[0]
    (values,) = arrays_of([whole], grid.shape, [grid, own], line=grid.is_line)
    variable = labelled(grid, values, volume)
    variable.attrs = {**Meaning.of(volume).attrs, "extraction": "flattened on geologic time"}
    coords = {name: coordinate.variable for name, coordinate in volume.coords.items()}
    return vouched(xr.Dataset({"flat": variable}, coords)["flat"].rename(volume.name))
