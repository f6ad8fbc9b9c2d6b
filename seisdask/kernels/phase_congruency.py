"""Kovesi's phase congruency of each time slice."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask._naming import named
from seisdask.kernels import log_gabor
from seisdask.kernels.complex_trace import atan2_degrees
from seisdask.kernels.inpainting import fill_holes
from seisdask.kernels.log_gabor import POINT, Axis, Filters, finish_strip, strips_in
from seisdask.kernels.mute_edges import unmarked
from seisdask.kernels.toolkit.jit import Floats, inlined, kernel
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros, load, spread, store
from seisdask.kernels.toolkit.simd_math import divide, greater, lesser, root, with_sign

_Bits = NDArray[np.uint32]

# Responses beyond this size are made in bands of columns. Each band repeats half a transform.
_BAND_BYTES = 256 << 20
_MOST_BANDS = 5
_SURROUNDED = 20  # of 5×5 traces: one absent line fades nothing
_SUMS = 5
_TRAILING_BITS = 17
_ZERO, _ONE, _TINY = np.float32(0), np.float32(1), np.float32(1e-30)
_EXPONENTIAL_SERIES = tuple(1 / math.factorial(n) for n in range(6, -1, -1))


class Settings(NamedTuple):
    n_scales: int
    n_orientations: int
    min_wavelength: float
    mult: float
    sigma_on_f: float
    k: float
    cutoff: float
    gain: float

    @property
    def wavelengths(self) -> list[float]:
        return [self.min_wavelength * self.mult**scale for scale in range(self.n_scales)]

    @property
    def threshold_per_median(self) -> float:
        """From the Rayleigh distribution of noise amplitudes, which fall by `mult` each scale."""
        scales = sum(self.mult**-scale for scale in range(self.n_scales))
        deviations = math.sqrt(math.pi / 2) + self.k * math.sqrt((4 - math.pi) / 2)
        return scales * deviations / math.sqrt(math.log(4))


def _padded(shape: tuple[int, ...], settings: Settings) -> tuple[int, ...]:
    """Large enough that the longest filter does not reach around to the opposite side."""
    margin = math.ceil(2 * settings.wavelengths[-1])
    return tuple(log_gabor.transform_length(n + min(margin, max(n, 64))) for n in shape)


def _band_strips(shape: tuple[int, ...], settings: Settings) -> int:
    whole = 4 * (2 * settings.n_scales + _SUMS) * math.prod(_padded(shape, settings))
    return -(-strips_in(shape[1]) // min(-(-whole // _BAND_BYTES), _MOST_BANDS))


def workspace(shape: tuple[int, ...], settings: Settings) -> float:
    """The most memory that slices of this shape need, in copies of one."""
    rows, columns = (size + 2 * LANES for size in _padded(shape, settings))
    band = _band_strips(shape, settings) * LANES / columns
    tables, spectrum, mask = (settings.n_scales + 1) / 4, 1, 0.25
    filling = 4.25
    filtering = 2 * settings.n_scales * band + max(_SUMS * band, 1)
    return (tables + mask + max(spectrum + filtering, filling)) * rows * columns / math.prod(shape)


@named("phase congruency", 2)
def phase_congruency(samples: Floats, *, settings: Settings, steps: tuple[float, ...]) -> Floats:
    """Maximum moment, minimum moment and strike. NaN is a hole; mutes are `marked`.

    `steps` is how far east and north the next inline lies, and then the next crossline.
    """
    shape = samples.shape[:2]
    padded = _padded(shape, settings)
    filters = log_gabor.filters_for(padded, settings.wavelengths, settings.sigma_on_f)
    out = np.zeros((3, samples.shape[2], *shape), np.float32)
    for t in range(samples.shape[2]):
        values = np.ascontiguousarray(samples[..., t])
        if has_mutes := bool(np.isinf(values).any()):
            values = unmarked(values)
        _one_slice(values, filters, settings, np.array(steps, np.float32), out[:, t])
        _fade_rims(values, out[:2, t])
        if has_mutes:
            np.copyto(out[:, t], 0, where=np.isnan(values))
    return np.moveaxis(out, 1, -1)


def _fade_rims(values: Floats, moments: Floats) -> None:
    """Sloping data meet their filling in a slight crease, which is sharpest at a corner."""
    present = np.pad(values == values, 2).view(np.uint8)
    rows, columns = values.shape
    down = sum(present[i : i + rows] for i in range(1, 5)) + present[:rows]
    around = sum(down[:, j : j + columns] for j in range(1, 5)) + down[:, :columns]
    rim = np.flatnonzero((around < _SURROUNDED) & (values == values))
    for moment in moments:
        moment.reshape(-1)[rim] *= (around.reshape(-1)[rim] / _SURROUNDED) ** 3


def _one_slice(
    values: Floats, filters: Filters, settings: Settings, steps: Floats, out: Floats
) -> None:
    rows, columns = values.shape
    image = np.full(_padded(values.shape, settings), np.nan, np.float32)
    image[:rows, :columns] = values
    n_strips = strips_in(columns)
    counted = np.zeros((n_strips, rows, LANES), np.bool_)
    floor = _standardise(image, columns, counted)
    if not floor:
        return
    fill_holes(image)
    spectrum = log_gabor.half_spectrum(image)
    del image

    n_scales, n_orientations = settings[:2]
    width = _band_strips(values.shape, settings)
    band = log_gabor.band_buffer(filters, width * n_scales)
    axis = filters.down_columns

    def filtered(scales: int, orientation: int, first: int, count: int) -> NDArray[np.bool_]:
        strips = first, min(first + count, n_strips)
        return log_gabor.filter_rows(
            spectrum, filters, scales, orientation, n_orientations, strips, band
        )

    thresholds = []
    power = np.empty(counted.shape, np.float32)
    for orientation in range(n_orientations):
        for first in range(0, n_strips, width * n_scales):
            passed = filtered(1, orientation, first, width * n_scales)
            _finest_power(band, passed, axis, power[first : first + width * n_scales])
        median = math.sqrt(_median(power, counted))
        thresholds.append(max(median * settings.threshold_per_median, floor))
    del power

    sums = np.empty((width, _SUMS, rows * LANES), np.float32)
    for first in range(0, n_strips, width):
        sums = sums[: n_strips - first]
        sums.fill(0)
        for orientation, threshold in enumerate(thresholds):
            passed = filtered(n_scales, orientation, first, width)
            _add_orientation(band, passed, axis, settings, orientation, threshold, sums)
        _moments(sums, n_orientations, steps, first, out[0], out[1], out[2])


@kernel
def _is_measured(values: Floats) -> bool:
    """Zeros among measured values are a mute. Beside flat shapes they are the background."""
    rows, columns = values.shape
    nonzero = varying = 0
    for i in range(rows):
        for j in range(columns):
            value = values[i, j]
            right, below = values[i, min(j + 1, columns - 1)], values[min(i + 1, rows - 1), j]
            nonzero += abs(value) > 0
            alive = (abs(value) > 0) & (right != 0) & (below != 0)
            varying += alive & (right != value) & (below != value)
    return 2 * varying > nonzero


@kernel
def _standardise(image: Floats, columns: int, counted: NDArray[np.bool_]) -> float:
    """Give the slice zero mean and unit variance, and mark the samples that show its noise.

    Returns the energy below which a response is only rounding, or 0 if the slice is featureless.
    """
    rows = counted.shape[1]
    count = 0
    total = squares = 0.0
    for i in range(rows):
        for j in range(columns):
            value = image[i, j]
            count += value == value
            total += value if value == value else 0.0
    mean = total / max(count, 1)
    for i in range(rows):
        for j in range(columns):
            squares += (image[i, j] - mean) ** 2 if image[i, j] == image[i, j] else 0.0
    deviation = math.sqrt(squares / max(count, 1))
    if deviation <= 1e-9 * abs(mean):
        return 0.0
    least = 0.0 if _is_measured(image[:rows, :columns]) else -1.0
    for i in range(rows):
        for j in range(columns):
            counted[j // LANES, i, j % LANES] = abs(image[i, j]) > least
        for j in range(columns):
            image[i, j] = (image[i, j] - mean) / deviation
    return 1e-4 + 1e-6 * abs(mean) / deviation


@kernel
def _finest_power(band: Floats, passed: NDArray[np.bool_], axis: Axis, power: Floats) -> None:
    points = aligned_zeros((axis.length + 1) * POINT)
    for strip in range(len(power)):
        finish_strip(band, strip, passed, axis, points)
        for row in range(power.shape[1]):
            even, odd = load(points, row * POINT), load(points, row * POINT + LANES)
            store(power, (strip * power.shape[1] + row) * LANES, even * even + odd * odd)


def _median(values: Floats, counted: NDArray[np.bool_]) -> float:
    """The upper median of those counted, none of which is negative."""
    candidates, rank = _around_median(values.reshape(-1).view(np.uint32), counted.reshape(-1))
    candidates.partition(rank)
    return float(candidates.view(np.float32)[rank])


@kernel
def _around_median(bits: _Bits, counted: NDArray[np.bool_]) -> tuple[_Bits, int]:
    """The values that share the median's leading bits, and its rank among them."""
    counts = np.zeros(1 << (32 - _TRAILING_BITS), np.int64)
    for i in range(bits.size):
        counts[np.uint32(bits[i] >> _TRAILING_BITS)] += counted[i]
    leading, rank = 0, counts.sum() // 2
    while rank >= counts[leading]:
        rank -= counts[leading]
        leading += 1
    candidates, found = np.empty(counts[leading], np.uint32), 0
    for i in range(bits.size):
        if bits[i] >> _TRAILING_BITS == leading and counted[i]:
            candidates[found] = bits[i]
            found += 1
    return candidates, rank


