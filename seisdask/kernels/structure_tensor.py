"""The gradient structure tensor, built an inline at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.gradients import classify, empty_memory, trace_gradient, vertical_filters
from seisdask.kernels.tensor_eigensystem import ROWS, to_planarity, to_slopes
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros, load, spread, store
from seisdask.kernels.toolkit.simd_math import vector_helper
from seisdask.kernels.toolkit.simd_traces import write
from seisdask.kernels.toolkit.tapers import USUAL, squaring_gain, taper, usual_weights, usual_window
from seisdask.kernels.toolkit.traces import Radius, Wanted, both

_Integers = NDArray[np.int64]
# The traces across the default aperture. Loops of this constant length are unrolled.
_USUAL_TRACES = 5
_ALL = np.s_[:, :]


@named("tensor slopes", 2)
def slopes(
    samples: Floats,
    *,
    radius: Radius,
    half: int,
    limit: float,
    stride: float = 1,
    lead: float = 1,
    wanted: Wanted = _ALL,
) -> Floats:
    """Samples per trace along the second axis and along the first, together at most `limit`.

    `stride` samples down a trace weigh as much as one trace across, or as many more as it takes
    for the vertical change to be `lead` times the lateral change that no slope explains.
    """
    return _analysed(samples, radius, wanted, half, limit, stride, lead)


@named("tensor planarity", 2)
def planarity(
    samples: Floats, *, radius: Radius, half: int, stride: float = 1, wanted: Wanted = _ALL
) -> Floats:
    """(λ1 − λ2)/(λ1 + λ2) and λ2/(λ1 + λ3). A silent window gives 1 and 0."""
    return _analysed(samples, radius, wanted, half, 0, stride, 0)


def _analysed(
    samples: Floats,
    radius: Radius,
    wanted: Wanted,
    half: int,
    limit: float,
    stride: float,
    lead: float,
) -> Floats:
    n_samples = samples.shape[2]
    if n_samples < LANES:
        padding = (0, 0), (0, 0), (0, LANES - n_samples)
        samples = np.pad(samples, padding, constant_values=np.nan)
    rows, columns = (range(size)[part] for size, part in zip(samples.shape, wanted, strict=False))
    out = np.empty((2, len(rows), len(columns), samples.shape[2]), np.float32)
    gain = squaring_gain(samples, 55)
    (across, along), taps = map(taper, both(radius)), vertical_filters(stride)
    settings = np.float32(stride), np.float32(limit), np.float32(lead)
    windows, corner = (across, along, taper(half)), (rows.start, columns.start)
    _sweep(samples, classify(samples), gain, *windows, taps, *settings, corner, out)
    return out[..., :n_samples]


@vector_helper
def _five(values: Any) -> Any:
    """As a tuple, which stays in registers."""
    return values[0], values[1], values[2], values[3], values[4]


@vector_helper
def _multiply(gradients: Floats, starts: Any, weights: Any, out: Floats) -> None:
    length = out.shape[1]
    for t in range(0, length, LANES):
        # Three sums at a time fit the registers of a processor without AVX-512.
        xx = xy = xt = spread(0)
        for k in range(len(weights)):
            at = starts[k] + t
            weighted = load(gradients, at) * weights[k]
            xx += weighted * load(gradients, at)
            xy += weighted * load(gradients, at + length)
            xt += weighted * load(gradients, at + 2 * length)
        store(out, t, xx)
        store(out, 3 * length + t, xy)
        store(out, 4 * length + t, xt)
        yy = tt = yt = spread(0)
        for k in range(len(weights)):
            at = starts[k] + t
            y, down = load(gradients, at + length), load(gradients, at + 2 * length)
            yy += y * weights[k] * y
            yt += y * weights[k] * down
            tt += down * weights[k] * down
        store(out, length + t, yy)
        store(out, 2 * length + t, tt)
        store(out, 5 * length + t, yt)


@kernel
def _products(gradients: Floats, starts: _Integers, weights: Floats, out: Floats) -> None:
    """The six products of the gradient, summed across inlines."""
    if weights.size == _USUAL_TRACES:
        _multiply(gradients, _five(starts), _five(weights), out)
    else:
        _multiply(gradients, starts, weights, out)


@vector_helper
def _average(columns: Floats, starts: Any, weights: Any, window: Any, out: Floats) -> None:
    length, pitch = columns.shape[2], out.shape[1]
    for row in range(6):
        head = spread(0)
        for t in range(0, length, LANES):
            tail = spread(0)
            for k in range(len(weights)):
                tail += load(columns, starts[k] + row * length + t) * weights[k]
            store(out, row * pitch + t, usual_window(head, tail, window))
            head = tail
        store(out, row * pitch + length, usual_window(head, spread(0), window))


@kernel
def _average_usual(
    columns: Floats, starts: _Integers, weights: Floats, vertical: Floats, out: Floats
) -> None:
    """Across crosslines and down the trace at once. `out` starts LANES − half above the trace."""
    if weights.size == _USUAL_TRACES:
        _average(columns, _five(starts), _five(weights), usual_weights(vertical), out)
    else:
        _average(columns, starts, weights, usual_weights(vertical), out)


@kernel
def _combine(
    rows: Floats, starts: _Integers, weights: Floats, out: Floats, at: int | np.int64
) -> None:
    """Weighted sums of shifted copies of six rows, written from position `at` of each."""
    pitch, out_pitch = rows.shape[-1], out.shape[-1]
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
    corner: tuple[int, int],
    out: Floats,
) -> None:
    """`out` is for the traces from `corner` on."""
    (first_i, first_j), (_, n_rows, n_columns, _) = corner, out.shape
    n_inlines, n_crosslines, n_samples = samples.shape
    width, radius, half = along.size, along.size // 2, vertical.size // 2
    length, margin = -(-n_samples // LANES) * LANES, -(-half // LANES) * LANES
    slots = min(across.size, n_inlines)
    gradients = aligned_zeros(slots * n_crosslines * 3 * length).reshape(slots, -1, 3, length)
    memory = empty_memory(length)
    columns = aligned_zeros(width * 6 * length).reshape(width, 6, length)
    padded = aligned_zeros(6 * (length + 2 * margin)).reshape(6, -1)
    top = LANES - half if vertical.size == USUAL else 0
    tensor = aligned_zeros(ROWS * (length + (LANES if top else 0))).reshape(ROWS, -1)
    shifts = np.arange(margin - half, margin + half + 1)
    starts = np.empty(max(width, across.size), np.int64)
    side = across.size // 2
    for ahead in range(max(first_i - side, 0), first_i + n_rows + side):
        i = ahead - side
        for column in range(max(first_j - radius, 0), first_j + n_columns + radius):
            if column < n_crosslines and ahead < n_inlines:
                newest = gradients[ahead % slots, column]
                trace_gradient(samples, kinds, ahead, column, gain, taps, memory, newest)
            if column < n_crosslines and i >= first_i:
                low, high = max(side - i, 0), min(n_inlines - i + side, across.size)
                for k in range(low, high):
                    starts[k - low] = ((i - side + k) % slots * n_crosslines + column) * 3 * length
                _products(gradients, starts, across[low:high], columns[column % width])
            j = column - radius
            if i < first_i or j < first_j:
                continue
            low, high = max(radius - j, 0), min(n_crosslines - j + radius, width)
            for k in range(low, high):
                starts[k - low] = (j - radius + k) % width * 6 * length
            if top:
                _average_usual(columns, starts, along[low:high], vertical, tensor)
            else:
                _combine(columns, starts, along[low:high], padded, margin)
                _combine(padded, shifts, vertical, tensor, np.int64(0))
            if limit > 0:
                to_slopes(tensor, stride, limit, lead)
            else:
                to_planarity(tensor)
            for layer in range(2):
                start = ((layer * n_rows + i - first_i) * n_columns + j - first_j) * n_samples
                for t in range(0, n_samples, LANES):
                    write(out, start, n_samples, t, load(tensor, layer * tensor.shape[1] + top + t))
