"""Variational mode decomposition (Dragomiretskiy and Zosso, 2014) of finite traces.

The spectrum of a trace mirrored at both ends is its cosine transform times a fixed phase, and each
update is a real filter. So the whole iteration runs on real cosine coefficients.
"""

import numpy as np
import scipy  # which loads its parts when they are used

from seisdask.core.fingerprints import named
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.scaling import unit_scale
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros, load, spread, store
from seisdask.kernels.toolkit.simd_math import divide

_MAX_ITERATIONS = 500
# The energy of one iteration's change, as a fraction of the trace's, below which it has converged.
_TOLERANCE = 1e-10
# A mode with less of the trace's energy than this is rounding, and its centre stays put.
_EMPTY = 1e-20


@kernel
def _scales(traces: Floats) -> Floats:
    scales = np.empty((len(traces), 1), np.float32)
    for i in range(len(traces)):
        scales[i, 0] = unit_scale(traces[i])
    return scales


@kernel
def _separate(spectra: Floats, alpha: np.float32, stride: float, out: Floats) -> None:
    n_modes, n_traces, n_samples = out.shape
    length = -(-n_samples // LANES) * LANES
    frequencies, rest = aligned_zeros(length), aligned_zeros(length)
    modes, sums = aligned_zeros(n_modes * length), aligned_zeros(3 * LANES)
    centres = np.empty(n_modes, np.float32)
    for k in range(n_samples):
        frequencies[k] = k * stride / (2 * n_samples)
    for i in range(n_traces):
        energy = 0.0
        for k in range(n_samples):
            rest[k] = spectra[i, k]
            energy += rest[k] * rest[k]
        modes[:] = 0
        for mode in range(n_modes):
            centres[mode] = mode / (2 * n_modes)
        for _ in range(_MAX_ITERATIONS):
            change = spread(0)
            for mode in range(n_modes):
                centre, power, moment = spread(centres[mode]), spread(0), spread(0)
                for k in range(0, length, LANES):
                    old, offset = load(modes, mode * length + k), load(frequencies, k) - centre
                    available = load(rest, k) + old
                    new = divide(available, offset * offset * alpha + spread(1))
                    store(modes, mode * length + k, new)
                    store(rest, k, available - new)
                    change += (new - old) * (new - old)
                    power += new * new
                    moment += new * new * offset
                store(sums, 0, power)
                store(sums, LANES, moment)
                total = pull = np.float32(0)
                for lane in range(LANES):
                    total += sums[lane]
                    pull += sums[LANES + lane]
                if total > _EMPTY * energy:
                    centres[mode] += pull / total
            store(sums, 0, change)
            total = np.float32(0)
            for lane in range(LANES):
                total += sums[lane]
            if total <= _TOLERANCE * energy:
                break
        for mode in range(n_modes):
            rank = 0
            for other in range(n_modes):
                rank += (centres[other], other) < (centres[mode], mode)
            found = modes[mode * length :]
            for k in range(n_samples):
                out[rank, i, k] = found[k]


@named("vmd", 2)
def vmd(samples: Floats, *, n_modes: int, alpha: float, stride: float = 1) -> Floats:
    """The modes, by rising centre frequency. Frequencies are per `stride` samples."""
    traces = samples.reshape(-1, samples.shape[-1])
    scales = _scales(traces)
    spectra = np.empty((n_modes, *traces.shape), np.float32)
    _separate(
        scipy.fft.dct(traces * scales, overwrite_x=True), np.float32(alpha), float(stride), spectra
    )
    modes: Floats = scipy.fft.idct(spectra, overwrite_x=True)
    modes /= scales
    return modes.reshape(n_modes, *samples.shape)
