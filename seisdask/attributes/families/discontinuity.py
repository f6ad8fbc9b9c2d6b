"""How alike neighbouring traces are: faults, channel edges and chaotic bodies."""

import math
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Field

from seisdask.attributes.families.complex_trace import quadrature_of
from seisdask.attributes.families.neighbourhoods import Steer, over_neighbours
from seisdask.attributes.framework.declaration import attribute
from seisdask.attributes.framework.parameters import Radii, Window, Wrap
from seisdask.attributes.framework.volumes import InputVolume, InputVolumes, Quantity
from seisdask.engine.steps import Step, apply
from seisdask.errors import InputError
from seisdask.kernels import cross_correlation as correlation_kernels
from seisdask.kernels import eigenstructure as eigenstructure_kernels
from seisdask.kernels import sobel as sobel_kernels
from seisdask.kernels.semblance import semblance as flat_semblance
from seisdask.kernels.steered_semblance import steered_semblance

Lag = Annotated[float, Field(ge=0, description="greatest lag, in ms or the depth unit")]
_LAG = 8.0


def _windowed(
    function: Callable[..., Any],
    volume: InputVolume,
    radius: Radii,
    window: float,
    steer: bool | InputVolumes,
    *others: Step,
) -> Step:
    half = volume.grid.half_window(window)
    return over_neighbours(
        function, volume, *others, steer=steer, radius=radius, vertical_halo=half, half=half
    )


@attribute(Quantity("Cross-correlation coherence", "1", "coherence", (0, 1)), scaling=0, version=2)
def cross_correlation(
    volume: InputVolume,
    *,
    radius: Radii = 1,
    window: Window = 36,
    steer: Steer = False,
    max_lag: Lag | None = None,
) -> Step:
    """Best lagged correlation with the inline and crossline neighbours (C1); 1 is continuous.

    The geometric mean of two normalised correlations over `window`, with the traces `radius`
    inlines and `radius` crosslines further on. Each is the greatest over lags of whole samples
    up to `max_lag`, and at least 0. A fault of less throw than `max_lag` is matched and not seen.
    With `steer` the lags are counted from the local dip, and `max_lag=0` is the most sensitive.
    By default they go up to 8 ms, in steps of 4 ms where the sampling is finer than that.

    Where the trace ahead is missing or silent, the one behind is used. An axis with neither is
    left out, as on a 2D line, and a silent window gives 1. (Bahorich and Farmer, 1995.)
    """
    half = volume.grid.half_window(window)
    step = round(volume.grid.stride) if max_lag is None else 1
    if max_lag is None:
        max_lag = max(volume.grid.usual_length(_LAG), volume.grid.interval)
    lags = step * math.floor(max_lag / (step * volume.grid.interval) + 1e-6)
    if lags >= volume.grid.n_samples:
        raise InputError(f"max_lag={max_lag:g} is longer than the trace. Use a shorter one.")
    return over_neighbours(
        correlation_kernels.cross_correlation,
        volume,
        steer=steer,
        radius=radius,
        vertical_halo=half + lags,
        half=half,
        lags=lags,
        step=step,
    )


@attribute(Quantity("Semblance", "1", "coherence", (0, 1)), scaling=0, version=2)
def semblance(
    volume: InputVolume, *, radius: Radii = 1, window: Window = 36, steer: Steer = False
) -> Step:
    """Energy of the stack of neighbouring traces over their total energy (C2); 1 is continuous.

    Σt (Σj x)² / (J Σt Σj x²) for the J traces within `radius`, over `window`. Dipping beds read
    low unless `steer` is set. Only samples with data are counted, so holes and the survey's edges
    draw no fault. A silent window gives 1. (Marfurt and others, 1998.)
    """
    if steer is not False:
        return _windowed(steered_semblance, volume, radius, window, steer)
    half, radius = volume.grid.half_window(window), volume.grid.on_kernel_axes(radius)
    return apply(
        flat_semblance,
        volume.samples,
        halo=max(radius),
        vertical_halo=half,
        workspace=0,
        radius=radius,
        half=half,
    )


@attribute(Quantity("Eigenstructure coherence", "1", "coherence", (0, 1)), scaling=0, version=2)
def eigenstructure(
    volume: InputVolume, *, radius: Radii = 1, window: Window = 36, steer: Steer = False
) -> Step:
    """Share of neighbouring traces' energy in their strongest waveform (C3); 1 is continuous.

    The largest eigenvalue of the covariance of the traces within `radius`, over `window` and with
    no mean removed, divided by the sum of all eigenvalues. It sees changes of waveform but not of
    amplitude or polarity. Dipping beds read low unless `steer` is set. A neighbour that lacks part
    of the window is left out of it. A silent window gives 1. (Gersztenkorn and Marfurt, 1999.)
    """
    return _windowed(eigenstructure_kernels.eigenstructure, volume, radius, window, steer)


@attribute(Quantity("Energy-ratio coherence", "1", "coherence", (0, 1)), scaling=0, version=2)
def energy_ratio(
    volume: InputVolume,
    *,
    radius: Radii = 1,
    window: Window = 36,
    steer: Steer = False,
    wrap: Wrap = False,
) -> Step:
    """Eigenstructure coherence of the analytic traces; 1 is continuous.

    As `eigenstructure`, with the covariance Σt (xi xj + H[xi] H[xj]). The Hilbert transform is
    strong where the trace crosses zero, so a short `window` draws no bands along reflections.
    It is inexact within about 12 samples of a trace's ends, where steep beds read low.
    """
    kernel = eigenstructure_kernels.energy_ratio
    return _windowed(kernel, volume, radius, window, steer, quadrature_of(volume, wrap))


@attribute(Quantity("Sobel discontinuity", "1", "discontinuity", (0, 1)), scaling=0, version=2)
def sobel(
    volume: InputVolume, *, radius: Radii = 1, window: Window = 36, steer: Steer = True
) -> Step:
    """Lateral gradient along dip, relative to the traces' energy; 0 is continuous.

    √(Σt (Gx² + Gy²) / (12 Σt Σj x²)) over `window`, where G is [−1, 0, 1] × [1, 2, 1] along each
    lateral axis and 12 is the sum of its squared weights. A polarity reversal gives 0.77, pure
    noise about 0.47 and a silent window 0. A larger `radius` uses longer binomial weights. Beside
    holes and edges the weights are balanced again on the traces with data. Steering follows the
    flanks of a collapse, so karst shows better without it. With `tkv` as the input, which is
    sensitive to noise, apply `structural_smoothing` to the amplitude first.
    """
    return _windowed(sobel_kernels.sobel, volume, radius, window, steer)
