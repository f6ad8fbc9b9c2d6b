"""Semblance along dip."""

from typing import Any

import numpy as np

from seisdask.kernels import steering
from seisdask.kernels.jit import Floats, inlined, kernel
from seisdask.kernels.simd import LANES, aligned_zeros, fraction, load, spread, store
from seisdask.kernels.simd_math import if_less, if_present
from seisdask.kernels.simd_traces import write
from seisdask.kernels.steering import ABSENT, SILENCE, Neighbourhoods, Panel


def steered_semblance(samples: Floats, *dips: Floats, radius: int, half: int) -> Floats:
    """Σ (Σ x)² / Σ (J Σ x²) over the window, where J counts the neighbours that have data."""
    around = steering.neighbourhoods(samples, dips, steering.square(samples, radius))
    out = np.empty(samples.shape, np.float32)
    _each_window(around, steering.empty_panel(around, 0), half, out)
    return out


@inlined
def _sums(panel: Panel, t: int) -> Any:
    stack = energy = count = spread(0)
    for row in panel.rows:
        value = load(panel.values, row + t)
        count += if_present(value, 1, 0)
        value = if_present(value, value, 0)
        stack += value
        energy += value * value
    return stack * stack, energy * count


@kernel
def _each_window(around: Neighbourhoods, panel: Panel, half: int, out: Floats) -> None:
    n_samples, margin = out.shape[2], -(-half // LANES) * LANES
    coherent = aligned_zeros(n_samples + 2 * margin + LANES)
    total = aligned_zeros(n_samples + 2 * margin + LANES)
    for trace in range(around.peaks.size):
        start, scale = trace * n_samples, steering.locate(around, trace, panel.starts)
        if panel.starts[len(panel.rows) // 2] == ABSENT:
            steering.leave_blank(out, start)
            continue
        steering.line_up(around, around.samples, start, scale, panel)
        for t in range(0, n_samples, LANES):
            above, below = _sums(panel, t)
            write(coherent, margin, n_samples, t, above)
            write(total, margin, n_samples, t, below)
        for t in range(0, n_samples, LANES):
            above = steering.window_total(coherent, margin + t, half)
            below = steering.window_total(total, margin + t, half)
            write(out, start, n_samples, t, if_less(SILENCE, below, fraction(above, below), 1))
