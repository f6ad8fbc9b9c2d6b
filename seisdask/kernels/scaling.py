"""Exact scaling by powers of two, which keeps squares in range without an absolute epsilon."""

import numpy as np

from seisdask.kernels.jit import Floats, kernel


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
    return np.int32(max((254 << 23) - largest, 1 << 23)).view(np.float32)
