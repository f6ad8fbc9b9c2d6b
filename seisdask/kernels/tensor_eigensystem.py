"""Slopes and planarity from the structure tensors of one trace, in closed form.

A tensor is the six rows xx, yy, tt, xy, xt, yt of whole vectors. They are worked on in place, and
the first two take the results. The work is cut into short passes: in one long chain of divisions
and roots, the processor would mostly wait.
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
    lesser,
    root,
    vector_helper,
)

# The tensor's, and two for the largest eigenvalue and the stretch.
ROWS = 8
_XX, _YY, _TT, _XY, _XT, _YT, _LARGEST, _STRETCH = range(ROWS)

_SILENT, _TINY, _LEAST_VERTICAL = 2.0**-100, 1e-12, 1e-6
_NODES = (1 + np.cos(np.linspace(0, np.pi, 65))) / 2
# cos(θ/3) as a polynomial in cos(θ/2), to 1e-7: the largest root of a cubic without arccos.
_TRISECTION = np.polyfit(_NODES, np.cos(2 / 3 * np.arccos(_NODES)), 7).round(8).astype(np.float32)


@vector_helper
def _get(rows: Floats, row: int, t: int) -> Any:
    return load(rows, row * rows.shape[1] + t)


@vector_helper
def _put(rows: Floats, row: int, t: int, value: Any) -> None:
    store(rows, row * rows.shape[1] + t, value)


@vector_helper
def _diagonal(rows: Floats, t: int) -> Any:
    """Once the trace is 1, the row of tt is free for other use."""
    xx, yy = _get(rows, _XX, t), _get(rows, _YY, t)
    return xx, yy, spread(1) - xx - yy


@vector_helper
def _off_diagonal(rows: Floats, t: int) -> Any:
    return _get(rows, _XY, t), _get(rows, _XT, t), _get(rows, _YT, t)


@vector_helper
def _scale(rows: Floats, t: int, lateral: Any, mixed: Any) -> None:
    for row in (_XX, _YY, _XY):
        _put(rows, row, t, _get(rows, row, t) * lateral)
    for row in (_XT, _YT):
        _put(rows, row, t, _get(rows, row, t) * mixed)


@vector_helper
def _normalise(rows: Floats) -> None:
    """Divide by the trace. Silence becomes flat layers."""
    for t in range(0, rows.shape[1], LANES):
        total = _get(rows, _XX, t) + _get(rows, _YY, t) + _get(rows, _TT, t)
        scale = if_less(_SILENT, total, divide(1, total), 0)
        _scale(rows, t, scale, scale)


@vector_helper
def _stretch(rows: Floats, lead: np.float32) -> None:
    """Lengthen the vertical gradient until it leads the lateral change that no slope explains.

    That would otherwise turn the main eigenvector on its side, as on thick and noisy beds.
    """
    for t in range(0, rows.shape[1], LANES):
        (xx, yy, tt), (xy, xt, yt) = _diagonal(rows, t), _off_diagonal(rows, t)
        inverse = divide(1, tt + spread(_LEAST_VERTICAL))
        a, b, c = xx - xt * xt * inverse, yy - yt * yt * inverse, xy - xt * yt * inverse
        unexplained = (a + b) * 0.5 + root((a - b) * (a - b) * 0.25 + c * c)
        _put(rows, _STRETCH, t, greater(unexplained * (inverse * lead), 1))
    for t in range(0, rows.shape[1], LANES):
        square = _get(rows, _STRETCH, t)
        if any_less(1, square):  # the other lanes are scaled by exactly 1
            unit = divide(1, spread(1) + _diagonal(rows, t)[2] * (square - spread(1)))
            _scale(rows, t, unit, root(square) * unit)
            _put(rows, _STRETCH, t, root(square))


@vector_helper
def _largest_eigenvalue(rows: Floats) -> None:
    third = spread(1 / 3)
    for t in range(0, rows.shape[1], LANES):
        (xx, yy, tt), (xy, xt, yt) = _diagonal(rows, t), _off_diagonal(rows, t)
        a, b, c = xx - third, yy - third, tt - third
        square = (a * a + b * b + c * c) * (1 / 6) + (xy * xy + xt * xt + yt * yt) * third
        determinant = a * (b * c - yt * yt) - xy * (xy * c - yt * xt) + xt * (xy * yt - b * xt)
        _put(rows, _LARGEST, t, square + spread(_TINY))
        _put(rows, _TT, t, determinant)
    for t in range(0, rows.shape[1], LANES):
        square = _get(rows, _LARGEST, t)
        size = root(square)
        cosine = divide(_get(rows, _TT, t), square * size)
        _put(rows, _LARGEST, t, size + size)
        _put(rows, _TT, t, root(greater(cosine * 0.25 + spread(0.5), 0)))
    for t in range(0, rows.shape[1], LANES):
        half_angle, cosine = _get(rows, _TT, t), spread(_TRISECTION[0])
        for k in range(1, 8):
            cosine = cosine * half_angle + spread(_TRISECTION[k])
        _put(rows, _LARGEST, t, third + _get(rows, _LARGEST, t) * cosine)


@kernel
def to_slopes(rows: Floats, stride: np.float32, limit: np.float32, lead: np.float32) -> None:
    """Along the second axis and along the first."""
    _normalise(rows)
    _stretch(rows, lead)
    _largest_eigenvalue(rows)
    for t in range(0, rows.shape[1], LANES):
        # A row of the adjugate of (tensor − λ1) is the normal to the layers.
        largest, (xy, xt, yt) = _get(rows, _LARGEST, t), _off_diagonal(rows, t)
        a, b = _get(rows, _XX, t) - largest, _get(rows, _YY, t) - largest
        _put(rows, 0, t, yt * a - xy * xt)
        _put(rows, 1, t, xt * b - xy * yt)
        _put(rows, _TT, t, divide(a * b - xy * xy, _get(rows, _STRETCH, t) * stride))
    for t in range(0, rows.shape[1], LANES):
        second, first = _get(rows, 0, t), _get(rows, 1, t)
        least = root(first * first + second * second) * (np.float32(1) / limit) + spread(_TINY)
        scale = divide(1, greater(_get(rows, _TT, t), least))
        _put(rows, 0, t, second * scale)
        _put(rows, 1, t, first * scale)


@kernel
def to_planarity(rows: Floats) -> None:
    """Coherence and chaos."""
    _normalise(rows)
    _largest_eigenvalue(rows)
    for t in range(0, rows.shape[1], LANES):
        (xx, yy, tt), (xy, xt, yt) = _diagonal(rows, t), _off_diagonal(rows, t)
        largest = lesser(_get(rows, _LARGEST, t), 1)
        determinant = xx * (yy * tt - yt * yt) - xy * (xy * tt - yt * xt) + xt * (xy * yt - yy * xt)
        mean = (spread(1) - largest) * 0.5
        square = mean * mean - divide(greater(determinant, 0), largest)
        _put(rows, _TT, t, lesser(mean + root(greater(square, 0)), largest))
    for t in range(0, rows.shape[1], LANES):
        largest, middle = lesser(_get(rows, _LARGEST, t), 1), _get(rows, _TT, t)
        _put(rows, 0, t, divide(largest - middle, largest + middle))
        _put(rows, 1, t, lesser(divide(middle, spread(1) - middle), 1))
