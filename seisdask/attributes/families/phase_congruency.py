"""Edges and corners on time slices and horizon maps."""

from typing import Annotated

from pydantic import Field

from seisdask.attributes.framework.declaration import attribute
from seisdask.attributes.framework.parameters import BinSize
from seisdask.attributes.framework.volumes import InputVolume, Output, Quantity
from seisdask.core.bins import bins_of
from seisdask.engine.steps import WHOLE, apply
from seisdask.kernels import mute_edges
from seisdask.kernels import phase_congruency as kernels

# Shorter than usual, because a slice is computed from this many whole slices to each side.
_MUTE_RUN = 6


@attribute(
    {
        "pc_edge": Quantity("Phase congruency, edges", "1", "discontinuity", (0, 1)),
        "pc_corner": Quantity("Phase congruency, corners", "1", "discontinuity", (0, 1)),
        "pc_orientation": Quantity("Phase congruency, strike", "degrees", "cyclic", (0, 180)),
    },
    scaling=0,
    version=2,
    lines=False,
    maps=True,
)
def phase_congruency(
    volume: InputVolume,
    *,
    n_scales: Annotated[int, Field(ge=2, le=12, description="number of wavelengths")] = 4,
    n_orientations: Annotated[int, Field(ge=3, le=36, description="directions in 180°")] = 6,
    min_wavelength: Annotated[float, Field(ge=2, le=1e4, description="in traces")] = 3,
    mult: Annotated[float, Field(gt=1, le=10, description="ratio of successive wavelengths")] = 2.1,
    sigma_on_f: Annotated[float, Field(gt=0, lt=1, description="lower is broader in band")] = 0.55,
    k: Annotated[float, Field(ge=0, description="noise threshold in standard deviations")] = 2,
    cutoff: Annotated[float, Field(ge=0, le=1, description="least share of the scales")] = 0.5,
    gain: Annotated[float, Field(ge=0, description="sharpness of the cutoff")] = 10,
    bin_size: BinSize = None,
) -> dict[str, Output]:
    """Edges and corners of each time slice, or of a horizon map, whatever their contrast.

    Kovesi's measure of how well log-Gabor filters of `n_scales` wavelengths agree in phase, in
    each of `n_orientations`. `pc_edge` is its maximum moment and `pc_corner` its minimum; 0 is
    featureless. `pc_orientation` is the strike of the feature, clockwise from the north of `dip`'s
    azimuth; it means little where `pc_edge` is low.

    Wavelengths start at `min_wavelength` traces and grow by `mult`; `sigma_on_f` sets their
    bandwidth. Responses less than `k` standard deviations above the noise of the whole slice are
    dropped, so cropping the input changes the result a little. Features that excite less than
    `cutoff` of the scales are faded out, as sharply as `gain` says. Borders, holes and mutes draw
    no edge, and a constant slice gives 0. `bin_size` affects only the strike.
    """
    settings = kernels.Settings(
        n_scales, n_orientations, min_wavelength, mult, sigma_on_f, k, cutoff, gain
    )
    bins = bins_of(volume.grid, bin_size)
    samples = volume.without(None)
    if mutes := volume.mutes(_MUTE_RUN):
        samples = apply(mute_edges.marked, samples, mutes, vertical_halo=1)
    step = apply(
        kernels.phase_congruency,
        samples,
        halo=WHOLE,
        vertical_halo=0,
        components=2,
        workspace=kernels.workspace(volume.grid.shape[:2], settings),
        settings=settings,
        steps=(*bins.first, *bins.second),
    )
    edge, packed = step.split()
    corner = apply(kernels.corner, edge, packed, vertical_halo=0)
    strike = apply(kernels.strike, packed, vertical_halo=0)
    return {
        "pc_edge": Output(edge, is_muted=False),
        "pc_corner": Output(corner, is_muted=False),
        "pc_orientation": Output(strike, bins.attrs, is_muted=False),
    }
