"""The neighbourhood attributes written plainly in NumPy and float64, and beds of known dip."""

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from tests.support import as_volume


def beds(shape, inline_dip, crossline_dip, *, throw=0.0, frequency=30.0, seed=0):
    """Plane Ricker reflections at 4 ms, shifted exactly. Dips and throw are in samples.

    The fault lies between the two halves of the crosslines.
    """
    rng = np.random.default_rng(seed)
    inline, crossline = np.indices(shape[:2])
    shift = inline_dip * crossline + crossline_dip * inline + throw * (crossline >= shape[1] // 2)
    cycles = np.fft.rfftfreq(1024)
    square = (cycles / (frequency * 0.004)) ** 2
    spectrum = np.fft.rfft(rng.standard_normal(1024)) * square * np.exp(-square)
    traces = np.fft.irfft(spectrum * np.exp(-2j * np.pi * cycles * shift[..., None]))
    return (traces[..., : shape[2]] / traces.std()).astype(np.float32)


def as_dips(shape, inline_dip, crossline_dip):
    """Dips in samples a trace, as the Dataset that `steer` takes."""
    return xr.Dataset(
        {
            name: as_volume(np.broadcast_to(4 * dip, shape)).assign_attrs(units="ms/trace")
            for name, dip in (("inline_dip", inline_dip), ("crossline_dip", crossline_dip))
        }
    )


def _keys(distance):
    d = np.abs(distance)
    return np.where(d <= 1, 1.5 * d**3 - 2.5 * d**2 + 1, -0.5 * d**3 + 2.5 * d**2 - 4 * d + 2)


def neighbour(samples, i, j, dips=None):
    """The trace (i, j) away from each trace, read along dip by Keys' cubic convolution."""
    side, size = max(abs(i), abs(j)), samples.shape[2]
    padded = np.pad(samples.astype(float), [(side, side)] * 2 + [(1, 1)], constant_values=np.nan)
    traces = padded[side + i :, side + j :][: samples.shape[0], : samples.shape[1]]
    if dips is None:
        return traces[..., 1:-1]
    inline_dip, crossline_dip = np.clip(np.nan_to_num(dips), -16, 16).astype(float)
    position = np.arange(size) + j * inline_dip + i * crossline_dip
    whole = np.floor(position).astype(int)
    a, b, c, d = (np.take_along_axis(traces, np.clip(whole + k, 0, size + 1), -1) for k in range(4))
    a, d = np.where(np.isnan(a), 3 * (b - c) + d, a), np.where(np.isnan(d), 3 * (c - b) + a, d)
    value = sum(tap * _keys(position - whole - k) for k, tap in enumerate((a, b, c, d), -1))
    return np.where(position == whole, b, value)


def panel(samples, radius, dips=None):
    """Every neighbour, on a new last axis."""
    steps = range(-radius, radius + 1)
    return np.stack([neighbour(samples, i, j, dips) for i in steps for j in steps], -1)


def windows(values, half):
    """Every window down the third axis, on a new last axis."""
    widths = [(half, half) if axis == 2 else (0, 0) for axis in range(values.ndim)]
    return sliding_window_view(np.pad(values, widths, constant_values=np.nan), 2 * half + 1, 2)


def ratio(part, whole, silent):
    return np.divide(part, whole, np.full(whole.shape, float(silent)), where=whole > 0)


def semblance(samples, radius, half, dips=None):
    traces = panel(samples, radius, dips)
    energy = np.nansum(traces**2, -1) * np.isfinite(traces).sum(-1)
    sums = (np.nansum(windows(x, half), -1) for x in (np.nansum(traces, -1) ** 2, energy))
    return ratio(*sums, 1)


def eigenstructure(samples, radius, half, dips=None, quadrature=None):
    parts = [samples] if quadrature is None else [samples, quadrature]
    data = np.concatenate([windows(panel(part, radius, dips), half) for part in parts], -1)
    data = np.where(np.isnan(data[..., [data.shape[-2] // 2], :]), 0, data)
    data = np.where(np.isnan(data).any(-1, keepdims=True), 0, data)
    eigenvalues = np.linalg.eigvalsh(data @ data.swapaxes(-1, -2))
    return ratio(eigenvalues[..., -1], eigenvalues.sum(-1), 1)


def cross_correlation(samples, radius, half, dips=None, lags=2):
    own = windows(samples.astype(float), half)

    def best(i, j):
        other = neighbour(samples, i, j, dips)
        wide, found = windows(other, half + lags), np.nan
        for lag in range(2 * lags + 1):
            y = wide[..., lag : lag + 2 * half + 1]
            x, y = (np.where(np.isnan(own + y), 0, values) for values in (own, y))
            norm = np.sqrt((x * x).sum(-1) * (y * y).sum(-1))
            found = np.fmax(found, ratio((x * y).sum(-1), norm, np.nan))
        return np.where(np.isnan(other), np.nan, np.maximum(found, 0))

    pairs = [(best(i, j), best(-i, -j)) for i, j in ((radius, 0), (0, radius))]
    axes = np.array([np.where(np.isnan(ahead), behind, ahead) for ahead, behind in pairs])
    return np.nanprod(axes, 0) ** (1 / np.maximum(np.isfinite(axes).sum(0), 1))


def hilbert(traces):
    """The Hilbert transform with zeros beyond the ends, as a convolution with 2 / (π n)."""
    lags = np.arange(1 - traces.shape[-1], traces.shape[-1])
    taps = np.where(lags % 2, 2 / np.pi / np.where(lags, lags, 1), 0)
    return np.apply_along_axis(signal.convolve, -1, traces.astype(float), taps, "same")
