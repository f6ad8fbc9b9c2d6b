"""The dip of reflections, and what else the structure tensor says about them."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from seisdask.attributes.families.complex_trace import quadrature_of
from seisdask.attributes.framework.declaration import attribute, borrowed
from seisdask.attributes.framework.parameters import BinSize, Positive, Radius, Window
from seisdask.attributes.framework.signal import Output, Quantity, Signal, Signals
from seisdask.engine.steps import Step, apply
from seisdask.errors import InputError
from seisdask.kernels import (
    autocorrelation,
    dip_scan,
    directions,
    gradients,
    structure_tensor,
    wigner_radon,
)
from seisdask.model import axes
from seisdask.model.bins import bins_of, runs_across_inlines
from seisdask.model.grid import Grid

MaxDip = Annotated[
    Positive | None, Field(description="steepest slope, in ms or the depth unit per trace")
]

_RADIUS, _WINDOW = 2, 36.0
# The steepest slope that the tensor reports by default, in samples per trace.
TENSOR_LIMIT = 8.0
# The default and the greatest range of a search, in samples of 4 ms or more per trace.
_SEARCHED, _STEEPEST_SEARCH, _USUAL_INTERVAL = 3, 12, 4.0
_WIDEST_SEARCH = 5

_SLOPES = ("inline_dip", "crossline_dip")
_OUTPUTS = {
    "inline_dip": Quantity("Dip along the inline", "{vertical}/trace", "diverging"),
    "crossline_dip": Quantity("Dip along the crossline", "{vertical}/trace", "diverging"),
    "dip": Quantity("Dip magnitude", "{vertical}/trace", "sequential"),
    "azimuth": Quantity("Dip azimuth", "degrees", "cyclic", (0, 360)),
    "mean_dip": Quantity("Mean dip (Wigner-Radon)", "{vertical}/trace", "sequential"),
    "mean_azimuth": Quantity("Mean azimuth (Wigner-Radon)", "degrees", "cyclic", (0, 360)),
    "dip_spread": Quantity("Dip spread (Wigner-Radon)", "{vertical}/trace", "sequential"),
}


def _buffered(grid: Grid, radius: int) -> float:
    """At most this share of a block's inlines is in a kernel's ring of rows at once."""
    return min((2 * radius + 1) / min(2 * radius + 16, grid.shape[0]), 1)


def _tensor(
    function: Callable[..., Any], volume: Signal, radius: int, half: int, **more: Any
) -> Step:
    return apply(
        function,
        volume.samples,
        halo=radius + gradients.REACH,
        reach=half + gradients.REACH,
        layers=2,
        workspace=3 * _buffered(volume.grid, radius),
        radius=radius,
        half=half,
        **more,
    )


def _tensor_slopes(volume: Signal, radius: int, half: int, limit: float) -> Step:
    return borrowed("dip", _tensor(structure_tensor.slopes, volume, radius, half, limit=limit))


def slope_names(grid: Grid) -> tuple[str, ...]:
    """The outputs that hold the slopes along the kernels' second axis and first axis."""
    return _SLOPES[::-1] if runs_across_inlines(grid) else _SLOPES


def slopes_of(volume: Signal, steer: bool | Signals) -> tuple[Step, Step]:
    """(inline_dip, crossline_dip) in samples per trace, finite everywhere.

    The first is always the slope along the kernels' second axis, which is the one a line has.
    For True they are the default `dip`'s own steps, which never exceed TENSOR_LIMIT.
    """
    if isinstance(steer, Signals):
        along, across = (
            _in_samples(steer, name, 1 - k) for k, name in enumerate(slope_names(volume.grid))
        )
        return along, across
    grid = volume.grid
    half = grid.half_window(min(_WINDOW, (grid.n_samples - 1) * grid.interval))
    step = _tensor_slopes(volume, _RADIUS, half, TENSOR_LIMIT)
    return step.layer(0), step.layer(1)


