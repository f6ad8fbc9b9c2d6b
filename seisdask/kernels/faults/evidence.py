"""Evidence of a break at each sample, before any plane is tried."""

from typing import Any

import numpy as np

from seisdask.core.fingerprints import named
from seisdask.kernels import gradients, steering, structure_tensor
from seisdask.kernels.faults import histogram
from seisdask.kernels.faults.levels import across, decimated, everything, packed, triangle, widened
from seisdask.kernels.steering import ABSENT, Neighbourhoods, Panel
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.scaling import unit_scale
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros, load, spread, store
from seisdask.kernels.toolkit.simd_math import any_missing, divide, if_less, if_present, root
from seisdask.kernels.toolkit.simd_traces import read, write
from seisdask.kernels.toolkit.tapers import windowed
from seisdask.kernels.toolkit.traces import Wanted

# In traces, and in samples of about 4 ms. Dips come from a window so large that they cannot bend
# to follow a fault.
_RADIUS, _DIP_RADIUS, _DIP_HALF, _STEEPEST = 2, 4, 40, 4.0
_BALANCE, _ENERGY = triangle(15), triangle(7)
# The share of that first window that lies in a mute 8 samples away.
_TAPERED = 0.12
# The gradient's weights, along its direction and across it.
_SLOPE, _WIDTH = np.array([-3, -4, 0, 4, 3]), np.array([1, 2, 2, 2, 1])
_SURROUNDINGS = np.full(15, 1 / 15, np.float32)
# Where the surroundings are as broken as this, evidence counts for half.
_NOISY = np.float32(0.1)
# What a clear fault gives, and so what another attribute's "broken" is scaled to.
_CLEAR = 0.15

EXCESS_HALO = _SURROUNDINGS.size // 2
HALO = EXCESS_HALO + _DIP_RADIUS + gradients.REACH


@kernel
def _balance(samples: Floats, weights: Floats, out: Floats) -> None:
    size, half = samples.shape[1], weights.size // 2
    squares = aligned_zeros(size + 2 * half + LANES)
    missing = aligned_zeros(size + 2 * half + LANES)
    inside = aligned_zeros(size + LANES)
    missing[half : half + size] = 1
    for t in range(0, size, LANES):
        store(inside, t, windowed(missing, t, weights))
    for trace in range(len(samples)):
        scale = unit_scale(samples[trace])
        for t in range(0, size, LANES):
            value = read(samples, trace * size, size, t) * scale
            store(squares, half + t, if_present(value, value * value, 0))
            write(missing, half, size, t, if_present(value, 0, 1))
        for t in range(0, size, LANES):
            energy = windowed(squares, t, weights) + spread(1e-30)
            value = read(samples, trace * size, size, t) * scale
            lost = windowed(missing, t, weights)
            gain = root(divide(load(inside, t) - lost, energy))
            write(out, trace * size, size, t, if_less(lost, _TAPERED, value * gain, np.nan))


def _balanced(samples: Floats) -> Floats:
    """Each trace over its running RMS, so that strong reflections do not outvote weak ones.

    The samples next to a mute become NaN: its taper differs from trace to trace, as a fault would.
    """
    out = np.empty(samples.shape, np.float32)
    size = samples.shape[2]
    _balance(steering.read_only(samples).reshape(-1, size), _BALANCE, out.reshape(-1, size))
    return out


