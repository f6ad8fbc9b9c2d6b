"""Files that are sound but are not SEG-Y: Seismic Unix is read, and the others are named."""

import re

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
_CHECK = "Check the path."
_ARRAY = "Load it in Python, give it axes with seisdask.from_array, and call seisdask.save."
# What a file is, what to do about it, how it begins, and the endings of its name.
_KINDS: list[tuple[str, str, tuple[bytes, ...], tuple[str, ...]]] = [
    ("a gzip archive", _UNPACK, (b"\x1f\x8b",), ()),
    ("a zip archive", _UNPACK, (b"PK\x03\x04",), ()),
    ("a bzip2 archive", _UNPACK, (b"BZh",), ()),
    ("a xz archive", _UNPACK, (b"\xfd7zXZ",), ()),
    ("an archive", _UNPACK, (b"7z\xbc\xaf", b"Rar!\x1a", b"\x28\xb5\x2f\xfd"), (".tar",)),
    ("an OpendTect CBVS cube", "Export it from OpendTect as SEG-Y.", (), (".cbvs",)),
    ("a seismic-zfp cube", "Convert it to SEG-Y with seismic-zfp.", (), (".sgz",)),
    ("a Madagascar file", "Convert it with sfsegywrite.", (), (".rsf", ".rsf@")),
    ("a Landmark cube", _EXPORT, (), (".3dv", ".bri", ".cmp", ".vol")),
    ("a SEG-D field record", _STACK, (), (".segd", ".sgd")),
    ("a SEG-2 field record", _STACK, (), (".seg2", ".sg2")),
    ("an HDF5 or NetCDF file", _ARRAY, (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"), ()),
    ("a MATLAB file", _ARRAY, (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"), ()),
    ("a PDF document", _CHECK, (b"%PDF-",), ()),
    ("a picture", _CHECK, (b"\x89PNG", b"\xff\xd8\xff\xe0", b"\xff\xd8\xff\xe1"), ()),
]
_AGAIN = "Download it again with a link that gives the file itself, signed in if need be."
# What is left under a file's name when the file itself did not arrive.
_STAND_INS = {
    rb"version https://(git-lfs|hawser)\.github\.com/spec": (
        "a Git LFS pointer, which stands for data that were not downloaded. Install Git LFS, "
        "and run `git lfs pull` in the clone."
    ),
    rb"(\.\./)*(\.git|)/annex/objects/": (
        "a git-annex pointer, which stands for data that were not downloaded. Run `git annex get` "
        "or `datalad get` on it."
    ),
    rb"outs:\s+- (md5|hash|path|etag):": (
        "a DVC pointer. Run `dvc pull`, and open the file that it stands for."
    ),
    rb"(?is)(<!--.*?-->\s*)*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body)\b": (
        f"a web page, such as a server sends to ask for a login or a confirmation. {_AGAIN}"
    ),
    rb"(<\?xml[^>]*>\s*)?<Error>|\{\s*.(error|message|detail).\s*:|(40[134]:? )?Not Found\s*\Z": (
        f"a server's error message, saved in place of the data. {_AGAIN}"
    ),
    rb"\x00\x05\x16\x07\x00\x02": (
        "the notes that macOS keeps beside a file. Open the file whose name lacks the leading `._`."
    ),
    rb"L\x00\x00\x00\x01\x14\x02\x00|book\x00{4}mark|\[InternetShortcut\]|IntxLNK|XSym\n": (
        "a shortcut. Open the file that it leads to."
    ),
}
_TAR_MARK = slice(257, 262)
_TAPE_LABEL = 128


def stand_in(opening: bytes) -> str | None:
    """What a file that begins so is in place of the data, and the remedy; or None."""
    start = opening.removeprefix(b"\xef\xbb\xbf").lstrip()
    return next((what for mark, what in _STAND_INS.items() if re.match(mark, start)), None)


def has_format_code(opening: bytes) -> bool:
    """Whether these 3600 bytes have a valid sample format where SEG-Y has it."""
    return len(opening) == FILE_HEADER_SIZE and any(
        fields.FILE_FORMAT.value(opening, order) in FORMATS for order in _ORDERS
    )


def refuse_other_kinds(source: InputFile, opening: bytes) -> None:
    """A signature settles it. A name does only if the file does not begin as SEG-Y does."""
    if what := stand_in(opening):
        raise SegyError(f"{source.name} is {what}")
    is_segy_like = has_format_code(opening) and is_text(opening[:TEXT_SIZE])
    name = "" if is_segy_like or not opening else source.name.lower()
    signed = [kind for kind in _KINDS if opening.startswith(kind[2])]
    for what, remedy, *_ in signed or (kind for kind in _KINDS if name.endswith(kind[3])):
        raise SegyError(f"{source.name} is {what}, not SEG-Y. {remedy}")


def refuse_other_content(source: InputFile, opening: bytes) -> None:
    """Name what has no signature, and would otherwise be taken for SEG-Y with a wrong header."""
    has_text = is_text(opening[:TEXT_SIZE])
    if not has_text and _are_floats(source, opening):
        raise SegyError(
            f"{source.name} holds bare floats, with no headers, and is not SEG-Y. Say what they "
            "are with --shape I,X,T and --interval, or load them and call seisdask.from_array."
        )
    if has_format_code(opening) or len(opening) < FILE_HEADER_SIZE:
        return
    if opening[_TAR_MARK] == b"ustar":
        raise SegyError(f"{source.name} is a tar archive, not SEG-Y. {_UNPACK}")
    if not any(opening):
        raise SegyError(
            f"{source.name} begins with {FILE_HEADER_SIZE} bytes of zeros, as an unfinished "
            "download does: copy it again. If it is SEG-Y with blank headers, set --sample-format. "
            "If it is bare floats, give their --shape."
        )
    if is_text(opening[TEXT_SIZE:]) and has_text and b"\0" not in opening[TEXT_SIZE:]:
        raise SegyError(
            f"{source.name} is not SEG-Y, but text: it has no binary header. If it holds picks or "
            "a well, `seisdask info` says how it would be read; otherwise check the path."
        )
    labelled = source.read(_TAPE_LABEL, FILE_HEADER_SIZE)
    if has_format_code(labelled) and is_text(labelled[:TEXT_SIZE]):
        raise SegyError(
            f"{source.name} begins with a tape label of {_TAPE_LABEL} bytes. Take it off with "
            f"`tail -c +{_TAPE_LABEL + 1} FILE > plain.sgy`."
        )
    is_marked = TEXT_SIZE in (int.from_bytes(opening[:4], order) for order in _ORDERS)
    if is_marked and is_text(opening[4:TEXT_SIZE]):
        raise SegyError(
            f"{source.name} is SEG-Y between the record marks of Fortran. Write it again as a "
            "plain stream of bytes."
        )


def _are_floats(source: InputFile, opening: bytes) -> bool:
    """Whether words from the start and the middle are all floats of the sizes that data have."""
    if source.size % 4 or has_format_code(opening):
        return False
    content = opening + source.read(source.size // 8 * 4, 1 << 16)
    for mark in "<>":
        words = np.frombuffer(content, f"{mark}u4", len(content) // 4)
        exponents = words[words & 0x7FFFFFFF != 0] >> 23 & 0xFF
        if (
            exponents.size >= 64
            and ((exponents > 127 - 50) & (exponents < 127 + 40)).mean() > 0.999
        ):
            return not is_text(content[-TEXT_SIZE:])
    return False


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
