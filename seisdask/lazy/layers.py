"""What one layer of a dask array's graph does, known by the functions that its tasks call.

This leans on how dask lays out its graphs, which is private. Every function here raises
UnknowableError for a layer that it does not know, and the array is then an opaque input.
"""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, GraphNode, List, Task, TaskRef
from numpy.typing import NDArray

from seisdask.core.fingerprints import UnknowableError
from seisdask.core.regions import Index, Region
from seisdask.engine import operations, walks
from seisdask.engine.steps import Step
from seisdask.engine.views import Positions

try:
    from dask.task_spec import Alias as Alias
except ImportError:  # a dask from before it was public
    from dask._task_spec import Alias as Alias

_MEMO = "_seisdask_steps"
_SELECTING = {
    *("dask.array.chunk.getitem", "_operator.getitem"),
    *("dask.array._shuffle._getitem", "dask.array._shuffle.concatenate_arrays"),
}
_MERGING = {"dask.array.core.concatenate3", "dask.array.core.concatenate_shaped"}
_FILLING = "dask.array.wrap._broadcast_trick_inner"
_CONSTANT = re.compile(rf"{_FILLING}|numpy\.[\w.]*(zeros|ones|full)(_like)?")
_READING = {f"dask.array.core.getter{kind}" for kind in ("", "_inline", "_nofancy")}
_REDUCING = re.compile(
    r"dask\.array\.(reductions|_reductions_generic)\..*|dask\.array\.core\._concatenate2"
    r"|dask\.array\.chunk\.\w+|numpy\.(nan)?(sum|prod|a?min|a?max|any|all)"
)


def remember(array: da.Array, volume: Step) -> None:
    """Any operation, `persist` included, gives an array a new top layer without this memo."""
    with contextlib.suppress(AttributeError, KeyError, TypeError):
        # Each after its inputs, so that pickling a long chain does not recurse.
        setattr(array.dask.layers[array.name], _MEMO, walks.nested([volume]))


def as_tasks(graph: Mapping[Any, Any]) -> dict[Any, Any]:
    """With the tuples of dask's older graphs as tasks. Futures have no task."""
    graph = dict(graph)
    tasks = ((key, _as_task(key, task, graph)) for key, task in graph.items())
    return {key: task for key, task in tasks if key not in task.dependencies}


def _as_task(key: Any, task: Any, keys: Any) -> Any:
    def argument(value: Any) -> Any:
        if type(value) is tuple and value and callable(value[0]):
            return Task(key if value is task else None, value[0], *map(argument, value[1:]))
        with contextlib.suppress(TypeError):  # not hashable
            if isinstance(value, str | tuple) and value in keys:
                return TaskRef(value)
        if type(value) in (list, tuple):
            items = list(map(argument, value))
            if any(isinstance(item, GraphNode | TaskRef) for item in items):
                return Task(None, type(value), List(*items))
        return value

    node = argument(task)
    if isinstance(node, TaskRef):
        return Alias(key, node.key)
    return node if isinstance(node, GraphNode) else DataNode(key, node)


def _functions_in(value: Any) -> Iterator[str]:
    """Where each was defined, which `functools.wraps` cannot disguise, and its name."""
    parts: Any = ()
    if isinstance(value, Task):
        wraps = "enforce_dtype_function" in value.kwargs
        parts = (*([] if wraps else [value.func]), *value.args, *value.kwargs.values())
    elif isinstance(value, partial) or type(value).__name__ == "curry":
        parts = (value.func, *value.args, *value.keywords.values())
    elif type(value).__name__ == "Compose":
        parts = (value.first, *value.funcs)
    elif callable(value) and not isinstance(value, GraphNode | type):
        home = getattr(value, "__globals__", {}).get("__name__") or getattr(value, "__module__", "")
        yield f"{home}.{getattr(value, '__name__', '')}"
    for part in () if isinstance(value, List) else parts:
        yield from _functions_in(part)


