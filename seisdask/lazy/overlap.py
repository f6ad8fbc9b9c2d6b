"""The one overlap operation: steps become dask arrays, with halos from storage or from dask."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.array.overlap import ensure_minimum_chunksize
from dask.delayed import Delayed, delayed
from numpy.typing import NDArray

from seisdask.core import block_sizes, regions
from seisdask.core.fingerprints import digest
from seisdask.core.regions import Index, Region
from seisdask.engine import barriers
from seisdask.engine import steps as graph
from seisdask.engine.program import Program
from seisdask.engine.steps import Computed, Step, Summary
from seisdask.errors import InputError
from seisdask.lazy.graph_inputs import DaskSource
from seisdask.lazy.stored_overlap import read_overlapped

MODES = ("auto", "stored", "map_overlap")
_LARGEST_CHUNK_BYTES = 128 << 20


def mode() -> str:
    chosen = dask.config.get("seisdask.overlap", "auto")
    if chosen not in MODES:
        raise InputError(f"seisdask.overlap is {chosen!r}. Use one of: {', '.join(MODES)}.")
    return str(chosen)


def reads_storage(steps: Sequence[Step]) -> bool:
    """Whether tasks read their own halos, rather than get them from neighbouring dask chunks."""
    readable = graph.is_readable(steps)
    if mode() == "stored" and not readable:
        raise InputError(
            "overlap='stored' needs volumes from stores or SEG-Y files, which may be cropped or "
            "combined, and this one is edited or from elsewhere. Save it first, or use 'auto'."
        )
    return readable and mode() != "map_overlap"


def graph_inputs(steps: Sequence[Step], shape: Index) -> dict[Step, DaskSource]:
    """The inputs whose samples reach a task through dask's graph."""
    found: dict[Step, DaskSource] = {}
    for step, source in () if reads_storage(steps) else graph.leaves(steps).items():
        if isinstance(source, DaskSource):
            found[step] = source
        elif mode() == "map_overlap":
            found[step] = DaskSource(_lazy(step, shape), step.token)
    return found


def lazy_arrays(volumes: Sequence[Step], shape: Index, *, line: bool = False) -> list[da.Array]:
    """One dask array for each volume; they share their work when computed together."""
    steps = [step for volume in volumes for step in volume.split()]
    program = Program(steps, shape)
    opened = all(step.source for step in steps) and graph.is_readable(steps)
    if (opened or reads_storage(steps)) and not (program.needs_slices and program.needs_traces):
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


def _lazy(step: Step, shape: Index) -> da.Array:
    if isinstance(step.source, DaskSource):
        return step.source.array
    return lazy_arrays([step], shape)[0]


def delayed_value(value: Summary | Computed, shape: Index) -> Delayed:
    """A summary is computed by a tree of reductions."""
    if isinstance(value, Computed):
        parts = list(value.array.rechunk(-1).to_delayed().ravel())
    else:
        measure, fold = (delayed(f, pure=True) for f in (value.measure, functools.reduce))
        parts = [measure(chunk) for chunk in _lazy(value.step, shape).to_delayed().ravel()]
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
        return Program(graph.substitute(self.program.outputs, {}, known), self.program.shape)


def _resolved(steps: Sequence[Step], shape: Index, kind: str = "stored") -> Delayed:
    """The program as one node of a graph, with the survey-wide values that it needs."""
    needed = graph.values(steps, shape)
    bind = _Binder(Program(steps, shape), list(needed))
    name = f"program-{digest(kind, steps, shape)}"
    values = [delayed_value(*value) for value in needed.values()]
    node: Delayed = delayed(bind, name=name, traverse=False)(*values, dask_key_name=name)
    return node


def _from_graph(array: da.Array, step: Step) -> Step:
    return graph.leaf(DaskSource(array, step.token))


