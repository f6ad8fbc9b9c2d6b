"""Complex band-pass filters for time-frequency analysis. Frequencies are in cycles per sample.

A unit tone at a filter's frequency comes out with magnitude 1. Every filter has a finite length
that depends on its own frequency alone, so no band depends on which others are asked for.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seisdask.kernels.toolkit import fourier
from seisdask.kernels.toolkit.jit import Floats

_Taps = NDArray[np.complex128]
_Doubles = NDArray[np.float64]

_DEVIATIONS = 4.5
# A response cut off at Nyquist rings for ever. It is faded out over this many samples.
_FADE = 64


class Settings:
    """The base of a transform's description, which steps carry as a parameter."""

    @property
    def token(self) -> str:
        """Its fingerprint: transforms of different kinds must differ, even with equal numbers."""
        return repr(self)


@dataclass(frozen=True)
class Hann(Settings):
    """The short-time Fourier transform's window, `length` samples from zero to zero."""

    length: float

    def taps(self, frequency: float) -> _Taps:
        half = int(self.length / 2 + 1e-6)
        lags = np.arange(-half, half + 1)
        window = np.cos(np.pi * lags / self.length) ** 2
        return np.asarray(2 * window / window.sum() * np.exp(2j * np.pi * frequency * lags))


@dataclass(frozen=True)
class Gaussian(Settings):
    """An analytic Morlet wavelet whose envelope has a standard deviation of `periods` periods."""

    periods: float

    def response(self, centre: _Doubles | float, at: _Doubles) -> _Doubles:
        return np.asarray(np.exp(-((2 * np.pi * self.periods * (at / centre - 1)) ** 2) / 2))

    def taps(self, frequency: float) -> _Taps:
        half = int(_DEVIATIONS * self.periods / frequency) + _FADE
        n_points = 1 << (8 * half).bit_length()
        response = 2 * self.response(frequency, np.arange(n_points // 2 + 1) / n_points)
        response[[0, -1]] /= 2
        lags = np.arange(-half, half + 1)
        fade = np.sin(np.pi / 2 * np.minimum((half + 1 - abs(lags)) / _FADE, 1)) ** 2
        return np.asarray(np.fft.ifft(response, n_points)[lags] * fade)


Wavelet = Hann | Gaussian


@functools.lru_cache(maxsize=32)
def _bank(
    wavelet: Wavelet, frequencies: tuple[float, ...], n_samples: int, real: bool
) -> fourier.FilterBank:
    filters = [wavelet.taps(frequency) for frequency in frequencies]
    reaches = [min(taps.size // 2, n_samples - 1) for taps in filters]
    padded = np.zeros((len(filters), fourier.fast_length(n_samples + max(reaches))), complex)
    for row, taps, reach in zip(padded, filters, reaches, strict=True):
        lags = np.arange(-reach, reach + 1)
        row[lags] = taps[taps.size // 2 + lags]
    parts = padded.real if real else np.concatenate([padded.real, padded.imag])
    return fourier.filter_bank(np.fft.rfft(parts))


def bands(samples: Floats, *, wavelet: Wavelet, frequencies: tuple[float, ...]) -> Floats:
    """The band-passed traces. Samples beyond their ends count as zeros."""
    return fourier.filtered(samples, _bank(wavelet, frequencies, samples.shape[-1], True))


def coefficients(samples: Floats, wavelet: Wavelet, frequencies: tuple[float, ...]) -> Floats:
    """The bands and their quadratures, as (2, frequency, ...)."""
    parts = fourier.filtered(samples, _bank(wavelet, frequencies, samples.shape[-1], False))
    return parts.reshape(2, len(frequencies), *samples.shape)
