"""Several SEG-Y files in one, as `cat` makes: a second file header stands where a trace should."""

from collections.abc import Iterable

from seisdask_ingest.errors import SegyError
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.reading.file_layout import Layout, resemble
from seisdask_ingest.reading.other_formats import has_format_code
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.fields import FILE_HEADER_SIZE, TEXT_SIZE, TRACE_HEADER_SIZE
from seisdask_ingest.standard.text import is_text

_PROBES = 32


def _refuse_header_at(source: InputFile, layout: Layout, trace: int) -> None:
    offset = layout.offset(trace)
    header = source.read(offset, FILE_HEADER_SIZE)
    if trace < 1 or not has_format_code(header):
        return
    text, first = header[:TEXT_SIZE], source.read(0, FILE_HEADER_SIZE)
    sampling = (fields.FILE_SAMPLE_COUNT, fields.FILE_INTERVAL)
    is_filled_in = all(field.value(header, layout.endian) for field in sampling)
    if is_text(text) or (is_filled_in and text == first[:TEXT_SIZE]):
        raise SegyError(
            f"{source.name} is several SEG-Y files joined end to end, as by `cat`: a second file "
            f"header follows trace {trace:,}, {offset:,} bytes in. Read the files one by one; "
            f"`head -c {offset} FILE` gives the first. If their traces are of one length and "
            f"format, join them without the later headers: `tail -c +{layout.start + 1} b.sgy >> "
            "a.sgy`."
        )


def refuse_joined(source: InputFile, layout: Layout, suspects: Iterable[int] | None = None) -> None:
    """Look for a file header where the trace headers stop lining up.

    That is before one of the `suspects`, or else anywhere. Later files may line up again.
    """
    if not layout.start:
        return
    first = source.read(layout.start, TRACE_HEADER_SIZE)
    count = fields.SAMPLE_COUNT.value(first, layout.endian)

    def is_trace(number: int) -> bool:
        header = source.read(layout.offset(number), TRACE_HEADER_SIZE)
        in_step = fields.SAMPLE_COUNT.value(header, layout.endian) == count
        return in_step and bool(count or resemble(first, header) >= 0.5)

    if suspects is None:
        suspects = (layout.traces * k // _PROBES for k in range(1, _PROBES))
    probes = sorted(set(suspects) - {0})[:_PROBES]
    good, bad = 0, next((number for number in probes if not is_trace(number)), layout.traces)
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if is_trace(middle) else (good, middle)
    _refuse_header_at(source, layout, bad)
