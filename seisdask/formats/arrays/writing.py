"""A volume as an array in C order, after whatever header its file has."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core.regions import Block, Index, Region
from seisdask.errors import InputError
from seisdask.formats.exporting import BlockWriter, CubeFile, Member, Tally
from seisdask_ingest.io.location import Fill


@dataclass(frozen=True)
class _Rows:
    shape: Index
    dtype: np.dtype[Any]
    start: int

    def __call__(
        self, fill: Fill, batch_bytes: int, region: Region, samples: NDArray[np.float32]
    ) -> Tally:
        trace_bytes, zeroed = self.shape[2] * self.dtype.itemsize, 0
        count = max(batch_bytes // samples[0].nbytes, 1)
        for first in range(0, len(samples), count):
            rows = samples[first : first + count]
            if self.dtype.kind != "f":
                known = np.isfinite(rows)
                rows, zeroed = np.where(known, rows, 0), zeroed + int((~known).sum())
            inlines = region[0].start + first + np.arange(len(rows))
            offsets = self.start + (inlines * self.shape[1] + region[1].start) * trace_bytes
            fill(offsets.tolist(), list(rows.astype(self.dtype, copy=False).view(np.uint8)))
        return {"zeroed": np.array(zeroed)}


class ArrayFile(CubeFile):
    """Bare samples. Floats keep their NaN."""

    runs_along_inlines = True

    def __init__(self, member: Member) -> None:
        super().__init__(member)
        grid, dtype = member.grid, member.dtype
        if dtype.kind != "f":
            seen, limits = member.look(), np.iinfo(dtype)
            if not (seen.are_whole and limits.min <= seen.least <= seen.greatest <= limits.max):
                raise InputError(
                    f"The samples are not whole numbers that fit {dtype}, and an array has no "
                    "place for a scale. Leave out --format, scale them yourself, or write ZGY."
                )
        self._header, self._zeroed = self.header(grid.shape[grid.is_line :], dtype), 0
        self._rows = _Rows(grid.shape, dtype, len(self._header))
        self.size = len(self._header) + math.prod(grid.shape) * dtype.itemsize

    @staticmethod
    def header(shape: Index, dtype: np.dtype[Any]) -> bytes:
        return b""

    @property
    def token(self) -> Any:
        return "array", self._rows.shape, self._rows.dtype.str, self._rows.start

    def writer(self, block: Block) -> BlockWriter:
        return self._rows

    def add(self, region: Region, tally: Tally) -> None:
        self._zeroed += int(tally["zeroed"])

    def finish(self, fill: Fill, *, comparing: bool) -> None:
        if self._header:
            fill([0], [np.frombuffer(self._header, np.uint8)])
        if self._zeroed:
            self.doubts.append(
                f"{self._zeroed:,} samples are NaN or infinite, and are written as 0."
            )
