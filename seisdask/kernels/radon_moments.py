"""What a local Radon power spectrum S(p) says: the centre of its main lobe, and its moments.

A spectrum is an array of (cell, lane): a grid of slopes, row by row, for a vector of samples.
"""

import numpy as np

from seisdask.kernels.autocorrelation import Integers
from seisdask.kernels.complex_trace import atan2_degrees
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, load, spread, store
from seisdask.kernels.toolkit.simd_math import any_less, greater, if_less

# The rows of the sums: the peak and its cell, eight for the moments, and four for the lobe.
_PEAK, _PLACE, _POLAR, _SIZE, _EAST, _NORTH, _TOTAL, _FIRST, _SECOND, _SQUARE = range(10)
_MASS, _ROW, _COLUMN, _SUMMITS, N_SUMS = range(10, 15)
_ZERO, _TURN = np.float32(0), np.float32(360)
_LOBE, _HIGHEST_LOBE = np.float32(0.7), np.float32(0.97)
_SILENT = np.float32(2.0**-100)
# Slopes and resultants below this are rounding, and have no direction.
_FLAT = np.float32(1e-5)
# The integral of 1/|p| over a unit cell around the origin.
_CENTRE_WEIGHT = 4 * np.arcsinh(1)


def moment_weights(rows: int, columns: int, measure: Floats, compass: Floats) -> Floats:
    """What each cell adds to each of the eight sums that make up the moments."""
    cells = np.mgrid[-rows : rows + 1, -columns : columns + 1].reshape(2, -1)
    slope, direction = measure @ cells, compass @ cells
    size = np.hypot(*slope)
    direction = direction / np.maximum(np.hypot(*direction), 1e-30)
    centre = np.sqrt(abs(np.linalg.det(measure))) / _CENTRE_WEIGHT
    # The volume dip is integrated over d|p| dα, which is dp1 dp2 / |p| on a cube and dp on a line.
    polar = 1 / np.where(size, size, centre) if rows else np.ones_like(size)
    inside = np.hypot(*cells) <= columns
    parts = [polar, polar * np.where(size, size, centre * bool(rows)), *(polar * direction)]
    parts += [np.ones_like(size), *slope, size**2]
    return np.ascontiguousarray((np.array(parts) * inside).T, np.float32)


@kernel
def _sums(spectrum: Floats, weights: Floats, out: Floats) -> None:
    """The peak, its cell, and the eight weighted sums of the positive part of S."""
    peak = place = polar = size = east = north = total = first = second = square = spread(0)
    for cell in range(len(weights)):
        power = greater(load(spectrum, cell * LANES), 0)
        place = if_less(peak, power, cell, place)
        peak = greater(peak, power)
        if weights[cell, 0] == 0:
            continue
        polar += power * weights[cell, 0]
        size += power * weights[cell, 1]
        east += power * weights[cell, 2]
        north += power * weights[cell, 3]
        total += power * weights[cell, 4]
        first += power * weights[cell, 5]
        second += power * weights[cell, 6]
        square += power * weights[cell, 7]
    for k, value in enumerate(
        (peak, place, polar, size, east, north, total, first, second, square)
    ):
        store(out, k * LANES, value)


@kernel
def _sums_above_level(spectrum: Floats, rows: int, columns: int, sums: Floats) -> None:
    """The centroid of all of S above the lobe's level, and how many summits that has.

    With one summit it is all one lobe, which is usual. Touching the grid's edge counts as more.
    """
    level, width = load(sums, _PEAK * LANES) * _LOBE, (2 * columns + 1) * LANES
    mass = first = second = summits = spread(0)
    at = -LANES
    for row in range(-rows, rows + 1):
        for column in range(-columns, columns + 1):
            at += LANES
            power = load(spectrum, at)
            if not any_less(level, power):
                continue
            excess = greater(power - level, 0)
            mass += excess
            first += excess * np.float32(row)
            second += excess * np.float32(column)
            if abs(column) == columns or abs(row) == rows > 0:
                summits += if_less(level, power, 2, 0)
                continue
            around = greater(load(spectrum, at - LANES), load(spectrum, at + LANES))
            if rows:
                around = greater(around, load(spectrum, at - width))
                around = greater(around, load(spectrum, at + width))
            summits += if_less(level, power, if_less(power, around, 0, 1), 0)
    for k, value in enumerate((mass, first, second, summits)):
        store(sums, (_MASS + k) * LANES, value)


