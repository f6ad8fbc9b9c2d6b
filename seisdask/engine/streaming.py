"""Streaming a survey through a consumer, box by box: what storing and exporting are built on."""

import math
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import dask.array.optimization
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, List, Task, TaskRef
from numpy.typing import NDArray

from seisdask.engine import overlap
from seisdask.engine import steps as graph
from seisdask.engine.program import Program
from seisdask.engine.result_buffers import Spares
from seisdask.engine.steps import Step
from seisdask.runners.progress import tracking
from seisdask.runners.runner import Graph, Runner
from seisdask.store import regions
from seisdask.store.regions import Index

# Called on a worker with a box's index and one array for each step. It may be called twice,
# and must not keep the arrays.
Consumer = Callable[[Index, list[NDArray[Any]]], Any]


@dataclass(frozen=True)
class Stream:
    """Evaluate `steps` on the boxes of `size` at `indices`, and hand each to `consume`."""

    steps: Sequence[Step]
    shape: Index
    size: Index
    indices: Sequence[Index]
    consume: Consumer
    # Memory that the consumer needs, in float32 copies of one box.
    workspace: float = 1.5

    @property
    def task_bytes(self) -> int:
        box = tuple(map(min, self.size, self.shape))
        evaluating = Program(self.steps, self.shape).peak_bytes(box) if self.steps else 0
        return evaluating + int(4 * self.workspace * math.prod(self.size))

    def box_bytes(self, index: Index) -> int:
        return 4 * math.prod(regions.extent(regions.cell(index, self.size, self.shape)))

    def run(self, runner: Runner, label: str, progress: bool | None = None) -> list[Any]:
        """What the consumer returned for each box."""
        threads = runner.budget.threads_for(self.task_bytes)
        name = f"block-{uuid.uuid4().hex}"
        tasks = self.graph(name, runner)
        keys = [(name, *index) for index in self.indices]
        with tracking(label, sum(map(self.box_bytes, self.indices)), progress) as advance:
            return runner.run(
                tasks, keys, threads=threads, on_done=lambda key: advance(self.box_bytes(key[1:]))
            )

    def graph(self, name: str, runner: Runner) -> Graph:
        """The dask graph, in which the task `(name, *index)` does one box."""
        # Boxes of whole slices are only ever read from storage that is laid out for them.
        direct = not self.steps or self.size[2] < self.shape[2] or overlap.reads_storage(self.steps)
        return self._stored_graph(name, runner) if direct else self._overlap_graph(name)

    def _stored_graph(self, name: str, runner: Runner) -> Graph:
        values = {}
        for token, summary in graph.summaries(self.steps).items():
            value = overlap.summarised(summary, self.shape)
            cost = Stream([summary.step], self.shape, self.size, [], self.consume).task_bytes
            threads = runner.budget.threads_for(cost)
            (values[token],) = runner.run(dict(value.dask), [value.key], threads=threads)
        program = Program(graph.substitute(self.steps, {}, values), self.shape)
        shared = f"{name}-job"
        tasks: dict[Any, Any] = {shared: DataNode(shared, _Job(program, self.size, self.consume))}
        for index in self.indices:
            tasks[name, *index] = Task((name, *index), _evaluate_box, TaskRef(shared), index)
        return tasks

    def _overlap_graph(self, name: str) -> Graph:
        cubes = [c.rechunk(self.size) for c in overlap.map_overlapped(self.steps, self.shape)]
        needed = [(cube.name, *index) for cube in cubes for index in self.indices]
        merged = HighLevelGraph.merge(*(cube.dask for cube in cubes))
        tasks = dict(dask.array.optimization.optimize(merged, needed))
        shared = f"{name}-job"
        tasks[shared] = DataNode(shared, self.consume)
        for index in self.indices:
            chunks = List(*(TaskRef((cube.name, *index)) for cube in cubes))
            tasks[name, *index] = Task((name, *index), _consume_box, TaskRef(shared), index, chunks)
        return tasks


@dataclass(frozen=True)
class _Job:
    program: Program
    size: Index
    consume: Consumer
    spares: Spares = field(default_factory=Spares)


def _evaluate_box(job: _Job, index: Index) -> Any:
    region = regions.cell(index, job.size, job.program.shape)
    with job.spares.lent() as allocate:
        return job.consume(index, job.program.evaluate(region, allocate=allocate))


def _consume_box(consume: Consumer, index: Index, chunks: list[NDArray[Any]]) -> Any:
    return consume(index, [chunk.astype("float32", copy=False) for chunk in chunks])
