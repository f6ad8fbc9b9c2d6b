"""Links between pilots: measuring the step in time along each, and fitting a map to them all.

Arrays of links are (link, row, column), by the pilot that each starts from.
"""

import heapq
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.kernels.structure.growing import vertex
from seisdask.kernels.structure.pilots import BROKEN, guide, read_window
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, load, spread, store

# Rows and columns to the other end. The first two follow slopes, and the rest compare traces.
OFFSETS = np.array(
    [(d * i, d * j) for d in (1, 3, 5, 8) for i, j in ((0, 1), (1, 0))]
    + [(d, d * j) for d in (2, 5) for j in (1, -1)]
)
SLOPED, LONGEST = 2, 8
# Values to each side of the horizon that count even where a fault is said to be.
_CORE = 6
# Further out, each value on a sure fault takes this share off all that follow it.
_FADING = 0.3


def at_far_ends(values: NDArray[Any]) -> NDArray[Any]:
    """A map's values at the other end of each link; those of its edge for links that leave it."""
    padded, (rows, columns) = np.pad(values, LONGEST, "edge"), values.shape
    return np.array([padded[i:, j:][:rows, :columns] for i, j in OFFSETS + LONGEST])


@kernel
def _shares(guides: NDArray[np.int16], i: int, j: int, time: float, step: int, out: Floats) -> None:
    """A dipping fault cuts a trace somewhere, and the beds beyond it have another throw."""
    middle = out.size // 2
    for sense in (-1, 1):
        share = 1.0
        for k in range(middle + 1):
            if k > _CORE:
                share *= 1 - _FADING * guide(guides, i, j, time + sense * k * step, BROKEN) ** 2
            out[middle + sense * k] = share


@kernel
def measure(
    traces: NDArray[np.int8],
    guides: NDArray[np.int16],
    times: Floats,
    wanted: NDArray[np.bool_],
    sizes: tuple[int, int, int],
    loyalty: float,
    band: tuple[int, int],
    steps: Floats,
    likeness: Floats,
) -> None:
    """Fill in the best correlation of each wanted link in a band of rows, and its step in time.

    `sizes` are the samples between values, half the window, and the lags to try, a multiple of 16.
    A peak on another cycle than the present one must be better by `loyalty`.
    """
    (rows, columns), (step, half, lags) = times.shape, sizes
    width, ring, centre = 2 * half + 1, LONGEST + 1, lags // 2
    windows = np.zeros((ring, columns, width + lags), np.float32)
    shares = np.zeros((ring, columns, width), np.float32)
    taper = np.cos(np.arange(-half, half + 1) * np.pi / (width + 1)).astype(np.float32)
    weights, weighted = np.zeros(width, np.float32), np.zeros(width, np.float32)
    curve, energies = np.zeros(lags, np.float32), np.zeros(lags, np.float32)
    for i in range(band[0] - LONGEST, band[1]):
        row = i + LONGEST
        if row < rows:
            for j in range(columns):
                time = np.float64(times[row, j])
                read_window(traces[row, j], time, step, windows[row % ring, j])
                _shares(guides, row, j, time, step, shares[row % ring, j])
        for j in range(columns if i >= band[0] else 0):
            own, own_shares = windows[i % ring, j, centre:], shares[i % ring, j]
            for link in range(SLOPED, len(OFFSETS)):
                m, n = i + OFFSETS[link, 0], j + OFFSETS[link, 1]
                if not (m < rows and 0 <= n < columns and wanted[link, i, j]):
                    continue
                other, other_shares = windows[m % ring, n], shares[m % ring, n]
                energy = np.float32(0)
                for t in range(width):
                    weights[t] = taper[t] * own_shares[t] * other_shares[t]
                    weighted[t] = weights[t] * own[t]
                    energy += weighted[t] * own[t]
                for lag in range(0, lags, LANES):
                    product = squares = spread(np.float32(0))
                    for t in range(width):
                        values = load(other, lag + t)
                        product += values * weighted[t]
                        squares += values * values * weights[t]
                    store(curve, lag, product)
                    store(energies, lag, squares)
                for lag in range(lags):
                    curve[lag] /= np.sqrt(energy * energies[lag] + np.float32(1))
                best, merit = centre, -np.inf
                for lag in range(1, lags - 1):
                    value = curve[lag] - loyalty * (abs(lag - centre) > 3)
                    if value > merit and curve[lag - 1] <= curve[lag] >= curve[lag + 1]:
                        best, merit = lag, value
                shift = best - centre + vertex(curve[best - 1], curve[best], curve[best + 1])
                steps[link, i, j] = times[m, n] - times[i, j] + shift * step
                likeness[link, i, j] = max(curve[best], 0)


@kernel
def _spread_over_links(weights: Floats, values: Floats, steps: Floats, out: Floats) -> None:
    """Add the gradient of half the weighted squared misfits. `steps` may be empty, for zeros."""
    rows, columns = values.shape
    pulls = np.zeros(columns, np.float32)
    for link in range(len(OFFSETS)):
        down, right = OFFSETS[link, 0], OFFSETS[link, 1]
        first, count = max(-right, 0), columns - abs(right)
        for i in range(rows - down if count > 0 else 0):
            near, far = values[i, first:], values[i + down, first + right :]
            weight = weights[link, i, first:]
            for j in range(count):
                pulls[j] = weight[j] * (far[j] - near[j])
            for j in range(count if steps.size else 0):
                pulls[j] -= weight[j] * steps[link, i, first + j]
            near, far = out[i, first:], out[i + down, first + right :]
            for j in range(count):
                near[j] -= pulls[j]
            for j in range(count):
                far[j] += pulls[j]


def fitted(times: Floats, steps: Floats, weights: Floats, seeds: Floats, pull: Any) -> Floats:
    """The least-squares map, by conjugate gradients from `times`. Seeds are springs."""
    springs = np.where(np.isnan(seeds), np.float32(1e-5), np.float32(pull))
    diagonal = springs + 2 * weights.sum(axis=0)
    times, residual, nothing = times.copy(), springs * np.nan_to_num(times - seeds), steps[:0]
    _spread_over_links(weights, times, steps, residual)
    direction, before = np.zeros_like(times), np.inf
    for _ in range(100):
        scaled = residual / diagonal
        if (size := float(np.sum(residual * scaled))) < 1e-7 * times.size:
            break
        direction, before = scaled + size / before * direction, size
        response = springs * direction
        _spread_over_links(weights, direction, nothing, response)
        length = size / max(float(np.sum(direction * response)), 1e-30)
        times -= length * direction
        residual -= length * response
    return times


@kernel
def weakest_links(strengths: Floats, seeds: Floats) -> Floats:
    """At each pilot, the weakest link of the strongest chain that joins it to a seed."""
    rows, columns = seeds.shape
    found = np.where(np.isnan(seeds), 0, 1).astype(np.float32)
    queue = [(np.float32(-1), at) for at in np.flatnonzero(found)]
    while queue:
        key, at = heapq.heappop(queue)
        i, j = at // columns, at % columns
        for link in range(len(OFFSETS) if -key == found[i, j] else 0):
            for sense in (1, -1):
                m, n = i + sense * OFFSETS[link, 0], j + sense * OFFSETS[link, 1]
                if 0 <= m < rows and 0 <= n < columns:
                    own = strengths[link, i, j] if sense > 0 else strengths[link, m, n]
                    strength = min(-key, own)
                    if strength > found[m, n]:
                        found[m, n] = strength
                        heapq.heappush(queue, (-strength, m * columns + n))
    return found
