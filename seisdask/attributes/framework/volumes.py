"""A volume as an attribute's definition sees it: steps to build on, and their geometry."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from seisdask.core.grid import Grid
from seisdask.engine import gaps
from seisdask.engine.steps import Step

# How pictures should colour a quantity: about zero, upward from the least, around a circle, or
# in grey with discontinuities dark (where low, or where high).
Palette = Literal["diverging", "sequential", "cyclic", "coherence", "discontinuity"]
# Hints for pictures: saturate at a lower percentile than 99; a sequential quantity may be negative.
SPIKY, SIGNED = {"clip": 96}, {"signed": 1}
# Fewer samples than this are a stack of maps, whose zeros are values.
_SHORTEST_TRACE = 8


@dataclass(frozen=True)
class InputVolume:
    step: Step
    grid: Grid
    attrs: Mapping[str, Any] = field(default_factory=dict)
    # False to read zeros as values.
    may_be_muted: bool = True

    def mutes(self, run: int = gaps.MUTE_RUN) -> Step | None:
        """As `gaps.mutes_of`, or None for a volume whose zeros mean something: masks, edges."""
        is_mask = self.grid.ordered.dtype == bool or self.attrs.get("palette") == "discontinuity"
        if is_mask or not self.may_be_muted or self.grid.n_samples < _SHORTEST_TRACE:
            return None
        return gaps.mutes_of(self.step, run)

    def without(self, mutes: Step | None) -> Step:
        """The values, with NaN where there is no data and in these mutes, and no infinities."""
        if mutes is None and self.step.call:
            return self.step
        return gaps.blanked(self.step, self.step, mutes=mutes)

    @property
    def samples(self) -> Step:
        """The values, with NaN where there is no data and in mutes."""
        return self.without(self.mutes())

    @property
    def filled(self) -> Step:
        """The values, with zero where there is no data."""
        return gaps.zero_filled(self.step)


class InputVolumes(dict[str, InputVolume]):
    """The outputs of one attribute, such as `dip`, passed to another."""


@dataclass(frozen=True)
class Quantity:
    """What an output is. `units` may use {input}, {vertical} and {frequency}."""

    long_name: str
    units: str
    palette: Palette
    # The full range of values, where the definition bounds it.
    limits: tuple[float, float] | None = None
    # What it reads in a mute: by default 1 for a coherence, and otherwise 0.
    neutral: float | None = None
    # For pictures, as SPIKY. They are kept in the result's attributes.
    hints: Mapping[str, Any] = field(default_factory=dict)

    @property
    def in_mutes(self) -> float:
        return float(self.palette == "coherence") if self.neutral is None else self.neutral


@dataclass(frozen=True)
class Members:
    """The labels of a new dimension, such as `mode` or `frequency`."""

    dimension: str
    labels: NDArray[np.number[Any]]
    attrs: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Output:
    """A step with more to say than its declaration does. With members, it has one layer each."""

    step: Step
    attrs: Mapping[str, Any] = field(default_factory=dict)
    members: Members | None = None
    quantity: Quantity | None = None
    # False if the step's own values are to stand in a mute.
    is_muted: bool = True
    # For a method that its attribute's later versions have left as it was.
    version: int | None = None
