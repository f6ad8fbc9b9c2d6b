"""Short filters along each axis, and the coarser time slices ("levels") that faults are found on.

A level is every second sample of data at about 4 ms. That leaves room to pack two volumes of
levels, one after the other, in the traces of one step's result, which halves a run's scratch.

Nothing is reordered or fused here, so a value does not depend on where its block begins.
"""

import math

import numpy as np

from seisdask.kernels.toolkit.jit import Floats
from seisdask.kernels.toolkit.traces import Wanted
from seisdask_ingest.compiling import exact


def everything(values: Floats) -> Wanted:
    return slice(0, values.shape[0]), slice(0, values.shape[1])


def widened(wanted: Wanted, margin: int, values: Floats) -> tuple[Wanted, Wanted]:
    """`wanted` with a margin, within `values`, and where `wanted` lies in that."""
    rows, columns = (
        slice(max(part.start - margin, 0), min(part.stop + margin, size))
        for part, size in zip(wanted, values.shape, strict=False)
    )
    return (rows, columns), (
        slice(wanted[0].start - rows.start, wanted[0].stop - rows.start),
        slice(wanted[1].start - columns.start, wanted[1].stop - columns.start),
    )


def packed(*volumes: Floats, n_samples: int) -> Floats:
    out = np.zeros((*volumes[0].shape[:2], n_samples), np.float32)
    for k, volume in enumerate(volumes):
        out[..., k * volume.shape[2] : (k + 1) * volume.shape[2]] = volume
    return out


def halves(values: Floats, stride: int) -> tuple[Floats, Floats]:
    """The two packed volumes, for data with `stride` samples in 4 ms."""
    n_levels = values.shape[2] // (2 * stride)
    return values[..., :n_levels], values[..., n_levels : 2 * n_levels]


def triangle(reach: float) -> Floats:
    """Weights that sum to 1, and fall to 0 at `reach` steps from their centre."""
    weights = reach - np.abs(np.arange(1 - math.ceil(reach), math.ceil(reach)))
    return np.asarray(weights / weights.sum(), np.float32)


@exact
def _along(values: Floats, weights: Floats, step: int, out: Floats) -> None:
    """Filter each row, with taps `step` apart and zeros beyond its ends."""
    size, half = values.shape[1], weights.size // 2
    for row in range(values.shape[0]):
        for start in range(0, size, 2048):
            stop = min(start + 2048, size)
            out[row, start:stop] = 0
            for k in range(weights.size):
                shift, weight = (k - half) * step, weights[k]
                low, high = max(start, -shift), min(stop, size - shift)
                if low < high:
                    source, target = values[row, low + shift : high + shift], out[row, low:high]
                    for t in range(target.size):
                        target[t] += weight * source[t]


def filtered(values: Floats, weights: Floats, *axes: int) -> Floats:
    """The weighted sum of the neighbours along each of `axes`, with zeros outside the array."""
    for axis in axes:
        rows = np.ascontiguousarray(values).reshape(math.prod(values.shape[:axis]), -1)
        out = np.empty_like(rows)
        _along(rows, weights, math.prod(values.shape[axis + 1 :]), out)
        values = out.reshape(values.shape)
    return values


def across(values: Floats, weights: Floats) -> Floats:
    """`filtered` along both lateral axes, or along a line."""
    return filtered(values, weights, *((0, 1) if len(values) > 1 else (1,)))


@exact
def _decimate(values: Floats, weights: Floats, stride: int, out: Floats) -> None:
    half, size = weights.size // 2, values.shape[1]
    for row in range(len(out)):
        for level in range(out.shape[1]):
            at = level * stride
            total = share = np.float32(0)
            for t in range(max(at - half, 0), min(at + half + 1, size)):
                if values[row, t] == values[row, t]:
                    total += weights[t - at + half] * values[row, t]
                    share += weights[t - at + half]
            out[row, level] = total / share if values[row, at] == values[row, at] else np.nan


def decimated(values: Floats, stride: int, weights: Floats) -> Floats:
    """Every `stride`-th sample, as the weighted mean of those around it that are not NaN."""
    out = np.empty((*values.shape[:2], values.shape[2] // stride), np.float32)
    rows = values.reshape(-1, values.shape[2])
    rows.flags.writeable = False  # one compilation for both kinds of array
    _decimate(rows, weights, stride, out.reshape(-1, out.shape[2]))
    return out


@exact
def _refine(levels: Floats, steps: int, blend: bool, out: Floats) -> None:
    last = levels.shape[2] - 1
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            trace, result = levels[i, j], out[i, j]
            for k in range(steps):
                share = np.float32(k / steps if blend else 2 * k > steps)
                for level in range(last):
                    mixed = trace[level] * (np.float32(1) - share) + trace[level + 1] * share
                    result[np.uint64(level * steps + k)] = mixed
            result[last * steps :] = trace[last]


def refine(levels: Floats, stride: int, out: Floats, *, blend: bool = True) -> Floats:
    """Fill every sample of `out` from the levels: linearly, or else from the nearest."""
    _refine(np.ascontiguousarray(levels), 2 * stride, blend, out)
    return out
