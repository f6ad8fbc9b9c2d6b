"""The synchrosqueezed wavelet transform (Daubechies, Lu and Wu, 2011) at chosen frequencies.

Each wavelet coefficient moves to its own instantaneous frequency. Only scales that respond to a
chosen frequency can send anything to it, so only those are computed.
"""

import functools
from dataclasses import dataclass

import numpy as np

from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.scaling import unit_scale
from seisdask.kernels.wavelets import Gaussian, Settings, coefficients

_VOICES = 8  # scales in an octave, for a wavelet of one period; longer ones have more
_LEAST_RESPONSE = 0.01
_ZERO, _ONE = np.float32(0), np.float32(1)


@dataclass(frozen=True)
class Squeezed(Settings):
    """A wavelet, and triangular bins that fall to zero at `bin_width` times their frequency."""

    wavelet: Gaussian
    bin_width: float


@functools.lru_cache(maxsize=32)
def _plan(
    transform: Squeezed, frequencies: tuple[float, ...]
) -> tuple[tuple[float, ...], Floats, Floats]:
    """The scales' centre frequencies, their gain in each bin, and each bin's place and width."""
    wavelet, targets = transform.wavelet, np.array(frequencies)
    voices = _VOICES * max(round(wavelet.periods), 1)
    octaves = np.arange(np.floor(voices * (np.log2(targets.min()) - 2)), voices + 1) / voices
    responses = wavelet.response(2 ** octaves[:, None], targets)
    responses[(responses < _LEAST_RESPONSE) | (2 ** octaves[:, None] > 4 * targets)] = 0
    used = responses.any(axis=1)
    gains = (responses[used] > 0) / responses.sum(axis=0)
    turns = 2 * np.pi * targets
    bins = np.stack([np.cos(turns), np.sin(turns), 1 / np.tan(turns * transform.bin_width)], -1)
    return tuple(2 ** octaves[used]), gains.astype(np.float32), bins.astype(np.float32)


@kernel
def _squeeze(traces: Floats, parts: Floats, gains: Floats, bins: Floats, out: Floats) -> None:
    n_samples = traces.shape[1]
    # The product of each coefficient and the conjugate of the one before: its angle is the
    # advance of phase, which needs no second transform and is exact for a tone.
    dots, crosses = np.zeros(n_samples + 1, np.float32), np.zeros(n_samples + 1, np.float32)
    for i in range(len(traces)):
        unit = unit_scale(traces[i])
        for scale in range(len(gains)):
            real, imaginary = parts[0, scale, i], parts[1, scale, i]
            for t in range(n_samples - 1):
                a, b = real[t] * unit, imaginary[t] * unit
                c, d = real[t + 1] * unit, imaginary[t + 1] * unit
                dots[t + 1], crosses[t + 1] = c * a + d * b, d * a - c * b
            for number in range(len(bins)):
                gain = gains[scale, number]
                if gain == 0:
                    continue
                cosine, sine, steepness = bins[number, 0], bins[number, 1], bins[number, 2]
                first, second = out[0, number, i], out[1, number, i]
                for t in range(n_samples):
                    dot, cross = dots[t] + dots[t + 1], crosses[t] + crosses[t + 1]
                    along = dot * cosine + cross * sine
                    off = abs(cross * cosine - dot * sine) * steepness
                    share = gain * (_ONE - off / along) if off < along else _ZERO
                    first[t] += share * real[t]
                    second[t] += share * imaginary[t]


def squeezed(traces: Floats, transform: Squeezed, frequencies: tuple[float, ...]) -> Floats:
    """Real and imaginary parts, as (2, frequency, trace, sample)."""
    centres, gains, bins = _plan(transform, frequencies)
    out = np.zeros((2, len(frequencies), *traces.shape), np.float32)
    _squeeze(traces, coefficients(traces, transform.wavelet, centres), gains, bins, out)
    return out


def n_scales(transform: Squeezed, frequencies: tuple[float, ...]) -> int:
    return len(_plan(transform, frequencies)[0])
