"""A sample of traces from all through a file: enough to detect from, and quick at any size."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.errors import Notes, SegyError
from seisdask_ingest.io.input_file import Source, scratch
from seisdask_ingest.reading.file_layout import Layout
from seisdask_ingest.reading.options import ReadOptions
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.codecs import census
from seisdask_ingest.standard.fields import (
    TRACE_HEADER_SIZE,
    Bytes,
    Endian,
    Field,
    Integers,
    order_mark,
)
from seisdask_ingest.standard.formats import FIXED_GAIN, likelier_format

_MOST_TRACES = 8192
_MOST_BYTES = 32 << 20
_RUNS = 64
_WORDS = 50_000


@dataclass(frozen=True)
class HeaderSample:
    """Headers of live traces in file order, and how many traces they stand for."""

    headers: Bytes
    endian: Endian
    population: int
    complete: bool

    def __getitem__(self, field: Field) -> Integers:
        return field.read(self.headers, self.endian)

    def varies(self, field: Field) -> bool:
        """Whether the field has more than one value."""
        return bool(np.ptp(self[field]))


def _runs(layout: Layout) -> list[range]:
    """Runs of neighbouring traces, with the first and last trace among them."""
    budget = max(2, min(_MOST_TRACES, _MOST_BYTES // layout.trace_bytes))
    if layout.traces <= budget:
        return [range(layout.traces)]
    count = min(_RUNS, budget)
    length = budget // count
    slack = layout.traces - count * length
    # Uneven spacing, so that the runs cannot all fall on the same crosslines.
    gaps = np.sort(np.arange(1, count - 1) * 0.6180339887 % 1) * slack
    starts = [k * length + int(gap) for k, gap in enumerate([0, *gaps, slack])]
    return [range(start, start + length) for start in starts]


def take_sample(source: Source, layout: Layout, options: ReadOptions, notes: Notes) -> HeaderSample:
    """Read the sample, and check its values against the file's format code."""
    runs = _runs(layout)
    total = sum(map(len, runs))
    step = max(1, source.batch_bytes // layout.trace_bytes)
    headers, counts = np.empty((total, TRACE_HEADER_SIZE), np.uint8), np.empty((total, 3), np.int64)
    words, done = [], 0
    with source.reading() as fill:
        for batch in (run[k : k + step] for run in runs for k in range(0, len(run), step)):
            traces = scratch("traces", len(batch), layout.trace_bytes)
            fill([layout.offset(batch.start)], [traces])
            rows = slice(done, done := done + len(batch))
            headers[rows] = traces[:, :TRACE_HEADER_SIZE]
            census(traces, layout.header_bytes, layout.format, layout.endian, counts[rows])
            if layout.format.size == 4:
                values = traces[:, layout.header_bytes :].view(f"{order_mark(layout.endian)}u4")
                words.append(values.flat[:: total * layout.samples // _WORDS | 1].astype(np.uint32))
    if words:
        _check_format(source, layout, np.concatenate(words), options, notes)
    live = (fields.TRACE_KIND.read(headers, layout.endian) != fields.DEAD) | (counts[:, 0] > 0)
    if live.sum() < 2:
        live[:] = True
    population = round(layout.traces * live.mean())
    return HeaderSample(headers[live], layout.endian, population, total == layout.traces)


def _check_format(
    source: Source, layout: Layout, words: NDArray[np.uint32], options: ReadOptions, notes: Notes
) -> None:
    likelier = likelier_format(layout.format, words)
    if layout.format == FIXED_GAIN and (words >> 24).any():
        raise SegyError(
            f"{source.name} is not in format code 4 (obsolete fixed point with gain), whose "
            "samples begin with a zero byte. Name the true format, such as --sample-format "
            f"{likelier.name if likelier else 'ieee'}."
        )
    if layout.format == FIXED_GAIN:
        notes.warnings.append(
            "Format code 4 is obsolete. Its samples are read as sign and magnitude times 2 to the "
            "power of minus the gain: check the amplitudes against another source."
        )
    elif likelier and options.sample_format is None:
        notes.warnings.append(
            f"The samples are read as format {layout.format}, as the binary header says, but "
            f"they look like format {likelier}. If so, use --sample-format {likelier.name}."
        )
