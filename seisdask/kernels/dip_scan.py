"""Dip as the slope along which neighbouring traces have the greatest semblance.

Slopes lie on a grid of half samples, so every shifted trace is the trace itself or one
interpolated copy. The slant stack is separable: along crosslines first, then across inlines.
"""

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.toolkit.jit import Floats, inlined, kernel
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros, load, spread, store
from seisdask.kernels.toolkit.simd_math import divide, greater, if_less
from seisdask.kernels.toolkit.tapers import (
    USUAL,
    interpolator,
    squaring_gain,
    taper,
    usual_weights,
    usual_window,
    windowed,
)
from seisdask.kernels.toolkit.traces import Radius, both

Integers = NDArray[np.int64]

# Slopes lie on a grid of `stride` / DIVISIONS samples per trace.
DIVISIONS = 2
INTERPOLATOR_REACH = 4
_HALFWAY = interpolator(0.5, INTERPOLATOR_REACH)
_TILE = 13 * LANES
_SILENT = np.float32(2.0**-100)
# Of two slopes that fit equally well, as along an axis without neighbours, the gentler wins.
_PREFERENCE = 1e-4
_FLAT = 1e-5


@named("dip scan")
def scan(
    samples: Floats, *, radius: Radius, half: int, cells: int, stride: int, line: bool
) -> Floats:
    """Samples per trace along the second axis and the first, sought within `cells` of zero."""
    rows = 0 if line else cells
    first, second = np.mgrid[-rows : rows + 1, -cells : cells + 1]
    preference = (1 - _PREFERENCE * (first**2 + second**2) / cells).astype(np.float32)
    out = np.empty((2, *samples.shape), np.float32)
    _sweep(samples, squaring_gain(samples, 48), both(radius), taper(half), preference, stride, out)
    return out


@kernel
def _prepare(
    trace: Floats, gain: np.float32, margin: int, window: Floats, squares: Floats, out: Floats
) -> None:
    """Rows: the trace, the trace half a sample on, and the energy of each in the next window."""
    pitch = out.shape[1]
    padded = out[0, margin:]
    for t in range(trace.size):
        padded[t] = trace[t] * gain if trace[t] == trace[t] else 0
    for t in range(LANES, pitch - LANES, LANES):
        store(out, pitch + t, windowed(out, t + 1 - INTERPOLATOR_REACH, _HALFWAY))
    for phase in range(2):
        for t in range(0, pitch, LANES):
            value = load(out, phase * pitch + t)
            store(squares, t, value * value)
        for t in range(0, pitch, LANES):
            store(out, (2 + phase) * pitch + t, windowed(squares, t, window))


@kernel
def _slant_stack(
    source: Floats,
    starts: Integers,
    shifts: Integers,
    count: int,
    length: int,
    out: Floats,
    at: int | np.int64,
) -> None:
    """Sum `count` groups of four rows, each read later by its shift in half samples.

    The two sums, of amplitudes and of energies, go to position `at` and two rows after it.
    """
    pitch = source.shape[-1]
    for t in range(0, length, 2 * LANES):
        stack = energy = next_stack = next_energy = spread(0)
        for k in range(count):
            place = starts[k] + (shifts[k] & 1) * pitch + (shifts[k] >> 1) + t
            stack += load(source, place)
            next_stack += load(source, place + LANES)
            energy += load(source, place + 2 * pitch)
            next_energy += load(source, place + 2 * pitch + LANES)
        store(out, at + t, stack)
        store(out, at + t + LANES, next_stack)
        store(out, at + t + 2 * out.shape[-1], energy)
        store(out, at + t + 2 * out.shape[-1] + LANES, next_energy)


@kernel
def _rate(
    sums: Floats, window: Floats, factor: np.float32, cell: int, best: Floats, scores: Floats
) -> None:
    """Semblance, but for the constant number of traces, and the best cell so far."""
    pitch, usual = sums.shape[-1], usual_weights(window)
    for t in range(0, pitch, LANES):
        stack = load(sums, t)
        store(sums, t, stack * stack)
    for t in range(0, _TILE, LANES):
        energy = load(sums, 2 * pitch + t)
        if window.size == USUAL:
            coherent = usual_window(load(sums, t), load(sums, t + LANES), usual)
        else:
            coherent = windowed(sums, t, window)
        score = divide(coherent, greater(energy, _SILENT)) * factor
        score = if_less(_SILENT, energy, score, 0)
        store(scores, cell * _TILE + t, score)
        store(best, _TILE + t, if_less(load(best, t), score, cell, load(best, _TILE + t)))
        store(best, t, greater(load(best, t), score))


@inlined
def _log_ratio(score: np.float32, centre: np.float32) -> float:
    """Nearly ln(score / centre), but cheap and bounded. In these terms a peak is a paraboloid."""
    return float(np.float32(2) * (score - centre) / (score + centre))


