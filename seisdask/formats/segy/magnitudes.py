"""How large a volume's samples are, which an export as whole numbers must know."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

# Few enough to cost little, and prime so as not to keep to the same times of each trace.
_EVERY = 17


@dataclass(frozen=True)
class Magnitudes:
    """Of a block, or of several added together."""

    peak: float
    are_whole: bool
    # How many of some samples, none of them zero, have each of float32's exponents.
    octaves: NDArray[np.int64]

    @classmethod
    def of(cls, finite: NDArray[Any]) -> Self:
        some = np.abs(finite[::_EVERY], dtype=np.float32)
        return cls(
            max(float(finite.max(initial=0)), -float(finite.min(initial=0))),
            all((part == np.rint(part)).all() for part in np.array_split(finite, 16)),
            np.bincount(some[some > 0].view(np.int32) >> 23, minlength=256),
        )

    def __add__(self, other: Self) -> Self:
        peak, are_whole = max(self.peak, other.peak), self.are_whole and other.are_whole
        return type(self)(peak, are_whole, self.octaves + other.octaves)

    def share_below(self, size: float) -> float:
        """About how many of the samples that are not zero are smaller than this, from 0 to 1."""
        below = np.concatenate([[0], self.octaves.cumsum()])
        return float(np.interp(np.log2(size) + 127, range(257), below) / max(below[-1], 1))