def _in_samples(dips: Signals, name: str, axis: int) -> Step:
    if name not in dips:
        raise InputError(
            f"the dips need the variables {' and '.join(_SLOPES)}, but hold {', '.join(dips)}. "
            "Pass the result of `dip`."
        )
    slope = dips[name]
    grid, units = slope.grid, str(slope.attrs.get("units", ""))
    rise, _, run = units.lower().replace(" ", "").partition("/")
    size = grid.interval if rise in ("sample", "samples") else axes.ratio(rise, grid.unit)
    metres = axes.ratio(run, "m")
    if size is None or not (metres or run == "trace"):
        raise InputError(
            f"{name} has units {units!r}, which is not a slope on this volume. Set its `units` "
            f"attribute to {grid.unit}/trace, {grid.unit}/m or samples/trace."
        )
    factor = size / grid.interval
    if metres:
        bins = bins_of(grid, slope.attrs.get("bin_size"))
        if not bins.is_measured:
            raise InputError(
                f"{name} is in {units}, and the volume has no usable cdp_x and cdp_y to give the "
                'bin size. Compute the dips with per="trace".'
            )
        factor *= bins.lengths[axis] / metres
    return apply(directions.scaled, slope.filled, reach=0, workspace=0, factor=factor)


def slope_grid(grid: Grid, radius: int, max_dip: float | None, divisions: int) -> tuple[int, int]:
    """Cells to each side of zero slope, and their size in `divisions` of a sample per trace.

    Finer sampling than 4 ms brings no sharper reflections, so it needs no finer grid.
    """
    stride = 1 if grid.is_depth else max(round(_USUAL_INTERVAL / grid.interval), 1)
    step = stride / divisions * grid.interval
    cells = math.ceil((max_dip or _SEARCHED * stride * grid.interval) / step - 1e-6)
    if radius > _WIDEST_SEARCH:
        raise InputError(
            f"radius={radius} is too wide to search for dips. Use at most {_WIDEST_SEARCH}, or "
            'method="tensor".'
        )
    if cells > _STEEPEST_SEARCH * divisions:
        raise InputError(
            f"max_dip={max_dip:g} is too steep to search up to. Use at most "
            f'{_STEEPEST_SEARCH * stride * grid.interval:g}, or method="tensor".'
        )
    return max(cells, 2), stride


def _scan(volume: Signal, radius: int, half: int, max_dip: float | None) -> Step:
    cells, stride = slope_grid(volume.grid, radius, max_dip, dip_scan.DIVISIONS)
    return apply(
        dip_scan.scan,
        volume.samples,
        halo=radius,
        reach=half + radius * cells * stride + dip_scan.INTERPOLATOR_REACH,
        layers=2,
        workspace=8 * _buffered(volume.grid, radius),
        radius=radius,
        half=half,
        cells=cells,
        stride=stride,
        line=volume.grid.is_line,
    )


def _wigner_radon(
    volume: Signal, radius: int, half: int, max_dip: float | None, **matrices: Any
) -> Step:
    cells, stride = slope_grid(volume.grid, radius, max_dip, autocorrelation.DIVISIONS)
    return apply(
        wigner_radon.wigner_radon,
        volume.filled,
        quadrature_of(volume),
        halo=2 * radius,
        reach=half + wigner_radon.reach(radius, cells, stride),
        layers=5,
        workspace=3,
        radius=radius,
        half=half,
        cells=cells,
        stride=stride,
        line=volume.grid.is_line,
        **matrices,
    )


