"""Tables as interpretation programs and spreadsheets save them, read a block of lines at a time."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from seisdask.errors import InputError
from seisdask.horizons.geometry import Array
from seisdask.horizons.reading import cells as spelling
from seisdask.horizons.reading.columns import NAME_ROLES, meaning_of, names_positions, unit_in
from seisdask.horizons.reading.layout import Layout, layout_of
from seisdask.horizons.reading.table import Column, Table

_FOOTER = re.compile(r"\W*((grand )?totals?|sum|average|mean|end|eo[bdf])\W*", re.IGNORECASE)


def read_table(text: str, source: str, decimal: str | None, named_rows: bool) -> Table:
    """With `named_rows`, as for wells, rows without numbers are kept, and every cell's text."""
    layout = layout_of(text, source, named_rows)
    layout.decimal = decimal or layout.decimal
    rows, first = _Rows(source, layout), 0
    for block in spelling.blocks_of(text):
        lines = block.split("\n")
        above = lines[: max(layout.start - first, 0)]
        rows.remarks.update((n, line) for n, line in enumerate(above, first + 1) if line.strip())
        rows.add(lines[len(above) :], first + len(above) + 1)
        first += len(lines)
    return rows.table()


def _shared(cells: Sequence[str] | Array) -> Array:
    """Equal cells as one string, so that a name on every row costs eight bytes a row."""
    codes, names = pd.factorize(np.asarray(cells, object))
    return np.asarray(
        np.array([name.replace("\xa0", " ").strip() for name in names], object)[codes]
    )


