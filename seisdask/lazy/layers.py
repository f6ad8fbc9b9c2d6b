"""What one layer of a dask array's graph does, for the kinds of layer that can be understood.

Every function here raises UnknowableError for any other.
"""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.array.core import getter, getter_inline, getter_nofancy
from dask.blockwise import Blockwise, blockwise_token
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode
from numpy.typing import NDArray

from seisdask.core.fingerprints import UnknowableError
from seisdask.core.regions import Index, Region
from seisdask.engine.views import Picks


@dataclass(frozen=True)
class Layer:
    graph: HighLevelGraph
    name: str

    @property
    def tasks(self) -> Any:
        return self.graph.layers[self.name]

    @property
    def kind(self) -> str:
        """dask names its own layers by the operation and a hash of all its arguments."""
        match = re.fullmatch(r"(.*)-[0-9a-f]{32}", self.name)
        return match[1] if match else ""

    @property
    def parents(self) -> list["Layer"]:
        return [Layer(self.graph, name) for name in sorted(self.graph.dependencies[self.name])]

    @property
    def parent(self) -> "Layer":
        if len(parents := self.parents) != 1:
            raise UnknowableError(self.name)
        return parents[0]

    @property
    def is_array(self) -> bool:
        known = getattr(self.graph.layers.get(self.name), "collection_annotations", None) or {}
        return known.get("chunk_type") == "numpy.ndarray" and not np.isnan(sum(known["shape"]))

    def _annotation(self, name: str) -> Any:
        if not self.is_array:
            raise UnknowableError(self.name)
        return self.tasks.collection_annotations[name]

    @property
    def chunks(self) -> tuple[Index, ...]:
        return tuple(self._annotation("chunks"))

    @property
    def shape(self) -> Index:
        return tuple(self._annotation("shape"))

    @property
    def dtype(self) -> np.dtype[Any]:
        dtype: np.dtype[Any] = np.dtype(self._annotation("dtype"))
        return dtype

    @property
    def nbytes(self) -> int:
        return int(np.prod(self.shape)) * self.dtype.itemsize

    @property
    def array(self) -> da.Array:
        graph = self.graph.cull_layers([self.name])
        return da.Array(graph, self.name, self.chunks, dtype=self.dtype)

    def with_ancestors(self) -> list["Layer"]:
        names = [self.name]
        for name in names:
            names += sorted(self.graph.dependencies[name] - set(names))
        return [Layer(self.graph, name) for name in names]

    def keys_along(self, axis: int) -> Iterator[tuple[Any, ...]]:
        first = [0] * len(self.chunks)
        for number in range(len(self.chunks[axis])):
            yield self.name, *first[:axis], number, *first[axis + 1 :]


def held_values(layer: Layer) -> NDArray[Any]:
    """The values of a layer that was made from a NumPy array."""
    chunks = np.empty(list(map(len, layer.chunks)), object)
    for index in np.ndindex(chunks.shape):
        task = layer.tasks.get((layer.name, *index))
        chunks[index] = value = task.value if isinstance(task, DataNode) else task
        if type(value) is not np.ndarray and not isinstance(value, np.generic):
            raise UnknowableError(layer.name)
    return np.asarray(chunks.flat[0] if chunks.size == 1 else np.block(chunks.tolist()))


def blockwise_call(layer: Layer) -> tuple[Any, list[Any], dict[str, Any]]:
    """The function, arguments and keywords of a layer that maps chunks one to one.

    An array is given as its layer and, for each of its axes, the axis of the result.
    """
    tasks = layer.tasks
    if not isinstance(tasks, Blockwise) or tasks.new_axes or tasks.io_deps:
        raise UnknowableError(layer.name)
    references = [blockwise_token(number) for number in range(len(tasks.indices))]
    if [getattr(argument, "key", None) for argument in tasks.task.args] != references:
        raise UnknowableError(layer.name)
    arguments: list[Any] = []
    for value, indices in tasks.indices:
        if indices is None:
            arguments.append(value.value if isinstance(value, DataNode) else value)
        elif set(indices) <= set(tasks.output_indices) and len(set(indices)) == len(indices):
            axes = [tasks.output_indices.index(index) for index in indices]
            arguments.append((Layer(layer.graph, str(value)), axes))
        else:
            raise UnknowableError(layer.name)
    keywords = dict(tasks.task.kwargs)
    keywords.pop("enforce_dtype", None)
    return keywords.pop("enforce_dtype_function", tasks.task.func), arguments, keywords