@inlined
def _exponential(exponent: Any) -> Any:
    """Of a vector, within the range that matters to a logistic curve."""
    small = lesser(greater(exponent, -24.0), 24.0) * (1 / 32)
    value = spread(0)
    for coefficient in _EXPONENTIAL_SERIES:
        value = value * small + spread(coefficient)
    for _ in range(5):
        value = value * value
    return value


@kernel
def _add_orientation(
    band: Floats,
    passed: NDArray[np.bool_],
    axis: Axis,
    settings: Settings,
    orientation: int,
    threshold: float,
    sums: Floats,
) -> None:
    """Add PC², PC² cos 2θ, PC² sin 2θ, and the last two with the local energy in place of PC."""
    n_scales, rows = settings.n_scales, sums.shape[2] // LANES
    stride = (axis.length + 1) * POINT
    points = aligned_zeros(n_scales * stride)
    angle = 2 * np.pi * orientation / settings.n_orientations
    cosine, sine = spread(np.cos(angle)), spread(np.sin(angle))
    slope, offset = settings.gain / (n_scales - 1), spread(settings.cutoff * (n_scales - 1) + 1)
    for strip in range(len(sums)):
        for scale in range(n_scales):
            finish_strip(band, strip * n_scales + scale, passed, axis, points[scale * stride :])
        for row in range(rows):
            sum_even = sum_odd = crossed = spread(0)
            total = largest = spread(_TINY)
            for scale in range(n_scales):
                at = scale * stride + row * POINT
                even, odd = load(points, at), load(points, at + LANES)
                amplitude = root(even * even + odd * odd)
                sum_even, sum_odd = sum_even + even, sum_odd + odd
                total, largest = total + amplitude, greater(largest, amplitude)
            for scale in range(n_scales):
                at = scale * stride + row * POINT
                cross = load(points, at) * sum_odd - load(points, at + LANES) * sum_even
                crossed += with_sign(cross, 1.0)
            square = sum_even * sum_even + sum_odd * sum_odd
            energy = divide(square - crossed, root(square) + spread(_TINY)) - spread(threshold)
            damping = spread(1) + _exponential((offset - divide(total, largest)) * slope)
            congruency = divide(greater(energy, 0.0), total * damping)
            pc = congruency * congruency
            at = (strip * _SUMS * rows + row) * LANES
            for term in (pc, pc * cosine, pc * sine, square * cosine, square * sine):
                store(sums, at, load(sums, at) + term)
                at += rows * LANES


