"""A first horizon, grown over the pilots from the seeds, the surest pilot first.

Each pilot that is picked votes on the times of others up to 32 traces away. Growing follows any
relief, and gives each seed the ground that is tied most firmly to it.
"""

import heapq
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.kernels.structure.pilots import (
    ACROSS,
    ALONG,
    BROKEN,
    EVERY,
    TRACE_UNIT,
    guide,
    read_window,
)
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, load, spread, store

# Rows and columns from a pilot to those that it votes on.
_REACH = np.array(
    [(d * i, d * j) for d in (1, 3, 8, -1, -3, -8) for i, j in ((0, 1), (1, 0))]
    + [(d, d * j) for d in (2, 5, -2, -5) for j in (1, -1)]
)
_TRIED, _WINDOW = 64, 56
# Windows count as alike where they correlate better than this.
_CHANCE = 0.35
# In units of likeness: the gain of the time that unbroken slopes lead to, and the cost of each
# step away from it; and the lead over its rival at which a pick has a full vote.
_ON_SLOPE, _OFF_SLOPE, _FULL_LEAD = 10.0, 0.4, 16.0


@kernel
def _likeness(own: Floats, other: Floats, taper: Floats, out: Floats) -> None:
    """At each lag, the evidence that two windows of unit RMS show the same beds."""
    cost, energy = np.float32(_CHANCE / 2), np.float32(0)
    for t in range(_WINDOW):
        energy += taper[t] * own[t] * own[t]
    for lag in range(0, _TRIED, LANES):
        total = spread(-cost * energy)
        for t in range(_WINDOW):
            values = load(other, t + lag)
            total += values * taper[t] * (spread(own[t]) - values * cost)
        store(out, lag, total)


@kernel
def _unbroken(guides: NDArray[np.int16], row: int, column: int, time: float) -> float:
    return max(1 - 2 * guide(guides, row, column, time, BROKEN), 0.05)


@kernel
def _along_slopes(
    guides: NDArray[np.int16], row: int, column: int, time: float, down: int, right: int
) -> tuple[float, float]:
    """The time that the slopes lead to at another pilot, and how unbroken the way is."""
    steps = max(abs(down), abs(right))
    i, j, slope, unbroken = down // steps, right // steps, 0.0, 1.0
    for taken in range(steps + 1):
        m, n, ahead = row + taken * i, column + taken * j, time + EVERY * slope
        here = i * guide(guides, m, n, ahead, ACROSS) + j * guide(guides, m, n, ahead, ALONG)
        time += EVERY * (slope + here) / 2 if taken else 0
        slope, unbroken = here, min(unbroken, _unbroken(guides, m, n, time))
    return time, unbroken


@kernel
def vertex(above: float, peak: float, below: float) -> float:
    """How far below the middle one of three values their parabola peaks."""
    return min(max(0.5 * (above - below) / min(above - 2 * peak + below, -1e-6), -1.0), 1.0)


@kernel
def _winner(votes: Floats) -> tuple[float, float]:
    """Where the votes peak, and their lead over the next peak."""
    best, rival = 1, 0.0
    for k in range(2, votes.size - 1):
        if votes[k] > votes[best]:
            best = k
    for k in range(1, votes.size - 1):
        if k != best and votes[k] > rival and votes[k - 1] <= votes[k] >= votes[k + 1]:
            rival = votes[k]
    return best + vertex(votes[best - 1], votes[best], votes[best + 1]), votes[best] - rival / 2


@kernel
def grown(
    traces: NDArray[np.int8], guides: NDArray[np.int16], seeds: Floats, step: int
) -> tuple[Floats, NDArray[Any]]:
    """A time at every pilot, and the flat index of its seed. `seeds` is NaN but at a few."""
    rows, columns, length = traces.shape
    times, owners = seeds.copy(), np.arange(seeds.size).reshape(seeds.shape)
    votes = np.zeros((rows, columns, _TRIED), np.float32)
    turnout, firsts = np.zeros(seeds.shape), np.zeros(seeds.shape, np.int64)
    leads, loudest = np.where(np.isnan(seeds), -1.0, np.inf), np.zeros(seeds.shape)
    own, other = np.zeros(_WINDOW, np.float32), np.zeros(_WINDOW + _TRIED, np.float32)
    taper = (1.5 * np.sin(np.pi * (np.arange(_WINDOW) + 0.5) / _WINDOW) ** 2).astype(np.float32)
    curve, unit = np.zeros(_TRIED, np.float32), np.float32(1 / TRACE_UNIT)
    queue = [(-np.inf, at) for at in np.flatnonzero(~np.isnan(seeds))]
    while queue:
        key, at = heapq.heappop(queue)
        i, j = at // columns, at % columns
        if -key != leads[i, j]:
            continue
        if np.isnan(times[i, j]):
            times[i, j] = firsts[i, j] + _winner(votes[i, j])[0] * step
        time, leads[i, j] = np.float64(times[i, j]), np.nan
        weight = min(-key / _FULL_LEAD + 1e-3, 1) * _unbroken(guides, i, j, time)
        read_window(traces[i, j], time, step, own)
        own *= unit
        for link in range(len(_REACH)):
            down, right = _REACH[link, 0], _REACH[link, 1]
            m, n = i + down, j + right
            if not (0 <= m < rows and 0 <= n < columns and np.isnan(times[m, n])):
                continue
            expected, unbroken = _along_slopes(guides, i, j, time, down, right)
            distance = np.sqrt(down * down + right * right + 0.0)
            voice = weight * unbroken / distance
            if owners[m, n] != owners[i, j]:  # Seeds may differ on purpose, so votes are not mixed.
                if voice <= loudest[m, n]:
                    continue
                votes[m, n], turnout[m, n], owners[m, n] = 0, 0, owners[i, j]
            loudest[m, n] = max(loudest[m, n], voice)
            if not turnout[m, n]:
                firsts[m, n] = int(np.rint(expected)) - _TRIED // 2 * step
            for k in range(other.size):
                t = firsts[m, n] + (k - _WINDOW // 2) * step
                other[k] = traces[m, n, t] * unit if 0 <= t < length else np.float32(0)
            _likeness(own, other, taper, curve)
            centre = np.float32((expected - firsts[m, n]) / step)
            gain, spread_out = np.float32(_ON_SLOPE * unbroken / distance), 1 + distance / 2
            narrow, ballot = np.float32(1 / spread_out**2), votes[m, n]
            for k in range(_TRIED):
                off = abs(np.float32(k) - centre)
                prior = gain / (np.float32(1) + narrow * off * off) - np.float32(_OFF_SLOPE) * off
                ballot[k] += np.float32(weight) * (max(curve[k], np.float32(0)) + prior)
            turnout[m, n] += weight
            place, lead = _winner(ballot)
            lead *= _unbroken(guides, m, n, firsts[m, n] + place * step) / (turnout[m, n] + 1)
            # Unbroken ground is taken first, and faults are crossed once it has all voted.
            leads[m, n] = max(lead, 0.0) * min(0.3 + 2 * loudest[m, n], 1.0)
            heapq.heappush(queue, (-leads[m, n], m * columns + n))
    return times, owners
