"""Exact scaling by powers of two, which keeps squares in range without an absolute epsilon."""

import numpy as np

from seisdask.kernels.toolkit.jit import Floats, kernel

# Bit patterns of magnitudes whose squares leave room for 2^40 terms above, and for rounding below.
LEAST_BITS, GREATEST_BITS = (np.float32(2.0**power).view(np.int32) for power in (-50, 43))


@kernel
def unit_scale(values: Floats) -> np.float32:
    """The power of two that brings the largest finite magnitude of a 1D array to between 1 and 2.

    It and its reciprocal are normal numbers even when every value is zero.
    """
    infinite = np.int32(0x7F800000)
    largest = np.int32(1 << 23)
    for i in range(values.size):
        exponent = np.int32(np.float32(values[i]).view(np.int32) & infinite)
        largest = max(largest, exponent if exponent != infinite else np.int32(0))
    return np.int32(max((254 << 23) - int(largest), 1 << 23)).view(np.float32)


@kernel
def squares_fit(values: Floats) -> bool:
    """Whether sums of squares of a 1D array are accurate in float32. False if any is NaN."""
    least, greatest = np.uint32(0x7FFFFFFF), np.int32(0)
    for i in range(values.size):
        bits = np.int32(np.float32(values[i]).view(np.int32) & 0x7FFFFFFF)
        least = min(least, np.uint32(bits - 1))  # zero wraps to the top, and so does not count
        greatest = max(greatest, bits)
    return bool(least >= LEAST_BITS and greatest <= GREATEST_BITS)
