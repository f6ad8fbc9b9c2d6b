"""How large a volume's samples are, which an export as whole numbers must know."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

# Few enough to cost little, and prime so as not to keep to the same times of each trace.
_EVERY = 17


@dataclass(frozen=True)
class Magnitudes:
    """Of a block, or of several added together."""

    # Zero counts among the samples.
    least: float
    greatest: float
    are_whole: bool
    # How many of some samples, none of them zero, have each of float32's exponents.
    octaves: NDArray[np.int64]

    @classmethod
    def of(cls, finite: NDArray[Any]) -> Self:
        some = np.abs(finite[::_EVERY], dtype=np.float32)
        return cls(
            float(finite.min(initial=0)),
            float(finite.max(initial=0)),
            all((part == np.rint(part)).all() for part in np.array_split(finite, 16)),
            np.bincount(some[some > 0].view(np.int32) >> 23, minlength=256),
        )

    def __add__(self, other: Self) -> Self:
        ends = min(self.least, other.least), max(self.greatest, other.greatest)
        return type(self)(*ends, self.are_whole and other.are_whole, self.octaves + other.octaves)

    @property
    def peak(self) -> float:
        return max(self.greatest, -self.least)

    def flattening(self, step: float, attrs: Mapping[str, Any]) -> Iterator[str]:
        """A warning, if rounding to this step makes most of the samples zero."""
        share = self._share_below(step / 2)
        # A score is meant to be near 0 in most places. Its limits outlive arithmetic, though.
        if share > 0.5 and self.peak > np.abs(attrs.get("limits", 0)).max():
            yield (
                f"About {share:.0%} of the samples are so small beside the largest that they are "
                "written as zero. Choose a wider --format, or clip the volume first."
            )

    def _share_below(self, size: float) -> float:
        """About how many of the samples that are not zero are smaller than this, from 0 to 1."""
        below = np.concatenate([[0], self.octaves.cumsum()])
        return float(np.interp(np.log2(size) + 127, range(257), below) / max(below[-1], 1))
