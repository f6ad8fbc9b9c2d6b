"""The Sobel filter on time slices or along dip, as a share of the window's energy."""

import math
from typing import Any

import numpy as np

from seisdask.core.fingerprints import named
from seisdask.kernels import steering
from seisdask.kernels.steering import ABSENT, SILENCE, Factors, Integers, Neighbourhoods, Panel
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros, fraction, load, spread
from seisdask.kernels.toolkit.simd_math import (
    any_missing,
    divide,
    if_less,
    if_present,
    root,
    vector_helper,
)
from seisdask.kernels.toolkit.simd_traces import write
from seisdask.kernels.toolkit.traces import Radius, both

# An operator of unit norm that keeps less than this on the traces with data measures nothing.
_LEAST_NORM = 1e-4


@named("sobel")
def sobel(samples: Floats, *dips: Floats, factors: Factors, radius: Radius, half: int) -> Floats:
    """√(Σ (Gx² + Gy²) / Σ Σ x²) over the window, for operators of unit norm. Silence gives 0."""
    offsets = steering.square(samples, radius)
    around = steering.neighbourhoods(samples, dips, factors, offsets)
    out = np.empty(samples.shape, np.float32)
    operators = _operators(offsets, radius)
    _each_window(around, steering.empty_panel(around, 0), operators, half, out)
    return out


def _operators(offsets: Integers, radius: Radius) -> Floats:
    """Each trace's weight in the two gradients: a binomial bell, and its derivative."""
    weights = offsets.astype(np.float64)
    for side, steps in zip(both(radius), offsets.T, strict=True):
        weights *= [[float(math.comb(2 * side, side + step))] for step in steps.tolist()]
    norms = np.linalg.norm(weights, axis=0)
    return np.asarray(weights / np.where(norms > 0, norms, 1), np.float32)


@vector_helper
def _energies(panel: Panel, operators: Floats, t: int) -> Any:
    centre = load(panel.values, panel.rows[len(panel.rows) // 2] + t)
    across = along = energy = spread(0)
    for k in range(len(panel.rows)):
        value = load(panel.values, panel.rows[k] + t)
        across += (value - centre) * operators[k, 0]
        along += (value - centre) * operators[k, 1]
        energy += value * value
    return across * across + along * along, energy


@kernel
def _energies_beside_gaps(panel: Panel, operators: Floats, t: int) -> Any:
    """Give each operator zero mean and unit norm again, on the traces that have data.

    Then neither a reflection nor noise reads higher at an edge than elsewhere.
    """
    centre = load(panel.values, panel.rows[len(panel.rows) // 2] + t)
    count = mean = energy = gradient = spread(0)
    for row in panel.rows:
        value = load(panel.values, row + t)
        count += if_present(value, 1, 0)
        mean += if_present(value, value - centre, 0)
        energy += if_present(value, value * value, 0)
    share = divide(1, count)
    for axis in range(2):
        response = total = norm = spread(0)
        for k in range(len(panel.rows)):
            value = load(panel.values, panel.rows[k] + t)
            weight = if_present(value, operators[k, axis], 0)
            response += if_present(value, (value - centre - mean * share) * weight, 0)
            total += weight
            norm += weight * weight
        norm = norm - total * total * share
        gradient += if_less(_LEAST_NORM, norm, divide(response * response, norm), 0)
    energy = energy * share * np.float32(len(panel.rows))
    return if_present(centre, gradient, 0), if_present(centre, energy, 0)


@kernel
def _each_window(
    around: Neighbourhoods, panel: Panel, operators: Floats, half: int, out: Floats
) -> None:
    n_samples, margin = out.shape[2], -(-half // LANES) * LANES
    gradients = aligned_zeros(n_samples + 2 * margin + LANES)
    energies = aligned_zeros(n_samples + 2 * margin + LANES)
    for trace in range(around.peaks.size):
        start, scale = trace * n_samples, steering.locate(around, trace, panel)
        if panel.starts[len(panel.rows) // 2] == ABSENT:
            steering.leave_blank(out, start)
            continue
        steering.line_up(around, around.samples, scale, panel)
        for t in range(0, n_samples, LANES):
            steering.look_ahead(around, start + t, out)
            gradient, energy = _energies(panel, operators, t)
            if any_missing(energy):
                gradient, energy = _energies_beside_gaps(panel, operators, t)
            write(gradients, margin, n_samples, t, gradient)
            write(energies, margin, n_samples, t, energy)
        for t in range(0, n_samples, LANES):
            gradient = steering.window_total(gradients, margin + t, half)
            energy = steering.window_total(energies, margin + t, half)
            share = if_less(SILENCE, energy, fraction(gradient, energy), 0)
            write(out, start, n_samples, t, root(share))
