"""The local Radon power spectrum at τ = 0, and its moments.

S(p) = Σ_ξ w(ξ) R(ξ, p·ξ) is the Radon transform of the local autocorrelation R of the analytic
volume. R is computed once for each whole-sample time lag and interpolated to thirds of a sample,
so that every slope of the grid only adds up entries of a table.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.kernels.complex_trace import atan2_degrees
from seisdask.kernels.jit import Floats, kernel
from seisdask.kernels.simd import LANES, aligned_zeros, load, spread, store
from seisdask.kernels.simd_math import greater, if_less
from seisdask.kernels.structure_tensor import squaring_gain, taper

Integers = NDArray[np.int64]

# Slopes lie on a grid of `stride` / DIVISIONS samples per trace.
DIVISIONS = 3
_TILE = 7 * LANES
_GROUP = 4
_LOBE, _HIGHEST_LOBE = np.float32(0.7), np.float32(0.97)
_SILENT = np.float32(2.0**-100)
# Slopes and resultants below this are rounding, and have no direction.
_FLAT = np.float32(1e-5)
# The integral of 1/|p| over a unit cell around the origin.
_CENTRE_WEIGHT = 4 * np.arcsinh(1)


def interpolator(fraction: float, half: int) -> Floats:
    """Taps from 1 − `half` to `half` that read `fraction` of a sample on, best below 0.3 cycles."""
    angles = np.linspace(0, 0.62 * np.pi, 64)[:, None] * (np.arange(1 - half, half + 1) - fraction)
    design = np.vstack([np.cos(angles), np.sin(angles)])
    taps = np.linalg.lstsq(design, np.repeat([1.0, 0.0], 64), rcond=None)[0]
    return np.asarray((taps / taps.sum()).round(7), np.float32)


_THIRD = interpolator(1 / 3, 3)


def lags_of(radius: int, *, line: bool) -> tuple[Integers, Floats]:
    """One of each opposite pair of lateral lags shorter than 2·radius, and the taper on both."""
    span = range(1 - 2 * radius, 2 * radius)
    lags = np.array([(a, b) for a in ([0] if line else span) for b in span if (a, b) >= (0, 0)])
    lengths = np.hypot(*lags.T)
    weights = (1 - (lengths / (2 * radius + 1)) ** 2) * np.where(lengths, 2, 1)
    return lags[lengths < 2 * radius], weights[lengths < 2 * radius].astype(np.float32)


def _spans(lags: Integers, cells: int, stride: int) -> Integers:
    return np.asarray(cells * stride * np.abs(lags).sum(1) // DIVISIONS + _THIRD.size // 2)


def reach(radius: int, cells: int, stride: int) -> int:
    """How many samples beyond the window the steepest slope reads."""
    return int(_spans(lags_of(radius, line=False)[0], cells, stride).max()) // 2 + 1


@kernel
def find_pair(live: NDArray[np.bool_], i: int, j: int, lag: Integers, halo: int) -> tuple[int, int]:
    """The later trace of the nearest live pair with this lag, or (−1, −1).

    Moving a pair off centre beside a hole keeps the aperture, on which the moments depend.
    """
    ideal_row, ideal_column = i - (-lag[0] // 2), j - (-lag[1] // 2)
    found, least = (-1, -1), 1 << 30
    for span in (0, 2 * halo):
        for row in range(ideal_row - span, ideal_row + span + 1):
            for column in range(ideal_column - span, ideal_column + span + 1):
                distance = (2 * (row - i) - lag[0]) ** 2 + (2 * (column - j) - lag[1]) ** 2
                usable = distance < least
                for a, b in ((row, column), (row - lag[0], column - lag[1])):
                    usable = usable and abs(a - i) <= halo and abs(b - j) <= halo
                    usable = usable and 0 <= a < live.shape[0] and 0 <= b < live.shape[1]
                    usable = usable and live[a, b]
                if usable:
                    found, least = (row, column), distance
        if found[0] >= 0:
            break
    return found


class _Plan(NamedTuple):
    lags: Integers
    # For each lag: its taper times the window's, and the whole time lags needed to each side.
    weights: Floats
    spans: Integers
    # Cells to each side of zero slope, along each axis.
    rows: int
    columns: int
    stride: int
    halo: int
    # What each cell adds to each of the sums that make up the moments.
    moments: Floats


def _moment_weights(rows: int, columns: int, measure: Floats, compass: Floats) -> Floats:
    cells = np.mgrid[-rows : rows + 1, -columns : columns + 1].reshape(2, -1)
    slope, direction = measure @ cells, compass @ cells
    size = np.hypot(*slope)
    direction = direction / np.maximum(np.hypot(*direction), 1e-30)
    centre = np.sqrt(abs(np.linalg.det(measure))) / _CENTRE_WEIGHT
    # The paper integrates over d|p| dα, which is dp1 dp2 / |p| on a cube and dp on a line.
    polar = 1 / np.where(size, size, centre) if rows else np.ones_like(size)
    inside = np.hypot(*cells) <= columns
    parts = [polar, polar * np.where(size, size, centre * bool(rows)), *(polar * direction)]
    parts += [np.ones_like(size), *slope, size**2]
    return np.ascontiguousarray((np.array(parts) * inside).T, np.float32)


def wigner_radon(
    samples: Floats,
    quadrature: Floats,
    *,
    radius: int,
    half: int,
    cells: int,
    stride: int,
    line: bool,
    measure: Floats,
    compass: Floats,
) -> Floats:
    """Slopes along the second and first axes, mean dip, mean azimuth and spread.

    Slopes are in samples per trace, and sought within `cells` of zero. `measure` takes them to
    the unit of the mean dip and the spread, and `compass` to (east, north).
    """
    lags, lag_taper = lags_of(radius, line=line)
    spare = -len(lags) % _GROUP
    lags, lag_taper = np.pad(lags, ((0, spare), (0, 0))), np.pad(lag_taper, (0, spare))
    spans = _spans(lags, cells, stride)
    rows = 0 if line else cells
    moments = _moment_weights(rows, cells, measure * (stride / DIVISIONS), compass)
    weights = np.outer(lag_taper / lag_taper.sum(), taper(half))
    plan = _Plan(lags, weights, spans, rows, cells, stride, 2 * radius, moments)

    margin, n_samples = reach(radius, cells, stride) + half, samples.shape[2]
    analytic = np.zeros((*samples.shape[:2], 2, n_samples + 2 * margin + 2 * LANES), np.float32)
    gain = min(squaring_gain(samples, 48), squaring_gain(quadrature, 48))
    for number, part in enumerate((samples, quadrature)):
        np.multiply(part, gain, out=analytic[:, :, number, margin : margin + n_samples])
    out = np.zeros((5, *samples.shape), np.float32)
    _sweep(analytic, analytic.any(axis=(2, 3)), margin - half, plan, out)
    return out


@kernel
def _correlate(
    analytic: Floats,
    later: int,
    earlier: int,
    span: int,
    weights: Floats,
    n_samples: int,
    products: Floats,
    out: Floats,
    at: int,
) -> None:
    """Windowed Re u(later, t + τ/2) u*(earlier, t − τ/2), as [vector of t, τ + span]."""
    imaginary, pitch = analytic.shape[3], products.shape[1]
    for k in range(2 * span + 1):
        forward = -((span - k) // 2)
        a, b = later + forward, earlier + forward - (k - span)
        for t in range(0, n_samples + weights.size - 1, LANES):
            product = load(analytic, a + t) * load(analytic, b + t)
            product += load(analytic, a + imaginary + t) * load(analytic, b + imaginary + t)
            store(products, k * pitch + t, product)
    for t in range(0, n_samples, LANES):
        target = at + t // LANES * out.shape[1]
        for k in range(2 * span + 1):
            total = spread(0)
            if weights.size == 9:  # the default window: a loop of constant length is unrolled
                for step in range(9):
                    total += load(products, k * pitch + t + step) * weights[step]
            else:
                for step in range(weights.size):
                    total += load(products, k * pitch + t + step) * weights[step]
            store(out, target + k * LANES, total)


@kernel
def _refine(whole: Floats, at: int, span: int, table: Floats, centre: int) -> None:
    """Interpolate one lag's correlations to thirds of a sample, around the table's `centre`."""
    a, b, c = load(whole, at), load(whole, at + LANES), load(whole, at + 2 * LANES)
    d, e = load(whole, at + 3 * LANES), load(whole, at + 4 * LANES)
    target = centre + DIVISIONS * (2 - span) * LANES
    for k in range(5, 2 * span + 1):
        f = load(whole, at + k * LANES)
        near = a * _THIRD[0] + b * _THIRD[1] + c * _THIRD[2]
        far = f * _THIRD[0] + e * _THIRD[1] + d * _THIRD[2]
        store(table, target, c)
        store(table, target + LANES, near + d * _THIRD[3] + e * _THIRD[4] + f * _THIRD[5])
        store(table, target + 2 * LANES, far + c * _THIRD[3] + b * _THIRD[4] + a * _THIRD[5])
        a, b, c, d, e = b, c, d, e, f
        target += DIVISIONS * LANES
    store(table, target, c)


@kernel
def _spectrum(whole: Floats, plan: _Plan, table: Floats, spectrum: Floats) -> None:
    """S for 16 samples. Lags are added four at a time, whose tables fit the first-level cache."""
    pitch, at = table.shape[1], 0
    middle = pitch // (2 * LANES) * LANES
    for group in range(0, len(plan.lags), _GROUP):
        for k in range(_GROUP):
            _refine(whole, at, plan.spans[group + k], table[k], middle)
            at += (2 * plan.spans[group + k] + 1) * LANES
        lags, unit, cell = plan.lags[group:], plan.stride * LANES, 0
        step_a, step_b = lags[0, 1] * unit, lags[1, 1] * unit
        step_c, step_d = lags[2, 1] * unit, lags[3, 1] * unit
        for row in range(-plan.rows, plan.rows + 1):
            a = middle + row * lags[0, 0] * unit - plan.columns * step_a
            b = middle + row * lags[1, 0] * unit - plan.columns * step_b + pitch
            c = middle + row * lags[2, 0] * unit - plan.columns * step_c + 2 * pitch
            d = middle + row * lags[3, 0] * unit - plan.columns * step_d + 3 * pitch
            for _ in range(2 * plan.columns + 1):
                total = (load(table, a) + load(table, b)) + (load(table, c) + load(table, d))
                store(spectrum, cell, total + load(spectrum, cell) if group else total)
                a, b, c, d, cell = a + step_a, b + step_b, c + step_c, d + step_d, cell + LANES


@kernel
def _sums(spectrum: Floats, weights: Floats, out: Floats) -> None:
    """The peak, its cell, and the eight weighted sums of the positive part of S."""
    peak = place = polar = size = east = north = total = first = second = square = spread(0)
    for cell in range(len(weights)):
        power = greater(load(spectrum, cell * LANES), 0)
        place = if_less(peak, power, cell, place)
        peak = greater(peak, power)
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
def _summarise(
    spectrum: Floats, sums: Floats, plan: _Plan, queue: Integers, powers: Floats, out: Floats
) -> None:
    _sums(spectrum, plan.moments, sums)
    step = np.float32(plan.stride / DIVISIONS)
    for lane in range(out.shape[1]):
        peak, polar, total = sums[0, lane], sums[2, lane], sums[6, lane]
        if peak <= _SILENT:
            continue
        first, second = _lobe_centre(
            spectrum, lane, peak, int(sums[1, lane]), plan.rows, plan.columns, queue, powers
        )
        out[0, lane] = second * step if abs(second) > _FLAT else 0
        out[1, lane] = first * step if abs(first) > _FLAT else 0
        if total <= _SILENT:
            continue
        out[2, lane] = sums[3, lane] / polar
        east, north = sums[4, lane] / polar, sums[5, lane] / polar
        angle = atan2_degrees(east, north) if abs(east) + abs(north) > _FLAT else np.float32(0)
        out[3, lane] = (angle + np.float32(360)) % np.float32(360)
        centre = (sums[7, lane] / total) ** 2 + (sums[8, lane] / total) ** 2
        out[4, lane] = np.sqrt(max(sums[9, lane] / total - centre, 0))


@kernel
def _sweep(analytic: Floats, live: NDArray[np.bool_], top: int, plan: _Plan, out: Floats) -> None:
    _, n_inlines, n_crosslines, n_samples = out.shape
    n_cells, longest, trace = len(plan.moments), 2 * plan.spans.max() + 1, analytic[0, 0].size
    pitch = _TILE + -(-plan.weights.shape[1] // LANES) * LANES
    products = aligned_zeros(longest * pitch).reshape(longest, pitch)
    whole = aligned_zeros((2 * plan.spans + 1).sum() * _TILE).reshape(_TILE // LANES, -1)
    table = aligned_zeros(_GROUP * DIVISIONS * longest * LANES).reshape(_GROUP, -1)
    spectrum = aligned_zeros(n_cells * LANES).reshape(n_cells, LANES)
    sums = aligned_zeros(np.int64(10 * LANES)).reshape(10, LANES)
    queue, powers = np.empty((n_cells + 1, 2), np.int64), np.empty(n_cells + 1, np.float32)
    pairs = np.empty((len(plan.lags), 2), np.int64)
    for i in range(n_inlines):
        for j in range(n_crosslines):
            if not live[i, j]:
                continue
            for k, lag in enumerate(plan.lags):
                row, column = find_pair(live, i, j, lag, plan.halo)
                pairs[k, 0] = (row * n_crosslines + column) * trace
                pairs[k, 1] = pairs[k, 0] - (lag[0] * n_crosslines + lag[1]) * trace
            for start in range(0, n_samples, _TILE):
                length, at = min(_TILE, n_samples - start), 0
                for k, span in enumerate(plan.spans):
                    size = (2 * span + 1) * LANES
                    if pairs[k, 0] < 0:
                        whole[:, at : at + size] = 0
                    else:
                        later, earlier = pairs[k, 0] + top + start, pairs[k, 1] + top + start
                        weights = plan.weights[k]
                        _correlate(
                            analytic, later, earlier, span, weights, length, products, whole, at
                        )
                    at += size
                for t in range(start, start + length, LANES):
                    _spectrum(whole[(t - start) // LANES], plan, table, spectrum)
                    _summarise(spectrum, sums, plan, queue, powers, out[:, i, j, t : t + LANES])
