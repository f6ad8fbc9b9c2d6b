"""NumPy's `.npy` files, as `formats.table` asks for them."""

import io
import warnings
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.lib import format as npy

from seisdask.core.regions import Index
from seisdask.errors import InputError
from seisdask.formats.arrays.reading import array_survey
from seisdask.formats.arrays.writing import ArrayFile
from seisdask.formats.exporting import write_cubes
from seisdask.formats.reading import Reader, damaged
from seisdask_ingest.errors import Notes
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.reading.options import ReadOptions

# More than NumPy itself allows a header.
_HEAD_BYTES = 1 << 14


def _read_survey(file: InputFile, options: ReadOptions, notes: Notes) -> xr.Dataset:
    head = io.BytesIO(file.read(0, _HEAD_BYTES))
    try:
        with warnings.catch_warnings(action="ignore"):  # about headers from Python 2
            is_first = npy.read_magic(head)[0] == 1
            read = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
            stated, is_fortran, dtype = read(head)
    except Exception as error:  # it is parsed as Python, which fails in many ways
        raise damaged(file.name, "its NumPy header cannot be read") from error
    shape = list(map(int, stated))
    while len(shape) > 3 and 1 in shape:  # a batch of one, or one channel
        shape.remove(1)
    if len(shape) not in (2, 3) or min(shape) < 1 or dtype.kind not in "fiub":
        raise InputError(
            f"{file.name} holds {dtype} of shape {stated}. Save real numbers on the axes "
            "(inline, crossline, sample) or (trace, sample)."
        )
    notes.detected["samples"] = f"{dtype.name}, in {'Fortran' if is_fortran else 'C'} order"
    return array_survey(
        file, tuple(shape), dtype, options, notes, start=head.tell(), is_fortran=is_fortran
    )


class _NpyFile(ArrayFile):
    @staticmethod
    def header(shape: Index, dtype: np.dtype[Any]) -> bytes:
        stated = {"descr": dtype.str, "fortran_order": False, "shape": shape}
        npy.write_array_header_1_0(head := io.BytesIO(), stated)
        return head.getvalue()


_reader = Reader("npy", _read_survey)
open_file, ingest, describe = _reader.open_file, _reader.ingest, _reader.describe
write_file = partial(write_cubes, _NpyFile)
