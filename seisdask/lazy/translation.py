"""Turning an xarray expression over known volumes back into steps.

A crop or a difference then reads its own halos, resumes and previews like any attribute. The
dask graph is followed from its top, carrying the view through which each layer is seen, so that
all indexing ends up at the volumes and arrays that the expression starts from.
"""

import re
from typing import Any

import dask.array as da
import numpy as np

from seisdask.core.fingerprints import UnknowableError, digest
from seisdask.core.regions import Index
from seisdask.engine import operations
from seisdask.engine import steps as graph
from seisdask.engine.steps import Computed, Piece, Step
from seisdask.engine.views import Axis, View, axis
from seisdask.lazy import layers
from seisdask.lazy.layers import Layer

_MEMO = "_seisdask_volume"
_CONSTANT = re.compile(r"(zeros|ones|full)(_like)?")
_REDUCTION = re.compile(
    r"(nan)?(sum|prod|mean|moment|var|std|a?min|a?max|any|all|chunk_min|chunk_max)"
    r"(_chunk|_combine|_agg)?(-partial|-aggregate)?|_sqrt"
)
_REARRANGEMENTS = ("getitem", "transpose", "rechunk-merge", "concatenate", "stack", "broadcast_to")
_LARGEST_COMPUTED_BYTES = 32 << 20
# Larger chunks of another library's array would be decoded again for every block in them.
_WIDEST_CHUNK = 256


def remember(array: da.Array, volume: Step) -> None:
    """Any operation, `persist` included, gives an array a new top layer without this memo."""
    setattr(array.dask.layers[array.name], _MEMO, volume)


def remembered(layer: Layer) -> Step | None:
    return getattr(layer.tasks, _MEMO, None)


def _beginnings(top: Layer) -> tuple[list[Step], list[Layer]]:
    """The volumes that a layer is computed from, and every layer on the way to them."""
    volumes, layers, names = [], [], [top.name]
    for name in names:
        layer = Layer(top.graph, name)
        if volume := remembered(layer):
            volumes.append(volume)
        else:
            layers.append(layer)
            names += (parent.name for parent in layer.parents if parent.name not in names)
    return volumes, layers


def volumes_behind(array: da.Array) -> list[Step]:
    return _beginnings(Layer(array.dask, array.name))[0]


def is_named_by_value(array: da.Array) -> bool:
    """Whether equal names mean equal values on any day. Another graph may hide changed data."""
    volumes, layers = _beginnings(Layer(array.dask, array.name))
    return bool(volumes) and graph.is_repeatable(volumes) and all(map(_is_plain, layers))


def _is_plain(layer: Layer) -> bool:
    if not layer.parents:
        return layer.kind == "array"
    if layer.kind in _REARRANGEMENTS or _REDUCTION.fullmatch(layer.kind):
        task = getattr(layer.tasks, "task", None)
        function = getattr(task.func, "func", task.func) if task else np.sum
        return str(getattr(function, "__module__", "")).startswith(("dask.", "numpy"))
    try:
        return bool(layer.kind and operations.elementwise_name(layers.blockwise_call(layer)[0]))
    except UnknowableError:
        return False


def steps_of(cube: da.Array) -> Step | None:
    """The step that gives this (inline, crossline, sample) array, if all of it is understood."""
    translation = _Translation()
    try:
        step = translation.step(Layer(cube.dask, cube.name), View.whole(cube.shape), cube.shape)
        plain = cube.dtype == np.float32 and (step.inputs or step.source or step.pieces)
        step = step if plain else operations.as_samples(step)
    except (UnknowableError, RecursionError):
        return None
    return step if translation.reads_storage else None


def _fixed(position: int) -> Axis:
    return axis(None, position)


def _broadcast(view: View, part: Layer, axes: list[int]) -> View:
    """The view of an argument whose axes lie along these axes of the result."""
    pairs = zip(axes, part.shape, strict=True)
    return View(tuple(_fixed(0) if size == 1 else view.axes[own] for own, size in pairs))


