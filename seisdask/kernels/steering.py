"""Lining up the neighbours of a trace along its dip, for kernels that compare or combine them.

Sample t of the neighbour at (i, j) traces away is read at t + i · crossline dip + j · inline dip,
with the centre's dips at t. It is NaN where there is no data, as beyond the ends of the trace.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros, load, prefetch, spread, store
from seisdask.kernels.toolkit.simd_math import (
    any_less,
    any_missing,
    floor,
    greater,
    if_less,
    if_present,
    lesser,
    multiply_add,
    vector_helper,
    with_sign,
)
from seisdask.kernels.toolkit.simd_traces import (
    CLOSE,
    can_permute,
    lowest,
    read,
    read_around,
    read_close,
    write,
)
from seisdask.kernels.toolkit.traces import Radius, both

Integers = NDArray[np.int64]
# What turns each dip into samples a trace, and then the steepest to follow, if not STEEPEST.
Factors = tuple[float, ...]

# Steeper dips, in samples a trace, are clipped. That bounds how far a steered window reaches.
STEEPEST = 16
# Each neighbourhood is scaled to a peak of 2^44, which leaves sums of squares room to grow.
# Energy below SILENCE is 2^-96 of that peak in amplitude, and too near underflow to divide by.
_PEAK_POWER = 44
SILENCE = np.float32(2.0**-104)
ABSENT = -1
_UNSEEN = -2


class Neighbourhoods(NamedTuple):
    samples: Floats
    inline_dip: Floats
    crossline_dip: Floats
    steered: bool
    factors: tuple[float, float]
    steepest: np.float32
    # (inline, crossline) steps, in an order that puts opposite ones at opposite ends.
    offsets: Floats
    radius: int
    # The exponent bits of each trace's peak, or ABSENT. They are found when first needed.
    peaks: NDArray[np.int32]


class Panel(NamedTuple):
    """One row for each trace of a neighbourhood, with NaN above and below."""

    values: Floats
    rows: Integers
    starts: Integers
    # For each 16 samples of the centre trace, a vector of inline and one of crossline dips.
    dips: Floats


def reach(radius: Radius, steepest: float = STEEPEST) -> int:
    """How many samples above or below its own a steered neighbour may be read."""
    return math.ceil(sum(both(radius)) * steepest) + 2


def square(samples: Floats, radius: Radius) -> Integers:
    """Offsets of the traces within `radius`; on a 2D line, only of those along it."""
    sides = [side * (size > 1) for side, size in zip(both(radius), samples.shape, strict=False)]
    grid = np.mgrid[-sides[0] : sides[0] + 1, -sides[1] : sides[1] + 1]
    return np.ascontiguousarray(grid.reshape(2, -1).T, np.int64)


def read_only(array: Floats) -> Floats:
    """numba would compile again for each mixture of writable and read-only inputs."""
    view = array.view()
    view.flags.writeable = False
    return view


def neighbourhoods(
    samples: Floats, dips: tuple[Floats, ...], factors: Factors, offsets: Integers
) -> Neighbourhoods:
    """`dips` are the inline and crossline dips, in which NaN is flat, or empty for no steering."""
    samples = read_only(samples)
    inline_dip, crossline_dip = map(read_only, dips or (samples, samples))
    peaks = np.full(samples.shape[:2], _UNSEEN, np.int32)
    steps, radius = offsets.astype(np.float32), int(offsets.max())
    along, across, steepest, *_ = *factors, STEEPEST
    return Neighbourhoods(
        samples,
        inline_dip,
        crossline_dip,
        bool(dips),
        (along, across),
        np.float32(steepest),
        steps,
        radius,
        peaks,
    )


def empty_panel(around: Neighbourhoods, margin: int) -> Panel:
    """A panel that may be read up to `margin` samples beyond either end of a trace."""
    count, margin = len(around.offsets), -(-margin // LANES)
    # An odd number of vectors keeps the rows from competing for the same cache sets.
    stride = (-(-around.samples.shape[2] // LANES) + 2 * margin) | 1
    values = aligned_zeros(count * stride * LANES)
    values[:] = np.nan
    rows = LANES * (margin + stride * np.arange(count, dtype=np.int64))
    return Panel(values, rows, np.empty(count, np.int64), aligned_zeros(2 * stride * LANES))


@vector_helper
def _peak(samples: Floats, i: int, j: int) -> np.int32:
    largest = np.int32(ABSENT)
    for t in range(samples.shape[2]):
        bits = np.int32(np.float32(samples[i, j, t]).view(np.int32) & 0x7FFFFFFF)
        largest = max(largest, bits if bits < 0x7F800000 else np.int32(ABSENT))
    return np.int32(largest >> 23)


@vector_helper
def _bounded(dip: Any, steepest: np.float32) -> Any:
    return greater(lesser(if_present(dip, dip, 0), steepest), -steepest)


@kernel
def locate(around: Neighbourhoods, trace: int, panel: Panel) -> np.float32:
    """Give a panel the dips of a trace and its neighbours' starts, or ABSENT.

    Returns the power of two to scale their samples by.
    """
    n_inlines, n_crosslines, n_samples = around.samples.shape
    for t in range(0, n_samples if around.steered else 0, LANES):
        along = read(around.inline_dip, trace * n_samples, n_samples, t) * around.factors[0]
        across = read(around.crossline_dip, trace * n_samples, n_samples, t) * around.factors[1]
        store(panel.dips, 2 * t, _bounded(along, around.steepest))
        store(panel.dips, 2 * t + LANES, _bounded(across, around.steepest))
    i, j = divmod(trace, n_crosslines)
    starts, largest = panel.starts, 0
    for k in range(len(starts)):
        row, column = i + int(around.offsets[k, 0]), j + int(around.offsets[k, 1])
        starts[k] = ABSENT
        if not (0 <= row < n_inlines and 0 <= column < n_crosslines):
            continue
        if around.peaks[row, column] == _UNSEEN:
            around.peaks[row, column] = _peak(around.samples, row, column)
        if around.peaks[row, column] != ABSENT:
            starts[k] = (row * n_crosslines + column) * n_samples
            largest = max(largest, around.peaks[row, column])
    return np.int32(min(254 + _PEAK_POWER - largest, 253) << 23).view(np.float32)


@vector_helper
def _weights(part: Any) -> Any:
    """The four of cubic convolution, for this fraction of a sample."""
    rest = spread(1) - part
    bend = part * rest * -0.5
    first, last = bend * rest, bend * part
    second = multiply_add(first, -2, multiply_add(bend, part, rest))
    return first, second, multiply_add(last, -2, multiply_add(bend, rest, part)), last


@vector_helper
def _split(shift: Any) -> Any:
    """The whole part of a shift, its fraction, and the weights for that.

    Adding the sample's index first would round the fraction by where the array starts.
    """
    whole = floor(shift)
    return whole, shift - whole, _weights(shift - whole)


@vector_helper
def _blend(weights: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    total = multiply_add(b, weights[1], a * weights[0])
    return multiply_add(d, weights[3], multiply_add(c, weights[2], total))


@vector_helper
def _interpolated(weights: Any, part: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The value between b and c, continuing a parabola where a or d has no data."""
    a, d = if_present(a, a, (b - c) * 3.0 + d), if_present(d, d, (c - b) * 3.0 + a)
    return if_less(0, part, _blend(weights, a, b, c, d), b)


