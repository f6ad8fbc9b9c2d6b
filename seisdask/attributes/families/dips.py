"""The dip of reflections, and what else the structure tensor says about them."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from seisdask.attributes.families.complex_trace import quadrature_of
from seisdask.attributes.framework.declaration import attribute, borrowed
from seisdask.attributes.framework.parameters import BinSize, Positive, Radii, Window, Wrap
from seisdask.attributes.framework.volumes import SPIKY, InputVolume, InputVolumes, Output, Quantity
from seisdask.core import axes
from seisdask.core.bins import Bins, bins_of, runs_across_inlines
from seisdask.core.grid import Grid
from seisdask.engine.steps import Step, apply
from seisdask.errors import InputError
from seisdask.kernels import (
    autocorrelation,
    dip_scan,
    directions,
    gradients,
    mute_edges,
    structure_tensor,
    wigner_radon,
)
from seisdask.kernels.toolkit.traces import Radius, both

MaxDip = Annotated[
    Positive | None, Field(description="steepest slope, in ms or the depth unit per trace")
]

_RADIUS, _WINDOW = 2, 36.0
# Per trace, in usual intervals (4 ms): the steepest slope that the tensor reports by default and
# that steering follows, and the default and the greatest range of a search.
_STEEPEST, _SEARCHED, _STEEPEST_SEARCH = 16, 3, 12
# The samples in the default window at the usual interval.
_USUAL_WIDTH = 9
_WIDEST_SEARCH = 5

_SLOPES = ("inline_dip", "crossline_dip")
_OUTPUTS = {
    "inline_dip": Quantity("Dip along the inline", "{vertical}/trace", "diverging"),
    "crossline_dip": Quantity("Dip along the crossline", "{vertical}/trace", "diverging"),
    "dip": Quantity("Dip magnitude", "{vertical}/trace", "sequential", hints=SPIKY),
    "azimuth": Quantity("Dip azimuth", "degrees", "cyclic", (0, 360)),
    "mean_dip": Quantity("Mean dip (Wigner-Radon)", "{vertical}/trace", "sequential"),
    "mean_azimuth": Quantity("Mean azimuth (Wigner-Radon)", "degrees", "cyclic", (0, 360)),
    "dip_spread": Quantity("Dip spread (Wigner-Radon)", "{vertical}/trace", "sequential"),
}


def steepest_of(grid: Grid) -> float:
    """In samples per trace."""
    return _STEEPEST * grid.stride


def _buffered(grid: Grid, radius: int) -> float:
    """At most this share of a block's inlines is in a kernel's ring of rows at once."""
    return min((2 * radius + 1) / min(2 * radius + 16, grid.shape[0]), 1)


def _tensor(
    function: Callable[..., Any], volume: InputVolume, radius: Radius, half: int, **more: Any
) -> Step:
    radius = volume.grid.on_kernel_axes(radius)
    # A short window says that the beds are thin, and the fine sampling needed.
    stride = min(volume.grid.stride, max((2 * half + 1) / _USUAL_WIDTH, 1.0))
    return apply(
        function,
        volume.samples,
        halo=max(radius) + gradients.REACH,
        vertical_halo=half + gradients.vertical_filters(stride).shape[1] - 1,
        components=2,
        workspace=3 * _buffered(volume.grid, radius[0]),
        cropping=True,
        radius=radius,
        half=half,
        stride=stride,
        **more,
    )


def _tensor_slopes(
    volume: InputVolume, radius: Radius, half: int, max_dip: float | None = None
) -> Step:
    limit = max_dip / volume.grid.interval if max_dip else steepest_of(volume.grid)
    # Only of ordinary time data is it known how thick the beds are. A greater lead is safe for
    # any thickness, and reads steep beds in strong noise a little low.
    lead = 1.0 if volume.grid.is_ordinary and not volume.grid.is_depth else 2.0
    step = _tensor(structure_tensor.slopes, volume, radius, half, limit=limit, lead=lead)
    return borrowed("dip", step)


def slope_names(grid: Grid) -> tuple[str, ...]:
    """The outputs that hold the slopes along the kernels' second axis and first axis."""
    return _SLOPES[::-1] if runs_across_inlines(grid) else _SLOPES


def slopes_of(volume: InputVolume, steer: bool | InputVolumes) -> tuple[Step, Step]:
    """(inline_dip, crossline_dip) in samples per trace, finite everywhere.

    The first is always the slope along the kernels' second axis, which is the one a line has.
    For True they are the default `dip`'s own steps, which never exceed `steepest_of`.
    """
    if isinstance(steer, InputVolumes):
        along, across = (
            _in_samples(steer, name, 1 - k) for k, name in enumerate(slope_names(volume.grid))
        )
        return along, across
    grid = volume.grid
    half = grid.half_window(grid.usual_window(_WINDOW)) if grid.n_samples > 2 else 0
    step = _tensor_slopes(volume, _RADIUS, half)
    return step.component(0), step.component(1)


