"""The step for a kernel that works on a trace and its neighbours, along dip or not."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Field

from seisdask.attributes.families.dips import slopes_of, steepest_of
from seisdask.attributes.framework.volumes import InputVolume, InputVolumes
from seisdask.engine.steps import Step, apply
from seisdask.kernels import steering
from seisdask.kernels.toolkit.traces import Radius

Steer = Annotated[
    bool | InputVolumes, Field(description="follow the local dip: true, false or a result of dip")
]
# The side of the smallest block that memory is planned for.
_BLOCK_SIDE = 16


def _workspace(radius: tuple[int, int], vertical_halo: int, n_samples: int) -> float:
    """One padded trace for each neighbour and a few more, and two copies of 16 windows."""
    rows = (2 * radius[0] + 1) * (2 * radius[1] + 1) + 4
    length = n_samples + 64 + 35 * (2 * vertical_halo + 1)
    return rows * length / ((_BLOCK_SIDE + 2 * max(radius)) ** 2 * n_samples)


def over_neighbours(
    function: Callable[..., Any],
    volume: InputVolume,
    *others: Step,
    steer: bool | InputVolumes,
    radius: Radius,
    vertical_halo: int,
    **parameters: Any,
) -> Step:
    """`function(samples, *others, *dips)`. `vertical_halo` is what it needs without steering."""
    radius, steepest = volume.grid.on_kernel_axes(radius), steepest_of(volume.grid)
    slopes: tuple[Step, ...] = () if steer is False else slopes_of(volume, steer)
    dips, factors = slopes, [1.0, 1.0]
    if isinstance(steer, InputVolumes):
        # Kernels convert units and skip gaps as they read, which saves copying both volumes.
        as_given = {signal.filled: signal.step for signal in steer.values()}
        dips = tuple(as_given[slope.inputs[0]] for slope in slopes)
        factors = [float(slope.parameters["factor"]) for slope in slopes]
    return apply(
        function,
        volume.samples,
        *others,
        *dips,
        halo=max(radius),
        vertical_halo=vertical_halo + (steering.reach(radius, steepest) if dips else 0),
        workspace=(1 + len(others)) * _workspace(radius, vertical_halo, volume.grid.n_samples),
        radius=radius,
        factors=(*factors, steepest),
        **parameters,
    )
