"""The kinds of parameter that attributes take, and their validation."""

import inspect
import reprlib
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
)

from seisdask.attributes.framework.volumes import InputVolume, InputVolumes
from seisdask.core.grid import Grid
from seisdask.errors import InputError, unknown


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple | range) else [value]


def _merged(radii: int | tuple[int, int]) -> int | tuple[int, int]:
    return radii[0] if isinstance(radii, tuple) and radii[0] == radii[1] else radii


@dataclass(frozen=True)
class Suited:
    """Marks a parameter whose default is made to suit the volume's sampling."""

    to: Callable[[Grid, float], float]


@dataclass(frozen=True)
class Labelled:
    """Marks what an operation takes as it is given. In a SPEC it is a name, or what is set here."""

    volume: bool = True
    file: bool = False
    number: bool = False


Positive = Annotated[float, Field(gt=0)]
Window = Annotated[
    float, Field(gt=0, description="length in ms, or in the depth unit"), Suited(Grid.usual_window)
]
Radius = Annotated[int, Field(ge=1, le=32, description="traces to each side; 1 is 3×3")]
Radii = Annotated[
    Radius | tuple[Radius, Radius],
    Field(description="traces to each side, or [inlines, crosslines]; 1 is 3×3"),
    AfterValidator(_merged),
]
Wrap = Annotated[
    bool, Field(description="join the trace's ends, as scipy.signal.hilbert does, and ignore mutes")
]
Velocity = Annotated[
    Positive | InputVolume | None,
    Field(description="m/s, or a volume of it; needed for two-way time"),
]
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
_LONGEST_LIST = 10_000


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
    def takes_outputs(self) -> bool:
        """Whether the result of another attribute may be passed, as to `steer`."""
        return any(part is InputVolumes for part in self._parts)

    @property
    def takes_volume(self) -> bool:
        """Whether a DataArray may be passed, as to `velocity`."""
        return any(part is InputVolume for part in self._parts)

    @property
    def labelled(self) -> Labelled | None:
        return next((part for part in self._parts if isinstance(part, Labelled)), None)

    def default_on(self, grid: Grid | None) -> Any:
        suited = next((part for part in self._parts if isinstance(part, Suited)), None)
        if suited and grid and grid.vertical and self.default is not None:
            return suited.to(grid, self.default)
        return self.default

    @property
    def choices(self) -> list[Any]:
        literals = (part for part in self._parts if typing.get_origin(part) is typing.Literal)
        return [choice for literal in literals for choice in typing.get_args(literal)]

    @property
    def description(self) -> str:
        return next(filter(None, (getattr(p, "description", None) for p in self._parts)), "")

    @cached_property
    def _adapter(self) -> TypeAdapter[Any]:
        annotation: Any = Positive | None if self.takes_volume else self.annotation
        return TypeAdapter(annotation, config=_CONFIG)

    @property
    def _hint(self) -> str:
        if self.takes_outputs:
            return "Give true, false or the whole Dataset that `dip` returns."
        if self.takes_volume:
            return "Give a number, or a DataArray with the volume's coordinates."
        return f"Give: {', '.join(map(str, self.choices)) or self.description or 'a number'}."

    def validated(self, value: Any, owner: str) -> Any:
        if self.labelled:
            return value
        if isinstance(value, InputVolumes) and self.takes_outputs:
            return value
        if isinstance(value, InputVolume) and self.takes_volume:
            return value
        if isinstance(value, InputVolume | InputVolumes):
            raise InputError(f"{owner}: {self.name} cannot be a volume or a Dataset. {self._hint}")
        if hasattr(value, "__array__"):
            if len(shape := np.shape(value)) > 1 or np.size(value) > _LONGEST_LIST:
                raise InputError(
                    f"{owner}: {self.name} cannot be an array of shape {shape}. {self._hint}"
                )
            value = np.asarray(value).tolist()
        if value is None and "none" in self.choices:  # a SPEC reads that word as None
            value = "none"
        numbers = [choice for choice in self.choices if isinstance(choice, int)]
        if isinstance(value, str) and value in map(str, numbers):
            value = int(value)
        try:
            return self._adapter.validate_python(value)
        except ValidationError as error:
            problem = error.errors()[0]["msg"].replace("Input should", "it should")
            shown = reprlib.repr(value)
            raise InputError(f"{owner}: {self.name}={shown} is not valid: {problem}.") from None


BLANK_MUTES = Parameter(
    "blank_mutes",
    Annotated[bool, Field(description="give NaN in mutes, instead of the neutral value")],
    False,
)


def parameters_of(function: Callable[..., Any]) -> dict[str, Parameter]:
    return {
        name: Parameter(name, parameter.annotation, parameter.default)
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }


def validate(
    owner: str,
    parameters: Mapping[str, Parameter],
    given: Mapping[str, Any],
    grid: Grid | None = None,
) -> dict[str, Any]:
    """Every parameter's value, converted from text if need be, with defaults filled in."""
    for name in given.keys() - parameters.keys():
        raise unknown(f"{owner} parameter", name, parameters)
    values = {}
    for name, parameter in parameters.items():
        if parameter.required and name not in given:
            hint = f" ({parameter.description})" if parameter.description else ""
            raise InputError(f"{owner} needs a value for {name}{hint}.")
        value = given[name] if name in given else parameter.default_on(grid)
        values[name] = parameter.validated(value, owner)
    return values
