"""Where the traces are in a file. Headers make claims; the file's size and content judge them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.errors import SegyError
from seisdask_ingest.io.disk import thread_buffer
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.reading.no_data import Nulls
from seisdask_ingest.reading.options import MAX_SAMPLES
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.codecs import Floats, decode
from seisdask_ingest.standard.fields import (
    FILE_HEADER_SIZE,
    TEXT_SIZE,
    TRACE_HEADER_SIZE,
    Bytes,
    Endian,
    Field,
    Integers,
)
from seisdask_ingest.standard.formats import IBM, SampleFormat
from seisdask_ingest.standard.text import ends_text, is_text
from seisdask_ingest.standard.words import Word, named_specs, named_words

MAX_TEXT_RECORDS = 10_000
MAX_EXTRA_HEADERS = 100
MAX_PADDING = 64 << 20
# Reading through a gap this long is cheaper than making another request.
_LOCAL_GAP, _REMOTE_GAP = 4 << 10, 256 << 10


# Standard fields, each with the place where a file has it instead, or None if it has it nowhere.
Moves = tuple[tuple[Field, Field | None], ...]


@dataclass(frozen=True)
class Layout:
    """The byte layout of a file whose traces are all of one length."""

    endian: Endian
    format: SampleFormat
    revision: tuple[int, int]
    start: int = FILE_HEADER_SIZE
    samples: int = 0
    extra_headers: int = 0
    traces: int = 0
    trailer_bytes: int = 0
    scale: float = 1.0  # what a stored sample is multiplied by
    moves: Moves = ()
    nulls: Nulls | None = None

    @property
    def header_bytes(self) -> int:
        """The bytes before the samples of each trace."""
        return TRACE_HEADER_SIZE * (1 + self.extra_headers)

    @property
    def trace_bytes(self) -> int:
        """The bytes from one trace to the next."""
        return self.header_bytes + self.samples * self.format.size

    def offset(self, trace: int) -> int:
        """Where a trace begins; traces count from 0."""
        return self.start + trace * self.trace_bytes

    def standard(self, traces: Bytes) -> Bytes:
        """The standard headers of these traces, with every moved field back in its place."""
        headers = traces[..., :TRACE_HEADER_SIZE]
        if not self.moves:
            return headers
        tidy = headers.copy()
        for usual, place in self.moves:
            usual.write(tidy, place.read(headers, self.endian) if place else 0, self.endian)
        return tidy

    def moved(self, tidy: Bytes, original: Bytes) -> Bytes:
        """The reverse, for headers that were `original` before they were tidied and changed."""
        headers = np.where(tidy != self.standard(original), tidy, original)
        for usual, _ in self.moves:
            usual.write(headers, usual.read(original, self.endian), self.endian)
        for usual, place in self.moves:
            if place:
                place.write(headers, usual.read(tidy, self.endian), self.endian)
        return headers

    def decode(self, raw: Bytes, rows: Integers, first: int, out: Floats, to: Integers) -> None:
        """Fill `out[to]` with the samples of `raw[rows]`, from sample `first` on."""
        first_byte = self.header_bytes + first * self.format.size
        decode(raw, first_byte, self.format, self.endian, rows, out, to)
        if self.scale != 1:
            out[to] *= np.float32(self.scale)

    def whole_traces(
        self, raw: Bytes, rows: Integers
    ) -> tuple[Floats, Integers, NDArray[np.bool_]]:
        """Their samples with NaN for the `nulls`, how many those are, and which traces are dead."""
        whole = np.empty((rows.size, self.samples), np.float32)
        self.decode(raw, rows, 0, whole, np.arange(rows.size))
        if not self.nulls:
            return whole, np.zeros(rows.size, np.int64), np.zeros(rows.size, bool)
        null, dead = self.nulls.find(whole, self.format == IBM)
        whole[null], whole[dead] = np.nan, np.nan
        return whole, np.count_nonzero(null, axis=1), dead

    def words(self, given: Any) -> dict[str, Word]:
        """The option `fields`. A field that is given by its name is where this file has it."""
        found, moves = named_words(given), {usual.byte: place for usual, place in self.moves}
        for name, spec in named_specs(given).items():
            if not str(spec).strip()[0].isdigit() and (place := moves.get(found[name].byte)):
                found[name] = found[name]._replace(byte=place.byte, width=place.width)
        return found

    def place_of(self, usual: Field) -> Field:
        """Where the file itself has a field."""
        return dict(self.moves).get(usual) or usual


def read_traces(
    source: InputFile, layout: Layout, traces: Integers
) -> Iterator[tuple[Bytes, Integers, slice]]:
    """Batches of raw traces, the rows of each that are wanted, and which of `traces` those are.

    The numbers must not fall. A batch is overwritten by the next.
    """
    if not traces.size:
        return
    gaps, size = np.diff(traces), layout.trace_bytes
    jumps = gaps > 1 + (_REMOTE_GAP if source.remote else _LOCAL_GAP) // size
    # The row of each trace, if the ranges to read were laid end to end.
    rows = np.concatenate([[0], np.cumsum(np.where(jumps, 1, gaps))])
    capacity = max(1, source.batch_bytes // size)
    firsts, lasts = traces[np.r_[True, jumps]].tolist(), traces[np.r_[jumps, True]].tolist()
    runs = zip(firsts, lasts, strict=True)
    source.place.expect((layout.offset(low), (high - low + 1) * size) for low, high in runs)
    first = 0
    with source.reading() as fill:
        while first < traces.size:
            end = int(np.searchsorted(rows, rows[first] + capacity))
            local = rows[first:end] - rows[first]
            raw = thread_buffer("traces", int(local[-1]) + 1, size)
            starts = [0, *(np.flatnonzero(jumps[first : end - 1]) + 1).tolist()]
            bounds = [*local[starts].tolist(), len(raw)]
            fill(
                [layout.offset(trace) for trace in traces[first:end][starts].tolist()],
                [raw[bounds[k] : bounds[k + 1]] for k in range(len(starts))],
            )
            yield raw, local, slice(first, end)
            first = end


def read_headers(source: InputFile, layout: Layout, traces: Integers) -> Bytes:
    """The standard header of each of these traces, and none of their samples."""
    headers = np.empty((traces.size, TRACE_HEADER_SIZE), np.uint8)
    if traces.size:
        with source.reading() as fill:
            fill([layout.offset(trace) for trace in traces.tolist()], list(headers))
    return layout.standard(headers)


@dataclass(frozen=True)
class Trial:
    """A layout held against the file."""

    layout: Layout
    left_over: int  # bytes after the last whole trace that are not padding
    aligned: bool  # trace headers stand where the layout puts them


def resemble(one: bytes, other: bytes) -> float:
    """From 0 to 1, how far two trace headers use the same bytes."""
    first, second = (
        np.frombuffer(raw.ljust(TRACE_HEADER_SIZE, b"\0"), np.uint8) != 0 for raw in (one, other)
    )
    either = np.count_nonzero(first | second)
    return np.count_nonzero(first & second) / either if either else 1.0


class Prober:
    """Tries the layouts that a file's headers suggest."""

    def __init__(self, source: InputFile, header: bytes, any_padding: bool) -> None:
        self.source, self.header = source, header
        self._content_end = self._end_of_content(any_padding)

    def _end_of_content(self, any_padding: bool) -> int:
        end, step = self.source.size, 1 << 16
        while end > FILE_HEADER_SIZE:
            start = max(FILE_HEADER_SIZE, end - step)
            if content := self.source.read(start, end - start).rstrip(b"\0"):
                return start + len(content)
            end, step = start, 1 << 22
            if self.source.size - end > MAX_PADDING and not any_padding:
                raise SegyError(
                    f"{self.source.name} ends in more than {MAX_PADDING >> 20} MiB of zeros, as "
                    "an unfinished copy does. Copy it again, or take the traces before them "
                    "with --allow-truncated."
                )
        return end

    def trace_header(self, offset: int) -> bytes:
        """The 240 bytes here, or fewer at the end of the file."""
        return self.source.read(offset, TRACE_HEADER_SIZE)

    def trials(self, base: Layout, samples: int | None) -> Iterator[Trial]:
        """Every layout that a header suggests, the best attested first."""
        trailers = self._trailers(base)
        for start in self.starts(base):
            for count in [samples] if samples else self.sample_counts(base, start):
                for extra in self._extra_headers(base) if 0 < count <= MAX_SAMPLES else ():
                    shaped = replace(base, start=start, samples=count, extra_headers=extra)
                    for trailer in trailers:
                        yield self.trial(replace(shaped, trailer_bytes=trailer))

    def trial(self, layout: Layout) -> Trial:
        """Count the traces under this layout, and look whether their headers line up."""
        room = max(0, self.source.size - layout.trailer_bytes - layout.start)
        first = self.trace_header(layout.start)
        # Zeros after the content are padding, unless even the first trace has a blank header.
        content = max(0, min(room, self._content_end - layout.start))
        needed = -(-content // layout.trace_bytes)
        whole = room // layout.trace_bytes
        traces = min(needed, whole) if any(first) else whole
        left_over = room - whole * layout.trace_bytes if needed > whole else 0
        probes = {k for k in (1, 2, 3, traces // 2, traces - 1) if 0 < k < traces}
        likeness = [resemble(first, self.trace_header(layout.offset(k))) for k in probes]
        aligned = bool(np.mean(likeness) >= 0.5) if likeness else traces == 1 and not left_over
        return Trial(replace(layout, traces=traces), left_over, aligned)

    def sample_counts(self, base: Layout, start: int) -> list[int]:
        """The trace lengths that the headers claim."""
        short = fields.FILE_SAMPLE_COUNT.value(self.header, base.endian)
        long = fields.FILE_LONG_SAMPLE_COUNT.value(self.header, base.endian)
        counts = [short, fields.SAMPLE_COUNT.value(self.trace_header(start), base.endian)]
        if base.revision[0] >= 2:
            counts.insert(0, long)
        elif short in (0, long % 65536):
            counts.append(long)
        return [count for count in dict.fromkeys(counts) if count]

    def starts(self, base: Layout) -> list[int]:
        """Where the first trace may begin."""
        records = fields.FILE_TEXT_RECORDS.value(self.header, base.endian)
        claimed = [FILE_HEADER_SIZE + TEXT_SIZE * records] * (0 < records <= MAX_TEXT_RECORDS)
        if base.revision[0] >= 2:
            claimed.insert(0, fields.FILE_FIRST_TRACE.value(self.header, base.endian))
        limit = min(self.source.size, FILE_HEADER_SIZE + TEXT_SIZE * MAX_TEXT_RECORDS)
        claimed = [start for start in claimed if FILE_HEADER_SIZE < start <= limit]
        opening = self.trace_header(FILE_HEADER_SIZE)
        if is_text(opening):
            starts = [*claimed, self._end_of_text(limit, records == -1), FILE_HEADER_SIZE]
        elif any(opening):
            starts = [FILE_HEADER_SIZE, *claimed]
        else:
            starts = [*claimed, FILE_HEADER_SIZE]
        return list(dict.fromkeys(starts))

    def _end_of_text(self, limit: int, has_stanza: bool) -> int:
        """The end of the closing stanza's record, or else of the records that read as text."""
        end = FILE_HEADER_SIZE
        for offset in range(FILE_HEADER_SIZE, limit - TEXT_SIZE + 1, TEXT_SIZE):
            record = self.source.read(offset, TEXT_SIZE)
            if ends_text(record):
                return offset + TEXT_SIZE
            if end == offset and is_text(record):
                end += TEXT_SIZE
            elif not has_stanza:
                break
        return end

    def _extra_headers(self, base: Layout) -> list[int]:
        claimed = [field.value(self.header, base.endian) for field in fields.FILE_EXTRA_HEADERS]
        counts = [count for count in claimed if 0 < count <= MAX_EXTRA_HEADERS]
        return list(dict.fromkeys([*counts, 0] if base.revision[0] >= 2 else [0, *counts]))

    def _trailers(self, base: Layout) -> list[int]:
        claimed = fields.FILE_TRAILER_RECORDS.value(self.header, base.endian)
        if base.revision[0] < 2 or claimed == 0:
            return [0]
        most = min(MAX_TEXT_RECORDS, (self.source.size - FILE_HEADER_SIZE) // TEXT_SIZE)
        seen = 0
        while seen < most and is_text(self.trace_header(self.source.size - (seen + 1) * TEXT_SIZE)):
            seen += 1
        counts = [claimed] * (0 < claimed <= most)
        return [TEXT_SIZE * n for n in dict.fromkeys([seen, *counts, 0] if seen else [0, *counts])]

    def varying_length(self, layout: Layout) -> tuple[int, int, int] | None:
        """Follow each trace's own sample count. If that leads from header to header through a
        change of length, give the first length, the trace that differs, and its length."""
        first = header = self.trace_header(layout.start)
        usual, offset = fields.SAMPLE_COUNT.value(first, layout.endian), layout.start
        for trace in range(50 if self.source.remote else 5000):
            count = fields.SAMPLE_COUNT.value(header, layout.endian)
            offset += layout.header_bytes + count * layout.format.size
            header = self.trace_header(offset)
            follows = len(header) == TRACE_HEADER_SIZE and resemble(first, header) >= 0.5
            if not count or not (follows or offset == self.source.size):
                break
            if count != usual:
                return usual, trace, count
        return None
