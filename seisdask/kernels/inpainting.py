"""Filling the holes of a map smoothly, so that a filter finds no step at their rims."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.kernels.jit import Floats, inlined, kernel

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


@inlined
def _relaxed(image: Floats, rows: Any, columns: Any) -> np.float32:
    """A damped Jacobi step of the biharmonic equation, at the centre of 5 rows and 5 columns."""
    top, above, i, below, bottom = rows
    first, left, j, right, last = columns
    near = image[above, j] + image[below, j] + image[i, left] + image[i, right]
    diagonal = image[above, left] + image[above, right] + image[below, left] + image[below, right]
    far = image[top, j] + image[bottom, j] + image[i, first] + image[i, last]
    total = np.float32(20) * image[i, j] + np.float32(8) * near - (diagonal + diagonal) - far
    return np.float32(total * np.float32(1 / 40))


@inlined
def _around(at: int, size: int) -> Any:
    return (at - 2) % size, (at - 1) % size, np.int64(at), (at + 1) % size, (at + 2) % size


@kernel
def _relax(image: Floats, runs: _Runs, sweeps: int) -> None:
    """Jacobi sweeps, unlike those in place, favour no direction."""
    n_rows, n_columns = image.shape
    n_holes = 0
    for run in range(len(runs)):
        n_holes += runs[run, 2] - runs[run, 1]
    relaxed, u = np.empty(n_holes, np.float32), np.uint64
    for _ in range(sweeps):
        at = 0
        for run in range(len(runs)):
            rows, start, stop = _around(runs[run, 0], n_rows), runs[run, 1], runs[run, 2]
            first = min(max(start, 2), stop)
            last = max(min(stop, n_columns - 2), first)
            # Unsigned indices that never wrap let the long middle of a run vectorise.
            for k in range(last - first):
                j = first + k
                columns = u(j - 2), u(j - 1), u(j), u(j + 1), u(j + 2)
                relaxed[u(at + j - start)] = _relaxed(image, rows, columns)
            for low, high in ((np.int64(start), first), (last, np.int64(stop))):
                for j in range(low, high):
                    relaxed[at + j - start] = _relaxed(image, rows, _around(j, n_columns))
            at += stop - start
        at = 0
        for run in range(len(runs)):
            i, start = runs[run, 0], runs[run, 1]
            for k in range(runs[run, 2] - start):
                image[i, u(start + k)] = relaxed[u(at + k)]
            at += runs[run, 2] - start
