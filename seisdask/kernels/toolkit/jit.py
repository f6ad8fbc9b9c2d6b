"""The decorators and array type that kernels are written with."""

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.compiling import Function, compiled

Floats = NDArray[np.float32]


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache the machine code on disk."""
    return compiled(function)


def inlined(function: Function) -> Function:
    """Like `kernel`, for a scalar helper that must not stop its caller's loop vectorising."""
    return compiled(function, forceinline=True)
