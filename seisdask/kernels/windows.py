"""Statistics in a window that slides down each trace and is cut short at the trace's ends.

Squares are summed in float32 where they fit, and otherwise in float64, which holds them all.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.scaling import squares_fit
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros
from seisdask.kernels.toolkit.traces import trace_by_trace


@kernel
def window_sum(values: NDArray[Any], half: int, out: NDArray[Any], work: NDArray[Any]) -> None:
    """Sum a 1D array over `half` samples to each side. `out` may be `values`.

    `work` has two rows of at least `values.size + 2 * half`. Sums of 2, 4, 8... samples are
    built by doubling. Unlike a running sum this subtracts nothing, so zeros stay exact and a sum
    does not depend on where the array starts.
    """
    n_samples, width = values.size, 2 * half + 1
    length = n_samples + 2 * half
    sums, doubled = work[0], work[1]
    middle, end = sums[half:], sums[half + n_samples :]
    for t in range(half):
        sums[t] = end[t] = 0
    for t in range(n_samples):
        middle[t] = values[t]
    for t in range(n_samples):
        out[t] = sums[t]
    size = covered = 1
    while 2 * size <= width:
        length -= size
        later = sums[size:]
        for u in range(np.uint64(length)):  # a signed index keeps this loop from vectorising
            doubled[u] = sums[u] + later[u]
        sums, doubled = doubled, sums
        size *= 2
        if width & size:
            later = sums[covered:]
            for t in range(n_samples):
                out[t] += later[t]
            covered += size


def _workspace(squared: Floats, half: int) -> NDArray[Any]:
    """Four rows for sums of squares, each starting on a cache line."""
    kind = np.dtype(np.float32 if squares_fit(squared.reshape(-1)) else np.float64)
    length = -(-(squared.shape[-1] + 2 * half) // LANES) * LANES
    return aligned_zeros(length * kind.itemsize).view(kind).reshape(4, length)


@kernel
def _rms(traces: Floats, half: int, divide: bool, rows: NDArray[Any], out: Floats) -> None:
    n_samples = traces.shape[1]
    energy, share, work = rows[0, :n_samples], rows[1, :n_samples], rows[2:]
    real = rows.dtype.type
    counted_whole = False
    for i in range(len(traces)):
        gapped = False
        for t in range(n_samples):
            value = real(traces[i, t])
            energy[t] = value * value if value == value else real(0)
            gapped |= value != value
        window_sum(energy, half, energy, work)
        if gapped or not counted_whole:
            for t in range(n_samples):
                share[t] = traces[i, t] == traces[i, t]
            window_sum(share, half, share, work)
            for t in range(n_samples):
                share[t] = real(1) / max(share[t], real(1))
            counted_whole = not gapped
        for t in range(n_samples):
            level = np.sqrt(energy[t] * share[t])
            if divide:
                level = traces[i, t] / level if level > 0 else real(0)
            out[i, t] = level


@named("rms")
def rms(samples: Floats, *, half: int) -> Floats:
    """Root mean square of the samples in the window that are not NaN."""
    return trace_by_trace(_rms, [samples], half, False, _workspace(samples, half))


@named("agc")
def agc(samples: Floats, *, half: int) -> Floats:
    """Each sample over the RMS of its window, or 0 where that is silent."""
    return trace_by_trace(_rms, [samples], half, True, _workspace(samples, half))


@kernel
def _weighted_mean(
    values: Floats, amplitudes: Floats, half: int, rows: NDArray[Any], out: Floats
) -> None:
    n_samples = values.shape[1]
    weights, products, work = rows[0, :n_samples], rows[1, :n_samples], rows[2:]
    real = rows.dtype.type
    for i in range(len(values)):
        for t in range(n_samples):
            weights[t] = real(amplitudes[i, t]) * real(amplitudes[i, t])
            products[t] = weights[t] * values[i, t]
        window_sum(weights, half, weights, work)
        window_sum(products, half, products, work)
        for t in range(n_samples):
            out[i, t] = products[t] / weights[t] if weights[t] > 0 else real(0)


@named("weighted mean")
def weighted_mean(values: Floats, amplitudes: Floats, *, half: int) -> Floats:
    """The mean of values between about 1e-6 and 1e6, weighted by amplitude squared.

    It is 0 where there is no weight.
    """
    return trace_by_trace(_weighted_mean, [values, amplitudes], half, _workspace(amplitudes, half))
