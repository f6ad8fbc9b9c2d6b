"""Turning a dask array that is an expression of known volumes back into steps.

A crop or a difference then reads its own halos, resumes and previews like any attribute. In any
doubt the array is left as it is, an opaque input: slower, and right.
"""

import functools
from typing import Any

import dask.array as da
import numpy as np

from seisdask.core.fingerprints import UnknowableError, digest
from seisdask.core.regions import Index
from seisdask.engine import expressions, operations, walks
from seisdask.engine.expressions import Expression, Walk
from seisdask.engine.steps import Piece, Step, assembled, leaf, needs_first
from seisdask.engine.views import Axis, View, axis
from seisdask.lazy import layers
from seisdask.lazy.boxes import NAMED_BY_VALUE
from seisdask.lazy.graph_inputs import Computed
from seisdask.lazy.layers import Layer
from seisdask.lazy.opened_stores import own_cube

_LARGEST_COMPUTED_BYTES = 32 << 20
# Larger chunks of another library's array would be decoded again for every block in them.
_WIDEST_CHUNK = 256
# Views of layers that are followed, beyond a few for each layer: shifts multiply them.
_MOST_VIEWS = 2000
# How many times over pieces may compute the same steps, and how deep they may lie in each other.
_MOST_REPEATS, _DEEPEST = 4, 40
# What a layer of another version of dask may raise, when it is taken for one that is known.
_SURPRISES = (AttributeError, ImportError, IndexError, KeyError, TypeError, ValueError)


def _beginnings(array: da.Array) -> tuple[list[Step], list[Layer]]:
    """The volumes that an array is computed from, and every layer on the way to them."""
    top = Layer(array.dask, array.name)
    found = needs_first([top], lambda one: [] if one.volume else one.parents, lambda one: one.name)
    return [one.volume for one in found if one.volume], [one for one in found if not one.volume]


def volumes_behind(array: da.Array) -> list[Step]:
    return _beginnings(array)[0]


def is_named_by_value(array: da.Array) -> bool:
    """Whether equal names mean equal values on any day. Another graph may hide changed data."""
    volumes, others = _beginnings(array)
    try:
        pure = (getattr(one.tasks, NAMED_BY_VALUE, False) or one.is_pure for one in others)
        return bool(volumes) and walks.is_repeatable(volumes) and all(pure)
    except _SURPRISES:
        return False


def step_of(cube: da.Array) -> Step | None:
    """The step that gives this (inline, crossline, sample) array, if all of it is understood."""
    translation, (volumes, others) = _Translation(cube), _beginnings(cube)
    try:
        # An array that is only in memory is best left in its chunks.
        if not (volumes or any(one.is_array and one.operation == "read" for one in others)):
            return None
        most = _MOST_VIEWS + 4 * len(cube.dask.layers)
        step = expressions.step_of(translation.part(cube.name), most)
    except (OverflowError, *_SURPRISES):
        return None
    return step if translation.reads_storage else None


def repeats_work(step: Step) -> bool:
    """Whether its pieces, which share nothing, cost far more than the expression is long."""
    costs: dict[Step, tuple[int, int]] = {}
    every = walks.nested([step])
    tops = {step, *(piece.step for one in every for piece in one.pieces)}
    for top in (one for one in every if one in tops):
        own = walks.in_order([top])
        inner = [costs[piece.step] for one in own for piece in one.pieces]
        costs[top] = len(own) + sum(c for c, _ in inner), 1 + max((d for _, d in inner), default=0)
    cost, depth = costs[step]
    return depth > _DEEPEST or (depth > 3 and cost > _MOST_REPEATS * len(every))


