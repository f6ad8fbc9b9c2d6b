"""Traces between the traces of a grid."""

import functools

import numpy as np

from seisdask.kernels.regridding.vertical import Doubles, Method
from seisdask.kernels.toolkit.jit import Floats, kernel

REACH = 4
_PHASES = 512
# The weights are the best for a spectrum that is strongest up to half this share of the Nyquist
# wavenumber, weaker up to all of it, and faint beyond.
_BAND, _BEYOND = 0.62, 3e-4
# A weight below this is rounding: the position is on a line.
_NEGLIGIBLE = 1e-6


@functools.cache
def _weights() -> Floats:
    """By the traces that there are before and after a position, its fraction, and the trace."""

    def likeness(lags: Doubles) -> Doubles:
        return np.sinc(_BAND * lags) + _BEYOND * np.sinc(lags) + 30 * np.sinc(_BAND * lags / 2)

    table = np.zeros((REACH, REACH, _PHASES + 1, 2 * REACH), np.float32)
    for before, after in np.ndindex(REACH, REACH):
        nodes = np.arange(-before, after + 2.0)[:, None]
        fitted = np.linalg.solve(
            likeness(nodes - nodes.T), likeness(nodes - np.linspace(0, 1, _PHASES + 1))
        )
        table[before, after, :, REACH - 1 - before : REACH + after + 1] = (fitted / fitted.sum(0)).T
    return table


@kernel
def _is_live(live: Floats, top: int, bottom: int, left: int, right: int) -> bool:
    if top < 0 or left < 0 or bottom >= live.shape[0] or right >= live.shape[1]:
        return False
    return bool(live[top : bottom + 1, left : right + 1].all())


@kernel
def _smooth(
    samples: Floats, live: Floats, row: float, column: float, table: Floats, out: Floats
) -> bool:
    """From the largest rectangle of live traces around the position, if there is one."""
    i, j = int(row), int(column)
    down, along = int((row - i) * _PHASES + 0.5), int((column - j) * _PHASES + 0.5)
    top, bottom, left, right = i, i + (down > 0), j, j + (along > 0)
    if not _is_live(live, top, bottom, left, right):
        return False
    for _ in range(REACH - 1):
        top -= down > 0 and _is_live(live, top - 1, top - 1, left, right)
        bottom += down > 0 and _is_live(live, bottom + 1, bottom + 1, left, right)
        left -= along > 0 and _is_live(live, top, bottom, left - 1, left - 1)
        right += along > 0 and _is_live(live, top, bottom, right + 1, right + 1)
    first = table[i - top, max(bottom - i - 1, 0), down]
    second = table[j - left, max(right - j - 1, 0), along]
    out[:] = 0
    for a in range(top, bottom + 1):
        for b in range(left, right + 1):
            trace, weight = samples[a, b], first[a - i + REACH - 1] * second[b - j + REACH - 1]
            for t in range(out.size):
                out[t] += weight * trace[t]
    return True


@kernel
def _linear(
    samples: Floats, live: Floats, row: float, column: float, sums: Floats, out: Floats
) -> None:
    """Fill what is not finite from those of the four traces around that have data."""
    totals, shares = sums[0], sums[1]
    sums[:] = 0
    for a in range(int(row), min(int(row) + 2, samples.shape[0])):
        for b in range(int(column), min(int(column) + 2, samples.shape[1])):
            trace, weight = samples[a, b], np.float32((1 - abs(row - a)) * (1 - abs(column - b)))
            for t in range(out.size if live[a, b] and weight > _NEGLIGIBLE else 0):
                is_known = abs(trace[t]) < np.inf
                totals[t] += weight * trace[t] if is_known else np.float32(0)
                shares[t] += weight if is_known else np.float32(0)
    for t in range(out.size):
        out[t] = out[t] if abs(out[t]) < np.inf else totals[t] / shares[t]


@kernel
def _fill(
    samples: Floats, live: Floats, positions: Doubles, table: Floats, order: int, out: Floats
) -> None:
    sums = np.empty((2, out.shape[1]), np.float32)
    for n in range(len(out)):
        row, column, result = positions[n, 0], positions[n, 1], out[n]
        result[:] = np.nan
        if row != row or column != column:
            continue
        i, j = int(row + 0.5), int(column + 0.5)
        nearest = samples[i, j]
        if order == 0 or not live[i, j]:
            result[:] = nearest
            continue
        if order > 1:
            _smooth(samples, live, row, column, table, result)
        gaps = 0
        for t in range(result.size):
            gaps += not abs(result[t]) < np.inf
        if gaps:
            _linear(samples, live, row, column, sums, result)
            for t in range(result.size):
                result[t] = result[t] if abs(nearest[t]) < np.inf else np.nan
        for start, step in ((0, 1), (result.size - 1, -1)):  # the nearest trace's mutes
            if order > 1 and result.size > 1 and nearest[start + step] == 0:
                while nearest[start] == 0:
                    result[start] = 0
                    start += step


def traces_at(samples: Floats, positions: Doubles, method: Method) -> Floats:
    """`positions` end in (row, column), and are inside the array or NaN.

    A result has data where the nearest trace has. Dead traces are not blended into live ones.
    """
    live = (np.abs(samples) > 0 if method == "smooth" else np.isfinite(samples)).any(axis=-1)
    out = np.empty((positions.size // 2, samples.shape[-1]), np.float32)
    order = ("nearest", "linear", "smooth").index(method)
    _fill(samples, np.asarray(live, np.float32), positions.reshape(-1, 2), _weights(), order, out)
    return out.reshape(*positions.shape[:-1], -1)
