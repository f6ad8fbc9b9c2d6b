"""The one declaration of an attribute, from which every way of calling it follows."""

import functools
import inspect
import json
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from seisdask.attributes.framework import parameters as checks
from seisdask.attributes.framework.signal import Output, Quantity, Signal, Signals
from seisdask.engine import gaps
from seisdask.engine.steps import Call, Step, stacked
from seisdask.errors import InputError

Definition = Callable[..., Step | Output | Mapping[str, Step | Output]]

_Definition = TypeVar("_Definition", bound=Definition)

REGISTRY: dict[str, "Attribute"] = {}


@dataclass(frozen=True)
class Attribute:
    define: Definition
    outputs: Mapping[str, Quantity]
    lines: bool
    maps: bool
    scaling: int | None
    version: int
    example: Mapping[str, Any]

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
        return checks.parameters_of(self.define)

    @property
    def takes_signals(self) -> bool:
        """Whether its input may be all the outputs of another attribute."""
        first = next(iter(inspect.signature(self.define).parameters.values()))
        return Signals in typing.get_args(first.annotation)

    def build(self, volume: Signal | Signals, given: Mapping[str, Any]) -> dict[str, Output]:
        """Validate, then define every output, with NaN wherever the input has no data."""
        primary = volume if isinstance(volume, Signal) else next(iter(volume.values()))
        values = checks.validate(self.name, self.parameters, given)
        if primary.grid.is_line and not self.lines:
            raise InputError(f"{self.name} needs a 3D cube, and this is a 2D line.")
        try:
            defined = self.define(volume, **values)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        results = {}
        for name, part in (
            defined.items() if isinstance(defined, Mapping) else [(self.name, defined)]
        ):
            output = part if isinstance(part, Output) else Output(part)
            attrs = self._attrs(output.quantity or self.outputs[name], primary, values)
            attrs.update(output.attrs)
            label = f"{self.name} {self.version}"
            asked = {key: _as_written(values[key]) for key in given}
            steps = [
                replace(
                    gaps.blanked(step, primary.step, label),
                    call=Call(self.name, name, member, primary.step, _history(primary), asked),
                )
                for member, step in enumerate(output.step.split())
            ]
            whole = stacked(steps) if output.members else steps[0]
            results[name] = Output(whole, attrs, output.members)
        return results

    def _attrs(
        self, quantity: Quantity, volume: Signal, values: Mapping[str, Any]
    ) -> dict[str, Any]:
        shown = {
            name: _history(next(iter(value.values()))) if isinstance(value, Signals) else value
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
            "attribute": self.name,
            "parameters": json.dumps(shown),
            "algorithm_version": self.version,
            "history": f"{self.name}({', '.join(arguments)})",
        }


def _as_written(value: Any) -> Any:
    return next(iter(value.values())).step if isinstance(value, Signals) else value


def borrowed(name: str, step: Step) -> Step:
    """A step of this attribute that others build on too, so that its version reaches them."""
    version = REGISTRY[name].version
    return step if version == 1 else replace(step, label=f"{name} {version}")


def _history(signal: Signal) -> str:
    return str(signal.attrs.get("history") or "amplitude")


def attribute(
    outputs: Quantity | Mapping[str, Quantity],
    *,
    scaling: int | None,
    lines: bool = True,
    maps: bool = False,
    version: int = 1,
    example: Mapping[str, Any] | None = None,
) -> Callable[[_Definition], _Definition]:
    """Declare an attribute by its definition.

    `scaling` is the power of an input gain that the result follows (0 if normalised, None if no
    power law holds). `lines` and `maps` say whether it works on 2D lines and on single slices.
    Raise `version` whenever its values change, so that stored results are computed again.
    `example` gives required parameters a value for tests and pictures.
    """

    def declare(define: _Definition) -> _Definition:
        named = outputs if isinstance(outputs, Mapping) else {define.__name__: outputs}
        declared = Attribute(define, named, lines, maps, scaling, version, example or {})
        REGISTRY[declared.name] = declared
        return define

    return declare
