"""After `pip install examples/extension`, `roughness` works wherever a built-in attribute does."""

import numpy as np
import scipy.ndimage

from seisdask.extend import attribute


@attribute(halo=lambda radius: radius, palette="discontinuity")
def roughness(samples, *, interval, radius: int = 1, window: float = 20):
    """RMS difference between a trace and the mean of its neighbours; 0 is smooth."""
    side, length = 2 * radius + 1, 2 * int(window / (2 * interval)) + 1
    known = np.isfinite(samples)
    values = np.where(known, samples, 0)

    def total(array, size):
        return scipy.ndimage.correlate(array.astype(float), np.ones(size), mode="constant")

    mean = total(values, (side, side, 1)) / np.maximum(total(known, (side, side, 1)), 1)
    return np.sqrt(total(known * (values - mean) ** 2, (1, 1, length)) / length)
