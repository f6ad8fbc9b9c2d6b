"""Trace header fields of any type, and how a user names them."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seisdask_ingest.errors import SegyError
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.fields import (
    TRACE_HEADER_SIZE,
    Bytes,
    Endian,
    Field,
    Integers,
)

Kind = Literal["int", "uint", "ieee", "ibm"]
Values = NDArray[np.float64]

_TYPES: dict[str, tuple[Kind, int | None]] = {
    "int": ("int", None),
    "uint": ("uint", None),
    "ibm": ("ibm", 4),
    **dict.fromkeys(("ieee", "float", "float32", "ieee32", "f4"), ("ieee", 4)),
    **dict.fromkeys(("ieee64", "double", "float64", "f8"), ("ieee", 8)),
    **{name: ("int", n) for n in (1, 2, 4, 8) for name in (f"int{8 * n}", f"i{n}")},
    **{name: ("uint", n) for n in (1, 2, 4, 8) for name in (f"uint{8 * n}", f"u{n}")},
}
_WIDTHS = {"int": (1, 2, 4, 8), "uint": (1, 2, 4, 8), "ieee": (4, 8), "ibm": (4,)}
# The first byte, less its sign, of an IBM or IEEE float of any size that a header may hold.
_FLOAT_EXPONENTS = 0x38, 0x4E
_TAKEN = ("inline", "crossline", "trace", "cdp", "time", "depth", "amplitude", "trace_mask")
_EXAMPLES = "fold=33, fold=33:2, datum=201:ieee or offset=offset"


def from_bits(raw: ArrayLike, kind: Kind) -> Values:
    """The numbers that four bytes hold, given those bytes as a signed integer."""
    bits = np.asarray(raw).astype(np.int32)
    if kind == "ibm":
        magnitude = np.ldexp((bits & 0xFFFFFF).astype(np.float64), 4 * (bits >> 24 & 0x7F) - 280)
        return np.asarray(np.where(bits < 0, -magnitude, magnitude))
    with np.errstate(invalid="ignore"):
        return np.asarray(bits.view({"int": "i4", "uint": "u4", "ieee": "f4"}[kind]), np.float64)


def to_bits(values: ArrayLike, kind: Kind) -> NDArray[np.int32]:
    """The reverse of `from_bits`, to the nearest value that the type has."""
    numbers = np.asarray(values, np.float64)
    if kind == "ieee":
        return numbers.astype(np.float32).view(np.int32)
    if kind != "ibm":
        return np.rint(numbers).astype(np.int64).astype(np.int32)
    exponent = -(-np.frexp(numbers)[1].astype(np.int64) // 4)
    fraction = np.rint(np.ldexp(np.abs(numbers), 24 - 4 * exponent)).clip(max=0xFFFFFF)
    bits = (numbers < 0).astype(np.int64) << 31 | (exponent + 64) << 24 | fraction.astype(np.int64)
    return np.where((numbers == 0) | (exponent < -64), 0, bits).astype(np.int32)


def like_floats(raw: Integers) -> NDArray[np.bool_]:
    """Whether each of these 4-byte integers could be the bytes of an ordinary float."""
    exponent = raw >> 24 & 0x7F
    return np.asarray((exponent >= _FLOAT_EXPONENTS[0]) & (exponent <= _FLOAT_EXPONENTS[1]))


class Word(NamedTuple):
    """A number in a trace header."""

    byte: int
    width: int
    kind: Kind = "int"

    def __str__(self) -> str:
        name = "ibm" if self.kind == "ibm" else f"{self.kind}{8 * self.width}"
        return f"{self.byte}:{name}"

    @property
    def field(self) -> Field:
        """Its bytes, as an integer."""
        return Field(self.byte, self.width, self.kind != "uint")

    def read(self, headers: Bytes, endian: Endian) -> Values:
        """This number of each header; the bytes run along the last axis."""
        raw = self.field.read(headers, endian)
        if self.width == 8:
            return raw.view({"int": "i8", "uint": "u8", "ieee": "f8"}[self.kind]).astype(np.float64)
        return raw.astype(np.float64) if self.width < 4 else from_bits(raw, self.kind)

    def stored(self, values: NDArray[Any], name: str) -> Integers:
        """What `field` must hold for these values. NaN becomes 0, except in IEEE floats."""
        if self.kind == "ieee" and self.width == 8:
            return np.array(values, np.float64).view(np.int64)
        known = np.where(np.isnan(values), 0, values)
        if self.kind in ("ieee", "ibm"):
            low, high = float(np.finfo(np.float32).min), float(np.finfo(np.float32).max)
        else:
            limits = np.iinfo(f"{self.kind}{8 * self.width}")
            low, high = max(limits.min, -(2**53)), min(limits.max, 2**53)
            if (odd := known[known != np.rint(known)]).size:
                raise SegyError(
                    f"{name} has the value {odd[0]:.10g}, and bytes {self.field} hold whole "
                    f"numbers. Round it, or write floats with {name}={self.byte}:ieee."
                )
        if (outside := known[(known < low) | (known > high)]).size:
            raise SegyError(
                f"{name} has the value {outside[0]:.10g}, and bytes {self.field} hold {low:.10g} "
                f"to {high:.10g}. Name a wider field, or scale the values."
            )
        if self.kind in ("ieee", "ibm"):
            return to_bits(values if self.kind == "ieee" else known, self.kind).astype(np.int64)
        return known.astype(np.int64)


def split_type(spec: int | str) -> tuple[str, Kind | None, int | None]:
    """`"181:ieee"` as the place, the kind of number and its width."""
    place, _, last = str(spec).strip().rpartition(":")
    if place and last.strip().lower() in _TYPES:
        return place, *_TYPES[last.strip().lower()]
    return str(spec).strip(), None, None


def parse_word(spec: int | str, option: str) -> Word:
    """What `33`, `"33:2"`, `"33-34"`, `"201:ieee"` or `"NStackedTraces"` means."""
    place, kind, width = split_type(spec)
    match = re.fullmatch(r"([0-9]{1,9}|[A-Za-z_]\w*)(?:([:-])([0-9]{1,9}))?", place)
    byte = 0
    if match:
        byte = int(match[1]) if match[1].isdigit() else fields.parse_field(match[1], option)[0].byte
        if match[2]:
            stated = int(match[3]) if match[2] == ":" else int(match[3]) - byte + 1
            width = stated if width in (None, stated) or kind == "ieee" else -1
    usual = {field.byte: field.width for field in fields.standard_fields().values()}
    width = usual.get(byte, 4) if width is None else width
    is_count = Field(byte, width, False) in (fields.SAMPLE_COUNT, fields.INTERVAL)
    kind = kind or ("uint" if is_count else "int")
    if width not in _WIDTHS[kind] or not 1 <= byte <= TRACE_HEADER_SIZE + 1 - width:
        raise SegyError(
            f"{option} {spec} is not a field of the 240-byte trace header. Give its first byte or "
            "its segyio name, and if needed a width of 1, 2, 4 or 8 or one of the types uint16, "
            "ieee, ieee64 and ibm, as in 33:2 or 201:ieee."
        )
    return Word(byte, width, kind)


def named_specs(given: Any) -> dict[str, int | str]:
    """A mapping, `"NAME=BYTE"`, a segyio name, or a list of those, as a mapping."""
    pairs: list[tuple[Any, Any]] = []
    if isinstance(given, Mapping):
        pairs = list(given.items())
    elif given is not None:
        several = isinstance(given, Iterable) and not isinstance(given, str)
        for item in (
            part for one in (given if several else [given]) for part in str(one).split(",")
        ):
            name, equals, spec = map(str.strip, item.partition("="))
            pairs.append((name, spec if equals else name))
    named: dict[str, int | str] = {}
    for name, spec in pairs:
        if not (isinstance(name, str) and re.fullmatch(r"[^\W\d]\w*", name)):
            raise SegyError(
                f"--field needs a name of letters, digits and underscores, not {name!r}. Give "
                f"NAME=BYTE, as in {_EXAMPLES}."
            )
        if name in named:
            raise SegyError(f"--field {name} is given twice. Keep one.")
        named[name] = spec
    return named


def named_words(given: Any, *, to_read: bool = False) -> dict[str, Word]:
    """The option `fields`, checked. Those `to_read` become coordinates, and need free names."""
    named = named_specs(given)
    for name in named.keys() & {*_TAKEN, "cdp_x", "cdp_y"} if to_read else ():
        raise SegyError(
            f"A survey has its own {name}. Give the field another name, as in "
            f"--field header_{name}={named[name]}."
        )
    return {name: parse_word(spec, f"--field {name}:") for name, spec in named.items()}
