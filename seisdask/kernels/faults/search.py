"""The trial planes, and the filters that average over a piece of each."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.kernels.toolkit.jit import Floats

Integers = NDArray[np.int64]

# Levels that are added up once for all the planes of like lean, which then need fewer taps.
GROUP = 3


class Filters(NamedTuple):
    """Symmetric filters. Tap k of each is k steps along it, and `shifts` traces along x."""

    shifts: Integers
    weights: Floats
    counts: Integers


def _triangles(slopes: NDArray[Any], reaches: NDArray[Any]) -> Filters:
    steps = np.arange(math.ceil(reaches.max()))
    weights = np.clip(1 - steps / reaches[..., None], 0, None)
    weights[..., 0] /= 2  # the centre is read twice
    weights /= 2 * weights.sum(-1, keepdims=True)
    shifts = np.rint((slopes[..., None] * steps).round(6)).astype(np.int64) * (weights > 0)
    return Filters(shifts, weights.astype(np.float32), np.count_nonzero(weights, axis=-1))


class Search(NamedTuple):
    """Triangular windows that end `length` traces along strike and `height` levels down dip.

    Planes lean up to `lean` traces a level, measured across strike, and a level counts as
    `aspect` traces. They form two families: the first has x as the second axis and y as the first,
    and the other has them exchanged. A line has one strike.

    A plane's code is (its strike's number × `n_leans` + its lean's number + ½), where the
    lean's number may be a fraction.
    """

    length: float
    height: float
    lean: float
    aspect: float
    n_strikes: int
    n_leans: int

    @property
    def is_line(self) -> bool:
        return self.n_strikes == 1

    @property
    def lean_step(self) -> float:
        return 2 * self.lean / (self.n_leans - 1)

    @property
    def angles(self) -> NDArray[np.float64]:
        """The strikes of the first family, in radians from y toward x."""
        count = max(self.n_strikes // 2, 1)
        return np.asarray((np.arange(count) - (count - 1) / 2) * np.pi / self.n_strikes)

    @property
    def normals(self) -> NDArray[np.float64]:
        """For each strike, the unit vector across it, along the first axis and the second."""
        first = np.column_stack([-np.sin(self.angles), np.cos(self.angles)])
        return np.vstack([first, first[:, ::-1]])[: self.n_strikes]

    @property
    def along(self) -> Filters:
        length = 1 if self.is_line else self.length
        return _triangles(np.tan(self.angles), length * np.cos(self.angles))

    @property
    def _slopes(self) -> NDArray[np.float64]:
        return np.linspace(-self.lean, self.lean, self.n_leans) / np.cos(self.angles)[:, None]

    @property
    def slants(self) -> Integers:
        """For each strike and lean, the whole traces a level along which levels are grouped."""
        return np.asarray(np.rint(self._slopes.round(6)), np.int64)

    @property
    def down(self) -> Filters:
        """In steps of a GROUP of levels. The window keeps its length as it leans."""
        heights = self.height / np.hypot(1, self._slopes / self.aspect)
        return _triangles(GROUP * self._slopes, heights / GROUP)

    @property
    def halo(self) -> int:
        down = np.abs(self.down.shifts).max((1, 2)) + np.abs(self.slants).max(1)
        return int(
            max((np.abs(self.along.shifts).max(1) + down).max(), self.along.counts.max() - 1)
        )

    def decoded(self, codes: Floats) -> tuple[Integers, Floats]:
        """The strikes' numbers, and the leans in traces a level."""
        strikes, leans = np.divmod(codes, np.float32(self.n_leans))
        leans -= self.n_leans / 2
        leans *= self.lean_step
        return strikes.astype(np.int64), leans
