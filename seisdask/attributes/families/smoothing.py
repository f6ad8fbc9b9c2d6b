"""Noise suppression that follows the beds."""

from typing import Literal

from seisdask.attributes.families.neighbourhoods import Steer, over_neighbours
from seisdask.attributes.framework.declaration import attribute
from seisdask.attributes.framework.parameters import Radii, Window
from seisdask.attributes.framework.volumes import InputVolume, Quantity
from seisdask.engine.steps import Step
from seisdask.kernels import smoothing as kernels


@attribute(
    Quantity("Structurally smoothed amplitude", "{input}", "diverging"), scaling=1, version=2
)
def structural_smoothing(
    volume: InputVolume,
    *,
    method: Literal["mean", "median"] = "mean",
    radius: Radii = 1,
    window: Window = 36,
    steer: Steer = True,
) -> Step:
    """Mean or median of neighbouring traces along dip: less noise, with faults left sharp.

    Each sample is combined with the traces within `radius`, read along the local dip. The `mean`
    gives little weight to a neighbour that differs from the centre trace over `window` much more
    than is usual there, as one across a fault does. The `median` needs no window, and also removes
    spikes and single bad traces. Samples without data are left out.
    """
    if method == "median":
        return over_neighbours(kernels.median, volume, steer=steer, radius=radius, vertical_halo=0)
    half = volume.grid.half_window(window)
    return over_neighbours(
        kernels.mean, volume, steer=steer, radius=radius, vertical_halo=half, half=half
    )
