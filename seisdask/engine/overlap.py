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

from seisdask.engine import steps as graph
from seisdask.engine.program import Program
from seisdask.engine.steps import WHOLE, Step, Summary
from seisdask.engine.stored_overlap import read_overlapped
from seisdask.errors import InputError
from seisdask.model.sources import DaskSource
from seisdask.store import block_sizes, regions
from seisdask.store.digest import digest
from seisdask.store.regions import Index, Region

MODES = ("auto", "stored", "map_overlap")
_SLAB_BYTES = 32 << 20
_LARGEST_CHUNK_BYTES = 128 << 20


def reads_storage(steps: Sequence[Step]) -> bool:
    """Whether tasks read their own halos, rather than get them from `map_overlap`."""
    mode = dask.config.get("seisdask.overlap", "auto")
    if mode not in MODES:
        raise InputError(f"seisdask.overlap is {mode!r}. Use one of: {', '.join(MODES)}.")
    readable = not any(isinstance(s, DaskSource) for s in graph.leaves(steps).values())
    if mode == "stored" and not readable:
        raise InputError(
            "overlap='stored' needs a volume just as it was opened from a store or a SEG-Y file, "
            "and this one is cropped, edited or from elsewhere. Save it first, or use 'auto'."
        )
    return readable and mode != "map_overlap"


def slab_thickness(shape: Index) -> int:
    return min(max(_SLAB_BYTES // (4 * shape[0] * shape[1]), 1), shape[2])


def lazy_arrays(volumes: Sequence[Step], shape: Index, *, line: bool = False) -> list[da.Array]:
    """One dask array for each volume; they share their work when computed together."""
    steps = [step for volume in volumes for step in volume.split()]
    program = Program(steps, shape)
    direct = _are_readable_leaves(steps) or reads_storage(steps)
    if direct and not (program.needs_slices and program.needs_traces):
        if program.needs_slices:
            size = (*shape[:2], slab_thickness(shape))
        else:
            size = (*next(iter(graph.leaves(steps).values())).block, shape[2])
        groups = [(len(volume.split()), volume.has_members) for volume in volumes]
        return read_overlapped(_resolved(steps, shape), groups, shape, size, line=line)
    cubes = iter(map_overlapped(steps, shape))
    arrays = [
        da.stack([next(cubes) for _ in volume.split()]) if volume.has_members else next(cubes)
        for volume in volumes
    ]
    return [array[..., 0, :, :] for array in arrays] if line else arrays


def _are_readable_leaves(steps: Sequence[Step]) -> bool:
    return all(step.source and not isinstance(step.source, DaskSource) for step in steps)


def _lazy(step: Step, shape: Index) -> da.Array:
    if isinstance(step.source, DaskSource):
        return step.source.array
    return lazy_arrays([step], shape)[0]


def summarised(summary: Summary, shape: Index) -> Delayed:
    """The value of a summary, by a tree of reductions."""
    measure, fold = (delayed(f, pure=True) for f in (summary.measure, functools.reduce))
    parts = [measure(chunk) for chunk in _lazy(summary.step, shape).to_delayed().ravel()]
    while len(parts) > 1:
        parts = [fold(summary.combine, parts[i : i + 8]) for i in range(0, len(parts), 8)]
    value: Delayed = parts[0]
    return value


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
    summaries = graph.summaries(steps)
    bind = _Binder(Program(steps, shape), list(summaries))
    name = f"program-{digest(kind, steps, shape)}"
    values = [summarised(summary, shape) for summary in summaries.values()]
    node: Delayed = delayed(bind, name=name, traverse=False)(*values, dask_key_name=name)
    return node


def map_overlapped(steps: Sequence[Step], shape: Index) -> list[da.Array]:
    """The steps as cubes whose halos come from neighbouring dask chunks."""
    for step in graph.in_order(steps):
        if step.halo >= WHOLE:  # dask turns traces into slices and back around such a step
            arrays = [_lazy(needed, shape) for needed in step.inputs]
            thickness = slab_thickness(shape)
            slabs = [array.rechunk((-1, -1, thickness)) for array in arrays]
            layers = _map(step.split(), dict(zip(step.inputs, slabs, strict=True)), shape)
            done = [
                graph.leaf(DaskSource(array, part.token))
                for array, part in zip(layers, step.split(), strict=True)
            ]
            swap = graph.stacked(done) if step.layers else done[0]
            return map_overlapped(graph.substitute(steps, {step: swap}), shape)
    if all(step.source for step in steps):
        return [_lazy(step, shape) for step in steps]
    arrays_by_leaf = {leaf: _lazy(leaf, shape) for leaf in graph.leaves(steps)}
    chunks = _trace_chunks(next(iter(arrays_by_leaf.values())), Program(steps, shape))
    return _map(steps, {k: array.rechunk(chunks) for k, array in arrays_by_leaf.items()}, shape)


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
    """Stands in for an input whose samples arrive as arguments of the task."""

    identity: str

    def read(self, region: Region) -> None:
        raise TypeError("supplied samples are not read")


def _map(steps: Sequence[Step], inputs: dict[Step, da.Array], shape: Index) -> list[da.Array]:
    stand_ins: dict[Step, Any] = {step: _Supplied(step.token) for step in inputs}
    steps = graph.substitute(steps, {step: graph.leaf(s) for step, s in stand_ins.items()})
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
    supplied = dict(zip(tokens, arrays, strict=True))

    def read(step: Step, region: Region) -> NDArray[Any]:
        return np.require(
            supplied[step.token][regions.within(region, held)], np.float32, ["C", "W"]
        )

    return np.stack(program.evaluate(core, read))