@dataclass(frozen=True)
class Layer:
    graph: HighLevelGraph
    name: str

    @property
    def tasks(self) -> Any:
        return self.graph.layers[self.name]

    @property
    def volume(self) -> Step | None:
        """The step that it was made from, if it is the top of one of our arrays."""
        steps: list[Step] = getattr(self.tasks, _MEMO, [])
        return steps[-1] if steps else None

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

    def keys_along(self, axis: int) -> Iterator[tuple[Any, ...]]:
        first = [0] * len(self.chunks)
        for number in range(len(self.chunks[axis])):
            yield self.name, *first[:axis], number, *first[axis + 1 :]

    def __contains__(self, key: Any) -> bool:
        """Whether its tasks may name this key."""
        needed = self.graph.dependencies[self.name]
        return (isinstance(key, tuple) and bool(key) and key[0] in needed) or key in self.tasks

    def task(self, key: Any) -> Any:
        return _as_task(key, self.tasks[key], self)

    @property
    def _is_blockwise(self) -> bool:
        return hasattr(self.tasks, "output_indices")

    @cached_property
    def functions(self) -> set[str]:
        tasks = [self.tasks.task] if self._is_blockwise else map(self.task, self.tasks)
        return {function for task in tasks for function in _functions_in(task)}

    @property
    def operation(self) -> str:
        """Empty for an elementwise function, and for what is not known."""
        if type(self.tasks).__name__ == "P2PRechunkLayer":
            return "broadcast"
        called, parents = self.functions, self.parents
        if self._is_blockwise:
            if _FILLING in called and all(map(_CONSTANT.fullmatch, called)) and not parents:
                return "constant"
            if called and called <= _READING:
                return "read"
            return "transpose" if called == {"numpy.transpose"} else ""
        if not parents:
            return "" if called else "values"
        if called == {"numpy.broadcast_to"}:
            return "broadcast"
        first = parents[0]
        if called & _MERGING and called <= _SELECTING | _MERGING and self.shape == first.shape:
            return "broadcast"  # other chunks of the same values
        if not called <= _SELECTING:
            return ""
        if len(parents) > 1 or self.nbytes > first.nbytes:
            if not called:
                return "concatenate"
            if len(self.shape) > len(first.shape):
                return "stack"
        return "select"

    @property
    def is_pure(self) -> bool:
        """Whether its name, in which dask hashes its arguments, stands for its values."""
        if not re.fullmatch(r".*-[0-9a-f]{32}", self.name):
            return False
        if self.operation:
            return self.operation != "read"
        with contextlib.suppress(UnknowableError):
            return bool(self.parents and elementwise_call(self))
        return bool(self.parents) and all(map(_REDUCING.fullmatch, self.functions))


def held_values(layer: Layer) -> NDArray[Any]:
    """The values of a layer that was made from a NumPy array."""
    chunks = np.empty(list(map(len, layer.chunks)), object)
    for index in np.ndindex(chunks.shape):
        task = layer.tasks.get((layer.name, *index))
        chunks[index] = value = task.value if isinstance(task, DataNode) else task
        if type(value) is not np.ndarray and not isinstance(value, np.generic):
            raise UnknowableError(layer.name)
    return np.asarray(chunks.flat[0] if chunks.size == 1 else np.block(chunks.tolist()))


def permutation(layer: Layer) -> Index:
    """The parent's axis for each axis of a transposed layer."""
    tasks = layer.tasks
    axes, ((_, indices),) = tuple(tasks.task.kwargs.get("axes", ())), tasks.indices
    if tuple(indices[number] for number in axes) != tuple(tasks.output_indices):
        raise UnknowableError(layer.name)  # each chunk is turned, and stays where it was
    return axes


