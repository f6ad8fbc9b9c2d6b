"""A quick look at a file, which says what it can even of a file that cannot be read."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.errors import Notes, SegyError
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.io.location import Location, PathLike
from seisdask_ingest.reading.file_layout import Layout, read_headers, read_traces
from seisdask_ingest.reading.header_pass import facts_of, no_data_in
from seisdask_ingest.reading.options import ReadOptions
from seisdask_ingest.reading.patterns import GridFit, spacing
from seisdask_ingest.reading.scanning import Detection
from seisdask_ingest.reading.structure import find_layout, read_file_header
from seisdask_ingest.reading.trace_sample import HeaderSample, take_sample
from seisdask_ingest.reading.vertical import VerticalAxis
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.fields import FILE_HEADER_SIZE, TEXT_SIZE, Field, Integers
from seisdask_ingest.standard.text import decode_text, encoding_of, is_text

_LARGEST_SCANNED = 256 << 20
_MOST_RECORDS_SHOWN = 10


def inspect_file(path: PathLike | Location, options: ReadOptions | None = None) -> dict[str, Any]:
    """What is detected in a file and why, as JSON values.

    A large file is judged from a sample of its traces, and `complete` is then false. `problem`
    is the reason why the file cannot be read, or None.
    """
    options, notes = options or ReadOptions(), Notes()
    source = InputFile.at(path)
    header = read_file_header(source, options)
    report: dict[str, Any] = {
        "path": source.name,
        "bytes": source.size,
        "text_encoding": encoding_of(header[:TEXT_SIZE]),
        "text_header": decode_text(header[:TEXT_SIZE]),
        "detected": notes.detected,
        "warnings": notes.warnings,
        "problem": None,
    }
    try:
        _fill(report, source, header, options, notes)
    except SegyError as error:
        if "traces" not in report and not is_text(header[:TEXT_SIZE]):
            raise
        report["problem"] = str(error)
    return report


def _fill(
    report: dict[str, Any], source: InputFile, header: bytes, options: ReadOptions, notes: Notes
) -> None:
    layout = find_layout(source, header, options, notes)
    offsets = range(FILE_HEADER_SIZE, layout.start - TEXT_SIZE + 1, TEXT_SIZE)[:_MOST_RECORDS_SHOWN]
    report.update(
        traces=layout.traces,
        samples=layout.samples,
        sample_format=layout.format.code,
        endian=layout.endian,
        extended_text_headers=[decode_text(source.read(at, TEXT_SIZE)) for at in offsets],
    )
    sample = take_sample(source, layout, options, notes)
    report.update(
        complete=False, sampled_traces=len(sample.headers), fields=_fields(sample, layout)
    )
    if named := layout.words(options.fields):
        unmoved = read_headers(source, replace(layout, moves=()), sample.numbers)
        values = {name: word.read(unmoved, layout.endian) for name, word in named.items()}
        report["named_fields"] = [
            _range(name, named[name].field, np.nan_to_num(values[name])) for name in named
        ]
    detection = Detection(source, header, layout, sample, options, notes)
    lines = detection.keys.lines
    report["geometry"] = "3d" if lines else "2d"
    if lines:
        inline, crossline = map(layout.place_of, lines)
        report.update(inline_byte=inline.byte, crossline_byte=crossline.byte)
    if source.size <= (source.batch_bytes if source.remote else _LARGEST_SCANNED):
        scan = detection.scan(map)
        report.update(complete=True, live_traces=scan.grid.live, no_data=scan.no_data.to_json())
        axis, numbers = scan.axis, [scan.grid.inlines, scan.grid.crosslines]
    else:
        axis = detection.axis([], notes)[0].cropped(*options.limits("times"))[1]
        numbers = [sample[field].astype(np.int32) for field in lines or ()]
        batches = read_traces(source, layout, sample.numbers)
        facts = [facts_of(raw, layout, detection.keys)[rows] for raw, rows, _ in batches]
        no_data = no_data_in(np.concatenate(facts))
        no_data.report(notes, not options.zero_traces, f", of {sample.numbers.size:,} sampled")
        report["no_data"] = no_data.to_json()
        if lines and GridFit.of(sample, lines).unique < 1:
            notes.warnings.append("Positions repeat, as in prestack data. Ingest needs --repeats.")
    report["vertical"] = _vertical(axis)
    if lines:
        report["inlines"], report["crosslines"] = (_extent(n.astype(np.int64)) for n in numbers)


def _extent(numbers: Integers) -> dict[str, int]:
    step, count = spacing(numbers)
    return {"first": int(numbers.min()), "last": int(numbers.max()), "step": step, "count": count}


def _vertical(axis: VerticalAxis) -> dict[str, Any]:
    extent = {"first": axis.start, "last": float(axis.values[-1]), "step": axis.interval}
    return {"name": axis.name, "unit": axis.unit, **extent, "count": axis.count}


def _fields(sample: HeaderSample, layout: Layout) -> list[dict[str, Any]]:
    """The range of every standard field that is in use."""
    return [
        _range(name, layout.place_of(field), values)
        for name, field in fields.standard_fields().items()
        if (values := sample[field]).any()
    ]


def _range(name: str, place: Field, values: NDArray[Any]) -> dict[str, Any]:
    low, high = (int(v) if v % 1 == 0 else float(v) for v in (values.min(), values.max()))
    where = {"byte": place.byte, "width": place.width, "name": name}
    return where | {"lowest": low, "highest": high, "distinct": np.unique(values).size}
