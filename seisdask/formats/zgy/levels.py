"""Blocks of a volume into the bricks of every level of detail, from any thread or machine.

Each brick has a fixed place, and each block writes its own part of it. A block of 64 × 64 traces
reaches six levels up, where it is one trace. The levels above that are small, and are made last.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.regions import Index, Region
from seisdask.formats.exporting import Tally
from seisdask.formats.zgy import loops
from seisdask.formats.zgy.histogram import Histogram
from seisdask.formats.zgy.layout import Coding, levels_of, table_span
from seisdask_ingest.io.disk import thread_buffer
from seisdask_ingest.io.location import Fill

SIDE = 64
BRICK = (SIDE, SIDE, SIDE)


@dataclass
class _Measures:
    """Of stored values. The sums are of their distances from `zero`."""

    histogram: Histogram
    zero: float

    def __post_init__(self) -> None:
        self.sums, self.counts = np.zeros(2), np.zeros((2, self.histogram.counts.size), np.uint32)

    def add(self, bricks: NDArray[Any], live: Index) -> None:
        gain, first = np.float32(2.0**-self.histogram.exponent), np.float32(self.histogram.first)
        self.sums += loops.measure(bricks, live, self.zero, gain, first, self.counts)


@dataclass(frozen=True)
class Levels:
    shape: Index
    coding: Coding
    text_bytes: int
    # Classes and angles have no mean.
    by_picking: bool
    # How many times a block can be halved.
    reach: int = 0

    @property
    def top(self) -> int:
        """The coarsest level that the blocks write."""
        return min(self.reach, len(self.counts) - 1)

    @cached_property
    def counts(self) -> list[Index]:
        return levels_of(self.shape, BRICK)

    @property
    def brick_bytes(self) -> int:
        return SIDE**3 * self.coding.dtype.itemsize

    @cached_property
    def starts(self) -> list[int]:
        """Where each level's bricks begin, and the last one's end. Within a level: C order."""
        headers = -(-table_span(self.counts, self.text_bytes)[1] // self.brick_bytes)
        bricks = np.cumsum([headers, *map(math.prod, self.counts)])
        return [number * self.brick_bytes for number in bricks.tolist()]

    def table(self) -> NDArray[np.uint64]:
        levels = [
            (start + self.brick_bytes * np.arange(math.prod(count))).reshape(count).T.ravel()
            for start, count in zip(self.starts, self.counts, strict=False)
        ]
        return np.concatenate(levels[::-1]).astype("<u8")

    def __call__(
        self, fill: Fill, batch_bytes: int, region: Region, samples: NDArray[np.float32]
    ) -> Tally:
        """Write a block whose sides are powers of two, unless the survey's edge cuts it short."""
        low, high, gaps = loops.census(samples)
        if self.coding.dtype.kind != "f":
            low, high = (
                float(np.rint(np.float32(v) * self._gain) + self._zero) for v in (low, high)
            )
        measures = _Measures(Histogram.empty(low, high), self.coding.zero)
        corner = (region[0].start, region[1].start)
        self.write(fill, batch_bytes, 0, corner, samples, measures)
        for level in range(1, self.top + 1):
            samples = loops.halved(samples, self.by_picking)
            self.write(fill, batch_bytes, level, tuple(n >> level for n in corner), samples)
        return {
            "range": np.array([low, high]),
            "sums": measures.sums,
            "counts": measures.counts.sum(axis=0, dtype=np.uint32),
            "gaps": np.array(gaps),
            "top": samples if self.top < len(self.counts) - 1 else np.zeros(0, np.float32),
        }

    def write(
        self,
        fill: Fill,
        batch_bytes: int,
        level: int,
        corner: Index,
        samples: NDArray[np.float32],
        measures: _Measures | None = None,
    ) -> None:
        """Whole traces of one level, and the padding beyond them if they reach its edge."""
        count, dtype = self.counts[level], self.coding.dtype
        region = tuple(
            slice(start, bricks * SIDE if (start + size) << level >= whole else start + size)
            for start, size, whole, bricks in zip(
                corner, samples.shape, self.shape, count, strict=False
            )
        )
        trace_bytes = SIDE * dtype.itemsize
        for column in regions.cells_touching(region, BRICK[:2]):
            box = regions.cell(column, BRICK[:2], [SIDE * n for n in count[:2]])
            part = regions.intersection(box, region)
            (rows, columns), (i, j) = regions.extent(part), regions.within(part, region)
            row, trace = (inner.start for inner in regions.within(part, box))
            start = self.starts[level] + (row * SIDE + trace) * trace_bytes
            start += (column[0] * count[1] + column[1]) * count[2] * self.brick_bytes
            step = max(batch_bytes // (rows * columns * trace_bytes), 1)
            for first in range(0, count[2], step):
                deep = min(step, count[2] - first)
                raw = thread_buffer("bricks out", deep, rows, columns, trace_bytes)
                at, stored = (i.start, j.start, first * SIDE), raw.view(dtype)
                loops.pack(samples, *at, self._zero, self._gain, dtype.kind != "f", stored)
                if measures:
                    left = np.subtract(samples.shape, at).tolist()
                    measures.add(stored, (min(left[0], rows), min(left[1], columns), left[2]))
                offsets = start + self.brick_bytes * np.arange(first, first + deep)
                if columns < SIDE:
                    offsets = np.add.outer(offsets, SIDE * trace_bytes * np.arange(rows)).ravel()
                elif rows == SIDE:
                    offsets = offsets[:1]
                fill(offsets.tolist(), list(raw.reshape(offsets.size, -1)))

    @property
    def _zero(self) -> np.float32:
        return np.float32(self.coding.zero)

    @property
    def _gain(self) -> np.float32:
        return np.float32(1 / self.coding.step)
