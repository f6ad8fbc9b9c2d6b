"""Samples from a dask graph that is not understood: reading them, and what memory that takes."""

import itertools
import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dask.array as da
import dask.local
import dask.order
import numpy as np
from dask.task_spec import DataNode, List, Task, TaskRef
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.regions import Index, Region
from seisdask.core.sources import Source
from seisdask.engine import walks
from seisdask.engine.program import Program
from seisdask.engine.steps import Step, SurveyValue, needs_first
from seisdask.lazy.layers import Layer, as_tasks

Tasks = Mapping[Any, Any]
# A task of unknown code is taken to need this many copies of its result at once.
_TEMPORARIES = 6
_SMALL_BYTES = 4 << 20
_MOST_TASKS_A_READ = 1000


def needed_for(keys: Iterable[Any], tasks: Tasks, ends: Tasks | None = None) -> dict[Any, Any]:
    """The tasks that these keys need, in time that does not depend on how many others there are.

    `ends` are used in place of the tasks of the same keys. Futures have no task.
    """
    found, pending = {}, list(keys)
    while pending:
        key = pending.pop()
        if key not in found and (task := (ends or {}).get(key) or tasks.get(key)) is not None:
            found[key] = task
            pending += task.dependencies
    return found


@dataclass(eq=False)
class DaskSource(Source):
    """Any dask array. `made_from` are the known volumes that it is computed from."""

    array: da.Array
    name: str
    made_from: tuple[Step, ...] = ()
    is_named_by_value: bool = False
    # The step whose values, recipe and request it has, if it was understood.
    stands_for: Step | None = None
    through_graph = True

    @property
    def identity(self) -> str:
        return self.name

    @property
    def request(self) -> str:
        return walks.requests_of([self.stands_for])[0] if self.stands_for else self.name

    @property
    def behind(self) -> tuple[Step, ...]:
        return self.made_from

    @property
    def repeatable(self) -> bool:
        return self.is_named_by_value or bool(self.stands_for)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def shape(self) -> Index:
        return tuple(self.array.shape)

    @cached_property
    def tasks(self) -> Tasks:
        return as_tasks(self.array.dask)

    @cached_property
    def _edges(self) -> list[list[int]]:
        return [list(itertools.accumulate(sizes, initial=0)) for sizes in self.array.chunks]

    def chunks_in(self, region: Region) -> Iterator[tuple[Any, Region]]:
        """The key and the box of each chunk that the region touches."""
        spans = [
            range(bisect_right(ends, part.start) - 1, bisect_left(ends, part.stop))
            for ends, part in zip(self._edges, region, strict=True)
        ]
        for index in itertools.product(*spans):
            box = tuple(
                slice(ends[n], ends[n + 1]) for ends, n in zip(self._edges, index, strict=True)
            )
            if 0 not in regions.extent(box):
                yield (self.array.name, *index), box

    def cutting(self, name: Any, region: Region) -> dict[Any, Task]:
        """Tasks that end in `name` with the region. Its parts keep no whole chunk alive."""
        tasks, places = {}, []
        for key, box in self.chunks_in(region):
            part = regions.intersection(region, box)
            cut = (f"cut-{name[0]}", *name[1:], *key[1:])
            tasks[cut] = Task(cut, _cut, TaskRef(key), DataNode(None, regions.within(part, box)))
            places.append(regions.within(part, region))
        parts, size = List(*map(TaskRef, tasks)), regions.extent(region)
        return {**tasks, name: Task(name, _pasted, parts, DataNode(None, (places, size)))}

    def read(self, region: Region) -> NDArray[Any]:
        """Inside a task, by computing the chunks again. That keeps memory flat, but is slow."""
        if not self._is_local:
            return np.require(self.array[region].compute(), np.float32, ["C", "W"])
        cuts = self.cutting(("region",), region)
        return np.asarray(dask.local.get_sync(needed_for(cuts, self.tasks, cuts), ("region",)))

    @cached_property
    def _is_local(self) -> bool:
        """False if part of it was persisted on a cluster."""
        first = needed_for([(self.array.name, 0, 0, 0)], self.tasks)
        return bool(first) and all(first.keys() >= task.dependencies for task in first.values())

    @property
    def is_quick_to_read(self) -> bool:
        first = (self.array.name, 0, 0, 0)
        return self._is_local and len(needed_for([first], self.tasks)) <= _MOST_TASKS_A_READ

    @cached_property
    def shared_keys(self) -> list[Any]:
        """Small values that large arrays are built on, to compute once and ahead of the rest."""
        names = set()
        top = Layer(self.array.dask, self.array.name)
        for layer in needs_first([top], lambda one: one.parents, lambda one: one.name):
            if layer.is_array and layer.nbytes > _SMALL_BYTES:
                small = (p for p in layer.parents if p.is_array and p.nbytes <= _SMALL_BYTES)
                names |= {parent.name for parent in small if parent.parents}
            elif layer.name.startswith("program-") and layer.parents:
                names.add(layer.name)
        return [key for key in self.tasks if (key[0] if isinstance(key, tuple) else key) in names]

    def peak_bytes(self, region: Region) -> int:
        """The most that computing the chunks of a region holds, one task at a time."""
        ends = {key: DataNode(key, None) for key in self.shared_keys}
        tasks = needed_for((key for key, _ in self.chunks_in(region)), self.tasks, ends)
        tasks = {
            key: task if tasks.keys() >= task.dependencies else DataNode(key, None)
            for key, task in tasks.items()
        }
        order = sorted(tasks, key=dask.order.order(tasks).__getitem__)
        sizes = self._sizes(tasks, order)
        waiting = Counter(key for task in tasks.values() for key in task.dependencies)
        held = peak = 0
        for key in order:
            peak = max(peak, held + self._workspace(key, sizes[key]))
            held += sizes[key] * bool(waiting[key])
            waiting.subtract(tasks[key].dependencies)
            held -= sum(sizes[needed] for needed in tasks[key].dependencies if not waiting[needed])
        return peak

    def _layer_of(self, key: Any) -> Layer | None:
        layer = Layer(self.array.dask, key[0]) if isinstance(key, tuple) else None
        return layer if layer and layer.is_array and len(layer.shape) == len(key) - 1 else None

    def _sizes(self, tasks: Tasks, order: list[Any]) -> dict[Any, int]:
        """A value that is no chunk of an array is taken for its share of what is made from it."""
        sizes: dict[Any, int] = {}
        for key in reversed(order):
            if layer := self._layer_of(key):
                sides = (sides[number] for sides, number in zip(layer.chunks, key[1:], strict=True))
                sizes[key] = math.prod(sides) * layer.dtype.itemsize
            sizes.setdefault(key, int(math.prod(self.array.chunksize)) * self.array.itemsize)
            needed = tasks[key].dependencies
            for part in needed:
                sizes[part] = max(sizes.get(part, 0), sizes[key] // len(needed))
        return {key: size * (not isinstance(tasks[key], DataNode)) for key, size in sizes.items()}

    def _workspace(self, key: Any, size: int) -> int:
        layer = self._layer_of(key)
        if layer and (volume := layer.volume):
            shape = (1, *layer.shape[volume.has_components :])[-3:]
            chunk = (1, *map(max, layer.chunks[volume.has_components :]))[-3:]
            return size + Program(volume.split(), shape).peak_bytes(chunk)
        return _TEMPORARIES * size


@dataclass(frozen=True, eq=False)
class Computed(SurveyValue):
    """A small dask array that many traces share, such as `a.std()`."""

    array: da.Array
    token: str
    made_from: tuple[Step, ...]
    is_named_by_value: bool

    @property
    def behind(self) -> tuple[Step, ...]:
        return self.made_from

    @property
    def repeatable(self) -> bool:
        return self.is_named_by_value

    @property
    def dtype(self) -> Any:
        return self.array.dtype

    @cached_property
    def bytes(self) -> int:
        """That computing it takes."""
        return DaskSource(self.array, self.token).peak_bytes(regions.whole(self.array.shape))


def _cut(chunk: Any, box: Region) -> NDArray[np.float32]:
    values = np.asarray(chunk)
    part = values[box]
    return part.astype(np.float32, copy=part.size < values.size)


def _pasted(parts: list[NDArray[np.float32]], layout: tuple[list[Region], Index]) -> NDArray[Any]:
    places, size = layout
    if len(parts) == 1:
        return np.require(parts[0], np.float32, ["C", "W"])
    whole = np.empty(size, np.float32)
    for place, part in zip(places, parts, strict=True):
        whole[place] = part
    return whole
