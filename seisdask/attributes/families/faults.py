"""Faults as surfaces: where they are, how sure that is, and which way they strike and dip."""

import math
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from seisdask.attributes.families.curvature import in_depth
from seisdask.attributes.framework.declaration import attribute
from seisdask.attributes.framework.parameters import BinSize, Positive, Suited
from seisdask.attributes.framework.volumes import InputVolume, Output, Quantity
from seisdask.core.bins import bins_of
from seisdask.core.grid import Grid
from seisdask.core.links import Linked
from seisdask.engine.steps import Step, Summary, apply
from seisdask.errors import InputError
from seisdask.kernels.faults import evidence, histogram, learned, planes, ridges, voting
from seisdask.kernels.faults.network import network_named
from seisdask.kernels.faults.ridges import Compass
from seisdask.kernels.faults.search import Search

_Length = Annotated[float, Field(ge=4, le=96, description="along strike, in traces")]
_Height = Annotated[
    float, Field(gt=0, description="down dip, in ms or the depth unit"), Suited(Grid.usual_length)
]
_MinDip = Annotated[
    float, Field(ge=35, le=88, description="degrees, with 4 ms or 4 m as long as a trace is wide")
]
_Velocity = Annotated[Positive | None, Field(description="m/s, for the true dip of data in time")]
_Levels = Annotated[
    tuple[float, float] | None,
    Field(description="[unbroken, faulted] values of the input; else from the whole survey"),
]

_LENGTH, _HEIGHT, _MIN_DIP = 32, 400, 59
_FEWEST_LEVELS, _LOWEST, _HIGHEST = 4, 4, 100
_ANGLES = {
    "fault_strike": Quantity("Fault strike", "degrees", "cyclic", (0, 360)),
    "fault_dip": Quantity("Fault dip", "degrees", "sequential", (0, 90)),
}
_LIKELIHOOD = {
    "fault_likelihood": Quantity("Fault likelihood", "1", "discontinuity", (0, 1)),
    "fault_thinned": Quantity("Thinned fault likelihood", "1", "discontinuity", (0, 1)),
    **_ANGLES,
}
_SCORE = {"fault_score": Quantity("Fault score", "1", "discontinuity", (0, 1)), **_ANGLES}


def _layout(
    grid: Grid, length: float, window: float, min_dip: float, width: float = 1
) -> dict[str, Any]:
    """The planes to try on bins `width` traces wide, and the samples in about 4 ms."""
    stride = round(grid.stride) if grid.n_samples > 1 else 1
    if grid.n_samples < 2 * stride * _FEWEST_LEVELS:
        raise InputError(
            f"traces of {grid.n_samples} samples are too short to follow a fault down. Use at "
            f"least {2 * stride * _FEWEST_LEVELS}, and select a slice from the result."
        )
    level = 2 * stride * grid.interval
    height, aspect = window / 2 / level, level / grid.usual_interval / width
    if not _LOWEST <= height <= _HIGHEST:
        raise InputError(
            f"window={window:g} {grid.unit} does not suit samples {grid.interval:g} {grid.unit} "
            f"apart. Use {2 * _LOWEST * level:g} to {2 * _HIGHEST * level:g}, or leave it out."
        )
    lean = aspect / math.tan(math.radians(min_dip))
    # Neighbouring planes part by about four traces at the ends of the window, where it is faint.
    # A line is cheap enough for twice as many.
    n_leans = 1 + 2 * max(round(lean * height / (2.2 if grid.is_line else 4.4)), 1)
    # An odd number in each family, so that the grid's own axes are among them.
    n_strikes = 1 if grid.is_line else 2 + 4 * max(round(3 * length / 32), 2)
    sizes = (round(size, 6) for size in (length / 2 / width, height, lean, aspect))
    return {"search": Search._make((*sizes, n_strikes, n_leans)), "stride": stride}


def _planes(found: Step, grid: Grid, layout: dict[str, Any]) -> Step:
    return apply(
        planes.best_planes,
        found,
        halo=layout["search"].halo,
        workspace=planes.workspace(shape=grid.shape, **layout),
        stage=True,
        cropping=True,
        **layout,
    )


def _planes_in(amplitude: InputVolume, layout: dict[str, Any]) -> Step:
    found = apply(
        evidence.of_amplitude,
        amplitude.samples,
        halo=evidence.HALO,
        workspace=evidence.workspace(amplitude.grid.shape),
        stage=True,
        cropping=True,
        stride=layout["stride"],
    )
    return _planes(found, amplitude.grid, layout)


