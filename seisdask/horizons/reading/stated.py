"""What the comments and the header of a file say about its values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from seisdask.horizons.reading.columns import unit_in


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


# A word that may be a unit, after something that introduces one.
_UNIT = _words(
    r"(?:\b(?:in|units?|is|are)\s+|[:=>(\[,]\s*[\"']?)(?=(?:us\s+(?:survey\s+)?)?([a-zµ]+)\b(?!/))"
)
_SUBJECTS = {
    None: _words(
        r"water|(?<!below )(?<!above )(?<!from )datum|kelly"
        r"|\b(r?kb|md|shift|interval|sampl\w+|velocity|axis)\b|\d\W*$"
    ),
    "time": _words(r"\b(time|twtt?)s?\b"),
    "depth": _words(r"\b(depth|tvd|tvdss)s?\b"),
    "z": _words(r"\b(z|zunits?|vertical|elevations?)\b"),
    "xy": _words(r"\b(x|y|xy|xyunits?|horizontal|lateral|coordinates?|easting|northing)\b"),
    "any": _words(
        r"^\W*((all|data|values?|grid|horizon|surface)\s+)?(units?|values?)\b(\W|is|are|in)*$"
    ),
}
_KINDS = r"(depth|tvd(?:ss)?|time|twtt?)\b"
# The surest first.
_DOMAINS = (
    _words(rf"domain\W+(?:is\W+)?{_KINDS}"),
    _words(rf"\b(?:z|vertical axis)\W+(?:(?:is|in|are|values?|type)\W+)*{_KINDS}"),
    _words(rf"(?<!water )\b{_KINDS}\W(?:domain|structure|map|surface|grid|horizon)\b"),
)
_POSITIVE = _words(
    r"(?:\bzpositive\s+|\bpositive\W+(?:is\W+)?|\b(?:z|depths?|times?)\W+increas\w+\W+)"
    r"(up|down|depth|elevation)"
)
_NULL = _words(
    r"(?:null|undef|no ?data|missing)[a-z ]*[:=>\s-]*?[:=>\s](-?\d+(?:\.\d*)?(?:e[+-]?\d+)?)\b"
)
_NAME = _words(
    r"^\W*(?:(?:horizon|surface|well)\W*name|horizon|surface|well)\s*(?:->|[:=])\s*(\S.*)"
)
_DATUM = _words(r"well datum.*:\s*(-?\d+(?:\.\d*)?)")


def _plain(remark: str) -> str:
    return remark[:400].replace("_", " ").strip(' ,;\t"')


def name_in(remark: str) -> str | None:
    """The horizon or well that a remark names, as `# WELL NAME: F-12` does."""
    found = _NAME.match(_plain(remark))
    if not found:
        return None
    return remark[:400].strip(' ,;\t"')[found.start(1) :].strip(" '\"")


@dataclass
class Stated:
    # By subject: "time", "depth", "z" for either, "xy", "any" for all values, or "other".
    units: dict[str, str] = field(default_factory=dict)
    domain: str | None = None
    positive: str | None = None
    nulls: list[float] = field(default_factory=list)
    # The height of a well's own zero above sea level.
    datum: float | None = None

    @classmethod
    def of(cls, remarks: Sequence[str]) -> "Stated":
        """Of two remarks that differ, the earlier in the sequence holds."""
        stated, lines = cls(), [_plain(remark) for remark in remarks[:5000]]
        for line in lines:
            start = 0
            for match in _UNIT.finditer(line + " "):
                if unit := unit_in(match[1]):
                    subject, start = line[start : match.start(1)], match.end(1)
                    about = [key for key, words in _SUBJECTS.items() if words.search(subject)]
                    for key in filter(None, about or ["other"]) if None not in about else ():
                        stated.units.setdefault(key, unit)
            stated.nulls += map(float, _NULL.findall(line))
        if kind := _first(_DOMAINS, lines):
            stated.domain = "time" if kind.startswith(("time", "twt")) else "depth"
        if way := _first([_POSITIVE], lines):
            stated.positive = "up" if way in ("up", "elevation") else "down"
        if datum := _first([_DATUM], lines):
            stated.datum = float(datum)
        return stated


def _first(patterns: Sequence[re.Pattern[str]], lines: Sequence[str]) -> str | None:
    matches = (pattern.search(line) for pattern in patterns for line in lines)
    return next((match[1].lower() for match in matches if match), None)
