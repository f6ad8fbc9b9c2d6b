"""Dask arrays whose tasks read their own overlapped regions, and so share nothing.

Each chunk is `getter(cell, slices)`. dask folds a user's indexing into those slices, so one
inline or one time slice reads and computes only what it needs.
"""

import itertools
import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.array.core import getter, normalize_chunks
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from dask.task_spec import Task, TaskRef
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.fingerprints import digest
from seisdask.core.regions import Index, Region
from seisdask.engine.program import Program


class _Cell:
    """The outputs of a program on one chunk, indexed (output, inline, crossline, sample).

    It remembers its last region, so that the outputs of one attribute are computed once.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        self._lock = threading.Lock()
        self._last: tuple[Region, list[NDArray[Any]]] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Cell, (self._program,)

    def _output(self, number: int, region: Region) -> NDArray[Any]:
        step = self._program.outputs[number]
        if step.source is not None:
            return step.source.read(region)
        with self._lock:
            if self._last is None or self._last[0] != region:
                self._last = region, self._program.evaluate(region)
            return np.ascontiguousarray(self._last[1][number])

    def __getitem__(self, key: tuple[Any, ...]) -> NDArray[Any]:
        sizes = (len(self._program.outputs), *self._program.shape)
        (numbers, *region), rest = zip(*map(regions.bounds, key, sizes), strict=True)
        shape = regions.extent((numbers, *region))
        if 0 in shape:
            stack = np.empty(shape, np.float32)
        else:
            cubes = [self._output(n, tuple(region)) for n in range(numbers.start, numbers.stop)]
            stack = cubes[0][None] if len(cubes) == 1 else np.stack(cubes)
        return regions.picked(stack, rest)


class _Tasks(Mapping[Any, Task]):
    """A layer whose tasks are made on demand: opening a terabyte builds none."""

    def __init__(self, name: str, counts: Index, make: Callable[[Any], Task]) -> None:
        self._name, self._counts, self._make = name, counts, make

    def __len__(self) -> int:
        return math.prod(self._counts)

    def __iter__(self) -> Iterator[Any]:
        return itertools.product([self._name], *map(range, self._counts))

    def __contains__(self, key: object) -> bool:
        return (
            isinstance(key, tuple)
            and len(key) == len(self._counts) + 1
            and key[0] == self._name
            and all(0 <= i < count for i, count in zip(key[1:], self._counts, strict=True))
        )

    def __getitem__(self, key: Any) -> Task:
        if key not in self:
            raise KeyError(key)
        return self._make(key)


def _cell_task(program_key: Any, key: Any) -> Task:
    return Task(key, _Cell, TaskRef(program_key))


def _chunk_task(
    cells: str, first: int, members: bool, line: bool, size: Index, shape: Index, key: Any
) -> Task:
    index = (0,) * line + key[1 + members :]
    region: list[Any] = list(regions.cell(index, size, shape))
    if line:
        region[0] = 0
    output = slice(first + key[1], first + key[1] + 1) if members else first
    return Task(key, getter, TaskRef((cells, *index)), (output, *region))


def read_overlapped(
    program: Delayed, groups: Sequence[tuple[int, bool]], shape: Index, size: Index, *, line: bool
) -> list[da.Array]:
    """An array for each group of outputs, given as (count, whether they form a member axis)."""
    cells = f"cell-{digest(program.key, size)}"
    counts = regions.cell_counts(shape, size)
    cell_layer = MaterializedLayer(_Tasks(cells, counts, partial(_cell_task, program.key)))
    shared = HighLevelGraph.from_collections(cells, cell_layer, [program])  # type: ignore[list-item]
    chunks = normalize_chunks(size, shape)[line:]
    arrays, first = [], 0
    for count, members in groups:
        name = f"seisdask-{digest(cells, first, members, line)}"
        make = partial(_chunk_task, cells, first, members, line, size, shape)
        layer = MaterializedLayer(_Tasks(name, (count,) * members + counts[line:], make))
        tasks = HighLevelGraph(
            {**shared.layers, name: layer}, {**shared.dependencies, name: {cells}}
        )
        array_chunks = ((1,) * count,) * members + chunks
        meta = np.empty((0,) * len(array_chunks), np.float32)
        arrays.append(da.Array(tasks, name, array_chunks, meta=meta))
        first += count
    return arrays
