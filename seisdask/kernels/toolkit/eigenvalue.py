"""The largest eigenvalue of 16 small covariance matrices at once, one in each vector lane.

Householder reflections make the matrix tridiagonal, and Laguerre's iteration then descends on
the largest root from above. Unlike power iteration, this loses nothing when eigenvalues are close.
Only the lower triangle is used. Element (i, j) is the vector at (i * pitch + j) * LANES.
"""

from typing import Any

import numpy as np

from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, load, spread, store
from seisdask.kernels.toolkit.simd_math import (
    any_less,
    divide,
    greater,
    if_less,
    root,
    vector_helper,
    with_sign,
)

# All relative to the matrix's trace, which is 1.
_TOLERANCE = 4e-6
_NEGLIGIBLE_SQUARE = 1e-24
_ON_THE_ROOT = 1e-9
_MOST_ITERATIONS = 50


@vector_helper
def _tridiagonalise(matrix: Floats, size: int, pitch: int) -> None:
    """Leave the diagonal in place, and the squares of the subdiagonal to its left."""
    work = size * pitch * LANES
    for last in range(size - 1, 0, -1):
        # The row being cleared holds the reflection's normal, and the spare row its image.
        normal, pivot_at = last * pitch * LANES, (last * pitch + last - 1) * LANES
        square = spread(0)
        for j in range(last):
            value = load(matrix, normal + j * LANES)
            square += value * value
        if last > 1:
            pivot = load(matrix, pivot_at)
            length = with_sign(root(square), pivot)
            factor = if_less(_NEGLIGIBLE_SQUARE, square, divide(1, square + length * pivot), 0)
            store(matrix, pivot_at, pivot + length)
            form = spread(0)
            for i in range(last):
                row, own = i * pitch * LANES, load(matrix, normal + i * LANES)
                before = spread(0)
                for j in range(i):
                    value = load(matrix, row + j * LANES)
                    before += value * load(matrix, normal + j * LANES)
                    store(matrix, work + j * LANES, load(matrix, work + j * LANES) + value * own)
                image = before + load(matrix, row + i * LANES) * own
                store(matrix, work + i * LANES, image)
                form += (before + image) * own
            form = form * factor * 0.5
            for i in range(last):
                row, own = i * pitch * LANES, load(matrix, normal + i * LANES)
                image = (load(matrix, work + i * LANES) - form * own) * factor
                store(matrix, work + i * LANES, image)
                for j in range(i + 1):
                    value = load(matrix, row + j * LANES) - own * load(matrix, work + j * LANES)
                    store(matrix, row + j * LANES, value - image * load(matrix, normal + j * LANES))
        store(matrix, pivot_at, square)


@vector_helper
def _inverse_distances(matrix: Floats, size: int, pitch: int, x: Any) -> Any:
    """Σ 1/(x − λ) and Σ 1/(x − λ)², from the pivots of x − matrix and their derivatives."""
    inverse = slope = bend = first = second = spread(0)
    for i in range(size):
        at = i * (pitch + 1) * LANES
        coupling = load(matrix, at - LANES) * inverse if i else spread(0)
        inverse = divide(1, greater(x - load(matrix, at) - coupling, _ON_THE_ROOT))
        bend = coupling * (bend + slope * slope * 2.0) * inverse
        slope = (coupling * slope + spread(1)) * inverse
        first += slope
        second += slope * slope + bend
    return first, second


@kernel
def largest_eigenvalue(matrix: Floats, size: int, pitch: int) -> Any:
    """For positive semidefinite matrices of trace 1. Overwrites them and one further row."""
    _tridiagonalise(matrix, size, pitch)
    square = load(matrix, 0) * load(matrix, 0)
    for i in range(1, size):
        at = i * (pitch + 1) * LANES
        square += load(matrix, at) * load(matrix, at) + load(matrix, at - LANES) * 2.0
    x = root(square)  # the Frobenius norm: an upper bound, and a close one for coherent data
    doubt, order = spread(1), np.float32(size)
    for _ in range(_MOST_ITERATIONS):
        first, second = _inverse_distances(matrix, size, pitch, x)
        scatter = root(greater((second * order - first * first) * (order - 1), 0))
        # The root lies between Laguerre's step and first / second. Overflow means x is on it.
        step = greater(divide(order, first + scatter), 0)
        step = if_less(_TOLERANCE, doubt, step, 0)
        doubt = if_less(_TOLERANCE, doubt, divide(first, second) - step, 0)
        x = x - step
        if not any_less(_TOLERANCE, doubt):
            break
    return x
