"""Zero-phase filters of finite traces, mirrored at their ends. Frequencies are per sample.

Butterworth responses are applied as spectra: a recursion in float32 loses its accuracy at low
cut-offs.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.toolkit import fourier
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.traces import trace_by_trace

_ORDER = 4


def _butterworth(warped: NDArray[np.float64], low: float, high: float) -> NDArray[np.float64]:
    """The gain of a digital band-pass run forward and backward, at tan(π frequency)."""
    lower, upper = np.tan(np.pi * low), np.tan(np.pi * high)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        detuning = (warped - lower * upper / warped) / (upper - lower)
        gain: NDArray[np.float64] = 1 / (1 + detuning ** (2 * _ORDER))
    gain[0], gain[-1] = low == 0, high == 0.5
    return gain


@functools.lru_cache(maxsize=32)
def _bank(length: int, low: float, high: float, step: float) -> fourier.FilterBank:
    warped = np.tan(np.pi * np.fft.rfftfreq(length))
    response = _butterworth(warped, low, high).astype(np.complex128)
    if step:
        response[1:] *= step / (2j * warped[1:])  # the trapezium rule
    return fourier.filter_bank(response)


def _mirrored(samples: Floats, before: int, after: int) -> Floats:
    return np.pad(samples, [(0, 0)] * (samples.ndim - 1) + [(before, after)], "symmetric")


def _filter(samples: Floats, low: float, high: float, step: float = 0) -> Floats:
    n_samples = samples.shape[-1]
    length = fourier.fast_length(2 * n_samples)
    before = (length - n_samples) // 2
    extended = _mirrored(samples, before, length - n_samples - before)
    result = fourier.filtered(extended, _bank(length, low, high, step))
    return np.ascontiguousarray(result[0, ..., before : before + n_samples])


@named("bandpass")
def bandpass(samples: Floats, *, low: float, high: float) -> Floats:
    return _filter(samples, low, high)


@named("integral", 2)
def integral(samples: Floats, *, low: float, step: float) -> Floats:
    """`step` times the running sum down each trace, without the frequencies below `low`."""
    return _filter(samples, low, 0.5, step)


@kernel
def _correlate(extended: Floats, taps: Floats, out: Floats) -> None:
    for i in range(len(out)):
        result = out[i]
        for t in range(result.size):
            result[t] = 0
        for k in range(taps.size):
            shifted, tap = extended[i, k:], taps[k]
            for t in range(result.size - taps.size + 1):
                result[t] += tap * shifted[t]


@named("vertical smoothing")
def gaussian(samples: Floats, *, sigma: float) -> Floats:
    """Smooth with a Gaussian whose standard deviation is `sigma` samples, cut off at four."""
    half = int(4 * sigma + 0.5)
    taps = np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2)
    weights = (taps / taps.sum()).astype(np.float32)
    result = trace_by_trace(_correlate, [_mirrored(samples, half, half)], weights)
    return np.ascontiguousarray(result[..., : samples.shape[-1]])
