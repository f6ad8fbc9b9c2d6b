"""Any slicing, transposing and broadcasting of an array, as seen from a cube."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.fingerprints import digest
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

    def of_lazy(self, array: Any, shape: Index) -> Any:
        """The same view of a dask array."""
        for number, (_, picks) in enumerate(self.axes):
            array = array[(slice(None),) * number + (_as_index(picks),)]
        kept = [along for along, _ in self.axes if along is not None]
        array = array[tuple(0 if along is None else slice(None) for along, _ in self.axes)]
        array = array.transpose(np.argsort(kept).tolist())
        array = array[tuple(slice(None) if along in kept else None for along in range(3))]
        return np.broadcast_to(array, shape)


def _runs(picks: Picks, gap: int) -> Iterator[Picks]:
    """The places in `picks` of each group of values that lie close together."""
    order = np.argsort(picks, kind="stable")
    rising, span = picks[order], max(picks.size, _LEAST_SPAN)
    for stretch in np.split(np.arange(picks.size), np.flatnonzero(np.diff(rising) > gap) + 1):
        groups = (rising[stretch] - rising[stretch[0]]) // span
        for group in np.split(stretch, np.flatnonzero(np.diff(groups)) + 1):
            yield np.sort(order[group])


def _as_index(picks: Picks) -> slice | Picks:
    """A slice if the picks are evenly spaced, since a slice copies nothing."""
    step = int(picks[1] - picks[0]) if picks.size > 1 else 1
    if not step or (np.diff(picks) != step).any():
        return picks
    stop = int(picks[-1]) + step
    return slice(int(picks[0]), stop if stop >= 0 else None, step)


def _taken(values: NDArray[Any], picked: list[Picks], box: Region) -> NDArray[Any]:
    for number, (picks, span) in enumerate(zip(picked, box, strict=True)):
        values = values[(slice(None),) * number + (_as_index(picks - span.start),)]
    return values
