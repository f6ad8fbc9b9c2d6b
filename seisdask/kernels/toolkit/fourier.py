"""Filtering traces in the frequency domain, with an FFT that runs on 16 traces at once.

Each trace has its own vector lane, with its even samples as real parts and its odd samples as
imaginary parts. Packing two traces into one transform would leak the rounding of one into the
other, and a dead trace would no longer come out as zeros.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask._naming import named
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.scaling import unit_scale
from seisdask.kernels.toolkit.simd import (
    LANES,
    aligned_zeros,
    conjugate,
    load,
    load_complex,
    prefetch,
    spread,
    store,
    times_i,
    transpose,
)

_Integers = NDArray[np.int64]
_Complexes = NDArray[np.complex64]

_POINT = 2 * LANES  # floats in one complex point of every lane
_CACHED_POINTS = 192  # how many points fit the first-level cache
_SIN_60 = np.sin(np.pi / 3)
_COS_72, _COS_144 = np.cos(0.4 * np.pi), np.cos(0.8 * np.pi)
_SIN_72, _SIN_144 = np.sin(0.4 * np.pi), np.sin(0.8 * np.pi)


class FilterBank(NamedTuple):
    """Frequency responses, and the tables of a transform of their length."""

    radices: _Integers
    twiddles: _Complexes
    # Where each sample goes in the digit-reversed input of the transform.
    places: _Integers
    # For each filter and frequency, the weights of that point and of its mirror's conjugate.
    weights: _Complexes


def _radices(n_points: int) -> list[int] | None:
    radices = []
    for radix in (4, 2, 3, 5):
        while n_points % radix == 0:
            radices.append(radix)
            n_points //= radix
    return radices[::-1] if n_points == 1 else None


def fast_length(n_samples: int) -> int:
    """The shortest transform length that holds this many samples."""
    n_points = max(-(-n_samples // 2), 1)
    while _radices(n_points) is None:
        n_points += 1
    return 2 * n_points


def filter_bank(responses: NDArray[Any]) -> FilterBank:
    """Prepare responses given at `np.fft.rfftfreq(length)`, for a length from `fast_length`."""
    responses = np.array(responses, np.complex128, ndmin=2)
    n_points = responses.shape[1] - 1
    radices = _radices(n_points)
    if radices is None:
        raise ValueError(f"{2 * n_points} is not a length that fast_length gives.")
    order, twiddles = np.zeros(1, np.int64), [np.zeros(0, np.complex128)]
    for radix in radices:
        turns = np.outer(np.arange(order.size), np.arange(1, radix)) / (order.size * radix)
        twiddles.append(np.exp(-2j * np.pi * turns).ravel())
        order = np.add.outer(order, order.size * np.arange(radix)).ravel()
    # The last tile of 16 samples may overhang: its surplus lands beyond the transform.
    surplus = np.full(LANES, _POINT * n_points)
    places = np.concatenate([np.add.outer(_POINT * order, [0, LANES]).ravel(), surplus])

    # Unpacking the real spectrum, filtering it and packing it again is one 2×2 product.
    responses.imag[:, [0, -1]] = 0
    lower, upper = responses[:, :-1], responses[:, :0:-1].conj()
    mean, difference = (lower + upper) / 2, (lower - upper) / 2
    angle = np.pi * np.arange(n_points) / n_points
    weights = np.stack([mean - difference * np.sin(angle), 1j * difference * np.cos(angle)], -1)
    return FilterBank(
        np.array(radices, np.int64),
        np.concatenate(twiddles).astype(np.complex64),
        places,
        (weights / n_points).astype(np.complex64, order="C"),
    )


def circular_bank(responses: NDArray[Any], n_samples: int) -> FilterBank:
    """Filters equal to `irfft(rfft(trace) * response, n_samples)`, for any trace length."""
    if fast_length(n_samples) == n_samples:
        return filter_bank(responses)
    # A circular convolution is a linear one with two periods of the impulse response.
    periodic = np.fft.irfft(np.atleast_2d(responses), n_samples)
    lags = np.arange(1 - n_samples, n_samples)
    taps = np.zeros((len(periodic), fast_length(lags.size)))
    taps[:, lags] = periodic[:, lags]
    return filter_bank(np.fft.rfft(taps))


def filtered(samples: Floats, bank: FilterBank) -> Floats:
    """Finite traces, padded with zeros to the bank's length, through each of its filters.

    The results are stacked on a new first axis, and share one forward transform.
    """
    n_filters, n_points, _ = bank.weights.shape
    if samples.shape[-1] > 2 * n_points:
        raise ValueError("The traces are longer than the filter bank's transform.")
    traces = np.ascontiguousarray(samples, np.float32).reshape(-1, samples.shape[-1])
    out = np.empty((n_filters, *traces.shape), np.float32)
    _filter(traces, *bank, out)
    return out.reshape(n_filters, *samples.shape)


@functools.lru_cache(maxsize=16)
def _hilbert_bank(n_samples: int) -> FilterBank:
    return circular_bank(np.full(n_samples // 2 + 1, -1j), n_samples)


@named("quadrature")
def quadrature(samples: Floats) -> Floats:
    """The Hilbert transform of finite traces: the imaginary part of `scipy.signal.hilbert`."""
    result: Floats = filtered(samples, _hilbert_bank(samples.shape[-1]))[0]
    return result


@kernel
def _butterflies(
    data: Floats, start: int, stop: int, radix: int, span: np.int64, twiddles: _Complexes
) -> None:
    """Join each `radix` neighbouring transforms of `span` points, between two points."""
    step, first = span * _POINT, span - 1
    for group in range(start, stop, span * radix):
        for k in range(span):
            at = (group + k) * _POINT
            w = first + k * (radix - 1)
            a = load_complex(data, at)
            b = load_complex(data, at + step) * twiddles[np.uint64(w)]
            if radix == 2:
                store(data, at, a + b)
                store(data, at + step, a - b)
                continue
            c = load_complex(data, at + 2 * step) * twiddles[np.uint64(w + 1)]
            if radix == 3:
                even, odd = a - (b + c) * 0.5, times_i(b - c) * _SIN_60
                store(data, at, a + (b + c))
                store(data, at + step, even - odd)
                store(data, at + 2 * step, even + odd)
                continue
            d = load_complex(data, at + 3 * step) * twiddles[np.uint64(w + 2)]
            if radix == 4:
                even, odd = a - c, times_i(b - d)
                store(data, at, (a + c) + (b + d))
                store(data, at + step, even - odd)
                store(data, at + 2 * step, (a + c) - (b + d))
                store(data, at + 3 * step, even + odd)
                continue
            e = load_complex(data, at + 4 * step) * twiddles[np.uint64(w + 3)]
            outer, inner, outer_odd, inner_odd = b + e, c + d, times_i(b - e), times_i(c - d)
            store(data, at, a + outer + inner)
            even = a + outer * _COS_72 + inner * _COS_144
            odd = outer_odd * _SIN_72 + inner_odd * _SIN_144
            store(data, at + step, even - odd)
            store(data, at + 4 * step, even + odd)
            even = a + outer * _COS_144 + inner * _COS_72
            odd = outer_odd * _SIN_144 - inner_odd * _SIN_72
            store(data, at + 2 * step, even - odd)
            store(data, at + 3 * step, even + odd)


@kernel
def transform(data: Floats, n_points: int, radices: _Integers, twiddles: _Complexes) -> None:
    """Decimation in time, in place, from digit-reversed order to natural order."""
    block = 1
    for radix in radices:
        if block * radix > _CACHED_POINTS:
            break
        block *= radix
    # Each block goes through all its short passes while it is in the cache.
    for stop in range(block, n_points + 1, block):
        span = np.int64(1)
        for radix in radices:
            size = max(block, span * radix)
            if stop % size:
                break
            _butterflies(data, stop - size, stop, radix, span, twiddles)
            span *= radix


@kernel
def _filter(
    traces: Floats,
    radices: _Integers,
    twiddles: _Complexes,
    places: _Integers,
    weights: _Complexes,
    out: Floats,
) -> None:
    n_traces, n_samples = traces.shape
    n_points = weights.shape[1]
    spectrum = aligned_zeros((n_points + LANES) * _POINT)
    result = aligned_zeros((n_points + LANES) * _POINT)
    tile = aligned_zeros(LANES * LANES)
    rows = np.empty(LANES, np.int64)
    for lane in range(LANES):
        rows[lane] = lane * LANES
    scales = np.empty((2, LANES), np.float32)
    stride = LANES * n_samples // n_points  # spreads the fetching of the next traces over a loop
    for first in range(0, n_traces, LANES):
        n_lanes = min(LANES, n_traces - first)
        for lane in range(n_lanes):
            scales[0, lane] = unit_scale(traces[first + lane])
            scales[1, lane] = 1 / scales[0, lane]
        for t in range(0, n_samples, LANES):
            for lane in range(n_lanes):
                if t + LANES <= n_samples:
                    values = load(traces, (first + lane) * n_samples + t)
                    store(tile, lane * LANES, values * scales[0, lane])
                else:
                    store(tile, lane * LANES, spread(0))
                    for k in range(n_samples - t):
                        tile[lane * LANES + k] = traces[first + lane, t + k] * scales[0, lane]
            transpose(tile, 0, spectrum, places, t)
        for t in range(n_samples, 2 * n_points):
            store(spectrum, places[t], spread(0))
        transform(spectrum, n_points, radices, twiddles)

        for number in range(len(weights)):
            for k in range(n_points):
                prefetch(traces, (first + LANES) * n_samples + k * stride)
                prefetch(traces, (first + LANES) * n_samples + k * stride + LANES)
                mirror = n_points - k if k else 0
                point = load_complex(spectrum, k * _POINT) * weights[number, k, 0]
                point += conjugate(load_complex(spectrum, mirror * _POINT)) * weights[number, k, 1]
                # A forward transform of the reversed spectrum is the inverse transform.
                store(result, places[2 * mirror], point)
            transform(result, n_points, radices, twiddles)
            for t in range(0, n_samples, LANES):
                transpose(result, t * LANES, tile, rows, 0)
                for lane in range(n_lanes):
                    if t + LANES <= n_samples:
                        at = (number * n_traces + first + lane) * n_samples + t
                        store(out, at, load(tile, lane * LANES) * scales[1, lane])
                    else:
                        for k in range(n_samples - t):
                            value = tile[lane * LANES + k] * scales[1, lane]
                            out[number, first + lane, t + k] = value
