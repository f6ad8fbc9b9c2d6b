"""Filling the holes of a map smoothly, so that a filter finds no step at their rims."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.kernels.toolkit.jit import Floats, inlined, kernel
from seisdask.kernels.toolkit.simd import LANES, load, store
from seisdask.kernels.toolkit.simd_math import if_less

_Runs = NDArray[np.int32]
_MOST_SWEEPS = 100


def fill_holes(image: Floats, sweeps: int = 8) -> None:
    """Replace NaN, in place, by a surface of little curvature. The image is periodic and not empty.

    Each level of a pyramid starts from the next coarser one, so a few sweeps fill any hole.
    """
    runs = _runs(image)
    if len(runs):
        coarse = np.empty([-(-size // 2) for size in image.shape], np.float32)
        _halve(image, coarse)
        fill_holes(coarse, min(3 * sweeps, _MOST_SWEEPS))
        _interpolate(image, coarse, runs)
        _relax(image, runs, sweeps)


@kernel
def _runs(image: Floats) -> _Runs:
    """Row, first column and end of each unbroken stretch of holes."""
    rows, columns = image.shape
    count = 0
    for i in range(rows):
        count += np.isnan(image[i, 0])
        for j in range(columns - 1):
            count += np.isnan(image[i, j + 1]) & ~np.isnan(image[i, j])
    runs, last = np.empty((count, 3), np.int32), -1
    for i in range(rows):
        for j in range(columns):
            if np.isnan(image[i, j]):
                if j == 0 or not np.isnan(image[i, j - 1]):
                    last += 1
                    runs[last, 0], runs[last, 1] = i, j
                runs[last, 2] = j + 1
    return runs


@kernel
def _halve(image: Floats, coarse: Floats) -> None:
    rows, columns = image.shape
    for i in range(coarse.shape[0]):
        upper, lower = image[2 * i], image[min(2 * i + 1, rows - 1)]
        for j in range(coarse.shape[1]):
            left, right = np.uint64(2 * j), np.uint64(min(2 * j + 1, columns - 1))
            total = count = np.float32(0)
            for value in (upper[left], upper[right], lower[left], lower[right]):
                total += value if value == value else np.float32(0)
                count += np.float32(value == value)
            coarse[i, j] = total / count


@kernel
def _interpolate(image: Floats, coarse: Floats, runs: _Runs) -> None:
    for run in range(len(runs)):
        i = runs[run, 0]
        near, far = coarse[i // 2], coarse[(i // 2 + 2 * (i % 2) - 1) % coarse.shape[0]]
        for j in range(runs[run, 1], runs[run, 2]):
            own = j // 2
            other = own + 2 * (j % 2) - 1
            other = 0 if other == near.size else other
            image[i, j] = (9 * near[own] + 3 * (near[other] + far[own]) + far[other]) / 16


@kernel
def _relax(image: Floats, runs: _Runs, sweeps: int) -> None:
    """Damped Jacobi sweeps of the biharmonic equation. Sweeps in place would favour a direction."""
    rows, columns = image.shape
    width = columns + 4 + LANES  # two wrapped columns on each side, and room to overshoot
    wrapped = np.zeros((rows + 4, width), np.float32)
    for i in range(rows):
        _copy(image[i], wrapped[i + 2, 2:])
    lengths = runs[:, 2] - runs[:, 1]
    relaxed = np.empty(lengths.sum() + LANES, np.float32)
    lanes = np.arange(LANES).astype(np.float32)
    for _ in range(sweeps):
        for ghost in (0, 1, columns + 2, columns + 3):
            source = (ghost - 2) % columns + 2
            for i in range(2, rows + 2):
                wrapped[i, ghost] = wrapped[i, source]
        for ghost in (0, 1, rows + 2, rows + 3):
            _copy(wrapped[(ghost - 2) % rows + 2], wrapped[ghost])
        done = 0
        for run in range(len(runs)):
            for k in range(0, lengths[run], LANES):
                at = (runs[run, 0] + 2) * width + runs[run, 1] + 2 + k
                near = _pair(wrapped, at, 1) + _pair(wrapped, at, width)
                diagonal = _pair(wrapped, at, width - 1) + _pair(wrapped, at, width + 1)
                far = _pair(wrapped, at, 2) + _pair(wrapped, at, 2 * width)
                total = load(wrapped, at) * 20.0 + near * 8.0 - diagonal * 2.0 - far
                store(relaxed, done + k, total * (1 / 40))
            done += lengths[run]
        done = 0
        for run in range(len(runs)):
            for k in range(0, lengths[run], LANES):
                at = (runs[run, 0] + 2) * width + runs[run, 1] + 2 + k
                new, old = load(relaxed, done + k), load(wrapped, at)
                store(wrapped, at, if_less(load(lanes, 0), lengths[run] - k, new, old))
            done += lengths[run]
    for i in range(rows):
        _copy(wrapped[i + 2, 2 : columns + 2], image[i])


@inlined
def _pair(values: Floats, at: int, step: int) -> Any:
    return load(values, at - step) + load(values, at + step)


@inlined
def _copy(source: Floats, target: Floats) -> None:
    """Slice assignment is several times slower, and slow to compile."""
    for j in range(source.size):
        target[j] = source[j]
