"""A volume with each trace moved so that a horizon is level."""

import math
import numbers
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from seisdask.core import regions
from seisdask.core.axes import ratio
from seisdask.core.fingerprints import digest, named
from seisdask.core.grid import Grid, is_volume
from seisdask.core.meaning import Meaning
from seisdask.core.regions import Region
from seisdask.engine.steps import Footprint, Piece, on_new_grid, stacked
from seisdask.errors import InputError
from seisdask.horizons import units
from seisdask.horizons.extraction import name_of
from seisdask.horizons.geometry import Array
from seisdask.horizons.interpolation import REACH, UNDECLARED, Sampler
from seisdask.horizons.surfaces import as_horizon, require_hit, samples_on
from seisdask.horizons.wheeler import wheeler
from seisdask.labels import vouched
from seisdask.volumes import arrays_of, is_lazy, labelled, volume_of

_SAMPLES_AT_ONCE = 1 << 19


@dataclass(frozen=True, eq=False)
class _Slab(Footprint):
    """Sample 0 of the result lies at `starts` in each trace of an input of this `length`."""

    starts: Array
    length: int

    @cached_property
    def token(self) -> str:
        return digest(self.starts, self.length)

    def firsts(self, box: Region) -> Array:
        """Where the box begins in each trace; NaN if it lies outside."""
        firsts = self.starts[box[:2]].astype(np.float64) + box[2].start
        return np.where(
            (firsts > box[2].start - box[2].stop) & (firsts < self.length), firsts, np.nan
        )

    def __call__(self, box: Region) -> Region:
        firsts, count = self.firsts(box), box[2].stop - box[2].start
        if np.isnan(firsts).all():
            return (*box[:2], slice(0, 1))
        top = max(math.floor(np.nanmin(firsts)) - REACH + 1, 0)
        return (
            *box[:2],
            slice(top, min(math.floor(np.nanmax(firsts)) + count + REACH, self.length)),
        )


@named("flattening")
def _moved(samples: Array, *, box: Region, held: list[Region], slab: _Slab, sampler: Any) -> Array:
    out, firsts = np.full(regions.extent(box), np.nan, np.float32), slab.firsts(box).ravel()
    traces, count = samples.reshape(firsts.size, -1), out.shape[2]
    rows, step = np.flatnonzero(~np.isnan(firsts)), _SAMPLES_AT_ONCE // count + 1
    for batch in (rows[start : start + step] for start in range(0, rows.size, step)):
        moved = Sampler(*sampler).runs(traces[batch], firsts[batch] - held[0][2].start, count)
        out.reshape(-1, count)[batch] = moved
    return out


def flatten(
    volume: xr.DataArray,
    horizon: Any,
    above: float | None,
    below: float | None,
    datum: float,
    interpolation: str,
) -> xr.DataArray:
    grid, meaning = Grid.of(volume), Meaning.of(volume)
    sampler = Sampler.of(meaning, interpolation)
    if sampler.palette == UNDECLARED and meaning.title in ("Amplitude", "Value"):
        sampler = replace(sampler, palette="diverging")
    if grid.n_samples < 2:
        raise InputError("Flattening needs whole traces, and this is one slice.")
    if isinstance(horizon, xr.DataArray) and is_volume(horizon):
        if above is not None or below is not None or datum:
            raise InputError("above, below and datum are for a horizon. Leave them out, and crop.")
        return wheeler(volume, horizon, sampler)
    surface = as_horizon(horizon, volume)
    samples = samples_on(surface, grid)
    require_hit((samples >= 0) & (samples <= grid.n_samples - 1), surface, grid)
    # A wild pick far outside the data must not make every trace that much longer.
    inside = samples[(samples >= 0) & (samples <= grid.n_samples - 1)]
    (up, down), unit, size = units.lengths(grid, above=above or 0, below=below or 0)
    up = inside.max() if above is None else up / grid.interval
    down = grid.n_samples - 1 - inside.min() if below is None else down / grid.interval
    offsets = np.arange(-math.floor(up + 1e-6), math.floor(down + 1e-6) + 1)
    if offsets.size < 2:
        raise InputError(
            f"above={above} and below={below} leave under two samples. Both count away from the "
            "horizon, so above=12, below=20 is 32 long."
        )
    if not isinstance(datum, numbers.Real) or not math.isfinite(level := float(datum)):
        raise InputError(f"datum is {datum!r}. Give a number in {unit}.")
    if level and (datum_unit := units.unit_of_times("datum", np.array(level), grid)) != unit:
        level *= ratio(datum_unit, unit) or 1
    slab = _Slab(samples + np.float32(offsets[0]), grid.n_samples)
    shape, steps = (*grid.shape[:2], offsets.size), []
    for step in volume_of(grid, brief=not is_lazy(grid)).split():
        piece = Piece(step, grid.shape, slab)
        moved = on_new_grid(_moved, piece, slab=slab, sampler=astuple(sampler))
        name = digest(_moved, step, slab.starts, shape, astuple(sampler))
        steps.append(replace(moved, alias=name))
    whole = stacked(steps) if grid.member else steps[0]
    (values,) = arrays_of([whole], shape, [grid], line=grid.is_line)
    labels = level + (grid.interval / size) * offsets
    coords = {n: c.variable for n, c in volume.coords.items() if grid.vertical not in c.dims}
    labels = labels[::-1] if grid.vertical in grid.reversed_axes else labels
    coords[grid.vertical] = xr.Variable(grid.vertical, labels, {"units": unit})
    variable = labelled(grid, values, volume)
    variable.attrs = {**meaning.attrs, "extraction": f"flattened on {name_of(surface, grid)}"}
    return vouched(xr.Dataset({"flat": variable}, coords)["flat"].rename(volume.name))
