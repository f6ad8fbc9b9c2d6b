"""Local spectra of finite traces, and measures of their shape."""

from collections.abc import Iterator

import numpy as np

from seisdask._naming import named
from seisdask.kernels import complex_trace, wavelets
from seisdask.kernels.cepstrum import natural_log, peaks_of
from seisdask.kernels.synchrosqueezing import Squeezed, n_scales, squeezed
from seisdask.kernels.toolkit.jit import Floats, inlined, kernel
from seisdask.kernels.toolkit.simd import LANES

Transform = wavelets.Wavelet | Squeezed

# Below this fraction of a trace's largest amplitude, a band holds only the FFT's rounding.
_SILENCE = np.float32(1e-6)
_DECIBELS = 10 / np.log(10)
_ZERO, _HALF, _ONE, _THREE = map(np.float32, (0, 0.5, 1, 3))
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
def _powers(parts: Floats, i: int, start: int, size: int, peak: np.float32, out: Floats) -> None:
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


@kernel
def _flank(powers: Floats, labels: Floats, shares: Floats, energies: Floats, ends: Floats) -> None:
    """For each sample, the frequencies below which the two shares of its energy lie."""
    n_bands, n_samples = powers.shape
    energies[0], ends[:] = 0, labels[0]
    for k in range(1, n_bands):
        step = labels[k] - labels[k - 1]
        for t in range(n_samples):
            energies[k, t] = energies[k - 1, t] + step * (powers[k - 1, t] + powers[k, t])
    for k in range(1, n_bands):
        step, lower, upper = labels[k] - labels[k - 1], shares[0], shares[1]
        for t in range(n_samples):
            unit = _ONE / (powers[k - 1, t] + powers[k, t])
            total, below = energies[n_bands - 1, t], energies[k - 1, t]
            ends[0, t] += _within((lower * total - below) * unit, step)
            ends[1, t] += _within((upper * total - below) * unit, step) if upper < 1 else step


@inlined
def _within(value: np.float32, most: np.float32) -> np.float32:
    value = value if value > 0 else _ZERO
    return value if value < most else most


@kernel
def _gradient(parts: Floats, peaks: Floats, labels: Floats, shares: Floats, out: Floats) -> None:
    """Levels are linear between bands, so the least-squares slope is a mean of the intervals' own
    slopes, weighted by a parabola that spans the flank."""
    n_bands, n_samples = labels.size, out.shape[1]
    powers, energies = np.empty((2, n_bands, _RUN), np.float32)
    ends, (scales, covered, slopes) = (
        np.empty((2, _RUN), np.float32),
        np.empty((3, _RUN), np.float32),
    )
    powers[:] = 1
    for i in range(len(out)):
        for start in range(0, n_samples, _RUN):
            size = min(_RUN, n_samples - start)
            _powers(parts, i, start, size, peaks[i, 0], powers)
            _flank(powers, labels, shares, energies, ends)
            lowest, highest = ends[0, :size].min(), ends[1, :size].max()
            for t in range(size):
                scales[t] = _ONE / (ends[1, t] - ends[0, t] + _NARROWEST * labels[-1])
                covered[t] = slopes[t] = 0
            for k in range(1, n_bands):
                if labels[k] <= lowest or labels[k - 1] > highest:
                    continue
                label, unit = labels[k], np.float32(_DECIBELS / (labels[k] - labels[k - 1]))
                for t in range(size):
                    u = _within((label - ends[0, t]) * scales[t], _ONE)
                    share = u * u * (_THREE - u - u)
                    rise = natural_log(powers[k, t] / powers[k - 1, t])
                    slopes[t] += (share - covered[t]) * rise * unit
                    covered[t] = share
            for t in range(size):
                out[i, start + t] = slopes[t]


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
