"""The layers of a convolutional network, computed only where they are needed.

Every value is added up in the same order wherever it lies, so tiling cannot change a bit.
"""

from typing import Any, NamedTuple

import numpy as np

from seisdask.kernels.faults.search import Integers
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros, load, spread, store
from seisdask.kernels.toolkit.simd_math import greater, multiply_add, vector_helper

# Cells of a trace that are summed together: enough to keep two vector units busy.
_RUN = 8


class Cells(NamedTuple):
    """Channels on part of a grid, as (x, y, time, channel), from the cell `corner` on.

    In time there is one cell of zeros, then `depth` cells, and then zeros to fill two runs.
    """

    padded: Floats
    corner: Integers
    depth: int

    @classmethod
    def empty(cls, area: Integers, depth: int, channels: int) -> "Cells":
        """`area` is [[first x, first y], [last x + 1, last y + 1]]."""
        shape = (*(area[1] - area[0]), 2 - depth // (-2 * _RUN) * 2 * _RUN, channels)
        room = np.empty(np.prod(shape) + LANES, np.float32)
        skipped = -(room.ctypes.data // 4) % LANES
        padded = room[skipped : skipped - LANES].reshape(shape)
        padded[:, :, 0] = padded[:, :, 1 + depth :] = 0
        return cls(padded, area[0], depth)

    @property
    def values(self) -> Floats:
        return self.padded[:, :, 1 : 1 + self.depth]


class Layer(NamedTuple):
    """A convolution. `taps` is (vector of outputs, x, y, time and input channel, lane)."""

    taps: Floats
    bias: Floats
    size: Integers

    @classmethod
    def of(cls, weights: Floats, bias: Floats | None) -> "Layer":
        """From weights as (output, input, x, y, time)."""
        count, size = len(weights), np.array(weights.shape[2:])
        filled = np.zeros((count - count % -LANES, *weights.shape[1:]), np.float32)
        filled[:count] = weights
        turned = filled.reshape(-1, LANES, *weights.shape[1:]).transpose(0, 3, 4, 5, 2, 1)
        taps, biases = aligned_zeros(filled.size), np.zeros(len(filled), np.float32)
        taps[:], biases[:count] = turned.ravel(), 0 if bias is None else bias
        return cls(taps.reshape(len(turned), *size[:2], -1, LANES), biases, size)

    @property
    def step(self) -> Integers:
        """A layer two cells wide halves the grid. Any other is centred on its cell."""
        return 2 - self.size % 2

    def inputs_of(self, area: Integers) -> Integers:
        return np.asarray(area * self.step[:2] + np.outer((-1, 1), (self.size[:2] - 1) // 2))


@vector_helper
def _add_taps(sums: Any, source: Floats, at: int, gap: int, taps: Floats, tap: int, n: int) -> Any:
    """Add n taps to each sum of a run, whose inputs start `gap` apart."""
    a, b, c, d, e, f, g, h = sums
    for k in range(n):
        weights, place, apart = load(taps, tap + k * LANES), np.uint64(at + k), np.uint64(gap)
        a = multiply_add(weights, source[place], a)
        b = multiply_add(weights, source[place + apart], b)
        c = multiply_add(weights, source[place + np.uint64(2) * apart], c)
        d = multiply_add(weights, source[place + np.uint64(3) * apart], d)
        e = multiply_add(weights, source[place + np.uint64(4) * apart], e)
        f = multiply_add(weights, source[place + np.uint64(5) * apart], f)
        g = multiply_add(weights, source[place + np.uint64(6) * apart], g)
        h = multiply_add(weights, source[place + np.uint64(7) * apart], h)
    return a, b, c, d, e, f, g, h


@kernel
def _convolve(
    cells: Floats, first: Integers, step: Integers, layer: Layer, depth: int, out: Floats
) -> None:
    """`first` is the cell under the first tap of the first result. Beyond `cells` lie zeros."""
    n_x, n_y, n_times, n_in = cells.shape
    taps, source, n_out = layer.taps, cells.reshape(-1), out.shape[3]
    n_vectors, wide, long, n, _ = taps.shape
    for i, j in np.ndindex(out.shape[0], out.shape[1]):
        x, y = first[0] + i * step[0], first[1] + j * step[1]
        for vector in range(n_vectors):
            for t in range(0, depth, _RUN):
                bias = load(layer.bias, vector * LANES)
                sums = bias, bias, bias, bias, bias, bias, bias, bias
                for u in range(max(-x, 0), min(wide, n_x - x)):
                    for v in range(max(-y, 0), min(long, n_y - y)):
                        at = (((x + u) * n_y + y + v) * n_times + first[2] + t * step[2]) * n_in
                        tap = ((vector * wide + u) * long + v) * n * LANES
                        sums = _add_taps(sums, source, at, step[2] * n_in, taps, tap, n)
                at = ((i * out.shape[1] + j) * out.shape[2] + 1 + t) * n_out + vector * LANES
                for k in range(_RUN):
                    store(out, at + k * n_out, sums[k] if t + k < depth else spread(0))


def convolved(cells: Cells, layer: Layer, area: Integers) -> Cells:
    out = Cells.empty(area, cells.depth // layer.step[2], layer.bias.size)
    first = np.r_[layer.inputs_of(area)[0] - cells.corner, 1 - (layer.size[2] - 1) // 2]
    _convolve(cells.padded, first, layer.step, layer, out.depth, out.padded)
    return out


@kernel
def _rectify_and_add(cells: Floats, first: Integers, out: Floats) -> None:
    size = out[0, 0].size
    for i, j in np.ndindex(out.shape[0], out.shape[1]):
        source, result = cells[first[0] + i, first[1] + j], out[i, j]
        for at in range(0, size, LANES):
            store(result, at, greater(load(result, at), 0) + load(source, at))


def residual(cells: Cells, layer: Layer, area: Integers) -> Cells:
    """`cells` plus the positive part of their convolution."""
    out = convolved(cells, layer, area)
    _rectify_and_add(cells.padded, area[0] - cells.corner, out.padded)
    return out


@kernel
def _rectify_and_scale(divisors: Floats, out: Floats) -> None:
    for i, j in np.ndindex(out.shape[0], out.shape[1]):
        result = out[i, j, 1:]
        for t in range(divisors.shape[2]):
            gain = np.float32(1) / divisors[i, j, t]
            for at in range(t * out.shape[3], (t + 1) * out.shape[3], LANES):
                store(result, at, greater(load(result, at), 0) * gain)


def rectify(cells: Cells, divisors: Floats) -> None:
    """Keep the positive part of each cell, over its divisor."""
    _rectify_and_scale(np.ascontiguousarray(divisors), cells.padded)


@kernel
def _add_coarse(coarse: Cells, step: Integers, area: Integers, fine: Cells) -> None:
    channels = fine.padded.shape[3]
    for x in range(area[0, 0], area[1, 0]):
        for y in range(area[0, 1], area[1, 1]):
            source = coarse.padded[x // step[0] - coarse.corner[0], y // step[1] - coarse.corner[1]]
            result = fine.padded[x - fine.corner[0], y - fine.corner[1]]
            for t in range(fine.depth):
                at, above = (1 + t) * channels, (1 + t // 2) * channels
                for k in range(0, channels, LANES):
                    store(result, at + k, load(result, at + k) + load(source, above + k))


def add_coarse(fine: Cells, coarse: Cells, step: Integers, area: Integers) -> None:
    """Add to each cell of `area` the cell that holds it, on a grid `step` times coarser."""
    _add_coarse(coarse, step, area, fine)
