"""Text headers: reading them in either encoding, and what they say about the file."""

import re
import string
import unicodedata

from seisdask_ingest.standard.fields import TEXT_SIZE, TRACE_HEADER_SIZE, Field, Pair

SIGNATURE = "Written by seisdask"
TWO_D_MARK = "Geometry: 2D line"

_SCALE = "Sample scale: true value = stored value x "
_MAP_UNIT = "Unit of X and Y: "
_EBCDIC = "cp037"
_WIDTH = 80
_PLAIN = string.ascii_letters + string.digits + " "
_INLINE = r"\b(?:IN[- _]?LINE|I-?LINE)"
_CROSSLINE = r"\b(?:CROSS[- _]?LINE|X-?LINE)"
_CDP = r"\b(?:CDP|CMP)(?![-_ ]*(?:UTM[-_ ]*)?[XY]\b)"
_OF_A_BIN = r"(?:CDP|CMP|BIN|ENSEMBLE)"
_OF_A_STATION = r"(?:SOURCE|SRC|SHOT|SOU|RECEIVER|REC|GROUP|SCAL|STATION)"
# Between a field's name and its bytes, this says that the numbers are something else.
_NOT_A_PLACE = re.compile(r"\b(?:MIN|MAX|RANGE|FROM|ORIGIN|SCAL|LINE|SIZE)", re.I)


def _count(raw: bytes, characters: str, encoding: str) -> int:
    return len(raw) - len(raw.translate(None, characters.encode(encoding)))


def encoding_of(raw: bytes) -> str:
    """EBCDIC or ASCII, whichever makes more letters, digits and spaces of these bytes."""
    return "EBCDIC" if _count(raw, _PLAIN, _EBCDIC) > _count(raw, _PLAIN, "ascii") else "ASCII"


def is_text(raw: bytes) -> bool:
    """Whether these bytes, apart from NULs that pad their end, are nearly all printable."""
    raw = raw.rstrip(b"\0")
    printable = max(_count(raw, string.printable, encoding) for encoding in (_EBCDIC, "ascii"))
    return len(raw) > 0 and printable >= 0.9 * len(raw)


def decode_text(raw: bytes) -> str:
    """Lines of printable text. Control characters, terminal escapes among them, become spaces."""
    if encoding_of(raw) == "EBCDIC":
        text = raw.decode(_EBCDIC)
    else:
        try:
            text = raw.decode("utf-8")
        except UnicodeDecodeError:
            text = raw.decode("cp1252", "replace")
    if text.count("\n") > 1:
        lines = text.split("\n")
    elif len(text) < len(raw) and raw[_WIDTH : _WIDTH + 1] == b"C":  # UTF-8 in 80-byte cards
        lines = [raw[k : k + _WIDTH].decode("utf-8", "replace") for k in range(0, len(raw), _WIDTH)]
    else:
        lines = [text[k : k + _WIDTH] for k in range(0, len(text), _WIDTH)]
    shown = ("".join(c if c.isprintable() else " " for c in line).rstrip() for line in lines)
    return "\n".join(shown).rstrip()


def decode_record(raw: bytes) -> str:
    """The characters of a record as they stand, for text that runs on from one to the next."""
    return raw.decode(_EBCDIC if encoding_of(raw) == "EBCDIC" else "latin-1")


def ends_text(record: bytes) -> bool:
    """Whether this record holds the stanza that closes the extended text headers."""
    return any(
        "((seg:endtext))" in record.decode(encoding).replace(" ", "").lower()
        for encoding in (_EBCDIC, "latin-1")
    )


def encode_text(lines: list[str], revision: int) -> bytes:
    """Up to 38 lines as an EBCDIC text header, with the two closing lines of the standard."""
    closing = ["SEG Y REV1" if revision == 1 else "SEG-Y_REV2.0", "END TEXTUAL HEADER"]
    cards = ""
    for number, line in enumerate([*(lines + [""] * 38)[:38], *closing], 1):
        letters = (c for c in unicodedata.normalize("NFKD", line) if not unicodedata.combining(c))
        plain = "".join(c if " " <= c <= "~" else "?" for c in letters)
        # EBCDIC code pages disagree about these.
        plain = plain.translate(str.maketrans("[]!|^", "()./ "))
        cards += f"C{number:2d} {plain}"[:_WIDTH].ljust(_WIDTH)
    return cards.encode(_EBCDIC)[:TEXT_SIZE]


