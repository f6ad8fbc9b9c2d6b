"""Means and medians of neighbouring traces along dip, which do not reach across faults."""

import functools
from typing import Any

import numpy as np

from seisdask.core.fingerprints import named
from seisdask.kernels import steering
from seisdask.kernels.steering import ABSENT, SILENCE, Factors, Integers, Neighbourhoods, Panel
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros, load, spread, store
from seisdask.kernels.toolkit.simd_math import (
    any_missing,
    divide,
    greater,
    if_less,
    if_present,
    lesser,
    vector_helper,
)
from seisdask.kernels.toolkit.simd_traces import write
from seisdask.kernels.toolkit.traces import Radius

# A neighbour counts half when its misfit to the centre is this many times the usual one.
_TOLERATED_MISFIT = 2.0
# A dipping fault crosses only part of a window, so this share of a sample's own misfit counts too.
_OWN_SHARE = 0.25
_LARGEST = np.finfo(np.float32).max


@named("steered median")
def median(samples: Floats, *dips: Floats, factors: Factors, radius: Radius) -> Floats:
    """The median of the neighbours that have data."""
    around = steering.neighbourhoods(samples, dips, factors, steering.square(samples, radius))
    out = np.empty(samples.shape, np.float32)
    _medians(around, steering.empty_panel(around, 0), _sorting_network(len(around.offsets)), out)
    return out


@named("steered mean")
def mean(samples: Floats, *dips: Floats, factors: Factors, radius: Radius, half: int) -> Floats:
    """The mean of the neighbours, leaving out those that fit the centre unusually badly."""
    around = steering.neighbourhoods(samples, dips, factors, steering.square(samples, radius))
    out = np.empty(samples.shape, np.float32)
    _means(around, steering.empty_panel(around, half), half, out)
    return out


@functools.lru_cache(maxsize=8)
def _sorting_network(count: int) -> Integers:
    """The pairs of places that Batcher's merge exchange compares, in order."""
    pairs = []
    bits = [1 << power for power in reversed(range((count - 1).bit_length()))]
    for bit in bits:
        rounds = [(bit, 0), *((higher - bit, bit) for higher in bits if higher > bit)]
        for distance, wanted in rounds:
            pairs += [(i, i + distance) for i in range(count - distance) if i & bit == wanted]
    return np.array(pairs, np.int64).reshape(-1, 2)


@vector_helper
def _unscaled(value: Any, scale: np.float32) -> Any:
    """Interpolation overshoots, which must not take the very largest inputs to infinity."""
    return greater(-_LARGEST, lesser(_LARGEST, value * (np.float32(1) / scale)))


@kernel
def _medians(around: Neighbourhoods, panel: Panel, network: Integers, out: Floats) -> None:
    values, rows, starts, _ = panel
    n_samples, middle = out.shape[2], len(rows) // 2
    ranked = aligned_zeros(len(rows) * LANES)
    for trace in range(around.peaks.size):
        start, scale = trace * n_samples, steering.locate(around, trace, panel)
        if starts[middle] == ABSENT:
            steering.leave_blank(out, start)
            continue
        steering.line_up(around, around.samples, scale, panel)
        for t in range(0, n_samples, LANES):
            steering.look_ahead(around, start + t, out)
            # Gaps go to the top and the bottom in turn, which leaves the median in the middle.
            filler = spread(np.inf)
            for k in range(len(rows)):
                value = load(values, rows[k] + t)
                store(ranked, k * LANES, if_present(value, value, filler))
                filler = if_present(value, filler, filler * -1.0)
            for k in range(len(network)):
                low, high = network[k, 0] * LANES, network[k, 1] * LANES
                a, b = load(ranked, low), load(ranked, high)
                store(ranked, low, lesser(a, b))
                store(ranked, high, greater(a, b))
            upper, lower = load(ranked, middle * LANES), load(ranked, max(middle - 1, 0) * LANES)
            value = if_less(filler, 0, (lower + upper) * 0.5, upper)
            write(out, start, n_samples, t, _unscaled(value, scale))


@vector_helper
def _misfit(values: Floats, own: int, other: int, half: int) -> Any:
    """The mean squared difference in the window, or NaN if the neighbour's sample is missing."""
    total = spread(0)
    for k in range(-half, half + 1):
        difference = load(values, other + k) - load(values, own + k)
        total += difference * difference
    if not any_missing(total):
        return total * np.float32(1 / (2 * half + 1))
    total = count = spread(0)
    for k in range(-half, half + 1):
        difference = load(values, other + k) - load(values, own + k)
        total += if_present(difference, difference * difference, 0)
        count += if_present(difference, 1, 0)
    return if_present(load(values, other), divide(total, count), np.nan)


@kernel
def _means(around: Neighbourhoods, panel: Panel, half: int, out: Floats) -> None:
    values, rows, starts, _ = panel
    n_samples, middle = out.shape[2], len(rows) // 2
    misfits = aligned_zeros(len(rows) * LANES)
    for trace in range(around.peaks.size):
        start, scale = trace * n_samples, steering.locate(around, trace, panel)
        if starts[middle] == ABSENT:
            steering.leave_blank(out, start)
            continue
        steering.line_up(around, around.samples, scale, panel)
        for t in range(0, n_samples, LANES):
            steering.look_ahead(around, start + t, out)
            own = rows[middle] + t
            for k in range(len(rows)):
                if k != middle:
                    store(misfits, k * LANES, _misfit(values, own, rows[k] + t, half))
            # Of two opposite neighbours, one lies on the centre's side of any straight fault.
            usual = pairs = spread(0)
            for k in range(middle):
                near, far = load(misfits, k * LANES), load(misfits, (2 * middle - k) * LANES)
                better = if_present(near + far, lesser(near, far), np.nan)
                usual += if_present(better, better, 0)
                pairs += if_present(better, 1, 0)
            strictness = divide(pairs, greater(usual * _TOLERATED_MISFIT, SILENCE))
            centre, change, weights = load(values, own), spread(0), spread(0)
            for k in range(len(rows)):
                difference = load(values, rows[k] + t) - centre
                misfit = greater(difference * difference * _OWN_SHARE, load(misfits, k * LANES))
                ratio = misfit * strictness
                weight = divide(1, (ratio * ratio) * (ratio * ratio) + spread(1))
                change += if_less(0, weight, difference * weight, 0)
                weights += if_present(weight, weight, 0)
            write(out, start, n_samples, t, _unscaled(centre + divide(change, weights), scale))
