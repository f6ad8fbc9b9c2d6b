"""How a standard export proves that seisdask wrote it, and that nobody has changed it since.

Twelve bytes that SEG-Y leaves unassigned, at the end of the binary header, hold a tag and a
checksum of everything else in the file.
"""

import re

import numpy as np

from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.reading.file_layout import Layout, read_traces
from seisdask_ingest.reading.header_pass import split
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.codecs import sum_in_place, trace_hashes
from seisdask_ingest.standard.fields import FILE_HEADER_SIZE
from seisdask_ingest.standard.formats import FORMATS
from seisdask_ingest.standard.text import SIGNATURE, decode_text
from seisdask_ingest.writing.planning import ALWAYS

SEAL_AT = FILE_HEADER_SIZE - 12
_TAG = b"SDSK"
_EXTENT = re.compile(r"(?ms)^C.. (\d+) samples from .*^C.. (\d+) traces, sample format (\d+) ")


def seal(header: bytes, of_traces: int) -> bytes:
    """The twelve bytes, given the `sum_in_place` of the traces."""
    of_header = int(trace_hashes(np.frombuffer(header[:SEAL_AT], np.uint8)[None].copy())[0])
    return _TAG + ((of_header + of_traces) % 2**64).to_bytes(8, "big")


def is_unsealed(file: InputFile) -> bool:
    """As release 1.0.0 left its exports."""
    return not any(file.read(SEAL_AT, FILE_HEADER_SIZE - SEAL_AT))


def is_standard_export(file: InputFile) -> bool:
    """Reads the whole file, if its headers are ours."""
    header = file.read(0, FILE_HEADER_SIZE)
    text = decode_text(header[: fields.TEXT_SIZE])
    if not (text.startswith(f"C 1 {SIGNATURE}\n") and (stated := _EXTENT.search(text))):
        return False
    samples, traces, code = map(int, stated.groups())
    values = ALWAYS | {fields.FILE_FORMAT: code}
    if code not in FORMATS or any(f.value(header, "big") != value for f, value in values.items()):
        return False
    layout = Layout("big", FORMATS[code], (1, 0), samples=samples, traces=traces)
    if file.size != layout.offset(traces):
        return False
    if is_unsealed(file):
        return True
    total = sum(
        sum_in_place(trace_hashes(raw), numbers[part])
        for numbers in (np.arange(run.start, run.stop) for run in split(layout))
        for raw, _, part in read_traces(file, layout, numbers)
    )
    return header[SEAL_AT:] == seal(header, total)
