"""Where things are in a ZGY file of versions 2 to 4. All is little-endian and unpadded."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.regions import Index

HEADER = np.dtype(
    [
        ("signature", "S4"),
        ("version", "<u4"),
        ("spare", "u1"),
        ("brick", "<i4", 3),
        ("sample_type", "u1"),
        ("coding_range", "<f4", 2),
        # Of the data, of this version of it, and of the version before.
        ("guids", "u1", (3, 16)),
        ("source_type", "u1"),
        ("first", "<f4", 3),
        ("step", "<f4", 3),
        ("shape", "<i4", 3),
        ("unused_origin", "<i4", 3),
        ("shape_again", "<i4", 3),
        ("count", "<i8"),
        ("sums", "<f8", 2),
        ("extremes", "<f4", 2),
        ("first_again", "<f4", 3),
        ("lengths", "<f4", 3),
        ("grid_kind", "u1"),
        ("unused_grid", "<f8", 4),
        # Four control points: their inlines and crosslines, then their X and Y.
        ("corner_lines", "<f4", (2, 4)),
        ("corner_places", "<f8", (2, 4)),
        ("horizontal_kind", "u1"),
        ("horizontal_factor", "<f8"),
        ("vertical_kind", "u1"),
        ("vertical_factor", "<f8"),
        # Of five strings: name, description, projection, horizontal unit and vertical unit.
        ("text_bytes", "<u4"),
    ]
)
BINS = 256
HISTOGRAM = np.dtype([("count", "<i8"), ("centres", "<f4", 2), ("bins", "<i8", BINS)])
SAMPLE_TYPES: dict[int, np.dtype[Any]] = {0: np.dtype("i1"), 2: np.dtype("<i2"), 6: np.dtype("<f4")}
LENGTH, ANGLE = 1, 2
DEPTH, TWO_WAY_TIME, ONE_WAY_TIME = 1, 2, 3
FOUR_POINTS = 3
# An entry of the brick table is an offset, unless it is one of these or has one of these top bytes.
UNWRITTEN, ZEROS = 0, 1
CONSTANT, COMPRESSED = 0x80, 0xC0
KIND_SHIFT = 56


def levels_of(shape: Index, brick: Index) -> list[Index]:
    """The bricks along each axis at each level of detail, the finest first."""
    levels = [regions.cell_counts(shape, brick)]
    while max(levels[-1]) > 1:
        levels.append(regions.cell_counts(levels[-1], (2, 2, 2)))
    return levels


def table_span(levels: list[Index], text_bytes: int) -> tuple[int, int]:
    """The bytes of the brick table: the coarsest level first, and inlines fastest within each."""
    alpha_table = 8 * sum(rows * columns for rows, columns, _ in levels)
    start = HEADER.itemsize + text_bytes + HISTOGRAM.itemsize + alpha_table
    return start, start + 8 * sum(map(math.prod, levels))


@dataclass(frozen=True)
class Coding:
    """value = (stored - zero) × step"""

    dtype: np.dtype[Any]
    zero: float = 0.0
    step: float = 1.0

    @classmethod
    def of(cls, dtype: np.dtype[Any], low: float, high: float) -> "Coding":
        """Whole numbers span the range from `low` to `high`. Floats stand for themselves."""
        if dtype.kind == "f":
            return cls(dtype)
        limits = np.iinfo(dtype)
        step = (high - low) / (limits.max - limits.min)
        zero = limits.min - low / step
        # The range is rounded to float32, and mutes are known only by being exactly 0.
        is_whole = abs(zero - round(zero)) * step <= 2e-7 * max(-low, high)
        return cls(dtype, float(round(zero)) if is_whole else zero, step)

    @property
    def holds_zero(self) -> bool:
        if self.dtype.kind == "f":
            return True
        limits = np.iinfo(self.dtype)
        return self.zero % 1 == 0 and limits.min <= self.zero <= limits.max

    def decode(self, stored: NDArray[Any], out: NDArray[np.float32]) -> None:
        if self.dtype.kind == "f":
            out[...] = stored
        else:
            np.multiply(stored - np.float32(self.zero), np.float32(self.step), out=out)