@attribute(_OUTPUTS, scaling=0)
def dip(
    volume: Signal,
    *,
    method: Literal["tensor", "wigner_radon", "scan"] = "tensor",
    radius: Radius = _RADIUS,
    window: Window = _WINDOW,
    max_dip: MaxDip = None,
    per: Literal["trace", "metre"] = "trace",
    bin_size: BinSize = None,
) -> dict[str, Output]:
    """Slope and compass direction of the reflections.

    `inline_dip` is the slope along an inline, toward higher crossline numbers, and
    `crossline_dip` toward higher inline numbers. Both are positive where events deepen, in ms (or
    the depth unit) `per` trace or metre. `dip` is the magnitude, and `azimuth` the down-dip
    direction in degrees clockwise from north. Without coordinates, north is rising inline number
    and east is rising crossline number, as the azimuth's `north` attribute then says. Flat or
    silent data gives 0. A 2D line gives the apparent dip along it, and no dip across it.

    - "tensor": the main eigenvector of the gradient structure tensor. The fastest and smoothest.
    - "scan": the slope of greatest semblance, refined between the slopes that were tried.
    - "wigner_radon": the centre of the strongest lobe of the local Radon power spectrum S(p). It
      alone also gives the moments of S: `mean_dip`, the circular `mean_azimuth`, and `dip_spread`,
      the RMS distance of p from its mean. They rise at faults, and are biased by the aperture:
      flat layers have a `mean_dip` above 0.

    Each averages over `radius` and `window`. By default the tensor reports at most 8 samples per
    trace, and the others search 3 samples (12 ms, for finer sampling than 4 ms) along each axis.
    """
    grid = volume.grid
    bins = bins_of(grid, bin_size)
    half = grid.half_window(window)
    attrs: dict[str, Any] = {"bin_size": np.broadcast_to(bin_size, 2).tolist()} if bin_size else {}
    lengths, measure = (1.0, 1.0), grid.interval * np.eye(2)
    if per == "metre":
        bins.require_size('per="metre"')
        lengths, measure = bins.lengths, grid.interval * bins.gradient
        attrs["units"] = f"{grid.unit}/m"
    if method == "tensor":
        limit = max_dip / grid.interval if max_dip else TENSOR_LIMIT
        found = _tensor_slopes(volume, radius, half, limit)
    elif method == "scan":
        found = _scan(volume, radius, half, max_dip)
    else:
        found = _wigner_radon(volume, radius, half, max_dip, measure=measure, compass=bins.gradient)
    second, first, *moments = found.split()
    along, across = slope_names(grid)
    steps = {
        along: apply(directions.scaled, second, reach=0, factor=grid.interval / lengths[1]),
        across: apply(directions.scaled, first, reach=0, factor=grid.interval / lengths[0]),
        "dip": apply(directions.length, first, second, reach=0, matrix=measure),
        "azimuth": apply(directions.bearing, first, second, reach=0, matrix=bins.gradient),
        **dict(zip(("mean_dip", "mean_azimuth", "dip_spread"), moments, strict=False)),
    }
    return {
        name: Output(steps[name], bins.attrs if name.endswith("azimuth") else attrs)
        for name in _OUTPUTS
        if name in steps
    }


def _planarity(volume: Signal, radius: int, window: float) -> Step:
    return _tensor(structure_tensor.planarity, volume, radius, volume.grid.half_window(window))


@attribute(Quantity("Tensor coherence", "1", "coherence", (0, 1)), scaling=0)
def tensor_coherence(volume: Signal, *, radius: Radius = 1, window: Window = 36) -> Step:
    """How nearly the reflections are parallel planes, at any dip; 1 is continuous.

    (λ1 − λ2) / (λ1 + λ2), where λ1 ≥ λ2 ≥ λ3 are the eigenvalues of the structure tensor: the
    products of the amplitude's gradient, averaged over `radius` and `window`. It needs no
    steering. A silent window gives 1.
    """
    return _planarity(volume, radius, window).layer(0)


@attribute(Quantity("Chaos", "1", "discontinuity", (0, 1)), scaling=0)
def chaos(volume: Signal, *, radius: Radius = 1, window: Window = 36) -> Step:
    """Lack of one consistent dip, as in salt, slumps and gas chimneys; 0 is well layered.

    λ2 / (λ1 + λ3) for the eigenvalues of `tensor_coherence`, which is Randen's measure brought to
    between 0 and 1. Gradients in every direction give 0.5, and two crossing dips of equal
    strength give up to 1. A silent window gives 0.
    """
    return _planarity(volume, radius, window).layer(1)
