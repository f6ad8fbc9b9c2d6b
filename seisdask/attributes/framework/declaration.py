"""The one declaration of an attribute, from which every way of calling it follows."""

import functools
import inspect
import json
import typing
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

import numpy as np

from seisdask.attributes.framework import parameters as checks
from seisdask.attributes.framework.volumes import InputVolume, InputVolumes, Output, Quantity
from seisdask.core.grid import Grid
from seisdask.engine import gaps
from seisdask.engine.steps import WHOLE, Call, Step, stacked
from seisdask.errors import InputError

Definition = Callable[..., Step | Output | Mapping[str, Step | Output]]
# The promises that a definition may rule out.
Promise = Literal["sampling", "locality", "mutes"]

_Definition = TypeVar("_Definition", bound=Definition)

REGISTRY: dict[str, "Attribute"] = {}


@dataclass(frozen=True, eq=False)
class Attribute:
    define: Definition
    outputs: Mapping[str, Quantity]
    lines: bool
    maps: bool
    scaling: int | None
    version: int
    example: Mapping[str, Any]
    exempt: Mapping[Promise, str]

    @property
    def name(self) -> str:
        return self.define.__name__

    @property
    def family(self) -> str:
        return self.define.__module__.rpartition(".")[2].replace("_", " ")

    @property
    def description(self) -> str:
        return inspect.getdoc(self.define) or ""

    @property
    def summary(self) -> str:
        return " ".join(self.description.partition("\n\n")[0].split())

    @functools.cached_property
    def parameters(self) -> dict[str, checks.Parameter]:
        return {**checks.parameters_of(self.define), checks.BLANK_MUTES.name: checks.BLANK_MUTES}

    @property
    def takes_outputs(self) -> bool:
        """Whether its input may be all the outputs of another attribute."""
        first = next(iter(inspect.signature(self.define).parameters.values()))
        return InputVolumes in typing.get_args(first.annotation)

    def build(
        self, volume: InputVolume | InputVolumes, given: Mapping[str, Any]
    ) -> dict[str, Output]:
        """Validate, then define every output, with NaN wherever the input has no data."""
        primary = volume if isinstance(volume, InputVolume) else next(iter(volume.values()))
        values = checks.validate(self.name, self.parameters, given, primary.grid)
        asked = {key: _as_written(values[key]) for key in given}
        blank = values.pop(checks.BLANK_MUTES.name)
        if primary.grid.is_line and not self.lines:
            raise InputError(f"{self.name} needs a 3D cube, and this is a 2D line.")
        if isinstance(volume, InputVolumes):
            primary = replace(primary, may_be_muted=False)  # a slope of zero is no mute
        elif values.get("wrap"):
            volume = replace(volume, may_be_muted=False)
        if not self.maps:
            _warn_if_unsigned(primary)
        try:
            defined = self.define(volume, **values)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        results = {}
        for name, part in (
            defined.items() if isinstance(defined, Mapping) else [(self.name, defined)]
        ):
            output = part if isinstance(part, Output) else Output(part)
            quantity, version = output.quantity or self.outputs[name], output.version
            attrs = self._attrs(
                quantity, primary, {**values, **({"blank_mutes": True} if blank else {})}
            )
            attrs.update(output.attrs, algorithm_version=version or self.version)
            label = f"{self.name} {attrs['algorithm_version']}"
            is_muted = blank or (output.is_muted and not values.get("wrap"))
            mutes = _mutes_behind(output.step, primary) if is_muted else None
            neutral = None if blank else quantity.in_mutes
            steps = [
                replace(
                    gaps.blanked(step, primary.step, label, mutes, neutral),
                    call=Call(self.name, name, member, primary.step, _history(primary), asked),
                )
                for member, step in enumerate(output.step.split())
            ]
            whole = stacked(steps) if output.members else steps[0]
            results[name] = Output(whole, attrs, output.members)
        return results

    def _attrs(
        self, quantity: Quantity, volume: InputVolume, values: Mapping[str, Any]
    ) -> dict[str, Any]:
        shown = {
            name: _history(signal) if (signal := _signal_in(value)) else value
            for name, value in values.items()
        }
        arguments = [_history(volume), *(f"{name}={value!r}" for name, value in shown.items())]
        units = quantity.units.format(
            input=volume.attrs.get("units") or "amplitude",
            vertical=volume.grid.unit,
            frequency=volume.grid.frequency_unit,
        )
        return {
            "long_name": quantity.long_name,
            "units": units,
            "palette": quantity.palette,
            **({"limits": list(quantity.limits)} if quantity.limits else {}),
            "neutral": quantity.in_mutes,
            **quantity.hints,
            **{key: value for key, value in volume.attrs.items() if key == "lossy_compression"},
            "attribute": self.name,
            "parameters": json.dumps(shown),
            "algorithm_version": self.version,
            "history": f"{self.name}({', '.join(arguments)})",
        }


