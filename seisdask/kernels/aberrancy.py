"""Aberrancy from slopes: third derivatives along the reflections, and where they are greatest."""

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.complex_trace import atan2_degrees
from seisdask.kernels.toolkit.jit import Floats, inlined
from seisdask_ingest.compiling import exact

_Pair = tuple[np.float32, np.float32]
_Cubic = tuple[np.float32, np.float32, np.float32, np.float32]

_ZERO, _HALF, _ONE, _TWO, _THREE, _TURN = np.array([0, 0.5, 1, 2, 3, 360], np.float32)
# Third derivatives below this, in samples per trace³, are rounding. They would point somewhere.
_EVEN = np.float32(1e-6)
_TRIED = np.radians(np.arange(0, 180, 10))
_COSINES, _SINES = np.cos(_TRIED).astype(np.float32), np.sin(_TRIED).astype(np.float32)
_GREATEST_TURN = np.float32(_TRIED[1])


@exact
def _add_change(
    values: Floats, slope: Floats, axis: int, lag: int, share: np.float32, out: Floats
) -> None:
    """Add a share of the change per trace along the reflection; NaN without both neighbours."""
    n_rows, n_columns, size = values.shape
    rows, columns, per_sample = 1 - axis, axis, np.float32(0.5 / lag)
    for i in range(n_rows):
        for j in range(n_columns):
            if not (rows <= i < n_rows - rows and columns <= j < n_columns - columns):
                out[i, j] = np.nan
                continue
            before, after = values[i - rows, j - columns], values[i + rows, j + columns]
            total = out[i, j]
            for t in range(size):
                total[t] += share * _HALF * (after[t] - before[t])
            above, below = values[i, j], values[i, j, 2 * lag :]
            total, steepness = total[lag:], slope[i, j, lag:]
            for t in range(below.size):
                change = (below[t] - above[t]) * per_sample
                total[t] += share * steepness[t] * change if change == change else _ZERO


@named("aberrancy derivatives")
def derivatives(second: Floats, first: Floats, live: Floats, *, lag: int) -> Floats:
    """The three second derivatives and the four third, from the first axis toward the second.

    Each is the mean over the orders of differentiation, and NaN within two traces of a gap.
    """
    out = np.zeros((7, *first.shape), np.float32)
    slopes = [np.where(np.isnan(live), live, slope) for slope in (first, second)]
    for lower, higher in ((slopes, out[:3]), (list(out[:3]), out[3:])):
        order = len(lower)
        for k, values in enumerate(lower):
            for axis, share in enumerate((1 - k / order, (k + 1) / order)):
                _add_change(values, slopes[axis], axis, lag, np.float32(share), higher[k + axis])
    return out


@inlined
def _on(cubic: _Cubic, u: _Pair, v: _Pair) -> np.float32:
    """A symmetric third-order tensor on the directions (u, u, v)."""
    uu, uv, vv = u[0] * u[0], _TWO * u[0] * u[1], u[1] * u[1]
    first = cubic[0] * uu + cubic[1] * uv + cubic[2] * vv
    return np.float32(first * v[0] + (cubic[1] * uu + cubic[2] * uv + cubic[3] * vv) * v[1])


@inlined
def _steepest_fall(cubic: _Cubic) -> tuple[np.float32, _Pair]:
    """The least value of a cubic form on the unit circle, negated, and where it lies."""
    most, way = _ZERO, (_ONE, _ZERO)
    for k in range(_COSINES.size):
        tried = _COSINES[k], _SINES[k]
        value = _on(cubic, tried, tried)
        if abs(value) > most:
            most, way = abs(value), (tried if value < 0 else (-tried[0], -tried[1]))
    for _ in range(2):  # Newton's steps
        side = -way[1], way[0]
        bend = _TWO * _on(cubic, side, way) - _on(cubic, way, way)
        turn = -_on(cubic, way, side) / bend if bend > 0 else _ZERO
        turn = min(max(turn, -_GREATEST_TURN), _GREATEST_TURN)
        scale = _ONE / np.sqrt(_ONE + turn * turn)
        way = (way[0] + turn * side[0]) * scale, (way[1] + turn * side[1]) * scale
    return abs(_on(cubic, way, way)), way


@exact
def _greatest(fields: Floats, matrix: Floats, out: Floats) -> None:
    """`fields` are in samples and traces, and `matrix` is per sample's height, as is the result."""
    eu, ev, nu, nv = matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1]
    for t in range(out.shape[1]):
        second, first, uu, uv, vv = (
            fields[0, t],
            fields[1, t],
            fields[2, t],
            fields[3, t],
            fields[4, t],
        )
        thirds = fields[5, t], fields[6, t], fields[7, t], fields[8, t]
        p, q = eu * first + ev * second, nu * first + nv * second
        across = _ONE + p * p
        metric = across + q * q
        gu, gv = (eu * p + nu * q) / metric, (ev * p + nv * q) / metric
        mu, mv = uu * gu + uv * gv, uv * gu + vv * gv
        # The derivative of curvature, times √metric, on the grid's own axes.
        change = (
            thirds[0] - _THREE * uu * mu,
            thirds[1] - uu * mv - _TWO * uv * mu,
            thirds[2] - vv * mu - _TWO * uv * mv,
            thirds[3] - _THREE * vv * mv,
        )
        # Two orthonormal tangents, seen from above: (east, 0) and (drift, north).
        east, root = _ONE / np.sqrt(across), np.sqrt(metric)
        drift, north = -p * q * east / root, across * east / root
        a, b = (eu * east, ev * east), (eu * drift + nu * north, ev * drift + nv * north)
        cubic = _on(change, a, a), _on(change, a, b), _on(change, b, a), _on(change, b, b)
        size, way = _steepest_fall(cubic)
        bearing = atan2_degrees(way[0] * east + way[1] * drift, way[1] * north)
        bearing = bearing + _TURN if bearing < 0 else bearing
        # False for NaN too.
        is_bent = abs(change[0]) + abs(change[1]) + abs(change[2]) + abs(change[3]) > _EVEN
        out[0, t] = size / root if is_bent else _ZERO
        out[1, t] = bearing if is_bent and bearing < _TURN else _ZERO


@named("greatest aberrancy")
def greatest(*fields: Floats, matrix: NDArray[np.float64], rise: float) -> Floats:
    """Magnitude in 1/m² and azimuth, from two slopes and their `derivatives`.

    `matrix` takes changes per trace to changes per metre east and north, and a sample is `rise`
    metres deep.
    """
    out = np.empty((2, *fields[0].shape), np.float32)
    stacked = np.stack(fields).reshape(len(fields), -1)
    _greatest(stacked, np.array(rise * matrix, np.float32, order="C"), out.reshape(2, -1))
    out[0] /= rise**2
    return out
