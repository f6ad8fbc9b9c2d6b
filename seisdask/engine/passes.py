"""Streaming a survey through a consumer, box by box: what storing and exporting are built on."""

import functools
import math
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from dask.task_spec import DataNode, List, Task, TaskRef
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.regions import Index, Region
from seisdask.engine import barriers
from seisdask.engine import steps as graph
from seisdask.engine.program import Program
from seisdask.engine.result_buffers import ResultBuffers
from seisdask.engine.steps import Computed, Step, Summary
from seisdask.lazy import overlap
from seisdask.lazy.graph_inputs import DaskSource, needed_for
from seisdask.runners.budget import PROCESS_BYTES, Budget
from seisdask.runners.progress import tracking
from seisdask.runners.runner import Graph, Runner

# Called on a worker with a box's index and one array for each step. It may be called twice,
# and must not keep the arrays.
Consumer = Callable[[Index, list[NDArray[Any]]], Any]
# A batch of this many boxes to a side computes under a third of its input twice.
_LARGEST_BATCH = 16
# The task itself, and what scheduling it takes.
_GRAPH_BYTES_A_TASK = 2000


@dataclass(frozen=True)
class Pass:
    """Evaluate `steps` on the boxes of `size` at `indices`, and hand each to `consume`.

    A task reads its own input if it can. Input from any other dask graph comes through that graph,
    for one square batch of boxes at a time, so that dask cannot hold more than a batch.
    """

    steps: Sequence[Step]
    shape: Index
    size: Index
    indices: Sequence[Index]
    consume: Consumer
    # Memory that the consumer needs, in float32 copies of one box.
    workspace: float = 1.5

    @cached_property
    def _program(self) -> Program:
        return Program(self.steps, self.shape)

    @cached_property
    def _supplied(self) -> dict[Step, DaskSource]:
        # Boxes of whole slices are only ever read from storage that is laid out for them.
        if not self.steps or self.size[2] < self.shape[2]:
            return {}
        return overlap.graph_inputs(self.steps, self.shape)

    @cached_property
    def task_bytes(self) -> int:
        box = tuple(map(min, self.size, self.shape))
        own = self._program.peak_bytes(box) + int(4 * self.workspace * math.prod(self.size))
        first = graph.values(self.steps, self.shape).values()
        return max([own + self._batch_bytes(1), *(_value_bytes(*value) for value in first)])

    def _batch_bytes(self, side: int) -> int:
        """Of the input of a batch in the middle of the survey."""
        size = (side * self.size[0], side * self.size[1], self.size[2])
        middle = tuple((count - 1) // 2 for count in regions.cell_counts(self.shape, size))
        total = 0
        for step, source in self._supplied.items():
            box = self._program.largest_box(self.size, self._program.margin_of(step))
            batch = self._program.region_of(step, regions.cell(middle, size, self.shape))
            total += 4 * side**2 * math.prod(box) + source.peak_bytes(batch)
        return total

    def _input_of(self, step: Step, index: Index) -> Region:
        return self._program.region_of(step, regions.cell(index, self.size, self.shape))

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
        """Of one process, when this runs within the budget."""
        own = budget.peak(self.task_bytes, self._threads(budget))
        if not self._supplied:
            return own
        batch = self._batch_bytes(self._batch_side(budget)) - self._batch_bytes(1)
        return own + batch + budget.memory - self._beside_graph(budget).memory

    def box_bytes(self, index: Index) -> int:
        return 4 * math.prod(regions.extent(regions.cell(index, self.size, self.shape)))

    def run(self, runner: Runner, label: str, progress: bool | None = None) -> list[Any]:
        """What the consumer returned for each box."""
        threads = self._threads(runner.budget)
        name = f"block-{uuid.uuid4().hex}"
        results: dict[Index, Any] = {}
        with tracking(label, sum(map(self.box_bytes, self.indices)), progress) as advance:
            for tasks, indices in self.graphs(name, runner):
                done = runner.run(
                    tasks,
                    [(name, *index) for index in indices],
                    threads=threads,
                    on_done=lambda key: advance(self.box_bytes(key[1:])),
                )
                results.update(zip(indices, done, strict=True))
        return [results[index] for index in self.indices]

    def graphs(self, name: str, runner: Runner) -> Iterator[tuple[Graph, Sequence[Index]]]:
        """Dask graphs to run in turn, in which the task `(name, *index)` does one box."""
        stand_ins = {step: overlap.stand_in(step) for step in self._supplied}
        steps = barriers.with_values(self.steps, self.shape, functools.partial(_value, runner))
        steps = graph.substitute(steps, stand_ins, inside=False)
        job = _Job(Program(steps, self.shape), self.size, self.consume, list(stand_ins.values()))
        shared = f"{name}-job"
        ahead: dict[Any, Any] = {}
        for source in self._supplied.values():
            if keys := source.shared_keys:
                values = runner.run(needed_for(keys, source.tasks), keys)
                ahead |= {k: DataNode(k, value) for k, value in zip(keys, values, strict=True)}
        for indices in self._batches(runner):
            tasks: dict[Any, Any] = {shared: DataNode(shared, job)}
            inputs = [(f"input-{n}-{name}", *pair) for n, pair in enumerate(self._supplied.items())]
            for prefix, step, source in inputs:
                cuts: dict[Any, Task] = {}
                for index in indices:
                    cuts |= source.cutting((prefix, *index), self._input_of(step, index))
                tasks |= needed_for(cuts, source.tasks, cuts | ahead)
            for index in indices:
                arrays = List(*(TaskRef((prefix, *index)) for prefix, *_ in inputs))
                key = (name, *index)
                tasks[key] = Task(key, _evaluate_box, TaskRef(shared), index, arrays)
            yield tasks, indices

    def _batches(self, runner: Runner) -> list[Sequence[Index]]:
        if not self._supplied:
            return [self.indices]
        side = self._batch_side(runner.budget)
        length = side * runner.processes
        batches: dict[Index, list[Index]] = defaultdict(list)
        for index in self.indices:
            batches[index[0] // side, index[1] // length].append(index)
        return list(batches.values())


@functools.lru_cache(maxsize=8)
def _computing_bytes(value: Computed) -> int:
    return DaskSource(value.array, value.token).peak_bytes(regions.whole(value.array.shape))


def _value_bytes(value: Summary | Computed, shape: Index) -> int:
    if isinstance(value, Computed):
        return _computing_bytes(value)
    size = (*barriers.preferred_block([value.step], shape), shape[2])
    return Pass([value.step], shape, size, [], print, workspace=0).task_bytes


def _value(runner: Runner, value: Summary | Computed, shape: Index) -> Any:
    delayed = overlap.delayed_value(value, shape)
    threads = runner.budget.threads_for(_value_bytes(value, shape))
    return runner.run(dict(delayed.dask), [delayed.key], threads=threads)[0]


@dataclass(frozen=True)
class _Job:
    program: Program
    size: Index
    consume: Consumer
    supplied: list[Step]
    buffers: ResultBuffers = field(default_factory=ResultBuffers)


def _evaluate_box(job: _Job, index: Index, arrays: list[NDArray[Any]]) -> Any:
    region = regions.cell(index, job.size, job.program.shape)
    supplied = dict(zip(job.supplied, arrays, strict=True))
    with job.buffers.lent() as allocate:
        return job.consume(index, job.program.evaluate(region, supplied, allocate))
