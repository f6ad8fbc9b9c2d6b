"""Files that are sound but are not SEG-Y: Seismic Unix is read, and the others are named."""

import numpy as np

from seisdask_ingest.errors import SegyError
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.reading.file_layout import Layout, resemble
from seisdask_ingest.reading.options import ReadOptions
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.fields import FILE_HEADER_SIZE, TEXT_SIZE, TRACE_HEADER_SIZE, Endian
from seisdask_ingest.standard.formats import FORMATS, IEEE, sample_format
from seisdask_ingest.standard.text import is_text

_ORDERS: list[Endian] = ["big", "little"]
_UNPACK, _STACK = "Unpack it first.", "Stack it, and export the stack as SEG-Y."
_EXPORT = "Export it as SEG-Y from the program that made it."
_ARRAY = "Load it in Python, give it axes as an xarray DataArray, and call seisdask.save."
# What a file is, what to do about it, how it begins, and the endings of its name.
_KINDS: list[tuple[str, str, tuple[bytes, ...], tuple[str, ...]]] = [
    ("a gzip archive", _UNPACK, (b"\x1f\x8b",), ()),
    ("a zip archive", _UNPACK, (b"PK\x03\x04",), ()),
    ("a bzip2 archive", _UNPACK, (b"BZh",), ()),
    ("a xz archive", _UNPACK, (b"\xfd7zXZ",), ()),
    ("an archive", _UNPACK, (b"7z\xbc\xaf", b"Rar!\x1a", b"\x28\xb5\x2f\xfd"), (".tar",)),
    ("a ZGY cube", "Export it from Petrel as SEG-Y.", (b"VBS\0", b"VCS\0"), (".zgy",)),
    ("a VDS cube", "Convert it with OpenVDS's SEGYExport.", (b"HueDataStore",), (".vds",)),
    ("an OpendTect CBVS cube", "Export it from OpendTect as SEG-Y.", (), (".cbvs",)),
    ("a seismic-zfp cube", "Convert it to SEG-Y with seismic-zfp.", (), (".sgz",)),
    ("a Madagascar file", "Convert it with sfsegywrite.", (), (".rsf", ".rsf@")),
    ("a Landmark cube", _EXPORT, (), (".3dv", ".bri", ".cmp", ".vol")),
    ("a SEG-D field record", _STACK, (), (".segd", ".sgd")),
    ("a SEG-2 field record", _STACK, (), (".seg2", ".sg2")),
    ("an HDF5 or NetCDF file", _ARRAY, (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"), ()),
    ("a NumPy array", _ARRAY, (b"\x93NUMPY",), ()),
    ("a MATLAB file", _ARRAY, (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"), ()),
]


def _has_format_code(opening: bytes) -> bool:
    return len(opening) == FILE_HEADER_SIZE and any(
        fields.FILE_FORMAT.value(opening, order) in FORMATS for order in _ORDERS
    )


def refuse_other_kinds(source: InputFile, opening: bytes) -> None:
    """A signature settles it. A name does only if the file does not begin as SEG-Y does."""
    is_segy_like = _has_format_code(opening) and is_text(opening[:TEXT_SIZE])
    name = "" if is_segy_like or not opening else source.name.lower()
    signed = [kind for kind in _KINDS if opening.startswith(kind[2])]
    for what, remedy, *_ in signed or (kind for kind in _KINDS if name.endswith(kind[3])):
        raise SegyError(f"{source.name} is {what}, not SEG-Y. {remedy}")


def seismic_unix(source: InputFile, opening: bytes, options: ReadOptions) -> Layout | None:
    """The layout, uncounted, of a file that is SEG-Y's traces without its file headers."""
    first = opening[:TRACE_HEADER_SIZE]
    if len(first) < TRACE_HEADER_SIZE or is_text(first):
        return None
    form = IEEE if options.sample_format is None else sample_format(options.sample_format)
    fitting = []
    for order in [options.endian] if options.endian else _ORDERS:
        count = fields.SAMPLE_COUNT.value(first, order)
        layout = Layout(order, form, (0, 0), start=0, samples=count)
        traces = source.size // layout.trace_bytes if count else 0
        probes = (k for k in {1, 2, traces - 1} if 0 < k < traces)
        later = [source.read(layout.offset(k), TRACE_HEADER_SIZE) for k in probes]
        counts = {fields.SAMPLE_COUNT.value(header, order) for header in later}
        alike = counts == {count} and all(resemble(first, header) >= 0.5 for header in later)
        if alike or (count and source.size == layout.trace_bytes):
            fitting.append(layout)
    # A count such as 1028 is the same in both byte orders.
    return max(fitting, key=lambda layout: _plausibility(source, layout), default=None)


def _plausibility(source: InputFile, layout: Layout) -> tuple[float, bool]:
    trace = source.read(layout.offset(source.size // layout.trace_bytes // 2), layout.trace_bytes)
    words = np.frombuffer(trace, f"{fields.order_mark(layout.endian)}u4", len(trace) // 4)
    exponents = words[TRACE_HEADER_SIZE // 4 :] >> 23 & 0xFF
    is_round = fields.INTERVAL.value(trace, layout.endian) % 250 == 0
    return float(np.count_nonzero((exponents > 127 - 40) & (exponents < 127 + 40))), is_round
