"""What the headings in exported tables mean."""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

from seisdask.core.axes import unit_of

_ROLES = {
    "inline": "inline inl il iline line inlines iln",
    "crossline": "crossline xline xl crl xln cl trace crosslines",
    "cdp": "cdp cmp",
    "x": "x easting eastings east xutme utme",
    "y": "y northing northings north yutmn utmn",
    "z": "z elevation elev value",
    "time": "time twt twtt t twowaytime elevationtime twowaytraveltime",
    "depth": "depth tvdss ztvdss tvdmsl sstvd elevationdepth",
    "well": "well wellname wellbore wellborename borehole wellid wellidentifier "
    "uwi uwbi api apiwell wellapi wellboreid uniquewellid uniquewellidentifier welllabel "
    "commonwellname wellcommonname boreholename boreholeid hole holeid holename",
    "horizon": "horizon horizonname surface surfacename marker formation event",
    "name": "name",
    "part": "polyid polygon polyline segment",
}
_ROLE_OF = {spelling: role for role, spellings in _ROLES.items() for spelling in spellings.split()}
_FILLERS = {"no", "nr", "num", "number", "coord", "coordinate", "pos", "position", "in", "us"}
# Words that may stand beside X or Y, as in `Surface X` and `Easting UTM31`.
_PLACES = re.compile(r"cdp|cmp|bin|world|map|surf(ace)?|well|head|loc(ation)?|utm\d*[ns]?")
_ALONG_THE_HOLE = {"md", "measured", "mdkb", "mdrkb", "mdrt", "mddf", "ahd"}
_VAGUE = {"line", "trace", "cl", "value", "t", "depth", "segment", "event"}
_VAGUE_WORDS = {
    "well": r"uwb?i|api|id\b|identifier|(?<![a-z])(no|nr|num|number)\b",
    # Where a well begins, beside the columns of its path or its tops.
    **dict.fromkeys("xy", r"surf|head"),
}
_DOMAINS = {
    **dict.fromkeys(("time", "twt", "twtt", "owt"), "time"),
    **dict.fromkeys(("depth", "tvd", "tvdss", "sstvd", "subsea", "md", "tvdkb", "tvdrkb"), "depth"),
    **dict.fromkeys(("tvdrt", "tvddf", "tvdmsl", *_ALONG_THE_HOLE - {"measured"}), "depth"),
}
_FROM_THE_RIG = {*_ALONG_THE_HOLE, "tvd", "tvdkb", "tvdrkb", "tvdrt", "tvddf"}
_UNITS = {"ftus": "ft", "usft": "ft", "mss": "m", "ftss": "ft", "msecs": "ms", "millisec": "ms"}
_JOINED_UNIT = re.compile(r"(z|twtt?|time|depth|tvdss|tvd|md)(ms|msec|sec|m|ft)")
VERTICAL_ROLES = ("z", "time", "depth")
NAME_ROLES = ("well", "horizon", "name", "part")
PAIRS = {"lines": ("inline", "crossline"), "world": ("x", "y")}


class Heading(NamedTuple):
    """`role` is known only for a heading that says nothing else; the rest from any of its words."""

    role: str | None = None
    unit: str | None = None
    domain: str | None = None
    positive: str | None = None
    # Measured from a well's own datum, or along the hole.
    from_the_rig: bool = False
    one_way: bool = False
    along_the_hole: bool = False
    # It yields to another column of its role: a well's number to its name, `Trace` to `Xline`.
    is_vague: bool = False


def unit_in(word: str) -> str | None:
    return _UNITS.get(word.casefold()) or unit_of(word)


@functools.lru_cache(1024)
def meaning_of(heading: str) -> Heading:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading).casefold()
    words: list[str] = []
    for word in re.findall(r"[^\W_]+", spaced):
        joined = _JOINED_UNIT.fullmatch(word)
        words += joined.groups() if joined else [word]
    words = [word for word in words if word not in _FILLERS or words == [word]]
    marks = [] if "/" in heading else [w for w in words[1:] if unit_in(w)]
    words = words[:1] + [word for word in words[1:] if word not in marks]
    role = _ROLE_OF.get("".join(words))
    if not role:
        rest = "".join(word for word in words if not _PLACES.fullmatch(word))
        role = _ROLE_OF.get(re.sub(r"^(cdp|utm|world|surface)|coord$", "", rest))
        role = role if role in PAIRS["world"] else None
    role = None if marks and role in NAME_ROLES else role  # `Horizon (ft)` holds no names
    one_way = "owt" in words or "oneway" in "".join(words)
    domain = next((_DOMAINS[word] for word in words if word in _DOMAINS), None)
    domain = role if role in ("time", "depth") else domain
    if "true vertical" in " ".join(words):
        words, domain = [*words, "tvd"], "depth"
    is_subsea = bool({"ss", "msl", "subsea", "sea", "z"} & set(words))
    upward = bool({"elevation", "elev"} & set(words))
    return Heading(
        role,
        unit_in(marks[-1]) if marks else None,
        domain,
        "up" if upward else "down" if domain else None,
        bool(_FROM_THE_RIG & set(words)) and not is_subsea,
        one_way,
        bool(_ALONG_THE_HOLE & set(words)) or "alonghole" in "".join(words),
        "".join(words) in _VAGUE
        or bool(role in _VAGUE_WORDS and re.search(_VAGUE_WORDS[role], spaced)),
    )


def names_positions(headings: Sequence[str]) -> bool:
    roles = {meaning_of(heading).role for heading in headings}
    along_a_line = bool({"cdp", "crossline"} & roles and set(VERTICAL_ROLES) & roles)
    return along_a_line or any(set(pair) <= roles for pair in PAIRS.values())