def _compass(
    grid: Grid,
    layout: dict[str, Any],
    velocity: float | None,
    bin_size: Any,
    merged: tuple[int, int] = (1, 1),
) -> tuple[Compass, dict[str, dict[str, str]]]:
    """What turns planes on the grid into strike and dip, and what those outputs say of it."""
    bins = bins_of(grid, bin_size)
    if velocity is not None:
        bins.require_size("a true dip")
    if velocity is not None or (grid.is_depth and bins.is_measured):
        rise, scale = 2 * layout["stride"] * in_depth((), grid, velocity)[1], "true"
    else:
        width = bins.lengths[1] if grid.is_line else abs(np.linalg.det(bins.steps)) ** 0.5
        rise = layout["search"].aspect * width * math.prod(merged) ** 0.5
        scale = f"{grid.usual_interval:g} {grid.unit} is as long as a trace is wide"
    a, b, c, d = (float(f"{value:.6g}") for value in (rise * bins.gradient / merged).flat)
    return (a, b, c, d), {
        "fault_strike": bins.attrs,
        "fault_dip": {"vertical_scale": Linked.to(grid.ordered, scale)},
    }


def _votes(best: Step, layout: dict[str, Any], compass: Compass | None = None) -> Step:
    step = apply(
        voting.score,
        best,
        halo=voting.halo(layout["search"]),
        components=3 if compass else 1,
        workspace=2.5 if layout["search"].is_line else 1.75,
        cropping=True,
        compass=compass,
        **layout,
    )
    # The other temporaries cover only the result's own traces, and not the wide halo.
    return replace(step, size=step.size + 1)


def _learned(
    volume: InputVolume, layout: dict[str, Any], compass: Compass, merged: tuple[int, int]
) -> Step:
    steps, search = (*merged, layout["stride"]), layout["search"]
    network = "line" if volume.grid.is_line else "cube"
    coarse = volume.grid.interval >= 1.5 * volume.grid.usual_interval
    halo, vertical_halo = learned.network_halos(network, steps)
    chance = apply(
        learned.chances,
        volume.samples,
        halo=halo,
        vertical_halo=vertical_halo,
        workspace=(1 + 1.2 * coarse) * learned.network_workspace(network, volume.grid.shape, steps),
        stage=True,
        cropping=True,
        placed=True,
        network=network,
        weights=network_named(network).fingerprint,
        steps=steps,
        coarse=coarse,
    )
    halo, vertical_halo = learned.score_halos(search, steps)
    return apply(
        learned.score,
        chance,
        halo=halo,
        vertical_halo=vertical_halo,
        components=3,
        workspace=learned.score_workspace(search, volume.grid.shape, steps),
        cropping=True,
        placed=True,
        search=search,
        steps=steps,
        compass=compass,
    )


@attribute(_SCORE, scaling=0, version=2)
def faults(
    volume: InputVolume,
    *,
    method: Literal["network", "likelihood"] = "network",
    length: _Length = _LENGTH,
    window: _Height = _HEIGHT,
    min_dip: _MinDip = _MIN_DIP,
    velocity: _Velocity = None,
    bin_size: BinSize = None,
) -> dict[str, Output]:
    """Faults, with their strike and dip: the detector to take if you take only one.

    `fault_score` runs from 0 to 1 in a band up to about three traces wide, and above 0.5 a fault
    is more likely than not. A small network, trained on generated data to tell displaced
    reflections from noise, gives each sample's chance of a fault. The score rises with that, and
    with its mean on the best of the planes of `fault_likelihood`, whose evidence is added where
    migration cannot have drawn it. Oblong bins are merged into square ones first, so that no
    direction is favoured; without coordinates or `bin_size` they are taken to be square. It works
    on 2D lines too, but less surely.

    `method="likelihood"` is the vote of `surface_voting` on the planes of `fault_likelihood`. It
    marks any steep break, whether a fault, a channel's wall or the dipping noise of migration.

    The other parameters, `fault_strike` and `fault_dip` are as in `fault_likelihood`. Read the
    angles where the score is high; they are 0 where it is 0.
    """
    grid, is_learned = volume.grid, method == "network"
    is_cube = not grid.is_line and min(grid.shape[:2]) > 1
    merged = bins_of(grid, bin_size).merged if is_learned and is_cube else (1, 1)
    layout = _layout(grid, length, window, min_dip, math.prod(merged) ** 0.5)
    compass, attrs = _compass(grid, layout, velocity, bin_size, merged)
    if is_learned:
        found = _learned(volume, layout, compass, merged)
    else:
        found = _votes(_planes_in(volume, layout), layout, compass)
    return {
        name: Output(step, attrs.get(name, {}), version=None if is_learned else 1)
        for name, step in zip(_SCORE, found.split(), strict=True)
    }


