"""SEG-Y headers, which follow a survey through attributes, crops and arithmetic."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.axes import LATERAL
from seisdask.core.fingerprints import digest
from seisdask.core.regions import Block, Index, Region
from seisdask.core.sources import Source
from seisdask_ingest.io.location import Location

# xarray keeps a coordinate's encoding through nearly every operation, and never compares it.
_KEY = "seisdask_headers"


@dataclass(frozen=True, eq=False)
class Headers:
    # Sources of shape (inlines, crosslines, values for each trace), such as 240 raw bytes.
    per_trace: Mapping[str, Source]
    # Small arrays about the whole file, such as its text and binary headers.
    per_file: Mapping[str, NDArray[Any]]
    attributes: Mapping[str, Any]
    labels: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def __deepcopy__(self, memo: Any) -> "Headers":
        return self

    def __repr__(self) -> str:
        return "<SEG-Y headers>"


def attach(survey: xr.Dataset, headers: Headers) -> None:
    """Tie headers to the line numbers of a survey that has the same lateral shape."""
    labels = {name: survey[name].values for name in LATERAL if name in survey.dims}
    tied = replace(headers, labels=labels)
    for name in labels:
        survey.variables[name].encoding[_KEY] = tied


def headers_of(data: xr.DataArray | xr.Dataset) -> Headers | None:
    """The headers of the traces that `data` has, in its own order, if it came from SEG-Y."""
    tied = (data[name].encoding.get(_KEY) for name in LATERAL if name in data.coords)
    headers: Headers | None = next(filter(None, tied), None)
    if headers is None:
        return None
    labels = {n: np.atleast_1d(data[n].values) for n in headers.labels if n in data.coords}
    if len(labels) != len(headers.labels) or any(v.ndim > 1 for v in labels.values()):
        return None
    if all(np.array_equal(labels[name], known) for name, known in headers.labels.items()):
        return headers
    if not all(np.isin(labels[name], known).all() for name, known in headers.labels.items()):
        warnings.warn("The line numbers changed, so the SEG-Y headers are dropped.", stacklevel=3)
        return None
    picks = [np.zeros(1, np.intp)] * (2 - len(labels))
    for name, known in headers.labels.items():
        order = np.argsort(known)
        picks.append(order[np.searchsorted(known, labels[name], sorter=order)])
    per_trace = {name: _Selection(s, *picks) for name, s in headers.per_trace.items()}
    return replace(headers, per_trace=per_trace, labels=labels)


@dataclass(frozen=True, eq=False)
class _Selection(Source):
    source: Source
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]

    @property
    def shape(self) -> Index:
        return self.rows.size, self.columns.size, self.source.shape[2]

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.source.dtype

    @property
    def block(self) -> Block:
        return self.source.block

    @property
    def place(self) -> Location | None:
        return self.source.place

    @property
    def identity(self) -> str:
        return digest(self.source.identity, self.rows, self.columns)

    def read(self, region: Region) -> NDArray[Any]:
        rows, columns = self.rows[region[0]], self.columns[region[1]]
        if 0 in (size := regions.extent(region)):
            return np.empty(size, self.dtype)
        box = [slice(int(picks.min()), int(picks.max()) + 1) for picks in (rows, columns)]
        values = self.source.read((*box, region[2]))
        return values[np.ix_(rows - box[0].start, columns - box[1].start)]
