"""Statistics of the grey-level co-occurrence matrix in a sliding window.

The matrix slides down each trace: one plane of pairs enters and one leaves. Every running sum is
an integer, so a result does not depend on where the sliding began.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.traces import Radius, both

_Integers = NDArray[np.int64]
_Levels = NDArray[np.int16]

N_STATISTICS = 8
_DEVIATIONS = 3
_UNIT = 1 << 28  # fixed point for C ln C
_CLOSENESS_UNIT = 1 << 24
_LINEAR_SUMS = 6


class Spread(NamedTuple):
    """Exact sums of samples, in units of the smallest float32, and their extremes."""

    samples: int
    total: int
    squares: int
    low: float
    high: float


@named("measure spread")
def measure_spread(samples: Floats) -> Spread:
    """Of the finite samples."""
    sums, low, high = _sums_by_exponent(np.require(samples, np.float32, ["C", "W"]).reshape(-1))
    total = squares = 0
    for exponent in np.flatnonzero(sums[:, 0]).tolist():
        _, linear, upper, lower = sums[exponent].tolist()
        total += linear << max(exponent - 1, 0)
        squares += ((upper << 24) + lower) << 2 * max(exponent - 1, 0)
    return Spread(int(sums[:, 0].sum()), total, squares, low, high)


@named("join spreads")
def join_spreads(a: Spread, b: Spread) -> Spread:
    sums = a.samples + b.samples, a.total + b.total, a.squares + b.squares
    return Spread(*sums, min(a.low, b.low), max(a.high, b.high))


def _usual_range(spread: Spread) -> tuple[float, float]:
    """Three standard deviations to each side of the mean, but not beyond the extremes."""
    if not spread.samples:
        return 0.0, 0.0
    mean = Fraction(spread.total, spread.samples << 149)
    reach = _DEVIATIONS * math.sqrt(Fraction(spread.squares, spread.samples << 298) - mean**2)
    return max(mean - reach, spread.low), min(mean + reach, spread.high)


@kernel
def _sums_by_exponent(values: Floats) -> tuple[_Integers, float, float]:
    """Count, sum of significands, and the upper and lower halves of their squares."""
    sums = np.zeros((255, 4), np.int64)
    low, high = np.inf, -np.inf
    for i in range(values.size):
        bits = np.int64(np.float32(values[i]).view(np.int32))
        exponent = (bits >> 23) & 255
        if exponent < 255:
            significand = (bits & 0x7FFFFF) | (np.int64(exponent > 0) << 23)
            sums[exponent, 0] += 1
            sums[exponent, 1] += significand * (1 | (bits >> 63))
            sums[exponent, 2] += (significand * significand) >> 24
            sums[exponent, 3] += (significand * significand) & 0xFFFFFF
            low, high = min(low, values[i]), max(high, values[i])
    return sums, low, high


@named("glcm")
def glcm(
    samples: Floats,
    *,
    levels: int,
    limits: tuple[float, float] | Spread,
    radius: Radius,
    half: int,
    offsets: tuple[tuple[int, int], ...],
    lag: int,
) -> Floats:
    """Contrast, dissimilarity, homogeneity, energy, entropy, correlation, mean and variance.

    A sample is paired with those `offsets` traces and `lag` samples on, if the window holds both.
    """
    low, high = _usual_range(limits) if isinstance(limits, Spread) else limits
    grey = np.empty(samples.shape, np.int16)
    span = float(high - low) or math.inf
    _quantise(samples.reshape(-1), float(low), span, levels, grey.reshape(-1))
    traces = math.prod(
        min(2 * side + 1, size) for side, size in zip(both(radius), samples.shape, strict=False)
    )
    most_pairs = len(offsets) * traces * (2 * half + 2)
    out = np.empty((N_STATISTICS, *samples.shape), np.float32)
    tables = _increments(most_pairs), _empty_matrix(levels, most_pairs)
    _slide(grey, levels, both(radius), half, np.array(offsets, np.int64), lag, *tables, out)
    return out


def _increments(most_pairs: int) -> _Integers:
    """What one more pair adds to ΣC² and ΣC ln C over the cells C of the symmetric matrix.

    A pair of unequal levels adds 1 to two cells, one of equal levels adds 2 to one, and one with
    a missing sample adds nothing. Each kind has its own `most_pairs` rows.
    """
    tables = []
    for cells, step in ((2, 1), (1, 2), (0, 0)):
        count = step * np.arange(most_pairs + 1)
        information = np.rint(_UNIT * count * np.log(np.maximum(count, 1))).astype(np.int64)
        tables.append(cells * np.diff([count * count, information]).T)
    return np.ascontiguousarray(np.concatenate(tables))


def _empty_matrix(levels: int, most_pairs: int) -> NDArray[np.uint32]:
    """For each pair of levels, and last for a missing sample, its first row of the increments."""
    return np.array(most_pairs * np.append(np.eye(levels), 2), np.uint32)


@kernel
def _quantise(values: Floats, low: float, span: float, levels: int, grey: _Levels) -> None:
    for i in range(values.size):
        # The nudge puts a value that is exactly on a boundary above it, however this rounds.
        level = min(max((values[i] - low) * levels / span + 1e-9, 0.0), levels - 1.0)
        grey[i] = np.int16(level) if values[i] == values[i] else np.int16(-1)


@kernel
def _add_pairs(
    first: _Levels, second: _Levels, levels: int, cells: NDArray[np.uint32], sums: _Integers
) -> None:
    """Name the cell of each pair along two traces, and add the pair to its plane's sums."""
    for t in range(second.size):
        low, high = min(first[t], second[t]), max(first[t], second[t])
        cells[t] = low * levels + high if low >= 0 else levels * levels
    count, distances, contrasts, closeness = sums[0], sums[1], sums[2], sums[3]
    for t in range(second.size):
        whole = np.int32(min(first[t], second[t]) >= 0)
        distance = np.int32(abs(np.int32(first[t] - second[t])) * whole)
        square = np.int32(distance * distance)
        count[t] += whole
        distances[t] += distance
        contrasts[t] += square
        closeness[t] += np.int32(np.float32(whole * _CLOSENESS_UNIT) / np.float32(1 + square))
    totals, squares = sums[4], sums[5]
    for t in range(second.size):
        both = np.int32(first[t] + second[t] if min(first[t], second[t]) >= 0 else 0)
        totals[t] += both
        squares[t] += np.int32(both * both)


