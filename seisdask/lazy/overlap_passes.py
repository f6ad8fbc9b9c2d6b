"""A pass whose input comes through dask's graph, and gets its halos from `map_overlap`.

dask would hold a whole row of chunks for their halos. So one square batch of boxes runs at a time,
as large as the budget allows, and the traces around each batch are read or computed again.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import getitem
from typing import Any

import dask.array as da
import numpy as np
from dask.array.overlap import ensure_minimum_chunksize
from dask.delayed import Delayed
from dask.task_spec import DataNode, Task, TaskRef
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.regions import Index, Region
from seisdask.engine import passes, walks
from seisdask.engine.passes import BoxJob, Pass
from seisdask.engine.program import Program
from seisdask.engine.steps import Step, SurveyValue
from seisdask.lazy import overlap
from seisdask.lazy.graph_inputs import Computed, DaskSource, needed_for
from seisdask.lazy.layers import as_tasks
from seisdask.lazy.overlap import Chunking
from seisdask.runners.budget import PROCESS_BYTES, Budget
from seisdask.runners.runner import Graph, Runner

# A batch of this many boxes to a side computes under a third of its input twice.
_LARGEST_BATCH = 16
# The task itself, and what scheduling it takes.
_GRAPH_BYTES_A_TASK = 2000


@dataclass(frozen=True)
class OverlapPass(Pass):
    @cached_property
    def _supplied(self) -> dict[Step, DaskSource]:
        # Boxes of whole slices are only ever read from storage that is laid out for them.
        if self.size and self.size[2] < self.shape[2]:
            return {}
        is_forced = passes.asked_route() == "map_overlap"
        return {
            step: source
            if isinstance(source, DaskSource)
            else DaskSource(overlap.lazy_cube(step, self.shape), step.token)
            for step, source in walks.leaves(self.steps).items()
            if is_forced or source.through_graph
        }

    @property
    def route(self) -> str:
        return "map_overlap" if self._supplied else "stored"

    def _box_bytes(self) -> int:
        return super()._box_bytes() + self._batch_bytes(1)

    def _batch_bytes(self, side: int) -> int:
        """Of the input of a batch in the middle of the survey: its chunks, then with halos."""
        size = (side * self.size[0], side * self.size[1], self.size[2])
        middle = tuple((count - 1) // 2 for count in regions.cell_counts(self.shape, size))
        chunking = self._chunking(regions.cell(middle, size, self.shape))
        chunks = itertools.product(*(range(len(edges) - 1) for edges in chunking.edges))
        largest = max(math.prod(regions.extent(chunking.held(chunk))) for chunk in chunks)
        own = 4 * (math.prod(regions.extent(chunking.whole)) + side**2 * largest)
        return sum(own + source.peak_bytes(chunking.whole) for source in self._supplied.values())

    def _chunking(self, batch: Region) -> Chunking:
        """A chunk for each box and for each strip around them, joined where under the halo."""
        halo, edges = self.program.halo, []
        whole = regions.grown(batch, (halo, halo, 0), self.shape)
        for inner, outer, side in zip(batch[:2], whole, self.size, strict=False):
            cuts = {outer.start, *range(inner.start, inner.stop, side), inner.stop, outer.stop}
            sizes = tuple(np.diff(sorted(cuts)).tolist())
            sizes = ensure_minimum_chunksize(min(halo, sum(sizes)), sizes)
            edges.append(list(itertools.accumulate(sizes, initial=outer.start)))
        return Chunking([*edges, [0, self.shape[2]]], halo)

    def _beside_graph(self, budget: Budget) -> Budget:
        tasks = sum(len(source.tasks) for source in self._supplied.values())
        return replace(budget, memory=budget.memory - _GRAPH_BYTES_A_TASK * tasks)

    def _threads(self, budget: Budget) -> int:
        return self._beside_graph(budget).threads_for(self.task_bytes)

    def _batch_side(self, budget: Budget) -> int:
        tasks = self._threads(budget) * self.task_bytes - self._batch_bytes(1)
        room = self._beside_graph(budget).memory - PROCESS_BYTES - tasks
        most = min(max(regions.cell_counts(self.shape, self.size)), _LARGEST_BATCH)
        side = 1
        while side < most and self._batch_bytes(side + 1) <= room:
            side += 1
        return side

    def peak_bytes(self, budget: Budget) -> int:
        batch = self._batch_bytes(self._batch_side(budget)) - self._batch_bytes(1)
        graph = budget.memory - self._beside_graph(budget).memory
        return super().peak_bytes(budget) + batch + graph

    def graphs(
        self, steps: Sequence[Step], name: str, runner: Runner
    ) -> Iterator[tuple[Graph, Sequence[Index]]]:
        if not self._supplied:
            yield from super().graphs(steps, name, runner)
            return
        stand_ins = {step: overlap.stand_in(step) for step in self._supplied}
        program = Program(walks.substitute(steps, stand_ins, inside=False), self.shape)
        job = BoxJob(program, self.size, self.consume)
        ahead: dict[Any, Any] = {}
        for source in self._supplied.values():
            if keys := source.shared_keys:
                values = runner.run(needed_for(keys, source.tasks), keys)
                ahead |= {k: DataNode(k, value) for k, value in zip(keys, values, strict=True)}
        side, batches = self._batch_side(runner.budget), defaultdict(list)
        for index in self.indices:
            batches[index[0] // side, index[1] // (side * runner.processes)].append(index)
        for number, indices in enumerate(batches.values()):
            tasks = self._overlapped(job, indices, name, f"{number}{name[-32:]}", ahead)
            yield needed_for([(name, *index) for index in indices], tasks), indices

    def _overlapped(
        self, job: BoxJob, indices: list[Index], name: str, batch: str, ahead: dict[Any, Any]
    ) -> dict[Any, Any]:
        first, last = (self.region(tuple(end(indices, axis=0))) for end in (np.min, np.max))
        spans = (slice(int(a.start), int(b.stop)) for a, b in zip(first, last, strict=True))
        chunking = self._chunking(tuple(spans))
        tasks: dict[Any, Any] = {}
        inputs = []
        for number, source in enumerate(self._supplied.values()):
            keys: list[Any] = [
                (f"input-{number}x{batch}", *at) for at in np.ndindex(*chunking.counts)
            ]
            cuts: dict[Any, Task] = {}
            for key in keys:
                cuts |= source.cutting(key, chunking.core(key[1:]))
            tasks |= needed_for(cuts, source.tasks, cuts | ahead)
            chunks = {key: cuts[key] for key in keys}
            inputs.append(da.Array(chunks, keys[0][0], chunking.sizes, dtype=np.float32))
        boxes = defaultdict(list)
        for index in indices:
            boxes[chunking.holding(self.region(index))].append(index)
        work = DataNode(f"job-{batch}", (job, boxes, [step.token for step in self._supplied]))
        done = chunking.map_overlap(
            _do_boxes,
            inputs,
            chunks=(1, 1, 1),
            meta=np.empty((0, 0, 0), object),
            name=f"overlap-{batch}",
            work=Delayed(work.key, {work.key: work}),
        )
        for chunk, own in boxes.items():
            for number, index in enumerate(own):
                key = (name, *index)
                tasks[key] = Task(key, getitem, TaskRef((done.name, *chunk)), number)
        return {**as_tasks(done.dask), **tasks}

    def _value_bytes(self, value: SurveyValue, shape: Index) -> int:
        return value.bytes if isinstance(value, Computed) else super()._value_bytes(value, shape)

    def _value(
        self, runner: Runner, label: str, progress: bool | None, value: SurveyValue, shape: Index
    ) -> Any:
        if not isinstance(value, Computed):
            return super()._value(runner, label, progress, value, shape)
        delayed, threads = (
            overlap.delayed_value(value, shape),
            runner.budget.threads_for(value.bytes),
        )
        return runner.run(dict(delayed.dask), [delayed.key], threads=threads)[0]


def _do_boxes(*arrays: NDArray[Any], work: Any, chunking: Chunking, block_id: Index) -> list[Any]:
    job, boxes, tokens = work
    given, held = dict(zip(tokens, arrays, strict=True)), chunking.held(block_id)
    cores = ((at, regions.cell(at, job.size, job.program.shape)) for at in boxes[block_id])
    return [job.do(at, overlap.supplied(job.program, given, core, held)) for at, core in cores]
