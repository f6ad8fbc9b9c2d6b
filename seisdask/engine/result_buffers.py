"""Result arrays that one task leaves to the next, because touching fresh memory is slow."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core.regions import Index

Allocator = Callable[[Index, np.dtype[Any]], NDArray[Any]]


class ResultBuffers:
    """One set of buffers for each task that runs at once. They are freed with this object."""

    def __init__(self) -> None:
        self._idle: list[list[NDArray[np.uint8]]] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return ResultBuffers, ()

    @contextlib.contextmanager
    def lent(self) -> Iterator[Allocator]:
        """Like `numpy.empty`, but its arrays are valid only inside the `with` block."""
        try:
            unused = self._idle.pop()
        except IndexError:
            unused = []
        used = []

        def allocate(shape: Index, dtype: np.dtype[Any]) -> NDArray[Any]:
            size = math.prod(shape) * dtype.itemsize
            # Every task of a program asks for the same arrays in the same order.
            buffer = unused.pop() if unused else None
            if buffer is None or buffer.size < size:
                buffer = np.empty(size, np.uint8)
            used.append(buffer)
            return buffer[:size].view(dtype).reshape(shape)

        yield allocate
        self._idle.append(used[::-1])