@kernel
def _slide(
    grey: _Levels,
    levels: int,
    radius: tuple[int, int],
    half: int,
    offsets: _Integers,
    lag: int,
    increments: _Integers,
    matrix: NDArray[np.uint32],
    out: Floats,
) -> None:
    n_inlines, n_crosslines, n_samples = grey.shape
    n_planes = max(n_samples - lag, 0)
    rows, columns = radius
    most = len(offsets) * min(2 * rows + 1, n_inlines) * min(2 * columns + 1, n_crosslines)
    # An odd number of cache lines to a row keeps a column's elements out of each other's way.
    cells = np.empty((most, n_planes // 32 * 32 + 48), np.uint32)
    planes = np.empty((_LINEAR_SUMS, n_planes), np.int64)
    window = np.zeros((_LINEAR_SUMS + 2, n_samples), np.float64)
    for i in range(n_inlines):
        for j in range(n_crosslines):
            planes[:] = 0
            n_pairs = np.int64(0)
            for number in range(len(offsets)):
                down, along = offsets[number, 0], offsets[number, 1]
                for a in range(max(i - rows, 0), min(i + rows + 1, n_inlines) - down):
                    for b in range(max(j - columns, 0), min(j + columns + 1, n_crosslines) - along):
                        second = grey[a + down, b + along, lag:]
                        _add_pairs(grey[a, b], second, levels, cells[n_pairs], planes)
                        n_pairs += 1
            _window_sums(cells[:n_pairs], planes, half, lag, increments, matrix, window)
            _statistics(window, grey[i, j], out, i, j)


@kernel
def _window_sums(
    cells: NDArray[np.uint32],
    planes: _Integers,
    half: int,
    lag: int,
    increments: _Integers,
    matrix: NDArray[np.uint32],
    window: NDArray[np.float64],
) -> None:
    """Slide right through the trace, which leaves the matrix empty again."""
    n_planes, n_samples = planes.shape[1], window.shape[1]
    running = np.zeros(_LINEAR_SUMS, np.int64)
    squares = information = 0
    for t in range(-half, n_samples + half + 1):
        entering, leaving = t + half - lag, t - half - 1
        if 0 <= entering < n_planes:
            for pair in range(len(cells)):
                cell = cells[pair, np.uint64(entering)]
                row = matrix[cell]
                matrix[cell] = row + 1
                squares += increments[row, 0]
                information += increments[row, 1]
            for k in range(_LINEAR_SUMS):
                running[k] += planes[k, np.uint64(entering)]
        if 0 <= leaving < n_planes:
            for pair in range(len(cells)):
                cell = cells[pair, np.uint64(leaving)]
                row = np.uint32(matrix[cell] - 1)
                matrix[cell] = row
                squares -= increments[row, 0]
                information -= increments[row, 1]
            for k in range(_LINEAR_SUMS):
                running[k] -= planes[k, np.uint64(leaving)]
        if 0 <= t < n_samples:
            for k in range(_LINEAR_SUMS):
                window[k, t] = running[k]
            window[_LINEAR_SUMS, t], window[_LINEAR_SUMS + 1, t] = squares, information


@kernel
def _statistics(window: NDArray[np.float64], own: _Levels, out: Floats, i: int, j: int) -> None:
    pairs = entries = log_entries = 0.0
    for t in range(own.size):
        if window[0, t] != pairs:
            pairs, entries = window[0, t], 2 * window[0, t]
            log_entries = math.log(max(entries, 1.0))
        distances, contrasts, closeness = window[1, t], window[2, t], window[3, t]
        totals, squares, cell_squares = window[4, t], window[5, t], window[6, t]
        # (a + b)² + (a − b)² is twice a² + b².
        scatter = (squares + contrasts) * pairs - totals * totals
        uniform = cell_squares == entries * entries  # as is a window without pairs
        share = 1 / max(pairs, 1.0)
        out[0, i, j, t] = contrasts * share
        out[1, i, j, t] = distances * share
        out[2, i, j, t] = 1.0 if uniform else closeness * share / _CLOSENESS_UNIT
        out[3, i, j, t] = 1.0 if uniform else math.sqrt(cell_squares) * share / 2
        out[4, i, j, t] = 0.0 if uniform else log_entries - window[7, t] * share / (2 * _UNIT)
        out[5, i, j, t] = 1.0 if uniform else 1 - 2 * contrasts * pairs / scatter
        out[6, i, j, t] = totals * share / 2 if pairs else own[t]
        out[7, i, j, t] = 0.0 if uniform else scatter * share * share / 4
