"""Relative geologic time, and the pilot traces that it and tracked horizons are solved on."""

from typing import Annotated

from pydantic import Field

from seisdask.attributes.families.dips import slopes_of
from seisdask.attributes.framework.declaration import REGISTRY, attribute
from seisdask.attributes.framework.volumes import (
    SIGNED,
    InputVolume,
    InputVolumes,
    Output,
    Quantity,
)
from seisdask.engine.steps import Solution, Step, apply
from seisdask.errors import InputError
from seisdask.kernels.structure import layering, pilots, polish

_Faults = Annotated[
    InputVolume | InputVolumes | None,
    Field(description="a stored fault_score; else it is computed"),
]


def pilots_of(volume: InputVolume, score: InputVolume | None) -> Step:
    """The gathering step. Without a fault `score`, one is computed."""
    if score is None:
        # It marks faint faults that the network passes over, and a false one does little harm here.
        found = REGISTRY["faults"].build(volume, {"method": "likelihood"})
        score = InputVolume(found["fault_score"].step, volume.grid)
    inputs = (volume.filled, *slopes_of(volume, True), score.step)
    return apply(pilots.summary, *inputs, halo=pilots.HALO, workspace=0.5, cropping=True)


@attribute(
    Quantity("Geologic time", "{vertical}", "sequential", hints=SIGNED),
    scaling=0,
    exempt={
        "locality": "Its horizons are followed across the whole survey.",
        "mutes": "It goes on rising through a mute.",
    },
)
def geologic_time(volume: InputVolume, *, faults: _Faults = None) -> Output:
    """Relative geologic time: the same along each reflection, and rising down every trace.

    Horizons about a cycle apart are tracked across faults with no seed, and checked against one
    another. Each is named by its mean time or depth over the survey, and values between them are
    interpolated. `horizon_at` takes horizons from the result, and `flatten` makes a Wheeler volume.
    """
    score = faults.get("fault_score") if isinstance(faults, InputVolumes) else faults
    if faults is not None and not isinstance(score, InputVolume):
        raise InputError("faults has no fault_score. Pass the result of `faults`, or that volume.")
    step = apply(
        layering.paint,
        volume.filled,
        halo=polish.HALO,
        workspace=1.5,
        cropping=True,
        placed=True,
        stack=Solution(
            pilots_of(volume, score), layering.solve, memory=layering.memory(volume.grid.shape)
        ),
        start=volume.grid.start,
        interval=volume.grid.interval,
    )
    return Output(step, is_muted=False)