def _signal_in(value: Any) -> InputVolume | None:
    value = next(iter(value.values())) if isinstance(value, InputVolumes) else value
    return value if isinstance(value, InputVolume) else None


def _as_written(value: Any) -> Any:
    return signal.step if (signal := _signal_in(value)) else value


def _mutes_behind(result: Step, volume: InputVolume) -> Step | None:
    """The mutes that a result was computed around, or else those that cost it no more reading."""
    own = [result]
    for step in own:
        own += (i for i in step.inputs if i != volume.step and not i.call and i not in own)
    if used := [step for step in own if gaps.is_mutes(step)]:
        return min(used, key=lambda step: step.vertical_halo)
    return (
        volume.mutes(WHOLE) if any(step.vertical_halo >= WHOLE for step in own) else volume.mutes()
    )


def _is_unsigned(grid: Grid) -> bool:
    array = grid.ordered.variable
    if array.dtype.kind == "u" or not array._in_memory:
        return bool(array.dtype.kind == "u")
    some = array.values[tuple(slice(None, None, size // 16 + 1) for size in array.shape)]
    some = some[np.isfinite(some) & (some != 0)]
    return bool(some.size) and any(
        some.min() > 0 and some.max() < 2 * centre and abs(some.mean() / centre - 1) < 0.1
        for centre in (2**7, 2**15)
    )


def _warn_if_unsigned(volume: InputVolume) -> None:
    if "attribute" not in volume.attrs and _is_unsigned(volume.grid):
        warnings.warn(
            "The samples look unsigned, and attributes need amplitudes that swing about zero. "
            'Subtract the centre first, as in volume.astype("float32") - 128 for 8 bits.',
            stacklevel=6,
        )


def borrowed(name: str, step: Step) -> Step:
    """A step of this attribute that others build on too, so that its version reaches them."""
    version = REGISTRY[name].version
    return step if version == 1 else replace(step, label=f"{name} {version}")


def _history(signal: InputVolume) -> str:
    return str(signal.attrs.get("history") or "amplitude")


def attribute(
    outputs: Quantity | Mapping[str, Quantity],
    *,
    scaling: int | None,
    lines: bool = True,
    maps: bool = False,
    version: int = 1,
    example: Mapping[str, Any] | None = None,
    exempt: Mapping[Promise, str] | None = None,
) -> Callable[[_Definition], _Definition]:
    """Declare an attribute by its definition.

    `scaling` is the power of an input gain that the result follows (0 if normalised, None if no
    power law holds). `lines` and `maps` say whether it works on 2D lines and on single slices.
    Raise `version` whenever its values change, so that stored results are computed again.
    `example` gives required parameters a value for tests and pictures. `exempt` gives the reason
    for each promise that the definition rules out, as a sentence for the reference.
    """

    def declare(define: _Definition) -> _Definition:
        named = outputs if isinstance(outputs, Mapping) else {define.__name__: outputs}
        declared = Attribute(
            define, named, lines, maps, scaling, version, example or {}, exempt or {}
        )
        REGISTRY[declared.name] = declared
        return define

    return declare
