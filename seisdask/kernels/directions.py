"""Slopes along a grid's axes as lengths and compass directions."""

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.complex_trace import atan2_degrees
from seisdask.kernels.toolkit.jit import Floats, inlined, kernel
from seisdask.kernels.toolkit.traces import sample_by_sample

_ZERO, _TURN = np.float32(0), np.float32(360)


@named("scaled")
def scaled(values: Floats, *, factor: float) -> Floats:
    return values * np.float32(factor)


@inlined
def _mapped(matrix: Floats, first: np.float32, second: np.float32) -> tuple[np.float32, np.float32]:
    return matrix[0, 0] * first + matrix[0, 1] * second, matrix[1, 0] * first + matrix[
        1, 1
    ] * second


@kernel
def _length(first: Floats, second: Floats, matrix: Floats, out: Floats) -> None:
    for i in range(out.size):
        east, north = _mapped(matrix, first[i], second[i])
        out[i] = np.sqrt(east * east + north * north)


@named("slope magnitude")
def length(first: Floats, second: Floats, *, matrix: NDArray[np.float64]) -> Floats:
    """The length of `matrix` times (first, second)."""
    return sample_by_sample(_length, [first, second], np.array(matrix, np.float32, order="C"))


@kernel
def _bearing(first: Floats, second: Floats, matrix: Floats, out: Floats) -> None:
    for i in range(out.size):
        east, north = _mapped(matrix, first[i], second[i])
        angle = atan2_degrees(east, north)
        angle = angle + _TURN if angle < 0 else angle
        out[i] = _ZERO if angle >= _TURN else angle


@named("bearing")
def bearing(first: Floats, second: Floats, *, matrix: NDArray[np.float64]) -> Floats:
    """Degrees clockwise from north of (east, north) = `matrix` times (first, second)."""
    return sample_by_sample(_bearing, [first, second], np.array(matrix, np.float32, order="C"))
