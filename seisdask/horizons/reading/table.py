"""Rows of picks, wells or corners, whatever they were read from."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from seisdask.errors import InputError
from seisdask.horizons.geometry import Array


@dataclass
class Column:
    """Its numbers, its text, or both. `fault` says why the numbers cannot be used."""

    heading: str = ""
    values: Array | None = None
    cells: Array | None = None
    fault: str | None = None

    @property
    def is_numeric(self) -> bool:
        return self.values is not None and bool(self.fault or not np.isnan(self.values).all())

    @property
    def texts(self) -> Array:
        if self.cells is not None:
            return self.cells
        codes, values = pd.factorize(self.values, use_na_sentinel=False)
        return np.asarray(np.array([f"{value:.12g}" for value in values], object)[codes])


@dataclass
class Table:
    source: str
    columns: list[Column]
    # Of each row, in the file.
    line_numbers: Array
    # The lines that are not rows, by their numbers: comments, titles and footers.
    remarks: dict[int, str] = field(default_factory=dict)
    # The way that Z grows by the rules of the format.
    positive: str | None = None

    def __len__(self) -> int:
        return len(self.line_numbers)

    def numbers(self, number: int) -> Array:
        """NaN for a null word, and an error for anything else that is no number."""
        column = self.columns[number]
        if column.fault or column.values is None:
            raise InputError(column.fault or f"{self.source}: {self.title(number)} holds text.")
        return column.values

    def title(self, number: int) -> str:
        heading = self.columns[number].heading
        return f"column {number + 1}" + (f" ({heading})" if heading else "")

    def remarks_on(self, row: int) -> list[str]:
        """The remarks, with those first that stand nearest above the row."""
        line = self.line_numbers[row]
        return [self.remarks[n] for n in sorted(self.remarks, key=lambda n: (n > line, -n))]

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, source: str) -> "Table":
        columns = []
        for heading, cells in frame.items():
            column = Column(str(heading), cells=cells.to_numpy())
            if cells.dtype.kind not in "mMb":
                values = pd.to_numeric(cells, errors="coerce")
                column.values = values.to_numpy(np.float64, na_value=np.nan)
                for row in np.flatnonzero(values.isna() & cells.notna() & (cells != ""))[:1]:
                    column.fault = f"{source}, row {row + 1}: {cells.iloc[row]!r} is not a number."
            columns.append(column)
        return cls(source, columns, np.arange(1, len(frame) + 1))