def _spacing(grid: Grid) -> dict[str, list[float]]:
    """How far apart inlines and crosslines are, in line numbers and in metres; 0 if unknown."""
    numbers, metres, bins = [0.0, 0.0], [0.0, 0.0], bins_of(grid)
    for name, length in zip(grid.lateral[::-1], bins.lengths[::-1], strict=False):
        labels, axis = grid.ordered[name].values, int(axes.role_of(name) != "inline")
        if labels.size > 1:
            is_numbered = name in grid.ordered.coords and labels.dtype.kind in "fiu"
            numbers[axis] = float(np.median(np.abs(np.diff(labels * 1.0)))) if is_numbered else 0
            metres[axis] = length * bins.is_measured
    return {"line_steps": numbers, "line_spacing": metres}


def decimation(slope: InputVolume) -> tuple[float, float]:
    """How many of the traces that a dip was computed on make one of its own, by kernel axis."""
    now, ratios = _spacing(slope.grid), []
    for axis in (0, 1):
        numbers, metres = (
            now[key][axis] / then if (then := slope.attrs.get(key, (0, 0))[axis]) else 0
            for key in now
        )
        # Numbers are exact, unless the lines were numbered anew. Coordinates then tell.
        fits = (r for r in (numbers, 1.0) if r and (not metres or abs(r / metres - 1) < 0.2))
        ratios.append(next(fits, metres))
    return (ratios[1], ratios[0]) if runs_across_inlines(slope.grid) else (ratios[0], ratios[1])


def bins_under(signal: InputVolume, bin_size: float | tuple[float, float] | None = None) -> Bins:
    """The bins of a volume, or of a dip that may have been given a `bin_size` of its own."""
    if bin_size is None and "bin_size" in signal.attrs:
        order = -1 if runs_across_inlines(signal.grid) else 1
        first, second = np.multiply(signal.attrs["bin_size"], decimation(signal)[::order]).tolist()
        bin_size = first, second
    return bins_of(signal.grid, bin_size)


def _in_samples(dips: InputVolumes, name: str, axis: int) -> Step:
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
    factor = size / grid.interval * (1 if metres else decimation(slope)[axis])
    if metres:
        bins = bins_under(slope)
        if not bins.is_measured:
            raise InputError(
                f"{name} is in {units}, and the volume has no usable cdp_x and cdp_y to give the "
                'bin size. Compute the dips with per="trace".'
            )
        factor *= bins.lengths[axis] / metres
    return apply(directions.scaled, slope.filled, vertical_halo=0, workspace=0, factor=factor)


def slope_grid(
    grid: Grid, radius: Radius, max_dip: float | None, divisions: int
) -> tuple[int, int]:
    """Cells to each side of zero slope, and their size in `divisions` of a sample per trace.

    Finer sampling than 4 ms brings no sharper reflections, so it needs no finer grid.
    """
    stride = round(grid.stride)
    step = stride / divisions * grid.interval
    cells = math.ceil((max_dip or _SEARCHED * stride * grid.interval) / step - 1e-6)
    if max(both(radius)) > _WIDEST_SEARCH:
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


def _off_mutes(found: Step, volume: InputVolume, traces: tuple[int, int], half: int) -> Step:
    """A search takes a mute's edge for a reflection, so beside one it keeps the dip from below."""
    if (mutes := volume.mutes()) is None:
        return found
    margin = half + round(2 * volume.grid.stride)
    sides = {"sides": (*traces, margin)}
    zone = Step(
        mute_edges.near, (mutes,), sides, max(traces), margin + 1, None, 0.25, 0.5, strided=True
    )
    reach = 5 * margin
    return apply(
        mute_edges.held, found, zone, vertical_halo=reach, components=found.components, within=reach
    )


def _scan(volume: InputVolume, radius: tuple[int, int], half: int, max_dip: float | None) -> Step:
    cells, stride = slope_grid(volume.grid, radius, max_dip, dip_scan.DIVISIONS)
    return apply(
        dip_scan.scan,
        volume.samples,
        halo=max(radius),
        vertical_halo=half + max(radius) * cells * stride + dip_scan.INTERPOLATOR_REACH,
        components=2,
        workspace=8 * _buffered(volume.grid, max(radius)),
        radius=radius,
        half=half,
        cells=cells,
        stride=stride,
        line=volume.grid.is_line,
    )


def _wigner_radon(
    volume: InputVolume,
    radius: tuple[int, int],
    half: int,
    max_dip: float | None,
    wrap: bool,
    **matrices: Any,
) -> Step:
    cells, stride = slope_grid(volume.grid, radius, max_dip, autocorrelation.DIVISIONS)
    return apply(
        wigner_radon.wigner_radon,
        volume.filled,
        quadrature_of(volume, wrap),
        halo=2 * max(radius),
        vertical_halo=half + wigner_radon.reach(radius, cells, stride),
        components=5,
        workspace=3,
        cropping=True,
        radius=radius,
        half=half,
        cells=cells,
        stride=stride,
        line=volume.grid.is_line,
        **matrices,
    )


