"""Filtering traces in the frequency domain, with an FFT that runs on 16 traces at once.

Each trace has its own vector lane, with its even samples as real parts and its odd samples as
imaginary parts. Packing two traces into one transform would leak the rounding of one into the
other, and a dead trace would no longer come out as zeros.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.toolkit.butterfly import butterfly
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
)
from seisdask.kernels.toolkit.simd_math import vector_helper
from seisdask.kernels.toolkit.turning import from_lanes, to_lanes

_Integers = NDArray[np.int64]
_Complexes = NDArray[np.complex64]

_POINT = 2 * LANES  # floats in one complex point of every lane
_CACHED_POINTS = 192  # how many points fit the first-level cache


class FilterBank(NamedTuple):
    """Frequency responses, and the tables of a transform of their length."""

    radices: _Integers
    twiddles: _Complexes
    # Where each sample goes in the digit-reversed input of the transform.
    places: _Integers
    # For each filter and frequency, the weights of that point and of its mirror's conjugate.
    weights: _Complexes


class _Unwrapping(NamedTuple):
    """What turns a circular Hilbert transform into that of a trace with nothing beyond its ends.

    The two differ by a smooth function of the lag, so a few points of the trace can stand for all.
    """

    nodes: _Integers
    # From odd samples to even ones and from even to odd, between each pair of nodes.
    weights: Floats


_CIRCULAR = _Unwrapping(np.zeros(0, np.int64), np.zeros((0, 0, 2), np.float32))
# Nodes are this share of their distance from the other end's image apart. The error is its square.
_NODE_SPACING = 0.17
_SHORT_TRACE = 200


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
    places = np.add.outer(_POINT * order, [0, LANES]).ravel()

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


def filtered(samples: Floats, bank: FilterBank, unwrapping: _Unwrapping = _CIRCULAR) -> Floats:
    """Finite traces, padded with zeros to the bank's length, through each of its filters.

    The results are stacked on a new first axis, and share one forward transform.
    """
    n_filters, n_points, _ = bank.weights.shape
    if samples.shape[-1] > 2 * n_points:
        raise ValueError("The traces are longer than the filter bank's transform.")
    traces = np.ascontiguousarray(samples, np.float32).reshape(-1, samples.shape[-1])
    out = np.empty((n_filters, *traces.shape), np.float32)
    _filter(traces, *bank, *unwrapping, out)
    return out.reshape(n_filters, *samples.shape)


@functools.lru_cache(maxsize=16)
def _hilbert_bank(n_samples: int) -> FilterBank:
    return circular_bank(np.full(n_samples // 2 + 1, -1j), n_samples)


@functools.lru_cache(maxsize=16)
def _padded_hilbert(n_samples: int) -> tuple[FilterBank, _Unwrapping]:
    """Padding to twice the length would need no correction, and take twice as long."""
    if n_samples <= _SHORT_TRACE:
        lags, taps = np.arange(1, n_samples, 2), np.zeros(fast_length(2 * n_samples))
        taps[lags], taps[-lags] = 2 / (np.pi * lags), -2 / (np.pi * lags)
        return filter_bank(np.fft.rfft(taps)), _CIRCULAR
    length = fast_length(n_samples + max(n_samples // 20, LANES))
    last, nodes, node = (n_samples - 1) // 2, [], 0
    while node < last / 2:
        nodes += [node, last - node]
        node += int(_NODE_SPACING * (node + (length - n_samples) / 3)) + 1
    places = np.unique([*nodes, last // 2]).astype(np.int64)
    lags = 2 * np.subtract.outer(places, places)[..., None] + np.array([-1, 1])
    weights = 2 / (np.pi * lags) - 2 / (length * np.tan(np.pi * lags / length))
    return _hilbert_bank(length), _Unwrapping(places, weights.astype(np.float32))


@named("quadrature", 2)
def quadrature(samples: Floats) -> Floats:
    """The Hilbert transform of finite traces that have only zeros beyond their ends."""
    result: Floats = filtered(samples, *_padded_hilbert(samples.shape[-1]))[0]
    return result


@named("periodic quadrature")
def periodic_quadrature(samples: Floats) -> Floats:
    """The imaginary part of `scipy.signal.hilbert`, in which the ends of a trace meet."""
    result: Floats = filtered(samples, _hilbert_bank(samples.shape[-1]))[0]
    return result


@kernel
def _gather(points: Floats, places: _Integers, nodes: _Integers, out: Floats) -> None:
    """Share each point, which is still in the transform's order, between the nodes around it."""
    carried = load_complex(points, places[0])
    for a in range(nodes.size - 1):
        width = nodes[a + 1] - nodes[a]
        total = moment = carried * 0.0
        for k in range(nodes[a] + 1, nodes[a + 1] + 1):
            moment += total
            total += load_complex(points, places[np.uint64(2 * k)])
        near = moment * np.float32(1 / width)
        store(out, a * _POINT, carried + near)
        carried = total - near
    store(out, (nodes.size - 1) * _POINT, carried)


