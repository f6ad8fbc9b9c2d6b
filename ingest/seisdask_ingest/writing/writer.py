"""Blocks of traces into their places in a file, from any thread or machine, in any order."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.io.disk import thread_buffer
from seisdask_ingest.io.input_file import Map
from seisdask_ingest.reading.file_layout import Layout
from seisdask_ingest.reading.index import ABSENT
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.codecs import Floats, encode, sum_in_place, trace_hashes
from seisdask_ingest.standard.fields import TRACE_HEADER_SIZE, Bytes, Integers
from seisdask_ingest.writing.header_fields import Places, Stamp
from seisdask_ingest.writing.planning import Plan
from seisdask_ingest.writing.seal import SEAL_AT, seal
from seisdask_ingest.writing.sinks import Comparison, Sink, staged


@dataclass(frozen=True)
class BlockWriter:
    """It pickles small, and threads can share it."""

    sink: Sink
    layout: Layout
    stamp: Stamp
    keep_gaps: bool
    is_standard: bool

    def write(self, samples: Floats, headers: Bytes | None, places: Places) -> tuple[int, int]:
        """Write a block of whole traces.

        Returns how many samples had to be written as zero, and the block's share of the seal.
        A trace with no finite sample is written as zeros and flagged dead.
        """
        layout, numbers = self.layout, places.numbers.ravel()
        (rows,) = np.nonzero(numbers != ABSENT)
        rows = rows[np.argsort(numbers[rows], kind="stable")]
        chosen = places.picked(rows)
        if headers is not None:
            headers = headers.reshape(numbers.size, -1)[rows, : layout.header_bytes]
        original = headers
        headers = self.stamp.apply(headers, chosen)
        flat = np.require(samples, np.float32, ["C", "W"]).reshape(-1, layout.samples)
        step, zeroed = max(1, self.sink.batch_bytes // layout.trace_bytes), 0
        checksum = 0
        with self.sink.writing() as write:
            for batch in (slice(k, k + step) for k in range(0, rows.size, step)):
                order = chosen.numbers[batch]
                raw = thread_buffer("traces", order.size, layout.trace_bytes)
                raw[:, : layout.header_bytes] = headers[batch]
                gaps = self._encode(flat, rows[batch], raw)
                if chosen.masked is not None:
                    self._mark_live(raw, chosen.masked[batch] & (gaps < layout.samples))
                if gaps.any():
                    self._mark_dead(raw, np.flatnonzero(gaps == layout.samples))
                    zeroed += 0 if self.keep_gaps else int(gaps[gaps < layout.samples].sum())
                if layout.moves and original is not None:
                    tidy = raw[:, :TRACE_HEADER_SIZE]
                    tidy[:] = layout.moved(tidy, original[batch, :TRACE_HEADER_SIZE])
                for field, values in chosen.words:
                    field.write(raw, values[batch], layout.endian)
                if self.is_standard:
                    checksum += sum_in_place(trace_hashes(raw), order)
                starts = np.flatnonzero(np.diff(order) != 1) + 1
                offsets = [layout.offset(number) for number in order[[0, *starts]].tolist()]
                write(offsets, np.split(raw, starts))
        return zeroed, checksum % 2**64

    def seal(self, plan: Plan, checksum: int) -> None:
        """Finish the file header, given the sum of all the blocks' shares."""
        if self.is_standard and not isinstance(self.sink, Comparison):
            with self.sink.writing() as write:
                write([SEAL_AT], [np.frombuffer(seal(plan.file_header, checksum), np.uint8)])

    def _encode(self, samples: Floats, rows: Integers, raw: Bytes) -> Integers:
        layout = self.layout
        if layout.format.kind != "f" and (self.is_standard or layout.scale != 1):
            steps = samples[rows] / np.float64(layout.scale)
            whole = np.rint(steps)
            if (
                not self.is_standard
            ):  # only take away the error of scaling; `encode` refuses the rest
                whole = np.where(np.isclose(steps, whole, 1e-6), whole, steps)
            samples, rows = whole.astype(np.float32), np.arange(rows.size)
        return encode(samples, rows, raw, layout.format, layout.endian, self.keep_gaps)

    def _mark_live(self, raw: Bytes, filled: NDArray[np.bool_]) -> None:
        if filled.any():
            kinds = fields.TRACE_KIND.read(raw, self.layout.endian)
            kinds[filled & (kinds == fields.DEAD)] = 1
            fields.TRACE_KIND.write(raw, kinds, self.layout.endian)

    def _mark_dead(self, raw: Bytes, empty: Integers) -> None:
        kinds = fields.TRACE_KIND.read(raw, self.layout.endian)
        if self.keep_gaps:
            raw[empty[kinds[empty] == fields.DEAD], self.layout.header_bytes :] = 0
        else:
            kinds[empty] = fields.DEAD
            fields.TRACE_KIND.write(raw, kinds, self.layout.endian)


@contextmanager
def writing(plan: Plan, sink: Sink, map_tasks: Map, resumable: bool) -> Iterator[BlockWriter]:
    """A writer for the plan's traces, into a file that is `staged`."""
    with staged(sink, map_tasks, resumable):
        end = plan.layout.offset(plan.layout.traces)
        opening = plan.file_header[:SEAL_AT] if plan.is_standard else plan.file_header
        around = {0: opening, end: bytes(plan.padding) + plan.trailer}
        with sink.writing() as write:
            for offset, content in around.items():
                if content:
                    write([offset], [np.frombuffer(content, np.uint8)])
        yield BlockWriter(sink, plan.layout, plan.stamp, plan.keep_gaps, plan.is_standard)
