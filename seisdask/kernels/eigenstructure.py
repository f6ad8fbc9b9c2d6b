"""Eigenstructure coherence: the share of a window's energy in its strongest waveform."""

from typing import Any

import numpy as np

from seisdask.core.fingerprints import named
from seisdask.kernels import steering
from seisdask.kernels.steering import ABSENT, SILENCE, Factors, Neighbourhoods, Panel
from seisdask.kernels.toolkit.eigenvalue import largest_eigenvalue
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros, load, spread, store
from seisdask.kernels.toolkit.simd_math import (
    any_missing,
    divide,
    if_less,
    if_present,
    lesser,
    vector_helper,
)
from seisdask.kernels.toolkit.simd_traces import write
from seisdask.kernels.toolkit.traces import Radius

# The covariance is built in squares of this side, whose sums stay in registers.
_SIDE = 3


@named("eigenstructure")
def eigenstructure(
    samples: Floats, *dips: Floats, factors: Factors, radius: Radius, half: int
) -> Floats:
    """The largest eigenvalue of the covariance of neighbouring traces over its trace."""
    return _coherence(samples, samples, 1, dips, factors, radius, half)


@named("energy ratio")
def energy_ratio(
    samples: Floats, quadrature: Floats, *dips: Floats, factors: Factors, radius: Radius, half: int
) -> Floats:
    """The same, for the sum of the covariances of the traces and of their Hilbert transforms."""
    return _coherence(samples, quadrature, 2, dips, factors, radius, half)


def _coherence(
    samples: Floats,
    quadrature: Floats,
    parts: int,
    dips: tuple[Floats, ...],
    factors: Factors,
    radius: Radius,
    half: int,
) -> Floats:
    around = steering.neighbourhoods(samples, dips, factors, steering.square(samples, radius))
    real = imaginary = steering.empty_panel(around, half)
    if parts == 2:
        imaginary = real._replace(values=steering.empty_panel(around, half).values)
    out = np.empty(samples.shape, np.float32)
    _each_window(around, steering.read_only(quadrature), real, imaginary, parts, half, out)
    return out


@vector_helper
def _copy_window(panel: Panel, t: int, half: int, window: Floats, at: int, steps: Any) -> Any:
    """Copy 16 windows, starting at `at` and with `steps` between traces and samples."""
    energy = spread(0)
    for j in range(len(panel.rows)):
        source, target = panel.rows[j] + t - half, at + j * steps[0]
        own = spread(0)
        for k in range(2 * half + 1):
            value = load(panel.values, source + k)
            store(window, target + k * steps[1], value)
            own += value * value
        energy += own
    return energy


@kernel
def _clear_gaps(window: Floats, n_traces: int, length: int, steps: Any) -> Any:
    """Zero the samples that the centre trace lacks, then every trace that lacks any other.

    Zeros in only a part of a trace would look like a fault. Returns the energy that is left.
    """
    centre = n_traces // 2
    energy = spread(0)
    for turn in range(1, n_traces + 1):
        j = (centre + turn) % n_traces  # the centre comes last, as the others need its gaps
        own = spread(0)
        for k in range(length):
            at = j * steps[0] + k * steps[1]
            value = if_present(load(window, centre * steps[0] + k * steps[1]), load(window, at), 0)
            store(window, at, value)
            own += value * value
        if any_missing(own):
            for k in range(length):
                at = j * steps[0] + k * steps[1]
                store(window, at, if_present(own, load(window, at), 0))
        energy += if_present(own, own, 0)
    return energy


@vector_helper
def _store_three(matrix: Floats, at: int, scale: Any, a: Any, b: Any, c: Any) -> None:
    store(matrix, at, a * scale)
    store(matrix, at + LANES, b * scale)
    store(matrix, at + 2 * LANES, c * scale)


@vector_helper
def _covariance(window: Floats, n_terms: int, pitch: int, scale: Any, matrix: Floats) -> None:
    """The lower triangle of Aᵀ A, for the `n_terms` rows of `pitch` vectors in `window`."""
    row = pitch * LANES
    for i in range(0, row, _SIDE * LANES):
        for j in range(0, i + 1, _SIDE * LANES):
            ad = ae = af = bd = be = bf = cd = ce = cf = spread(0)
            for term in range(n_terms):
                left, right = term * row + i, term * row + j
                a, d = load(window, left), load(window, right)
                b, e = load(window, left + LANES), load(window, right + LANES)
                c, f = load(window, left + 2 * LANES), load(window, right + 2 * LANES)
                ad, ae, af = ad + a * d, ae + a * e, af + a * f
                bd, be, bf = bd + b * d, be + b * e, bf + b * f
                cd, ce, cf = cd + c * d, ce + c * e, cf + c * f
            _store_three(matrix, i * pitch + j, scale, ad, ae, af)
            _store_three(matrix, i * pitch + j + row, scale, bd, be, bf)
            _store_three(matrix, i * pitch + j + 2 * row, scale, cd, ce, cf)


@kernel
def _each_window(
    around: Neighbourhoods,
    quadrature: Floats,
    real: Panel,
    imaginary: Panel,
    parts: int,
    half: int,
    out: Floats,
) -> None:
    n_samples, n_traces, width = out.shape[2], len(real.rows), 2 * half + 1
    # Aᵀ A and A Aᵀ share their eigenvalues, so the smaller one will do.
    length = parts * width
    size, n_terms = min(n_traces, length), max(n_traces, length)
    pitch = -(-size // _SIDE) * _SIDE
    steps = (LANES, pitch * LANES) if n_traces <= length else (pitch * LANES, LANES)
    window = aligned_zeros(n_terms * pitch * LANES)
    matrix = aligned_zeros((pitch + 1) * pitch * LANES)
    for trace in range(around.peaks.size):
        start, scale = trace * n_samples, steering.locate(around, trace, real)
        if real.starts[n_traces // 2] == ABSENT:
            steering.leave_blank(out, start)
            continue
        steering.line_up(around, around.samples, scale, real)
        if parts == 2:
            steering.line_up(around, quadrature, scale, imaginary)
        for t in range(0, n_samples, LANES):
            energy = _copy_window(real, t, half, window, 0, steps)
            if parts == 2:
                energy += _copy_window(imaginary, t, half, window, width * steps[1], steps)
            if any_missing(energy):
                energy = _clear_gaps(window, n_traces, length, steps)
            unit = if_less(SILENCE, energy, divide(1, energy), 0)
            _covariance(window, n_terms, pitch, unit, matrix)
            share = lesser(largest_eigenvalue(matrix, size, pitch), 1)
            write(out, start, n_samples, t, if_less(SILENCE, energy, share, 1))
