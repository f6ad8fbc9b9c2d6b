"""What the best planes say: their ridges, their angles, and fault likelihood."""

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.complex_trace import atan2_degrees
from seisdask.kernels.faults.levels import (
    across,
    everything,
    filtered,
    halves,
    refine,
    triangle,
    widened,
)
from seisdask.kernels.faults.search import Integers, Search
from seisdask.kernels.toolkit.jit import Floats
from seisdask.kernels.toolkit.traces import Wanted
from seisdask_ingest.compiling import exact

# Takes a normal along the two lateral axes to (east, north), per the height of a level.
Compass = tuple[float, float, float, float]

_BLUR = (np.array([1, 4, 6, 4, 1]) / 16).astype(np.float32)
_CHANGE, _AROUND = np.array([-1, 0, 1], np.float32), triangle(5)
# A mean below this is rounding, on which no plane is better than another.
_FAINT = np.float32(1e-4)
_ZERO, _HALF, _ONE, _TURN = np.float32(0), np.float32(0.5), np.float32(1), np.float32(360)

RIDGE_HALO = _BLUR.size // 2 + 1
HALO = RIDGE_HALO + _AROUND.size // 2


def strength_of(means: Floats) -> Floats:
    strength = across(means, _BLUR)
    return np.maximum(strength, _ZERO, out=strength)


@exact
def _thin(strength: Floats, codes: Floats, steps: Integers, n_leans: int, out: Floats) -> None:
    n_rows, n_columns, size = strength.shape
    for i in range(n_rows):
        for j in range(n_columns):
            here, code, result = strength[i, j], codes[i, j], out[i, j]
            result[:] = 0
            for step in range(len(steps)):
                rows, columns, first, last = steps[step]
                if not (abs(rows) <= i < n_rows - abs(rows)):
                    continue
                if not (abs(columns) <= j < n_columns - abs(columns)):
                    continue
                before, after = strength[i - rows, j - columns], strength[i + rows, j + columns]
                low, high = np.float32(first * n_leans), np.float32(last * n_leans)
                for t in range(size):
                    is_top = (here[t] > before[t]) & (here[t] >= after[t]) & (here[t] > _FAINT)
                    is_across = (low <= code[t]) & (code[t] < high)
                    result[t] = here[t] if is_top & is_across else result[t]


def thinned(strength: Floats, codes: Floats, search: Search) -> Floats:
    """`strength` where it exceeds both neighbours across strike, and otherwise 0."""
    steps = np.rint(search.normals / (2 * np.sin(np.pi / 8))).clip(-1, 1).astype(np.int64)
    firsts = np.flatnonzero(np.r_[True, np.diff(steps, axis=0).any(1)])
    runs = np.column_stack([steps[firsts], firsts, np.r_[firsts[1:], len(steps)]])
    out = np.empty(strength.shape, np.float32)
    _thin(strength, np.ascontiguousarray(codes), runs, search.n_leans, out)
    return out


@exact
def _orient(
    codes: Floats,
    cosines: Floats,
    sines: Floats,
    normals: Floats,
    n_leans: np.float32,
    lean_step: np.float32,
    play: np.float32,
    compass: Floats,
    out: Floats,
) -> None:
    """Strike and dip, with each normal turned by up to `play` toward the ridge's own.

    `cosines` and `sines` are of twice the direction of the ridge's normal, at any scale.
    """
    run = np.empty((3, 256), np.float32)
    firsts, seconds, leans = run[0], run[1], run[2]
    for start in range(0, codes.size, firsts.size):
        part = slice(start, start + firsts.size)
        code, cosine, sine = codes[part], cosines[part], sines[part]
        strikes, dips = out[0, part], out[1, part]
        for k in range(code.size):
            strike = np.uint32(code[k] / n_leans)
            firsts[k], seconds[k] = normals[strike, 0], normals[strike, 1]
            leans[k] = (code[k] - (np.float32(strike) + _HALF) * n_leans) * lean_step
        for k in range(code.size):
            a, b = firsts[k], seconds[k]
            size = np.sqrt(cosine[k] * cosine[k] + sine[k] * sine[k]) + np.float32(1e-12)
            turn = (sine[k] * (a * a - b * b) * _HALF - cosine[k] * a * b) / size
            turn = min(max(turn, -play), play)
            sense = -_ONE if leans[k] < 0 else _ONE
            firsts[k], seconds[k] = (a - turn * b) * sense, (b + turn * a) * sense
        ea, eb, na, nb = compass[0], compass[1], compass[2], compass[3]
        for k in range(code.size):
            east, north = ea * firsts[k] + eb * seconds[k], na * firsts[k] + nb * seconds[k]
            bearing = atan2_degrees(-north, east)  # a right angle short of the way it dips
            bearing = bearing + _TURN if bearing < 0 else bearing
            strikes[k] = bearing if bearing < _TURN else _ZERO
            dips[k] = atan2_degrees(np.sqrt(east * east + north * north), abs(leans[k]))


def angles(
    strength: Floats, codes: Floats, wanted: Wanted, search: Search, compass: Compass
) -> NDArray[np.float32]:
    """Strike and dip in degrees on the wanted levels, or 0 where no plane stands out."""
    codes = np.ascontiguousarray(codes[wanted])
    cosines = sines = np.zeros_like(codes)
    if not search.is_line:
        near, inside = widened(wanted, _AROUND.size // 2 + 1, strength)
        first, second = (filtered(strength[near], _CHANGE, axis) for axis in (0, 1))
        first[[0, -1]] = second[:, [0, -1]] = 0
        sines = np.ascontiguousarray(across(2 * first * second, _AROUND)[inside])
        first *= first
        first -= np.square(second, out=second)
        del second
        cosines = np.ascontiguousarray(across(first, _AROUND)[inside])
    out = np.empty((2, *codes.shape), np.float32)
    _orient(
        codes.reshape(-1),
        cosines.reshape(-1),
        sines.reshape(-1),
        search.normals.astype(np.float32),
        np.float32(search.n_leans),
        np.float32(search.lean_step),
        np.float32(np.pi / search.n_strikes),
        np.array(compass, np.float32),
        out.reshape(2, -1),
    )
    out *= strength[wanted] > _FAINT
    return out


@exact
def _to_likelihood(values: Floats) -> None:
    for k in range(values.size):
        whole = max(_ONE - values[k], _ZERO)
        for _ in range(5):
            whole *= whole
        values[k] = _ONE - whole


@named("fault likelihood")
def likelihood(
    planes: Floats, *, search: Search, stride: int, compass: Compass, wanted: Wanted | None = None
) -> Floats:
    """From packed planes: likelihood, its ridges, strike and dip, at every sample."""
    wanted = wanted or everything(planes)
    means, codes = halves(planes, stride)
    strength = strength_of(means)
    oriented = angles(strength, codes, wanted, search, compass)
    out = np.empty((4, *planes[wanted].shape), np.float32)
    for levels, layer in zip(oriented, out[2:], strict=True):
        refine(levels, stride, layer, blend=False)
    del oriented
    near, inside = widened(wanted, 1, planes)
    fine = refine(strength[near], stride, np.empty_like(planes[near]))
    codes = refine(codes[near], stride, np.empty_like(fine), blend=False)
    out[0], out[1] = fine[inside], thinned(fine, codes, search)[inside]
    _to_likelihood(out[:2].reshape(-1))
    return out
