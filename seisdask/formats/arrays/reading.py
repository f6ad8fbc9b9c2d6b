"""An array in a file, in C or Fortran order, as a lazy survey."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.regions import Index, Region
from seisdask.errors import InputError
from seisdask.formats import reading
from seisdask.formats.reading import FileCube
from seisdask_ingest.errors import Notes
from seisdask_ingest.io.disk import thread_buffer
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.reading.file_marks import FileMark
from seisdask_ingest.reading.options import ReadOptions

# Reading this much that is not wanted costs about as much as one more request.
_BRIDGED_BYTES = 16 << 10


@dataclass(frozen=True, eq=False)
class _Array(FileCube):
    size: Index
    stored: np.dtype[Any]
    start: int
    is_fortran: bool

    @property
    def reading(self) -> tuple[Any, ...]:
        return "array", self.size, self.stored.str, self.start, self.is_fortran, 1

    @property
    def shape(self) -> Index:
        return self.size

    def read(self, region: Region) -> NDArray[Any]:
        out = np.empty(regions.extent(region), np.float32)
        if not out.size:
            return out
        order = slice(None, None, -1 if self.is_fortran else 1)
        (slow, middle, fast), (_, height, width) = region[order], self.size[order]
        target, item = out.T if self.is_fortran else out, self.stored.itemsize
        is_bridged = (width - target.shape[2]) * item <= _BRIDGED_BYTES
        taken = slice(0, width) if is_bridged else fast
        row_bytes = (taken.stop - taken.start) * item
        most_rows = max(self.file.batch_bytes // row_bytes, 1)
        batch = (max(most_rows // target.shape[1], 1), most_rows)
        kept = regions.within((fast,), (taken,))[0]
        with self.file.reading() as fill, np.errstate(over="ignore", invalid="ignore"):
            for index in regions.cells_touching(regions.whole(target.shape[:2]), batch):
                planes, rows = part = regions.cell(index, batch, target.shape[:2])
                raw = thread_buffer("rows", *regions.extent(part), row_bytes)
                numbers = np.add.outer(
                    (slow.start + np.arange(planes.start, planes.stop)) * height,
                    middle.start + np.arange(rows.start, rows.stop),
                )
                offsets = self.start + (numbers * width + taken.start) * item
                if is_bridged:
                    fill(offsets[:, 0].tolist(), list(raw))
                else:
                    fill(offsets.ravel().tolist(), list(raw.reshape(-1, row_bytes)))
                target[part] = raw.view(self.stored)[..., kept]
        return out


def array_survey(
    file: InputFile,
    shape: Index,
    dtype: np.dtype[Any],
    options: ReadOptions,
    notes: Notes,
    *,
    start: int = 0,
    is_fortran: bool = False,
) -> xr.Dataset:
    """Of a cube or a 2D line, whose line numbers count from 1."""
    axes = "inline, crossline, sample" if len(shape) == 3 else "trace, sample"
    notes.detected["shape"] = f"{' × '.join(map(str, shape))}, taken as {axes}"
    if (needed := start + math.prod(shape) * dtype.itemsize) > file.size:
        raise reading.damaged(file.name, f"it has {file.size:,} of its {needed:,} bytes")
    if options.interval is None:
        raise InputError(
            f"{file.name} is an array, which has no sample interval. Give it in ms, m or ft, as "
            "--interval 4 (interval=4 in Python)."
        )
    axis = reading.vertical_axis((0, math.nan, shape[-1]), None, options, notes)
    cube = _Array(file, FileMark.of(file), (1, *shape)[-3:], dtype, start, is_fortran)
    lines = [np.arange(1, count + 1, dtype=np.int32) for count in shape[:-1]]
    reading.suspect_nulls(cube, options, notes)
    return reading.survey_of(cube, lines, axis, options)
