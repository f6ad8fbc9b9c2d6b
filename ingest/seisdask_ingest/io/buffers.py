"""Byte buffers that each thread reuses, because touching fresh memory is slow."""

import math
import mmap
import threading

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
PAGE = max(4096, mmap.PAGESIZE)

_owned = threading.local()


def thread_buffer(purpose: str, *shape: int) -> Bytes:
    """Page-aligned bytes, valid until this thread asks again for the same purpose."""
    size = math.prod(shape)
    buffer: Bytes | None = getattr(_owned, purpose, None)
    if buffer is None or buffer.size < size:
        fresh = np.empty(size + PAGE, np.uint8)
        buffer = fresh[-fresh.ctypes.data % PAGE :]
        setattr(_owned, purpose, buffer)
    return buffer[:size].reshape(shape)
