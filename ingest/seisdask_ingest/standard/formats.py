"""The sample formats of SEG-Y revision 2, and signs that a file names the wrong one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.errors import SegyError


class SampleFormat(NamedTuple):
    """One way of storing a sample. `kind` is NumPy's letter for it."""

    code: int
    name: str
    kind: str
    size: int

    def __str__(self) -> str:
        return f"{self.code} ({self.name})"


IBM = SampleFormat(1, "ibm", "f", 4)
IEEE = SampleFormat(5, "ieee", "f", 4)
INT32 = SampleFormat(2, "int32", "i", 4)
FORMATS = {
    entry.code: entry
    for entry in (
        IBM,
        INT32,
        SampleFormat(3, "int16", "i", 2),
        SampleFormat(4, "fixed-gain", "i", 4),
        IEEE,
        SampleFormat(6, "ieee64", "f", 8),
        SampleFormat(7, "int24", "i", 3),
        SampleFormat(8, "int8", "i", 1),
        SampleFormat(9, "int64", "i", 8),
        SampleFormat(10, "uint32", "u", 4),
        SampleFormat(11, "uint16", "u", 2),
        SampleFormat(12, "uint64", "u", 8),
        SampleFormat(15, "uint24", "u", 3),
        SampleFormat(16, "uint8", "u", 1),
    )
}
FIXED_GAIN = FORMATS[4]

_ENOUGH_WORDS = 300


def sample_format(spec: int | str) -> SampleFormat:
    """The format with this code or name."""
    for entry in FORMATS.values():
        if str(spec).lower() in (str(entry.code), entry.name):
            return entry
    known = ", ".join(map(str, FORMATS.values()))
    raise SegyError(f"There is no sample format {spec!r}. Use one of: {known}.")


def likelier_format(declared: SampleFormat, words: NDArray[np.uint32]) -> SampleFormat | None:
    """The format that these 4-byte samples resemble, if it is not the declared one.

    A normalised IBM fraction never begins with a zero hexadecimal digit. In IEEE floats the same
    four bits are zero about once in sixteen samples, under every exponent.
    """
    words = np.unique(words[(words & 0xFFFFFF) != 0])
    if words.size < (_ENOUGH_WORDS if declared.kind == "f" else _ENOUGH_WORDS // 10):
        return None
    top_byte, digit = words >> 24, (words >> 20) & 0xF
    exponent = top_byte & 0x7F
    if np.isin(top_byte, (0, 0xFF)).mean() > 0.9:
        return INT32 if declared.kind == "f" else None
    unnormalised = digit == 0
    if declared.kind != "f":
        like_floats = ((exponent > 0x30) & (exponent < 0x50)).mean() > 0.99
        return (IEEE if unnormalised.any() else IBM) if like_floats else None
    if 0.01 < unnormalised.mean() < 0.4 and np.unique(exponent[unnormalised]).size > 1:
        resembles = IEEE
    elif not unnormalised.any() and np.unique(digit).size == 15 and np.ptp(exponent) > 0:
        resembles = IBM
    else:
        return None
    return None if resembles == declared else resembles
