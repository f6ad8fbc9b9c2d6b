"""Byte buffers that each thread reuses, because touching fresh memory is slow."""

import threading

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
PAGE = 4096

_owned = threading.local()


def scratch(purpose: str, size: int) -> Bytes:
    """`size` page-aligned bytes, valid until this thread asks again for the same purpose."""
    buffer: Bytes | None = getattr(_owned, purpose, None)
    if buffer is None or buffer.size < size:
        fresh = np.empty(size + PAGE, np.uint8)
        buffer = fresh[-fresh.ctypes.data % PAGE :]
        setattr(_owned, purpose, buffer)
    return buffer[:size]