@kernel
def _correct(gathered: Floats, nodes: _Integers, weights: Floats, result: Floats) -> None:
    """Add what the gathered points give at each node, and a straight line between nodes."""
    value = load_complex(gathered, 0)
    for a in range(nodes.size):
        even = odd = spread(0)
        for b in range(nodes.size):
            even += load(gathered, b * _POINT + LANES) * weights[a, b, 0]
            odd += load(gathered, b * _POINT) * weights[a, b, 1]
        store(gathered, nodes.size * _POINT, even)
        store(gathered, nodes.size * _POINT + LANES, odd)
        reached = load_complex(gathered, nodes.size * _POINT)
        start = nodes[a - 1] if a else -1
        step = (reached - value) * np.float32(1 / (nodes[a] - start))
        value = reached
        for k in range(nodes[a], start, -1):
            store(result, k * _POINT, load_complex(result, k * _POINT) + reached)
            reached = reached - step


@vector_helper
def _butterflies(
    data: Floats, start: int, stop: int, radix: int, span: np.int64, twiddles: _Complexes | None
) -> None:
    """Join each `radix` neighbouring transforms of `span` points, between two points."""
    step = span * _POINT
    for group in range(start, stop, span * radix):
        for k in range(span):
            at, w = (group + k) * _POINT, span - 1 + k * (radix - 1)
            if radix == 4:
                butterfly(4, data, at, step, twiddles, w)
            elif radix == 5:
                butterfly(5, data, at, step, twiddles, w)
            elif radix == 3:
                butterfly(3, data, at, step, twiddles, w)
            else:
                butterfly(2, data, at, step, twiddles, w)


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
            if span == 1:  # every twiddle is 1
                _butterflies(data, stop - size, stop, radix, span, None)
            else:
                _butterflies(data, stop - size, stop, radix, span, twiddles)
            span *= radix


@kernel
def _filter(
    traces: Floats,
    radices: _Integers,
    twiddles: _Complexes,
    places: _Integers,
    weights: _Complexes,
    nodes: _Integers,
    corrections: Floats,
    out: Floats,
) -> None:
    n_traces, n_samples = traces.shape
    n_points = weights.shape[1]
    spectrum, result = aligned_zeros(n_points * _POINT), aligned_zeros(n_points * _POINT)
    gathered = aligned_zeros((nodes.size + 1) * _POINT)
    starts = np.empty(LANES, np.int64)
    scales, inverses = np.empty(LANES, np.float32), np.empty(LANES, np.float32)
    # The next call's traces mostly follow these in memory. Their fetching is spread over a loop.
    stride = 2 * LANES * n_samples // n_points
    # The last 16 samples overlap those before them. A shorter trace goes sample by sample.
    by_vector = n_samples if n_samples >= LANES else 0
    for first in range(0, n_traces, LANES):
        for lane in range(LANES):
            trace = min(first + lane, n_traces - 1)  # spare lanes repeat the last trace
            starts[lane], scales[lane] = trace * n_samples, unit_scale(traces[trace])
            inverses[lane] = 1 / scales[lane]
            for t in range(by_vector, n_samples):
                spectrum[places[t] + lane] = traces[trace, t] * scales[lane]
        for t in range(0, by_vector, LANES):
            to_lanes(traces, starts, min(t, n_samples - LANES), scales, spectrum, places)
        for t in range(n_samples, 2 * n_points):
            store(spectrum, places[t], spread(0))
        if nodes.size:
            _gather(spectrum, places, nodes, gathered)
        transform(spectrum, n_points, radices, twiddles)

        for number in range(len(weights)):
            for k in range(n_points // 2 + 1):
                for line in range(4):
                    prefetch(traces, (first + n_traces) * n_samples + k * stride + line * LANES)
                mirror = n_points - k if k else 0
                a, b = load_complex(spectrum, k * _POINT), load_complex(spectrum, mirror * _POINT)
                own, other = weights[number, np.uint64(k)], weights[number, np.uint64(mirror)]
                # A forward transform of the reversed spectrum is the inverse transform.
                store(result, places[np.uint64(2 * mirror)], a * own[0] + conjugate(b) * own[1])
                store(result, places[np.uint64(2 * k)], b * other[0] + conjugate(a) * other[1])
            transform(result, n_points, radices, twiddles)
            if nodes.size:
                _correct(gathered, nodes, corrections, result)
            layer = out[number]
            for t in range(0, by_vector, LANES):
                from_lanes(layer, starts, min(t, n_samples - LANES), inverses, result)
            for t in range(by_vector, n_samples):
                for lane in range(min(LANES, n_traces - first)):
                    layer[first + lane, t] = result[t * LANES + lane] * inverses[lane]