@kernel
def _differences(
    around: Neighbourhoods, panel: Panel, taps: Floats, window: Floats, out: Floats
) -> None:
    """The squared lateral gradient along dip over the energy, and how much of it had data.

    Only neighbours with data on both sides count, so that a hole's edge is no break.
    `out` takes both at every second sample.
    """
    samples, starts, dips = around.samples, panel.starts, panel.dips
    size, half = samples.shape[2], window.size // 2
    length = size + 2 * half + 2 * LANES
    rows = aligned_zeros(4 * length).reshape(4, length)
    for trace in range(around.peaks.size):
        steering.locate(around, trace, panel)
        if starts[len(starts) // 2] == ABSENT:
            out[:, trace] = 0
            continue
        for t in range(0, size, LANES):
            gentle = steering.is_gentle(dips, around.radius, size, t)
            first = second = energy = absent = spread(0)
            for k in range(len(taps)):
                near, far = steering.opposite_pair(
                    samples, starts, around.offsets, k, dips, t, gentle
                )
                change, squares = near - far, near * near + far * far
                if any_missing(change):
                    absent += if_present(change, 0, taps[k, 2])
                    change, squares = if_present(change, change, 0), if_present(change, squares, 0)
                first += change * taps[k, 0]
                second += change * taps[k, 1]
                energy += squares * taps[k, 2]
            centre = read(samples, trace * size, size, t)
            store(rows, half + t, if_present(centre, energy * 0.5, 0))
            store(rows, length + half + t, if_present(centre, spread(1) - absent, 0))
            store(rows, 2 * length + 1 + t, if_present(centre, first * first + second * second, 0))
        for t in range(0, size, LANES):
            # The floor keeps rounding in a silent interval from counting as a break.
            energy = windowed(rows, t, window) + spread(0.01)
            at = 2 * length + 1 + t
            store(rows, at, load(rows, at) * divide(windowed(rows, length + t, window), energy))
        ratio, share = rows[2], rows[1, half:]
        for level in range(out.shape[2]):
            t = 2 * level
            out[0, trace, level] = (ratio[t] + ratio[t + 2] + 2 * ratio[t + 1]) / 4
            out[1, trace, level] = share[t] * np.sqrt(abs(share[t]))


def _taps(offsets: steering.Integers) -> Floats:
    """For one of each opposite pair of neighbours: its weight in each gradient, and its share."""
    half = offsets[: len(offsets) // 2]
    taps = (_SLOPE[half + _RADIUS] * _WIDTH[half[:, ::-1] + _RADIUS]).astype(np.float64)
    taps /= 2 * np.abs(taps).sum(0).max()
    share = np.abs(taps).sum(1)
    return np.column_stack([taps, share / share.sum()]).astype(np.float32)


def low_pass(stride: int) -> Floats:
    offsets = np.arange(-4 * stride, 4 * stride + 1)
    return np.asarray(np.sinc(offsets / stride) * np.hanning(offsets.size), np.float32)


def _breaks(samples: Floats, stride: int) -> Floats:
    """On each level: how broken the reflections are, and how well that is known."""
    samples = _balanced(decimated(samples, stride, low_pass(stride)) if stride > 1 else samples)
    slopes = structure_tensor.slopes(
        samples, radius=_DIP_RADIUS, half=_DIP_HALF, limit=_STEEPEST, lead=2
    )
    offsets = steering.square(samples, _RADIUS)
    dips = tuple(np.ascontiguousarray(slope) for slope in slopes)
    around = steering.neighbourhoods(samples, dips, (1.0, 1.0), offsets)
    out = np.empty((2, *samples.shape[:2], samples.shape[2] // 2), np.float32)
    flat = out.reshape(2, -1, out.shape[3])
    _differences(around, steering.empty_panel(around, 0), _taps(offsets), _ENERGY, flat)
    return out


def _excess(broken: Floats, known: Floats, wanted: Wanted) -> Floats:
    """How far `broken` stands above its mean in the surroundings. In noise it counts for less.

    Where there is no data the excess is 0, as it is on average in unbroken rock. So a plane
    that leaves the data is neither favoured nor noisier.
    """
    usual, count = (across(part, _SURROUNDINGS)[wanted] for part in (broken, known))
    usual = usual / (count + np.float32(1e-6))
    excess = broken[wanted] - usual * known[wanted]
    excess /= 1 + np.maximum(usual, 0) / _NOISY
    return np.asarray(excess, np.float32)


def workspace(shape: tuple[int, ...]) -> float:
    """Temporary memory in copies of the input. The dips keep a ring of inlines of gradients."""
    return 3.1 + 3 * min((2 * _DIP_RADIUS + 1) / min(shape[0], 2 * HALO + 1), 1)


@named("fault evidence")
def of_amplitude(samples: Floats, *, stride: int, wanted: Wanted | None = None) -> Floats:
    """The excess of breaks on each level, packed."""
    near, inside = widened(wanted or everything(samples), EXCESS_HALO, samples)
    broken, known = _breaks(samples, stride)[:, near[0], near[1]]
    return packed(_excess(broken, known, inside), n_samples=samples.shape[2])


@named("fault evidence of an attribute")
def of_attribute(
    values: Floats,
    *,
    levels: Any,
    least: float,
    stride: int,
    wanted: Wanted | None = None,
) -> Floats:
    """The same for any attribute, given what it reads where whole and where broken.

    `levels` is those two values, or a histogram to take them from, at least `least` apart.
    """
    whole, faulted = levels if isinstance(levels, tuple) else histogram.levels_in(levels, least)
    broken = decimated(values, 2 * stride, triangle(2 * stride))
    known = np.isfinite(broken)
    broken = np.clip((broken - np.float32(whole)) / np.float32(faulted - whole), -1, 3)
    broken = np.where(known, broken * np.float32(_CLEAR), np.float32(0))
    excess = _excess(broken, known.astype(np.float32), wanted or everything(values))
    return packed(excess, n_samples=values.shape[2])
