"""The kinds of parameter that attributes take, and their validation."""

import inspect
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from seisdask.attributes.framework.signal import Signals
from seisdask.errors import InputError, unknown


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple | range) else [value]


Positive = Annotated[float, Field(gt=0)]
Window = Annotated[float, Field(gt=0, description="length in ms, or in the depth unit")]
Radius = Annotated[int, Field(ge=1, le=32, description="traces to each side; 1 is 3×3")]
Frequency = Annotated[float, Field(gt=0, description="Hz, or cycles per 1000 units of depth")]
Frequencies = Annotated[
    tuple[Positive, ...],
    Field(min_length=1, description="Hz, or cycles per 1000 units of depth"),
    BeforeValidator(_as_list),
]
BinSize = Annotated[
    Positive | tuple[Positive, Positive] | None,
    Field(description="metres, or [between inlines, between crosslines]; else from coordinates"),
]

_CONFIG = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)


@dataclass(frozen=True)
class Parameter:
    name: str
    annotation: Any
    default: Any

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty

    @property
    def _parts(self) -> list[Any]:
        parts = [self.annotation]
        for part in parts:
            parts += typing.get_args(part)
        return parts

    @property
    def takes_signals(self) -> bool:
        """Whether the result of another attribute may be passed, as to `steer`."""
        return any(part is Signals for part in self._parts)

    @property
    def choices(self) -> list[Any]:
        literals = (part for part in self._parts if typing.get_origin(part) is typing.Literal)
        return [choice for literal in literals for choice in typing.get_args(literal)]

    @property
    def description(self) -> str:
        return next(filter(None, (getattr(p, "description", None) for p in self._parts)), "")

    @cached_property
    def _adapter(self) -> TypeAdapter[Any]:
        return TypeAdapter(self.annotation, config=_CONFIG)

    def validated(self, value: Any, owner: str) -> Any:
        if isinstance(value, Signals) and self.takes_signals:
            return value
        if hasattr(value, "__array__"):
            value = np.asarray(value).tolist()
        numbers = [choice for choice in self.choices if isinstance(choice, int)]
        if isinstance(value, str) and value in map(str, numbers):
            value = int(value)
        try:
            return self._adapter.validate_python(value)
        except ValidationError as error:
            problem = error.errors()[0]["msg"].replace("Input should", "it should")
            raise InputError(f"{owner}: {self.name}={value!r} is not valid: {problem}.") from None


def parameters_of(function: Callable[..., Any]) -> dict[str, Parameter]:
    return {
        name: Parameter(name, parameter.annotation, parameter.default)
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }


def validate(
    owner: str, parameters: Mapping[str, Parameter], given: Mapping[str, Any]
) -> dict[str, Any]:
    """Every parameter's value, converted from text if need be, with defaults filled in."""
    for name in given.keys() - parameters.keys():
        raise unknown(f"{owner} parameter", name, parameters)
    values = {}
    for name, parameter in parameters.items():
        if parameter.required and name not in given:
            hint = f" ({parameter.description})" if parameter.description else ""
            raise InputError(f"{owner} needs a value for {name}{hint}.")
        values[name] = parameter.validated(given.get(name, parameter.default), owner)
    return values
