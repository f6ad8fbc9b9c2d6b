"""Between dask arrays and steps. An array remembers its steps, so chains run inside one task."""

from collections.abc import Sequence
from typing import Any

import dask.array as da
import xarray as xr

from seisdask import volumes as labelling
from seisdask.core.fingerprints import digest
from seisdask.core.grid import Grid, is_volume
from seisdask.core.regions import Index
from seisdask.engine import barriers, passes, walks
from seisdask.engine.program import Program
from seisdask.engine.steps import Step, leaf, stacked
from seisdask.lazy import layers, overlap, translation
from seisdask.lazy.graph_inputs import DaskSource


def lazy(volumes: Sequence[Step], shape: Index, *, line: bool) -> list[da.Array]:
    """Dask arrays of the volumes, each of which `volume_of` will recognise."""
    arrays = overlap.lazy_arrays(volumes, shape, line=line)
    for volume, array in zip(volumes, arrays, strict=True):
        # An input's own array, handed back as it came, must not be taken to be made from itself.
        if not isinstance(volume.source, DaskSource) or array.name != volume.source.array.name:
            layers.remember(array, volume)
    return arrays


def _remembered(array: da.Array) -> Step | None:
    return layers.Layer(array.dask, array.name).volume


def volume_of(grid: Grid) -> Step:
    """The step that gives a lazy array's values, by member."""
    array = grid.ordered
    data = (array if array.chunks else array.chunk(_blocks_of(grid))).data
    known = _remembered(data) if grid.vertical else None
    if known and known.has_components == (grid.member is not None):
        return known
    cubes = grid.as_cube(data)
    return stacked([_step_of(cube) for cube in cubes]) if grid.member else _step_of(cubes)


def _blocks_of(grid: Grid) -> dict[Any, int]:
    block = barriers.preferred_block([], grid.shape)[grid.is_line :]
    members = {grid.member: 1} if grid.member else {}
    return {**members, **dict(zip(grid.lateral, block, strict=True))}


def _step_of(cube: da.Array) -> Step:
    step = None if passes.asked_route() == "map_overlap" else translation.step_of(cube)
    if step and not translation.repeats_work(step):
        return step
    if step:  # dask shares what its pieces would each compute again; the values are the same
        return leaf(DaskSource(cube, step.token, (step,), stands_for=step))
    behind = tuple(translation.volumes_behind(cube))
    name = digest(cube.name, sorted(step.token for step in behind))
    return leaf(DaskSource(cube, name, behind, translation.is_named_by_value(cube)))


def streamed(array: xr.DataArray) -> xr.DataArray:
    """The same volume, as a dask array whose tasks read and compute only what is taken from it."""
    array = labelling.as_dask(array)
    if not is_volume(array) or not labelling.is_lazy(grid := Grid.of(array)):
        return array
    if passes.asked_route() != "auto":
        return array
    volume = volume_of(grid)
    if array.chunks and walks.is_readable([volume]) and _remembered(array.data):
        return array  # so that the outputs of one attribute go on sharing their work
    program, sources = Program(volume.split(), grid.shape), walks.leaves([volume]).values()
    graphs = [source for source in sources if isinstance(source, DaskSource)]
    if graphs and program.halo and not program.needs_slices and len(graphs) == len(sources):
        if not all(source.is_quick_to_read for source in graphs):
            return array
        (data,) = overlap.self_reading([volume], grid.shape, line=grid.is_line)
    elif graphs:  # without a halo, dask's own chunks share nothing either
        return array
    else:
        (data,) = lazy([volume], grid.shape, line=grid.is_line)
    return array.copy(deep=False, data=labelling.labelled(grid, data, array).data)