class _Translation:
    def __init__(self) -> None:
        self._known: dict[tuple[str, str, Index], Step] = {}
        self.reads_storage = False

    def step(self, layer: Layer, view: View, shape: Index) -> Step:
        key = layer.name, view.token, shape
        if key not in self._known:
            if layer.dtype.kind not in "fiubc":
                raise UnknowableError(layer.name)
            try:
                self._known[key] = self._understood(layer, view, shape)
            except UnknowableError:
                self._known[key] = self._computed_first(layer, view, shape)
        return self._known[key]

    def _understood(self, layer: Layer, view: View, shape: Index) -> Step:
        kind = layer.kind
        if volume := remembered(layer):
            return self._volume(volume, layer.shape, view, shape)
        if kind == "getitem":
            return self.step(layer.parent, _selected(layer, view), shape)
        if kind in ("rechunk-merge", "rechunk-p2p", "broadcast_to"):
            trailing = range(len(layer.shape))[len(layer.shape) - len(layer.parent.shape) :]
            return self.step(layer.parent, _broadcast(view, layer.parent, list(trailing)), shape)
        if kind in ("concatenate", "stack"):
            return self._joined(layer, view, shape)
        if _CONSTANT.fullmatch(kind) and not layer.parents:
            value = layer.array[(0,) * len(layer.shape)].compute(scheduler="sync")
            return operations.table(np.asarray(value), View(()))
        if not layer.parents:
            return _table(layers.held_values(layer), view)
        if getattr(layer.tasks, "io_deps", None):
            return self._on_disk(layer, view)
        return self._elementwise(layer, view, shape)

    def _volume(self, volume: Step, sizes: Index, view: View, shape: Index) -> Step:
        axes = view.axes
        if volume.has_components:
            if axes[0].along is not None:
                raise UnknowableError("members along an axis of the cube")
            volume, axes, sizes = volume.component(int(axes[0].picks[0])), axes[1:], sizes[1:]
        if len(axes) == 2:
            axes, sizes = (_fixed(0), *axes), (1, *sizes)
        self.reads_storage = True
        view = View(axes)
        if sizes == shape and view.token == View.whole(shape).token:
            return volume
        if not graph.is_readable([volume]):
            raise UnknowableError("part of a volume that comes through the graph")
        return graph.assembled([Piece(volume, sizes, view)], np.dtype(np.float32))

    def _on_disk(self, layer: Layer, view: View) -> Step:
        pairs = zip(view.axes, layer.chunks, strict=True)
        if any(along in (0, 1) and max(sizes) > _WIDEST_CHUNK for (along, _), sizes in pairs):
            raise UnknowableError(layer.name)
        array = operations.Indexable(layers.reader_of(layer))
        self.reads_storage = True
        return operations.indexed(array, view, layer.dtype)

    def _elementwise(self, layer: Layer, view: View, shape: Index) -> Step:
        function, given, keywords = layers.blockwise_call(layer)
        name = operations.elementwise_name(function)
        arrays = {n: one for n, one in enumerate(given) if isinstance(one, tuple)}
        trailing = all(
            axes == list(range(len(layer.shape) - len(axes), len(layer.shape)))
            for _, axes in arrays.values()
        )
        if not (name and trailing) and layer.kind != "transpose":
            raise UnknowableError(layer.name)
        for number, (part, axes) in arrays.items():
            given[number] = self.step(part, _broadcast(view, part, axes), shape)
        return operations.elementwise(name, given, keywords, layer.dtype) if name else given[0]

    def _joined(self, layer: Layer, view: View, shape: Index) -> Step:
        number, parts = layers.joined(layer)
        along, picks = view.axes[number]
        pieces, start = [], 0
        for part in parts:
            size = 1 if layer.kind == "stack" else part.shape[number]
            places = np.flatnonzero((picks >= start) & (picks < start + size))
            own = [] if layer.kind == "stack" else [axis(along, picks[places] - start)]
            inner, start = View((*view.axes[:number], *own, *view.axes[number + 1 :])), start + size
            if along is None or places.size == picks.size:
                if places.size:
                    return self.step(part, inner, shape)
            elif places.size:
                sizes = (*shape[:along], places.size, *shape[along + 1 :])
                step = self.step(part, inner, sizes)
                pieces.append(Piece(step, sizes, View.whole(sizes), Axis(along, places)))
        inside = [piece.step for piece in pieces]
        if not graph.is_readable(inside) or graph.whole_slice_steps(inside):
            raise UnknowableError(layer.name)
        return graph.assembled(pieces, layer.dtype)

    def _computed_first(self, layer: Layer, view: View, shape: Index) -> Step:
        """Such as the `a.std()` of `a / a.std()`: a value that many traces share."""
        running = {along for along, _ in view.axes}
        shared = any(shape[along] > 1 and along not in running for along in (0, 1))
        if not shared or layer.nbytes > _LARGEST_COMPUTED_BYTES:
            raise UnknowableError(layer.name)
        array = layer.array
        volumes = tuple(volumes_behind(array))
        token = digest(array.name, sorted(volume.token for volume in volumes))
        return operations.table(Computed(array, token, volumes, is_named_by_value(array)), view)


def _selected(layer: Layer, view: View) -> View:
    found = layers.selection(layer)
    axes = {parent: _fixed(position) for parent, position in found.dropped.items()}
    for (parent, positions), (along, picks) in zip(found.axes, view.axes, strict=True):
        if parent is not None:
            axes[parent] = axis(along, positions[picks])
    return View(tuple(axes[number] for number in range(len(axes))))


def _table(values: Any, view: View) -> Step:
    """Without the repeats of a broadcast array, which would all be hashed and sent to workers."""
    repeats = [stride == 0 for stride in values.strides]
    kept = tuple(slice(0, 1) if repeated else slice(None) for repeated in repeats)
    axes = (
        _fixed(0) if repeated else own for repeated, own in zip(repeats, view.axes, strict=True)
    )
    return operations.table(np.asarray(values[kept]), View(tuple(axes)))
