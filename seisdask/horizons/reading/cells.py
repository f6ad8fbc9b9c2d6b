"""Text and numbers, however a program or a country spells them."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from seisdask.errors import InputError
from seisdask.horizons.geometry import Array

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What is not UTF-8 is taken for Windows-1252, byte by byte, as a file may mix the two.
_STRAY_BYTES = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
_NULLS = {"", "-", "--", "*", "?", "nan", "null", "none", "na", "n/a", "#n/a", "undef", "undefined"}
_SPELLING = str.maketrans(
    {"−": "-", "–": "-", "－": "-", "．": ".", **dict.fromkeys(" \u00a0\u2009\u202f'’")}
)
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}(\{grouping}\d{{3}})+)(\{mark}\d*)?|\{mark}\d+)([eEdD][+-]?\d+)?"
    )
    for mark, grouping in (".,", ",.")
}
_PLAIN = re.compile(r"-?\d+(\.\d*)?")
# A spreadsheet's other ways to write a negative number. `(2)` alone is more likely a note.
_NEGATIVE = re.compile(r"\((\d[\d.,]{2,})\)|(\d[\d.,]*)-")
# Characters of a file that are split into lines and cells at one time.
BLOCK = 1 << 20


def marked_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or by the zeros between its letters."""
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return marked
    even, odd = head[:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) // 3 and not min(even, odd):
        return "utf-16-be" if even else "utf-16-le"
    return None


def decoded(raw: bytes, encoding: str | None, source: str) -> tuple[str, bool]:
    """The text with plain line ends, and whether its encoding had to be guessed."""
    encoding = encoding or marked_encoding(raw)
    try:
        text, guessed = raw.decode(encoding or "utf-8"), False
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise InputError(f"{source} is not {encoding} text: {error}.") from None
        text, guessed = raw.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES), True
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:  # fixed-width exports pad their names with a few
        if re.search(r"[\x01-\x08]|\0{256}", text):
            raise InputError(f"{source} is not a text file. Export it as ASCII, or save it as CSV.")
        text = text.replace("\0", " ")
    for end in ("\r\r\n", "\r\n", "\r") if "\r" in text else ():
        text = text.replace(end, "\n")
    # macOS may write an accent as a letter of its own, which no typed name would match.
    return unicodedata.normalize("NFC", text), guessed


def blocks_of(text: str, start: int = 0) -> Iterator[str]:
    """Runs of whole lines, without the last line end. A quoted line break is not cut."""
    while start < len(text):
        stop = text.find("\n", start + BLOCK)
        for _ in range(20):
            if stop < 0 or not text.count('"', start, stop) % 2:
                break
            stop = text.find("\n", stop + 1)
        stop = len(text) - text.endswith("\n") if stop < 0 else stop
        yield text[start:stop]
        start = stop + 1


def _respelt(cell: str) -> str:
    cell = cell.strip().translate(_SPELLING)
    negative = _NEGATIVE.fullmatch(cell)
    return f"-{negative[1] or negative[2]}" if negative else cell


def _marks_of(cell: str) -> list[str]:
    """The decimal marks with which the cell is a number."""
    cell = _respelt(cell)
    return [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(cell)]


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell) or _marks_of(cell))


def is_null(cell: str) -> bool:
    return cell.strip().casefold() in _NULLS


def count_numbers(cells: Iterable[str]) -> int:
    return sum(map(is_number, cells))


def decimal_mark(columns: Iterable[Sequence[str]]) -> str | None:
    """The mark that most columns prove; None if there are only the likes of `1,234`."""
    votes, has_commas = {".": 0, ",": 0}, False
    for cells in columns:
        readings = [(cell, _marks_of(cell)) for cell in cells if "." in cell or "," in cell]
        has_commas |= any("," in cell and marks for cell, marks in readings)
        if proofs := [marks[0] for _, marks in readings if len(marks) == 1]:
            votes[max(votes, key=proofs.count)] += 1
    return None if has_commas and not any(votes.values()) else max(votes, key=votes.__getitem__)


def _number(cell: str, decimal: str | None) -> float | None:
    if is_null(cell):
        return np.nan
    if (decimal or ".") not in _marks_of(cell) or (decimal is None and "," in cell):
        return None
    plain = _respelt(cell).replace("." if decimal == "," else ",", "")
    return float(plain.replace(",", ".").lower().replace("d", "e"))


def numbers_of(cells: Sequence[str], decimal: str | None) -> tuple[Array, int | None]:
    """The values, NaN for a null word; and the first cell that is neither, if there is one."""
    values, fault = np.empty(len(cells)), None
    for row, cell in enumerate(cells):
        try:
            if "_" in cell or (decimal == "," and "." in cell):
                raise ValueError
            values[row] = float(cell.replace(",", ".") if decimal == "," else cell)
        except ValueError:
            value = _number(cell, decimal)
            values[row] = np.nan if value is None else value
            fault = row if value is None and fault is None else fault
    return values, fault


def complaint(cell: str, decimal: str | None) -> str:
    if decimal is None and is_number(cell):
        return (
            f"in {cell.strip()} the comma may mark decimals or thousands. Say which mark is the "
            "decimal one: decimal=',' (--decimal ,) or '.'."
        )
    return (
        f"{cell.strip()[:40]!r} is not a number with {decimal or '.'!r} as its decimal mark. "
        "Correct or remove that line."
    )
