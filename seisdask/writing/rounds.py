"""Passes over a survey that write stored arrays, with the scratch passes that slices need."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.fingerprints import digest
from seisdask.core.regions import Block, Index
from seisdask.core.sources import Source
from seisdask.engine import barriers, walks
from seisdask.engine.passes import Pass
from seisdask.engine.steps import Step, leaf
from seisdask.store import blocks, records, statistics
from seisdask.store.manifest import StoredArray
from seisdask.store.shards import ShardedArray
from seisdask.store.transaction import SCRATCH
from seisdask.volumes import pass_over
from seisdask_ingest.io.location import Location

# A block that is downloaded or uploaded is also held by the libraries that move it.
_TRANSFER_COPIES = 2


@dataclass(frozen=True, eq=False)
class WriteTarget:
    """A stored array and what fills it: a step for each member, or a header source."""

    entry: StoredArray
    steps: tuple[Step, ...] = ()
    source: Source | None = None


class _Write(NamedTuple):
    record: records.Written
    write: Callable[[Index, NDArray[Any]], str]
    block: NDArray[Any] | Callable[[], NDArray[Any]]


@dataclass(frozen=True)
class _BlockWriter:
    root: Location
    entries: list[tuple[StoredArray, Source | None]]

    def __call__(self, index: Index, computed: list[NDArray[Any]]) -> None:
        results = iter(computed)
        # Volumes are written in turn by this thread, which has a buffer for one. Beside them go
        # the small files, each of which would otherwise add its wait.
        large: list[_Write] = []
        small: list[_Write] = []
        written = []
        for entry, source in self.entries:
            record = records.Written(entry, [], [])
            written.append(record)
            for cube in blocks.cubes(self.root, entry):
                block: Any
                if source:
                    read = partial(source.read, regions.cell(index, cube.shard, cube.shape))
                    # A SEG-Y file keeps the headers of a block for the thread that read it.
                    block = read if source.reads_on_any_thread else read()
                elif entry.kind == "coordinate":  # the trace mask of data that came without one
                    block = np.isfinite(next(results)).any(axis=-1, keepdims=True)
                else:
                    block = next(results)
                if entry.kind == "volume":
                    record.moments.extend(map(statistics.measure, entry.array.as_stored(block)))
                queue = large if entry.kind in ("volume", "scratch") else small
                write = replace(cube, durable=not source or source.needs_sync).write
                queue.append(_Write(record, write, block))
                if entry.halo:
                    small.append(_Write(record, cube.write_halo_strips, block))

        def in_turn(writes: list[_Write]) -> None:
            for record, write, block in writes:
                record.revisions.append(write(index, block() if callable(block) else block))

        self.root.each(in_turn, [large, *([write] for write in small)])
        records.mark_written(self.root, index, written)


def box_size(root: Location, entry: StoredArray, shape: Index) -> Index:
    """The part of the survey that one task writes."""
    shard = blocks.cubes(root, entry)[0].shard
    return shard if entry.kind == "scratch" else (*shard[:2], shape[2])


def boxes(root: Location, entry: StoredArray, shape: Index) -> Iterator[Index]:
    whole = regions.whole(cube_shape(entry, shape))
    return regions.cells_touching(whole, box_size(root, entry, shape))


def cube_shape(entry: StoredArray, shape: Index) -> Index:
    """Scratch may hold the cube that the survey is a crop of."""
    return entry.array.shape if entry.kind == "scratch" else shape


def unfinished(root: Location, targets: Sequence[WriteTarget], shape: Index) -> list[Pass]:
    """Streams that write every unrecorded block; targets that lack a block share its task."""
    lacking: dict[tuple[Index, Index], list[WriteTarget]] = defaultdict(list)
    finished = root.each(lambda target: records.finished_blocks(root, target.entry), targets)
    for target, done in zip(targets, finished, strict=True):
        size = box_size(root, target.entry, shape)
        for index in boxes(root, target.entry, shape):
            if index not in done:
                lacking[size, index].append(target)
    groups: dict[tuple[Index, tuple[WriteTarget, ...]], list[Index]] = defaultdict(list)
    for (size, index), group in lacking.items():
        groups[size, tuple(group)].append(index)
    return [
        pass_over(
            [step for target in group for step in target.steps],
            cube_shape(group[0].entry, shape),
            size,
            indices=indices,
            consume=_BlockWriter(root, [(target.entry, target.source) for target in group]),
            workspace=workspace(root, group),
        )
        for (size, group), indices in groups.items()
    ]


def workspace(root: Location, targets: Sequence[WriteTarget]) -> float:
    """The memory that writing takes, in copies of a block."""
    sources = walks.origins_of([step for target in targets for step in target.steps])
    is_remote = root.remote or any(source.place and source.place.remote for source in sources)
    return Pass.workspace + _TRANSFER_COPIES * is_remote


def staged(
    root: Location, targets: Sequence[WriteTarget], shape: Index, block: Block
) -> list[list[WriteTarget]]:
    """Rounds of targets, in order, none of which needs whole traces and whole slices at once.

    The input of a whole-slice step is written block by block in thin chunks, its result slab by
    slab in block-sized chunks, and the rest of the chain reads that back as blocks. A stage is
    written once, in blocks.
    """
    rounds: list[list[WriteTarget]] = []
    afresh = "".join(target.entry.provenance.get("computation", "") for target in targets)

    def through_scratch(steps: Sequence[Step], sizes: Index, by_slabs: bool) -> list[Step]:
        lateral = regions.clamped(block, sizes)
        if any(step.stage for whole in steps for step in (whole, *whole.inputs)) and not by_slabs:
            chunk = regions.inner_chunk(lateral, sizes[2])  # halos are read from it
        else:
            chunk = (*lateral, barriers.slab_thickness(sizes))
        counts = regions.cell_counts(sizes, chunk)
        by_slab = (counts[0] * chunk[0], counts[1] * chunk[1], chunk[2])
        shard = by_slab if by_slabs else (*lateral, counts[2] * chunk[2])
        scratch = [_scratch_target(step, sizes, shard, chunk, afresh) for step in steps]
        rounds.append(scratch)
        return [leaf(_Scratch(root, target.entry)) for target in scratch]

    steps = [step for target in targets for step in target.steps]
    last = iter(barriers.passed(steps, shape, through_scratch))
    return [*rounds, [replace(t, steps=tuple(next(last) for _ in t.steps)) for t in targets]]


class _Scratch(blocks.StoredCube):
    @property
    def identity(self) -> str:
        return self.entry.array.stamp


def scratch_read_by(targets: Iterable[WriteTarget]) -> set[str]:
    """The stamps of those arrays."""
    steps = walks.everything_behind(step for target in targets for step in target.steps)
    return {step.source.identity for step in steps if isinstance(step.source, _Scratch)}


def spent(rounds: Sequence[Sequence[WriteTarget]], finished: int) -> list[WriteTarget]:
    """The scratch of the first rounds that none of the others reads."""
    read = scratch_read_by(target for targets in rounds[finished:] for target in targets)
    written = (target for targets in rounds[:finished] for target in targets)
    return [t for t in written if t.entry.kind == "scratch" and t.entry.array.stamp not in read]


def _scratch_target(
    step: Step, shape: Index, shard: Index, chunk: Index, afresh: str
) -> WriteTarget:
    stamp = digest(step, shard, chunk, *filter(None, [afresh]))
    dimensions = ("inline", "crossline", "sample")
    array = ShardedArray(
        f"{SCRATCH}/{stamp}", dimensions, shape, shard, chunk, "float32", ".", stamp
    )
    return WriteTarget(StoredArray("scratch", stamp, array), (step,))