def scale_line(scale: float) -> str:
    """How an export in whole numbers states what they stand for."""
    return f"{_SCALE}{scale:.6g}"


def stated_scale(text: str) -> float | None:
    """The scale, if this text header is that of such an export."""
    found = re.search(rf"(?m)^C.. {_SCALE}(\d+(?:\.\d+)?(?:e[-+]\d\d)?)$", text)
    return float(found[1]) or None if found and SIGNATURE in text else None


def declared_lines(text: str) -> Pair | None:
    """Where a text header says the line numbers are, as in "Inline number: bytes 5-8"."""
    inline, crossline = (_declared_field(text, label) for label in (_INLINE, _CROSSLINE))
    return (inline, crossline) if inline and crossline and inline != crossline else None


def declared_cdp(text: str) -> Field | None:
    """Where a text header says the CDP numbers are."""
    return _declared_field(text, _CDP)


def _declared_field(text: str, label: str) -> Field | None:
    place = r"([^\d\n]{0,40})(\d{1,3})\b(?: *- *(\d{1,3})\b)?"
    for between, first, last in re.findall(label + place, text, re.IGNORECASE):
        if (last or "BYTE" in between.upper()) and (field := _field(first, last)):
            return field
    return None


def _field(first: str, last: str) -> Field | None:
    width = int(last) - int(first) + 1 if last else 4
    fits = width in (2, 4) and 1 <= int(first) <= TRACE_HEADER_SIZE + 1 - width
    return Field(int(first), width) if fits else None


def declared_coordinates(text: str) -> Pair | None:
    """Where a text header says X and Y are, as in "CDP-X BYTE 201" or "73-76: X coordinate".

    It is loosely worded, so what it names is only a candidate.
    """
    text = re.sub(r"(?m)^C ?\d{1,2}\b", " ", text.upper()).replace("_", " ")
    both = r"\bX *[/,&] *Y\b[^\d\n]{0,40}(\d{1,3})(?:-\d{1,3})? *(?:[/,&]|AND) *(\d{1,3})\b"
    places = [(_field(x, ""), _field(y, "")) for x, y in re.findall(both, text)]
    for bytes_first in (False, True):
        x, y = (_coordinate_field(text, letter, bytes_first) for letter in "XY")
        places.append((x, y))
    return next(((x, y) for x, y in places if x and y and not x.overlaps(y)), None)


def _coordinate_field(text: str, letter: str, bytes_first: bool) -> Field | None:
    word = "EASTING" if letter == "X" else "NORTHING"
    name = rf"\b(?:(?:{_OF_A_BIN}|UTM)?{letter}(?:COORD[A-Z]*)?|{word}S?)\b(?![- ]?LINE)"
    place = r"(?<![\d.])(?P<first>\d{1,3})(?: *- *(?P<last>\d{1,3}))?(?![\d.]\d|\d)"
    between = r"(?P<between>[^\d\n]{0,40}?)"
    pattern = place + between + name if bytes_first else name + between + place
    found = []
    for match in re.finditer(pattern, text):
        lead = text[max(match.start() - 16, 0) : match.start()].rpartition("\n")[2]
        about = match["between"] + ("" if bytes_first else re.split(r"\d", lead)[-1])
        field = _field(match["first"], match["last"] or "")
        is_other = _NOT_A_PLACE.search(match["between"]) or re.search(_OF_A_STATION, about)
        if field and field.width == 4 and not is_other:
            found.append((not re.search(_OF_A_BIN, about + match[0]), not match["last"], field))
    return min(found, key=lambda one: one[:2])[2] if found else None


def coordinate_unit_line(unit: str | None, remark: str = "") -> str:
    """How an export states the unit of X and Y, where the binary header cannot settle it."""
    return f"{_MAP_UNIT}{unit or 'unknown'}{remark}"


def stated_coordinate_unit(text: str) -> str | None:
    """The unit, if this text header is that of such an export."""
    found = re.search(rf"(?m)^C.. {_MAP_UNIT}(\w+)", text)
    return found[1] if found and SIGNATURE in text else None
