"""A pass over a survey: one task for each box, which evaluates steps and hands on the results."""

import contextlib
import math
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import dask.config
import numpy as np
from dask.task_spec import DataNode, Task, TaskRef
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.regions import Index
from seisdask.engine import barriers, gathering, walks
from seisdask.engine.program import Allocator, Program
from seisdask.engine.steps import Gathered, Solution, Step, Summary, SurveyValue
from seisdask.errors import InputError
from seisdask.runners.budget import Budget
from seisdask.runners.progress import tracking
from seisdask.runners.runner import Graph, Runner

# Called on a worker with a box's index and one array for each step. It may be called twice,
# and must not keep the arrays.
Consumer = Callable[[Index, list[NDArray[Any]]], Any]
ROUTES = ("auto", "stored", "map_overlap")


def asked_route() -> str:
    chosen = dask.config.get("seisdask.overlap", "auto")
    if chosen not in ROUTES:
        raise InputError(f"overlap is {chosen!r}. Use one of: {', '.join(ROUTES)}.")
    return str(chosen)


def on_route(overlap: str | None) -> contextlib.AbstractContextManager[Any]:
    return dask.config.set({"seisdask.overlap": overlap} if overlap else {})


def reads_storage(steps: Sequence[Step]) -> bool:
    """Whether tasks read their own halos, rather than get them from neighbouring dask chunks."""
    readable = walks.is_readable(steps)
    if asked_route() == "stored" and not readable:
        raise InputError(
            "overlap='stored' needs volumes from stores or SEG-Y files, which may be cropped or "
            "combined, and this one is edited or from elsewhere. Save it first, or use 'auto'."
        )
    return readable and asked_route() != "map_overlap"


def _itself(index: Index, results: list[Any]) -> Any:
    return results[0]


def _measured(measure: Callable[[Any], Any], index: Index, results: list[Any]) -> Any:
    return measure(np.ascontiguousarray(results[0]))


