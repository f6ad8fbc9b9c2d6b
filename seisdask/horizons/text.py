"""Tables of numbers as interpretation programs and spreadsheets save them."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from seisdask.errors import InputError
from seisdask.horizons.columns import role_and_unit
from seisdask.horizons.geometry import Array
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import PathLike

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT = re.compile(r"""\s*["']?(#(?!N/A)|!|%|//)""")
_SPACED_COMMENT = re.compile(r"\s*(#+|!|%|//)(\s|$)")
# On a tie the earlier wins: spaces and commas also stand inside numbers.
_SEPARATORS = ("\t", ";", "|", None, ",")
_NULLS = {"", "-", "--", "*", "?", "nan", "null", "none", "na", "n/a", "#n/a", "undef", "undefined"}
_SPELLING = str.maketrans(
    {"−": "-", "–": "-", "－": "-", "．": ".", **dict.fromkeys(" \u00a0\u2009\u202f'’")}
)
_NUMBER = re.compile(r"[+-]?(\d([\d.,]*\d)?\.?|[.,]\d+)([eEdD][+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_DECLARED = re.compile(r"\W*(?:field|column)?\W*(\d+)\W+(\w.*)", re.IGNORECASE)
_SAMPLED_LINES = 400


def _decoded(path: PathLike, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed."""
    place = locate(path)
    raw = place.read() if place.is_file() else None
    if raw is None:
        raise InputError(f"{place} is not a file. Check the path.")
    encoding = encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    head = raw[:400]
    if not encoding and max(head[::2].count(0), head[1::2].count(0)) > len(head) // 3:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text, guessed = raw.decode(encoding or "utf-8"), False
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise InputError(f"{place} is not {encoding} text: {error}.") from None
        text, guessed = raw.decode("cp1252", "replace"), True
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text or raw.startswith(b"PK\x03\x04"):
        raise InputError(f"{place} is not a text file. Export it as ASCII, or save it as CSV.")
    return text, guessed


def _splitter(separator: str | None) -> Callable[[str], list[str]]:
    def split(line: str) -> list[str]:
        if '"' not in line:
            return line.split(separator)
        if separator:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]

    return split


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip().translate(_SPELLING)))


def is_null(cell: str) -> bool:
    return cell.strip().casefold() in _NULLS


def _numbers_in(cells: Sequence[str]) -> int:
    return sum(map(is_number, cells))


def _likeness(lines: Sequence[str], separator: str | None) -> float:
    """How much like rows of numbers the lines look when split this way."""
    rows = ([c for c in _splitter(separator)(line) if c.strip()] for line in lines)
    # These are there on purpose, whereas a space may stand inside a name such as `Well 2`.
    bonus = 2 if separator in ("\t", ";", "|") else 1
    counted = ((_numbers_in(row), len(row)) for row in rows)
    return sum(n / size * (bonus if size > 2 else 1) for n, size in counted if n >= 2)


@dataclass
class Table:
    """Cells as text, by column. `headings` is empty if the file has none that are understood."""

    source: str
    columns: list[Sequence[str]]
    headings: list[str]
    line_numbers: Sequence[int]
    preamble: list[str]
    decimal: str
    encoding_guessed: bool

    def is_numeric(self, column: int) -> bool:
        cells = self.columns[column]
        sample = [c for c in cells[:: len(cells) // _SAMPLED_LINES + 1] if not is_null(c)]
        return 2 * _numbers_in(sample) > len(sample)

    def numbers(self, column: int) -> Array:
        """NaN for a null marker, and an error for anything else that is no number."""
        cells = self.columns[column]
        if self.decimal == ".":
            try:
                return np.array(cells, np.float64)
            except ValueError:
                pass
        return np.array([self._number(cell, row) for row, cell in enumerate(cells)])

    def _number(self, cell: str, row: int) -> float:
        if is_null(cell):
            return np.nan
        grouping = "," if self.decimal == "." else "."
        whole, mark, rest = cell.strip().translate(_SPELLING).partition(self.decimal)
        if _GROUPED[grouping].fullmatch(whole):
            whole = whole.replace(grouping, "")
        if grouping not in whole + rest:
            try:
                return float(f"{whole}{mark and '.'}{rest}".lower().replace("d", "e"))
            except ValueError:
                pass
        raise InputError(
            f"{self.source}, line {self.line_numbers[row]}: {cell.strip()[:40]!r} is not a number "
            f"with {self.decimal!r} as its decimal mark. Correct or remove that line."
        )


def _decimal_mark(source: str, columns: Sequence[Sequence[str]]) -> str:
    """The mark that the numbers themselves prove. `1,234` alone proves neither."""
    doubtful = None
    for cells in columns:
        for cell in cells if "," in "".join(cells) else ():
            cell = cell.strip().translate(_SPELLING)
            if "," in cell and is_number(cell):
                if "." in cell:
                    return "," if cell.rfind(",") > cell.rfind(".") else "."
                if cell.count(",") > 1:
                    return "."
                if not _GROUPED[","].fullmatch(cell):
                    return ","
                doubtful = doubtful or cell
    for cell in (c.strip() for cells in columns for c in cells if doubtful and "." in c):
        if is_number(cell) and (cell.count(".") > 1 or not _GROUPED["."].fullmatch(cell)):
            return "," if cell.count(".") > 1 else "."
    if doubtful:
        raise InputError(
            f"{source} has numbers such as {doubtful}, where the comma may mark decimals or "
            "thousands. Say which mark is the decimal one: decimal=',' (--decimal ,) or '.'."
        )
    return "."


def _understood(headings: Sequence[str]) -> bool:
    roles = {role_and_unit(heading)[0] for heading in headings}
    return {"x", "y"} <= roles or {"inline", "crossline"} <= roles


def _headings(preamble: Sequence[str], separator: str | None, width: int) -> list[str]:
    bare = [line.strip().lstrip("#!%/ ").rstrip() for line in preamble]
    for raw, line in zip(preamble[::-1], bare[::-1], strict=True):
        for candidate in (separator, "\t", ",", None):
            text = line if _COMMENT.match(raw) else raw
            text = text if candidate else re.sub(r"\s+(?=[(\[])", "", text)
            cells = [cell.strip() for cell in _splitter(candidate)(text)]
            fits = len(cells) == width or (separator is not None and candidate == separator)
            if fits and _understood(cells):
                return (cells + [""] * width)[:width]
    # One line for each column: `# Field: 3 z`, `# 3: Z`, or Petrel's BEGIN HEADER block.
    declared = {int(m[1]): m[2] for line in bare if (m := _DECLARED.fullmatch(line))}
    if "BEGIN HEADER" in bare and "END HEADER" in bare:
        block = bare[bare.index("BEGIN HEADER") + 1 : bare.index("END HEADER")]
        declared = {number: line.rpartition(",")[2] for number, line in enumerate(block, 1)}
    listed = [declared.get(number, "") for number in range(1, width + 1)]
    return listed if _understood(listed) else []


def read_table(
    path: PathLike, encoding: str | None = None, decimal: str | None = None, *, names: bool = False
) -> Table:
    """With `names`, a row may start with one such as `#7`, so a comment needs a space."""
    comment = _SPACED_COMMENT if names else _COMMENT
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal is {decimal!r}. Give '.' or ','.")
    source, (text, guessed) = str(locate(path)), _decoded(path, encoding)
    lines = re.split(r"\r*\n|\r", text) if "\r" in text else text.split("\n")
    content = [n for n, line in enumerate(lines) if line.strip() and not comment.match(line)]
    sample = [lines[n] for n in content[:: len(content) // _SAMPLED_LINES + 1]]
    try:
        separator = max(_SEPARATORS, key=lambda separator: _likeness(sample, separator))
        split = _splitter(separator)
        layouts = Counter(
            (len(row), tuple(k for k, cell in enumerate(row) if is_number(cell)))
            for row in map(split, sample)
            if _numbers_in(row) >= 2
        )
        rows = [split(lines[n]) for n in content]
    except csv.Error as error:
        raise InputError(f"{source} is not a table of numbers: {error}.") from None
    if not layouts:
        raise InputError(
            f"{source} has no rows of numbers. Expected lines such as X Y Z or inline crossline Z."
        )
    width, numeric = layouts.most_common(1)[0][0]
    # A first row with one bad cell is still data, and gets its error below.
    start = next(
        number
        for number, row in enumerate(rows)
        if _numbers_in([row[k] for k in numeric if k < len(row)]) >= 2
    )
    preamble = [line for line in lines[: content[start]] if line.strip()]
    if separator:  # rows may stop short of the last columns
        titled = (len(row) for row in rows[:start] if _understood(row))
        width = max(width, *titled, 0)
    kept, numbers = [], []
    for row, number in zip(rows[start:], content[start:], strict=True):
        if len(row) != width or not row[numeric[0]].strip()[-1:].isdigit():
            if not any(map(is_number, row)):  # an empty row, a repeated heading or a footer
                continue
            row = _padded(row, width, separator, f"{source}, line {number + 1}")
        kept.append(row)
        numbers.append(number + 1)
    columns: list[Sequence[str]] = list(zip(*kept, strict=True))
    headings = _headings(preamble, separator, width)
    decimal = decimal or _decimal_mark(source, columns)
    return Table(source, columns, headings, numbers, preamble, decimal, guessed)


def _padded(row: list[str], width: int, separator: str | None, where: str) -> list[str]:
    # Between spaces an empty cell leaves no trace, so only a missing Z of three is certain.
    may_be_short = separator is not None or (len(row), width) == (2, 3)
    if any(cell.strip() for cell in row[width:]) or (len(row) < width and not may_be_short):
        raise InputError(
            f"{where} has {len(row)} columns, and most lines have {width}. Correct or remove it."
        )
    return (row + [""] * width)[:width]
