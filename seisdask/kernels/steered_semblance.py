"""Semblance along dip."""

from typing import Any

import numpy as np

from seisdask.core.fingerprints import named
from seisdask.kernels import steering
from seisdask.kernels.steering import ABSENT, SILENCE, Factors, Neighbourhoods, Panel
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros, fraction, load, spread
from seisdask.kernels.toolkit.simd_math import (
    any_missing,
    if_less,
    if_present,
    multiply_add,
    vector_helper,
)
from seisdask.kernels.toolkit.simd_traces import read, write
from seisdask.kernels.toolkit.traces import Radius


@named("steered semblance")
def steered_semblance(
    samples: Floats, *dips: Floats, factors: Factors, radius: Radius, half: int
) -> Floats:
    """Σ (Σ x)² / Σ (J Σ x²) over the window, where J counts the neighbours that have data."""
    around = steering.neighbourhoods(samples, dips, factors, steering.square(samples, radius))
    out = np.empty(samples.shape, np.float32)
    _each_window(around, steering.empty_panel(around, 0), half, out)
    return out


@vector_helper
def _added(stack: Any, energy: Any, first: Any, second: Any, scale: np.float32) -> Any:
    first, second = first * scale, second * scale
    return stack + (first + second), multiply_add(
        first, first, multiply_add(second, second, energy)
    )


@vector_helper
def _sums(around: Neighbourhoods, panel: Panel, scale: np.float32, t: int) -> Any:
    """The squared stack and J times the energy. Summing at once beats storing the neighbours."""
    samples, starts, dips = around.samples, panel.starts, panel.dips
    gentle = steering.is_gentle(dips, around.radius, samples.shape[2], t)
    centre = read(samples, starts[len(starts) // 2], samples.shape[2], t) * scale
    stack, count = if_present(centre, centre, 0), if_present(centre, 1, 0)
    energy = stack * stack
    for k in range(len(starts) // 2):
        first, second = steering.opposite_pair(samples, starts, around.offsets, k, dips, t, gentle)
        present = spread(2)
        if any_missing(first + second):
            present = if_present(first, 1, 0) + if_present(second, 1, 0)
            first, second = if_present(first, first, 0), if_present(second, second, 0)
        count += present
        stack, energy = _added(stack, energy, first, second, scale)
    return stack * stack, energy * count


@vector_helper
def _slight_sums(around: Neighbourhoods, panel: Panel, scale: np.float32, t: int) -> Any:
    """`_sums` where the dip `is_slight`, or NaN if a gap is near."""
    samples, starts = around.samples, panel.starts
    stack = load(samples, starts[len(starts) // 2] + t) * scale
    energy = stack * stack
    for k in range(len(starts) // 2):
        first, second = steering.slight_pair(samples, starts, around.offsets, k, panel.dips, t)
        stack, energy = _added(stack, energy, first, second, scale)
    return stack * stack, energy * np.float32(len(starts))


@kernel
def _each_window(around: Neighbourhoods, panel: Panel, half: int, out: Floats) -> None:
    n_samples, margin = out.shape[2], -(-half // LANES) * LANES
    coherent = aligned_zeros(n_samples + 2 * margin + LANES)
    total = aligned_zeros(n_samples + 2 * margin + LANES)
    for trace in range(around.peaks.size):
        start, scale = trace * n_samples, steering.locate(around, trace, panel)
        if panel.starts[len(panel.starts) // 2] == ABSENT:
            steering.leave_blank(out, start)
            continue
        surrounded = steering.is_surrounded(panel.starts)
        for t in range(0, n_samples, LANES):
            above = below = spread(np.nan)
            if surrounded and steering.is_slight(panel.dips, around.radius, n_samples, t):
                above, below = _slight_sums(around, panel, scale, t)
            if any_missing(below):
                above, below = _sums(around, panel, scale, t)
            steering.look_ahead(around, start + t, out)
            write(coherent, margin, n_samples, t, above)
            write(total, margin, n_samples, t, below)
        for t in range(0, n_samples, LANES):
            above = steering.window_total(coherent, margin + t, half)
            below = steering.window_total(total, margin + t, half)
            write(out, start, n_samples, t, if_less(SILENCE, below, fraction(above, below), 1))
