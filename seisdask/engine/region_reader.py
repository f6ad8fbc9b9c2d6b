"""Evaluating steps on a few boxes, with no dask graph: a slice for the viewer.

A box is cut into tiles, which are computed side by side and kept. A tile is thicker than the slice
that was asked for where that costs little, or once the slice beside it is asked for too.
"""

import collections
import contextlib
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.regions import CHUNK_TRACES, Index, Region, default_block, inner_chunk
from seisdask.core.sources import Source
from seisdask.engine import barriers, walks
from seisdask.engine.kept_boxes import Box, KeptBoxes
from seisdask.engine.program import Program
from seisdask.engine.steps import Step, SurveyValue, leaf
from seisdask.runners.budget import PROCESS_BYTES
from seisdask.runners.heap import Trimmer
from seisdask.runners.runner import Runner
from seisdask.runners.threads import ThreadRunner

_Result = TypeVar("_Result")
# Of a tile, in traces or samples.
_SIDES = (256, 128, 64, 32, 16)
# From the first halo on, a thick tile costs much less than its slices one by one. From the
# second on, it costs hardly more than one of them.
_DEAR_HALO, _VAST_HALO = 4, 16
# Of the memory that the program itself leaves. The rest is for the slices that are handed out.
_KEPT_SHARE, _WORKING_SHARE, _BESIDE_SHARE = 0.3, 0.35, 0.25
_MOST_KEPT_BYTES = 2_000_000_000
_REMOTE_THREADS = 16
_THICKEST_SLAB = 8
_POLL_SECONDS = 0.05


def awaited(future: Future[_Result], cancelled: Callable[[], bool]) -> _Result:
    """Raises CancelledError as soon as the result is not wanted, and lets the work go on."""
    while not cancelled():
        if wait([future], _POLL_SECONDS).done:
            return future.result()
    raise CancelledError