def elementwise_call(layer: Layer) -> tuple[str, list[Any], dict[str, Any]]:
    """The function's name, arguments and keywords. An array is given as its layer."""
    from dask.blockwise import Blockwise, blockwise_token

    tasks = layer.tasks
    if not isinstance(tasks, Blockwise) or tasks.new_axes or tasks.io_deps:
        raise UnknowableError(layer.name)
    keywords = dict(tasks.task.kwargs)
    keywords.pop("enforce_dtype", None)
    function = keywords.pop("enforce_dtype_function", tasks.task.func)
    name = (
        operations.ASTYPE if function is da.chunk.astype else operations.elementwise_name(function)
    )
    references = [blockwise_token(number) for number in range(len(tasks.indices))]
    if not name or [getattr(argument, "key", None) for argument in tasks.task.args] != references:
        raise UnknowableError(layer.name)
    arguments, own = [], tuple(tasks.output_indices)
    for value, indices in tasks.indices:
        if indices is None:
            arguments.append(value.value if isinstance(value, DataNode) else value)
        elif tuple(indices) == own[len(own) - len(indices) :]:
            arguments.append(Layer(layer.graph, str(value)))
        else:
            raise UnknowableError(layer.name)
    return name, arguments, keywords


def stored_array(layer: Layer) -> Any:
    """For a layer that `dask.array.from_array` made of an array on disk."""
    stored = layer.parent.tasks.get(layer.parent.name)
    stored = stored.value if isinstance(stored, DataNode) else stored
    if tuple(getattr(stored, "shape", ())) != layer.shape or len(layer.tasks.task.args) != 2:
        raise UnknowableError(layer.name)
    return stored


def reader_of(layer: Layer) -> Callable[[Region], NDArray[Any]]:
    task = layer.tasks.task
    return partial(_read_box, stored_array(layer), task.func, dict(task.kwargs))


def _read_box(stored: Any, get: Any, keywords: Mapping[str, Any], box: Region) -> NDArray[Any]:
    return np.asarray(get(stored, box, **keywords))


def joined(layer: Layer) -> tuple[int, list[Layer]]:
    """The axis and the parts of a concatenation or a stack."""

    def chunk_of(key: tuple[Any, ...]) -> Any:
        (needed,) = layer.task(key).dependencies
        return needed

    first = next(layer.keys_along(0))
    if layer.operation == "stack":
        axis = layer.task(first).args[1].index(None)
        return axis, [Layer(layer.graph, chunk_of(key)[0]) for key in layer.keys_along(axis)]
    sizes = zip(Layer(layer.graph, chunk_of(first)[0]).shape, layer.shape, strict=True)
    axis = next((number for number, (part, whole) in enumerate(sizes) if part != whole), 0)
    chunks = list(map(chunk_of, layer.keys_along(axis)))
    parts = [Layer(layer.graph, chunk[0]) for chunk in chunks if chunk[1 + axis] == 0]
    if chunks != [key for part in parts for key in part.keys_along(axis)]:
        raise UnknowableError(layer.name)
    return axis, parts


def selection(layer: Layer) -> Positions:
    """Where in its parent a layer's values come from, found by running its tasks on positions."""
    edges = [list(itertools.accumulate(sizes, initial=0)) for sizes in layer.parent.chunks]

    def value(key: Any) -> Any:
        if key in layer.tasks:
            task = layer.task(key)
            return task({needed: value(needed) for needed in task.dependencies})
        spans = (np.arange(ends[i], ends[i + 1]) for ends, i in zip(edges, key[1:], strict=True))
        return Positions(tuple(enumerate(spans)), {})

    try:
        whole: Positions = value((layer.name, *[0] * len(layer.shape)))
        axes = tuple(
            Positions.joined(list(map(value, layer.keys_along(axis))), axis).axes[axis]
            for axis in range(len(layer.shape))
        )
    except (TypeError, AttributeError, IndexError, KeyError, ValueError) as error:
        raise UnknowableError(layer.name) from error
    if (found := Positions(axes, whole.dropped)).shape != layer.shape:
        raise UnknowableError(layer.name)
    return found
