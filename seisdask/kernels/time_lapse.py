"""Time shifts between two vintages, in samples, and their repeatability.

Dynamic warping finds the cycle, and Gauss-Newton steps the fraction. The shift u is on the base's
times: monitor(t + u) = base(t). Both come scaled alike, with NaN where they have no data.
"""

import numpy as np

from seisdask.core.fingerprints import named
from seisdask.kernels import filters, windows
from seisdask.kernels.lateral_filters import across, bell
from seisdask.kernels.regridding.vertical import Method, read_at
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, load, spread, store
from seisdask.kernels.toolkit.simd_math import if_present, lesser

# Misfits are summed in cells of this many traces each way, and over two samples. With lags half
# a sample apart, a path that moves one lag a step then allows a strain of 25%.
CELL = 2
# The misfit of a sample that has no partner: about that of a poor match.
_UNMATCHED = 1.0
# What a change of lag costs a path, and a lag itself, so that it is 0 where nothing matters.
_TURN, _DRIFT = 1e-3, 1e-6
_FAR = 1e30


@named("levelling of vintages")
def levelled(samples: Floats, *, half: int) -> Floats:
    """Each sample over the RMS of its window. NaN stays."""
    return windows.agc(samples, half=half) + (samples - samples)


def lanes_for(lags: int) -> int:
    return -(-(2 * lags + 1) // LANES) * LANES


@kernel
def _add_misfits(base: Floats, dense: Floats, lags: int, misfits: Floats) -> None:
    """Of one inline. `dense` is the monitor at every half sample."""
    width, padded = misfits.shape[2], np.full(dense.shape[1] + 2 * misfits.shape[2], np.nan, "f4")
    for j in range(len(base)):
        cell, inner = misfits[j // CELL], padded[lags:]
        for t in range(dense.shape[1]):
            inner[t] = dense[j, t]
        for t in range(base.shape[1]):
            if base[j, t] == base[j, t]:
                for lag in range(0, width, LANES):
                    error = load(padded, 2 * t + lag) - spread(base[j, t])
                    at = t // 2 * width + lag
                    store(cell, at, load(cell, at) + if_present(error, error * error, _UNMATCHED))


@kernel
def _cheapest_paths(misfits: Floats, lags: int, out: Floats) -> None:
    """Misfits are (trace, step, lag)."""
    n_steps, width = misfits.shape[1:]
    totals, costs = np.full((n_steps + 1, width + 2), _FAR, "f4"), np.full(width, _FAR, "f4")
    for lag in range(2 * lags + 1):
        costs[lag], totals[0, lag + 1] = _DRIFT * abs(lag - lags), 0
    for n in range(len(misfits)):
        own = misfits[n]
        for t in range(n_steps):
            for lag in range(0, width, LANES):
                at = t * (width + 2) + lag
                turning = lesser(load(totals, at), load(totals, at + 2)) + spread(_TURN)
                here = load(own, t * width + lag) + load(costs, lag)
                best = lesser(lesser(turning, load(totals, at + 1)) + here, _FAR)
                store(totals, at + width + 3, best)
        k = lags + 1
        for lag in range(1, 2 * lags + 2):
            k = lag if totals[n_steps, lag] < totals[n_steps, k] else k
        for t in range(n_steps - 1, -1, -1):
            out[n, t] = (k - 1 - lags) / 2
            side = k - 1 if totals[t, k - 1] < totals[t, k + 1] else k + 1
            k = side if totals[t, side] + np.float32(_TURN) < totals[t, k] else k


@named("dynamic warping")
def whole_cycles(base: Floats, monitor: Floats, *, lags: int, cells: int) -> Floats:
    """Shifts to half a sample, of up to `lags` half samples. The arrays start on a cell."""
    rows, columns, length = base.shape
    shape = (-(-rows // CELL), -(-columns // CELL), -(-length // 2), lanes_for(lags))
    misfits, halves = np.zeros(shape, np.float32), np.arange(2 * length - 1) / 2
    for row in range(rows):
        _add_misfits(base[row], read_at(monitor[row], halves, "smooth"), lags, misfits[row // CELL])
    misfits = across(misfits.reshape(*shape[:2], -1), bell(cells))
    paths = np.empty(shape[:3], np.float32)
    _cheapest_paths(misfits.reshape(-1, *shape[2:]), lags, paths.reshape(-1, shape[2]))
    for axis, (size, count) in enumerate(zip((CELL, CELL, 2), base.shape, strict=True)):
        paths = paths.repeat(size, axis)[(slice(None),) * axis + (slice(count),)]
    return np.ascontiguousarray(paths)


@named("warping")
def warped(
    samples: Floats, shifts: Floats | None = None, *, scale: float, method: Method
) -> Floats:
    """Each trace at its own sample numbers plus `scale` times the shifts, which are else 1."""
    moves = scale if shifts is None else np.float64(scale) * shifts
    return read_at(samples, np.arange(samples.shape[-1], dtype=np.float64) + moves, method)


@kernel
def _linearise(base: Floats, moved: Floats, shifts: Floats, sums: Floats, weights: Floats) -> None:
    """What each sample says of the shift, times its weight, and that weight."""
    for i in range(len(base)):
        b, m, u, total, weight = base[i], moved[i], shifts[i], sums[i], weights[i]
        for t in range(b.size - 4):
            near = b[t + 3] + m[t + 3] - b[t + 1] - m[t + 1]
            slope = (np.float32(8) * near - (b[t + 4] + m[t + 4] - b[t] - m[t])) / np.float32(24)
            said = slope * (slope * u[t + 2] + b[t + 2] - m[t + 2])
            total[t + 2] = said if said == said else np.float32(0)
            weight[t + 2] = slope * slope if said == said else np.float32(0)


def _blurred(values: Floats, radius: int, sigma: float) -> Floats:
    values = across(values, bell(radius))
    for line in values:
        line[:] = filters.gaussian(line, sigma=sigma)
    return values


def _mean(sums: Floats, weights: Floats, prior: Floats, radius: int, sigma: float) -> Floats:
    """The local weighted mean, which is `prior` where there is next to no weight."""
    least = np.float32(1e-5)
    sums, weights = _blurred(sums, radius, sigma), _blurred(weights, radius, sigma)
    sums += least * prior
    weights += least
    sums /= weights
    return sums


@named("smoothing of shifts")
def smoothed(shifts: Floats, base: Floats, monitor: Floats, *, radius: int, sigma: float) -> Floats:
    live = np.isfinite(base) & np.isfinite(monitor)
    return _mean(shifts * live, live.astype(np.float32), shifts, radius, sigma)


@named("refinement of shifts")
def refined(shifts: Floats, base: Floats, monitor: Floats, *, radius: int, sigma: float) -> Floats:
    """One Gauss-Newton step towards the shift that fits best in the window around each sample."""
    sums, weights = np.zeros(base.shape, np.float32), np.zeros(base.shape, np.float32)
    for row in range(len(base)):
        moved = warped(monitor[row], shifts[row], scale=1, method="smooth")
        _linearise(base[row], moved, shifts[row], sums[row], weights[row])
    return _mean(sums, weights, shifts, radius, sigma)


@named("scaled shifts")
def scaled(shifts: Floats, *, by: float) -> Floats:
    return shifts * np.float32(by)


@named("normalised RMS difference")
def nrms(monitor: Floats, base: Floats, *, half: int) -> Floats:
    """In percent, over the samples that both have; 0 where both are silent."""
    difference = monitor - base
    nothing = difference - difference
    levels = windows.rms(monitor + nothing, half=half) + windows.rms(base + nothing, half=half)
    share = np.divide(windows.rms(difference, half=half), levels, out=levels, where=levels > 0)
    return np.asarray(np.minimum(200 * share, 200), np.float32)
