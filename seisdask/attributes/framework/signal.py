"""A volume as an attribute's definition sees it: steps to build on, and their geometry."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from seisdask.engine import gaps
from seisdask.engine.steps import Step
from seisdask.model.grid import Grid

# How pictures should colour a quantity: about zero, upward from the least, around a circle, or
# in grey with discontinuities dark (where low, or where high).
Palette = Literal["diverging", "sequential", "cyclic", "coherence", "discontinuity"]


@dataclass(frozen=True)
class Signal:
    step: Step
    grid: Grid
    attrs: Mapping[str, Any] = field(default_factory=dict)

    @property
    def samples(self) -> Step:
        """The values, with NaN where there is no data and no infinities."""
        return gaps.blanked(self.step, self.step) if self.step.source else self.step

    @property
    def filled(self) -> Step:
        """The values, with zero where there is no data."""
        return gaps.zero_filled(self.step)


class Signals(dict[str, Signal]):
    """The outputs of one attribute, such as `dip`, passed to another."""


@dataclass(frozen=True)
class Quantity:
    """What an output is. `units` may use {input}, {vertical} and {frequency}."""

    long_name: str
    units: str
    palette: Palette
    # The full range of values, where the definition bounds it.
    limits: tuple[float, float] | None = None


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