@attribute(_LIKELIHOOD, scaling=0)
def fault_likelihood(
    volume: InputVolume,
    *,
    length: _Length = _LENGTH,
    window: _Height = _HEIGHT,
    min_dip: _MinDip = _MIN_DIP,
    velocity: _Velocity = None,
    bin_size: BinSize = None,
) -> dict[str, Output]:
    """How broken the reflections are on the best of many trial fault planes; 0 is unbroken.

    The squared lateral gradient along dip, over the traces' energy and less its mean in the
    surroundings, is averaged on pieces of plane `length` by `window` in size, of every strike and
    of dips from `min_dip` to vertical. With the greatest mean m, `fault_likelihood` is
    1 − (1 − m)³². `fault_thinned` keeps its ridges, one trace wide, and is 0 elsewhere. Shorten
    `length` and `window` for small or tightly curved faults, and lengthen them in noise.

    `fault_strike` is in degrees clockwise from north, as `azimuth` is, with the fault dipping to
    its right. On a 2D line it is at right angles to the line, and only tells which way the fault
    dips. `fault_dip` is in degrees from horizontal. It is the true dip for depth data with
    coordinates, or given a `velocity`; otherwise it is the dip on a section where 4 ms (or 4 m) is
    as long as a trace is wide, as its `vertical_scale` attribute says. Both are 0 where nothing is
    broken. (After Hale, 2013, who averages semblance.)
    """
    layout = _layout(volume.grid, length, window, min_dip)
    compass, attrs = _compass(volume.grid, layout, velocity, bin_size)
    steps = apply(
        ridges.likelihood,
        _planes_in(volume, layout),
        halo=ridges.HALO,
        components=4,
        workspace=4.75,
        cropping=True,
        compass=compass,
        **layout,
    ).split()
    return {n: Output(step, attrs.get(n, {})) for n, step in zip(_LIKELIHOOD, steps, strict=True)}


@attribute(
    Quantity("Surface votes", "1", "discontinuity", (0, 1)),
    scaling=0,
    exempt={"locality": "Unless `levels` is given, it is measured on the whole survey."},
    example={"length": 12},
)
def surface_voting(
    volume: InputVolume,
    *,
    length: _Length = _LENGTH,
    window: _Height = _HEIGHT,
    min_dip: _MinDip = _MIN_DIP,
    levels: _Levels = None,
) -> Step:
    """Continuous fault surfaces from any discontinuity attribute, such as `semblance`; 0 is none.

    The input is averaged on trial planes, as in `fault_likelihood`. Through each strong point of
    their ridges a small bending surface is fitted, or a path on a 2D line, which votes with the
    mean strength of the ridges on it. A sample keeps its best vote, weighted by its own strength.

    `levels` says what the input reads on unbroken rock and on a clear fault, as [1, 0.7] for a
    coherence. Without it, an extra pass takes the survey's median, and its 1st or 99th percentile,
    whichever lies further from that. (After Wu and Fomel, 2018, who add the votes up.)
    """
    if levels and levels[0] == levels[1]:
        raise InputError(f"levels={list(levels)} are equal. Give [unbroken, faulted].")
    layout = _layout(volume.grid, length, window, min_dip)
    found = apply(
        evidence.of_attribute,
        volume.samples,
        halo=evidence.EXCESS_HALO,
        workspace=2.75,
        stage=True,
        cropping=True,
        levels=levels or Summary(volume.samples, histogram.measure, histogram.combine),
        # On unfaulted rock the percentiles differ only by rounding, which is no fault.
        least=0.02 * float(np.ptp(volume.attrs.get("limits", 0))),
        stride=layout["stride"],
    )
    return _votes(_planes(found, volume.grid, layout), layout).component(0)
