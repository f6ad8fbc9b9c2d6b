"""Local spectra of finite traces, and measures of their shape."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from seisdask.core.fingerprints import named
from seisdask.kernels import complex_trace, wavelets
from seisdask.kernels.cepstrum import natural_log, peaks_of
from seisdask.kernels.synchrosqueezing import Squeezed, n_scales, squeezed
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, load, spread
from seisdask.kernels.toolkit.simd_math import divide, greater, lesser, vector_helper
from seisdask.kernels.toolkit.simd_traces import write

Transform = wavelets.Wavelet | Squeezed

# Below this fraction of a trace's largest amplitude, a band holds only the FFT's rounding.
_SILENCE = np.float32(1e-6)
_DECIBELS = np.float32(10 / np.log(10))
_ZERO, _HALF = np.float32(0), np.float32(0.5)
_NARROWEST = np.float32(1e-7)
# Samples whose spectra stay in the first-level cache together.
_RUN = 128


def workspace(transform: Transform, frequencies: tuple[float, ...], n_samples: int) -> float:
    """Temporary memory, in copies of a tile of at least 2¹⁷ samples.

    It holds two groups' spectra, as one is made while the last is still in use, and the filters.
    """
    scales = n_scales(transform, frequencies) if isinstance(transform, Squeezed) else 0
    return 2 + (5 * len(frequencies) + 3 * scales) * LANES * n_samples / 2**17


def _groups(
    samples: Floats, transform: Transform, frequencies: tuple[float, ...]
) -> Iterator[tuple[slice, Floats, Floats]]:
    """A few traces at a time, so that memory stays small: which, their peaks, and their spectra."""
    traces = samples.reshape(-1, samples.shape[-1])
    peaks = peaks_of(traces)
    for first in range(0, len(traces), LANES):
        group = slice(first, first + LANES)
        if isinstance(transform, Squeezed):
            yield group, peaks[group], squeezed(traces[group], transform, frequencies)
        else:
            yield group, peaks[group], wavelets.coefficients(traces[group], transform, frequencies)


@named("spectral decomposition")
def decomposition(
    samples: Floats, *, transform: Transform, frequencies: tuple[float, ...], output: str
) -> Floats:
    """The magnitude, real part or phase of each band."""
    if output == "real" and not isinstance(transform, Squeezed):
        return wavelets.bands(samples, wavelet=transform, frequencies=frequencies)
    out = np.empty((len(frequencies), *samples.shape), np.float32)
    results = out.reshape(len(frequencies), -1, samples.shape[-1])
    for group, peaks, (real, imaginary) in _groups(samples, transform, frequencies):
        if output == "real":
            results[:, group] = real
        elif output == "magnitude":
            results[:, group] = complex_trace.hypot(real, imaginary)
        else:
            audible = complex_trace.hypot(real, imaginary) > _SILENCE * peaks
            results[:, group] = complex_trace.phase(real, imaginary) * audible
    return out


@kernel
def _powers(
    parts: Floats, i: int, start: int | np.int64, size: int, peak: np.float32, out: Floats
) -> None:
    """The power spectra of part of a trace, relative to its peak and no less than silence."""
    scale = np.float32(1 / peak if peak > 1e-37 else 0)
    for k in range(len(out)):
        reals, imaginaries = parts[0, k, i, start:], parts[1, k, i, start:]
        for t in range(size):
            real, imaginary = reals[t] * scale, imaginaries[t] * scale
            power = real * real + imaginary * imaginary
            out[k, t] = power if power > _SILENCE * _SILENCE else _SILENCE * _SILENCE


@kernel
def _peak_frequency(parts: Floats, peaks: Floats, labels: Floats, out: Floats) -> None:
    n_bands, n_samples = labels.size, out.shape[1]
    powers = np.empty((n_bands, n_samples), np.float32)
    best, where = np.empty(n_samples, np.float32), np.empty(n_samples, np.int32)
    for i in range(len(out)):
        _powers(parts, i, np.int64(0), n_samples, peaks[i, 0], powers)
        best[:] = _SILENCE * _SILENCE
        where[:] = -1
        for k in range(n_bands):
            for t in range(n_samples):
                higher = powers[k, t] > best[t]
                best[t] = powers[k, t] if higher else best[t]
                where[t] = np.int32(k) if higher else where[t]
        for t in range(n_samples):
            k = where[t]
            out[i, t] = labels[k] if k >= 0 else _ZERO
            if 0 < k < n_bands - 1:  # the vertex of a parabola through three log powers
                below, above = labels[k] - labels[k - 1], labels[k + 1] - labels[k]
                rise = natural_log(best[t] / powers[k - 1, t]) / below
                fall = natural_log(best[t] / powers[k + 1, t]) / above
                if rise + fall > 0:
                    out[i, t] += _HALF * (rise * above - fall * below) / (rise + fall)


@named("peak frequency")
def peak_frequency(
    samples: Floats, *, transform: Transform, frequencies: tuple[float, ...], rate: float
) -> Floats:
    """Where the local spectrum is highest, between rising `frequencies`. It is 0 in silence."""
    out = np.empty(samples.shape, np.float32)
    labels = (rate * np.array(frequencies)).astype(np.float32)
    for group, peaks, parts in _groups(samples, transform, frequencies):
        _peak_frequency(parts, peaks, labels, out.reshape(-1, samples.shape[-1])[group])
    return out


@vector_helper
def _flank(powers: Floats, t: int, labels: Floats, shares: Floats) -> Any:
    """For 16 samples, the frequencies below which the two shares of their energy lie."""
    pitch, total = powers.shape[1], spread(0)
    for k in range(1, labels.size):
        level = load(powers, (k - 1) * pitch + t) + load(powers, k * pitch + t)
        total += level * (labels[k] - labels[k - 1])
    # The whole energy is not left to rounding, which would drop the weakest bands.
    lower, upper = total * shares[0], total * (shares[1] if shares[1] < 1 else np.float32(2))
    low = high = spread(labels[0])
    for k in range(1, labels.size):
        level = load(powers, (k - 1) * pitch + t) + load(powers, k * pitch + t)
        step, unit = labels[k] - labels[k - 1], divide(1, level)
        low += lesser(greater(lower * unit, 0), step)
        high += lesser(greater(upper * unit, 0), step)
        lower, upper = lower - level * step, upper - level * step
    return low, high


@kernel
def _logarithms(values: Floats, out: Floats) -> None:
    for i in range(values.size):
        out[i] = natural_log(values[i])


@kernel
def _gradient(parts: Floats, peaks: Floats, labels: Floats, shares: Floats, out: Floats) -> None:
    """Levels are linear between bands, so the least-squares slope is a mean of the intervals' own
    slopes, weighted by a parabola that spans the flank."""
    n_samples = out.shape[1]
    powers, levels = (
        np.ones((labels.size, _RUN), np.float32),
        np.empty(labels.size * _RUN, np.float32),
    )
    for i in range(len(out)):
        for start in range(0, n_samples, _RUN):
            size = min(_RUN, n_samples - start)
            _powers(parts, i, start, size, peaks[i, 0], powers)
            _logarithms(powers.reshape(-1), levels)
            for t in range(0, size, LANES):
                low, high = _flank(powers, t, labels, shares)
                scale = divide(1, greater(high - low, _NARROWEST * labels[-1]))
                covered = slope = spread(0)
                for k in range(1, labels.size):
                    u = lesser(greater((spread(labels[k]) - low) * scale, 0), 1)
                    share = u * u * (spread(3) - u - u)
                    rise = load(levels, k * _RUN + t) - load(levels, (k - 1) * _RUN + t)
                    slope += (share - covered) * rise * (_DECIBELS / (labels[k] - labels[k - 1]))
                    covered = share
                write(out, i * n_samples, n_samples, start + t, slope)


@named("attenuation gradient", 2)
def attenuation_gradient(
    samples: Floats,
    *,
    transform: Transform,
    frequencies: tuple[float, ...],
    rate: float,
    shares: tuple[float, float],
) -> Floats:
    """The slope in dB, between the frequencies below which `shares` of the local energy lie."""
    out = np.empty(samples.shape, np.float32)
    labels, limits = (rate * np.array(frequencies)).astype(np.float32), np.array(shares, np.float32)
    for group, peaks, parts in _groups(samples, transform, frequencies):
        _gradient(parts, peaks, labels, limits, out.reshape(-1, samples.shape[-1])[group])
    return out
