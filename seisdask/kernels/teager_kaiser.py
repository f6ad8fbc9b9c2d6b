"""The Teager-Kaiser energy x′² − x x″ of finite traces, with derivatives per sample."""

import numpy as np

from seisdask._naming import named
from seisdask.kernels.toolkit.fourier import quadrature
from seisdask.kernels.toolkit.jit import Floats, inlined, kernel
from seisdask.kernels.toolkit.traces import trace_by_trace

REACH = 5
# Energies stop here, short of infinity by enough for a Hilbert transform to stay finite.
_GREATEST = np.float32(1e37)

_Taps = tuple[float, ...]


@kernel
def mirror(trace: Floats, before: int, scale: np.float32, out: Floats) -> None:
    """Fill `out` with the scaled trace mirrored about its ends, from `before` samples early."""
    n_samples = trace.size
    inside = out[before:]
    for t in range(n_samples):
        inside[t] = trace[t] * scale
    period = max(2 * n_samples - 2, 1)
    for margin in range(out.size - n_samples):
        place = margin if margin < before else margin + n_samples
        source = (place - before) % period
        out[place] = inside[min(source, period - source)]


@inlined
def _bounded(energy: np.float32) -> np.float32:
    energy = energy if energy < _GREATEST else _GREATEST
    return energy if energy > -_GREATEST else -_GREATEST


@kernel
def _add_smooth(traces: Floats, first: Floats, second: Floats, out: Floats) -> None:
    n_samples = traces.shape[1]
    padded = np.empty(n_samples + 2 * REACH, np.float32)
    for i in range(len(traces)):
        mirror(traces[i], REACH, np.float32(1), padded)
        for t in range(n_samples):
            centre = padded[t + REACH]
            slope, bend = np.float32(0), second[0] * centre
            for lag in range(1, REACH + 1):
                earlier, later = padded[np.uint64(t + REACH - lag)], padded[t + REACH + lag]
                slope += first[lag] * (later - earlier)
                bend += second[lag] * (later + earlier)
            out[i, t] = _bounded(out[i, t] + slope * slope - centre * bend)


@named("smooth energy")
def smooth(*parts: Floats, first: _Taps, second: _Taps) -> Floats:
    """The summed energies of a trace and, if given, its quadrature.

    `first` and `second` are the differentiators' coefficients at lags 0, 1, 2...
    """
    taps = np.zeros((2, REACH + 1), np.float32)
    taps[0, : len(first)], taps[1, : len(second)] = first, second
    out = np.zeros(parts[0].shape, np.float32)
    traces = (-1, parts[0].shape[-1])
    for part in parts:
        _add_smooth(part.reshape(traces), taps[0], taps[1], out.reshape(traces))
    return out


@kernel
def _discrete(traces: Floats, out: Floats) -> None:
    n_samples = traces.shape[1]
    for i in range(len(traces)):
        for t in range(n_samples - 2):
            energy = traces[i, t + 1] * traces[i, t + 1] - traces[i, t] * traces[i, t + 2]
            out[i, t + 1] = _bounded(energy)
        out[i, 0], out[i, -1] = out[i, 1], out[i, -2]


@named("discrete energy")
def discrete(samples: Floats) -> Floats:
    """x[n]² − x[n−1] x[n+1]. The first and last samples repeat their neighbours."""
    if samples.shape[-1] < 3:
        return np.zeros_like(samples)
    return trace_by_trace(_discrete, [samples])


@named("energy variation")
def variation(energy: Floats) -> Floats:
    """−H[energy]."""
    result = quadrature(energy)
    return np.negative(result, out=result)
