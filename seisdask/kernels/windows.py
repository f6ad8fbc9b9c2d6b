"""Statistics in a window that slides down each trace and is cut short at the trace's ends.

Squares are summed in float64, which holds the square of any float32.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.kernels.jit import Floats, kernel
from seisdask.kernels.traces import trace_by_trace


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
        for t in range(length):
            doubled[t] = sums[t] + later[t]
        sums, doubled = doubled, sums
        size *= 2
        if width & size:
            later = sums[covered:]
            for t in range(n_samples):
                out[t] += later[t]
            covered += size


@kernel
def _rms(traces: Floats, half: int, divide: bool, out: Floats) -> None:
    n_samples = traces.shape[1]
    energy, count = np.empty(n_samples), np.empty(n_samples)
    work = np.empty((2, n_samples + 2 * half))
    counted_whole = False
    for i in range(len(traces)):
        trace, result = traces[i], out[i]
        missing = 0
        for t in range(n_samples):
            value = np.float64(trace[t])
            energy[t] = value * value if value == value else 0.0
            missing += value != value
        window_sum(energy, half, energy, work)
        if missing or not counted_whole:
            for t in range(n_samples):
                count[t] = trace[t] == trace[t]
            window_sum(count, half, count, work)
            counted_whole = not missing
        for t in range(n_samples):
            level = np.sqrt(energy[t] / max(count[t], 1.0))
            if divide:
                level = trace[t] / level if level > 0 else 0.0
            result[t] = level


def rms(samples: Floats, *, half: int) -> Floats:
    """Root mean square of the samples in the window that are not NaN."""
    return trace_by_trace(_rms, [samples], half, False)


def agc(samples: Floats, *, half: int) -> Floats:
    """Each sample over the RMS of its window, or 0 where that is silent."""
    return trace_by_trace(_rms, [samples], half, True)


@kernel
def _weighted_mean(values: Floats, amplitudes: Floats, half: int, out: Floats) -> None:
    n_samples = values.shape[1]
    weights, products = np.empty(n_samples), np.empty(n_samples)
    work = np.empty((2, n_samples + 2 * half))
    for i in range(len(values)):
        for t in range(n_samples):
            weights[t] = np.float64(amplitudes[i, t]) * np.float64(amplitudes[i, t])
            products[t] = weights[t] * values[i, t]
        window_sum(weights, half, weights, work)
        window_sum(products, half, products, work)
        for t in range(n_samples):
            out[i, t] = products[t] / weights[t] if weights[t] > 0 else 0.0


def weighted_mean(values: Floats, amplitudes: Floats, *, half: int) -> Floats:
    """The mean of finite values, weighted by amplitude squared; 0 where there is no weight."""
    return trace_by_trace(_weighted_mean, [values, amplitudes], half)
