"""What the headings in exported tables mean."""

import re

from seisdask.horizons.units import UNITS

_ROLES = {
    "inline": ("inline", "inl", "il", "iline", "line", "inlines"),
    "crossline": ("crossline", "xline", "xl", "crl", "xln", "cl", "trace", "crosslines"),
    "x": ("x", "easting", "east", "cdpx", "utmx", "worldx", "surfacex"),
    "y": ("y", "northing", "north", "cdpy", "utmy", "worldy", "surfacey"),
    "z": ("z", "elevation", "value"),
    "time": ("time", "twt", "twtt", "t", "twowaytime", "elevationtime"),
    "depth": ("depth", "tvd", "tvdss", "elevationdepth"),
    "name": ("name", "well", "wellname", "uwi", "horizon", "horizonname"),
}
_ROLE_OF = {spelling: role for role, spellings in _ROLES.items() for spelling in spellings}
_FILLERS = ("no", "nr", "num", "number", "coord", "coordinate", "pos", "position")
VERTICAL_ROLES = ("z", "time", "depth")


def role_and_unit(heading: str) -> tuple[str | None, str | None]:
    """("time", "ms") for `TWT (ms)`; None for whichever the heading does not say."""
    words = re.findall(r"[^\W_]+", heading.casefold())
    unit = words.pop() if len(words) > 1 and words[-1] in UNITS else None
    return _ROLE_OF.get("".join(word for word in words if word not in _FILLERS)), unit
