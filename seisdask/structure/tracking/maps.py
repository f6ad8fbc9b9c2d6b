"""Maps that are computed block by block from a slab of a volume, and their labels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from seisdask.core import regions
from seisdask.core.fingerprints import digest
from seisdask.core.grid import Grid
from seisdask.core.regions import Region
from seisdask.engine import barriers, walks
from seisdask.engine.steps import Footprint, Known, Piece, Step, on_new_grid
from seisdask.errors import InputError
from seisdask.horizons import geometry
from seisdask.horizons.geometry import Array
from seisdask.labels import vouched
from seisdask.runners.runner import Runner
from seisdask.volumes import pass_over


def grid_of(volume: xr.DataArray, purpose: str) -> Grid:
    grid = Grid.of(volume)
    if grid.member:
        raise InputError(f"{purpose} takes one volume. Pick one, as with .isel({grid.member}=0).")
    if grid.n_samples < 3:
        raise InputError(f"{purpose} needs whole traces, and these have {grid.n_samples} samples.")
    return grid


@dataclass(frozen=True, eq=False)
class Slab(Footprint):
    """The samples within `reach` of a map of `times` on every nth trace, and `halo` traces."""

    times: Array
    shape: tuple[int, ...]
    reach: int
    halo: int = 0
    every: int = 1

    @cached_property
    def token(self) -> str:
        return digest(self.times, self.shape, self.reach, self.halo, self.every)

    def __call__(self, box: Region) -> Region:
        lateral = regions.grown(box, (self.halo, self.halo, 0), self.shape)[:2]
        near = self.times[
            *(slice(s.start // self.every, s.stop // self.every + 1) for s in lateral)
        ]
        if np.isnan(near).all():
            return (*lateral, slice(0, 1))
        top = int(np.clip(np.nanmin(near) - self.reach, 0, self.shape[2] - 1))
        base = int(np.clip(np.nanmax(near) + self.reach + 1, top + 1, self.shape[2]))
        return (*lateral, slice(top, base))


def _on_block(samples: Array, *, box: Region, held: list[Region], work: Any) -> Array:
    function, parameters = work
    maps: Array = function(samples, held[0], **parameters)
    return np.asarray(np.moveaxis(maps[:, *regions.within(box[:2], held[0][:2])], 0, -1))


def from_slab(
    function: Callable[..., Array],
    volume: Step,
    slab: Slab,
    count: int,
    run: tuple[Runner, str, bool | None],
    **parameters: Any,
) -> Array:
    """`function(samples, their region, **parameters)` gives `count` maps of each piece of slab."""
    runner, label, progress = run
    if walks.whole_slice_steps([volume]):
        raise InputError("This input needs whole time slices. Save it first, and open that store.")
    work = Known(label, (function, parameters))  # It is never stored, so it needs no identity.
    step = on_new_grid(_on_block, Piece(volume, slab.shape, slab), workspace=3, work=work)
    places = [source.place for source in walks.origins_of([volume]) if source.place]
    runner.expect(places)
    runner.check_paths(places)
    blocks = pass_over([step], (*slab.shape[:2], count), batch=64 * runner.processes)
    blocks = blocks.fitted(runner.budget, barriers.preferred_block([volume], slab.shape))
    out = np.empty(blocks.shape, np.float32)
    for index, values in blocks.results(runner, label, progress):
        out[blocks.region(index)] = values
    return np.ascontiguousarray(np.moveaxis(out, -1, 0))


def as_map(values: Array, like: xr.DataArray, name: str, attrs: dict[str, Any]) -> xr.DataArray:
    """Values on the traces as kernels see them, in the volume's own order and with its labels."""
    grid = Grid.of(like)
    variable = xr.Variable(grid.lateral, values[0] if grid.is_line else values, attrs)
    variable = variable.isel(
        {a: slice(None, None, -1) for a in grid.reversed_axes}, missing_dims="ignore"
    )
    coords = {n: c.variable for n, c in like.coords.items() if grid.vertical not in c.dims}
    variable = variable.transpose(*like.dims, missing_dims="ignore").copy()
    return vouched(xr.Dataset({name: variable}, coords)[name])


def as_times(samples: Array, like: xr.DataArray, name: str) -> xr.DataArray:
    """A horizon from fractional sample numbers, labelled as `read_horizon` does it."""
    grid = Grid.of(like)
    unit, size = geometry.shown_unit(grid)
    times = (grid.start + grid.interval * samples.astype(np.float64)) / size
    attrs = {"long_name": geometry.vertical_name(grid).capitalize(), "units": unit}
    return as_map(times.astype(np.float32), like, name, attrs)
