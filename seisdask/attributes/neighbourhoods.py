"""The step for a kernel that works on a trace and its neighbours, along dip or not."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Field

from seisdask.attributes.dips import slopes_of
from seisdask.attributes.signal import Signal, Signals
from seisdask.engine.steps import Step, apply
from seisdask.kernels import steering

Steer = Annotated[
    bool | Signals, Field(description="follow the local dip: true, false or a result of dip")
]
# The side of the smallest block that memory is planned for.
_BLOCK_SIDE = 16


def over_neighbours(
    function: Callable[..., Any],
    volume: Signal,
    *others: Step,
    steer: bool | Signals,
    radius: int,
    reach: int,
    **parameters: Any,
) -> Step:
    """`function(samples, *others, *dips)`. `reach` is what it needs without steering."""
    dips = () if steer is False else slopes_of(volume, steer)
    # Kernels hold one lined-up copy of the neighbourhood of each input.
    share = ((2 * radius + 1) / (_BLOCK_SIDE + 2 * radius)) ** 2
    return apply(
        function,
        volume.samples,
        *others,
        *dips,
        halo=radius,
        reach=reach + (steering.reach(radius) if dips else 0),
        workspace=2 * share * (1 + len(others)),
        radius=radius,
        factors=(1.0, 1.0),
        **parameters,
    )
