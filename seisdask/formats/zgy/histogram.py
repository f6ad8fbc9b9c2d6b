"""An exact histogram of blocks that are seen once each, before the range of all is known.

Bins are a power of two wide and start at multiples of their width. So whatever ranges two blocks
have, each bin of one lies wholly in a bin of the other.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from seisdask.formats.zgy.layout import BINS

_FINE_BINS = 1 << 13
_FLOAT_DIGITS, _LEAST_EXPONENT = 23, -126


@dataclass(frozen=True)
class Histogram:
    low: float
    high: float
    # Bins are 2 ** exponent wide, and the first starts at `first` widths.
    exponent: int
    first: int
    counts: NDArray[np.int64]

    @classmethod
    def empty(cls, low: float, high: float) -> Self:
        """With the finest bins that span this range."""
        by_size = math.frexp(max(-low, high) or 1e-45)[1] - _FLOAT_DIGITS
        by_span = math.frexp((high - low) / _FINE_BINS or 1e-45)[1]
        exponent = max(by_size, by_span, _LEAST_EXPONENT)
        first, last = (math.floor(math.ldexp(end, -exponent)) for end in (low, high))
        return cls(low, high, exponent, first, np.zeros(last - first + 1, np.int64))

    def __add__(self, other: Self) -> Self:
        both = self.empty(min(self.low, other.low), max(self.high, other.high))
        for part in (self, other):
            np.add.at(both.counts, part._numbers(both.exponent) - both.first, part.counts)
        return both

    def _numbers(self, exponent: int) -> NDArray[np.int64]:
        """Of the bins of that width in which its own start."""
        starts = np.ldexp(self.first + np.arange(self.counts.size), self.exponent - exponent)
        return np.floor(starts).astype(np.int64)

    def of_floats(self) -> tuple[float, float, NDArray[np.int64]]:
        """ZGY's bins, and the centres of the first and the last, which span all the values."""
        group = 2 * -(-self.counts.size // (2 * (BINS - 1)))
        padded = np.pad(self.counts, (group // 2, BINS * group - group // 2 - self.counts.size))
        low, high = (math.ldexp(self.first + n * group, self.exponent) for n in (0, BINS - 1))
        return low, high, padded.reshape(BINS, group).sum(axis=1)

    def of_integers(self, bits: int) -> tuple[float, float, NDArray[np.int64]]:
        """The same, with the bins spread evenly over all that a signed integer can hold."""
        counts, width = np.zeros(BINS, np.int64), 2 ** (bits - 8)
        np.add.at(counts, self._numbers(bits - 8) + BINS // 2, self.counts)
        first = -(2 ** (bits - 1)) + (width - 1) / 2
        return first, first + (BINS - 1) * width, counts
