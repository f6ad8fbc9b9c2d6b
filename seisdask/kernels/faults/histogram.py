"""What an attribute reads on unbroken rock and on faults, from counts that any tiling adds up."""

import numpy as np
from numpy.typing import NDArray

from seisdask._naming import named
from seisdask.kernels.toolkit.jit import Floats

Counts = NDArray[np.int64]
# A value's bin is its sign, its exponent and 7 bits of its fraction.
_BINS = 1 << 16


@named("count values")
def measure(values: Floats) -> Counts:
    counts = np.zeros(_BINS, np.int64)
    for line in values:
        bits = line[np.isfinite(line)].view(np.uint32)
        counts += np.bincount(bits >> 16, minlength=_BINS)
    return counts


@named("add counts")
def combine(first: Counts, second: Counts) -> Counts:
    return first + second


def levels_in(counts: Counts, least: float) -> tuple[float, float]:
    """The median, and the 1st or 99th percentile: faults are rare, so they are the longer tail."""
    used = np.flatnonzero(counts)
    if not used.size:
        return 0.0, 1.0
    values = (used.astype(np.uint32) << 16).view(np.float32).astype(np.float64)
    order = np.argsort(values, kind="stable")
    shares = np.cumsum(counts[used][order]) / counts.sum()
    low, median, high = values[order][np.searchsorted(shares, (0.01, 0.5, 0.99))]
    if low == high:  # such as a mask of a few faults
        low, high = values.min(), values.max()
    span = max(high - median, median - low, least) or 1.0
    return float(median), float(median + (span if high - median >= median - low else -span))
