"""The random draws that the generators share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Shape = tuple[int, int, int]


class Chance(np.random.Generator):
    """A stream of random numbers that depends on its key alone."""

    def __init__(self, *key: int) -> None:
        super().__init__(np.random.PCG64(key))

    def odds(self, probability: float) -> bool:
        return self.random() < probability

    def pick(self, **shares: float) -> str:
        return str(self.choice(list(shares), p=list(shares.values())))

    def spread(self, low: float, high: float) -> float:
        """A number whose logarithm is uniform."""
        return float(low * (high / low) ** self.random())

    def angle(self) -> float:
        return self.uniform(0, 2 * np.pi)

    def relief(self, shape: Shape, size: float) -> Array:
        """A smooth map of about unit RMS, whose hills are `size` traces in radius."""
        waves = self.normal(0, 1 / size, (2, 10)) * np.exp(self.normal(0, 0.25, (2, 1)))
        x = np.exp(1j * (np.outer(np.arange(shape[0]), waves[0]) + self.uniform(0, 7, 10)))
        y = np.exp(1j * np.outer(waves[1], np.arange(shape[1])))
        return ((x @ y).real / 5**0.5).astype(np.float32)[..., None]


def spectrum(luck: Chance, peak: float) -> Callable[[Array], Array]:
    """An amplitude spectrum, from narrow to broadband, that is 1 at `peak` cycles a sample."""
    rise, fall = luck.spread(0.7, 3), luck.uniform(1.3, 3.5)

    def band(frequency: Array) -> Array:
        ratio = frequency.astype(np.float32) / peak
        antialias = np.clip((0.5 - frequency) / 0.1, 0, 1).astype(np.float32)
        return ratio**rise * np.exp(rise / fall * (1 - ratio**fall)) * antialias

    return band
