"""Between arrays and steps. A lazy array remembers its steps, so chains run inside one task."""

import functools
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.system import CPU_COUNT
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.fingerprints import digest
from seisdask.core.grid import Grid, is_volume
from seisdask.core.regions import Index, Region
from seisdask.core.sources import MemorySource, Source, Unstored
from seisdask.engine import barriers
from seisdask.engine import steps as graph
from seisdask.engine.program import Program
from seisdask.engine.steps import Computed, Step, Summary
from seisdask.engine.steps import is_repeatable as is_repeatable
from seisdask.errors import InputError
from seisdask.lazy import overlap, translation
from seisdask.lazy.graph_inputs import DaskSource
from seisdask.lazy.layers import Layer


def lazy(volumes: Sequence[Step], shape: Index, *, line: bool) -> list[da.Array]:
    """Dask arrays of the volumes, each of which `volume_of` will recognise."""
    return _remembering(overlap.lazy_arrays(volumes, shape, line=line), volumes)


def _remembering(arrays: list[da.Array], volumes: Sequence[Step]) -> list[da.Array]:
    for volume, array in zip(volumes, arrays, strict=True):
        # An input's own array, handed back as it came, must not be taken to be made from itself.
        if not isinstance(volume.source, DaskSource) or array.name != volume.source.array.name:
            translation.remember(array, volume)
    return arrays


def _remembered(array: da.Array) -> Step | None:
    return translation.remembered(Layer(array.dask, array.name))


def origins_of(steps: Sequence[Step]) -> list[Source]:
    """The stores and files that the steps read, also through crops and arithmetic."""
    sources = (step.source for step in graph.everything_behind(steps))
    return [source for source in sources if source and source.location]


def is_lazy(grid: Grid) -> bool:
    return not grid.ordered.variable._in_memory


def volume_of(grid: Grid, *, brief: bool = False) -> Step:
    """The step that gives an array's values, by member. `brief` if it is evaluated at once."""
    array = grid.ordered
    if is_lazy(grid) and array.chunks is None:
        array = array.chunk(_blocks_of(grid))
    data = array.data
    if isinstance(data, da.Array) and grid.vertical:
        known = _remembered(data)
        if known and known.has_components == (grid.member is not None):
            return known
    cubes = grid.as_cube(data)
    members = [cubes[number] for number in range(cubes.shape[0])] if grid.member else [cubes]
    steps = [
        _step_of(cube)
        if isinstance(cube, da.Array)
        else graph.leaf(MemorySource(np.asarray(cube), brief))
        for cube in members
    ]
    return graph.stacked(steps) if grid.member else steps[0]


def _blocks_of(grid: Grid) -> dict[Any, int]:
    block = barriers.preferred_block([], grid.shape)[grid.is_line :]
    members = {grid.member: 1} if grid.member else {}
    return {**members, **dict(zip(grid.lateral, block, strict=True))}


def _step_of(cube: da.Array) -> Step:
    if overlap.mode() != "map_overlap" and (step := translation.steps_of(cube)):
        return step
    behind = tuple(translation.volumes_behind(cube))
    identity = digest(cube.name, sorted(step.token for step in behind))
    return graph.leaf(DaskSource(cube, identity, behind, translation.is_named_by_value(cube)))


def labelled(grid: Grid, values: Any, like: xr.DataArray, *added: Any) -> xr.Variable:
    """Values in the order of `grid.ordered`, after any `added` axes, in the order of `like`."""
    variable = xr.Variable((*added, *grid.ordered.dims), values)
    if grid.reversed_axes:
        variable = variable.isel(dict.fromkeys(grid.reversed_axes, slice(None, None, -1)))
    return variable if like.dims == grid.ordered.dims else variable.transpose(*added, *like.dims)


def streamed(array: xr.DataArray) -> xr.DataArray:
    """The same volume, as a lazy array whose tasks read and compute only what is taken from it."""
    if not is_volume(array) or not is_lazy(grid := Grid.of(array)) or overlap.mode() != "auto":
        return array
    volume = volume_of(grid)
    if array.chunks and graph.is_readable([volume]) and _remembered(array.data):
        return array  # so that the outputs of one attribute go on sharing their work
    program, sources = Program(volume.split(), grid.shape), graph.leaves([volume]).values()
    graphs = [source for source in sources if isinstance(source, DaskSource)]
    if graphs and program.halo and not program.needs_slices and len(graphs) == len(sources):
        if not all(source.is_quick_to_read for source in graphs):
            return array
        (data,) = overlap.self_reading([volume], grid.shape, line=grid.is_line)
    elif graphs:  # without a halo, dask's own chunks share nothing either
        return array
    else:
        (data,) = lazy([volume], grid.shape, line=grid.is_line)
    return array.copy(deep=False, data=labelled(grid, data, array).data)


@dataclass(eq=False)
class _Evaluated(Unstored):
    step: Step
    size: Index

    @property
    def shape(self) -> Index:
        return self.size

    @property
    def identity(self) -> str:
        return self.step.token

    @property
    def behind(self) -> tuple[Step, ...]:
        return (self.step,)

    @cached_property
    def _program(self) -> Program:
        return Program([self.step], self.size)

    def read(self, region: Region) -> NDArray[Any]:
        return np.require(self._program.evaluate(region)[0], np.float32, ["C", "W"])


def source_of(step: Step, shape: Index) -> Source:
    """A volume's step as something to read by region, inside a task."""
    if graph.values([step], shape) or Program([step], shape).needs_slices:
        raise InputError(
            "This volume depends on whole time slices or on a value of the whole survey, so it "
            "cannot be read in parts. Save it first, and open that store."
        )
    return step.source or _Evaluated(step, shape)


def evaluated(volumes: Sequence[Step], shape: Index) -> list[NDArray[Any]]:
    """Compute volumes of in-memory sources on this machine's threads."""
    stack = _evaluate([step for volume in volumes for step in volume.split()], shape)
    ends = np.cumsum([len(volume.split()) for volume in volumes])
    return [
        part if volume.has_components else part[0]
        for volume, part in zip(volumes, np.split(stack, ends[:-1]), strict=True)
    ]


def _evaluate(steps: Sequence[Step], shape: Index) -> NDArray[np.float32]:
    steps = barriers.passed(barriers.with_values(steps, shape, _summarised), shape, _in_memory)
    return _fill(steps, shape, by_slabs=False)


def _summarised(summary: Summary | Computed, shape: Index) -> Any:
    assert isinstance(summary, Summary)
    inlines = _evaluate([summary.step], shape)[0][:, None]
    return functools.reduce(summary.combine, map(summary.measure, inlines))


def _in_memory(steps: Sequence[Step], shape: Index, by_slabs: bool) -> list[Step]:
    return [graph.leaf(MemorySource(cube, brief=True)) for cube in _fill(steps, shape, by_slabs)]


def _fill(steps: Sequence[Step], shape: Index, by_slabs: bool) -> NDArray[np.float32]:
    program, out = Program(steps, shape), np.empty((len(steps), *shape), np.float32)
    if by_slabs:
        size = (*shape[:2], barriers.slab_thickness(shape))
    else:
        size = (*barriers.preferred_block(steps, shape), shape[2])

    def fill(index: Index) -> None:
        region = regions.cell(index, size, shape)
        for target, result in zip(out, program.evaluate(region), strict=True):
            target[region] = result

    with ThreadPoolExecutor(CPU_COUNT) as pool:
        list(pool.map(fill, regions.cells_touching(regions.whole(shape), size)))
    return out
