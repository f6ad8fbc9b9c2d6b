"""The names that axes go by, and the units of time and length."""

from collections.abc import Hashable, Iterable

from seisdask.errors import InputError

LATERAL = ("inline", "crossline", "trace")
VERTICAL = ("time", "depth", "twt", "samples")
# Times are stored in ms. Radar's would be unreadable so, and this attribute restores their unit.
SHOWN_IN = "shown_in"
RADAR_UNITS = ("ns", "ps")
METRES_PER_FOOT = 0.3048
METRES_PER_DEGREE = 111_195.0

_ROLES = {"iline": "inline", "xline": "crossline", "cdp": "trace"}
_SPELLINGS = {
    "s": ("sec", "secs", "second", "seconds"),
    "ms": ("msec", "millisecond", "milliseconds"),
    "µs": ("us", "\N{GREEK SMALL LETTER MU}s", "usec", "microsecond", "microseconds"),
    "ns": ("nsec", "nanosecond", "nanoseconds"),
    "ps": ("psec", "picosecond", "picoseconds"),
    "m": ("metre", "metres", "meter", "meters"),
    "km": ("kilometre", "kilometres", "kilometer", "kilometers"),
    "ft": ("foot", "feet"),
}
_SYMBOLS = {word: symbol for symbol, words in _SPELLINGS.items() for word in (symbol, *words)}
MILLISECONDS = {"s": 1e3, "ms": 1.0, "µs": 1e-3, "ns": 1e-6, "ps": 1e-9}
METRES = {"m": 1.0, "km": 1e3, "ft": METRES_PER_FOOT}


def role_of(name: Hashable) -> str:
    """The standard name of a lateral axis, as "inline" for "iline". Any other name is kept."""
    return _ROLES.get(str(name), str(name))


def lateral_names(dimensions: Iterable[Hashable]) -> dict[str, Hashable]:
    """For those of inline, crossline and trace that are there, the name that each goes by."""
    names = sorted(dimensions, key=lambda name: name in LATERAL)  # a standard name wins
    found = {role_of(name): name for name in names}
    return {role: found[role] for role in LATERAL if role in found}


def vertical_name(dimensions: Iterable[Hashable]) -> str | None:
    present = set(dimensions)
    return next((name for name in VERTICAL if name in present), None)


def unit_of(spelling: object) -> str | None:
    """The symbol of a unit of time or length, as "ft" for "Feet"; None for anything else."""
    return _SYMBOLS.get(str(spelling).strip().lower())


def map_unit_of(spelling: object) -> str | None:
    """The unit of X and Y: m, km, ft, degrees, arcsec or DDDMMSS; None for anything else."""
    word = str(spelling).strip().lower().removeprefix("decimal").strip(" _")
    if (unit := unit_of(word)) in METRES:
        return unit
    return {"deg": "degrees", "°": "degrees", "arc": "arcsec", "ddd": "DDDMMSS"}.get(word[:3])


def ratio(given: object, wanted: object) -> float | None:
    """How many of `wanted` one `given` is; None unless both are times or both are lengths."""
    first, second = unit_of(given), unit_of(wanted)
    for sizes in (MILLISECONDS, METRES):
        if first in sizes and second in sizes:
            return sizes[first] / sizes[second]
    return None


def unit_factor(given: str, wanted: str, what: str, remedy: str) -> float:
    """The `ratio` that takes `what` to the survey's unit."""
    if (factor := ratio(given, wanted)) is None:
        raise InputError(f"{what} is in {given}, and the survey is in {wanted}. {remedy}")
    return factor
