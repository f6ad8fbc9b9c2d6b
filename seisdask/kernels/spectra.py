"""Local spectra of finite traces, and measures of their shape."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from seisdask._naming import named
from seisdask.kernels import complex_trace, wavelets
from seisdask.kernels.cepstrum import natural_log, peaks_of
from seisdask.kernels.synchrosqueezing import Squeezed, n_scales, squeezed
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES

Transform = wavelets.Wavelet | Squeezed

# Below this fraction of a trace's largest amplitude, a band holds only the FFT's rounding.
_SILENCE = np.float32(1e-6)
_DECIBELS = 10 / np.log(10)
_ZERO, _HALF = np.float32(0), np.float32(0.5)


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
def _powers(parts: Floats, i: int, peak: np.float32, out: Floats) -> None:
    """One trace's power spectra, relative to its peak and no less than silence."""
    scale = np.float32(1 / peak if peak > 1e-37 else 0)
    for k in range(len(out)):
        for t in range(out.shape[1]):
            real, imaginary = parts[0, k, i, t] * scale, parts[1, k, i, t] * scale
            power = real * real + imaginary * imaginary
            out[k, t] = power if power > _SILENCE * _SILENCE else _SILENCE * _SILENCE


@kernel
def _peak_frequency(parts: Floats, peaks: Floats, labels: Floats, out: Floats) -> None:
    n_bands, n_samples = labels.size, out.shape[1]
    powers = np.empty((n_bands, n_samples), np.float32)
    best, where = np.empty(n_samples, np.float32), np.empty(n_samples, np.int32)
    for i in range(len(out)):
        _powers(parts, i, peaks[i, 0], powers)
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
def _flank_weights(powers: Floats, labels: Floats, shares: Floats) -> NDArray[np.float64]:
    """Each band's weight in the least-squares slope across the flank of the trace's spectrum.

    Levels are linear between bands, so the slope is a mean of the intervals' own slopes, weighted
    by a parabola that spans the flank.
    """
    n_bands = labels.size
    energies, weights = np.zeros(n_bands), np.zeros(n_bands)
    previous = np.float32(0)
    for k in range(n_bands):
        level = np.float32(0)
        for t in range(powers.shape[1]):
            level += powers[k, t]
        if k:
            energies[k] = energies[k - 1] + (labels[k] - labels[k - 1]) * (previous + level)
        previous = level
    low = high = np.float64(labels[0])
    for k in range(n_bands - 1):
        step, energy = labels[k + 1] - labels[k], max(energies[k + 1] - energies[k], 1e-300)
        low += step * min(max((shares[0] * energies[-1] - energies[k]) / energy, 0), 1)
        high += step * min(max((shares[1] * energies[-1] - energies[k]) / energy, 0), 1)
    covered = 0.0
    for k in range(n_bands - 1):
        u = min(max((labels[k + 1] - low) / max(high - low, 1e-9), 0), 1)
        weight = (u * u * (3 - 2 * u) - covered) / (labels[k + 1] - labels[k])
        covered = u * u * (3 - 2 * u)
        weights[k] -= weight
        weights[k + 1] += weight
    return weights


@kernel
def _gradient(parts: Floats, peaks: Floats, labels: Floats, shares: Floats, out: Floats) -> None:
    n_bands, n_samples = labels.size, out.shape[1]
    powers = np.empty((n_bands, n_samples), np.float32)
    for i in range(len(out)):
        _powers(parts, i, peaks[i, 0], powers)
        weights = _flank_weights(powers, labels, shares)
        out[i] = 0
        for k in range(1, n_bands):
            if weights[k]:
                weight = np.float32(_DECIBELS * weights[k])
                # The weights sum to zero, so any band can be the reference. Silence is exactly 0.
                for t in range(n_samples):
                    out[i, t] += weight * natural_log(powers[k, t] / powers[0, t])


@named("attenuation gradient")
def attenuation_gradient(
    samples: Floats,
    *,
    transform: Transform,
    frequencies: tuple[float, ...],
    rate: float,
    shares: tuple[float, float],
) -> Floats:
    """The local slope in dB, between the frequencies that hold `shares` of a trace's energy."""
    out = np.empty(samples.shape, np.float32)
    labels, limits = (rate * np.array(frequencies)).astype(np.float32), np.array(shares, np.float32)
    for group, peaks, parts in _groups(samples, transform, frequencies):
        _gradient(parts, peaks, labels, limits, out.reshape(-1, samples.shape[-1])[group])
    return out
