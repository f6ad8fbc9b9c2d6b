"""Two-way time in ms against depth, from velocities in depth units a second."""

import numpy as np

from seisdask.errors import InputError
from seisdask.kernels.regridding.vertical import Doubles
from seisdask.kernels.toolkit.jit import Floats, kernel

KINDS = ("interval", "average", "rms")
_AVERAGE, _RMS = 1, 2
# Depth is velocity times two-way time over this.
_TWO_WAY_MS = 2000.0
# The curve is straight over this many ms or depth units, which errs by a centimetre or so.
_STEP = 8.0


@kernel
def _curve(
    knots: Doubles, velocities: Floats, kind: int, in_time: bool, times: Doubles, depths: Doubles
) -> tuple[int, float, float]:
    """Fill points from (0, 0) to the last velocity.

    Returns their number, which is -1 if depth does not rise with time, and the velocities that
    hold above and below them.
    """
    own, other = (times, depths) if in_time else (depths, times)
    own[0] = other[0] = 0
    count, start, earlier, first, last = 1, 0.0, np.nan, np.nan, np.nan
    for k in range(knots.size):
        velocity, span = np.float64(velocities[k]), knots[k] - start
        if not 0 < velocity < np.inf:
            continue
        if first != first:
            first = earlier = velocity
        last = velocity
        if kind == _RMS and span > 0:  # Dix's equation
            time, growth = times[count - 1], velocity**2 - earlier**2
            lapse = span
            if not in_time:
                root = np.sqrt((growth * time) ** 2 + (2 * velocity * _TWO_WAY_MS * span) ** 2)
                lapse = (root - growth * time) / (2 * velocity**2)
            last = np.sqrt(velocity**2 + growth * time / lapse)
        pieces = int(np.ceil(span / _STEP))
        for piece in range(pieces):
            share = (piece + (1.0 if kind == _AVERAGE else 0.5)) / pieces
            speed = last if kind == _RMS else earlier + (velocity - earlier) * share
            slope = speed / _TWO_WAY_MS if in_time else _TWO_WAY_MS / speed
            own[count] = own[count - 1] + span / pieces
            other[count] = (
                slope * own[count] if kind == _AVERAGE else other[count - 1] + slope * span / pieces
            )
            if not other[count] > other[count - 1]:
                return -1, first, last
            count += 1
        start, earlier = max(knots[k], 0.0), velocity
    return count, first, last


@kernel
def _convert(
    knots: Doubles,
    velocities: Floats,
    kind: int,
    in_time: bool,
    to_depth: bool,
    values: Doubles,
    out: Doubles,
) -> bool:
    room = int(max(knots[-1], 0) / _STEP) + knots.size + 2
    times, depths = np.empty(room), np.empty(room)
    given, sought = (times, depths) if to_depth else (depths, times)
    count, first, last = 0, 0.0, 0.0
    for i in range(len(out)):
        if i < len(velocities):
            count, first, last = _curve(knots, velocities[i], kind, in_time, times, depths)
        if count < 0:
            return False
        row, k = values[min(i, len(values) - 1)], 0
        for t in range(row.size):
            while k and row[t] < given[k]:
                k -= 1
            while k < count - 1 and row[t] >= given[k + 1]:
                k += 1
            if row[t] < 0 or k == count - 1:
                slope = (first if row[t] < 0 else last) / _TWO_WAY_MS
                slope = slope if to_depth else 1 / slope
            else:
                slope = (sought[k + 1] - sought[k]) / (given[k + 1] - given[k])
            out[i, t] = sought[k] + slope * (row[t] - given[k])
    return True


def converted(
    values: Doubles, velocities: Floats, *, knots: Doubles, kind: str, in_time: bool, to_depth: bool
) -> Doubles:
    """Depths of times, or times of depths, as (trace, value).

    `values` and `velocities` each have one row for all traces, or one for each. The velocities lie
    at the rising `knots`, and those that are not positive are passed over.
    """
    rows = np.ascontiguousarray(values, np.float64).reshape(-1, values.shape[-1])
    speeds = np.ascontiguousarray(velocities, np.float32).reshape(-1, knots.size)
    out = np.empty((max(len(rows), len(speeds)), rows.shape[1]))
    if not _convert(knots, speeds, KINDS.index(kind), in_time, to_depth, rows, out):
        raise InputError(
            f"The velocities fall too fast to be {kind} velocities: no real layer gives them. "
            "Check kind=, or smooth them."
        )
    return out
