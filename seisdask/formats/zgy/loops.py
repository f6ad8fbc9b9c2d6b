"""The loops that make bricks, coarser levels and statistics, each in one pass over the samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.compiling import compiled, exact

Floats = NDArray[np.float32]
_EXPONENT = 0x7F800000


@exact
def _ranked(word: Any) -> Any:
    """Turns a float's bits into an integer that sorts as the float does, and back."""
    return np.int32(word ^ ((word >> 31) & 0x7FFFFFFF))


@exact
def _census(words: NDArray[np.int32], ends: NDArray[np.int32]) -> int:
    low, high, gaps = np.int32(0x7FFFFFFF), np.int32(-0x7FFFFFFF), 0
    for at in range(words.size):
        is_gap = words[at] & _EXPONENT == _EXPONENT
        rank = _ranked(np.int32(0) if is_gap else words[at])
        low, high, gaps = min(low, rank), max(high, rank), gaps + is_gap
    ends[0], ends[1] = _ranked(low), _ranked(high)
    return gaps


def census(samples: Floats) -> tuple[float, float, int]:
    """The least and the greatest once all that is not finite is zero, and how much of it is."""
    ends = np.empty(2, np.float32)
    gaps = _census(samples.reshape(-1).view(np.int32), ends.view(np.int32))
    return float(ends[0]), float(ends[1]), gaps


@exact
def pack(
    samples: Floats, i0: int, j0: int, k0: int, zero: Any, gain: Any, is_whole: bool, out: Any
) -> None:
    """Fill (brick, inline, crossline, sample) from this corner. Gaps and padding become zero."""
    count, rows, columns, depth = out.shape
    for i in range(rows):
        for j in range(columns):
            if i0 + i >= samples.shape[0] or j0 + j >= samples.shape[1]:
                out[:, i, j] = zero
                continue
            trace = samples[i0 + i, j0 + j]
            for brick in range(count):
                piece = trace[k0 + brick * depth : k0 + (brick + 1) * depth]
                target = out[brick, i, j]
                for k in range(piece.size):
                    value = piece[k] if abs(piece[k]) < np.float32(np.inf) else np.float32(0)
                    target[k] = np.rint(value * gain) + zero if is_whole else value
                for k in range(piece.size, depth):
                    target[k] = zero


@compiled
def measure(
    bricks: Any,
    live: tuple[int, ...],
    zero: float,
    gain: Any,
    first: Any,
    counts: Any,
) -> tuple[float, float]:
    """Count what `pack` took from the survey into bins of 1 / `gain`, and sum it and its squares.

    Neighbouring samples count in different rows, so that equal ones do not wait for each other.
    """
    rows, columns, length = live
    total = squares = 0.0
    depth, last = bricks.shape[3], np.float32(counts.shape[1] - 1)
    bins = np.empty(columns * depth, np.uint32)
    for brick in range(bricks.shape[0]):
        kept = min(length - brick * depth, depth)
        runs, run = (1, columns * depth) if kept == depth else (columns, kept)
        for i in range(rows):
            plane = bricks[brick, i].reshape(-1)
            for j in range(runs):
                values = plane[j * depth : j * depth + run]
                for k in range(run):
                    value = np.float64(values[k]) - zero
                    total += value
                    squares += value * value
                for k in range(run):
                    place = np.floor(np.float32(values[k]) * gain) - first
                    bins[k] = np.int32(min(max(place, np.float32(0)), last))
                for k in range(run // 2):
                    counts[0, bins[2 * k]] += 1
                    counts[1, bins[2 * k + 1]] += 1
                if run % 2:
                    counts[0, bins[run - 1]] += 1
    return total, squares


@exact
def _average(samples: Floats, out: Floats) -> None:
    length = samples.shape[2]
    sums, weights = np.zeros(length + 1, np.float32), np.zeros(length + 1, np.float32)
    eighth, nothing = np.float32(0.125), np.float32(0)  # so that no sum overflows
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            sums[:], weights[:] = 0, 0
            for row in range(2 * i, min(2 * i + 2, samples.shape[0])):
                for column in range(2 * j, min(2 * j + 2, samples.shape[1])):
                    trace = samples[row, column]
                    for k in range(length):
                        is_known = abs(trace[k]) < np.float32(np.inf)
                        sums[k] += eighth * trace[k] if is_known else nothing
                        weights[k] += eighth if is_known else nothing
            target = out[i, j]
            for k in range(target.size):
                weight = weights[2 * k] + weights[2 * k + 1]
                target[k] = (sums[2 * k] + sums[2 * k + 1]) / weight


def halved(samples: Floats, by_picking: bool) -> Floats:
    """The mean of what is known of each 2 × 2 × 2 samples, or else the first of them."""
    if by_picking:
        return np.ascontiguousarray(samples[::2, ::2, ::2])
    out = np.empty([-(-size // 2) for size in samples.shape], np.float32)
    _average(samples, out)
    return out
