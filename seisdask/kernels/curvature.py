"""Curvature from slopes: their lateral derivatives, smoothed, and the surface's invariants."""

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.complex_trace import atan2_degrees, magnitude
from seisdask.kernels.directions import length
from seisdask.kernels.toolkit.jit import Floats, inlined, kernel

_ZERO, _HALF, _ONE, _TWO = np.float32(0), np.float32(0.5), np.float32(1), np.float32(2)
_RIGHT_ANGLE = np.float32(90)
# A change of slope below this, in samples per trace², is rounding. It would give planes a shape.
_PLANE = np.float32(2e-5)


@inlined
def _difference(before: np.float32, here: np.float32, after: np.float32) -> np.float32:
    """Central where both neighbours have data, one-sided where one has, and otherwise 0."""
    has_before, has_after = before == before, after == after
    change = (after if has_after else here) - (before if has_before else here)
    return change * _HALF if has_before & has_after else change


@kernel
def _bends(second: Floats, first: Floats, samples: Floats, out: Floats) -> None:
    n_inlines, n_crosslines, n_samples = first.shape
    absent = np.full(n_samples, np.nan, np.float32)
    for i in range(n_inlines):
        for j in range(n_crosslines):
            for layer, slope, rows, columns in (
                (0, first, 1, 0),
                (1, first, 0, 1),
                (2, second, 0, 1),
                (3, second, 1, 0),
            ):
                a, b = max(i - rows, 0), max(j - columns, 0)
                c, d = min(i + rows, n_inlines - 1), min(j + columns, n_crosslines - 1)
                has_before = samples[a, b] if a + b < i + j else absent
                has_after = samples[c, d] if c + d > i + j else absent
                before, here, after, own = slope[a, b], slope[i, j], slope[c, d], samples[i, j]
                target = out[layer if layer < 3 else 1, i, j]
                for t in range(n_samples):
                    # Multiplying by zero passes on NaN and nothing else.
                    change = _difference(
                        before[t] + _ZERO * has_before[t],
                        here[t] + _ZERO * own[t],
                        after[t] + _ZERO * has_after[t],
                    )
                    target[t] = change if layer < 3 else (target[t] + change) * _HALF


@named("curvature derivatives")
def bends(second: Floats, first: Floats, samples: Floats) -> Floats:
    """Second derivatives along the first axis, across both, and along the second.

    They come from the slopes along the second and first axes where `samples` is not NaN.
    """
    out = np.empty((3, *first.shape), np.float32)
    _bends(second, first, samples, out)
    return out


@named("live slopes")
def live(second: Floats, first: Floats) -> Floats:
    """NaN where a slope is missing or muted.

    Both are zero in a mute. So they are on a crest or in a trough, where one changes sign.
    """
    result = second - first
    flat = (result == 0) & (first == 0)
    if flat.any():
        flat[1:-1] &= ~(first[2:] * first[:-2] < 0)
        flat[:, 1:-1] &= ~(second[:, 2:] * second[:, :-2] < 0)
        result[flat] = np.nan
    return result


@named("zero where missing")
def zero_where_missing(values: Floats, samples: Floats) -> Floats:
    return np.where(samples == samples, values, _ZERO)


@named("times velocity")
def times_velocity(values: Floats, velocity: Floats, *, factor: float) -> Floats:
    scale: Floats = np.where(velocity > 0, velocity, np.float32(np.nan)) * np.float32(factor)
    return values * scale


@named("dip angle")
def angle(second: Floats, first: Floats, *, matrix: NDArray[np.float64]) -> Floats:
    """Degrees from the horizontal, where `matrix` takes slopes to metres per metre."""
    return np.asarray(np.degrees(np.arctan(length(first, second, matrix=matrix))))


