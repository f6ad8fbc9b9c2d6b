"""The ridges of a fault score, as small flat patches in cells that are tied to the survey.

Positions are on a grid whose bins are about square and whose samples are about 4 ms apart.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from seisdask.core.fingerprints import named
from seisdask.core.regions import CHUNK_TRACES, Index, Region
from seisdask.kernels.structure.bodies import root, unite
from seisdask.kernels.toolkit.jit import Floats
from seisdask_ingest.compiling import exact

Array = NDArray[Any]
CELL = 8
# A patch is handed on as the centres of its parts in cubes of this side.
_PART = 4
_BLUR = np.array([1, 4, 6, 4, 1]) / 16
# A point's normal is fitted to the ridge this many traces and samples around it.
_AROUND, _ABOVE = 4, 6
_FEWEST_AROUND, _ROUGHEST = 14, 0.8
_FEWEST_POINTS = 12
_SAME_STRIKE, _SAME_NORMAL = np.cos(np.radians([35, 15]))


def halo(steps: Index) -> int:
    """A cell belongs to the block that holds its first trace, and may reach out of it."""
    return max(CELL * step * (2 if CHUNK_TRACES % (CELL * step) else 1) for step in steps[:2])


@exact
def _beside(values: Floats, i: int, j: int, t: int, x: float, y: float) -> float:
    """The value up to a trace away, by bilinear interpolation."""
    p = min(max(i + (1 if x > 0 else -1), 0), values.shape[0] - 1)
    q = min(max(j + (1 if y > 0 else -1), 0), values.shape[1] - 1)
    x, y = abs(x), abs(y)
    near = (1 - y) * values[i, j, t] + y * values[i, q, t]
    return float((1 - x) * near + x * ((1 - y) * values[p, j, t] + y * values[p, q, t]))


@exact
def _find_crests(blurred: Floats, points: Array, crests: Array) -> None:
    """The direction across the ridge on the time slice, and how far that way its crest is."""
    for n in range(len(points)):
        i, j, t = points[n]
        here = blurred[i, j, t]
        xx = _beside(blurred, i, j, t, 1.0, 0.0) + _beside(blurred, i, j, t, -1.0, 0.0) - 2 * here
        yy = _beside(blurred, i, j, t, 0.0, 1.0) + _beside(blurred, i, j, t, 0.0, -1.0) - 2 * here
        xy = _beside(blurred, i, j, t, 1.0, 1.0) + _beside(blurred, i, j, t, -1.0, -1.0)
        xy -= _beside(blurred, i, j, t, 1.0, -1.0) + _beside(blurred, i, j, t, -1.0, 1.0)
        angle = np.arctan2(-xy / 2, yy - xx) / 2
        x, y = np.cos(angle), np.sin(angle)
        before, after = _beside(blurred, i, j, t, -x, -y), _beside(blurred, i, j, t, x, y)
        # A score that only rises to the survey's edge has no crest there.
        leaves_x = abs(x) > 0.75 and not 0 < i < blurred.shape[0] - 1
        leaves_y = abs(y) > 0.75 and not 0 < j < blurred.shape[1] - 1
        if before < here >= after and not (leaves_x or leaves_y):
            crests[n] = x, y, (after - before) / (2 * (2 * here - before - after))


@exact
def _fit_normals(numbers: Array, points: Array, crests: Array, own: Array, normals: Array) -> None:
    """Least squares of the offset across the ridge, on the distance along it and on time."""
    for n in own:
        i, j, t = points[n]
        x, y, shift = crests[n]
        count, a, z, h, aa, az, zz, ah, zh, hh = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for p in range(max(i - _AROUND, 0), min(i + _AROUND + 1, numbers.shape[0])):
            for q in range(max(j - _AROUND, 0), min(j + _AROUND + 1, numbers.shape[1])):
                for r in range(t - _ABOVE, t + _ABOVE + 1, 2):
                    m = numbers[p, q, r] if 0 <= r < numbers.shape[2] else -1
                    if m < 0:
                        continue
                    u, v, own_shift = crests[m]
                    first, second = p - i + own_shift * u, q - j + own_shift * v
                    across, along = first * x + second * y - shift, second * x - first * y
                    down = r - t
                    if abs(x * u + y * v) > _SAME_STRIKE and abs(across) < 1.8 + 0.6 * abs(down):
                        count, a, z, h = count + 1, a + along, z + down, h + across
                        aa, az, zz = aa + along * along, az + along * down, zz + down * down
                        ah, zh, hh = ah + along * across, zh + down * across, hh + across * across
        aa, az, zz = aa - a * a / count, az - a * z / count, zz - z * z / count
        ah, zh, hh = ah - a * h / count, zh - z * h / count, hh - h * h / count
        spread = aa * zz - az * az
        if count < _FEWEST_AROUND or spread < count * count:
            continue
        turn, lean = (ah * zz - zh * az) / spread, (zh * aa - ah * az) / spread
        if hh - turn * ah - lean * zh < count * _ROUGHEST**2:
            size = np.sqrt(1 + turn * turn + lean * lean)
            normals[n] = (x + turn * y) / size, (y - turn * x) / size, -lean / size


@exact
def _link(numbers: Array, points: Array, normals: Array, own: Array, patches: Array) -> None:
    """Unite the touching points of one cell whose normals agree. `numbers` starts on a cell."""
    for n in own:
        i, j, t = points[n]
        x, y, z = normals[n]
        for p in range(i - (i % CELL > 0), i + 1):
            for q in range(
                j - (j % CELL > 0), min(j + 1 + (j % CELL < CELL - 1), numbers.shape[1])
            ):
                last = min(t + 1 + (t % CELL < CELL - 1), numbers.shape[2])
                for r in range(t - (t % CELL > 0), last):
                    m = numbers[p, q, r]
                    if m >= 0:
                        u, v, w = normals[m]
                        if abs(x * u + y * v + z * w) > _SAME_NORMAL:
                            unite(patches, n, m)
    for n in own:
        patches[n] = root(patches, n)


def _pooled(score: Floats, steps: Index) -> Floats:
    for axis, step in enumerate(steps):
        if step > 1:
            score = np.fmax.reduceat(score, np.arange(0, score.shape[axis], step), axis)
    return np.fmin(np.fmax(score, np.float32(0)), np.float32(1))


def _sums(groups: Array, values: Array) -> Array:
    return np.column_stack([np.bincount(groups, column) for column in values.T])


def _ridges(score: Floats, owned: Region, least: float) -> tuple[Array, Array, Array, Array]:
    """The owned points, and for each the step to its crest, its normal and its patch."""
    blurred = score.copy()
    for axis in range(3):
        ndimage.correlate1d(blurred, _BLUR, axis, blurred, "nearest")
    found = np.unravel_index(np.flatnonzero(score > least), score.shape)
    points = np.stack(found, axis=1, dtype=np.int32)
    crests = np.zeros(points.shape, np.float32)
    del found
    _find_crests(blurred, points, crests)
    is_crest = crests[:, :2].any(axis=1)
    points, crests = points[is_crest], crests[is_crest]
    numbers = blurred.view(np.int32)
    numbers[...] = -1
    numbers[*points.T] = np.arange(len(points))
    inside = [
        (points[:, k] >= part.start) & (points[:, k] < part.stop) for k, part in enumerate(owned)
    ]
    own, normals = np.flatnonzero(inside[0] & inside[1]), np.zeros(points.shape, np.float32)
    _fit_normals(numbers, points, crests, own, normals)
    patches = np.arange(len(points), dtype=np.int32)
    _link(numbers, points, normals, own, patches)
    own = own[np.bincount(patches)[patches[own]] >= _FEWEST_POINTS]
    return points[own], crests[own] * crests[own, 2:] * [1, 1, 0], normals[own], patches[own]


@named("fault patches")
def patches_in(
    score: Floats,
    *,
    wanted: Region,
    box: Region,
    shape: Index,
    steps: Index,
    least: float,
    faintest: float,
) -> dict[str, Array]:
    """Each patch's centre, normal and count of points, and the same of its parts with their score.

    `steps` are the traces and samples that count as one. `order` is the same for any blocks.
    A point weighs 1 at a score of 1, and nothing from `least` down to `faintest`.
    """
    cuts, owned, origin = [], [], [0, 0, 0]
    for axis in (0, 1):
        start, side = box[axis].start, CELL * steps[axis]
        first, stop = (-(-(start + end) // side) for end in (wanted[axis].start, wanted[axis].stop))
        low = max(first - 1, 0)
        cuts.append(slice(low * side - start, (stop + 1) * side - start))
        owned.append(slice((first - low) * CELL, (stop - low) * CELL))
        origin[axis] = low * CELL
    score = _pooled(score[*cuts], steps)
    points, shifts, normals, patch = _ridges(score, tuple(owned), faintest)
    scores, points = score[*points.T], points + origin
    _, firsts, patch, counts = np.unique(patch, True, True, True)
    normals *= np.sign((normals * normals[firsts][patch]).sum(axis=1, keepdims=True))
    normal = _sums(patch, normals)
    keys = 8 * patch + points % CELL // _PART @ [4, 2, 1]
    keys, part, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    parts = _sums(part, np.column_stack([points + shifts, scores])) / sizes[:, None]
    return {
        "order": np.ravel_multi_index(tuple(points[firsts].T), shape),
        "centres": (_sums(patch, points + shifts) / counts[:, None]).astype(np.float32),
        "normals": (normal / np.linalg.norm(normal, axis=1, keepdims=True)).astype(np.float32),
        "weights": (np.bincount(patch, np.fmax(scores - least, 0)) / (1 - least)).astype(
            np.float32
        ),
        "counts": counts.astype(np.int16),
        "part_counts": np.bincount(keys // 8).astype(np.int8),
        "parts": np.column_stack([parts, sizes]).astype(np.float32),
    }
