"""Steps become dask arrays, with halos from storage or from dask."""

import functools
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from dask.array.overlap import ensure_minimum_chunksize
from dask.delayed import Delayed, delayed
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.fingerprints import digest
from seisdask.core.regions import Index, Region
from seisdask.core.sources import Source
from seisdask.engine import barriers, walks
from seisdask.engine.passes import reads_storage
from seisdask.engine.program import Program
from seisdask.engine.steps import Solution, Step, Summary, SurveyValue, leaf
from seisdask.engine.views import View, as_index
from seisdask.lazy.graph_inputs import Computed, DaskSource
from seisdask.lazy.stored_overlap import read_overlapped
from seisdask.volumes import solved_here

_LARGEST_CHUNK_BYTES = 128 << 20


def lazy_arrays(volumes: Sequence[Step], shape: Index, *, line: bool = False) -> list[da.Array]:
    """One dask array for each volume; they share their work when computed together."""
    steps = [step for volume in volumes for step in volume.split()]
    program = Program(steps, shape)
    opened = all(step.source for step in steps) and walks.is_readable(steps)
    solved = (v.step for v, _ in walks.values(steps, shape).values() if isinstance(v, Solution))
    must_turn = (program.needs_slices and program.needs_traces) or walks.whole_slice_steps(solved)
    if (opened or reads_storage(steps)) and not must_turn:
        return self_reading(volumes, shape, line=line)
    cubes = iter(_map_overlapped(steps, shape))
    arrays = [
        da.stack([next(cubes) for _ in volume.split()]) if volume.has_components else next(cubes)
        for volume in volumes
    ]
    return [array[..., 0, :, :] for array in arrays] if line else arrays


def self_reading(volumes: Sequence[Step], shape: Index, *, line: bool = False) -> list[da.Array]:
    """Arrays whose tasks each read what they need, and so share nothing."""
    steps = [step for volume in volumes for step in volume.split()]
    if Program(steps, shape).needs_slices:
        size = (*shape[:2], barriers.slab_thickness(shape))
    else:
        size = (*barriers.preferred_block(steps, shape), shape[2])
    groups = [(len(volume.split()), volume.has_components) for volume in volumes]
    return read_overlapped(_resolved(steps, shape), groups, shape, size, line=line)


def lazy_cube(step: Step, shape: Index) -> da.Array:
    if isinstance(step.source, DaskSource):
        return step.source.array
    return lazy_arrays([step], shape)[0]


def delayed_value(value: SurveyValue, shape: Index) -> Delayed:
    """A summary is computed by a tree of reductions, and a solution in one task."""
    if isinstance(value, Computed):
        parts = list(value.array.rechunk(-1).to_delayed().ravel())
    elif isinstance(value, Solution):
        solve, name = functools.partial(solved_here, value, shape), f"solve-{value.token}"
        parts = [delayed(solve, name=name, traverse=False)(dask_key_name=name)]
    else:
        assert isinstance(value, Summary)
        measure, fold = (delayed(f, pure=True) for f in (value.measure, functools.reduce))
        parts = [measure(chunk) for chunk in lazy_cube(value.step, shape).to_delayed().ravel()]
        while len(parts) > 1:
            parts = [fold(value.combine, parts[i : i + 8]) for i in range(0, len(parts), 8)]
    result: Delayed = parts[0]
    return result


@dataclass(frozen=True)
class _Binder:
    """Keeps the steps out of sight of dask, which would search them for collections."""

    program: Program
    tokens: list[str]

    def __call__(self, *values: Any) -> Program:
        if not values:
            return self.program
        known = dict(zip(self.tokens, values, strict=True))
        return Program(walks.substitute(self.program.outputs, {}, known), self.program.shape)


def _resolved(steps: Sequence[Step], shape: Index, kind: str = "stored") -> Delayed:
    """The program as one node of a graph, with the survey-wide values that it needs."""
    needed = walks.values(steps, shape)
    bind = _Binder(Program(steps, shape), list(needed))
    name = f"program-{digest(kind, steps, shape)}"
    values = [delayed_value(*value) for value in needed.values()]
    node: Delayed = delayed(bind, name=name, traverse=False)(*values, dask_key_name=name)
    return node


def _from_graph(array: da.Array, step: Step) -> Step:
    return leaf(DaskSource(array, step.token))


def _map_overlapped(steps: Sequence[Step], shape: Index) -> list[da.Array]:
    """The steps as cubes whose halos come from neighbouring dask chunks."""

    def rechunked(kept: Sequence[Step], sizes: Index, by_slabs: bool) -> list[Step]:
        """dask turns traces into slices, and back, around a step on whole slices."""
        if by_slabs:
            slab = (-1, -1, barriers.slab_thickness(sizes))
            inputs = {leaf: lazy_cube(leaf, sizes).rechunk(slab) for leaf in walks.leaves(kept)}
        arrays = _map(kept, inputs, sizes) if by_slabs else [lazy_cube(one, sizes) for one in kept]
        return list(map(_from_graph, arrays, kept))

    steps = barriers.passed(steps, shape, rechunked, stages=False)
    # A task cannot read a part of what comes through the graph, so dask takes that part.
    parts = {
        step: _from_graph(_viewed(lazy_cube(piece.step, piece.shape), piece.view, shape), step)
        for step in walks.in_order(steps)
        for piece in step.pieces
        if isinstance(piece.view, View) and not walks.is_readable([piece.step])
    }
    steps = walks.substitute(steps, parts)
    if all(step.source for step in steps):
        return [lazy_cube(step, shape) for step in steps]
    arrays = {leaf: lazy_cube(leaf, shape) for leaf in walks.leaves(steps)}
    if not arrays:
        return self_reading(steps, shape)
    chunks = _trace_chunks(next(iter(arrays.values())), Program(steps, shape))
    return _map(steps, {leaf: array.rechunk(chunks) for leaf, array in arrays.items()}, shape)