@vector_helper
def _even_pair(samples: Floats, near: int, far: int, least: int, shift: Any) -> Any:
    """Opposite neighbours whose whole shifts are all `least` or one more.

    Five taps serve both kinds of lane. The spare one has no weight, so `_blend` gives the same.
    """
    border = np.float32(least + 1)
    a, b, c, d = _weights(shift - if_less(shift, border, np.float32(least), border))
    near, far = near + least, far - least
    weight = if_less(shift, border, a, 0)
    first, second = load(samples, near - 1) * weight, load(samples, far + 1) * weight
    weight = if_less(shift, border, b, a)
    first = multiply_add(load(samples, near), weight, first)
    second = multiply_add(load(samples, far), weight, second)
    weight = if_less(shift, border, c, b)
    first = multiply_add(load(samples, near + 1), weight, first)
    second = multiply_add(load(samples, far - 1), weight, second)
    weight = if_less(shift, border, d, c)
    first = multiply_add(load(samples, near + 2), weight, first)
    second = multiply_add(load(samples, far - 2), weight, second)
    weight = if_less(shift, border, 0, d)
    first = multiply_add(load(samples, near + 3), weight, first)
    return first, multiply_add(load(samples, far - 3), weight, second)


@kernel
def _any_pair(samples: Floats, near: int, far: int, t: int, shift: Any) -> Any:
    whole, part, weights = _split(shift)
    first = second = spread(np.nan)
    if near != ABSENT:
        a, b, c, d = read_around(samples, near, samples.shape[2], t, whole)
        first = _interpolated(weights, part, a, b, c, d)
    if far != ABSENT:
        d, c, b, a = read_around(samples, far, samples.shape[2], t, spread(-1) - whole)
        second = _interpolated(weights, part, a, b, c, d)
    return first, second


@vector_helper
def _shifts_within(most: float, dips: Floats, radius: int, size: int, t: int) -> bool:
    steepness = with_sign(load(dips, 2 * t), 1) + with_sign(load(dips, 2 * t + LANES), 1)
    steep = any_less(most - 0.01, steepness * np.float32(radius))
    return LANES // 2 <= t <= size - LANES - LANES // 2 and not steep


