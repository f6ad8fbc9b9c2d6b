"""The Teager-Kaiser energy x′² − x x″ of finite traces, with derivatives per sample."""

import numpy as np

from seisdask.core.fingerprints import named
from seisdask.kernels.toolkit.fourier import periodic_quadrature
from seisdask.kernels.toolkit.jit import Floats, inlined, kernel
from seisdask.kernels.toolkit.simd import LANES, load, spread
from seisdask.kernels.toolkit.simd_traces import write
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
    """−H[energy], with the trace's ends joined."""
    result = periodic_quadrature(energy)
    return np.negative(result, out=result)


@kernel
def _odd_filter(traces: Floats, taps: Floats, out: Floats) -> None:
    n_samples, half = traces.shape[1], 2 * taps.size - 1
    padded = np.zeros(n_samples + 2 * half + 2 * LANES, np.float32)
    for i in range(len(traces)):
        stop, gapped = 0, False
        for t in range(n_samples):
            gapped |= traces[i, t] != traces[i, t]
            out[i, t] = 0
        while stop < n_samples:
            start, stop = stop, stop if gapped else n_samples
            while stop < n_samples and traces[i, stop] == traces[i, stop]:
                stop += 1
            size = stop - start
            if size:
                mirror(traces[i, start:stop], half, np.float32(1), padded[: size + 2 * half])
            for t in range(0, size, 2 * LANES):
                upper = lower = spread(0)
                for k in range(taps.size):
                    earlier, later = t + half - 2 * k - 1, t + half + 2 * k + 1
                    upper += (load(padded, earlier) - load(padded, later)) * taps[k]
                    lower += (load(padded, earlier + LANES) - load(padded, later + LANES)) * taps[k]
                write(out, i * n_samples + start, size, t, upper)
                if t + LANES < size:
                    write(out, i * n_samples + start, size, t + LANES, lower)
            stop += 1


@named("local quadrature")
def local_quadrature(values: Floats, *, half: int, sign: float) -> Floats:
    """± the Hilbert transform, cut off by a Hamming taper `half` samples to each side.

    Each stretch between NaNs is mirrored about its ends, so that a level draws no step there.
    """
    lags = np.arange(1, half + 1, 2)
    taps = sign * 2 / (np.pi * lags) * (0.54 + 0.46 * np.cos(np.pi * lags / half))
    return trace_by_trace(_odd_filter, [values], taps.astype(np.float32))
