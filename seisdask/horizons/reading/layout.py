"""How a text table is laid out: its separator, its columns, its headings and its first row."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from seisdask.errors import InputError
from seisdask.horizons.reading.cells import count_numbers, decimal_mark, is_null, is_number
from seisdask.horizons.reading.columns import NAME_ROLES, meaning_of, names_positions, unit_in

# A spreadsheet's errors, such as #DIV/0!, are no comments.
COMMENT = re.compile(r"""\s*["']?(#(?!N/A|[A-Z/0]{3,}[!?])|!|%|//|@)""")
# Where a row may start with a name such as `#7`.
_SPACED_COMMENT = re.compile(r"""\s*["']?(#+|!|%|//)([\s=*-]|$)""")
# On a tie the earlier wins: spaces and commas also stand inside numbers.
_SEPARATORS = ("\t", ";", "|", None, ",")
_DECLARED = re.compile(r"\W*(?:field|column)?\W*(\d+)\W+(\w.*)", re.IGNORECASE)
_RMS_ATTRIBUTE = re.compile(r"(?:discrete|string|float|int)\s+(\S+)", re.IGNORECASE)
_PROSE = {"and", "are", "is", "of", "AND", "ARE", "IS", "OF"}
_HEAD, _PIECE, _SAMPLED_LINES = 60_000, 2_000, 150

Record = tuple[int, list[str] | None]


def _split(lines: Sequence[str], first: int, separator: str | None) -> tuple[list[str], int]:
    """The cells of the row that starts on a line, and the number of lines that it takes."""
    line = lines[first]
    if '"' not in line:
        return line.split(separator), 1
    if not separator:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)], 1
    padding = re.compile(rf'(?<=") +(?={re.escape(separator)}|$)')
    rest = (padding.sub("", lines[n]) + "\n" for n in range(first, len(lines)))
    reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:  # a stray quote must not swallow the rows below it
        return [cell.strip().strip('"') for cell in line.split(separator)], 1


def _joined_words(cells: list[str]) -> list[str]:
    runs = itertools.groupby(cells, lambda cell: is_number(cell) or is_null(cell))
    return [cell for apart, run in runs for cell in (run if apart else [" ".join(run)])]


@dataclass
class Layout:
    separator: str | None
    # Whether a row may start with a name that looks like a comment.
    named_rows: bool
    # Between spaces, a name of several words is still one cell.
    joins_words: bool = False
    # Or the headings say how many cells follow the name that starts each row.
    after_name: int = 0
    # The first row's line, counting from 0.
    start: int = 0
    headings: Sequence[str] = ()
    numeric: Sequence[bool] = ()
    decimal: str | None = "."

    def records(self, lines: Sequence[str], first: int = 0) -> Iterator[Record]:
        """Each row's line and cells. A comment has None for cells, and an empty row is left out."""
        while first < len(lines):
            line = lines[first]
            cells, taken = _split(lines, first, self.separator)
            if COMMENT.match(line) and not self._is_named_row(line, cells):
                yield first, None
                taken = 1
            elif any(map(str.strip, cells)):
                yield first, self._with_whole_names(cells)
            first += taken

    def _with_whole_names(self, cells: list[str]) -> list[str]:
        if 0 < self.after_name < len(cells):
            return [" ".join(cells[: -self.after_name]), *cells[-self.after_name :]]
        return _joined_words(cells) if self.joins_words else cells

    def _is_named_row(self, line: str, cells: list[str]) -> bool:
        if not self.named_rows or _SPACED_COMMENT.match(line) or names_positions(cells):
            return False
        starts_with_name = not self.numeric or not self.numeric[0]
        fits = len(cells) == len(self.numeric) or not self.numeric
        is_blank = bool(self.separator and self.numeric) and len(cells[0].split()) == 1
        return starts_with_name and fits and (is_blank or count_numbers(cells[1:]) >= 2)