class _Rows:
    def __init__(self, source: str, layout: Layout) -> None:
        self.source, self.layout = source, layout
        self.remarks: dict[int, str] = {}
        self._line_numbers: list[Array] = []
        self._columns = [Column(heading) for heading in layout.headings]
        self._values: list[list[Array]] = [[] for _ in self._columns]
        self._cells: list[list[Array]] = [[] for _ in self._columns]
        # Such a column is text even where every name is a number.
        self._is_name = [meaning_of(heading).role in NAME_ROLES for heading in layout.headings]

    def add(self, lines: list[str], first: int) -> None:
        if len(lines) < 2000 or self.layout.named_rows or not self._add_clean(lines, first):
            self._add_by_line(lines, first)

    def _add_clean(self, lines: list[str], first: int) -> bool:
        """NumPy's parser, for a block in which every line is a whole row of plain numbers."""
        layout = self.layout
        if layout.decimal == ",":
            if not all(layout.numeric) or layout.separator == "," or "." in "".join(lines):
                return False
            lines = [line.replace(",", ".") for line in lines]
        types = [("", "f8" if numeric else "O") for numeric in layout.numeric]
        try:
            rows = np.loadtxt(lines, types, None, layout.separator, quotechar='"', ndmin=1)
        except ValueError:
            return False
        parts = [rows[name] for name in rows.dtype.names or ()]
        parts = [p.copy() if p.dtype.kind == "f" else _shared(p) for p in parts]
        starts = [] if layout.numeric[0] else pd.unique(parts[0])
        if len(rows) != len(lines) or any(name[:1] in tuple("#!%/@") for name in starts):
            return False
        for number, part in enumerate(parts):
            (self._values if layout.numeric[number] else self._cells)[number].append(part)
        self._line_numbers.append(np.arange(first, first + len(rows), dtype=np.int32))
        return True

    def _add_by_line(self, lines: list[str], first: int) -> None:
        layout, kept, numbers = self.layout, [], []
        width, probe = len(layout.numeric), [*layout.numeric, True].index(True)
        for offset, row in layout.records(lines):
            is_plain = row and len(row) == width > probe and row[probe][-1:].isdigit()
            if row is None or not (is_plain or self._is_row(row)):
                self.remarks[first + offset] = lines[offset]
                continue
            kept.append(row if is_plain else self._padded(row, first + offset))
            numbers.append(first + offset)
        self._line_numbers.append(np.array(numbers, np.int32))
        for number, cells in enumerate(zip(*kept, strict=True)):
            column = self._columns[number]
            if layout.named_rows or not layout.numeric[number]:
                self._cells[number].append(_shared(cells))
            if layout.numeric[number]:
                values, fault = spelling.numbers_of(cells, layout.decimal)
                self._values[number].append(values)
            else:
                fault = next((n for n, c in enumerate(cells) if not _is_value(c)), None)
            if fault is not None and not column.fault:
                problem = spelling.complaint(cells[fault], layout.decimal)
                column.fault = f"{self.source}, line {numbers[fault]}: {problem}"

    def _is_row(self, row: list[str]) -> bool:
        """Whether it is data, and not a repeated heading, a title or a footer."""
        filled = [cell for cell in row if cell.strip()]
        if _FOOTER.fullmatch(filled[0]) and spelling.count_numbers(row) < 2:
            return False
        if spelling.count_numbers(row):
            return True
        if not self.layout.named_rows or names_positions(row):
            return False
        # A well that has no position yet has its name, and blanks where the numbers belong.
        cells = list(zip(row, self.layout.numeric, self._is_name, strict=False))
        is_named = any(re.search(r"\w", cell) for cell, _, is_name in cells if is_name)
        is_sentence = len(row) == 1 and len(row[0].split()) > 2
        is_words = self.layout.separator is None and not all(map(spelling.is_null, row[1:]))
        return is_named and not is_sentence and not is_words

    def _padded(self, row: list[str], line: int) -> list[str]:
        width = len(self.layout.numeric)
        # Between spaces an empty cell leaves no trace, so few short rows are certain.
        no_z = (len(row), width) == (2, 3) and all(self.layout.numeric)
        may_be_short = self.layout.separator or no_z or not spelling.count_numbers(row)
        if any(cell.strip() for cell in row[width:]) or (len(row) < width and not may_be_short):
            raise InputError(
                f"{self.source}, line {line} has {len(row)} columns, and most lines have {width}. "
                "Correct or remove it."
            )
        return (row + [""] * width)[:width]

    def table(self) -> Table:
        for column, values, cells in zip(self._columns, self._values, self._cells, strict=True):
            column.values = np.concatenate(values) if values else None
            column.cells = np.concatenate(cells) if cells else None
            values.clear()
            cells.clear()
            _take_unit_from_cells(column, self.layout.decimal)
        rows = slice(-1 if _ends_in_totals(self._columns) else None)
        for column in self._columns:
            column.values = None if column.values is None else column.values[rows]
            column.cells = None if column.cells is None else column.cells[rows]
        line_numbers = np.concatenate(self._line_numbers)[rows]
        return Table(self.source, self._columns, line_numbers, self.remarks)


def _take_unit_from_cells(column: Column, decimal: str | None) -> None:
    """Make numbers of a column in which every cell is like `1200 ms`."""
    if column.values is not None or column.cells is None:
        return
    first = next((cell for cell in column.cells[:100] if not spelling.is_null(cell)), "")
    found = re.fullmatch(r".*\d\s*([^\W\d]+)", first)
    if not found or not unit_in(unit := found[1]) or meaning_of(column.heading).role in NAME_ROLES:
        return
    values, fault = spelling.numbers_of([c.removesuffix(unit) for c in column.cells], decimal)
    if fault is None:
        column.values, column.fault = values, None
        if meaning_of(column.heading).unit != unit_in(unit):
            column.heading = f"{column.heading or 'Z'} ({unit})"


def _ends_in_totals(columns: list[Column]) -> bool:
    """Total is also a company, so the row must hold a sum or a mean of those above."""
    labels = columns[0].cells
    if labels is None or len(labels) < 3 or not _FOOTER.fullmatch(labels[-1]):
        return False
    numbers = (c.values for c in columns if c.values is not None and not np.isnan(c.values[-1]))
    return any(
        np.isclose(v[-1], np.nansum(v[:-1]) / np.array([1, len(v) - 1]), 1e-7, 0.01).any()
        and np.nanmax(v) > np.nanmin(v)
        for v in numbers
    )


def _is_value(cell: str) -> bool:
    return spelling.is_null(cell) or spelling.is_number(cell)
