"""Files of samples and nothing else, as `formats.table` asks for them."""

import math
import re
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr

from seisdask.core.regions import Index
from seisdask.errors import InputError
from seisdask.formats.arrays.reading import array_survey
from seisdask.formats.arrays.writing import ArrayFile
from seisdask.formats.exporting import write_cubes
from seisdask.formats.reading import Reader
from seisdask_ingest.errors import Notes
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.reading.options import ReadOptions
from seisdask_ingest.standard.formats import FIXED_GAIN, IBM, IEEE, sample_format

_SPOTS, _SPOT_BYTES = 64, 1 << 14


def _shape(given: Any) -> Index:
    words = re.split(r"\s*[,x×]\s*|\s+", given.strip("()[] ")) if isinstance(given, str) else given
    try:
        shape = tuple(int(str(word)) for word in words)
    except (TypeError, ValueError):
        shape = ()
    if len(shape) not in (2, 3) or min(shape) < 1:
        raise InputError(
            f"--shape is {given!r}. Give the numbers of inlines, crosslines and samples, such as "
            "200,300,500, or of traces and samples."
        )
    return shape


def _likelier_order(file: InputFile, dtype: np.dtype[Any]) -> str | None:
    """In the wrong order a sample's top byte is its lowest, which is noise or else zero."""
    size = min(_SPOT_BYTES, file.size)
    items = np.linspace(0, (file.size - size) // dtype.itemsize, _SPOTS).astype(np.int64)
    offsets = np.unique(items * dtype.itemsize).tolist()
    raw = np.empty((len(offsets), size), np.uint8)
    with file.reading() as fill:
        fill(offsets, list(raw))

    def oddity(mark: Literal["<", ">"]) -> float:
        with np.errstate(all="ignore"):
            values = raw.view(dtype.newbyteorder(mark)).ravel().astype(np.float64)
        if dtype.kind != "f":
            return float(np.abs(np.diff(values)).sum())
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        return float(np.count_nonzero((sizes < 1e-20) | (sizes > 1e20)))

    little, big = oddity("<"), oddity(">")
    return "little" if little < big / 1.2 else "big" if big < little / 1.2 else None


def _read_survey(file: InputFile, options: ReadOptions, notes: Notes) -> xr.Dataset:
    shape = _shape(options.shape)
    form = IEEE if options.sample_format is None else sample_format(options.sample_format)
    if form in (IBM, FIXED_GAIN) or form.size == 3:
        raise InputError(
            f"{form.name} samples are read only from SEG-Y. Leave out --sample-format."
        )
    dtype = np.dtype(f"{form.kind}{form.size}")
    if (needed := math.prod(shape) * dtype.itemsize) != file.size:
        raise InputError(
            f"{file.name} has {file.size:,} bytes, but {' × '.join(map(str, shape))} samples of "
            f"{dtype} take {needed:,}. Check --shape and --sample-format, and that it is whole."
        )
    likelier = _likelier_order(file, dtype)
    order = options.endian or likelier or "little"
    if likelier not in (None, order):
        notes.warnings.append(f"Its samples look {likelier}-endian. Check --endian.")
    reason = "as given" if options.endian else "by their values" if likelier else "assumed"
    notes.detected["samples"] = f"{dtype}, {order}-endian, {reason}"
    stored = dtype.newbyteorder("<" if order == "little" else ">")
    return array_survey(file, shape, stored, options, notes)


_reader = Reader("bare", _read_survey, ("shape", "endian", "sample_format"))
open_file, ingest, describe = _reader.open_file, _reader.ingest, _reader.describe
write_file = partial(write_cubes, ArrayFile)
