"""A sample of traces from all through a file: enough to detect from, and quick at any size."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.errors import Notes, SegyError
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.reading.file_layout import Layout, read_headers, read_traces
from seisdask_ingest.reading.joined import refuse_joined
from seisdask_ingest.reading.options import ReadOptions
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.codecs import CENSUS, census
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
_FEWEST_WHOLE = 32


@dataclass(frozen=True)
class HeaderSample:
    """Headers of live traces in file order, and how many traces they stand for."""

    headers: Bytes
    numbers: Integers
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


def take_sample(
    source: InputFile, layout: Layout, options: ReadOptions, notes: Notes
) -> HeaderSample:
    """Read the sample, and check its values against the file's format code."""
    numbers = np.concatenate([np.arange(run.start, run.stop) for run in _runs(layout)])
    for_format = np.zeros(numbers.size, bool)
    for_format[:: max(1, numbers.size // max(_FEWEST_WHOLE, _WORDS // layout.samples))] = True
    # From afar, a request for each header would be slower than the bytes between.
    if source.remote or layout.nulls:
        headers, whole = (
            np.empty((numbers.size, TRACE_HEADER_SIZE), np.uint8),
            np.arange(numbers.size),
        )
    else:
        headers = read_headers(source, layout, numbers)
        whole = np.flatnonzero(for_format | _flagged(headers, layout))
    has_data, emptied, words = np.zeros(numbers.size, bool), np.zeros(numbers.size, bool), []
    for raw, rows, part in read_traces(source, layout, numbers[whole]):
        traces, counts = raw[rows], np.empty((rows.size, len(CENSUS)), np.int64)
        census(traces, layout.header_bytes, layout.format, layout.endian, counts)
        headers[whole[part]], has_data[whole[part]] = layout.standard(traces), counts[:, 0]
        if layout.nulls:
            emptied[whole[part]] = layout.whole_traces(raw, rows)[2]
        if layout.format.size == 4:
            values = traces[for_format[whole[part]], layout.header_bytes :]
            words.append(values.view(f"{order_mark(layout.endian)}u4").astype(np.uint32).ravel())
    _, firsts = np.unique(fields.SAMPLE_COUNT.read(headers, layout.endian), return_index=True)
    if firsts.size > 1:
        refuse_joined(source, layout, numbers[firsts].tolist())
    if words:
        every = np.concatenate(words)
        _check_format(source, layout, every[:: every.size // _WORDS | 1], options, notes)
    live = (has_data | ~_flagged(headers, layout)) & ~emptied
    if live.sum() < 2:
        live[:] = True
    population, complete = round(layout.traces * live.mean()), numbers.size == layout.traces
    return HeaderSample(headers[live], numbers[live], layout.endian, population, complete)


def _flagged(headers: Bytes, layout: Layout) -> NDArray[np.bool_]:
    return np.asarray(fields.TRACE_KIND.read(headers, layout.endian) == fields.DEAD)


def _check_format(
    source: InputFile, layout: Layout, words: NDArray[np.uint32], options: ReadOptions, notes: Notes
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
