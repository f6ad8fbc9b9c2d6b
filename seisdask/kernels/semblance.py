"""Semblance without steering: the energy of the stack over the energy of its traces."""

import numpy as np
from numpy.typing import NDArray

from seisdask.kernels.jit import Floats, kernel
from seisdask.kernels.simd import LANES, aligned_zeros, fraction, load, spread, store
from seisdask.kernels.windows import window_sum

_ABSENT, _ORDINARY, _AWKWARD = 0, 1, 2
# Bit patterns of the magnitudes between which sums of squares are safe in float32.
_LEAST, _GREATEST = (np.float32(2.0**power).view(np.int32) for power in (-50, 44))
_INFINITY = np.float32(np.inf).view(np.int32)


def semblance(samples: Floats, *, radius: int, half: int) -> Floats:
    """Σ (Σ x)² / Σ (J Σ x²) over the window, where J counts the samples that are not NaN.

    A silent window gives 1.
    """
    out = np.empty(samples.shape, np.float32)
    kinds = np.empty(samples.shape[:2], np.int8)
    left = np.zeros(samples.shape[:2], np.bool_)
    _in_single_precision(samples, radius, half, kinds, left, out)
    if left.any():
        _in_double_precision(samples, radius, half, kinds, left, out)
    return out


@kernel
def _classify(line: Floats, kinds: NDArray[np.int8]) -> None:
    """Mark as awkward the traces with some NaN, or with squares beyond float32."""
    for j in range(len(line)):
        least, least_nonzero, greatest = np.int32(0x7FFFFFFF), np.uint32(0x7FFFFFFF), np.int32(0)
        for t in range(line.shape[1]):
            bits = np.int32(np.float32(line[j, t]).view(np.int32) & 0x7FFFFFFF)
            least, greatest = min(least, bits), max(greatest, bits)
            least_nonzero = min(least_nonzero, np.uint32(bits - 1))  # zero wraps to the top
        if least > _INFINITY:
            kinds[j] = _ABSENT
        else:
            kinds[j] = _ORDINARY if least_nonzero >= _LEAST and greatest <= _GREATEST else _AWKWARD


@kernel
def _in_single_precision(
    samples: Floats,
    radius: int,
    half: int,
    kinds: NDArray[np.int8],
    left: NDArray[np.bool_],
    out: Floats,
) -> None:
    """Fill in `kinds`, and every trace without an awkward neighbour. Mark the others as `left`."""
    n_inlines, n_crosslines, n_samples = samples.shape
    neighbours = np.empty((2 * radius + 1) ** 2, np.int64)
    margin = -(-half // LANES) * LANES
    coherent = aligned_zeros(n_samples + 2 * margin + LANES)
    total = aligned_zeros(n_samples + 2 * margin + LANES)
    last = aligned_zeros(np.int64(LANES))
    classified = 0
    for i in range(n_inlines):
        while classified < min(i + radius + 1, n_inlines):
            _classify(samples[classified], kinds[classified])
            classified += 1
        for j in range(n_crosslines):
            count = 0
            for row in range(max(i - radius, 0), min(i + radius + 1, n_inlines)):
                for column in range(max(j - radius, 0), min(j + radius + 1, n_crosslines)):
                    neighbours[count] = (row * n_crosslines + column) * n_samples
                    count += kinds[row, column] != _ABSENT
                    left[i, j] |= kinds[row, column] == _AWKWARD
            # Vectors overhang a trace's end, which must not take them beyond the array's.
            left[i, j] |= n_samples < LANES and neighbours[max(count - 1, 0)] + LANES > samples.size
            if left[i, j]:
                continue
            for start in range(0, n_samples, LANES):
                t = max(min(start, n_samples - LANES), 0)
                stack = energy = spread(0)
                for k in range(count):
                    values = load(samples, neighbours[k] + t)
                    stack += values
                    energy += values * values
                store(coherent, margin + t, stack * stack)
                store(total, margin + t, energy * np.float32(count))
            store(coherent, margin + n_samples, spread(0))
            store(total, margin + n_samples, spread(0))
            for start in range(0, n_samples, LANES):
                t = max(min(start, n_samples - LANES), 0)
                above = below = spread(0)
                for k in range(margin + t - half, margin + t + half + 1):
                    above += load(coherent, k)
                    below += load(total, k)
                if n_samples >= LANES:
                    store(out, (i * n_crosslines + j) * n_samples + t, fraction(above, below))
                else:
                    store(last, 0, fraction(above, below))
                    for k in range(n_samples):
                        out[i, j, k] = last[k]


@kernel
def _in_double_precision(
    samples: Floats,
    radius: int,
    half: int,
    kinds: NDArray[np.int8],
    left: NDArray[np.bool_],
    out: Floats,
) -> None:
    n_inlines, n_crosslines, n_samples = samples.shape
    stack, energy, count = np.empty(n_samples), np.empty(n_samples), np.empty(n_samples)
    work = np.empty((2, n_samples + 2 * half))
    for i in range(n_inlines):
        for j in range(n_crosslines):
            if not left[i, j]:
                continue
            for t in range(n_samples):
                stack[t] = energy[t] = count[t] = 0
            for row in range(max(i - radius, 0), min(i + radius + 1, n_inlines)):
                for column in range(max(j - radius, 0), min(j + radius + 1, n_crosslines)):
                    if kinds[row, column] == _ABSENT:
                        continue
                    for t in range(n_samples):
                        value = np.float64(samples[row, column, t])
                        live = value == value
                        value = value if live else 0.0
                        stack[t] += value
                        energy[t] += value * value
                        count[t] += live
            for t in range(n_samples):
                stack[t] *= stack[t]
                energy[t] *= count[t]
            window_sum(stack, half, stack, work)
            window_sum(energy, half, energy, work)
            for t in range(n_samples):
                out[i, j, t] = stack[t] / energy[t] if stack[t] < energy[t] else 1.0
