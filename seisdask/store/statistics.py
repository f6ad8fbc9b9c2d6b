"""Amplitude statistics, gathered block by block as a volume is written."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.compiling import compiled


class Moments(NamedTuple):
    samples: int
    total: float
    squares: float
    low: float
    high: float


@compiled
def _accumulate(values: NDArray[np.float32]) -> tuple[int, float, float, int, int]:
    bits = values.view(np.int32)
    count, total, squares = 0, 0.0, 0.0
    top = np.int32(2**31 - 1)
    low, high = top, np.int32(-top)
    for i in range(values.size):
        # Integers that sort as the floats do: their minimum vectorises, a float's does not.
        size = np.int32(bits[i] & top)
        finite = size < np.int32(0x7F800000)
        rank = np.int32(-size) if bits[i] < 0 else size
        low = min(low, rank if finite else top)
        high = max(high, rank if finite else np.int32(-top))
        value = np.float64(values[i] if finite else np.float32(0))
        count += int(finite)
        total += value
        squares += value * value
    return count, total, squares, int(low), int(high)


def measure(values: NDArray[np.float32]) -> Moments:
    """Sums and extremes of the finite samples of a 3D array."""
    pieces = [values] if values.flags.c_contiguous else list(values)
    parts = []
    for piece in pieces:
        count, total, squares, *ranks = _accumulate(np.require(piece, None, ["C", "W"]).reshape(-1))
        low, high = (math.copysign(np.int32(abs(r)).view(np.float32), r) for r in ranks)
        parts.append(Moments(count, total, squares, low, high))
    return combine(parts)


def combine(parts: Iterable[Moments]) -> Moments:
    live = [part for part in parts if part.samples] or [Moments(0, 0.0, 0.0, 0.0, 0.0)]
    samples, totals, squares, lows, highs = zip(*live, strict=True)
    return Moments(sum(samples), math.fsum(totals), math.fsum(squares), min(lows), max(highs))


def summary(moments: Moments) -> dict[str, float]:
    if not moments.samples:
        return {"count": 0}
    return {
        "count": moments.samples,
        "min": moments.low,
        "max": moments.high,
        "mean": moments.total / moments.samples,
        "rms": math.sqrt(moments.squares / moments.samples),
    }
