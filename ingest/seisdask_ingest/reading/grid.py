"""Where a file's traces lie, in well under a byte for each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.reading.index import TraceIndex
from seisdask_ingest.reading.packed import Packed
from seisdask_ingest.standard.coding import Coding
from seisdask_ingest.standard.fields import Integers

_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class TraceTable:
    """A value for each position of a grid, put together from patches when it is read.

    A patch has the `row` and `column` of some traces, whether each is `live`, and their `x` and
    `y` with a `scalar`, which is 0 where they are not known.
    """

    name: str  # live, x or y
    shape: tuple[int, int]
    patches: list[dict[str, Packed]]
    extents: Integers  # the first and last row, and first and last column, of each patch
    coding: Coding

    @property
    def dtype(self) -> np.dtype[Any]:
        """Booleans for `live`, and floats for a coordinate."""
        return np.dtype(bool if self.name == "live" else np.float64)

    def read(self, rows: slice = _ALL, columns: slice = _ALL) -> NDArray[Any]:
        """A box of the table: False or NaN where there is no trace. Slices have no step."""
        top, bottom, _ = rows.indices(self.shape[0])
        left, right, _ = columns.indices(self.shape[1])
        blank = False if self.name == "live" else np.nan
        out = np.full((max(bottom - top, 0), max(right - left, 0)), blank, self.dtype)
        first_row, last_row, first_column, last_column = self.extents.T
        touching = (first_row < bottom) & (last_row >= top)
        touching &= (first_column < right) & (last_column >= left)
        for patch in (self.patches[k] for k in np.flatnonzero(touching)):
            row, column = patch["row"].values(), patch["column"].values()
            inside = (row >= top) & (row < bottom) & (column >= left) & (column < right)
            values: NDArray[Any] = patch[self.name].values()
            if self.name != "live":
                scalars = patch["scalar"].values()
                inside &= scalars != 0
                values = self.coding.values(values, np.where(inside, scalars, 1))
            out.ravel()[((row - top) * out.shape[1] + (column - left))[inside]] = values[inside]
        return out


@dataclass(frozen=True, eq=False)
class Grid:
    """A 2D line is one row, with `crosslines` holding its CDP numbers."""

    inlines: NDArray[np.int32]
    crosslines: NDArray[np.int32]
    index: TraceIndex
    live: int
    placed: int  # traces of the file that have a position of their own
    repeats: Integers  # rows of (position, trace) for further traces to average, by position
    trace_mask: TraceTable
    cdp_x: TraceTable
    cdp_y: TraceTable
    coordinate_scalar: int | None  # None if it varies, or there are no coordinates
    largest_y: float
