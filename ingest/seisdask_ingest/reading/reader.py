"""Blocks of a scanned file as float32, read by byte range."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seisdask_ingest.io.input_file import Source, scratch
from seisdask_ingest.reading.file_layout import Layout
from seisdask_ingest.reading.index import ABSENT, TraceIndex
from seisdask_ingest.reading.vertical import VerticalAxis
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.codecs import Floats, decode
from seisdask_ingest.standard.fields import Bytes, Integers

_ALL = slice(None)
# Reading through a gap this long is cheaper than making another request.
_LOCAL_GAP, _REMOTE_GAP = 16 << 10, 256 << 10
_MEAN_BATCH_SAMPLES = 1 << 20


@dataclass(frozen=True, eq=False)
class BlockReader:
    """Reads blocks of (inline, crossline, sample). It pickles small, and threads can share it."""

    source: Source
    layout: Layout
    index: TraceIndex
    repeats: Integers
    axis: VerticalAxis  # before any crop
    window: range  # the samples of that axis that the crop keeps
    delays_vary: bool
    flags_dead: bool

    @property
    def shape(self) -> tuple[int, int, int]:
        """Inlines, crosslines and samples. A 2D line is one inline."""
        return (*self.index.shape, len(self.window))

    def read(
        self,
        inlines: slice = _ALL,
        crosslines: slice = _ALL,
        samples: slice = _ALL,
        *,
        out: Floats | None = None,
        headers: Bytes | None = None,
    ) -> Floats:
        """A block, with NaN for absent and dead traces.

        `out` receives the samples and `headers` each trace's `layout.header_bytes`, normally 240
        (zeros where there is no trace). Both are fastest when C-contiguous.
        """
        positions = self.index.positions(inlines, crosslines)
        window = self.window[samples]
        shape = (*positions.shape, len(window))
        if out is None:
            out = np.empty(shape, np.float32)
        if out.shape != shape or out.dtype != np.float32:
            raise ValueError(f"out must be float32 of shape {shape}, not {out.dtype} {out.shape}")
        span = range(min(window), max(window) + 1) if window and window.step != 1 else window
        direct = out.flags.c_contiguous and span is window
        block = out if direct else np.empty((*positions.shape, len(span)), np.float32)
        flat = block.reshape(positions.size, len(span))
        raw_headers = scratch("headers", positions.size, self.layout.header_bytes)
        self._read_traces(self.index.lookup(positions.ravel()), span.start, flat, raw_headers)
        if headers is not None:
            headers[...] = raw_headers.reshape(*positions.shape, self.layout.header_bytes)
        if self.repeats.size and flat.size:
            self._average(positions.ravel(), span.start, flat)
        if not direct:
            out[...] = block[..., :: window.step]
        return out

    def read_headers(self, inlines: slice = _ALL, crosslines: slice = _ALL) -> Bytes:
        """The header bytes of each trace of a block, and zeros where there is none."""
        shape = self.index.positions(inlines, crosslines).shape
        headers = np.empty((*shape, self.layout.header_bytes), np.uint8)
        self.read(inlines, crosslines, slice(0), headers=headers)
        return headers

    def _batches(self, numbers: Integers) -> Iterator[tuple[Bytes, Integers, Integers]]:
        """Raw traces, the rows of them that are wanted, and their places among `numbers`."""
        (wanted,) = np.nonzero(numbers != ABSENT)
        if not wanted.size:
            return
        wanted = wanted[np.argsort(numbers[wanted], kind="stable")]
        traces, size = numbers[wanted], self.layout.trace_bytes
        gaps = np.diff(traces)
        jumps = gaps > 1 + (_REMOTE_GAP if self.source.remote else _LOCAL_GAP) // size
        # The row of each trace, if the ranges to read were laid end to end.
        rows = np.concatenate([[0], np.cumsum(np.where(jumps, 1, gaps))])
        capacity = max(1, self.source.batch_bytes // size)
        first = 0
        with self.source.reading() as fill:
            while first < traces.size:
                end = int(np.searchsorted(rows, rows[first] + capacity))
                local = rows[first:end] - rows[first]
                raw = scratch("traces", int(local[-1]) + 1, size)
                starts = [0, *(np.flatnonzero(jumps[first : end - 1]) + 1).tolist()]
                bounds = [*local[starts].tolist(), len(raw)]
                fill(
                    [self.layout.offset(trace) for trace in traces[first:end][starts].tolist()],
                    [raw[bounds[k] : bounds[k + 1]] for k in range(len(starts))],
                )
                yield raw, local, wanted[first:end]
                first = end

    def _read_traces(self, numbers: Integers, first: int, out: Floats, headers: Bytes) -> None:
        absent = numbers == ABSENT
        out[absent], headers[absent] = np.nan, 0
        for raw, rows, targets in self._batches(numbers):
            headers[targets] = found = raw[rows, : self.layout.header_bytes]
            if not out.size:
                continue
            if self.delays_vary:
                self._decode_shifted(raw, rows, found, first, out, targets)
            else:
                self._decode(raw, rows, first, out, targets)
            flagged = fields.TRACE_KIND.read(found, self.layout.endian) == fields.DEAD
            if self.flags_dead and flagged.any():
                whole = self._whole_traces(raw, rows[flagged])
                out[targets[flagged][~whole.any(axis=1)]] = np.nan

    def _decode(self, raw: Bytes, rows: Integers, first: int, out: Floats, to: Integers) -> None:
        layout = self.layout
        first_byte = layout.header_bytes + first * layout.format.size
        decode(raw, first_byte, layout.format, layout.endian, rows, out, to)

    def _whole_traces(self, raw: Bytes, rows: Integers) -> Floats:
        whole = np.empty((rows.size, self.layout.samples), np.float32)
        self._decode(raw, rows, 0, whole, np.arange(rows.size))
        return whole

    def _decode_shifted(
        self, raw: Bytes, rows: Integers, headers: Bytes, first: int, out: Floats, to: Integers
    ) -> None:
        delays = fields.delays(headers, self.layout.endian)
        shifts = np.rint((delays - self.axis.start) / self.axis.interval).astype(np.int64) - first
        whole = self._whole_traces(raw, rows)
        out[to] = np.nan
        for shift in np.unique(shifts).tolist():
            low, high = max(shift, 0), min(shift + self.layout.samples, out.shape[1])
            if low < high:
                alike = shifts == shift
                out[to[alike], low:high] = whole[alike, low - shift : high - shift]

    def _average(self, positions: Integers, first: int, out: Floats) -> None:
        """Replace each trace by the mean of all at its position, skipping NaN."""
        starts, ends = (
            np.searchsorted(self.repeats[:, 0], positions, s) for s in ("left", "right")
        )
        (shared,) = np.nonzero(ends > starts)
        step = max(1, _MEAN_BATCH_SAMPLES // out.shape[1])
        for group in (shared[k : k + step] for k in range(0, shared.size, step)):
            total = np.nan_to_num(out[group]).astype(np.float64)
            fold = (~np.isnan(out[group])).astype(np.int32)
            further = ends[group] - starts[group]
            owners = np.repeat(np.arange(group.size), further)
            entries = np.arange(owners.size) + (ends[group] - np.cumsum(further))[owners]
            for k in range(0, owners.size, step):
                numbers, owner = self.repeats[entries[k : k + step], 1], owners[k : k + step]
                traces = np.empty((numbers.size, out.shape[1]), np.float32)
                unused = scratch("headers", numbers.size, self.layout.header_bytes)
                self._read_traces(numbers, first, traces, unused)
                members, cuts = np.unique(owner, return_index=True)
                total[members] += np.add.reduceat(np.nan_to_num(traces), cuts, dtype=np.float64)
                fold[members] += np.add.reduceat(~np.isnan(traces), cuts, dtype=np.int32)
            with np.errstate(invalid="ignore"):
                out[group] = total / fold
