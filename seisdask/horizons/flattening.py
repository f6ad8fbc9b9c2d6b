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
from seisdask.core.block_sizes import Block
from seisdask.core.fingerprints import digest, named
from seisdask.core.grid import Grid
from seisdask.core.meaning import Meaning
from seisdask.core.regions import Index, Region
from seisdask.core.sources import Source, Unstored
from seisdask.engine.steps import Step, leaf
from seisdask.errors import InputError
from seisdask.formats.zarr.opening import source_array
from seisdask.horizons import units
from seisdask.horizons.extraction import name_of
from seisdask.horizons.geometry import Array
from seisdask.horizons.interpolation import REACH, UNDECLARED, Sampler
from seisdask.horizons.surfaces import as_horizon, require_hit, samples_on
from seisdask.lazy import arrays
from seisdask.lazy.labels import vouched

_SAMPLES_AT_ONCE = 1 << 19


@named("flattening")
def _moved(source: Source, starts: Array, region: Region, sampler: Sampler) -> Array:
    """The region of the result, of which sample 0 lies at `starts` in each trace of the source."""
    out = np.full(regions.extent(region), np.nan, np.float32)
    firsts, count = starts[region[:2]].astype(np.float64) + region[2].start, out.shape[2]
    wanted = (firsts > -count) & (firsts < source.shape[2])
    if not wanted.any():
        return out
    top = max(math.floor(firsts[wanted].min()) - REACH + 1, 0)
    stop = min(math.floor(firsts[wanted].max()) + count + REACH, source.shape[2])
    traces = source.read((*region[:2], slice(top, stop))).reshape(wanted.size, -1)
    rows, step = np.flatnonzero(wanted), _SAMPLES_AT_ONCE // count + 1
    for batch in (rows[start : start + step] for start in range(0, rows.size, step)):
        moved = sampler.runs(traces[batch], firsts.ravel()[batch] - top, count)
        out.reshape(-1, count)[batch] = moved
    return out


@dataclass(eq=False)
class _Flattened(Unstored):
    source: Source
    starts: Array
    n_samples: int
    sampler: Sampler

    @property
    def shape(self) -> Index:
        return (*self.starts.shape, self.n_samples)

    @property
    def block(self) -> Block:
        return self.source.block

    @property
    def behind(self) -> tuple[Step, ...]:
        return (leaf(self.source),)

    @cached_property
    def identity(self) -> str:
        return digest(_moved, self.source.identity, self.starts, self.shape, astuple(self.sampler))

    def read(self, region: Region) -> Array:
        return _moved(self.source, self.starts, region, self.sampler)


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
    lazy, starts = arrays.is_lazy(grid), samples + np.float32(offsets[0])
    sources = [
        _Flattened(arrays.source_of(step, grid.shape), starts, offsets.size, sampler)
        for step in arrays.volume_of(grid, brief=not lazy).split()
    ]
    values: Any
    if lazy:
        values = source_array(sources if grid.member else sources[0], line=grid.is_line)
    else:
        cubes = [grid.from_cube(source.read(regions.whole(source.shape))) for source in sources]
        values = np.stack(cubes) if grid.member else cubes[0]
    labels = level + (grid.interval / size) * offsets
    coords = {n: c.variable for n, c in volume.coords.items() if grid.vertical not in c.dims}
    labels = labels[::-1] if grid.vertical in grid.reversed_axes else labels
    coords[grid.vertical] = xr.Variable(grid.vertical, labels, {"units": unit})
    variable = arrays.labelled(grid, values, volume)
    variable.attrs = {**meaning.attrs, "extraction": f"flattened on {name_of(surface, grid)}"}
    return vouched(xr.Dataset({"flat": variable}, coords)["flat"].rename(volume.name))
