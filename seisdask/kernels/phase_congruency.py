"""Kovesi's phase congruency of each time slice."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels import log_gabor
from seisdask.kernels.complex_trace import atan2_degrees
from seisdask.kernels.inpainting import fill_holes
from seisdask.kernels.log_gabor import POINT, Axis, Filters, finish_strip, strips_in
from seisdask.kernels.mute_edges import unmarked
from seisdask.kernels.toolkit.jit import Floats, inlined, kernel
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros, load, load_complex, spread, store
from seisdask.kernels.toolkit.simd_math import divide, greater, lesser, root, with_sign

_Bits = NDArray[np.uint32]
_Mask = NDArray[np.bool_]

# Responses beyond this size are made in bands of columns. Each band repeats half a transform.
_BAND_BYTES = 256 << 20
_SURROUNDED = 20  # of 5×5 traces: one absent line fades nothing
_SUMS = 5
_MOST_BANDS = _SUMS  # so that the room for the sums holds a whole slice
_SAMPLE_STEP = 61  # a prime, so that the sample follows no row or column
# One float's bits hold the strike and the corner's share of the edge, short of those of a NaN.
_STRIKE_BITS, _SHARE_STEPS = 15, 0xFEFF
_STRIKE_STEPS = 1 << _STRIKE_BITS
_ZERO, _HALF, _ONE, _TINY = (np.float32(value) for value in (0, 0.5, 1, 1e-30))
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


def _is_one_band(shape: tuple[int, ...], settings: Settings) -> bool:
    return _band_strips(shape, settings) >= strips_in(shape[1])


def workspace(shape: tuple[int, ...], settings: Settings) -> float:
    """The most memory that slices of this shape need, in copies of one."""
    rows, columns = (size + 2 * LANES for size in _padded(shape, settings))
    band = _band_strips(shape, settings) * LANES / columns
    tables, spectrum, mask = (settings.n_scales + 1) / 4, 1, 0.25
    filling = 4.25
    room = (2 * settings.n_scales + _SUMS) * band
    most = room + filling if _is_one_band(shape, settings) else max(spectrum + room, filling)
    return (tables + mask + most) * rows * columns / math.prod(shape)


@named("phase congruency", 2)
def phase_congruency(samples: Floats, *, settings: Settings, steps: tuple[float, ...]) -> Floats:
    """The maximum moment, and a layer that `corner` and `strike` unpack, which halves scratch.

    NaN is a hole, and mutes are `marked`. `steps` is how far east and north the next inline lies,
    and then the next crossline.
    """
    shape = samples.shape[:2]
    padded = _padded(shape, settings)
    filters = log_gabor.filters_for(padded, settings.wavelengths, settings.sigma_on_f)
    out = np.zeros((2, samples.shape[2], *shape), np.float32)
    # Fresh memory is slow to get, but large slices need this room for filling their holes.
    room = _room(shape, filters, settings) if _is_one_band(shape, settings) else None
    for t in range(samples.shape[2]):
        values = np.ascontiguousarray(samples[..., t])
        if has_mutes := bool(np.isinf(values).any()):
            values = unmarked(values)
        _one_slice(values, filters, settings, np.array(steps, np.float32), room, out[:, t])
        _fade_rims(values, out[0, t])
        if has_mutes:
            np.copyto(out[:, t], 0, where=np.isnan(values))
    return np.moveaxis(out, 1, -1)


@named("phase congruency, corner")
def corner(edge: Floats, packed: Floats) -> Floats:
    """The minimum moment, to 8e-6 of the maximum: about the rounding of the transforms."""
    shares = (packed.view(np.int32) >> _STRIKE_BITS).astype(np.float32)
    return shares / np.float32(_SHARE_STEPS) * edge


@named("phase congruency, strike")
def strike(packed: Floats) -> Floats:
    """To 0.003 degrees."""
    steps = (packed.view(np.int32) & (_STRIKE_STEPS - 1)).astype(np.float32)
    return steps * np.float32(180 / _STRIKE_STEPS)


def _fade_rims(values: Floats, edge: Floats) -> None:
    """Sloping data meet their filling in a slight crease, which is sharpest at a corner."""
    present = np.pad(values == values, 2).view(np.uint8)
    rows, columns = values.shape
    down = sum(present[i : i + rows] for i in range(1, 5)) + present[:rows]
    around = sum(down[:, j : j + columns] for j in range(1, 5)) + down[:, :columns]
    rim = np.flatnonzero((around < _SURROUNDED) & (values == values))
    edge.reshape(-1)[rim] *= (around.reshape(-1)[rim] / _SURROUNDED) ** 3


def _room(shape: tuple[int, ...], filters: Filters, settings: Settings) -> tuple[Floats, Floats]:
    """For the responses in one band of columns, and for its sums."""
    width = _band_strips(shape, settings)
    sums = np.empty((width, _SUMS, shape[0] * LANES), np.float32)
    return log_gabor.band_buffer(filters, width * settings.n_scales), sums


def _one_slice(
    values: Floats,
    filters: Filters,
    settings: Settings,
    steps: Floats,
    room: tuple[Floats, Floats] | None,
    out: Floats,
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
    band, sums = room or _room(values.shape, filters, settings)
    width, axis = len(sums), filters.down_columns

    def filtered(scales: int, orientation: int, first: int, count: int) -> _Mask:
        strips = first, min(first + count, n_strips)
        return log_gabor.filter_rows(
            spectrum, filters, scales, orientation, n_orientations, strips, band
        )

    def threshold() -> float:
        return max(math.sqrt(_median(power, counted)) * settings.threshold_per_median, floor)

    # A threshold needs the finest scale of the whole slice. With several bands, that is made twice.
    is_one_band, thresholds = room is not None, []
    if is_one_band:
        power = np.empty(counted.shape, np.float32)
    else:
        power = sums.reshape(-1)[: counted.size].reshape(counted.shape)  # not yet in use
        for orientation in range(n_orientations):
            for first in range(0, n_strips, width * n_scales):
                passed = filtered(1, orientation, first, width * n_scales)
                _finish_finest(band, 1, passed, axis, power[first : first + width * n_scales])
            thresholds.append(threshold())

    for first in range(0, n_strips, width):
        sums = sums[: n_strips - first]
        for orientation in range(n_orientations):
            passed = filtered(n_scales, orientation, first, width)
            if is_one_band:
                _finish_finest(band, n_scales, passed, axis, power)
                thresholds.append(threshold())
            least = thresholds[orientation]
            _add_orientation(band, is_one_band, passed, axis, settings, orientation, least, sums)
        _moments(sums, n_orientations, steps, first, out[0], out[1])


@kernel
def _is_measured(values: Floats, rows: int, columns: int) -> bool:
    """Zeros among measured values are a mute. Beside flat shapes they are the background."""
    nonzero = varying = 0
    for i in range(rows):
        row, next_row = values[i], values[min(i + 1, rows - 1)]
        nonzero += abs(row[columns - 1]) > 0
        for j in range(columns - 1):
            value, right, below = row[j], row[j + 1], next_row[j]
            nonzero += abs(value) > 0
            alive = (abs(value) > 0) & (right != 0) & (below != 0)
            varying += alive & (right != value) & (below != value)
    return 2 * varying > nonzero


@kernel
def _standardise(image: Floats, columns: int, counted: _Mask) -> float:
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
    least = 0.0 if _is_measured(image, rows, columns) else -1.0
    for i in range(rows):
        for j in range(columns):
            counted[j // LANES, i, j % LANES] = abs(image[i, j]) > least
        for j in range(columns):
            image[i, j] = (image[i, j] - mean) / deviation
    return 1e-4 + 1e-6 * abs(mean) / deviation


@kernel
def _finish_finest(band: Floats, n_scales: int, passed: _Mask, axis: Axis, power: Floats) -> None:
    """Leave the finest response in its place in the band, and give its power."""
    points = aligned_zeros((axis.length + 1) * POINT)
    for strip in range(len(power)):
        finish_strip(band, strip * n_scales, passed, axis, points)
        start = strip * n_scales * axis.places.size * POINT
        for row in range(power.shape[1]):
            store(band, start + row * POINT, load_complex(points, row * POINT))
            even, odd = load(points, row * POINT), load(points, row * POINT + LANES)
            store(power, (strip * power.shape[1] + row) * LANES, even * even + odd * odd)


def _median(values: Floats, counted: _Mask) -> float:
    """The upper median of those counted, none of which is negative."""
    bits, counted = values.reshape(-1).view(np.uint32), counted.reshape(-1)
    rank = int(np.count_nonzero(counted)) // 2
    # A sample brackets it, nearly always, so that few values have to be ranked.
    sample = np.sort(bits[::_SAMPLE_STEP][counted[::_SAMPLE_STEP]])
    middle, margin = sample.size // 2, 2 * math.isqrt(sample.size) + 1
    if margin < middle:
        low, high = sample[middle - margin], sample[middle + margin]
        inside = np.empty(bits.size, np.bool_)
        below = int(_bracket(bits, counted, low, high, inside))
        candidates = bits[np.flatnonzero(inside)]
        if below <= rank < below + candidates.size:
            return _ranked(candidates, rank - below)
    return _ranked(bits[counted], rank)


def _ranked(bits: _Bits, rank: int) -> float:
    bits.partition(rank)
    return float(bits.view(np.float32)[rank])


@kernel
def _bracket(
    bits: _Bits, counted: _Mask, low: np.uint32, high: np.uint32, inside: _Mask
) -> np.int32:
    """Mark the counted values that lie in a range, and count those below it."""
    below = np.int32(0)
    for i in range(bits.size):
        below = np.int32(below + (counted[i] & (bits[i] < low)))
        inside[i] = counted[i] & (bits[i] >= low) & (bits[i] <= high)
    return below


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
    is_finest_finished: bool,
    passed: _Mask,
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
        for scale in range(int(is_finest_finished), n_scales):
            finish_strip(band, strip * n_scales + scale, passed, axis, points[scale * stride :])
        start = strip * n_scales * axis.places.size * POINT
        for at in range(0, rows * POINT if is_finest_finished else 0, POINT):
            store(points, at, load_complex(band, start + at))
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
            # In one long chain of roots and divisions, the processor would mostly wait.
            at = row * POINT
            store(points, at, square)
            store(points, at + LANES, square - crossed)
            store(points, at + stride, total)
            store(points, at + stride + LANES, largest)
        for at in range(0, rows * POINT, POINT):
            total, largest = load(points, at + stride), load(points, at + stride + LANES)
            size = root(load(points, at)) + spread(_TINY)
            store(points, at + LANES, divide(load(points, at + LANES), size) - spread(threshold))
            store(points, at + stride + LANES, (offset - divide(total, largest)) * slope)
        for at in range(stride, stride + rows * POINT, POINT):
            damping = spread(1) + _exponential(load(points, at + LANES))
            store(points, at, load(points, at) * damping)
        for row in range(rows):
            square, energy = load(points, row * POINT), load(points, row * POINT + LANES)
            congruency = divide(greater(energy, 0.0), load(points, stride + row * POINT))
            pc = congruency * congruency
            at = (strip * _SUMS * rows + row) * LANES
            for term in (pc, pc * cosine, pc * sine, square * cosine, square * sine):
                store(sums, at, load(sums, at) + term if orientation else term)
                at += rows * LANES


@kernel
def _moments(
    sums: Floats, n_orientations: int, steps: Floats, first: int, edge: Floats, packed: Floats
) -> None:
    rows, columns = edge.shape
    share = np.float32(1 / n_orientations)
    inline_east, inline_north, crossline_east, crossline_north = steps
    largest, bits = np.empty(rows * LANES, np.float32), np.empty(rows * LANES, np.int32)
    results = largest, bits.view(np.float32)
    for strip in range(len(sums)):
        total, real, imaginary = sums[strip, 0], sums[strip, 1], sums[strip, 2]
        for i in range(bits.size):
            mean = total[i] * share
            swing = np.sqrt(real[i] * real[i] + imaginary[i] * imaginary[i]) * share
            largest[i] = min(mean + swing, _ONE)
            ratio = min(max(mean - swing, _ZERO) / (largest[i] + _TINY), _ONE)
            bits[i] = np.int32(ratio * np.float32(_SHARE_STEPS) + _HALF) << _STRIKE_BITS
        real, imaginary = sums[strip, 3], sums[strip, 4]
        for i in range(bits.size):
            size = max(abs(real[i]), abs(imaginary[i])) + _TINY
            cosine, sine = real[i] / size, imaginary[i] / size
            # Halve the angle of the feature's normal, and turn it to lie along the feature.
            longer = np.sqrt(cosine * cosine + sine * sine) + abs(cosine)
            inlines = longer if cosine >= 0 else sine
            crosslines = -sine if cosine >= 0 else -longer
            degrees = atan2_degrees(
                inlines * inline_east + crosslines * crossline_east,
                inlines * inline_north + crosslines * crossline_north,
            )
            turn = degrees * np.float32(_STRIKE_STEPS / 180) + np.float32(_STRIKE_STEPS + 0.5)
            bits[i] |= np.int32(turn) & (_STRIKE_STEPS - 1)
        column = (first + strip) * LANES
        for number, out in enumerate((edge, packed)):
            for row in range(rows):
                if column + LANES <= columns:
                    store(out, row * columns + column, load(results[number], row * LANES))
                else:
                    for lane in range(columns - column):
                        out[row, column + lane] = results[number][row * LANES + lane]
