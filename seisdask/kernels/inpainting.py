"""Filling the holes of a map smoothly, so that a filter finds no step at their rims."""

import numpy as np

from seisdask.kernels.jit import Floats, kernel

_SWEEPS = 4


def fill_holes(image: Floats) -> None:
    """Replace NaN, in place, by a nearly harmonic surface. The image is periodic and not empty.

    Each level of a pyramid starts from the next coarser one, so a few sweeps fill any hole.
    """
    holes = np.isnan(image)
    if holes.any():
        coarse = np.empty([-(-size // 2) for size in image.shape], np.float32)
        _halve(image, coarse)
        fill_holes(coarse)
        _refine(image, coarse, _runs(holes))


def _runs(holes: np.ndarray) -> np.ndarray:
    """Row, first column and end of each unbroken stretch of holes."""
    changes = np.flatnonzero(np.diff(holes, axis=1, prepend=False, append=False))
    rows, columns = np.divmod(changes, holes.shape[1] + 1)
    return np.stack([rows[::2], columns[::2], columns[1::2]], axis=1)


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
def _refine(image: Floats, coarse: Floats, runs: np.ndarray) -> None:
    rows, columns = image.shape
    for run in range(len(runs)):
        i = runs[run, 0]
        near, far = coarse[i // 2], coarse[(i // 2 + 2 * (i % 2) - 1) % coarse.shape[0]]
        for j in range(runs[run, 1], runs[run, 2]):
            own = j // 2
            other = own + 2 * (j % 2) - 1
            other = 0 if other == near.size else other
            image[i, j] = (9 * near[own] + 3 * (near[other] + far[own]) + far[other]) / 16
    # Jacobi sweeps, unlike those in place, favour no direction. Damping stops a chequerboard.
    relaxed = np.empty((runs[:, 2] - runs[:, 1]).sum(), np.float32)
    for _ in range(_SWEEPS):
        at = 0
        for run in range(len(runs)):
            i = runs[run, 0]
            above, row, below = image[i - 1], image[i], image[(i + 1) % rows]
            for j in range(runs[run, 1], runs[run, 2]):
                beside = row[j - 1] + row[0 if j + 1 == columns else j + 1]
                relaxed[at] = np.float32(0.2) * (row[j] + beside + above[j] + below[j])
                at += 1
        at = 0
        for run in range(len(runs)):
            row = image[runs[run, 0]]
            for j in range(runs[run, 1], runs[run, 2]):
                row[j] = relaxed[at]
                at += 1
