"""What a user can say about a file when its headers do not settle how to read it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, make_dataclass
from numbers import Integral, Real
from typing import Any, Literal, get_args, get_origin

from seisdask_ingest.errors import SegyError
from seisdask_ingest.reading.keywords import OPTIONS
from seisdask_ingest.standard import words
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
        if self.time_unit in ("µs", "\N{GREEK SMALL LETTER MU}s"):
            object.__setattr__(self, "time_unit", "us")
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
            self.places(name)
        words.named_words(self.fields, to_read=True)
        self.null_values()
        for name in ("inlines", "crosslines", "times"):
            self.limits(name)
        if self.sample_format is not None:
            sample_format(self.sample_format)
        if (self.x_byte is None) != (self.y_byte is None):
            raise SegyError("Give --x-byte and --y-byte together.")
        if self.domain == "time" and self.depth_unit:
            raise SegyError("--depth-unit is for depth data. Leave it out, or use --domain depth.")
        if self.time_unit and (self.domain == "depth" or self.depth_unit):
            raise SegyError("--time-unit is for time data. Leave it out, or use --domain time.")
        if len({words.split_type(s)[1] for s in (self.x_byte, self.y_byte)} - {None}) > 1:
            raise SegyError("--x-byte and --y-byte must hold numbers of one type.")

    def places(self, name: str) -> tuple[Field, ...]:
        """The header fields that a byte option can mean; none if it is not set."""
        spec = getattr(self, name)
        if spec is None:
            return ()
        place, kind, width = words.split_type(spec)
        is_float = kind in ("ieee", "ibm")
        if kind == "uint" or width in (1, 8) or (is_float and name not in ("x_byte", "y_byte")):
            raise SegyError(
                f"{_flag(name)} {spec} cannot be read: line numbers are signed integers of 2 or 4 "
                "bytes, and coordinates those or 4-byte floats. --field reads any other type."
            )
        found = parse_field(place, _flag(name))
        return parse_field(f"{found[0].byte}:{width}", _flag(name)) if width else found

    @property
    def coordinate_kind(self) -> words.Kind | None:
        """The type of X and Y, if it is given with their bytes."""
        return words.split_type(self.x_byte)[1] or words.split_type(self.y_byte)[1]

    def null_values(self) -> tuple[float, ...]:
        """The values of `null_sample`, each once and rising."""
        spec = self.null_sample
        if spec is None:
            return ()
        try:
            listed = spec.split(",") if isinstance(spec, str) else spec
            values = [float(v) for v in (listed if isinstance(listed, Iterable) else [listed])]
        except (TypeError, ValueError):
            values = []
        if not values or isinstance(spec, bool):
            raise SegyError(
                f"--null-sample must be a number, or several such as -999.25,1e30, not {spec!r}."
            )
        # NaN and the infinities are no data in any case.
        return tuple(sorted({value + 0.0 for value in values if math.isfinite(value)}))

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
