"""The gradient structure tensor, built an inline at a time, and what its eigensystem says."""

import numpy as np
from numpy.typing import NDArray

from seisdask._naming import named
from seisdask.kernels.gradients import classify, trace_gradient, vertical_filters
from seisdask.kernels.toolkit.jit import Floats, inlined, kernel
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros, load, spread, store
from seisdask.kernels.toolkit.tapers import squaring_gain, taper
from seisdask.kernels.toolkit.traces import Radius, both

_ZERO, _HALF, _ONE, _TWO = np.float32(0), np.float32(0.5), np.float32(1), np.float32(2)
_THIRD, _SIXTH = np.float32(1 / 3), np.float32(1 / 6)
_SILENT, _TINY = np.float32(2.0**-100), np.float32(1e-12)
_LEAST_VERTICAL = np.float32(1e-6)
_NODES = (1 + np.cos(np.linspace(0, np.pi, 65))) / 2
# cos(θ/3) as a polynomial in cos(θ/2), to 1e-7: the largest root of a cubic without arccos.
_TRISECTION = np.polyfit(_NODES, np.cos(2 / 3 * np.arccos(_NODES)), 7).round(8).astype(np.float32)


@named("tensor slopes", 2)
def slopes(
    samples: Floats, *, radius: Radius, half: int, limit: float, stride: float = 1, lead: float = 1
) -> Floats:
    """Samples per trace along the second axis and along the first, together at most `limit`.

    `stride` samples down a trace weigh as much as one trace across, or as many more as it takes
    for the vertical change to be `lead` times the lateral change that no slope explains.
    """
    return _analysed(samples, radius, half, limit, stride, lead)


@named("tensor planarity", 2)
def planarity(samples: Floats, *, radius: Radius, half: int, stride: float = 1) -> Floats:
    """(λ1 − λ2)/(λ1 + λ2) and λ2/(λ1 + λ3). A silent window gives 1 and 0."""
    return _analysed(samples, radius, half, 0, stride, 0)


def _analysed(
    samples: Floats, radius: Radius, half: int, limit: float, stride: float, lead: float
) -> Floats:
    n_samples = samples.shape[2]
    if n_samples < LANES:
        padding = (0, 0), (0, 0), (0, LANES - n_samples)
        samples = np.pad(samples, padding, constant_values=np.nan)
    out = np.empty((2, *samples.shape), np.float32)
    gain = squaring_gain(samples, 55)
    (across, along), taps = map(taper, both(radius)), vertical_filters(stride)
    settings = np.float32(stride), np.float32(limit), np.float32(lead)
    _sweep(samples, classify(samples), gain, across, along, taper(half), taps, *settings, out)
    return out[..., :n_samples]


@inlined
def _largest_eigenvalue(
    xx: np.float32, yy: np.float32, tt: np.float32, xy: np.float32, xt: np.float32, yt: np.float32
) -> np.float32:
    """Of a symmetric matrix whose trace is 1."""
    a, b, c = xx - _THIRD, yy - _THIRD, tt - _THIRD
    square = (a * a + b * b + c * c) * _SIXTH + (xy * xy + xt * xt + yt * yt) * _THIRD + _TINY
    size = np.sqrt(square)
    determinant = a * (b * c - yt * yt) - xy * (xy * c - yt * xt) + xt * (xy * yt - b * xt)
    half_angle = (_ONE + determinant * _HALF / (square * size)) * _HALF
    half_angle = np.sqrt(half_angle if half_angle > 0 else _ZERO)
    cosine = _TRISECTION[0]
    for k in range(1, 8):
        cosine = cosine * half_angle + _TRISECTION[k]
    return np.float32(_THIRD + _TWO * size * cosine)


@inlined
def _normalised(tensor: Floats, t: int) -> tuple[np.float32, ...]:
    """The tensor over its trace. Silence becomes flat layers."""
    total = tensor[0, t] + tensor[1, t] + tensor[2, t]
    scale = _ONE / total if total > _SILENT else _ZERO
    xx, yy = tensor[0, t] * scale, tensor[1, t] * scale
    return xx, yy, _ONE - xx - yy, tensor[3, t] * scale, tensor[4, t] * scale, tensor[5, t] * scale


@kernel
def _slopes(
    tensor: Floats,
    stride: np.float32,
    limit: np.float32,
    lead: np.float32,
    second: Floats,
    first: Floats,
) -> None:
    for t in range(first.size):
        xx, yy, tt, xy, xt, yt = _normalised(tensor, t)
        # Lateral change that no slope explains would turn the main eigenvector on its side once it
        # outweighed the vertical change, as on noisy beds that are many samples thick.
        inverse = _ONE / (tt + _LEAST_VERTICAL)
        a, b, c = xx - xt * xt * inverse, yy - yt * yt * inverse, xy - xt * yt * inverse
        unexplained = (a + b) * _HALF + np.sqrt((a - b) * (a - b) * _HALF * _HALF + c * c)
        stretch = lead * unexplained * inverse
        stretch = stretch if stretch > _ONE else _ONE
        root, unit = np.sqrt(stretch), _ONE / (xx + yy + tt * stretch)
        xx, yy, xy = xx * unit, yy * unit, xy * unit
        tt, xt, yt = _ONE - xx - yy, xt * root * unit, yt * root * unit
        largest = _largest_eigenvalue(xx, yy, tt, xy, xt, yt)
        # A row of the adjugate of (tensor − λ1) is the normal to the layers.
        along_x = xt * (yy - largest) - xy * yt
        along_y = yt * (xx - largest) - xy * xt
        down = ((xx - largest) * (yy - largest) - xy * xy) / (root * stride)
        least = np.sqrt(along_x * along_x + along_y * along_y) / limit + _TINY
        scale = _ONE / (down if down > least else least)
        first[t], second[t] = along_x * scale, along_y * scale


