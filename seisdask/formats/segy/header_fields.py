"""Any trace header field as a coordinate, from a SEG-Y file or a store that kept its headers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from seisdask.core import axes, regions
from seisdask.core.headers import Headers, headers_of
from seisdask.errors import InputError
from seisdask.formats.segy.scanned import LARGEST_LOADED, TRACE_HEADERS, TRACE_NUMBERS, origin_of
from seisdask_ingest.reading.index import ABSENT
from seisdask_ingest.standard.fields import TRACE_HEADER_SIZE, Endian
from seisdask_ingest.standard.words import Word, named_words

FIELD_MARK = "segy_field"
_TRACES_AT_ONCE = 1 << 16


def _read(headers: Headers, words: list[Word], endian: Endian, box: regions.Region) -> NDArray[Any]:
    """Each word of a box of traces, with NaN where the file has no trace."""
    raw, numbers = (headers.per_trace[name] for name in (TRACE_HEADERS, TRACE_NUMBERS))
    values = np.empty((len(words), *regions.extent(box)))
    rows, columns = raw.block
    size = (rows, columns * max(1, _TRACES_AT_ONCE // (rows * columns)))
    for index in regions.cells_touching(box, size) if values.size else ():
        part = regions.intersection(box, regions.cell(index, size, raw.shape[:2]))
        block = np.ascontiguousarray(raw.read((*part, slice(0, TRACE_HEADER_SIZE))))
        absent = numbers.read((*part, slice(0, 1)))[..., 0] == ABSENT
        for word, out in zip(words, values, strict=True):
            out[regions.within(part, box)] = np.where(absent, np.nan, word.read(block, endian))
    return values


@dataclass(eq=False)
class _InHeaders(BackendArray):
    """A field of a large survey is read when it is indexed."""

    headers: Headers
    word: Word
    endian: Endian
    shape: tuple[int, ...]

    def __post_init__(self) -> None:
        self.dtype = np.dtype(np.float64)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        padding = 2 - len(self.shape)
        sizes = (1,) * padding + self.shape
        box, rest = zip(*map(regions.bounds, (0,) * padding + key, sizes), strict=True)
        return np.asarray(_read(self.headers, [self.word], self.endian, box)[0][rest])


def with_fields(survey: xr.Dataset, fields: Any, name: object) -> xr.Dataset:
    """The survey, called `name` in messages, with a coordinate for each of `fields`."""
    if not (wanted := named_words(fields, to_read=True)):
        return survey
    headers = headers_of(survey)
    if headers is None or TRACE_HEADERS not in headers.per_trace:
        raise InputError(
            f"{name} has no SEG-Y trace headers, so it has no header fields. Open the SEG-Y file, "
            "or the store that was ingested from it."
        )
    for taken in wanted.keys() & survey.variables:
        if FIELD_MARK not in survey[taken].attrs:
            raise InputError(f"{name} already has a {taken}. Give the field another name.")
    layout = origin_of(headers).layout
    words = list(layout.words(fields).values())
    lateral = list(axes.lateral_names(survey.dims).values())
    shape = tuple(survey.sizes[axis] for axis in lateral)
    arrays: Any = [
        indexing.LazilyIndexedArray(_InHeaders(headers, word, layout.endian, shape))
        for word in words
    ]
    if np.prod(shape) <= LARGEST_LOADED:
        whole = regions.whole((1, *shape)[-2:])
        arrays = _read(headers, words, layout.endian, whole).reshape(-1, *shape)
    return survey.assign_coords(
        {
            field: xr.Variable(lateral, values, {FIELD_MARK: str(word)})
            for field, word, values in zip(wanted, words, arrays, strict=True)
        }
    )