@kernel
def _smooth(values: Floats, samples: Floats, rows: Floats, columns: Floats, out: Floats) -> None:
    n_inlines, n_crosslines, n_samples = values.shape
    totals = np.empty((n_crosslines, 2, n_samples), np.float32)
    weight = np.empty(n_samples, np.float32)
    for i in range(n_inlines):
        for j in range(n_crosslines):
            total, count = totals[j, 0], totals[j, 1]
            total[:] = count[:] = 0
            for row in range(max(i - rows.size // 2, 0), min(i + rows.size // 2 + 1, n_inlines)):
                share, trace, data = rows[row - i + rows.size // 2], values[row, j], samples[row, j]
                for t in range(n_samples):
                    live = data[t] == data[t]
                    total[t] += share * (trace[t] if live else _ZERO)
                    count[t] += share if live else _ZERO
        for j in range(n_crosslines):
            result, reach = out[i, j], columns.size // 2
            result[:] = weight[:] = 0
            for column in range(max(j - reach, 0), min(j + reach + 1, n_crosslines)):
                share, total, count = (
                    columns[column - j + reach],
                    totals[column, 0],
                    totals[column, 1],
                )
                for t in range(n_samples):
                    result[t] += share * total[t]
                    weight[t] += share * count[t]
            for t in range(n_samples):
                result[t] /= weight[t]


@named("lateral smoothing")
def smoothed(values: Floats, samples: Floats, *, rows: Floats, columns: Floats) -> Floats:
    """The mean where `samples` is not NaN, with these weights along the two lateral axes."""
    out = np.empty(values.shape, np.float32)
    _smooth(values, samples, rows, columns, out)
    return out


@kernel
def _measures(
    second: Floats,
    first: Floats,
    uu: Floats,
    uv: Floats,
    vv: Floats,
    matrix: Floats,
    rise: np.float32,
    out: Floats,
) -> None:
    eu, ev, nu, nv = matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1]
    # Short runs, with a loop for each group of outputs, are what the compiler will vectorise.
    run = 256
    work = np.empty((4, run), np.float32)
    for start in range(0, first.size, run):
        n = min(run, first.size - start)
        for k in range(n):
            t = np.uint64(start + k)
            bent = abs(uu[t]) + abs(uv[t]) + abs(vv[t]) > _PLANE
            scale = rise * _HALF if bent else _ZERO
            p, q = (eu * first[t] + ev * second[t]) * rise, (nu * first[t] + nv * second[t]) * rise
            a = (eu * eu * uu[t] + _TWO * eu * ev * uv[t] + ev * ev * vv[t]) * scale
            b = (nu * nu * uu[t] + _TWO * nu * nv * uv[t] + nv * nv * vv[t]) * scale
            c = (eu * nu * uu[t] + (eu * nv + ev * nu) * uv[t] + ev * nv * vv[t]) * scale * _TWO
            # The shape operator in an orthonormal frame of the surface. Unlike √(mean² − gaussian),
            # half the difference of its eigenvalues loses nothing to cancellation on a dome.
            across = _ONE + p * p
            metric = across + q * q
            lean, root = p * q / across, np.sqrt(metric)
            xx = a / (across * root)
            yy = (b - lean * c + lean * lean * a) * across / (metric * root)
            xy = (c - _TWO * lean * a) / metric
            work[0, k], work[1, k] = xx + yy, magnitude(xx - yy, xy)
            work[2, k], work[3, k] = a + b, magnitude(a - b, c)
        for layer in range(8):
            target = out[layer, start : start + n]
            centre, radius = (work[2], work[3]) if layer in (4, 5) else (work[0], work[1])
            if layer == 1:
                for k in range(n):
                    target[k] = (centre[k] + radius[k]) * (centre[k] - radius[k])
            elif layer == 6:
                for k in range(n):
                    target[k] = atan2_degrees(centre[k], radius[k]) / _RIGHT_ANGLE
            elif layer == 7:
                for k in range(n):
                    target[k] = magnitude(centre[k], radius[k])
            else:
                sign = _ZERO if layer == 0 else -_ONE if layer % 2 else _ONE
                for k in range(n):
                    target[k] = centre[k] + sign * radius[k]


@named("curvature measures")
def measures(*fields: Floats, matrix: NDArray[np.float64], rise: float) -> Floats:
    """Mean, Gaussian, k1, k2, most positive, most negative, shape index and curvedness.

    The fields are two slopes and their three `bends`, in samples and traces. `matrix` takes
    changes per trace to changes per metre east and north, and a sample is `rise` metres deep.
    """
    out = np.empty((8, *fields[0].shape), np.float32)
    second, first, uu, uv, vv = (field.reshape(-1) for field in fields)
    to_map = np.array(matrix, np.float32, order="C")
    _measures(second, first, uu, uv, vv, to_map, np.float32(rise), out.reshape(8, -1))
    return out
