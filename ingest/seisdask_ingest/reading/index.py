"""From grid position to trace number, in little space."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.standard.fields import Integers

ABSENT = -1


@dataclass(frozen=True, eq=False)
class TraceIndex:
    """Trace numbers along the flattened grid, as the corners of a piecewise linear function.

    A regular cube sorted by inline needs hardly any corners; a ragged, serpentine or
    crossline-sorted one a few for each inline.
    """

    shape: tuple[int, int]
    corners: NDArray[np.int32]
    numbers: NDArray[np.int32]

    @classmethod
    def of(cls, shape: tuple[int, int], parts: Iterable[NDArray[np.integer]]) -> "TraceIndex":
        """Compress a table of trace numbers that is given as successive parts of its flat form.

        ABSENT marks a position without a trace.
        """
        corners, numbers, start = [], [], 0
        for flat in (part.ravel() for part in parts):
            slopes = np.diff(flat)
            bends = np.ones(flat.size, bool)
            np.not_equal(slopes[1:], slopes[:-1], out=bends[1:-1])
            corners.append((start + np.flatnonzero(bends)).astype(np.int32))
            numbers.append(flat[bends].astype(np.int32))
            start += flat.size
        return cls(shape, np.concatenate(corners), np.concatenate(numbers))

    def positions(self, inlines: slice | Integers, crosslines: slice | Integers) -> Integers:
        """The places on the flattened grid of a block."""
        rows, columns = (
            np.arange(*part.indices(size)) if isinstance(part, slice) else part
            for part, size in zip((inlines, crosslines), self.shape, strict=True)
        )
        return rows[:, None] * self.shape[1] + columns

    def lookup(self, positions: Integers) -> Integers:
        """The trace number at each place, or ABSENT."""
        before = np.searchsorted(self.corners, positions.astype(np.int32), "right") - 1
        after = np.minimum(before + 1, self.corners.size - 1)
        run = np.maximum(self.corners[after] - self.corners[before], 1)
        slope = (self.numbers[after] - self.numbers[before]) // run
        return np.asarray(self.numbers[before] + slope * (positions - self.corners[before]))