class _Translation:
    def __init__(self, top: da.Array) -> None:
        self._graph, self.reads_storage = top.dask, False
        self.part = functools.cache(self._part)

    def _part(self, name: str) -> Expression:
        layer = Layer(self._graph, name)
        understood = functools.cache(functools.partial(self._understood, layer))

        def walk(view: View, shape: Index) -> Walk:
            if layer.dtype.kind not in "fiubc":
                raise UnknowableError(name)
            try:
                found = understood()(view, shape)
                return found if isinstance(found, Step) else (yield from found)
            except UnknowableError:
                return _computed_first(layer, view, shape)

        return Expression(layer.shape, layer.dtype, walk)

    def _understood(self, layer: Layer) -> Any:
        """The layer's walk."""
        if volume := layer.volume:
            self.reads_storage = True
            sizes = layer.shape[volume.has_components :]
            return expressions.of_volume(volume, (1, *sizes)[-3:], line=len(sizes) == 2).walk
        match layer.operation:
            case "select":
                return self.part(layer.parent.name).rearranged(layers.selection(layer)).walk
            case "broadcast":
                return self.part(layer.parent.name).broadcast_to(layer.shape).walk
            case "transpose":
                return self.part(layer.parent.name).transpose(layers.permutation(layer)).walk
            case "concatenate" | "stack":
                return functools.partial(self._joined, layer, *layers.joined(layer))
            case "constant":
                value = layer.array[(0,) * len(layer.shape)].compute(scheduler="sync")
                return lambda *_: operations.table(np.asarray(value), View(()))
            case "values":
                return expressions.of_table(layers.held_values(layer)).walk
            case "read":
                if cube := own_cube(layers.stored_array(layer)):
                    self.reads_storage = True
                    return expressions.of_volume(leaf(cube), cube.shape).walk
                return functools.partial(self._on_disk, layer)
        name, given, keywords = layers.elementwise_call(layer)
        given = [self.part(one.name) if isinstance(one, Layer) else one for one in given]
        return functools.partial(expressions.elementwise, name, given, keywords, layer.dtype)

    def _on_disk(self, layer: Layer, view: View, _: Index) -> Step:
        pairs = zip(view.axes, layer.chunks, strict=True)
        if any(along in (0, 1) and max(sizes) > _WIDEST_CHUNK for (along, _), sizes in pairs):
            raise UnknowableError(layer.name)
        array = operations.Indexable(layers.reader_of(layer))
        self.reads_storage = True
        return operations.indexed(array, view, layer.dtype)

    def _joined(
        self, layer: Layer, number: int, parts: list[Layer], view: View, shape: Index
    ) -> Walk:
        along, picks = view.axes[number]
        pieces, start = [], 0
        for part in parts:
            is_stacked = len(part.shape) < len(layer.shape)
            size = 1 if is_stacked else part.shape[number]
            places = np.flatnonzero((picks >= start) & (picks < start + size))
            own = [] if is_stacked else [axis(along, picks[places] - start)]
            inner, start = View((*view.axes[:number], *own, *view.axes[number + 1 :])), start + size
            if along is None or places.size == picks.size:
                if places.size:
                    return (yield self.part(part.name), inner, shape)
            elif places.size:
                sizes = (*shape[:along], places.size, *shape[along + 1 :])
                step = yield self.part(part.name), inner, sizes
                pieces.append(Piece(step, sizes, View.whole(sizes), Axis(along, places)))
        # A piece of a volume that comes through the graph was refused where it was made.
        inside = [piece.step for piece in pieces]
        if any(not walks.is_readable([v]) or walks.whole_slice_steps([v]) for v in inside):
            raise UnknowableError(layer.name)
        return assembled(pieces, layer.dtype)


def _computed_first(layer: Layer, view: View, shape: Index) -> Step:
    """Such as the `a.std()` of `a / a.std()`: a value that many traces share."""
    running = {along for along, _ in view.axes}
    shared = any(shape[along] > 1 and along not in running for along in (0, 1))
    if not shared or layer.nbytes > _LARGEST_COMPUTED_BYTES:
        raise UnknowableError(layer.name)
    array = layer.array
    volumes = tuple(volumes_behind(array))
    token = digest(array.name, sorted(volume.token for volume in volumes))
    return operations.table(Computed(array, token, volumes, is_named_by_value(array)), view)
