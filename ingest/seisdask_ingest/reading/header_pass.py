"""One pass over every trace of a part of a file, keeping only what the geometry needs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.io.input_file import Source, scratch
from seisdask_ingest.reading.file_layout import Layout
from seisdask_ingest.reading.keys import Keys
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.codecs import census
from seisdask_ingest.standard.fields import TRACE_HEADER_SIZE, Field

_PIECE_TRACES = 1 << 15
_PIECE_BYTES = 128 << 20


@dataclass(frozen=True)
class Piece:
    """What a run of traces holds. A column whose values are all equal is kept as one value."""

    traces: range
    columns: dict[str, NDArray[Any]]
    # Of the live traces:
    lengths: dict[int, int]  # each sample count, and the first trace that claims it
    intervals: set[int]
    starts: set[float]
    with_data: int
    flagged_with_data: int
    missing_samples: int
    altered_samples: int

    def __getitem__(self, name: str) -> NDArray[Any]:
        return np.broadcast_to(self.columns[name], len(self.traces))

    @property
    def numbers(self) -> NDArray[np.int64]:
        """The place of each trace in the file."""
        return np.arange(self.traces.start, self.traces.stop)


def split(layout: Layout) -> list[range]:
    """The runs of traces to scan as separate tasks."""
    step = max(1, min(_PIECE_TRACES, _PIECE_BYTES // layout.trace_bytes))
    return [range(k, min(k + step, layout.traces)) for k in range(0, layout.traces, step)]


def _compact(column: NDArray[Any]) -> NDArray[Any]:
    return column[:1].copy() if (column == column[0]).all() else column


def scan_piece(source: Source, layout: Layout, keys: Keys, traces: range) -> Piece:
    """Read a run of traces from end to end, which disks and object stores do fastest."""
    headers = scratch("headers", len(traces), TRACE_HEADER_SIZE)
    counts = np.empty((len(traces), 3), np.int64)
    step = max(1, source.batch_bytes // layout.trace_bytes)
    with source.reading() as fill:
        for first in range(0, len(traces), step):
            rows = slice(first, first + step)
            raw = scratch("traces", len(traces[rows]), layout.trace_bytes)
            fill([layout.offset(traces[first])], [raw])
            headers[rows] = raw[:, :TRACE_HEADER_SIZE]
            census(raw, layout.header_bytes, layout.format, layout.endian, counts[rows])

    def read(field: Field) -> NDArray[np.int32]:
        return field.read(headers, layout.endian).astype(np.int32)

    has_data = counts[:, 0] > 0
    flagged = (read(fields.TRACE_KIND) == fields.DEAD) & (not keys.uses(fields.TRACE_KIND))
    live = has_data | ~flagged
    columns: dict[str, NDArray[Any]] = {"live": live}
    if keys.lines:
        columns["inline"], columns["crossline"] = map(read, keys.lines)
    if keys.cdp:
        columns["cdp"] = read(keys.cdp)
    if keys.coordinates:
        columns["x"], columns["y"] = map(read, keys.coordinates)
        columns["scalar"] = read(fields.COORDINATE_SCALAR)
    lengths, firsts = np.unique(read(fields.SAMPLE_COUNT)[live], return_index=True)
    firsts = traces.start + np.flatnonzero(live)[firsts]
    return Piece(
        traces,
        {name: _compact(column) for name, column in columns.items()},
        lengths=dict(zip(lengths.tolist(), firsts.tolist(), strict=True)),
        intervals=set(np.unique(read(fields.INTERVAL)[live]).tolist()),
        starts=set(np.unique(fields.delays(headers, layout.endian)[live]).tolist()),
        with_data=int(has_data.sum()),
        flagged_with_data=int((flagged & has_data).sum()),
        missing_samples=int(counts[:, 1].sum()),
        altered_samples=int(counts[:, 2].sum()),
    )
