"""Running a compiled loop over the traces of arrays of any shape."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from seisdask.kernels.toolkit.jit import Floats

# Traces to each side: along both lateral axes, or along the first and along the second.
Radius = int | tuple[int, int]
# The traces, along both lateral axes, for which a result is needed.
Wanted = tuple[slice, slice]


def both(radius: Radius) -> tuple[int, int]:
    return (radius, radius) if isinstance(radius, int) else radius


def trace_by_trace(loop: Callable[..., None], arrays: Sequence[Floats], *arguments: Any) -> Floats:
    """Call `loop(*arrays, *arguments, out)` with every array as (trace, sample)."""
    out = np.empty(arrays[0].shape, np.float32)
    *inputs, result = (array.reshape(-1, array.shape[-1]) for array in (*arrays, out))
    loop(*inputs, *arguments, result)
    return out


def sample_by_sample(
    loop: Callable[..., None], arrays: Sequence[Floats], *arguments: Any
) -> Floats:
    """Call `loop(*arrays, *arguments, out)` with every array flat."""
    out = np.empty(arrays[0].shape, np.float32)
    loop(*(array.reshape(-1) for array in arrays), *arguments, out.reshape(-1))
    return out
