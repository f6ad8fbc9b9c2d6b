"""The layout stanza of revision 2.1: XML in the extended text headers that moves header fields."""

import re

from seisdask_ingest.errors import Notes, SegyError
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.reading.file_layout import Layout, Moves
from seisdask_ingest.reading.options import ReadOptions
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.fields import FILE_HEADER_SIZE, TEXT_SIZE, TRACE_HEADER_SIZE, Field
from seisdask_ingest.standard.text import decode_record

# The fields that reading and exporting use, by the stanza's names for them.
_USED = {
    "linetrc": fields.SEQUENCE_IN_LINE,
    "reeltrc": fields.SEQUENCE_IN_FILE,
    "ffid": fields.SHOT,
    "chan": fields.CHANNEL,
    "cdp": fields.CDP,
    "trctype": fields.TRACE_KIND,
    "offset": fields.OFFSET,
    "co_scal": fields.COORDINATE_SCALAR,
    "coorunit": fields.COORDINATE_UNITS,
    "delay": fields.DELAY,
    "nsamps": fields.SAMPLE_COUNT,
    "dt": fields.INTERVAL,
    "tm_scal": fields.TIME_SCALAR,
    **dict(zip(("sht_x", "sht_y"), fields.SOURCE_XY, strict=True)),
    **dict(zip(("rec_x", "rec_y"), fields.RECEIVER_XY, strict=True)),
    **dict(zip(("cdp_x", "cdp_y"), fields.CDP_XY, strict=True)),
    **dict(zip(("iline", "xline"), fields.LINES, strict=True)),
}
_ALIASES = {"inline": "iline", "crossline": "xline"}
_WHOLE = {
    **dict.fromkeys(("int2", "uint2", "time2"), 2),
    **dict.fromkeys(("int4", "uint4", "coor4", "elev4", "spnum4", "linetrc", "reeltrc"), 4),
}
_FLOATS = ("ibmfp", "ieee32")
_OTHER_WIDTHS = {**dict.fromkeys(_FLOATS, 4), "scale6": 6}
_OPTIONS = {"iline": "inline_byte", "xline": "crossline_byte", "cdp_x": "x_byte", "cdp_y": "y_byte"}
# Patterns rather than an XML parser, which would give up at the first stray character.
_STANZA = re.compile(r"<segy-layout\b(.*?)(?:</segy-layout|\(\(|\Z)", re.DOTALL | re.IGNORECASE)
_NOT_STANDARD = re.compile(r"<!--.*?-->|<extension\b[^>]*(?<!/)>.*?</extension", re.DOTALL)


def _entries(xml: str, notes: Notes) -> dict[str, tuple[Field, str]]:
    entries = {}
    for tag in re.findall(r"<entry\b([^<>]*)", _NOT_STANDARD.sub("", xml)):
        given = {k: v.strip().lower() for k, v in re.findall(r"""(\w+)\s*=\s*["']([^"']*)""", tag)}
        name, kind, byte = (given.get(key, "") for key in ("name", "type", "byte"))
        name, width = _ALIASES.get(name, name), (_WHOLE | _OTHER_WIDTHS).get(kind, 8)
        if re.fullmatch("[0-9]{1,3}", byte) and 1 <= int(byte) <= TRACE_HEADER_SIZE + 1 - width:
            entries[name] = Field(int(byte), width, not kind.startswith("u")), kind
        elif name in _USED:
            notes.warnings.append(
                f"The layout stanza gives {name} no place in the trace header, so its standard "
                f"place, bytes {_USED[name]}, is used."
            )
    return entries


def find_moves(source: InputFile, layout: Layout, options: ReadOptions, notes: Notes) -> Moves:
    """Each standard field that the file has elsewhere, or not at all. Named bytes stay put."""
    if layout.start <= FILE_HEADER_SIZE:
        return ()
    raw = source.read(FILE_HEADER_SIZE, layout.start - FILE_HEADER_SIZE)
    text = "".join(decode_record(raw[k : k + TEXT_SIZE]) for k in range(0, len(raw), TEXT_SIZE))
    stanza = _STANZA.search(text)
    entries = _entries(stanza[1], notes) if stanza else {}
    named = [field for option in _OPTIONS.values() for field in options.places(option)]
    moves: list[tuple[Field, Field | None]] = []
    for name, standard in _USED.items():
        place, kind = entries.get(name, (None, ""))
        if any(map(standard.overlaps, named)) or (
            name in _OPTIONS and options.places(_OPTIONS[name])
        ):
            continue
        if place is None:
            # Under another name in the very same bytes, it is more likely a synonym than not.
            others = (
                f for other, (f, _) in entries.items() if other in _USED or f[:2] != standard[:2]
            )
            moves += [(standard, None)] * any(map(standard.overlaps, others))
        elif kind not in _WHOLE and not (kind in _FLOATS and name[-2:] in ("_x", "_y")):
            doubt = f"The layout stanza holds {name} as {kind!r}, and only whole numbers are read."
            if standard in fields.LINES and options.geometry != "2d":
                raise SegyError(
                    f"{doubt} Name other line numbers with --inline-byte and --crossline-byte, or "
                    "read the traces in file order with --geometry 2d."
                )
            notes.warnings.append(f"{doubt} It is taken to be absent.")
            moves.append((standard, None))
        elif place[:2] != standard[:2]:
            moves.append((standard, place))
    if shown := [f"{name} at bytes {f}" for name, s in _USED.items() if (f := dict(moves).get(s))]:
        notes.detected["layout stanza"] = ", ".join(shown)
    return tuple(moves)
