"""An export's passes over a volume. Each block is a task that writes its own traces."""

import contextlib
import re
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.engine import arrays, barriers
from seisdask.engine import steps as graph
from seisdask.engine.steps import Step
from seisdask.engine.streaming import Consumer, Stream
from seisdask.model.grid import Grid
from seisdask.model.sources import MemorySource, Source
from seisdask.runners.runner import Runner
from seisdask.store import block_sizes, regions
from seisdask.store.digest import digest
from seisdask.store.regions import Index
from seisdask.zarr_io.opening import open_store
from seisdask.zarr_io.saving import write_store
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location
from seisdask_ingest.writing.planning import Outline, Plan
from seisdask_ingest.writing.sinks import Comparison, sink_for
from seisdask_ingest.writing.writer import BlockWriter, writing

# A file, its plan, and the comparison that stands in for writing it if it is already there.
Output = tuple[Location, Plan, Comparison | None]
# A finished block's row and column, and how many of its samples were written as zero.
_MARK = re.compile(r"(\d+)-(\d+)-(\d+)")


@dataclass
class Passes:
    """Passes over a volume in blocks of whole traces."""

    steps: Sequence[Step]
    grid: Grid
    runner: Runner
    progress: bool | None
    output: Location
    stack: contextlib.ExitStack

    @property
    def _in_memory(self) -> bool:
        behind = graph.everything_behind(self.steps)
        return any(isinstance(step.source, MemorySource) for step in behind)

    def _stream(self, block: block_sizes.Block, consume: Consumer) -> Stream:
        shape = self.grid.shape
        size = (*block, shape[2])
        indices = list(regions.cells_touching(regions.whole(shape), size))
        return Stream(self.steps, shape, size, indices, consume)

    def _block(self, wide: bool = False) -> block_sizes.Block:
        steps = self.steps
        if graph.whole_slice_steps(steps) or any(step.stage for step in graph.in_order(steps)):
            self.steps = self.stack.enter_context(self._stored())
        preferred = rows, columns = barriers.preferred_block(self.steps, self.grid.shape)
        trace_wise = not any(step.halo for step in graph.in_order(self.steps))
        if wide and trace_wise and graph.is_readable(self.steps) and not self._in_memory:
            # As many traces in fewer inlines: long ranges of the file are written twice as fast.
            folds = rows // block_sizes.CHUNK_TRACES if rows % block_sizes.CHUNK_TRACES == 0 else 1
            preferred = rows // folds, columns * folds
        preferred = block_sizes.clamped(preferred, self.grid.shape)
        return self.runner.budget.block_for(preferred, lambda b: self._stream(b, print).task_bytes)

    @contextlib.contextmanager
    def _stored(self) -> Iterator[Sequence[Step]]:
        """A method that needs whole time slices cannot give blocks until it has been stored."""
        root, volume = locate(f"{self.output.url}.partial.zarr"), self.grid.ordered.rename("volume")
        write_store(volume, root, self.runner, overwrite=True, halo=0, progress=self.progress)
        try:
            yield arrays.volume_of(Grid.of(open_store(root)["volume"])).split()
        finally:
            root.remove_tree()

    def find_traces(self) -> NDArray[np.bool_]:
        stream = self._stream(self._block(), _has_data)
        mask = np.empty(self.grid.shape[:2], bool)
        found = stream.run(self.runner, "finding traces", self.progress)
        for index, part in zip(stream.indices, found, strict=True):
            mask[regions.cell(index, stream.size, stream.shape)[:2]] = part
        return mask

    def write(
        self, outputs: list[Output], outline: Outline, headers: Source | None
    ) -> tuple[int, int, int]:
        """Write the blocks that an interrupted run has not. The files are published when the
        stack closes. Gives the blocks written, the blocks skipped, and the samples zeroed."""
        resumable = arrays.is_repeatable(self.steps) and not self._in_memory
        values = digest(list(self.steps)) if resumable else uuid.uuid4().hex
        block = self._block(wide=outline.runs_along_inlines)
        work = digest(values, block, _fingerprint(outline), headers and headers.identity)
        writers = []
        for file, plan, comparison in outputs:
            token = digest(work, repr(plan))
            sink = comparison or sink_for(file.url, plan.size, token)
            writers.append(
                self.stack.enter_context(writing(plan, sink, self.runner.map, resumable))
            )
        marks = set.intersection(*(set(writer.sink.marks()) for writer in writers))
        found = filter(None, map(_MARK.fullmatch, marks))
        done = {(int(mark[1]), int(mark[2]), 0): int(mark[3]) for mark in found}
        stream = self._stream(block, _WriteBox(writers, outline, headers, block))
        stream = replace(stream, indices=[index for index in stream.indices if index not in done])
        label = str(self.grid.ordered.name)
        zeroed = stream.run(self.runner, label, self.progress) if stream.indices else []
        return len(zeroed), len(done), sum(zeroed) + sum(done.values())


def _fingerprint(outline: Outline) -> str:
    index, stored = outline.index, outline.coordinates
    places = (outline.inlines, outline.crosslines, index.corners, index.numbers)
    return digest(places, stored and (stored.x, stored.y))


def _has_data(index: Index, members: list[NDArray[Any]]) -> NDArray[np.bool_]:
    return np.asarray(np.any([np.isfinite(block).any(axis=-1) for block in members], axis=0))


@dataclass(frozen=True)
class _WriteBox:
    writers: list[BlockWriter]
    outline: Outline
    headers: Source | None
    block: block_sizes.Block

    def __call__(self, index: Index, members: list[NDArray[Any]]) -> int:
        lateral = regions.cell(index[:2], self.block, self.outline.index.shape)
        places = self.outline.places(*lateral)
        source = self.headers
        headers = source.read((*lateral, slice(0, source.shape[2]))) if source else None
        pairs = zip(self.writers, members, strict=True)
        zeroed = sum(writer.write(samples, headers, places) for writer, samples in pairs)
        for writer in self.writers:
            writer.sink.mark(f"{index[0]}-{index[1]}-{zeroed}")
        return zeroed
