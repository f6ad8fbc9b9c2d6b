"""The slope of the first cepstral coefficients of a frame that slides down finite traces.

The slope is linear in the log spectrum, so the inverse transform and the line fit collapse into
one weight for each frequency.
"""

import functools

import numpy as np

from seisdask.core.fingerprints import named
from seisdask.kernels.teager_kaiser import discrete, mirror
from seisdask.kernels.toolkit.jit import Floats, inlined, kernel
from seisdask.kernels.toolkit.scaling import unit_scale
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros, load, spread, store
from seisdask.kernels.toolkit.traces import trace_by_trace

# Spectra are floored at this fraction of the trace's largest amplitude (or of its square).
_FLOOR = 1e-10
_ROOT_HALF = np.float32(np.sqrt(0.5)).view(np.int32)
_LN_2 = np.float32(np.log(2))
_ATANH = (2 / np.array([7, 5, 3, 1])).astype(np.float32)


@inlined
def natural_log(value: np.float32) -> np.float32:
    """ln of a positive, normal number to float32 rounding, in a form that vectorises."""
    bits = np.float32(value).view(np.int32)
    exponent = np.int32(np.int32(bits - _ROOT_HALF) >> 23)
    mantissa = np.int32(bits - np.int32(exponent << 23)).view(np.float32)
    ratio = (mantissa - np.float32(1)) / (mantissa + np.float32(1))
    series = _ATANH[0]
    for k in range(1, 4):
        series = series * (ratio * ratio) + _ATANH[k]
    return np.float32(series * ratio + np.float32(exponent) * _LN_2)


@functools.lru_cache(maxsize=16)
def _tables(frame: int, n_coefficients: int) -> tuple[Floats, Floats]:
    """Windowed cosines and sines for half a frame, and the slope's weight on each log power."""
    bins, lags = np.arange(frame // 2 + 1), np.arange((frame + 1) // 2)
    # Phases count from the frame's centre, so that a sample and its opposite share a product.
    angles = 2 * np.pi * np.outer(bins, lags - (frame - 1) / 2) / frame
    window = np.hamming(frame)[lags] / np.where(2 * lags == frame - 1, 2, 1)
    waves = np.stack([window * np.cos(angles), window * np.sin(angles)], -1)
    quefrencies = np.arange(n_coefficients)
    centred = quefrencies - quefrencies.mean()
    weights = np.cos(2 * np.pi * np.outer(bins, quefrencies) / frame) @ centred
    weights /= frame * (centred @ centred) * np.where(2 * bins % frame, 1, 2)
    return waves.astype(np.float32), weights.astype(np.float32)


@kernel
def _slopes(
    traces: Floats, frame: int, waves: Floats, weights: Floats, peaks: Floats, out: Floats
) -> None:
    n_samples = traces.shape[1]
    length = -(-n_samples // LANES) * LANES
    padded, powers = aligned_zeros(length + frame), aligned_zeros(length)
    gain = 2 * weights.sum()  # the slope's change when the trace grows by a factor e
    for i in range(len(traces)):
        out[i] = 0
        if peaks[i] == 0:
            continue
        scale = unit_scale(peaks[i : i + 1])
        floor = np.float32(max((_FLOOR * peaks[i] * scale) ** 2, 1e-30))
        mirror(traces[i], frame // 2, scale, padded[: n_samples + frame])
        out[i] = -gain * np.log(np.float64(scale))
        for k in range(weights.size):
            for t in range(0, length, LANES):
                even, odd = spread(0), spread(0)
                for lag in range(waves.shape[1]):
                    early, late = load(padded, t + lag), load(padded, t + frame - 1 - lag)
                    even += (early + late) * waves[k, lag, 0]
                    odd += (early - late) * waves[k, lag, 1]
                store(powers, t, even * even + odd * odd)
            weight = weights[k]
            for t in range(n_samples):
                out[i, t] += weight * natural_log(powers[t] if powers[t] > floor else floor)


def peaks_of(samples: Floats) -> Floats:
    """The largest magnitude of each trace, on a last axis of length 1."""
    peaks: Floats = np.maximum(samples.max(-1, keepdims=True), -samples.min(-1, keepdims=True))
    return peaks


def _cepstral_slope(samples: Floats, peaks: Floats, frame: int, n_coefficients: int) -> Floats:
    tables = _tables(frame, n_coefficients)
    return trace_by_trace(_slopes, [samples], frame, *tables, peaks.reshape(-1))


@named("cepstral slope")
def cepstral_slope(samples: Floats, *, frame: int, n_coefficients: int) -> Floats:
    return _cepstral_slope(samples, peaks_of(samples), frame, n_coefficients)


@named("mode slopes")
def mode_slopes(samples: Floats, modes: Floats, *, frame: int, n_coefficients: int) -> Floats:
    """Cepstral slopes of the discrete energies of a high and a low mode, and low minus high.

    Both are floored relative to the same trace, so their difference is free of its scale even
    where a mode is empty.
    """
    peaks = peaks_of(samples)
    live = peaks > 0
    # Energies of traces brought to a unit peak can neither overflow nor underflow.
    divisors = np.where(live, peaks, np.float32(1))
    out = np.empty((3, *samples.shape), np.float32)
    for mode, slope in zip(modes, out, strict=False):
        energy = discrete(mode / divisors)
        slope[:] = _cepstral_slope(energy, live.astype(np.float32), frame, n_coefficients)
    np.subtract(out[1], out[0], out=out[2])
    out[:2] += 4 * _tables(frame, n_coefficients)[1].sum() * np.log(divisors)
    return out