def reader_of(layer: Layer) -> "partial[NDArray[Any]]":
    """A function of a box, for a layer that `dask.array.from_array` made of an array on disk."""
    task = getattr(layer.tasks, "task", None)
    if task is None or task.func not in (getter, getter_inline, getter_nofancy):
        raise UnknowableError(layer.name)
    stored = layer.parent.tasks.get(layer.parent.name)
    stored = stored.value if isinstance(stored, DataNode) else stored
    if tuple(getattr(stored, "shape", ())) != layer.shape or len(task.args) != 2:
        raise UnknowableError(layer.name)
    return partial(_read_box, stored, task.func, dict(task.kwargs))


def _read_box(stored: Any, get: Any, keywords: Mapping[str, Any], box: Region) -> NDArray[Any]:
    return np.asarray(get(stored, box, **keywords))


def joined(layer: Layer) -> tuple[int, list[Layer]]:
    """The axis and the parts of a `concatenate` or a `stack`."""

    def chunk_of(key: tuple[Any, ...]) -> Any:
        task = layer.tasks[key]
        if layer.kind == "concatenate":
            return getattr(task, "target", task)
        source = task[1] if isinstance(task, tuple) else task.args[0]
        return getattr(source, "key", source)

    first = next(layer.keys_along(0))
    if layer.kind == "stack":
        task = layer.tasks[first]
        axis = (task[2] if isinstance(task, tuple) else task.args[1]).index(None)
        return axis, [Layer(layer.graph, chunk_of(key)[0]) for key in layer.keys_along(axis)]
    sizes = zip(Layer(layer.graph, chunk_of(first)[0]).shape, layer.shape, strict=True)
    axis = next((number for number, (part, whole) in enumerate(sizes) if part != whole), 0)
    chunks = map(chunk_of, layer.keys_along(axis))
    return axis, [Layer(layer.graph, chunk[0]) for chunk in chunks if chunk[1 + axis] == 0]


@dataclass(frozen=True)
class Positions:
    """Stands in for a chunk, to see where dask's own indexing tasks take their values from.

    `axes` holds, for each axis, the parent's axis (None for a new one) and the positions along it.
    """

    axes: tuple[tuple[int | None, Picks], ...]
    dropped: Mapping[int, int]

    @property
    def ndim(self) -> int:
        return len(self.axes)

    def __getitem__(self, key: Any) -> "Positions":
        key = key if isinstance(key, tuple) else (key,)
        axes: list[tuple[int | None, Picks]] = []
        dropped, own = dict(self.dropped), iter(self.axes)
        for index in key:
            parent, positions = (None, np.zeros(1, np.int64)) if index is None else next(own)
            positions = positions if index is None else positions[index]
            if positions.ndim:
                axes.append((parent, positions))
            elif parent is not None:
                dropped[parent] = int(positions)
        return Positions((*axes, *own), dropped)

    def take(self, indices: Any, axis: int) -> "Positions":
        return self[(slice(None),) * axis + (indices,)]

    def __array_function__(self, function: Any, _: Any, arguments: Any, keywords: Any) -> Any:
        if function is np.take:
            return Positions.take(*arguments, **keywords)
        if function is not np.concatenate:
            raise UnknowableError(function.__name__)
        return _concatenated(*arguments, **keywords)


def _concatenated(parts: Sequence[Positions], axis: int) -> Positions:
    axes = list(parts[0].axes)
    axes[axis] = axes[axis][0], np.concatenate([part.axes[axis][1] for part in parts])
    return Positions(tuple(axes), parts[0].dropped)


def selection(layer: Layer) -> Positions:
    """Where in its parent the values of a `getitem` layer come from."""
    parent, tasks = layer.parent, layer.tasks
    edges = [list(itertools.accumulate(sizes, initial=0)) for sizes in parent.chunks]

    def value(key: Any) -> Any:
        if key in tasks:
            task = tasks[key]
            return task({needed: value(needed) for needed in task.dependencies})
        spans = (np.arange(ends[i], ends[i + 1]) for ends, i in zip(edges, key[1:], strict=True))
        return Positions(tuple(enumerate(spans)), {})

    try:
        whole: Positions = value((layer.name, *[0] * len(layer.shape)))
        axes = tuple(
            _concatenated(list(map(value, layer.keys_along(axis))), axis).axes[axis]
            for axis in range(len(layer.shape))
        )
    except (TypeError, AttributeError, IndexError, KeyError, ValueError) as error:
        raise UnknowableError(layer.name) from error
    if tuple(positions.size for _, positions in axes) != layer.shape:
        raise UnknowableError(layer.name)
    return Positions(axes, whole.dropped)