@dataclass(frozen=True)
class Pass:
    """Evaluate `steps` on the boxes of `size` at `indices`, and hand each to `consume`.

    Each task reads its own input, halo and all. `volumes.pass_over` makes one for any input.
    """

    steps: Sequence[Step]
    shape: Index
    size: Index
    indices: Sequence[Index] = ()
    consume: Consumer = _itself
    # Memory that the consumer needs, in float32 copies of one box.
    workspace: float = 1.5
    # The most boxes that one graph takes, and so the most results that are held at once.
    batch: int | None = None

    @cached_property
    def program(self) -> Program:
        return Program(self.steps, self.shape)

    @property
    def route(self) -> str:
        return "stored"

    @cached_property
    def task_bytes(self) -> int:
        first = walks.values(self.steps, self.shape).values()
        return max([self._box_bytes(), *(self._value_bytes(*value) for value in first)])

    def _box_bytes(self) -> int:
        box = tuple(map(min, self.size, self.shape))
        return self.program.peak_bytes(box) + int(4 * self.workspace * math.prod(self.size))

    def _threads(self, budget: Budget) -> int:
        return budget.threads_for(self.task_bytes)

    def peak_bytes(self, budget: Budget) -> int:
        """Of one process, when this runs within the budget."""
        return budget.peak(self.task_bytes, self._threads(budget))

    def region(self, index: Index) -> regions.Region:
        return regions.cell(index, self.size, self.shape)

    def by_blocks(self, block: Index) -> Self:
        """Over the whole survey, in these blocks of whole traces."""
        size = (*block, self.shape[2])
        indices = list(regions.cells_touching(regions.whole(self.shape), size))
        return replace(self, size=size, indices=indices)

    def fitted(self, budget: Budget, preferred: Index | None = None) -> Self:
        """Over the whole survey, in blocks that fit the budget."""
        preferred = preferred or barriers.preferred_block(
            self.steps, self.shape, budget.all_threads
        )
        rows, columns = preferred

        def cost(block: Index) -> int:
            return replace(self, size=(*block, self.shape[2])).task_bytes

        return self.by_blocks(budget.block_for((rows, columns), cost))

    def run(self, runner: Runner, label: str, progress: bool | None = None) -> list[Any]:
        """What the consumer returned for each box."""
        results = dict(self.results(runner, label, progress))
        return [results[index] for index in self.indices]

    def results(
        self, runner: Runner, label: str, progress: bool | None = None
    ) -> Iterator[tuple[Index, Any]]:
        def size_of(index: Index) -> int:
            return 4 * math.prod(regions.extent(self.region(index)))

        threads, name = self._threads(runner.budget), f"block-{uuid.uuid4().hex}"
        compute = partial(self._value, runner, label, progress)
        steps = barriers.with_values(self.steps, self.shape, compute)
        with tracking(label, sum(map(size_of, self.indices)), progress) as advance:
            for tasks, indices in self.graphs(steps, name, runner):
                keys = [(name, *index) for index in indices]
                done = runner.run(
                    tasks, keys, threads=threads, on_done=lambda key: advance(size_of(key[1:]))
                )
                yield from zip(indices, done, strict=True)

    def graphs(
        self, steps: Sequence[Step], name: str, runner: Runner
    ) -> Iterator[tuple[Graph, Sequence[Index]]]:
        """Dask graphs to run in turn, in which the task `(name, *index)` does one box."""
        job = DataNode(f"{name}-job", BoxJob(Program(steps, self.shape), self.size, self.consume))
        length = self.batch or len(self.indices) or 1
        for first in range(0, len(self.indices), length):
            indices = self.indices[first : first + length]
            tasks = (Task((name, *at), BoxJob.do, TaskRef(job.key), at) for at in indices)
            yield {task.key: task for task in (job, *tasks)}, indices

    def _gathering(self, value: Gathered, shape: Index, block: Index | None = None) -> Self:
        size = (*(block or barriers.preferred_block([value.step], shape)), shape[2])
        consume = partial(_measured, value.measure) if isinstance(value, Summary) else _itself
        return type(self)([value.step], shape, size, consume=consume, workspace=1)

    def _value_bytes(self, value: SurveyValue, shape: Index) -> int:
        assert isinstance(value, Gathered)
        return self._gathering(value, shape, self.size[:2]).task_bytes

    def _value(
        self, runner: Runner, label: str, progress: bool | None, value: SurveyValue, shape: Index
    ) -> Any:
        assert isinstance(value, Summary | Solution)
        gather, label = self._gathering(value, shape), f"{label}: looking at the whole survey"
        if isinstance(value, Summary):
            return value.joined(gather.fitted(runner.budget).run(runner, label, progress))
        runner.budget.require_room(value.memory, "Solving for the whole survey", "skip lines")
        with gathering.gathered(gather, runner, label, progress) as parts:
            return value.solve(parts, **value.parameters)


class ResultBuffers:
    """One set of buffers for each task that runs at once. They are freed with this object."""

    def __init__(self) -> None:
        self._idle: list[list[NDArray[np.uint8]]] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return ResultBuffers, ()

    @contextlib.contextmanager
    def lent(self) -> Iterator[Allocator]:
        """Like `numpy.empty`, but its arrays are valid only inside the `with` block."""
        try:
            unused = self._idle.pop()
        except IndexError:
            unused = []
        used = []

        def allocate(shape: Index, dtype: np.dtype[Any]) -> NDArray[Any]:
            size = math.prod(shape) * dtype.itemsize
            # Every task of a program asks for the same arrays in the same order.
            buffer = unused.pop() if unused else None
            if buffer is None or buffer.size < size:
                buffer = np.empty(size, np.uint8)
            used.append(buffer)
            return buffer[:size].view(dtype).reshape(shape)

        yield allocate
        self._idle.append(used[::-1])


@dataclass(frozen=True)
class BoxJob:
    """What all the tasks of a pass share."""

    program: Program
    size: Index
    consume: Consumer
    buffers: ResultBuffers = field(default_factory=ResultBuffers)

    def do(self, index: Index, supplied: Mapping[Step, NDArray[Any]] | None = None) -> Any:
        region = regions.cell(index, self.size, self.program.shape)
        with self.buffers.lent() as allocate:
            return self.consume(index, self.program.evaluate(region, supplied, allocate))
