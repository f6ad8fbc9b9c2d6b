"""Blocks of a scanned file as float32, read by byte range."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from seisdask_ingest.io.disk import thread_buffer
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.reading import identity
from seisdask_ingest.reading.file_layout import Layout, read_traces
from seisdask_ingest.reading.file_marks import FileMark
from seisdask_ingest.reading.index import ABSENT, TraceIndex
from seisdask_ingest.reading.vertical import VerticalAxis
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.codecs import Floats
from seisdask_ingest.standard.fields import Bytes, Integers

# Is shown raw traces, the rows of them that are wanted, and their places in the flattened block.
Watch = Callable[[Bytes, Integers, Integers], None]

_ALL = slice(None)
_MEAN_BATCH_SAMPLES = 1 << 20


@dataclass(frozen=True, eq=False)
class BlockReader:
    """Reads blocks of (inline, crossline, sample). It pickles small, and threads can share it."""

    source: InputFile
    mark: FileMark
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

    @property
    def kept_axis(self) -> VerticalAxis:
        """The axis after the crop."""
        start = float(self.axis.values[self.window.start])
        return replace(self.axis, start=start, count=len(self.window))

    @property
    def way(self) -> tuple[object, ...]:
        """All but the file that decides what is read, as values that can be fingerprinted."""
        index, window = self.index, (self.window.start, self.window.stop)
        settings = identity.spelt((self.layout, self.layout.scale, self.axis, window))
        flags = (self.delays_vary, self.flags_dead, identity.optional(self.layout))
        return settings, flags, index.shape, index.corners, index.numbers, self.repeats

    def read(
        self,
        inlines: slice = _ALL,
        crosslines: slice = _ALL,
        samples: slice = _ALL,
        *,
        out: Floats | None = None,
        headers: Bytes | None = None,
        watch: Watch | None = None,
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
        raw_headers = thread_buffer("headers", positions.size, self.layout.header_bytes)
        numbers = self.index.lookup(positions.ravel())
        self._read_traces(numbers, span.start, flat, raw_headers, watch)
        if headers is not None:
            headers[...] = raw_headers.reshape(*positions.shape, self.layout.header_bytes)
        if self.repeats.size and flat.size:
            self._average(positions.ravel(), span.start, flat)
        if not direct:
            out[...] = block[..., :: window.step]
        self.mark.check(self.source)
        return out

    def read_headers(self, inlines: slice = _ALL, crosslines: slice = _ALL) -> Bytes:
        """The header bytes of each trace of a block, and zeros where there is none."""
        shape = self.index.positions(inlines, crosslines).shape
        headers = np.empty((*shape, self.layout.header_bytes), np.uint8)
        self.read(inlines, crosslines, slice(0), headers=headers)
        return headers

    def _read_traces(
        self, numbers: Integers, first: int, out: Floats, headers: Bytes, watch: Watch | None = None
    ) -> None:
        absent = numbers == ABSENT
        out[absent], headers[absent] = np.nan, 0
        (wanted,) = np.nonzero(~absent)
        wanted = wanted[np.argsort(numbers[wanted], kind="stable")]
        for raw, rows, part in read_traces(self.source, self.layout, numbers[wanted]):
            targets = wanted[part]
            if watch:
                watch(raw, rows, targets)
            headers[targets] = found = raw[rows, : self.layout.header_bytes]
            if not out.size:
                continue
            found = self.layout.standard(found)
            if self.delays_vary:
                self._decode_shifted(raw, rows, found, first, out, targets)
            elif self.layout.nulls:
                whole = self.layout.whole_traces(raw, rows)[0]
                out[targets] = whole[:, first : first + out.shape[1]]
            else:
                self.layout.decode(raw, rows, first, out, targets)
            flagged = fields.TRACE_KIND.read(found, self.layout.endian) == fields.DEAD
            if self.flags_dead and flagged.any():
                whole = self.layout.whole_traces(raw, rows[flagged])[0]
                out[targets[flagged][~whole.any(axis=1)]] = np.nan

    def _decode_shifted(
        self, raw: Bytes, rows: Integers, headers: Bytes, first: int, out: Floats, to: Integers
    ) -> None:
        delays = fields.delays(headers, self.layout.endian)
        shifts = np.rint((delays - self.axis.start) / self.axis.interval).astype(np.int64) - first
        whole = self.layout.whole_traces(raw, rows)[0]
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
                unused = thread_buffer("headers", numbers.size, self.layout.header_bytes)
                self._read_traces(numbers, first, traces, unused)
                members, cuts = np.unique(owner, return_index=True)
                total[members] += np.add.reduceat(np.nan_to_num(traces), cuts, dtype=np.float64)
                fold[members] += np.add.reduceat(~np.isnan(traces), cuts, dtype=np.int32)
            with np.errstate(invalid="ignore"):
                out[group] = total / fold