def in_background(work: Callable[[], _Result]) -> Future[_Result]:
    """On a thread that does not keep the process from ending."""
    future: Future[_Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def _snapped(region: Region, quantum: Index, shape: Index) -> Region:
    return tuple(
        slice(part.start // step * step, min(-(-part.stop // step) * step, size))
        for part, step, size in zip(region, quantum, shape, strict=True)
    )


@dataclass(eq=False)
class _KeptSource(Source):
    """Keeps all that a read from afar brings, for the next slice or the next parameter."""

    source: Source
    kept: KeptBoxes

    @property
    def shape(self) -> Index:
        return self.source.shape

    @property
    def identity(self) -> str:
        return self.source.identity

    @property
    def quantum(self) -> Index:
        samples = self.shape[2]
        return inner_chunk(self.source.block, samples) if self.source.stored_as else (1, 1, samples)

    def read(self, region: Region) -> NDArray[Any]:
        box, is_new = self.kept.take(
            self.identity, region, _snapped(region, self.quantum, self.shape)
        )
        if is_new:
            self.kept.fill(box, self.source.read)
        return box.part(region).copy()


class _Room:
    """Lets tasks start, in the order in which they came, while their memory fits."""

    def __init__(self, size: int) -> None:
        self.size = self._free = size
        self._turn, self._freed = threading.Lock(), threading.Condition()

    @contextlib.contextmanager
    def taken(self, size: int) -> Iterator[None]:
        size = min(size, self.size)
        with self._turn, self._freed:
            self._freed.wait_for(lambda: self._free >= size)
            self._free -= size
        try:
            yield
        finally:
            with self._freed:
                self._free += size
                self._freed.notify()


@dataclass(frozen=True)
class _Tiling:
    """Tiles lie inside the cells of a grid, and their sides on multiples of `quantum`."""

    cell: Index
    quantum: Index
    task_bytes: int


class RegionReader:
    """Thread-safe, and all its reads together keep to the runner's budget.

    `solve` computes a value of the whole survey, which is done once for each.
    """

    def __init__(self, runner: Runner, solve: Callable[[SurveyValue, Index], Any]) -> None:
        self._runner, self._solve, budget = runner, solve, runner.budget
        self._is_local = isinstance(runner, ThreadRunner)
        spare = max(budget.memory - PROCESS_BYTES, 0)
        self._kept = KeptBoxes(min(int(_KEPT_SHARE * spare), _MOST_KEPT_BYTES))
        self._working = int(_WORKING_SHARE * spare)
        self._room = _Room(self._working * runner.processes)
        self._trimmer = Trimmer(budget.memory)
        self._threads = budget.threads * runner.processes
        # They last, and so do the buffers that a store keeps for each thread.
        self._pool = ThreadPoolExecutor(self._threads, "seisdask-tile")
        self._remote_pool = ThreadPoolExecutor(max(self._threads, _REMOTE_THREADS), "seisdask-far")
        self._values: dict[str, Future[Any]] = {}
        self._lock = threading.Lock()

    def runner_beside(self) -> Runner:
        """For a pass over the survey, within the memory that this reader leaves."""
        budget = self._runner.budget
        memory = PROCESS_BYTES + int(_BESIDE_SHARE * (budget.memory - PROCESS_BYTES))
        return ThreadRunner(replace(budget, memory=memory)) if self._is_local else self._runner

    def close(self) -> None:
        for pool in (self._pool, self._remote_pool):
            pool.shutdown(wait=False, cancel_futures=True)

    def read(
        self,
        steps: Sequence[Step],
        shape: Index,
        boxes: Sequence[Region],
        *,
        cancelled: Callable[[], bool] = lambda: False,
        progress: Callable[[float], None] = lambda share: None,
    ) -> Iterator[NDArray[np.float32]]:
        """(step, inline, crossline, sample) for each box in turn. May raise CancelledError."""
        if not boxes:
            return
        solved = barriers.with_values(steps, shape, partial(self._value, cancelled))
        afar = self._remote_sources(solved)
        kept = {step: leaf(source) for step, source in afar.items()}
        program = Program(walks.substitute(solved, kept) if kept else solved, shape)
        tiling = self._tiling(program, tuple(steps), boxes, list(afar.values()))
        is_fetching = afar and not any(step.inputs for step in walks.nested(solved))
        pool, at_once = (
            (self._remote_pool, _REMOTE_THREADS) if is_fetching else (self._pool, self._threads)
        )
        parts = [
            (number, regions.intersection(box, regions.cell(index, tiling.cell, shape)))
            for number, box in enumerate(boxes)
            for index in regions.cells_touching(box, tiling.cell)
        ]
        # Only a few are asked for at a time, so that other reads get their turn.
        ahead: collections.deque[Box] = collections.deque()
        try:
            for done, (number, part) in enumerate(parts):
                for _, later in parts[done + len(ahead) : done + at_once + 1]:
                    larger = _snapped(later, tiling.quantum, shape)
                    tile, is_new = self._kept.take(tuple(steps), later, larger, len(steps))
                    ahead.append(tile)
                    if is_new:
                        pool.submit(self._fill, tile, program, tiling.task_bytes)
                if not done or parts[done - 1][0] != number:
                    out = np.empty((len(steps), *regions.extent(boxes[number])), np.float32)
                awaited(ahead[0].values, cancelled)
                out[:, *regions.within(part, boxes[number])] = ahead[0].part(part)
                self._kept.release(ahead.popleft())
                progress((done + 1) / len(parts))
                if done + 1 == len(parts) or parts[done + 1][0] != number:
                    yield out
        finally:
            for tile in ahead:
                self._kept.release(tile)

    def _fill(self, tile: Box, program: Program, task_bytes: int) -> None:
        def on_cluster(region: Region) -> NDArray[np.float32]:
            return np.asarray(self._runner.map(partial(_evaluated, program), [region])[0])

        with self._room.taken(task_bytes):
            self._kept.fill(tile, partial(_evaluated, program) if self._is_local else on_cluster)
            self._trimmer.look()

    def _value(self, cancelled: Callable[[], bool], value: SurveyValue, shape: Index) -> Any:
        with self._lock:
            known = self._values.get(value.token)
            if known is None or (known.done() and known.exception()):
                known = self._values[value.token] = in_background(
                    partial(self._solve, value, shape)
                )
        return awaited(known, cancelled)

    def _remote_sources(self, steps: Sequence[Step]) -> dict[Step, _KeptSource]:
        """The operating system keeps what is read from a disk."""
        sources = ((step, step.source) for step in walks.nested(steps))
        return {
            step: _KeptSource(source, self._kept)
            for step, source in sources
            if self._is_local and source and source.place and source.place.remote
        }

    def _is_stepping(self, subject: tuple[Step, ...], box: Region) -> bool:
        """Whether the slice before or after this one is kept."""
        corner = tuple(slice(part.start, part.start + 1) for part in box)
        return any(
            self._kept.find(subject, (*corner[:axis], slice(at, at + 1), *corner[axis + 1 :]))
            for axis, part in enumerate(box)
            if part.stop - part.start == 1
            for at in (part.start - 1, part.stop)
        )

    def _quantum(
        self, program: Program, subject: tuple[Step, ...], box: Region, halo: int
    ) -> Index:
        size = regions.extent(box)
        is_stored = not any(step.inputs for step in walks.nested(subject))
        is_cut_short = program.needs_traces and size[2] < program.shape[2]
        is_dear = is_stored or halo >= _DEAR_HALO
        if halo >= _VAST_HALO or (is_dear and self._is_stepping(subject, box)):
            quantum = (CHUNK_TRACES,) * 3
        else:
            quantum = (1, 1, CHUNK_TRACES if is_cut_short else 1)
        # What cannot be kept until the next slice is not worth making.
        thick = math.prod(regions.extent(_snapped(box, quantum, program.shape)))
        return quantum if 2 * 4 * len(subject) * thick <= self._kept.most_bytes else (1, 1, 1)

    def _tiling(
        self,
        program: Program,
        subject: tuple[Step, ...],
        boxes: Sequence[Region],
        afar: Sequence[_KeptSource],
    ) -> _Tiling:
        shape, budget = program.shape, self._runner.budget
        if self._is_local:
            budget = replace(budget, memory=PROCESS_BYTES + self._working, most_threads=0)
        inner = [Program([p.step], p.shape) for s in walks.nested(subject) for p in s.pieces]
        halo = max(one.halo for one in (program, *inner))
        whole_slices = (*shape[:2], 1) if program.needs_slices else None
        quantum = whole_slices or self._quantum(program, subject, boxes[0], halo)
        extents = (regions.extent(_snapped(box, quantum, shape)) for box in boxes)
        largest = tuple(map(max, zip(*extents, strict=True)))
        # A single tile may have all the memory but what is kept.
        kept = self._kept.most_bytes * self._is_local
        alone = replace(budget, memory=self._runner.budget.memory - kept)

        def cost(cell: Index) -> int:
            size = tuple(map(min, largest, cell))
            read = program.largest_box(size, (halo, shape[2] * program.needs_traces))
            fetched = (
                math.prod(n + 2 * (q - 1) for n, q in zip(read, s.quantum, strict=True))
                for s in afar
            )
            return program.peak_bytes(size) + 4 * (len(subject) * math.prod(size) + sum(fetched))

        def pace(cell: Index) -> tuple[bool, float]:
            """Work goes roughly with memory. If nothing fits, the smallest is the one to refuse."""
            if not alone.fits(size := cost(cell)):
                return False, -size
            tiles = math.prod(regions.cell_counts(largest, cell))
            at_once = min(max(self._working // size, 1), budget.threads) * self._runner.processes
            return True, -math.ceil(tiles / at_once) * size

        if whole_slices:
            cell: Index = (*shape[:2], min(barriers.slab_thickness(shape), _THICKEST_SLAB))
        elif halo >= _VAST_HALO:  # small tiles for many threads would be nearly all halo
            depths = (shape[2], *_SIDES[:2])
            cell = max(((side, side, depth) for side in _SIDES for depth in depths), key=pace)
        else:
            # A tile that has begun is finished, so a dear one is small.
            is_whole_cube = program.needs_traces and min(largest[:2]) > CHUNK_TRACES
            side = _SIDES[halo >= _DEAR_HALO]
            preferred = default_block(shape) if is_whole_cube else (side, side)
            cell = (*budget.block_for(preferred, lambda b: cost((*b, shape[2]))), shape[2])
        alone.threads_for(cost(cell))
        return _Tiling(cell, quantum, cost(cell))


def _evaluated(program: Program, region: Region) -> NDArray[np.float32]:
    results = program.evaluate(region)
    if len(results) == 1:  # a view would keep its halo alive
        return np.require(results[0], np.float32, ["C", "O"])[None]
    return np.stack(results, dtype=np.float32)