def _viewed(array: Any, view: View, shape: Index) -> Any:
    for number, (_, picks) in enumerate(view.axes):
        array = array[(slice(None),) * number + (as_index(picks),)]
    kept = [along for along, _ in view.axes if along is not None]
    array = array[tuple(0 if along is None else slice(None) for along, _ in view.axes)]
    array = array.transpose(np.argsort(kept).tolist())
    array = array[tuple(slice(None) if along in kept else None for along in range(3))]
    return np.broadcast_to(array, shape)


def _trace_chunks(array: da.Array, program: Program) -> tuple[Index, ...]:
    """The array's own lateral chunks where they serve: whole traces, and none under the halo."""
    rows, columns, _ = array.chunks
    if 4 * max(rows) * max(columns) * array.shape[2] > _LARGEST_CHUNK_BYTES:
        size = (*regions.default_block(array.shape), -1)
        rows, columns, _ = da.core.normalize_chunks(size, array.shape)
    lateral = (
        ensure_minimum_chunksize(min(program.halo, sum(sizes)), tuple(filter(None, sizes)))
        for sizes in (rows, columns)
    )
    return (*lateral, (array.shape[2],))


@dataclass(frozen=True)
class _Supplied(Source):
    token: str
    shape = ()

    @property
    def identity(self) -> str:
        return self.token

    def read(self, region: Region) -> NDArray[Any]:
        raise TypeError("supplied samples are not read")


def stand_in(step: Step) -> Step:
    """For an input whose samples arrive as arguments of the task, so that it is not sent along."""
    return leaf(_Supplied(step.token))


class Chunking:
    """The `edges` of chunks along each axis of a survey, none of them narrower than the halo."""

    def __init__(self, edges: list[list[int]], halo: int) -> None:
        self.edges, self.counts = edges, tuple(len(ends) - 1 for ends in edges)
        self.sizes = tuple(tuple(np.diff(ends).tolist()) for ends in edges)
        self.whole = tuple(slice(ends[0], ends[-1]) for ends in edges)
        self.depth = (*(halo * (count > 1) for count in self.counts[:2]), 0)

    def core(self, chunk: Index) -> Region:
        return tuple(slice(ends[n], ends[n + 1]) for ends, n in zip(self.edges, chunk, strict=True))

    def held(self, chunk: Index) -> Region:
        """With its halo."""
        ends = [part.stop for part in self.whole]
        return regions.intersection(regions.grown(self.core(chunk), self.depth, ends), self.whole)

    def holding(self, box: Region) -> Index:
        pairs = zip(self.edges, box, strict=True)
        return tuple(bisect_right(ends, part.start) - 1 for ends, part in pairs)

    def map_overlap(self, function: Any, arrays: Sequence[da.Array], **keywords: Any) -> Any:
        """dask trims wrongly beside a new axis, so the function trims."""
        depths = [dict(enumerate(self.depth))] * len(arrays)
        fixed = {"boundary": "none", "trim": False, "allow_rechunk": False, "chunking": self}
        return da.map_overlap(function, *arrays, depth=depths, **fixed, **keywords)


def _map(steps: Sequence[Step], inputs: dict[Step, da.Array], shape: Index) -> list[da.Array]:
    steps = walks.substitute(steps, {step: stand_in(step) for step in inputs}, inside=False)
    chunks = next(iter(inputs.values())).chunks
    edges = [np.cumsum((0, *sizes)).tolist() for sizes in chunks]
    stack = Chunking(edges, Program(steps, shape).halo).map_overlap(
        _evaluate_chunk,
        list(inputs.values()),
        new_axis=0,
        chunks=((len(steps),), *chunks),
        meta=np.empty((0,) * 4, np.float32),
        name=f"overlap-{digest(steps, [array.name for array in inputs.values()])}",
        program=_resolved(steps, shape, "supplied"),
        tokens=[step.token for step in inputs],
    )
    return [stack[number] for number in range(len(steps))]


def supplied(program: Program, given: dict[str, Any], core: Region, held: Region) -> Any:
    """What a program needs for `core`, of the arrays that are `given` by token and cover `held`."""
    inputs = (step for step in program.steps if step.token in given)
    parts = {s: given[s.token][regions.within(program.region_of(s, core), held)] for s in inputs}
    return {step: np.require(part, np.float32, ["C", "W"]) for step, part in parts.items()}


def _evaluate_chunk(
    *arrays: NDArray[Any], program: Program, tokens: list[str], chunking: Chunking, block_id: Index
) -> NDArray[np.float32]:
    given, core = dict(zip(tokens, arrays, strict=True)), chunking.core(block_id[1:])
    inputs = supplied(program, given, core, chunking.held(block_id[1:]))
    return np.stack(program.evaluate(core, inputs))