@kernel
def _planarity(tensor: Floats, coherence: Floats, chaos: Floats) -> None:
    for t in range(chaos.size):
        xx, yy, tt, xy, xt, yt = _normalised(tensor, t)
        largest = _largest_eigenvalue(xx, yy, tt, xy, xt, yt)
        largest = largest if largest < _ONE else _ONE
        determinant = xx * (yy * tt - yt * yt) - xy * (xy * tt - yt * xt) + xt * (xy * yt - yy * xt)
        mean = (_ONE - largest) * _HALF
        square = mean * mean - (determinant if determinant > 0 else _ZERO) / largest
        middle = mean + np.sqrt(square if square > 0 else _ZERO)
        middle = middle if middle < largest else largest
        coherence[t] = (largest - middle) / (largest + middle)
        ratio = middle / (_ONE - middle)
        chaos[t] = ratio if ratio < _ONE else _ONE


@kernel
def _products(
    gradients: Floats, i: int, j: int, n_inlines: int, weights: Floats, out: Floats
) -> None:
    """The six products of the gradient, summed across inlines."""
    slots, n_crosslines, _, length = gradients.shape
    width, radius = weights.size, weights.size // 2
    low, high = max(radius - i, 0), min(n_inlines - i + radius, width)
    oldest = (i - radius + low) % slots
    for t in range(0, length, LANES):
        xx = yy = tt = xy = xt = yt = spread(0)
        slot = oldest
        for k in range(low, high):
            at = (slot * n_crosslines + j) * 3 * length + t
            x, y = load(gradients, at), load(gradients, at + length)
            down = load(gradients, at + 2 * length)
            weighted_x, weighted_y = x * weights[k], y * weights[k]
            xx += weighted_x * x
            yy += weighted_y * y
            tt += down * weights[k] * down
            xy += weighted_x * y
            xt += weighted_x * down
            yt += weighted_y * down
            slot = slot + 1 if slot + 1 < slots else 0
        store(out, t, xx)
        store(out, length + t, yy)
        store(out, 2 * length + t, tt)
        store(out, 3 * length + t, xy)
        store(out, 4 * length + t, xt)
        store(out, 5 * length + t, yt)


@kernel
def _combine(
    rows: Floats, starts: NDArray[np.int64], weights: Floats, out: Floats, at: int | np.int64
) -> None:
    """Weighted sums of shifted copies of six rows, written from position `at` of each."""
    pitch, out_pitch = rows.shape[2], out.shape[2]
    for t in range(0, min(pitch, out_pitch), LANES):
        xx = yy = tt = xy = xt = yt = spread(0)
        for k in range(weights.size):
            start = starts[k] + t
            xx += load(rows, start) * weights[k]
            yy += load(rows, start + pitch) * weights[k]
            tt += load(rows, start + 2 * pitch) * weights[k]
            xy += load(rows, start + 3 * pitch) * weights[k]
            xt += load(rows, start + 4 * pitch) * weights[k]
            yt += load(rows, start + 5 * pitch) * weights[k]
        store(out, at + t, xx)
        store(out, at + t + out_pitch, yy)
        store(out, at + t + 2 * out_pitch, tt)
        store(out, at + t + 3 * out_pitch, xy)
        store(out, at + t + 4 * out_pitch, xt)
        store(out, at + t + 5 * out_pitch, yt)


@kernel
def _sweep(
    samples: Floats,
    kinds: NDArray[np.int8],
    gain: np.float32,
    across: Floats,
    along: Floats,
    vertical: Floats,
    taps: Floats,
    stride: np.float32,
    limit: np.float32,
    lead: np.float32,
    out: Floats,
) -> None:
    n_inlines, n_crosslines, n_samples = samples.shape
    width, radius, half = along.size, along.size // 2, vertical.size // 2
    length, margin = -(-n_samples // LANES) * LANES, -(-half // LANES) * LANES
    slots = min(across.size, n_inlines)
    gradients = aligned_zeros(slots * n_crosslines * 3 * length).reshape(slots, -1, 3, length)
    work = aligned_zeros(3 * (length + 2 * LANES)).reshape(3, -1)
    columns = aligned_zeros(width * 6 * length).reshape(width, 6, length)
    padded = aligned_zeros(6 * (length + 2 * margin)).reshape(1, 6, -1)
    tensor = aligned_zeros(6 * length).reshape(1, 6, length)
    results = aligned_zeros(2 * length).reshape(2, length)
    shifts, starts = np.arange(margin - half, margin + half + 1), np.empty(width, np.int64)
    for ahead in range(n_inlines + across.size // 2):
        i = ahead - across.size // 2
        for column in range(n_crosslines + radius):
            if column < n_crosslines and ahead < n_inlines:
                newest = gradients[ahead % slots, column]
                trace_gradient(samples, kinds, ahead, column, gain, taps, work, newest)
            if column < n_crosslines and i >= 0:
                _products(gradients, i, column, n_inlines, across, columns[column % width])
            j = column - radius
            if i < 0 or j < 0:
                continue
            low, high = max(radius - j, 0), min(n_crosslines - j + radius, width)
            for k in range(low, high):
                starts[k - low] = (j - radius + k) % width * 6 * length
            _combine(columns, starts, along[low:high], padded, margin)
            _combine(padded, shifts, vertical, tensor, np.int64(0))
            if limit > 0:
                _slopes(tensor[0], stride, limit, lead, results[0], results[1])
            else:
                _planarity(tensor[0], results[0], results[1])
            for layer in range(2):
                for t in range(n_samples):
                    out[layer, i, j, t] = results[layer, t]
