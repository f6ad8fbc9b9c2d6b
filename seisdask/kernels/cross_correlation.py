"""Coherence from the lagged correlations of each trace with two of its neighbours."""

from typing import Any

import numpy as np

from seisdask.core.fingerprints import named
from seisdask.kernels import steering
from seisdask.kernels.steering import ABSENT, SILENCE, Factors, Neighbourhoods, Panel
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, load, spread
from seisdask.kernels.toolkit.simd_math import (
    any_missing,
    divide,
    greater,
    if_less,
    if_present,
    lesser,
    root,
    vector_helper,
)
from seisdask.kernels.toolkit.simd_traces import write
from seisdask.kernels.toolkit.traces import Radius, both

_CROSS = np.array([(-1, 0), (0, -1), (0, 0), (0, 1), (1, 0)], np.int64)
_CENTRE = 2


@named("cross correlation")
def cross_correlation(
    samples: Floats,
    *dips: Floats,
    factors: Factors,
    radius: Radius,
    half: int,
    lags: int,
    step: int = 1,
) -> Floats:
    """The geometric mean of the best correlations with the traces `radius` further on each axis."""
    around = steering.neighbourhoods(samples, dips, factors, _CROSS * both(radius))
    out = np.empty(samples.shape, np.float32)
    _each_window(around, steering.empty_panel(around, half + lags), half, (lags, step), out)
    return out


@vector_helper
def _products(values: Floats, own: int, other: int, half: int, gaps: bool) -> Any:
    cross = first = second = spread(0)
    for k in range(-half, half + 1):
        x, y = load(values, own + k), load(values, other + k)
        if gaps:
            both = x + y
            x, y = if_present(both, x, 0), if_present(both, y, 0)
        cross += x * y
        first += x * x
        second += y * y
    return cross, first, second


@vector_helper
def _best(values: Floats, own: int, other: int, half: int, lags: tuple[int, int]) -> Any:
    """The greatest correlation, from 0 to 1, or NaN if either trace is missing or silent."""
    best = spread(np.nan)
    for lag in range(-lags[0], lags[0] + 1, lags[1]):
        cross, first, second = _products(values, own, other + lag, half, False)
        if any_missing(cross):
            cross, first, second = _products(values, own, other + lag, half, True)
        correlation = divide(cross, root(first) * root(second))
        best = if_less(SILENCE, lesser(first, second), greater(best, correlation), best)
    return if_present(load(values, other), lesser(1, greater(0, best)), np.nan)


@kernel
def _each_window(
    around: Neighbourhoods, panel: Panel, half: int, lags: tuple[int, int], out: Floats
) -> None:
    values, rows, starts, _ = panel
    n_samples = out.shape[2]
    for trace in range(around.peaks.size):
        start, scale = trace * n_samples, steering.locate(around, trace, panel)
        if starts[_CENTRE] == ABSENT:
            steering.leave_blank(out, start)
            continue
        steering.line_up(around, around.samples, scale, panel)
        for t in range(0, n_samples, LANES):
            steering.look_ahead(around, start + t, out)
            mean = spread(np.nan)
            for axis in range(2):
                best = spread(np.nan)
                for k in (2 * _CENTRE - axis, axis):  # the trace behind stands in for the one ahead
                    if starts[k] != ABSENT and any_missing(best):
                        found = _best(values, rows[_CENTRE] + t, rows[k] + t, half, lags)
                        best = if_present(best, best, found)
                mean = if_present(best, if_present(mean, root(mean * best), best), mean)
            write(out, start, n_samples, t, if_present(mean, mean, 1))