@vector_helper
def is_gentle(dips: Floats, radius: int, size: int, t: int) -> bool:
    """Whether every neighbour of 16 samples is close to them, and away from the trace's ends."""
    return _shifts_within(CLOSE, dips, radius, size, t)


@vector_helper
def is_slight(dips: Floats, radius: int, size: int, t: int) -> bool:
    """Whether they are even within a sample, and `slight_pair` is then the quicker way."""
    return not can_permute() and _shifts_within(1, dips, radius, size, t)


@vector_helper
def is_surrounded(starts: Integers) -> bool:
    count = 0
    for start in starts:
        count += start != ABSENT
    return count == len(starts)


@vector_helper
def _shift(offsets: Floats, k: int, dips: Floats, t: int) -> Any:
    return multiply_add(load(dips, 2 * t), offsets[k, 1], load(dips, 2 * t + LANES) * offsets[k, 0])


@vector_helper
def slight_pair(
    samples: Floats, starts: Integers, offsets: Floats, k: int, dips: Floats, t: int
) -> Any:
    """`opposite_pair` with no branch, for a surrounded trace. It is NaN wherever a gap is near."""
    near, far = starts[k] + t, starts[np.uint64(len(starts) - 1 - k)] + t
    return _even_pair(samples, near, far, -1, _shift(offsets, k, dips, t))


@vector_helper
def opposite_pair(
    samples: Floats, starts: Integers, offsets: Floats, k: int, dips: Floats, t: int, gentle: bool
) -> Any:
    """16 samples of neighbour k and of the one opposite, which has the same weights in reverse."""
    near, far, size = starts[k], starts[len(starts) - 1 - k], samples.shape[2]
    shift = _shift(offsets, k, dips, t)
    if gentle and max(near, far) != ABSENT:
        # Beside a hole or an edge, one neighbour is read in place of the other and thrown away.
        up, down = far if near == ABSENT else near, near if far == ABSENT else far
        whole, _, weights = _split(shift)
        least = min(lowest(whole), CLOSE - 2)
        # Without permutes, it pays to know that 16 shifts seldom take more than two values.
        if not can_permute() and not any_less(least + 1, whole):
            first, second = _even_pair(samples, up + t, down + t, least, shift)
        else:
            a, b, c, d = read_close(samples, up, size, t, whole)
            first = _blend(weights, a, b, c, d)
            d, c, b, a = read_close(samples, down, size, t, spread(-1) - whole)
            second = _blend(weights, a, b, c, d)
        if not any_missing(first + second):
            missing = spread(np.nan)
            return missing if near == ABSENT else first, missing if far == ABSENT else second
    return _any_pair(samples, near, far, t, shift)


@kernel
def line_up(around: Neighbourhoods, samples: Floats, scale: np.float32, panel: Panel) -> None:
    """Fill a located panel from `samples`."""
    values, rows, starts, dips = panel
    size, count, offsets = samples.shape[2], len(rows), around.offsets
    for k in range(count):
        if not around.steered or k == count // 2:
            source, row = starts[k], rows[k]
            held = 0 if source == ABSENT else size
            for t in range(0, size, LANES):
                store(values, row + t, read(samples, source, held, t) * scale)
    surrounded = is_surrounded(starts)
    for t in range(0, size if around.steered else 0, LANES):
        if surrounded and is_slight(dips, around.radius, size, t):
            total = spread(0)
            for k in range(count // 2):
                first, second = slight_pair(samples, starts, offsets, k, dips, t)
                store(values, rows[k] + t, first * scale)
                store(values, rows[np.uint64(count - 1 - k)] + t, second * scale)
                total += first + second
            if not any_missing(total):
                continue
        gentle = is_gentle(dips, around.radius, size, t)
        for k in range(count // 2):
            first, second = opposite_pair(samples, starts, offsets, k, dips, t, gentle)
            store(values, rows[k] + t, first * scale)
            store(values, rows[count - 1 - k] + t, second * scale)


@vector_helper
def look_ahead(around: Neighbourhoods, at: int, out: Floats) -> None:
    """Start fetching what the next trace will need at the same depth as position `at`."""
    _, n_crosslines, n_samples = out.shape
    at += n_samples
    prefetch(around.samples, at + around.radius * (n_crosslines + 1) * n_samples)
    prefetch(out, at)
    if around.steered:
        prefetch(around.inline_dip, at)
        prefetch(around.crossline_dip, at)


@vector_helper
def window_total(values: Floats, centre: int, half: int) -> Any:
    """The sums of `half` floats to each side of 16 neighbouring positions."""
    total = load(values, centre - half)
    for k in range(1 - half, half + 1):
        total += load(values, centre + k)
    return total


@kernel
def leave_blank(out: Floats, start: int) -> None:
    for t in range(0, out.shape[2], LANES):
        write(out, start, out.shape[2], t, spread(np.nan))
