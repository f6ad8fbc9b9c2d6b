"""Semblance without steering: the energy of the stack over the energy of its traces."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.toolkit.jit import Floats, inlined, kernel
from seisdask.kernels.toolkit.scaling import GREATEST_BITS, LEAST_BITS
from seisdask.kernels.toolkit.simd import (
    LANES,
    aligned_zeros,
    fraction,
    load,
    prefetch,
    spread,
    store,
)
from seisdask.kernels.toolkit.simd_math import any_missing, if_present
from seisdask.kernels.toolkit.traces import Radius, both
from seisdask.kernels.windows import window_sum

_ABSENT, _ORDINARY, _GAPPED, _AWKWARD = 0, 1, 2, 3
# Both the traces and the samples in the default window. Loops of a constant length are unrolled.
_USUAL = 9


@named("semblance")
def semblance(samples: Floats, *, radius: Radius, half: int) -> Floats:
    """Σ (Σ x)² / Σ (J Σ x²) over the window, where J counts the samples that are not NaN.

    A silent window gives 1.
    """
    out = np.empty(samples.shape, np.float32)
    kinds = np.empty(samples.shape[:2], np.int8)
    left = np.zeros(samples.shape[:2], np.bool_)
    _in_single_precision(samples, both(radius), half, kinds, left, out)
    if left.any():
        _in_double_precision(samples, both(radius), half, kinds, left, out)
    return out


@kernel
def _kind(trace: Floats) -> int:
    """Gapped traces have some NaN, and awkward ones have squares beyond float32."""
    least, greatest, missing = np.uint32(0x7FFFFFFF), np.int32(0), np.int32(0)
    for t in range(trace.size):
        bits = np.int32(np.float32(trace[t]).view(np.int32) & 0x7FFFFFFF)
        is_missing = bits > np.int32(0x7F800000)
        missing = np.int32(missing + is_missing)
        least = min(least, np.uint32(bits - 1))  # zero wraps to the top, and so does not count
        greatest = max(greatest, np.int32(0) if is_missing else bits)
    if missing == trace.size:
        return _ABSENT
    if least < LEAST_BITS or greatest > GREATEST_BITS:
        return _AWKWARD
    return _GAPPED if missing else _ORDINARY


@inlined
def _beside_gaps(samples: Floats, starts: NDArray[np.int64], count: int, t: int) -> Any:
    """The stack of the samples that are there, and their number times their energy."""
    stack = energy = present = spread(0)
    for k in range(count):
        values = load(samples, starts[k] + t)
        present += if_present(values, 1, 0)
        values = if_present(values, values, 0)
        stack += values
        energy += values * values
    return stack, energy * present


@inlined
def _stack_and_energy(samples: Floats, starts: NDArray[np.int64], count: int, t: int) -> Any:
    stack = energy = spread(0)
    for k in range(count):
        values = load(samples, starts[k] + t)
        stack += values
        energy += values * values
    return stack, energy


@inlined
def _ratio_of_sums(coherent: Floats, total: Floats, first: int, width: int) -> Any:
    above = below = spread(0)
    for k in range(width):
        above += load(coherent, first + k)
        below += load(total, first + k)
    return fraction(above, below)


@kernel
def _in_single_precision(
    samples: Floats,
    radius: tuple[int, int],
    half: int,
    kinds: NDArray[np.int8],
    left: NDArray[np.bool_],
    out: Floats,
) -> None:
    """Fill in `kinds`, and every trace without an awkward neighbour. Mark the others as `left`."""
    n_inlines, n_crosslines, n_samples = samples.shape
    rows, columns = radius
    neighbours = np.empty((2 * rows + 1) * (2 * columns + 1), np.int64)
    margin = -(-half // LANES) * LANES
    coherent = aligned_zeros(n_samples + 2 * margin + LANES)
    total = aligned_zeros(n_samples + 2 * margin + LANES)
    last = aligned_zeros(np.int64(LANES))
    classified = 0
    for i in range(n_inlines):
        for j in range(n_crosslines):
            while classified < min((i + rows) * n_crosslines + j + columns + 1, kinds.size):
                row, column = divmod(classified, n_crosslines)
                kinds[row, column] = _kind(samples[row, column])
                classified += 1
            count, gapped = 0, False
            for row in range(max(i - rows, 0), min(i + rows + 1, n_inlines)):
                for column in range(max(j - columns, 0), min(j + columns + 1, n_crosslines)):
                    neighbours[count] = (row * n_crosslines + column) * n_samples
                    count += kinds[row, column] != _ABSENT
                    gapped |= kinds[row, column] == _GAPPED
                    left[i, j] |= kinds[row, column] == _AWKWARD
            # Vectors overhang a trace's end, which must not take them beyond the array's.
            left[i, j] |= n_samples < LANES and neighbours[max(count - 1, 0)] + LANES > samples.size
            if left[i, j]:
                continue
            for start in range(0, n_samples, LANES):
                t = max(min(start, n_samples - LANES), 0)
                prefetch(out, (i * n_crosslines + j) * n_samples + t)
                if count == _USUAL:
                    stack, energy = _stack_and_energy(samples, neighbours, _USUAL, t)
                else:
                    stack, energy = _stack_and_energy(samples, neighbours, count, t)
                energy = energy * np.float32(count)
                if gapped and any_missing(stack):
                    stack, energy = _beside_gaps(samples, neighbours, count, t)
                store(coherent, margin + t, stack * stack)
                store(total, margin + t, energy)
            store(coherent, margin + n_samples, spread(0))
            store(total, margin + n_samples, spread(0))
            for start in range(0, n_samples, LANES):
                t = max(min(start, n_samples - LANES), 0)
                prefetch(samples, classified * n_samples + t)
                if 2 * half + 1 == _USUAL:
                    ratio = _ratio_of_sums(coherent, total, margin + t - half, _USUAL)
                else:
                    ratio = _ratio_of_sums(coherent, total, margin + t - half, 2 * half + 1)
                if n_samples >= LANES:
                    store(out, (i * n_crosslines + j) * n_samples + t, ratio)
                else:
                    store(last, 0, ratio)
                    for k in range(n_samples):
                        out[i, j, k] = last[k]


@kernel
def _in_double_precision(
    samples: Floats,
    radius: tuple[int, int],
    half: int,
    kinds: NDArray[np.int8],
    left: NDArray[np.bool_],
    out: Floats,
) -> None:
    n_inlines, n_crosslines, n_samples = samples.shape
    rows, columns = radius
    stack, energy, count = np.empty(n_samples), np.empty(n_samples), np.empty(n_samples)
    work = np.empty((2, n_samples + 2 * half))
    for i in range(n_inlines):
        for j in range(n_crosslines):
            if not left[i, j]:
                continue
            for t in range(n_samples):
                stack[t] = energy[t] = count[t] = 0
            for row in range(max(i - rows, 0), min(i + rows + 1, n_inlines)):
                for column in range(max(j - columns, 0), min(j + columns + 1, n_crosslines)):
                    if kinds[row, column] == _ABSENT:
                        continue
                    for t in range(n_samples):
                        value = np.float64(samples[row, column, t])
                        live = value == value
                        value = value if live else np.float64(0)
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
