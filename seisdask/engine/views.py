"""Any slicing, transposing and broadcasting of an array, as seen from a cube."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.fingerprints import UnknowableError, digest
from seisdask.core.regions import Index, Region

Picks = NDArray[np.int64]
# Scattered lines are read in boxes of up to this many, however few were asked for.
_LEAST_SPAN = 16


class Axis(NamedTuple):
    """One axis of the viewed array: the cube's axis that runs along it, and where in it each of
    the cube's positions lies. With one pick there is no such axis, and the value is broadcast."""

    along: int | None
    picks: Picks


def axis(along: int | None, picks: Any) -> Axis:
    positions = np.atleast_1d(np.asarray(picks, np.int64))
    return Axis(along if positions.size > 1 else None, positions)


def fixed(position: int) -> Axis:
    return axis(None, position)


@dataclass(frozen=True, eq=False)
class View:
    axes: tuple[Axis, ...]

    @classmethod
    def whole(cls, shape: Index) -> "View":
        return cls(tuple(axis(number, np.arange(size)) for number, size in enumerate(shape)))

    @cached_property
    def token(self) -> str:
        return digest(self.axes)

    def largest_box(self, size: Index, scattered: int) -> Index:
        """Of the boxes that `gather` reads for a region of this size."""
        spans = [int(np.ptp(picks)) + 1 for _, picks in self.axes]
        for number, (along, _) in enumerate(self.axes[:scattered]):
            if along is not None:
                spans[number] = min(spans[number], max(size[along], _LEAST_SPAN))
        return tuple(spans)

    def gather(
        self,
        region: Region,
        read: Callable[[Region], Sequence[NDArray[Any]]],
        scattered: int = 0,
        gap: int = _LEAST_SPAN,
    ) -> list[NDArray[Any]]:
        """The cube's `region` of each array that `read` gives boxes of. They may be read-only.

        Along the first `scattered` axes, picks that are far apart are read in separate boxes.
        """
        wanted = [picks if along is None else picks[region[along]] for along, picks in self.axes]
        runs = [
            list(_runs(picks, gap)) if number < scattered else [np.arange(picks.size)]
            for number, picks in enumerate(wanted)
        ]
        results: list[NDArray[Any]] = []
        for places in product(*runs):
            picked = [picks[place] for picks, place in zip(wanted, places, strict=True)]
            box = tuple(slice(int(picks.min()), int(picks.max()) + 1) for picks in picked)
            parts = [_taken(values, picked, box) for values in read(box)]
            if all(len(each) == 1 for each in runs):
                results = parts
                break
            results = results or [np.empty(list(map(len, wanted)), part.dtype) for part in parts]
            for result, part in zip(results, parts, strict=True):
                result[np.ix_(*places[:scattered])] = part
        return [self._arranged(result, regions.extent(region)) for result in results]

    def _arranged(self, values: NDArray[Any], size: Index) -> NDArray[Any]:
        kept = [along for along, _ in self.axes if along is not None]
        ordered = values.reshape([size[along] for along in kept]).transpose(np.argsort(kept))
        ordered = np.expand_dims(ordered, [along for along in range(3) if along not in kept])
        return ordered if ordered.shape == size else np.broadcast_to(ordered, size)


@dataclass(frozen=True)
class Positions:
    """Stands in for an array, to see where indexing takes its values from.

    `axes` holds, for each axis, the parent's axis (None for a new one) and the positions along it.
    """

    axes: tuple[tuple[int | None, Picks], ...]
    dropped: Mapping[int, int]

    @classmethod
    def of(cls, shape: Index) -> "Positions":
        return cls(tuple(enumerate(map(np.arange, shape))), {})

    @property
    def shape(self) -> Index:
        return tuple(positions.size for _, positions in self.axes)

    @property
    def ndim(self) -> int:
        return len(self.axes)

    def __getitem__(self, key: Any) -> "Positions":
        """Lists select along their own axes, as `numpy.ix_` has them do."""
        key = key if isinstance(key, tuple) else (key,)
        if sum(np.ndim(index) == 1 for index in key) > 1:
            raise UnknowableError("a selection of points")
        spare = self.ndim - sum(index is not None and index is not ... for index in key)
        axes: list[tuple[int | None, Picks]] = []
        dropped, own = dict(self.dropped), iter(self.axes)
        for index in (one for k in key for one in ([slice(None)] * spare if k is ... else [k])):
            parent, positions = (None, np.zeros(1, np.int64)) if index is None else next(own)
            positions = positions if index is None else positions[index]
            if positions.ndim:
                axes.append((parent, positions.ravel()))
            elif parent is not None:
                dropped[parent] = int(positions)
        return Positions((*axes, *own), dropped)

    def take(self, indices: Any, axis: int) -> "Positions":
        return self[(slice(None),) * axis + (indices,)]

    @staticmethod
    def joined(parts: Sequence["Positions"], axis: int) -> "Positions":
        axes = list(parts[0].axes)
        axes[axis] = axes[axis][0], np.concatenate([part.axes[axis][1] for part in parts])
        return Positions(tuple(axes), parts[0].dropped)

    def __array_function__(self, function: Any, _: Any, arguments: Any, keywords: Any) -> Any:
        if function not in (np.take, np.concatenate):
            raise UnknowableError(function.__name__)
        return (Positions.take if function is np.take else self.joined)(*arguments, **keywords)

    def seen_through(self, view: View) -> View:
        """The view of the parent that this view of the positions comes to."""
        axes = {parent: fixed(position) for parent, position in self.dropped.items()}
        for (parent, positions), (along, picks) in zip(self.axes, view.axes, strict=True):
            if parent is not None:
                axes[parent] = axis(along, positions[picks])
        return View(tuple(axes[number] for number in range(len(axes))))


def _runs(picks: Picks, gap: int) -> Iterator[Picks]:
    """The places in `picks` of each group of values that lie close together."""
    order = np.argsort(picks, kind="stable")
    rising, span = picks[order], max(picks.size, _LEAST_SPAN)
    for stretch in np.split(np.arange(picks.size), np.flatnonzero(np.diff(rising) > gap) + 1):
        groups = (rising[stretch] - rising[stretch[0]]) // span
        for group in np.split(stretch, np.flatnonzero(np.diff(groups)) + 1):
            yield np.sort(order[group])


def as_index(picks: Picks) -> slice | Picks:
    """A slice if the picks are evenly spaced, since a slice copies nothing."""
    step = int(picks[1] - picks[0]) if picks.size > 1 else 1
    if not step or (np.diff(picks) != step).any():
        return picks
    stop = int(picks[-1]) + step
    return slice(int(picks[0]), stop if stop >= 0 else None, step)


def _taken(values: NDArray[Any], picked: list[Picks], box: Region) -> NDArray[Any]:
    for number, (picks, span) in enumerate(zip(picked, box, strict=True)):
        values = values[(slice(None),) * number + (as_index(picks - span.start),)]
    return values