@kernel
def _moments(
    sums: Floats,
    n_orientations: int,
    steps: Floats,
    first: int,
    edge: Floats,
    corner: Floats,
    strike: Floats,
) -> None:
    rows, columns = edge.shape
    share = np.float32(1 / n_orientations)
    inline_east, inline_north, crossline_east, crossline_north = steps
    for strip in range(len(sums)):
        part = sums[strip]
        for i in range(part.shape[1]):
            mean = part[0, i] * share
            swing = np.sqrt(part[1, i] * part[1, i] + part[2, i] * part[2, i]) * share
            part[0, i], part[1, i] = min(mean + swing, _ONE), max(mean - swing, _ZERO)
        for i in range(part.shape[1]):
            size = max(abs(part[3, i]), abs(part[4, i])) + _TINY
            cosine, sine = part[3, i] / size, part[4, i] / size
            # Halve the angle of the feature's normal, and turn it to lie along the feature.
            longer = np.sqrt(cosine * cosine + sine * sine) + abs(cosine)
            inlines, crosslines = (longer, -sine) if cosine >= 0 else (sine, -longer)
            degrees = atan2_degrees(
                inlines * inline_east + crosslines * crossline_east,
                inlines * inline_north + crosslines * crossline_north,
            )
            degrees += np.float32(180) if degrees < 0 else _ZERO
            part[2, i] = degrees if degrees < 180 else _ZERO
        column = (first + strip) * LANES
        for number, out in enumerate((edge, corner, strike)):
            for row in range(rows):
                if column + LANES <= columns:
                    store(out, row * columns + column, load(part[number], row * LANES))
                else:
                    for lane in range(columns - column):
                        out[row, column + lane] = part[number, row * LANES + lane]