@kernel
def _peak(scores: Floats, row: int, column: int, t: int, count: np.float32) -> tuple[float, float]:
    """The top of the quadratic through the nine scores around a cell, in cells from it."""
    up, down = max(row - 1, 0), min(row + 1, scores.shape[0] - 1)
    left, right = max(column - 1, 0), min(column + 1, scores.shape[1] - 1)
    centre = scores[row, column, t]
    if centre <= 0:
        return 0.0, 0.0
    slope_a = slope_b = twist = 0.0
    bend_a = bend_b = 1.0
    if down - up == 2:
        after = _log_ratio(scores[down, column, t], centre)
        before = _log_ratio(scores[up, column, t], centre)
        slope_a, bend_a = (after - before) / 2, _FLAT - after - before
    if right - left == 2:
        after = _log_ratio(scores[row, right, t], centre)
        before = _log_ratio(scores[row, left, t], centre)
        slope_b, bend_b = (after - before) / 2, _FLAT - after - before
    if down - up == 2 and right - left == 2:
        for a, b in ((down, right), (up, left), (down, left), (up, right)):
            twist += _log_ratio(scores[a, b, t], centre) * (a - row) * (b - column) / 4
        most = 0.8 * np.sqrt(bend_a * bend_b)  # keeps a ridge from throwing the top far away
        twist = min(max(twist, -most), most)
    scale = 1 / (bend_a * bend_b - twist * twist)
    first = (bend_b * slope_a + twist * slope_b) * scale
    second = (bend_a * slope_b + twist * slope_a) * scale
    # Semblance cannot rise above 1. Beside a hole the peak is lopsided, and its fit may.
    rise, room = (first * slope_a + second * slope_b) / 2, _log_ratio(count, centre) - _FLAT
    scale = np.sqrt(max(room, 0) / rise) if rise > max(room, 0) else 1.0
    return min(max(first * scale, -1.0), 1.0), min(max(second * scale, -1.0), 1.0)


@kernel
def _sweep(
    samples: Floats,
    gain: np.float32,
    radii: tuple[int, int],
    window: Floats,
    preference: Floats,
    stride: int,
    out: Floats,
) -> None:
    n_inlines, n_crosslines, n_samples = samples.shape
    rows, columns = preference.shape[0] // 2, preference.shape[1] // 2
    (across, along_line), radius = radii, max(radii)
    width, half, pair = 2 * radius + 1, window.size // 2, 2 * LANES
    lean = radius * columns * stride // DIVISIONS + 1
    stacked = -(-(_TILE + 2 * half) // pair) * pair
    partial = -(-(stacked + 2 * lean) // pair) * pair
    margin = 2 * lean + half + 2 * LANES
    pitch = -(-(n_samples + margin + partial + lean + pair) // LANES) * LANES
    slots = min(width, n_inlines)
    ring = aligned_zeros(slots * n_crosslines * 4 * pitch).reshape(slots, -1, 4, pitch)
    squares = aligned_zeros(pitch + window.size)
    along = aligned_zeros(width * 4 * partial).reshape(1, width, 4, partial)
    sums = aligned_zeros(4 * stacked).reshape(1, 1, 4, stacked)
    scores = aligned_zeros(preference.size * _TILE).reshape(2 * rows + 1, -1, _TILE)
    best = aligned_zeros(np.int64(2 * _TILE)).reshape(2, _TILE)
    counts = np.empty(n_samples, np.float32)
    starts, shifts = np.empty(width, np.int64), np.empty(width, np.int64)
    for ahead in range(n_inlines + across):
        for j in range(n_crosslines if ahead < n_inlines else 0):
            _prepare(samples[ahead, j], gain, margin, window, squares, ring[ahead % slots, j])
        i = ahead - across
        top, n_rows = max(i - across, 0), min(ahead + 1, n_inlines) - max(i - across, 0)
        for j in range(n_crosslines if i >= 0 else 0):
            left = max(j - along_line, 0)
            n_columns = min(j + along_line + 1, n_crosslines) - left
            counts[:] = 0
            for row in range(top, top + n_rows):
                for column in range(left, left + n_columns):
                    for t in range(n_samples):
                        counts[t] += np.float32(not np.isnan(samples[row, column, t]))
            for start in range(0, n_samples, _TILE):
                best[0], best[1] = 0, preference.size // 2
                for column in range(2 * columns + 1):
                    for part in range(2 * n_rows):
                        slot, phase = (top + part // 2) % slots, part % 2
                        for k in range(n_columns):
                            starts[k] = (slot * n_crosslines + left + k) * 4 * pitch
                            starts[k] += margin + start - half - lean
                            shifts[k] = (left + k - j) * (column - columns) * stride + phase
                        at = (part // 2 * 4 + phase) * partial
                        _slant_stack(ring, starts, shifts, n_columns, partial, along, at)
                    for row in range(2 * rows + 1):
                        for k in range(n_rows):
                            starts[k] = k * 4 * partial + lean
                            shifts[k] = (top + k - i) * (row - rows) * stride
                        _slant_stack(along, starts, shifts, n_rows, stacked, sums, np.int64(0))
                        cell = row * (2 * columns + 1) + column
                        _rate(sums, window, preference[row, column], cell, best, scores)
                for t in range(min(_TILE, n_samples - start)):
                    row, column = divmod(int(best[1, t]), 2 * columns + 1)
                    first, second = _peak(scores, row, column, t, counts[start + t])
                    for layer, slope in enumerate((second + column - columns, first + row - rows)):
                        slope = slope * stride / DIVISIONS if abs(slope) > _FLAT else 0.0
                        out[layer, i, j, start + t] = slope
