"""Boxes of an array, read without the rest of the chunks that they lie in.

dask folds one selection into the read of a stored volume. Here any run of selections is folded,
so a crop or a member that the user chose earlier costs nothing extra.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import dask.array as da
import numpy as np
from dask.array.chunk import getitem
from dask.array.core import getter, normalize_chunks
from dask.array.optimization import fuse_slice
from dask.delayed import delayed
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, List, Task, TaskRef
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.fingerprints import digest
from seisdask.core.regions import Index, Region
from seisdask.lazy.layers import Alias

Array = NDArray[Any]
_TILE = 2048
# Marks a layer whose name stands for its values, given those of its input.
NAMED_BY_VALUE = "_seisdask_named_by_value"


def _selection(node: Any) -> tuple[Any, tuple[Any, ...]] | None:
    """The key and the index of a task that only takes a box of another."""
    if not (isinstance(node, Task) and node.func in (getitem, getter)):
        return None
    parent, index, *rest = node.args
    index = index.value if isinstance(index, DataNode) else index
    if rest or not isinstance(parent, TaskRef | Alias) or not isinstance(index, tuple):
        return None
    boxes = (isinstance(i, int) or (isinstance(i, slice) and (i.step or 1) > 0) for i in index)
    return (parent.key, index) if all(boxes) else None


def _box_task(array: da.Array, chunk: Index, box: Region, name: Any = None) -> Task:
    key: Any = (array.name, *chunk)
    while isinstance(key, tuple) and (layer := array.dask.layers.get(key[0])) is not None:
        node = layer.get(key)
        if isinstance(node, Alias) and node.target != key:
            key = node.target
        elif selection := _selection(node):
            try:
                key, box = selection[0], fuse_slice(selection[1], box)
            except NotImplementedError:
                break
        else:
            break
    return Task(name, getter, TaskRef(key), box)


def _array_of(tasks: dict[Any, Task], source: da.Array, chunks: Any, dtype: Any) -> da.Array:
    name = next(iter(tasks))[0]
    graph = HighLevelGraph.from_collections(name, tasks, [source])  # type: ignore[list-item]
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype))


def folded(data: Any) -> Any:
    """The same values, with the selections that led to them folded into the reads."""
    if not isinstance(data, da.Array):
        return data
    name, tasks = f"folded-{digest(data.name)}", {}
    for chunk in np.ndindex(*data.numblocks):
        box = regions.whole([sizes[i] for sizes, i in zip(data.chunks, chunk, strict=True)])
        tasks[name, *chunk] = _box_task(data, chunk, box, (name, *chunk))
    return _array_of(tasks, data, data.chunks, data.dtype)


def edges_of(sizes: Sequence[int]) -> list[slice]:
    ends = list(itertools.accumulate(sizes))
    return [slice(end - size, end) for size, end in zip(sizes, ends, strict=True)]


def summaries(data: Any, function: Callable[[Array, Region], Any]) -> list[Any]:
    """`function(values, box)` of each chunk, lazily; or of each tile of an array in memory."""
    is_lazy = isinstance(data, da.Array)
    chunks = data.chunks if is_lazy else normalize_chunks(_TILE, data.shape)
    places = itertools.product(*map(edges_of, chunks))
    if not is_lazy:
        return [function(data[box], box) for box in places]
    parts = data.to_delayed().ravel()
    return [delayed(function)(part, box) for part, box in zip(parts, places, strict=True)]


def _reader(array: da.Array) -> Callable[[Region], Any]:
    starts = [np.cumsum((0, *sizes)) for sizes in array.chunks]

    def nested(region: Region, chunk: Index = (), box: Region = ()) -> Any:
        if len(chunk) == array.ndim:
            return _box_task(array, chunk, box)
        part, edges = region[len(chunk)], starts[len(chunk)]
        numbers = range(edges.searchsorted(part.start, "right") - 1, edges.searchsorted(part.stop))
        spans = [(n, int(edges[n]), int(edges[n + 1])) for n in numbers]
        cuts = [(n, slice(max(part.start - a, 0), min(part.stop, b) - a)) for n, a, b in spans]
        return List(*(nested(region, (*chunk, n), (*box, cut)) for n, cut in cuts))

    return nested


def _applied(function: Callable[[Array], Array], parts: list[Any]) -> Array:
    return function(np.block(parts).astype(np.float32, copy=False))


def _blank(shape: Index) -> Array:
    return np.full(shape, np.nan, np.float32)


def assemble(
    data: Any,
    chunks: tuple[Index, ...],
    jobs: Mapping[Index, tuple[Region, Callable[[Array], Array]]],
    recipe: Any,
) -> Any:
    """An array, lazy if `data` is, whose chunks are each a function of one box of `data`.

    A chunk without a job is NaN and reads nothing. `recipe` is all that the jobs depend on, for
    `digest`. It names the array, so that a saved result is known again.
    """
    edges = [edges_of(sizes) for sizes in chunks]
    places = {
        chunk: tuple(parts[i] for parts, i in zip(edges, chunk, strict=True))
        for chunk in np.ndindex(*map(len, chunks))
    }
    if not isinstance(data, da.Array):
        out = _blank(tuple(map(sum, chunks)))
        for chunk, (region, function) in jobs.items():
            out[places[chunk]] = function(np.asarray(data[region], np.float32))
        return out
    name, read, tasks = f"extract-{digest(data.name, chunks, recipe)}", _reader(data), {}
    for chunk, place in places.items():
        key = (name, *chunk)
        if chunk in jobs:
            region, function = jobs[chunk]
            tasks[key] = Task(key, _applied, DataNode(None, function), read(region))
        else:
            tasks[key] = Task(key, _blank, regions.extent(place))
    result = _array_of(tasks, data, chunks, np.float32)
    setattr(result.dask.layers[name], NAMED_BY_VALUE, True)
    return result
