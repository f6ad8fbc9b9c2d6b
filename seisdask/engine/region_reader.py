"""Evaluating a step on one box, with no dask graph: a slice for a picture or for the viewer."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.block_sizes import CHUNK_TRACES
from seisdask.core.regions import Index, Region
from seisdask.engine import barriers, walks
from seisdask.engine.program import Program
from seisdask.engine.steps import WHOLE, Step, SurveyValue
from seisdask.runners.runner import Runner

# A section is cut along its length into tiles of this many traces, and a time slice both ways.
_TILE_TRACES = 256
# A halo from which a thin slice costs nearly as much as a thick one.
_DEAR_HALO = 4
_THICKEST = 16


class _Cache:
    def __init__(self, most_bytes: int) -> None:
        self._lock, self._room = threading.Lock(), most_bytes
        self._held: OrderedDict[Hashable, NDArray[Any]] = OrderedDict()

    def get(self, key: Hashable) -> NDArray[Any] | None:
        with self._lock:
            if key in self._held:
                self._held.move_to_end(key)
            return self._held.get(key)

    def put(self, key: Hashable, values: NDArray[Any]) -> None:
        with self._lock:
            if key not in self._held:
                self._held[key] = values
                self._room -= values.nbytes
            while self._room < 0:
                self._room += self._held.popitem(last=False)[1].nbytes


@dataclass
class RegionReader:
    """Computes tiles on the runner, and keeps the latest in `memory` bytes. It is thread-safe.

    A tile is thicker than the slice that was asked for wherever that costs little, so that the
    next slice is there already. `solve` computes a value of the whole survey, once for each.
    """

    memory: int
    runner: Runner
    solve: Callable[[SurveyValue, Index], Any]

    def __post_init__(self) -> None:
        self._cache = _Cache(self.memory)
        self._values: dict[str, Any] = {}

    def read(
        self,
        step: Step,
        shape: Index,
        region: Region,
        *,
        cancelled: Callable[[], bool] = lambda: False,
        progress: Callable[[float], None] = lambda share: None,
    ) -> NDArray[np.float32]:
        """Raises CancelledError between tiles, and keeps those that are done."""
        out = np.empty(regions.extent(region), np.float32)
        program = Program(barriers.with_values([step], shape, self._value), shape)
        size = self._tile(program, regions.extent(region))

        def paste(index: Index, tile: NDArray[Any]) -> None:
            box = regions.cell(index, size, shape)
            part = regions.intersection(box, region)
            out[regions.within(part, region)] = tile[regions.within(part, box)]

        lacking = []
        for index in regions.cells_touching(region, size):
            if (tile := self._cache.get((step, size, index))) is None:
                lacking.append(index)
            else:
                paste(index, tile)
        threads = self.runner.budget.threads_for(program.peak_bytes(size))
        at_once = threads * self.runner.processes
        for first in range(0, len(lacking), at_once):
            if cancelled():
                raise CancelledError
            batch = lacking[first : first + at_once]
            tiles = self.runner.map(partial(_evaluated, program, size), batch, threads=threads)
            for index, tile in zip(batch, tiles, strict=True):
                self._cache.put((step, size, index), tile)
                paste(index, tile)
            progress((first + len(batch)) / len(lacking))
        return out

    def _value(self, value: SurveyValue, shape: Index) -> Any:
        if value.token not in self._values:
            self._values[value.token] = self.solve(value, shape)
        return self._values[value.token]

    def _tile(self, program: Program, asked: Index) -> Index:
        shape, (step,) = program.shape, program.outputs
        halo = max((inner.halo for inner in walks.nested([step])), default=0)
        is_stored = all(not inner.inputs for inner in walks.nested([step]))
        # A store decodes whole chunks, and a wide halo is computed whatever lies inside it.
        thickness = CHUNK_TRACES if is_stored else _THICKEST if halo >= _DEAR_HALO else 1
        if halo >= WHOLE:
            return (*shape[:2], 1 if asked[2] == 1 else shape[2])
        if asked[2] == 1 < shape[2]:
            thickness = _THICKEST if program.needs_traces else thickness
        size = tuple(map(min, shape, (_TILE_TRACES, _TILE_TRACES, shape[2])))
        size = tuple(
            min(side, thickness) if n == 1 else side for side, n in zip(size, asked, strict=True)
        )

        def cost(block: Index) -> int:
            return program.peak_bytes((*block, size[2]))

        return (*self.runner.budget.block_for((size[0], size[1]), cost), size[2])


def _evaluated(program: Program, size: Index, index: Index) -> NDArray[np.float32]:
    (tile,) = program.evaluate(regions.cell(index, size, program.shape))
    return np.require(tile, np.float32, ["C", "O"])
