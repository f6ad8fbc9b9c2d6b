"""Lining up the neighbours of a trace along its dip, for kernels that compare or combine them.

Sample t of the neighbour at (i, j) traces away is read at t + i · crossline dip + j · inline dip,
with the centre's dips at t. It is NaN where there is no data, as beyond the ends of the trace.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.kernels.jit import Floats, inlined, kernel
from seisdask.kernels.simd import LANES, aligned_zeros, load, spread, store
from seisdask.kernels.simd_math import (
    any_missing,
    floor,
    greater,
    if_less,
    if_present,
    lesser,
)
from seisdask.kernels.simd_traces import read, read_around, write

Integers = NDArray[np.int64]

# Steeper dips, in samples a trace, are clipped. That bounds how far a steered window reaches.
STEEPEST = 16
# Each neighbourhood is scaled to a peak of 2^44, which leaves sums of squares room to grow.
# Energy below SILENCE is 2^-96 of that peak in amplitude, and too near underflow to divide by.
_PEAK_POWER = 44
SILENCE = np.float32(2.0**-104)
ABSENT = -1


class Neighbourhoods(NamedTuple):
    samples: Floats
    inline_dip: Floats
    crossline_dip: Floats
    steered: bool
    # (inline, crossline) steps, in an order that puts opposite ones at opposite ends.
    offsets: Integers
    # The exponent bits of each trace's peak, or ABSENT.
    peaks: NDArray[np.int32]


class Panel(NamedTuple):
    """One row for each trace of a neighbourhood, with NaN above and below."""

    values: Floats
    rows: Integers
    starts: Integers


def reach(radius: int) -> int:
    """How many samples above or below its own a steered neighbour may be read."""
    return 2 * radius * STEEPEST + 2


def square(samples: Floats, radius: int) -> Integers:
    """Offsets of the traces within `radius`; on a 2D line, only of those along it."""
    sides = [radius if size > 1 else 0 for size in samples.shape[:2]]
    grid = np.mgrid[-sides[0] : sides[0] + 1, -sides[1] : sides[1] + 1]
    return np.ascontiguousarray(grid.reshape(2, -1).T, np.int64)


def read_only(array: Floats) -> Floats:
    """numba would compile again for each mixture of writable and read-only inputs."""
    view = array.view()
    view.flags.writeable = False
    return view


def neighbourhoods(samples: Floats, dips: tuple[Floats, ...], offsets: Integers) -> Neighbourhoods:
    """`dips` are the inline and crossline dips in samples a trace, or empty for no steering."""
    samples = read_only(samples)
    inline_dip, crossline_dip = map(read_only, dips or (samples, samples))
    return Neighbourhoods(samples, inline_dip, crossline_dip, bool(dips), offsets, _peaks(samples))


def empty_panel(around: Neighbourhoods, margin: int) -> Panel:
    """A panel that may be read up to `margin` samples beyond either end of a trace."""
    count, margin = len(around.offsets), -(-margin // LANES)
    # An odd number of vectors keeps the rows from competing for the same cache sets.
    stride = (-(-around.samples.shape[2] // LANES) + 2 * margin) | 1
    values = aligned_zeros(count * stride * LANES)
    values[:] = np.nan
    rows = LANES * (margin + stride * np.arange(count, dtype=np.int64))
    return Panel(values, rows, np.empty(count, np.int64))


@kernel
def _peaks(samples: Floats) -> NDArray[np.int32]:
    peaks = np.empty(samples.shape[:2], np.int32)
    for i in range(samples.shape[0]):
        for j in range(samples.shape[1]):
            largest = np.int32(ABSENT)
            for t in range(samples.shape[2]):
                bits = np.int32(np.float32(samples[i, j, t]).view(np.int32) & 0x7FFFFFFF)
                largest = max(largest, bits if bits < 0x7F800000 else np.int32(ABSENT))
            peaks[i, j] = largest >> 23
    return peaks


@kernel
def locate(around: Neighbourhoods, trace: int, starts: Integers) -> np.float32:
    """Find where each neighbour starts, or ABSENT. Return the power of two to scale them by."""
    n_inlines, n_crosslines, n_samples = around.samples.shape
    i, j = divmod(trace, n_crosslines)
    largest = 0
    for k in range(len(starts)):
        row, column = i + around.offsets[k, 0], j + around.offsets[k, 1]
        starts[k] = ABSENT
        inside = 0 <= row < n_inlines and 0 <= column < n_crosslines
        if inside and around.peaks[row, column] != ABSENT:
            starts[k] = (row * n_crosslines + column) * n_samples
            largest = max(largest, around.peaks[row, column])
    return np.int32(min(254 + _PEAK_POWER - largest, 253) << 23).view(np.float32)


@inlined
def dip_at(dips: Floats, start: int, size: int, t: int) -> Any:
    dip = read(dips, start, size, t)
    return greater(lesser(if_present(dip, dip, 0), STEEPEST), -STEEPEST)


@inlined
def split(shift: Any) -> Any:
    """The whole part of a shift, its fraction, and the four weights of cubic convolution."""
    whole = floor(shift)
    part = shift - whole
    rest = spread(1) - part
    bend = part * rest * -0.5
    first, last = bend * rest, bend * part
    return whole, part, (first, rest - first - first + last, part - last - last + first, last)


@inlined
def blend(weights: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    return a * weights[0] + b * weights[1] + c * weights[2] + d * weights[3]


@kernel
def _beside_a_gap(weights: Any, part: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Interpolate between b and c, continuing a parabola where a or d has no data."""
    a, d = if_present(a, a, (b - c) * 3.0 + d), if_present(d, d, (c - b) * 3.0 + a)
    return if_less(0, part, blend(weights, a, b, c, d), b)


@inlined
def _interpolated(weights: Any, part: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    value = blend(weights, a, b, c, d)
    return _beside_a_gap(weights, part, a, b, c, d) if any_missing(value) else value


@kernel
def line_up(
    around: Neighbourhoods, samples: Floats, start: int, scale: np.float32, panel: Panel
) -> None:
    """Fill a located panel from `samples`, following the dips of the trace at `start`."""
    values, rows, starts = panel
    size, count = samples.shape[2], len(rows)
    for k in range(count):
        if starts[k] == ABSENT:
            for t in range(0, size, LANES):
                store(values, rows[k] + t, spread(np.nan))
        elif not around.steered or k == count // 2:
            source, row = starts[k], rows[k]
            for t in range(0, size, LANES):
                store(values, row + t, read(samples, source, size, t) * scale)
    for k in range(count // 2 if around.steered else 0):
        across, along = np.float32(around.offsets[k, 0]), np.float32(around.offsets[k, 1])
        near, far, near_row, far_row = starts[k], starts[-1 - k], rows[k], rows[-1 - k]
        for t in range(0, size, LANES):
            shift = dip_at(around.inline_dip, start, size, t) * along
            shift += dip_at(around.crossline_dip, start, size, t) * across
            whole, part, weights = split(shift)
            if near != ABSENT:
                a, b, c, d = read_around(samples, near, size, t, whole)
                store(values, near_row + t, _interpolated(weights, part, a, b, c, d) * scale)
            if far != ABSENT:  # the opposite shift has the same weights in reverse
                d, c, b, a = read_around(samples, far, size, t, spread(-1) - whole)
                store(values, far_row + t, _interpolated(weights, part, a, b, c, d) * scale)


@inlined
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
