"""The dip of reflections, and what else the structure tensor says about them."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from seisdask.attributes.declaration import attribute
from seisdask.attributes.orientation import (
    METRES_PER_FOOT,
    BinSize,
    bins_of,
    runs_across_inlines,
)
from seisdask.attributes.parameters import Positive, Radius, Window
from seisdask.attributes.signal import Output, Quantity, Signal, Signals
from seisdask.engine.grid import Grid
from seisdask.engine.steps import Step, apply
from seisdask.errors import InputError
from seisdask.kernels import directions, gradients, structure_tensor

_MaxDip = Annotated[
    Positive | None, Field(description="steepest slope, in ms or the depth unit per trace")
]

_RADIUS, _WINDOW = 2, 36.0
# The steepest slope that the tensor reports by default, in samples per trace.
TENSOR_LIMIT = 8.0

_TIME_UNITS = {"ms": 1.0, "s": 1e3, "us": 1e-3}
_LENGTH_UNITS = {"m": 1.0, "metre": 1.0, "meter": 1.0, "ft": METRES_PER_FOOT, "km": 1e3}
_SLOPES = ("inline_dip", "crossline_dip")
_OUTPUTS = {
    "inline_dip": Quantity("Dip along the inline", "{vertical}/trace", "diverging"),
    "crossline_dip": Quantity("Dip along the crossline", "{vertical}/trace", "diverging"),
    "dip": Quantity("Dip magnitude", "{vertical}/trace", "sequential"),
    "azimuth": Quantity("Dip azimuth", "degrees", "cyclic", (0, 360)),
}


def _tensor(
    function: Callable[..., Any], volume: Signal, radius: int, half: int, **more: float
) -> Step:
    return apply(
        function,
        volume.samples,
        halo=radius + gradients.REACH,
        reach=half + gradients.REACH,
        layers=2,
        workspace=1,
        radius=radius,
        half=half,
        **more,
    )


def _named(grid: Grid) -> tuple[str, ...]:
    """The outputs that hold the slopes along the kernels' second axis and first axis."""
    return _SLOPES[::-1] if runs_across_inlines(grid) else _SLOPES


def slopes_of(volume: Signal, steer: bool | Signals) -> tuple[Step, Step]:
    """(inline_dip, crossline_dip) in samples per trace, finite everywhere.

    The first is always the slope along the kernels' second axis, which is the one a line has.
    For True they are the default `dip`'s own steps, which never exceed TENSOR_LIMIT.
    """
    if isinstance(steer, Signals):
        along, across = (
            _in_samples(steer, name, 1 - k) for k, name in enumerate(_named(volume.grid))
        )
        return along, across
    grid = volume.grid
    half = grid.half_window(min(_WINDOW, (grid.n_samples - 1) * grid.interval))
    step = _tensor(structure_tensor.slopes, volume, _RADIUS, half, limit=TENSOR_LIMIT)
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
    vertical = _LENGTH_UNITS if grid.is_depth else _TIME_UNITS
    rises = {unit: size / vertical[grid.unit] / grid.interval for unit, size in vertical.items()}
    rises.update(sample=1.0, samples=1.0)
    if rise not in rises or run not in ("trace", *_LENGTH_UNITS):
        raise InputError(
            f"{name} has units {units!r}, which is not a slope on this volume. Set its `units` "
            f"attribute to {grid.unit}/trace, {grid.unit}/m or samples/trace."
        )
    factor = rises[rise]
    if run != "trace":
        bins = bins_of(grid, slope.attrs.get("bin_size"))
        if not bins.is_measured:
            raise InputError(
                f"{name} is in {units}, and the volume has no usable cdp_x and cdp_y to give the "
                'bin size. Compute the dips with per="trace".'
            )
        factor *= bins.lengths[axis] / _LENGTH_UNITS[run]
    return apply(directions.scaled, slope.filled, reach=0, workspace=0, factor=factor)


@attribute(_OUTPUTS, scaling=0)
def dip(
    volume: Signal,
    *,
    method: Literal["tensor"] = "tensor",
    radius: Radius = _RADIUS,
    window: Window = _WINDOW,
    max_dip: _MaxDip = None,
    per: Literal["trace", "metre"] = "trace",
    bin_size: BinSize = None,
) -> dict[str, Output]:
    """Slope and compass direction of the reflections."""
    grid = volume.grid
    bins = bins_of(grid, bin_size)
    half = grid.half_window(window)
    limit = max_dip / grid.interval if max_dip else TENSOR_LIMIT
    second, first = _tensor(structure_tensor.slopes, volume, radius, half, limit=limit).split()
    attrs: dict[str, object] = {}
    lengths, measure = (1.0, 1.0), np.eye(2)
    if per == "metre":
        bins.require_size('per="metre"')
        lengths, measure = bins.lengths, bins.gradient
        attrs["units"] = f"{grid.unit}/m"
        if bin_size:
            attrs["bin_size"] = np.broadcast_to(bin_size, 2).tolist()
    along, across = _named(grid)
    steps = {
        along: apply(directions.scaled, second, reach=0, factor=grid.interval / lengths[1]),
        across: apply(directions.scaled, first, reach=0, factor=grid.interval / lengths[0]),
        "dip": apply(directions.length, first, second, reach=0, matrix=measure * grid.interval),
    }
    outputs = {name: Output(steps[name], attrs) for name in (*_SLOPES, "dip")}
    azimuth = apply(directions.bearing, first, second, reach=0, matrix=bins.gradient)
    return {**outputs, "azimuth": Output(azimuth, bins.attrs)}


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
