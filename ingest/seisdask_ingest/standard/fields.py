"""Integer fields of trace headers and of the binary header. Bytes count from 1, as in SEG-Y."""

import re
from functools import cache
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seisdask_ingest.errors import SegyError

Bytes = NDArray[np.uint8]
Integers = NDArray[np.int64]
Endian = Literal["big", "little"]

TEXT_SIZE = 3200
FILE_HEADER_SIZE = 3600
TRACE_HEADER_SIZE = 240
DEAD = 2
SU_DEPTH = 130  # Seismic Unix's trace kind for depth
LEGAL_SCALARS = (0, 1, 10, 100, 1000, 10000)


def order_mark(endian: Endian) -> str:
    """The prefix that NumPy and struct use for a byte order."""
    return ">" if endian == "big" else "<"


class Field(NamedTuple):
    """An integer in a header."""

    byte: int
    width: int = 4
    signed: bool = True

    def __str__(self) -> str:
        return f"{self.byte}-{self.byte + self.width - 1}"

    def _column(self, headers: Bytes, endian: Endian) -> NDArray[np.integer]:
        dtype = f"{order_mark(endian)}{'i' if self.signed else 'u'}{self.width}"
        return headers[..., self.byte - 1 : self.byte - 1 + self.width].view(dtype)[..., 0]

    def read(self, headers: Bytes, endian: Endian) -> Integers:
        """This field of each header; the bytes run along the last axis."""
        return self._column(headers, endian).astype(np.int64)

    def value(self, header: bytes, endian: Endian) -> int:
        """This field of one header."""
        raw = header[self.byte - 1 : self.byte - 1 + self.width]
        return int.from_bytes(raw, endian, signed=self.signed)

    def write(self, headers: Bytes, values: ArrayLike, endian: Endian) -> None:
        """Set this field of each header."""
        self._column(headers, endian)[...] = values

    def overlaps(self, other: "Field") -> bool:
        """Whether the two share a byte."""
        return self.byte < other.byte + other.width and other.byte < self.byte + self.width


Pair = tuple[Field, Field]

SEQUENCE_IN_LINE = Field(1)
SEQUENCE_IN_FILE = Field(5)
SHOT = Field(9)
CHANNEL = Field(13)
CDP = Field(21)
TRACE_IN_GATHER = Field(25)
TRACE_KIND = Field(29, 2)
OFFSET = Field(37)
COORDINATE_SCALAR = Field(71, 2)
SOURCE_XY = (Field(73), Field(77))
RECEIVER_XY = (Field(81), Field(85))
COORDINATE_UNITS = Field(89, 2)
DELAY = Field(109, 2)
SAMPLE_COUNT = Field(115, 2, signed=False)
INTERVAL = Field(117, 2, signed=False)
CDP_XY = (Field(181), Field(185))
LINES = (Field(189), Field(193))
TIME_SCALAR = Field(215, 2)
SU_STEP, SU_START = CDP_XY  # the floats d1 and f1 of Seismic Unix

FILE_TRACES_PER_ENSEMBLE = Field(3213, 2)
FILE_INTERVAL = Field(3217, 2, signed=False)
FILE_SAMPLE_COUNT = Field(3221, 2, signed=False)
FILE_FORMAT = Field(3225, 2)
FILE_FOLD = Field(3227, 2)
FILE_SORTING = Field(3229, 2)
FILE_LENGTH_UNIT = Field(3255, 2)
FILE_LONG_SAMPLE_COUNT = Field(3269)
FILE_EXACT_INTERVAL = slice(3272, 3280)  # an IEEE double
FILE_BYTE_ORDER = Field(3297)
FILE_REVISION = slice(3500, 3502)  # major and minor, a byte each
FILE_FIXED_LENGTH = Field(3503, 2)
FILE_TEXT_RECORDS = Field(3505, 2)
FILE_EXTRA_HEADERS = (Field(3507, 2), Field(3507, 4))  # revision 2.1 narrowed the field
FILE_TRACE_COUNT = Field(3513, 8, signed=False)
FILE_FIRST_TRACE = Field(3521, 8, signed=False)
FILE_TRAILER_RECORDS = Field(3529)

BYTE_ORDER_MARK = 0x01020304
LENGTH_UNITS = {1: "m", 2: "ft"}


@cache
def standard_fields() -> dict[str, Field]:
    """Every trace header field, under segyio's name for it."""
    from segyio.tracefield import keys

    starts = [*sorted(keys.items(), key=lambda item: item[1]), ("", TRACE_HEADER_SIZE + 1)]
    return {name: Field(byte, end - byte) for (name, byte), (_, end) in pairwise(starts)}


def parse_field(spec: int | str, option: str) -> tuple[Field, ...]:
    """The fields that `189`, `"189:2"`, `"189-190"` or `"INLINE_3D"` can mean, likeliest first."""
    text = str(spec).strip()
    match = re.fullmatch(r"([0-9]{1,9})(?:([:-])([0-9]{1,9}))?", text)
    if match is None:
        return (_named_field(text, option),)
    byte = int(match[1])
    if match[2]:
        widths = [int(match[3]) if match[2] == ":" else int(match[3]) - byte + 1]
    elif byte < CDP_XY[0].byte and Field(byte, 2) in standard_fields().values():
        widths = [2, 4]
    else:
        widths = [4, 2]
    fields = tuple(
        Field(byte, width)
        for width in widths
        if width in (2, 4) and 1 <= byte <= TRACE_HEADER_SIZE + 1 - width
    )
    if not fields:
        raise SegyError(
            f"{option} {text} is not a field of the 240-byte trace header. Give a first byte "
            "from 1 to 239, with a width of 2 or 4 if needed, such as 189 or 189:2."
        )
    return fields


def _named_field(name: str, option: str) -> Field:
    from segyio.su import words

    by_byte = {field.byte: field for field in standard_fields().values()}
    known = {key.lower(): field for key, field in standard_fields().items()}
    for word, byte in vars(words).items():
        if isinstance(byte, int) and byte in by_byte:
            known.setdefault(word, by_byte[byte])
    if name.lower() not in known:
        raise SegyError(
            f"{option} {name!r} is neither a byte nor a segyio field name. "
            "Give one such as 189, 189:2, INLINE_3D or FieldRecord."
        )
    return known[name.lower()]


def is_legal_scalar(scalars: ArrayLike) -> NDArray[np.bool_]:
    """Whether each scalar is zero or a power of ten, as the standard demands."""
    return np.isin(np.abs(np.asarray(scalars, np.int64)), LEGAL_SCALARS)


def legal_scalars(scalars: ArrayLike) -> Integers:
    """Header scalars, with 1 in place of zero and of values that the standard forbids."""
    values = np.asarray(scalars, np.int64)
    return np.where(is_legal_scalar(values) & (values != 0), values, 1)


def scaled(values: ArrayLike, scalars: ArrayLike) -> NDArray[np.float64]:
    """Apply non-zero SEG-Y scalars: a positive one multiplies, a negative one divides."""
    numbers, factors = np.asarray(values, np.float64), np.asarray(scalars, np.float64)
    return np.where(factors < 0, numbers / -factors, numbers * factors)


def delays(headers: Bytes, endian: Endian) -> NDArray[np.float64]:
    """The position of each trace's first sample."""
    return scaled(DELAY.read(headers, endian), legal_scalars(TIME_SCALAR.read(headers, endian)))