@attribute(_OUTPUTS, scaling=0, version=2)
def dip(
    volume: InputVolume,
    *,
    method: Literal["tensor", "wigner_radon", "scan"] = "tensor",
    radius: Radii = _RADIUS,
    window: Window = _WINDOW,
    max_dip: MaxDip = None,
    per: Literal["trace", "metre"] = "trace",
    bin_size: BinSize = None,
    wrap: Wrap = False,
) -> dict[str, Output]:
    """Slope and compass direction of the reflections.

    `inline_dip` is the slope along an inline, toward higher crossline numbers, and
    `crossline_dip` toward higher inline numbers. Both are positive where events deepen, in ms (or
    the depth unit) `per` trace or metre. `dip` is the magnitude, and `azimuth` the down-dip
    direction in degrees clockwise from north. Without coordinates, north is rising inline number
    and east is rising crossline number, as the azimuth's `north` attribute then says. Flat or
    silent data gives 0. A 2D line gives the apparent dip along it, and no dip across it.
    `dip_angle` gives degrees. OpendTect names a slope after the numbers that rise along it, so its
    "inline dip" is `crossline_dip` here, and its "crossline dip" is `inline_dip`.

    - "tensor": the main eigenvector of the gradient structure tensor. The fastest and smoothest.
    - "scan": the slope of greatest semblance, refined between the slopes that were tried.
    - "wigner_radon": the centre of the strongest lobe of the local Radon power spectrum S(p). It
      alone also gives the moments of S: `mean_dip`, the circular `mean_azimuth`, and `dip_spread`,
      the RMS distance of p from its mean. They rise at faults, and are biased by the aperture:
      flat layers have a `mean_dip` above 0.

    Each averages over `radius` and `window`. Unless `max_dip` says otherwise, the tensor reports
    up to 64 ms (or m) per trace, far beyond where seismic data alias, and the others search 12
    along each axis, or 3 samples if that is more. Only "wigner_radon" has ends for `wrap` to join.
    """
    grid = volume.grid
    bins = bins_of(grid, bin_size)
    half, sides = grid.half_window(window), grid.on_kernel_axes(radius)
    attrs: dict[str, Any] = {"bin_size": np.broadcast_to(bin_size, 2).tolist()} if bin_size else {}
    attrs.update(_spacing(grid))
    lengths, measure = (1.0, 1.0), grid.interval * np.eye(2)
    if per == "metre":
        bins.require_size('per="metre"')
        lengths, measure = bins.lengths, grid.interval * bins.gradient
        attrs["units"] = f"{grid.unit}/m"
    if method == "tensor":
        found = _tensor_slopes(volume, radius, half, max_dip)
    elif method == "scan":
        found = _off_mutes(_scan(volume, sides, half, max_dip), volume, sides, half)
    else:
        found = _wigner_radon(
            volume, sides, half, max_dip, wrap, measure=measure, compass=bins.gradient
        )
        found = _off_mutes(found, volume, (2 * sides[0], 2 * sides[1]), half)
    second, first, *moments = found.split()
    along, across = slope_names(grid)
    steps = {
        along: apply(directions.scaled, second, vertical_halo=0, factor=grid.interval / lengths[1]),
        across: apply(directions.scaled, first, vertical_halo=0, factor=grid.interval / lengths[0]),
        "dip": apply(directions.length, first, second, vertical_halo=0, matrix=measure),
        "azimuth": apply(directions.bearing, first, second, vertical_halo=0, matrix=bins.gradient),
        **dict(zip(("mean_dip", "mean_azimuth", "dip_spread"), moments, strict=False)),
    }
    return {
        name: Output(steps[name], bins.attrs if name.endswith("azimuth") else attrs)
        for name in _OUTPUTS
        if name in steps
    }


def _planarity(volume: InputVolume, radius: Radius, window: float) -> Step:
    return _tensor(structure_tensor.planarity, volume, radius, volume.grid.half_window(window))


@attribute(Quantity("Tensor coherence", "1", "coherence", (0, 1)), scaling=0, version=2)
def tensor_coherence(volume: InputVolume, *, radius: Radii = 1, window: Window = 36) -> Step:
    """How nearly the reflections are parallel planes, at any dip; 1 is continuous.

    (λ1 − λ2) / (λ1 + λ2), where λ1 ≥ λ2 ≥ λ3 are the eigenvalues of the structure tensor: the
    products of the amplitude's gradient, averaged over `radius` and `window`. It needs no
    steering. A silent window gives 1.
    """
    return _planarity(volume, radius, window).component(0)


@attribute(Quantity("Chaos", "1", "discontinuity", (0, 1)), scaling=0, version=2)
def chaos(volume: InputVolume, *, radius: Radii = 1, window: Window = 36) -> Step:
    """Lack of one consistent dip, as in salt, slumps and gas chimneys; 0 is well layered.

    λ2 / (λ1 + λ3) for the eigenvalues of `tensor_coherence`, which is Randen's measure brought to
    between 0 and 1. Gradients in every direction give 0.5, and two crossing dips of equal
    strength give up to 1. A silent window gives 0.
    """
    return _planarity(volume, radius, window).component(1)
