"""What an attribute reads on unbroken rock and on faults, from counts that any tiling adds up."""

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.toolkit.jit import Floats

# Two rows: the bins in use, and their counts.
Counts = NDArray[np.int64]
# A value's bin is its sign, its exponent and 12 bits of its fraction.
_DROPPED = 11


@named("count values")
def measure(values: Floats) -> Counts:
    bins = values[np.isfinite(values)].view(np.uint32)
    bins >>= _DROPPED
    return np.array(np.unique(bins, return_counts=True), np.int64)


@named("add counts")
def combine(first: Counts, second: Counts) -> Counts:
    bins, counts = np.hstack([first, second])
    used, places = np.unique(bins, return_inverse=True)
    return np.array([used, np.bincount(places, counts, used.size)], np.int64)


def levels_in(histogram: Counts, least: float) -> tuple[float, float]:
    """The median, and the 1st or 99th percentile: faults are rare, so they are the longer tail."""
    bins, counts = histogram
    if not bins.size:
        return 0.0, 1.0
    values = (bins.astype(np.uint32) << _DROPPED).view(np.float32).astype(np.float64)
    order = np.argsort(values, kind="stable")
    shares = np.cumsum(counts[order]) / counts.sum()
    low, median, high = values[order][np.searchsorted(shares, (0.01, 0.5, 0.99))]
    if low == high:  # such as a mask of a few faults
        low, high = values.min(), values.max()
    span = max(high - median, median - low, least) or 1.0
    return float(median), float(median + (span if high - median >= median - low else -span))
