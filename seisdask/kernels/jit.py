"""The one way that kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
_Function = TypeVar("_Function", bound=Callable[..., Any])

# Full fastmath would make isnan() false, and NaN is how missing data is marked.
_NAN_SAFE_FASTMATH = {"reassoc", "contract", "arcp", "nsz"}


def _compile(function: _Function, **options: Any) -> _Function:
    options.update(nogil=True, error_model="numpy", fastmath=_NAN_SAFE_FASTMATH)
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no writable cache directory, as in a read-only container
        return cast(_Function, numba.njit(**options)(function))


def kernel(function: _Function) -> _Function:
    """Compile on first use, release the GIL, and cache the machine code on disk."""
    return _compile(function)


def inlined(function: _Function) -> _Function:
    """Like `kernel`, for a scalar helper that must not stop its caller's loop vectorising."""
    return _compile(function, forceinline=True)