@kernel
def _lobe_centre(
    spectrum: Floats,
    lane: int,
    peak: np.float32,
    start: int,
    rows: int,
    columns: int,
    queue: Integers,
    powers: Floats,
) -> tuple[np.float32, np.float32]:
    """The centroid, in cells, of S above a level in the lobe of the peak. It erases the lobe."""
    width, level = 2 * columns + 1, _LOBE * peak
    queue[0, 0], queue[0, 1] = divmod(start, width)
    powers[0], spectrum[start, lane] = peak, 0
    rim, done, count = level, 0, 1
    while done < count:
        row, column = queue[done, 0], queue[done, 1]
        for a, b in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
            if 0 <= a <= 2 * rows and 0 <= b < width:
                # Written without a branch, which could not be predicted.
                power = spectrum[np.uint64(a * width + b), np.uint64(lane)]
                last = np.uint64(count)
                queue[last, 0], queue[last, 1], powers[last] = a, b, power
                spectrum[np.uint64(a * width + b), np.uint64(lane)] = 0
                count += power > level
            elif rows or a == row:
                rim = max(rim, powers[done])
        done += 1
    # A lobe cut by the edge of the grid would be pulled inward, so it is cut evenly all round.
    level = min(rim, _HIGHEST_LOBE * peak)
    total = first = second = np.float32(0)
    for k in range(count):
        weight = max(powers[k] - level, np.float32(0))
        total += weight
        first += weight * np.float32(queue[k, 0] - rows)
        second += weight * np.float32(queue[k, 1] - columns)
    return first / total, second / total


@kernel
def summarise(
    spectrum: Floats,
    weights: Floats,
    rows: int,
    columns: int,
    step: np.float32,
    sums: Floats,
    queue: Integers,
    powers: Floats,
    out: Floats,
) -> None:
    """Write both slopes, mean dip, mean azimuth and spread, but nothing where there is silence."""
    _sums(spectrum, weights, sums)
    _sums_above_level(spectrum, rows, columns, sums)
    for lane in range(out.shape[1]):
        peak, polar, total = sums[_PEAK, lane], sums[_POLAR, lane], sums[_TOTAL, lane]
        if peak <= _SILENT:
            continue
        if sums[_SUMMITS, lane] == 1:
            first = sums[_ROW, lane] / sums[_MASS, lane]
            second = sums[_COLUMN, lane] / sums[_MASS, lane]
        else:
            start = int(sums[_PLACE, lane])
            first, second = _lobe_centre(spectrum, lane, peak, start, rows, columns, queue, powers)
        out[0, lane] = second * step if abs(second) > _FLAT else _ZERO
        out[1, lane] = first * step if abs(first) > _FLAT else _ZERO
        if total <= _SILENT:
            continue
        out[2, lane] = sums[_SIZE, lane] / polar
        east, north = sums[_EAST, lane] / polar, sums[_NORTH, lane] / polar
        angle = atan2_degrees(east, north) if abs(east) + abs(north) > _FLAT else _ZERO
        angle = angle + _TURN if angle < 0 else angle
        out[3, lane] = angle if angle < _TURN else _ZERO
        centre = (sums[_FIRST, lane] / total) ** 2 + (sums[_SECOND, lane] / total) ** 2
        out[4, lane] = np.sqrt(max(sums[_SQUARE, lane] / total - centre, _ZERO))
