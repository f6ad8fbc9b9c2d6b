"""What a user can say about a file when its headers do not settle how to read it."""

import math
from dataclasses import dataclass, make_dataclass
from numbers import Integral, Real
from typing import Any, Literal, get_args, get_origin

from seisdask_ingest.errors import SegyError
from seisdask_ingest.reading.keywords import OPTIONS
from seisdask_ingest.standard.fields import Field, parse_field
from seisdask_ingest.standard.formats import sample_format

MAX_SAMPLES = 1_000_000

_NUMBERS = {
    "samples": (Integral, 1, MAX_SAMPLES),
    "interval": (Real, 1e-9, 1e6),
    "start": (Real, -1e9, 1e9),
    "coordinate_scalar": (Integral, -32768, 32767),
}
_DEFAULTS = [(name, Any, False if bool in kinds else None) for name, (kinds, *_) in OPTIONS.items()]


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class ReadOptions(make_dataclass("Given", _DEFAULTS, frozen=True)):  # type: ignore[misc]
    """The keywords of `SegyOptions` as attributes, checked. Whatever is None is detected."""

    def __post_init__(self) -> None:
        for name, ((kind, *_), *_) in OPTIONS.items():
            value, choices = getattr(self, name), get_args(kind)
            if get_origin(kind) is Literal and value not in (None, *choices):
                raise SegyError(f"{_flag(name)} must be {' or '.join(choices)}, not {value!r}.")
        for name, (kind, low, high) in _NUMBERS.items():
            value = getattr(self, name)
            if value is not None and not (isinstance(value, kind) and low <= float(value) <= high):
                raise SegyError(
                    f"{_flag(name)} must be a {'whole ' * (kind is Integral)}number "
                    f"from {low:g} to {high:g}, not {value!r}."
                )
        for name in ("inline_byte", "crossline_byte", "x_byte", "y_byte"):
            self.fields(name)
        for name in ("inlines", "crosslines", "times"):
            self.limits(name)
        if self.sample_format is not None:
            sample_format(self.sample_format)
        if (self.x_byte is None) != (self.y_byte is None):
            raise SegyError("Give --x-byte and --y-byte together.")
        if self.domain == "time" and self.depth_unit:
            raise SegyError("--depth-unit is for depth data. Leave it out, or use --domain depth.")

    def fields(self, name: str) -> tuple[Field, ...]:
        """The header fields that a byte option can mean; none if it is not set."""
        spec = getattr(self, name)
        return () if spec is None else parse_field(spec, _flag(name))

    def limits(self, name: str) -> tuple[float, float]:
        """A crop as inclusive limits, infinite where it is open."""
        spec = getattr(self, name)
        if spec is None:
            return -math.inf, math.inf
        try:
            first, last = spec.split(":") if isinstance(spec, str) else spec
            low = -math.inf if first in (None, "") else float(first)
            high = math.inf if last in (None, "") else float(last)
        except (TypeError, ValueError):
            low = high = math.nan
        if not low <= high:
            raise SegyError(
                f"{_flag(name)} must be FIRST:LAST with the lower number first, "
                f"such as 100:200, not {spec!r}."
            )
        return low, high
