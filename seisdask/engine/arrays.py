"""Between arrays and steps. A lazy array remembers its steps, so chains run inside one task."""

import functools
import itertools
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dask.array as da
import numpy as np
from dask.system import CPU_COUNT
from numpy.typing import NDArray

from seisdask.engine import steps as graph
from seisdask.engine.overlap import lazy_arrays, slab_thickness
from seisdask.engine.program import Program
from seisdask.engine.steps import WHOLE, Step
from seisdask.model.grid import Grid
from seisdask.model.sources import DaskSource, MemorySource, Source
from seisdask.store import block_sizes, regions
from seisdask.store.digest import digest
from seisdask.store.regions import Index

_MEMO = "_seisdask_volume"
# dask names these by their arguments alone, so equal names mean equal values on any day.
_REARRANGEMENTS = ("getitem-", "transpose-", "rechunk-", "shuffle-")


def _memo(array: da.Array, name: str) -> tuple[Step, Any] | None:
    """Any operation, `persist` included, gives an array a new top layer without this memo."""
    return getattr(array.dask.layers.get(name), _MEMO, None)


def lazy(volumes: Sequence[Step], shape: Index, *, line: bool) -> list[da.Array]:
    """Dask arrays of the volumes, each of which `volume_of` will recognise."""
    arrays = lazy_arrays(volumes, shape, line=line)
    for volume, array in zip(volumes, arrays, strict=True):
        setattr(array.dask.layers[array.name], _MEMO, (volume, array.chunks))
    return arrays


def _recognised(array: da.Array) -> Step | None:
    if memo := _memo(array, array.name):
        return memo[0]
    for name in array.dask.dependencies.get(array.name, ()):
        if (memo := _memo(array, name)) and memo[0].has_members:  # perhaps one member of it
            parent = da.Array(array.dask, name, memo[1], dtype=np.float32)
            for number, step in enumerate(memo[0].split()):
                if parent[(number,) + (slice(None),) * array.ndim].name == array.name:
                    return step
    return None


def _dask_source(array: da.Array) -> DaskSource:
    """A crop of a known volume can be resumed. Another graph's name may hide changed data."""
    known: list[Step] = []
    trusted = True
    pending, seen = [array.name], set()
    while pending:
        if (name := pending.pop()) in seen:
            continue
        seen.add(name)
        if memo := _memo(array, name):
            known += memo[0].split()
            continue
        below = array.dask.dependencies.get(name, ())
        trusted = trusted and bool(below) and name.startswith(_REARRANGEMENTS)
        pending += below
    identity = digest(array.name, sorted(step.token for step in known))
    return DaskSource(array, identity, tuple(origins_of(known)), trusted and is_repeatable(known))


def _sources(steps: Sequence[Step]) -> list[Source]:
    summarised = (_sources([summary.step]) for summary in graph.summaries(steps).values())
    return [*graph.leaves(steps).values(), *itertools.chain(*summarised)]


def is_repeatable(steps: Sequence[Step]) -> bool:
    return all(source.repeatable for source in _sources(steps) if isinstance(source, DaskSource))


def origins_of(steps: Sequence[Step]) -> list[Source]:
    """The stores and files that the steps read, also through crops and arithmetic."""
    found: list[Source] = []
    for source in _sources(steps):
        found += source.origins if isinstance(source, DaskSource) else [source]
    return [source for source in found if source.location]


def is_lazy(grid: Grid) -> bool:
    return not grid.ordered.variable._in_memory


def volume_of(grid: Grid, *, brief: bool = False) -> Step:
    """The step that gives an array's values, by member. `brief` if it is evaluated at once."""
    array = grid.ordered
    if is_lazy(grid) and array.chunks is None:
        array = array.chunk("auto")
    data = array.data
    known = _recognised(data) if isinstance(data, da.Array) and grid.vertical else None
    if known and known.has_members == (grid.member is not None):
        return known
    cubes = grid.as_cube(data)
    members = [cubes[number] for number in range(cubes.shape[0])] if grid.member else [cubes]
    sources: list[Source] = [
        _dask_source(cube) if isinstance(cube, da.Array) else MemorySource(np.asarray(cube), brief)
        for cube in members
    ]
    steps = [graph.leaf(source) for source in sources]
    return graph.stacked(steps) if grid.member else steps[0]


def evaluated(volumes: Sequence[Step], shape: Index) -> list[NDArray[Any]]:
    """Compute volumes of in-memory sources on this machine's threads."""
    stack = _evaluate([step for volume in volumes for step in volume.split()], shape)
    ends = np.cumsum([len(volume.split()) for volume in volumes])
    return [
        part if volume.has_members else part[0]
        for volume, part in zip(volumes, np.split(stack, ends[:-1]), strict=True)
    ]


def _evaluate(steps: Sequence[Step], shape: Index) -> NDArray[np.float32]:
    values = {
        token: functools.reduce(s.combine, map(s.measure, _evaluate([s.step], shape)[0][:, None]))
        for token, s in graph.summaries(steps).items()
    }
    steps = graph.substitute(steps, {}, values)
    while step := next((s for s in graph.in_order(steps) if s.halo >= WHOLE), None):
        inputs = {i: _in_memory(_evaluate([i], shape)[0]) for i in step.inputs}
        layers = graph.substitute(step.split(), inputs)
        stack = _fill(Program(layers, shape), (*shape[:2], slab_thickness(shape)))
        done = [_in_memory(cube) for cube in stack]
        steps = graph.substitute(steps, {step: graph.stacked(done) if step.layers else done[0]})
    return _fill(Program(steps, shape), (*block_sizes.default_block(shape), shape[2]))


def _in_memory(cube: NDArray[np.float32]) -> Step:
    return graph.leaf(MemorySource(cube, brief=True))


def _fill(program: Program, size: Index) -> NDArray[np.float32]:
    out = np.empty((len(program.outputs), *program.shape), np.float32)

    def fill(index: Index) -> None:
        region = regions.cell(index, size, program.shape)
        for target, result in zip(out, program.evaluate(region), strict=True):
            target[region] = result

    with ThreadPoolExecutor(CPU_COUNT) as pool:
        list(pool.map(fill, regions.cells_touching(regions.whole(program.shape), size)))
    return out
