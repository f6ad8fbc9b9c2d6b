"""The whole Wigner-Radon spectrum S(p, τ) at one place, in double precision."""

import numpy as np
from numpy.typing import NDArray

from seisdask.kernels.autocorrelation import find_pair, lags_of
from seisdask.kernels.toolkit.tapers import taper
from seisdask.kernels.toolkit.traces import Radius, both

_UPSAMPLING = 32


def spectrum(
    traces: NDArray[np.float64],
    place: tuple[int, int, int],
    slopes: tuple[NDArray[np.float64], NDArray[np.float64]],
    intercepts: NDArray[np.float64],
    *,
    radius: Radius,
    half: int,
    line: bool,
) -> NDArray[np.complex128]:
    """S as (slope along the second axis, slope along the first, intercept), all in samples.

    It is the mean over lags ξ and the window of u(a, t + T/2) u*(b, t − T/2), with T = τ + p·ξ.
    """
    from scipy import signal  # takes a second, which every command would otherwise pay

    row, column, sample = place
    length = 8 * traces.shape[2]  # so that the trace's ends do not meet
    analytic = signal.hilbert(traces, length)[..., : length // 4]
    analytic = signal.resample(analytic, length // 4 * _UPSAMPLING, axis=2)
    times = (sample + np.arange(-half, half + 1)) * _UPSAMPLING
    second, first, tau = np.ix_(*slopes, intercepts)
    live = np.asarray(traces.any(axis=2))
    lags, weights = lags_of(radius, line=line)
    total = np.zeros((second.size, first.size, tau.size), np.complex128)
    for lag, weight in zip(lags, weights / weights.sum(), strict=True):
        a, b = find_pair(live, row, column, lag, 2 * max(both(radius)))
        if a < 0:
            continue
        lean = first * lag[0] + second * lag[1]
        most = int((np.abs(lean).max() + np.abs(tau).max()) * _UPSAMPLING / 2) + 1
        halves = np.arange(-most, most + 1)
        later, earlier = (
            np.pad(trace, most + half * _UPSAMPLING)[most + half * _UPSAMPLING + times + shifts]
            for trace, shifts in (
                (analytic[a, b], halves[:, None]),
                (analytic[a - lag[0], b - lag[1]], -halves[:, None]),
            )
        )
        correlation, delays = later * earlier.conj() @ taper(half), halves * 2 / _UPSAMPLING
        # The opposite lag has the same two traces, exchanged.
        total += weight / 2 * np.interp(lean + tau, delays, correlation)
        total += weight / 2 * np.interp(lean - tau, delays, correlation).conj()
    return total