def _map_overlapped(steps: Sequence[Step], shape: Index) -> list[da.Array]:
    """The steps as cubes whose halos come from neighbouring dask chunks."""

    def rechunked(kept: Sequence[Step], sizes: Index, by_slabs: bool) -> list[Step]:
        """dask turns traces into slices, and back, around a step on whole slices."""
        if by_slabs:
            slab = (-1, -1, barriers.slab_thickness(sizes))
            inputs = {leaf: _lazy(leaf, sizes).rechunk(slab) for leaf in graph.leaves(kept)}
        arrays = _map(kept, inputs, sizes) if by_slabs else [_lazy(one, sizes) for one in kept]
        return list(map(_from_graph, arrays, kept))

    steps = barriers.passed(steps, shape, rechunked, stages=False)
    # A task cannot read a part of what comes through the graph, so dask takes that part.
    parts = {
        step: _from_graph(piece.view.of_lazy(_lazy(piece.step, piece.shape), shape), step)
        for step in graph.in_order(steps)
        for piece in step.pieces
        if not graph.is_readable([piece.step])
    }
    steps = graph.substitute(steps, parts)
    if all(step.source for step in steps):
        return [_lazy(step, shape) for step in steps]
    arrays = {leaf: _lazy(leaf, shape) for leaf in graph.leaves(steps)}
    if not arrays:
        return self_reading(steps, shape)
    chunks = _trace_chunks(next(iter(arrays.values())), Program(steps, shape))
    return _map(steps, {leaf: array.rechunk(chunks) for leaf, array in arrays.items()}, shape)


def _trace_chunks(array: da.Array, program: Program) -> tuple[Index, ...]:
    """The array's own lateral chunks where they serve: whole traces, and none under the halo."""
    rows, columns, _ = array.chunks
    if 4 * max(rows) * max(columns) * array.shape[2] > _LARGEST_CHUNK_BYTES:
        size = (*block_sizes.default_block(array.shape), -1)
        rows, columns, _ = da.core.normalize_chunks(size, array.shape)
    lateral = (
        ensure_minimum_chunksize(min(program.halo, sum(sizes)), tuple(filter(None, sizes)))
        for sizes in (rows, columns)
    )
    return (*lateral, (array.shape[2],))


@dataclass(frozen=True)
class _Supplied:
    identity: str

    def read(self, region: Region) -> None:
        raise TypeError("supplied samples are not read")


def stand_in(step: Step) -> Step:
    """For an input whose samples arrive as arguments of the task, so that it is not sent along."""
    source: Any = _Supplied(step.token)
    return graph.leaf(source)


def _map(steps: Sequence[Step], inputs: dict[Step, da.Array], shape: Index) -> list[da.Array]:
    stand_ins = {step: stand_in(step) for step in inputs}
    steps = graph.substitute(steps, stand_ins, inside=False)
    chunks = next(iter(inputs.values())).chunks
    halo = Program(steps, shape).halo
    depth = (*(halo if len(sizes) > 1 else 0 for sizes in chunks[:2]), 0)
    stack = da.map_overlap(
        _evaluate_chunk,
        *inputs.values(),
        depth=[dict(enumerate(depth))] * len(inputs),
        boundary="none",
        trim=False,  # dask trims wrongly beside a new axis, so the task trims
        allow_rechunk=False,
        new_axis=0,
        chunks=((len(steps),), *chunks),
        meta=np.empty((0,) * 4, np.float32),
        name=f"overlap-{digest(steps, [array.name for array in inputs.values()])}",
        program=_resolved(steps, shape, "supplied"),
        tokens=[step.token for step in inputs],
        edges=_Edges([np.cumsum((0, *sizes)).tolist() for sizes in chunks], depth),
    )
    return [stack[number] for number in range(len(steps))]


class _Edges:
    def __init__(self, edges: list[list[int]], depth: Index) -> None:
        self.edges, self.depth = edges, depth


def _evaluate_chunk(
    *arrays: NDArray[Any], program: Program, tokens: list[str], edges: _Edges, block_id: Index
) -> NDArray[np.float32]:
    core = tuple(slice(e[i], e[i + 1]) for e, i in zip(edges.edges, block_id[1:], strict=True))
    held = regions.grown(core, edges.depth, program.shape)
    by_token = dict(zip(tokens, arrays, strict=True))
    supplied = {
        step: np.require(
            by_token[step.token][regions.within(program.region_of(step, core), held)],
            np.float32,
            ["C", "W"],
        )
        for step in program.steps
        if step.token in by_token
    }
    return np.stack(program.evaluate(core, supplied))
