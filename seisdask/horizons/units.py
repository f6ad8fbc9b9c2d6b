"""The units that a pick can be in."""

from seisdask.errors import InputError

# Each spelling of a vertical unit: its kind's standard unit, and how many of those it is.
UNITS = {
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), ("ms", 1.0)),
    **dict.fromkeys(("s", "sec", "second", "seconds"), ("ms", 1000.0)),
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), ("m", 1.0)),
    **dict.fromkeys(("ft", "foot", "feet"), ("m", 0.3048)),
}


def unit_factor(given: str, wanted: str, what: str, remedy: str) -> float:
    kind, size = UNITS.get(given.strip().lower(), (None, 0.0))
    if kind != UNITS[wanted][0]:
        raise InputError(f"{what} is in {given}, and the survey is in {wanted}. {remedy}")
    return size / UNITS[wanted][1]
