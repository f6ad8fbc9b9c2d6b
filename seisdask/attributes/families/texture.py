"""Texture: how the amplitudes of neighbouring samples go together."""

import warnings
from typing import Annotated, Literal

from pydantic import Field

from seisdask.attributes.framework.declaration import attribute
from seisdask.attributes.framework.parameters import Radii, Window
from seisdask.attributes.framework.volumes import SPIKY, InputVolume, Quantity
from seisdask.core.bins import runs_across_inlines
from seisdask.core.grid import Grid
from seisdask.engine.steps import Step, Summary, apply
from seisdask.errors import InputError
from seisdask.kernels import glcm as kernels

_STATISTICS = {
    "glcm_contrast": Quantity("GLCM contrast", "levels^2", "sequential", hints=SPIKY),
    "glcm_dissimilarity": Quantity("GLCM dissimilarity", "levels", "sequential"),
    "glcm_homogeneity": Quantity("GLCM homogeneity", "1", "sequential", (0, 1), neutral=1),
    "glcm_energy": Quantity("GLCM energy", "1", "sequential", (0, 1), neutral=1),
    "glcm_entropy": Quantity("GLCM entropy", "nat", "sequential"),
    "glcm_correlation": Quantity("GLCM correlation", "1", "coherence", (-1, 1)),
    "glcm_mean": Quantity("GLCM mean", "levels", "sequential"),
    "glcm_variance": Quantity("GLCM variance", "levels^2", "sequential"),
}
_Range = Annotated[
    tuple[float, float] | None,
    Field(description="[low, high]; else the survey's mean ± 3 standard deviations"),
]


@attribute(_STATISTICS, scaling=0, version=2, maps=True)
def glcm(
    volume: InputVolume,
    *,
    levels: Annotated[int, Field(ge=2, le=256, description="number of grey levels")] = 16,
    radius: Radii = 2,
    window: Window = 36,
    direction: Literal["lateral", "inline", "crossline", "vertical"] = "lateral",
    distance: Annotated[int, Field(ge=1, description="traces or samples within a pair")] = 1,
    amplitude_range: _Range = None,
) -> dict[str, Step]:
    """Haralick's texture statistics of the grey-level co-occurrence matrix (GLCM).

    Amplitudes are cut into `levels` equal steps of `amplitude_range`, and clipped to it. Without
    one, an extra pass finds the whole survey's mean ± 3 standard deviations, within its extremes
    and outside its mutes.
    P(i, j) is the share of pairs with levels i and j, in either order, among those inside `radius`
    and `window`. A pair lies `distance` apart along an inline, along a crossline, along either
    ("lateral"), or down a trace. On a map `window` is ignored.

    Contrast is Σ P (i − j)², dissimilarity Σ P |i − j|, homogeneity Σ P / (1 + (i − j)²), energy
    √Σ P² and entropy −Σ P ln P. Mean, variance and correlation are those of the levels, counted
    from 0. Pairs with a missing sample are left out. A window of one level, or without pairs, has
    homogeneity, energy and correlation 1.
    """
    grid = volume.grid
    if amplitude_range and amplitude_range[0] >= amplitude_range[1]:
        raise InputError(f"amplitude_range={list(amplitude_range)} must rise. Give [low, high].")
    half = grid.half_window(window, least=0) if grid.vertical else 0
    radius = grid.on_kernel_axes(radius)
    offsets = _offsets(grid, direction, distance)
    is_vertical = direction == "vertical"
    beyond = (
        step > 2 * side for offset in offsets for step, side in zip(offset, radius, strict=True)
    )
    if any(beyond) or distance * is_vertical > 2 * half:
        raise InputError(
            f"No pair with distance={distance} fits. Lower it, or raise "
            f"{'window' if is_vertical else 'radius'}."
        )
    if grid.vertical and not half:
        warnings.warn(
            f"window={window:g} {grid.unit} is one sample, so this is the texture of each slice "
            f"alone. For a window down the trace, use at least {2 * grid.interval:g}, or leave it "
            "out.",
            stacklevel=6,
        )
    step = apply(
        kernels.glcm,
        volume.samples,
        halo=max(radius),
        vertical_halo=half,
        components=len(_STATISTICS),
        workspace=1,
        levels=levels,
        limits=amplitude_range
        or Summary(volume.samples, kernels.measure_spread, kernels.join_spreads),
        radius=radius,
        half=half,
        offsets=offsets,
        lag=distance * is_vertical,
    )
    return dict(zip(_STATISTICS, step.split(), strict=True))


def _offsets(grid: Grid, direction: str, distance: int) -> tuple[tuple[int, int], ...]:
    """From one trace of a pair to the other, along the kernel's two lateral axes."""
    along, across = (0, distance), (distance, 0)
    offsets: dict[str, tuple[tuple[int, int], ...]]
    if grid.is_line:
        name = "crossline" if runs_across_inlines(grid) else "inline"
        offsets = {"lateral": (along,), name: (along,)}
    else:
        offsets = {"lateral": (along, across), "inline": (along,), "crossline": (across,)}
    if grid.vertical:
        offsets["vertical"] = ((0, 0),)
    if direction not in offsets:
        raise InputError(
            f"A {'2D line' if grid.is_line else 'map'} has no {direction} direction. "
            f"Choose from: {', '.join(offsets)}."
        )
    return offsets[direction]
