"""A slice with more samples than a picture has pixels, reduced chunk by chunk as it is read."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from seisdask.core.meaning import Meaning
from seisdask.horizons.geometry import Array
from seisdask.lazy import boxes

# Rows and columns. It is twice what a figure of the usual size shows, to leave room for print.
MOST_SAMPLES = (1400, 2000)


@dataclass(frozen=True)
class _Bins:
    """`count` equal bins across `size` samples."""

    size: int
    count: int

    def _places(self, part: slice) -> Array:
        """Of samples, in bins from the middle of the first."""
        return (np.arange(part.start, part.stop) + 0.5) * self.count / self.size - 0.5

    def weights(self, part: slice) -> tuple[slice, Any]:
        """The bins that these samples feed, and a triangle of weights for each of those.

        A plain mean would let a fifth of a steep event through as a false, gentle one.
        """
        places = self._places(part).clip(0, self.count - 1)
        before, share = np.divmod(places, 1)
        bins = np.minimum(np.concatenate([before, before + 1]).astype(int), self.count - 1)
        entries = (
            np.concatenate([1 - share, share]),
            (bins - bins[0], np.tile(range(share.size), 2)),
        )
        return slice(int(bins[0]), int(bins[-1]) + 1), sparse.csr_array(entries)

    def runs(self, part: slice) -> tuple[slice, Array]:
        """The bins that these samples lie in, and the sample at which each begins."""
        bins, starts = np.unique(np.floor(self._places(part) + 0.5), return_index=True)
        return slice(int(bins[0]), int(bins[-1]) + 1), starts

    def middles(self, part: slice) -> tuple[slice, Array]:
        """The bins whose middle sample is among these, and that sample."""
        samples = ((np.arange(self.count) + 0.5) * self.size / self.count).astype(int)
        bins = slice(*samples.searchsorted([part.start, part.stop]).tolist())
        return bins, samples[bins] - part.start


def _cut(find: Callable[[_Bins, slice], tuple[slice, Any]], *pairs: Any) -> tuple[Any, Any]:
    places, hows = zip(*itertools.starmap(find, zip(*pairs, strict=True)), strict=True)
    return places, hows


@dataclass(frozen=True)
class Thinning:
    """Values are averaged, and angles as directions. Classes are picked, never mixed."""

    bins: tuple[_Bins, ...]
    meaning: Meaning

    @classmethod
    def of(cls, shape: tuple[int, ...], meaning: Meaning) -> "Thinning | None":
        counts = tuple(map(min, shape, MOST_SAMPLES))
        return None if counts == shape else cls(tuple(map(_Bins, shape, counts)), meaning)

    @property
    def _period(self) -> float | None:
        limits = self.meaning.limits
        return limits[1] - limits[0] if self.meaning.palette == "cyclic" and limits else None

    def parts(self, data: Any) -> list[Any]:
        """What each chunk gives to the picture; lazy if the data are."""
        return boxes.summaries(data, self._part)

    def _part(self, values: Array, box: tuple[slice, ...]) -> dict[str, tuple[Any, Array]]:
        values = values.astype(np.float32)
        known = np.isfinite(values)
        values[~known] = np.nan
        place, middles = _cut(_Bins.middles, self.bins, box)
        found = {"picked": (place, values[np.ix_(*middles)])}
        if self.meaning.zero_is_none:  # a fault one trace wide must not fall between the picks
            place, (rows, columns) = _cut(_Bins.runs, self.bins, box)
            found["most"] = place, np.fmax.reduceat(np.fmax.reduceat(values, columns, 1), rows, 0)
        elif not self.meaning.is_classes:
            place, (down, across) = _cut(_Bins.weights, self.bins, box)
            terms = np.exp(2j * np.pi / self._period * values) if self._period else values
            found["sum"] = place, down @ (across @ np.where(known, terms, 0).T).T
            found["weight"] = place, down @ (across @ known.T).T
        return found

    def joined(self, parts: list[Any]) -> tuple[Array, Array]:
        """The picture's values, and as many samples as they are, from which to set its colours."""
        shape = tuple(bins.count for bins in self.bins)
        picked, most = np.full((2, *shape), np.nan, np.float32)
        total, weight = np.zeros(shape, complex if self._period else float), np.zeros(shape)
        for part in parts:
            for name, (place, values) in part.items():
                if name in ("sum", "weight"):
                    (total if name == "sum" else weight)[place] += values
                else:
                    target = picked if name == "picked" else most
                    target[place] = np.fmax(target[place], values)
        if self.meaning.is_classes:
            return most if self.meaning.zero_is_none else picked, picked
        mean = total / np.where(weight > 0, weight, np.inf)
        if period := self._period:
            low = self.meaning.limits[0]
            mean = (np.angle(mean) * period / (2 * np.pi) - low) % period + low
        return np.where(weight > 0, mean, np.nan).astype(np.float32), picked
