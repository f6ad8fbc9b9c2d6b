"""Spectral balancing and dip filtering. Frequencies are per sample, and dips samples a trace."""

import functools

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.lateral_filters import across, bell
from seisdask.kernels.toolkit import fourier
from seisdask.kernels.toolkit.jit import Floats

Doubles = NDArray[np.float64]
# No frequency is raised more than 50 dB above the strongest of the band.
_FAINTEST = 1e-5
# A disc in wavenumber is the sum of this many products of two filters along lines, near enough.
_TERMS = 4
_WAVENUMBERS, _KAISER_BETA = 96, 3.4
FILL_RADIUS = 4


@named("power spectrum")
def power_spectrum(samples: Floats) -> Doubles:
    """The sum over all traces, at `rfftfreq(fast_length(n))`. Gaps count as zeros."""
    import scipy.fft

    count = samples.shape[-1]
    length, from_ends = (
        fourier.fast_length(count),
        np.minimum(np.arange(count), np.arange(count)[::-1]),
    )
    taper = np.sin(np.pi / 2 * np.minimum((from_ends + 0.5) / (0.2 * count), 1)) ** 2
    total = np.zeros(length // 2 + 1)
    for line in samples:
        tapered = np.where(np.isfinite(line), line, 0) * taper.astype(np.float32)
        sizes = np.abs(scipy.fft.rfft(tapered, length))
        total += np.einsum("ij,ij->j", sizes, sizes, dtype=np.float64)
    return total


@functools.lru_cache(maxsize=16)
def _balancing(
    spectrum: bytes, length: int, low: float, high: float, smoothing: float
) -> fourier.FilterBank:
    import scipy.ndimage

    power = np.frombuffer(spectrum)
    known, wanted = np.linspace(0, 0.5, power.size), np.fft.rfftfreq(length)
    smooth = np.ones(power.size)
    for _ in range(2):  # smoothing lifts a steep flank, and the second round takes that back
        rest = np.divide(power, smooth, out=np.zeros(power.size), where=smooth > 0)
        smooth *= scipy.ndimage.gaussian_filter1d(rest, smoothing / known[1], mode="mirror")
    level = np.interp(np.clip(wanted, low, high), known, smooth)
    level = np.maximum(level, _FAINTEST * level.max()) / (level.max() or 1)
    flanks = np.interp(wanted, [low / 2, low, high, 1.25 * high], [0, 1, 1, 0])
    gain = np.sin(np.pi / 2 * flanks) ** 2 / np.sqrt(np.where(level > 0, level, 1))
    after = np.sum(power * np.interp(known, wanted, gain) ** 2)
    before = np.sum(power * np.interp(known, wanted, flanks))
    return fourier.filter_bank(gain * np.sqrt(before / after if after else 1))


def _mirrored(samples: Floats, margin: int) -> tuple[Floats, slice]:
    """At a length that transforms quickly, and where the samples lie in it."""
    count = samples.shape[-1]
    more = fourier.fast_length(count + 2 * margin) - count - margin
    widths = [(0, 0)] * (samples.ndim - 1) + [(margin, more)]
    return np.pad(samples, widths, "symmetric"), slice(margin, margin + count)


@named("spectral balancing")
def balanced(
    samples: Floats, *, power: Doubles, low: float, high: float, smoothing: float
) -> Floats:
    """Through the zero-phase filter that makes `power` flat from `low` to `high`."""
    extended, own = _mirrored(samples, samples.shape[-1] // 2)
    bank = _balancing(power.tobytes(), extended.shape[-1], low, high, smoothing)
    return np.ascontiguousarray(fourier.filtered(extended, bank)[0, ..., own])


@functools.lru_cache(maxsize=8)
def _fan(length: int, dip: float, radius: int) -> tuple[Floats, Floats]:
    """The taps (term, trace, frequency) and the weight of each term, twice for each frequency."""
    lags, window = np.arange(-radius, radius + 1), np.kaiser(2 * radius + 1, _KAISER_BETA)
    wavenumbers = (np.arange(_WAVENUMBERS) + 0.5) / (2 * _WAVENUMBERS)
    waves = np.cos(2 * np.pi * np.outer(lags, wavenumbers)) * window[:, None]
    sizes = np.hypot(wavenumbers, wavenumbers[:, None])
    taps, weights = [], []
    for frequency in np.fft.rfftfreq(length):
        # Half the window's blur further out, so that `dip` itself still passes whole.
        inside = (dip * frequency + 0.65 / radius - sizes) * 2 * _WAVENUMBERS
        disc = np.clip(inside + 0.5, 0, 1)
        values, vectors = np.linalg.eigh(waves @ disc @ waves.T)
        kept = np.argsort(-np.abs(values))[:_TERMS]
        taps.append(vectors[:, kept].T)
        weights.append(values[kept] / np.sum(values[kept] * vectors[:, kept].sum(axis=0) ** 2))
    tables = (np.moveaxis(np.array(t, np.float32), 0, -1).repeat(2, -1) for t in (taps, weights))
    return next(tables), next(tables)


@named("filling from neighbours")
def filled_from_around(samples: Floats) -> Floats:
    """Missing samples take the mean of the traces around, so that a hole has no steep edge."""
    if (known := np.isfinite(samples)).all():
        return samples
    sums, shares = (across(x, bell(FILL_RADIUS)) for x in (np.where(known, samples, 0), known))
    np.divide(sums, shares, out=sums, where=shares > 0)
    np.copyto(sums, samples, where=known)
    return sums


@named("dip filter")
def without_steep_dips(samples: Floats, *, dip: float, radius: int) -> Floats:
    """At each frequency, a low-pass filter across the traces that reaches `radius` of them."""
    import scipy.fft

    extended, own = _mirrored(samples, min(int(2 * dip * radius) + 16, samples.shape[-1]))
    length, spectra = extended.shape[-1], scipy.fft.rfft(extended).view(np.float32)
    del extended
    total = np.zeros_like(spectra)
    for taps, weights in zip(*_fan(length, dip, radius), strict=True):
        term = across(spectra, taps)
        term *= weights
        total += term
    del spectra, term
    return np.ascontiguousarray(scipy.fft.irfft(total.view(np.complex64), length)[..., own])
