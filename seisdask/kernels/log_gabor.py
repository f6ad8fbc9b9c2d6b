"""Responses of a slice to oriented log-Gabor filters, in strips of 16 rows or columns.

The inverse 2D transform is split. Its first half runs along rows, 16 row frequencies at a time,
and keeps only a band of columns. Its second half runs down one strip of 16 columns, which the
caller consumes while it is in the cache. So no whole response, and no whole filter, ever exists.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy  # which loads its parts when they are used
from numpy.typing import NDArray

from seisdask.kernels.toolkit.fourier import fast_length, filter_bank, transform
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import (
    LANES,
    aligned_zeros,
    load,
    load_complex,
    prefetch,
    spread,
    store,
)
from seisdask.kernels.toolkit.simd_math import any_less, if_less, lesser, with_sign
from seisdask.kernels.toolkit.turning import to_lanes

POINT = 2 * LANES  # floats in one complex point of every lane
_TILE = LANES * POINT
_FIRST_ZERO = 1.5707
_COSINE_SERIES = tuple(np.float32((-1) ** n / math.factorial(2 * n)) for n in range(5, -1, -1))


class Axis(NamedTuple):
    """The tables of a transform, and the place in its input of each frequency."""

    length: int
    radices: NDArray[np.int64]
    twiddles: NDArray[np.complex64]
    places: NDArray[np.int64]


class Filters(NamedTuple):
    """A quadrant of the frequency plane, as (strip of row frequencies, column frequency, lane)."""

    radial: Floats  # with the scale as a first axis
    angles: Floats  # from the axis of rising columns toward that of rising rows
    along_rows: Axis
    # Its places are listed strip by strip: 16 positive frequencies, then their 16 negatives.
    down_columns: Axis


def transform_length(size: int) -> int:
    return fast_length(2 * size) // 2


def strips_in(size: int) -> int:
    return -(-size // LANES)


def _axis(length: int) -> Axis:
    bank = filter_bank(np.zeros(length + 1))
    return Axis(length, bank.radices, bank.twiddles, bank.places[: 2 * length : 2].copy())


def filters_for(shape: tuple[int, ...], wavelengths: list[float], sigma_on_f: float) -> Filters:
    """Filters for slices whose sizes come from `transform_length`."""
    rows, columns = shape
    index = np.arange(strips_in(rows // 2 + 1) * LANES).reshape(-1, 1, LANES)
    down = (index / rows).astype(np.float32)
    along = np.fft.rfftfreq(columns).astype(np.float32)[:, None]
    square = down * down + along * along
    square[0, 0, 0] = 1
    log_radius = np.log(square) / 2
    low_pass = 1 / (1 + np.exp(np.clip(30 * (log_radius - math.log(0.45)), -30, 30)))
    low_pass[0, 0, 0] = 0
    radial = np.empty((len(wavelengths), *square.shape), np.float32)
    for response, wavelength in zip(radial, wavelengths, strict=True):
        exponent = np.square(log_radius + math.log(wavelength)) / (2 * math.log(sigma_on_f) ** 2)
        # The limit keeps subnormal numbers, which are slow, out of the transforms.
        np.multiply(np.exp(-np.minimum(exponent, 30)), low_pass, out=response)

    axis = _axis(rows)
    nowhere = POINT * rows
    positive = np.where(2 * index <= rows, axis.places[index % rows], nowhere)
    negative = np.where((index > 0) & (2 * index < rows), axis.places[-index % rows], nowhere)
    places = np.concatenate([positive, negative], axis=1).ravel()
    return Filters(radial, np.arctan2(down, along), _axis(columns), axis._replace(places=places))


def half_spectrum(image: Floats) -> Floats:
    """Row frequencies from zero up, as (strip, column frequency, real or imaginary, lane)."""
    spectrum = scipy.fft.rfft2(image, axes=(1, 0), norm="forward")
    strips = np.zeros((strips_in(len(spectrum)), image.shape[1], 2, LANES), np.float32)
    _to_strips(spectrum, strips)
    return strips


def band_buffer(filters: Filters, n_responses: int) -> Floats:
    """Room for what `filter_rows` leaves, for this many strips of columns times scales."""
    # NumPy, unlike numba, asks for huge pages, which scattered writes gain much from.
    spare = np.empty(n_responses * filters.down_columns.places.size * POINT + LANES, np.float32)
    return spare[-(spare.ctypes.data // 4) % LANES :]


@kernel
def _to_strips(spectrum: NDArray[np.complex64], strips: Floats) -> None:
    for strip in range(len(strips)):
        for column in range(spectrum.shape[1]):
            for lane in range(min(LANES, len(spectrum) - strip * LANES)):
                value = spectrum[strip * LANES + lane, column]
                strips[strip, column, 0, lane] = value.real
                strips[strip, column, 1, lane] = value.imag


@kernel
def _angular(angles: Floats, centre: float, sharpness: float, out: Floats) -> bool:
    """cos²(sharpness × distance from the centre), out to its first zero. True unless all zero."""
    passes = False
    for i in range(0, angles.size, LANES):
        distance = with_sign(load(angles, i) - spread(centre), 1)
        turn = lesser(distance, spread(2 * np.pi) - distance) * np.float32(sharpness)
        cosine = spread(0)
        if any_less(turn, _FIRST_ZERO):
            passes = True
            for coefficient in _COSINE_SERIES:
                cosine = cosine * (turn * turn) + spread(coefficient)
        store(out, i, if_less(turn, _FIRST_ZERO, cosine * cosine, 0))
    return passes


@kernel
def filter_rows(
    spectrum: Floats,
    filters: Filters,
    n_scales: int,
    orientation: int,
    n_orientations: int,
    strips: tuple[int, int],
    band: Floats,
) -> NDArray[np.bool_]:
    """Filter at the finest `n_scales` and transform along rows, for a range of column strips.

    Returns which groups of 16 row frequencies the filter passes; the others are not written.
    """
    length, radices, twiddles, places = filters.along_rows
    passed = np.zeros(2 * len(spectrum), np.bool_)
    points, ones = aligned_zeros((length + LANES) * POINT), np.ones(LANES, np.float32)
    angular = np.empty((2, filters.angles[0].size), np.float32)
    sources, targets = np.empty(LANES, np.int64), np.empty(POINT, np.int64)
    for group in range(passed.size):
        strip, negative = divmod(group, 2)
        angles = filters.angles[strip].reshape(-1)
        centre = np.pi * (orientation / n_orientations - negative)
        mirrored, sign = np.pi - centre, np.float32(2 * negative - 1)
        passed[group] = _angular(angles, centre, n_orientations / 4, angular[0])
        passed[group] |= _angular(angles, mirrored, n_orientations / 4, angular[1])
        if not passed[group]:
            continue
        for scale in range(n_scales):
            radial = filters.radial[scale, strip]
            # A forward transform of the conjugate is the conjugate of the inverse, which serves
            # as well. A real slice's spectrum at -f is the conjugate of that at f.
            for k in range(length):
                folded = min(k, length - k) * LANES
                gain = load(radial, folded) * load(angular, folded + (2 * k > length) * angles.size)
                at, place = (strip * length + k) * POINT, places[-k if negative else k]
                store(points, place, load(spectrum, at) * gain)
                store(points, place + LANES, load(spectrum, at + LANES) * gain * sign)
            transform(points, length, radices, twiddles)
            for columns in range(strips[0], strips[1]):
                at = (((columns - strips[0]) * n_scales + scale) * passed.size + group) * _TILE
                for k in range(LANES):
                    sources[k] = columns * _TILE + k * POINT
                    targets[k], targets[LANES + k] = at + k * POINT, at + k * POINT + LANES
                for line in range(0, _TILE, LANES):
                    prefetch(band, at + line + 2 * n_scales * passed.size * _TILE)
                for part in (0, LANES):
                    to_lanes(points, sources, part, ones, band, targets)
    return passed


@kernel
def finish_strip(
    band: Floats, response: int, passed: NDArray[np.bool_], axis: Axis, points: Floats
) -> None:
    """One strip at one scale, as a complex point for each row. `points` has one to spare."""
    for group in range(passed.size):
        for k in range(group * LANES, (group + 1) * LANES):
            place, at = axis.places[k], response * passed.size * _TILE + k * POINT
            if passed[group]:
                # Every second group may be skipped, which the processor does not foresee.
                prefetch(band, at + 2 * _TILE)
                prefetch(band, at + 2 * _TILE + LANES)
                store(points, place, load_complex(band, at))
            else:
                store(points, place, spread(0))
                store(points, place + LANES, spread(0))
    transform(points, axis.length, axis.radices, axis.twiddles)
