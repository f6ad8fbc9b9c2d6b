"""Geologic time: a stack of horizons on the pilots, and the time between them on every trace."""

import os
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.structure import pilots, polish
from seisdask.kernels.structure.outline import outline
from seisdask.kernels.structure.pilots import BROKEN, GUIDE_UNIT, Pilots
from seisdask.kernels.toolkit.jit import Floats, kernel

# In steps: from one horizon to the next where they start, and the least anywhere.
_SPACING, _THINNEST = 5, 0.25
# How much a horizon hears of itself and of those further and further away in the stack.
_HEARD = np.array([1, 1, 0.8, 0.6, 0.4, 0.2, 0.1])
_MOST_THREADS = 4


class Stack(NamedTuple):
    """`maps` is (horizon, time or fit, row, column), and `ages` are mean times, in samples."""

    maps: Floats
    ages: NDArray[np.float64]
    step: int


def memory(shape: tuple[int, ...]) -> int:
    """The most bytes that `solve` takes: for each pilot, its trace, four maps and its links."""
    count = -(-shape[0] // pilots.EVERY) * -(-shape[1] // pilots.EVERY)
    return count * (shape[2] * (2 + 16 // _SPACING) + 1000 * _MOST_THREADS)


def _root(found: Pilots) -> tuple[int, int]:
    """The pilot with the most data and the least faulting around it, towards the middle."""
    from scipy.ndimage import uniform_filter

    live = np.array([np.mean(row != 0, axis=-1) for row in found.traces])
    broken = np.array([row[..., BROKEN].mean(axis=-1) / GUIDE_UNIT for row in found.guides])
    aside = np.hypot(*np.meshgrid(*(np.linspace(-1, 1, n) for n in live.shape), indexing="ij"))
    # Rounded, so that a near tie does not turn on the last digit.
    merit = np.round(uniform_filter(live - 2 * broken, 3), 1) - 0.1 * aside - (live == 0)
    row, column = np.unravel_index(np.argmax(merit), merit.shape)
    return int(row), int(column)


def _agreed(reliefs: Floats, trust: Floats, number: int, step: int) -> Floats:
    """A horizon's relief, or where it strays from them, the weighted median of its neighbours'."""
    near = np.arange(max(number - _HEARD.size + 1, 0), min(number + _HEARD.size, len(reliefs)))
    weights = _HEARD[np.abs(near - number), None, None] * (trust[near] + 1e-3)
    order = np.argsort(reliefs[near], axis=0)
    total = np.cumsum(np.take_along_axis(weights, order, 0), axis=0)
    middle = np.take_along_axis(order, np.argmax(total >= total[-1] / 2, axis=0)[None], 0)
    median = np.take_along_axis(reliefs[near], middle, 0)[0]
    is_near = np.abs(reliefs[number] - median) < 2 * step
    return np.asarray(np.where(is_near, reliefs[number], median))


def stack_of(found: Pilots, threads: int = 1) -> Stack:
    length, root = found.traces.shape[2], _root(found)
    step = pilots.step_for(found.traces, 0, length)
    starts = np.arange(min(_SPACING * step, length) // 2, length, _SPACING * step, dtype=np.float32)
    maps = np.zeros((starts.size, 2, *found.traces.shape[:2]), np.float32)
    reliefs, trust = np.zeros_like(maps[:, 0]), np.zeros_like(maps[:, 0])

    def seeded(time: float) -> Floats:
        seeds = np.full(reliefs.shape[1:], np.nan, np.float32)
        seeds[root] = time
        return seeds

    def alone(number: int) -> None:
        reliefs[number], fit, hold = outline(found, seeded(starts[number]), step)
        trust[number] = (fit * hold) ** 2

    def with_neighbours(number: int) -> None:
        start = levels[number] + _agreed(reliefs, trust, number, step)
        maps[number] = outline(found, seeded(start[root]), step, start=start)[:2]

    with ThreadPoolExecutor(min(threads, _MOST_THREADS)) as pool:
        list(pool.map(alone, range(starts.size)))
        # Not the starts themselves, since a fault may cross the trace that they lie on.
        levels = np.cumsum([0, *(np.median(b - a) for a, b in pairwise(reliefs))], dtype=np.float32)
        reliefs -= levels[:, None, None]
        list(pool.map(with_neighbours, range(starts.size)))
    ages = np.sort(maps[:, 0].mean(axis=(1, 2), dtype=np.float64))
    _keep_apart(ages, _THINNEST * step)
    return Stack(maps, ages, step)


@named("stack of horizons")
def solve(parts: Any) -> Stack:
    return stack_of(pilots.joined(parts, parts.folder), os.cpu_count() or 1)


@kernel
def _keep_apart(rising: NDArray[np.float64], least: float) -> None:
    for k in range(1, rising.size):
        rising[k] = max(rising[k], rising[k - 1] + least)


@kernel
def _between(times: Floats, ages: NDArray[np.float64], least: float, out: Floats) -> None:
    """Beyond the outermost horizons, beds are parallel to them."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            own, below = np.sort(times[:, i, j].astype(np.float64)), 0
            _keep_apart(own, least)
            for t in range(out.shape[2]):
                while below < own.size and own[below] <= t:
                    below += 1
                above, rate = max(below - 1, 0), 1.0
                if 0 < below < own.size:
                    rate = (ages[below] - ages[above]) / (own[below] - own[above])
                out[i, j, t] = ages[above] + rate * (t - own[above])


@named("geologic time")
def paint(
    samples: Floats,
    *,
    wanted: tuple[slice, slice],
    box: tuple[slice, ...],
    shape: tuple[int, ...],
    stack: Stack,
    start: float,
    interval: float,
) -> Floats:
    corner = (box[0].start, box[1].start, 0)
    times = np.array(
        [polish.polished(samples, corner, m, stack.step)[0][wanted] for m in stack.maps]
    )
    out = np.empty((*times.shape[1:], shape[2]), np.float32)
    _between(times, stack.ages, _THINNEST * stack.step, out)
    out *= interval
    out += start
    return out
