"""numba settings for every compiled loop in the package."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Full fastmath would make isnan() false, and NaN is how missing data is marked.
_NAN_SAFE_FASTMATH = {"reassoc", "contract", "arcp", "nsz"}


def compiled(function: Function, **options: Any) -> Function:
    """Compile on first use, release the GIL, and cache the machine code on disk."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": _NAN_SAFE_FASTMATH, **options}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no writable cache directory, as in a read-only container
        return cast(Function, numba.njit(**options)(function))