def _thinned(items: list[str]) -> list[str]:
    return items[:: len(items) // _SAMPLED_LINES + 1]


def _likeness(lines: Sequence[str], separator: str | None) -> float:
    """How much like rows of numbers the lines look when split this way."""
    rows = ([c for c in _split([line], 0, separator)[0] if c.strip()] for line in lines)
    # These are there on purpose, whereas a space may stand inside a name such as `Well 2`.
    bonus = 2 if separator in ("\t", ";", "|") else 1
    counted = ((count_numbers(row), len(row)) for row in rows)
    return sum(n / size * (bonus if size > 2 else 1) for n, size in counted if n >= 2)


def _separator(lines: list[str], named_rows: bool) -> str | None:
    comment = _SPACED_COMMENT if named_rows else COMMENT
    sample = _thinned([line for line in lines if line.strip() and not comment.match(line)])
    scores = {separator: _likeness(sample, separator) for separator in _SEPARATORS}
    # Headings settle it where free text, or a number with spaces, misleads the count.
    for line, separator in itertools.product(lines[:50], filter(None, _SEPARATORS)):
        if scores[separator] and names_positions(line.split(separator)):
            return separator
    return max(scores, key=scores.__getitem__)


def _sample(text: str) -> tuple[list[str], list[str]]:
    """The first lines, and some from further on."""
    if len(text) <= _HEAD:
        return text.split("\n"), []
    starts = range(_HEAD, len(text), len(text) // 5)
    later = [line for at in starts for line in text[at : at + _PIECE].split("\n")[1:-1]]
    return text[:_HEAD].split("\n")[:-1], later


def _cells_after_name(lines: list[str]) -> int:
    """For headings such as `Well X Y`, of which every one is understood."""
    for line in lines[:50]:
        cells = re.sub(r"\s+(?=[(\[])", "", line).lstrip("#!% ").split()
        roles = [meaning_of(cell).role for cell in cells]
        if names_positions(cells) and all(roles) and roles[0] in NAME_ROLES:
            return 0 if set(roles[1:]) & set(NAME_ROLES) else len(cells) - 1
    return 0


def layout_of(text: str, source: str, named_rows: bool) -> Layout:
    head, later = _sample(text)
    layout = Layout(_separator(head + later, named_rows), named_rows)
    if layout.separator is None:
        layout.after_name = _cells_after_name(head)
    records = [(n, cells) for n, cells in layout.records(head + later) if cells]
    rows = [cells for _, cells in records if count_numbers(cells) >= 2]
    if not rows:
        raise InputError(
            f"{source} has no rows of numbers. Expected lines such as X Y Z or inline crossline Z."
        )
    if layout.separator is None and not layout.after_name:
        uneven = Counter(len(row) for row in rows if len(row) > 3)
        joined = Counter(len(_joined_words(row)) for row in rows if len(row) > 3)
        if len(uneven) > 1 and max(joined.values()) > max(uneven.values()) + 1 - named_rows:
            layout.joins_words = True
            rows = [_joined_words(row) for row in rows]
            records = [(n, _joined_words(cells)) for n, cells in records]
    shapes = Counter((len(row), tuple(map(is_number, row))) for row in rows)
    width, usual = shapes.most_common(1)[0][0]
    # A first row with one bad cell is still data, and gets its error later.
    first = next(n for n, row in records if count_numbers(itertools.compress(row, usual)) >= 2)
    layout.start, headings = _headings(head[:first], layout, usual)
    width = max(width, len(headings))
    layout.headings = (headings + [""] * width)[:width]
    body = [cells for n, cells in records if n >= first and count_numbers(cells)]
    columns = [[r[k] for r in body if k < len(r) and not is_null(r[k])] for k in range(width)]
    layout.numeric = [2 * count_numbers(c) > len(c) or not c for c in map(_thinned, columns)]
    layout.decimal = decimal_mark(itertools.compress(columns, layout.numeric))
    return layout


def _headings(above: list[str], layout: Layout, usual: Sequence[bool]) -> tuple[int, list[str]]:
    """The line that rows start on, and the headings among the lines above the first numbers."""
    width, separator = len(usual), layout.separator
    bare = [line.strip().lstrip("#!%/@ ").rstrip() for line in above]
    if declared := _declared(bare, usual):
        return len(above), declared
    unknown: list[str] = []
    for number in reversed(range(len(above))):
        is_comment = bool(COMMENT.match(above[number]))
        for candidate in (separator, "\t", ",", None):
            lines = [bare[number]] if is_comment else above[number:]
            if candidate is None:
                lines = [re.sub(r"\s+(?=[(\[])", "", lines[0])]
            cells, taken = _split(lines, 0, candidate)
            if _PROSE.intersection(cells):
                continue
            cells = _aligned([" ".join(cell.split()) for cell in cells], usual)
            cells = cells[:width] if not any(cells[width:]) else cells
            fits = len(cells) == width or (separator is not None and candidate == separator)
            if fits and names_positions(cells):
                cells, rest = _with_units(cells, above, number + taken, separator)
                return rest if layout.named_rows else len(above), cells
            is_plain_row = candidate == separator and not is_comment
            if len(cells) == width and _may_be_headings(cells, candidate, is_plain_row):
                unknown = unknown or _with_units(cells, above, number + taken, separator)[0]
    return len(above), unknown


def _may_be_headings(cells: list[str], separator: str | None, is_plain_row: bool) -> bool:
    """Whether words that name no position still head the columns, and are not a title."""
    if not all(cells[1:]) or count_numbers(cells):
        return False
    vertical = [cell for cell in cells if meaning_of(cell).domain or meaning_of(cell).unit]
    if separator or not vertical:
        return is_plain_row or bool(vertical)
    is_placed = cells[-1] in vertical or any(meaning_of(cell).unit for cell in vertical)
    return is_placed and cells[0] not in vertical


def _aligned(headings: list[str], usual: Sequence[bool]) -> list[str]:
    """OpendTect gives no heading to the names that start each row."""
    missing = len(usual) - len(headings)
    starts_with_position = headings and meaning_of(headings[0]).role in ("x", "inline")
    shifted = starts_with_position and missing > 0 and not any(usual[:missing])
    return [""] * missing + headings if shifted else headings


def _with_units(
    headings: list[str], lines: list[str], below: int, separator: str | None
) -> tuple[list[str], int]:
    """The headings joined to a row of units, if one is below them; and the line after that."""
    row = lines[below].lstrip("#!% ").split(separator) if below < len(lines) else []
    units = [cell.strip(' "()[]').strip("-") for cell in row]
    if not any(map(unit_in, units)) or len(units) > len(headings):
        return headings, below
    blanks = [""] * (len(headings) - len(units))
    units = units + blanks if separator else blanks + units
    return [f"{h} ({u})" if u else h for h, u in zip(headings, units, strict=True)], below + 1


def _declared(bare: list[str], usual: Sequence[bool]) -> list[str]:
    """One line for each column: `# Field: 3 z`, `# 3: Z`, Petrel's header block, or RMS's types."""
    declared = {int(m[1]): m[2] for line in bare if (m := _DECLARED.fullmatch(line))}
    attributes = [m[1] for line in bare if (m := _RMS_ATTRIBUTE.fullmatch(line))]
    if "BEGIN HEADER" in bare and "END HEADER" in bare:
        block = bare[bare.index("BEGIN HEADER") + 1 : bare.index("END HEADER")]
        declared = {number: line.rpartition(",")[2] for number, line in enumerate(block, 1)}
    elif len(attributes) == len(usual) - 3 > 0:
        declared = dict(enumerate(["X", "Y", "Z", *attributes], 1))
    count = min(max(declared, default=0), len(usual))
    listed = _aligned([declared.get(number, "") for number in range(1, count + 1)], usual)
    return listed if names_positions(listed) else []
