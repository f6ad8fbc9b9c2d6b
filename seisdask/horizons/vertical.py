"""A file's Z as the survey's times or depths: its nulls, its unit and its sign."""

from dataclasses import dataclass

import numpy as np

from seisdask.core.axes import MILLISECONDS, unit_factor, unit_of
from seisdask.core.grid import Grid
from seisdask.errors import InputError
from seisdask.horizons import geometry, units
from seisdask.horizons.geometry import Array
from seisdask.horizons.options import Account, FileOptions
from seisdask.horizons.reading.columns import Heading
from seisdask.horizons.reading.stated import Stated

_NULL_MARKERS = (-999, -999.25, -999.99, -9999, -9999.25, -9999.99, 9999, 9999.99)
# No time in ms or depth is this large, and most null markers are.
_HUGE = 99_998
_LONGEST_SECONDS = 20
_NEIGHBOURS = 8
_SAMPLED = 1_000_000
_OVERRIDE = "If the file is wrong about that, give the true unit with unit= (--unit)."
_UNSURE = "by the only unit in the file's header"
_SIGN = "If that is wrong, give positive='{0}' (--positive {0})."


def is_pick(
    z: Array,
    places: Array,
    null: float | None,
    stated: Stated,
    account: Account,
    zeros: bool = True,
) -> Array:
    """Which values are no null markers. `places` says which values are neighbours.

    With `zeros`, a 0 far from all other values is doubted.
    """
    known = (np.abs(z) < _HUGE) & ~np.isin(z, [*stated.nulls, np.nan if null is None else null])
    usual = np.isin(z, _NULL_MARKERS) & known if null is None else np.zeros(z.shape, bool)
    known &= ~usual
    for marker in np.unique(z[usual]):
        rows = np.flatnonzero(z == marker)
        fitting = _among_neighbours(z, places, known, rows)
        if fitting == rows.size:
            known[rows] = True
            account.assume(f"{marker:g}", f"{marker:g} is a pick, as it fits the picks around it")
        elif fitting:
            account.doubt(
                f"{marker:g} is taken to mean no pick, though {fitting:,} of the {rows.size:,} fit "
                "the picks around them. To keep them, give another null= (--null)."
            )
    has_zeros = zeros and null is None and (z == 0).any()
    others = np.abs(z[known & (z != 0)]) if has_zeros else np.empty(0)
    if others.size > _NEIGHBOURS and others.min() > 2 * np.ptp(others) / _NEIGHBOURS:
        account.doubt(
            "some Z are 0, far from the rest. If that means no pick, give null=0 (--null)."
        )
    account.facts["nulls"] = f"{z.size - known.sum():,} of {z.size:,} values"
    return known


def _among_neighbours(z: Array, places: Array, known: Array, rows: Array) -> int:
    """How many of these rows, which share one value, continue the surface around them."""
    from scipy.spatial import KDTree

    marker, others = z[rows[0]], z[known]
    if others.size < 2:
        return 0
    margin = min(np.ptp(others) / 2, 20) + 1
    if not others.min() - margin <= marker <= others.max() + margin:
        return 0
    tree = KDTree(places[known], balanced_tree=False, compact_nodes=False)
    around = others[tree.query(places[rows], min(_NEIGHBOURS, others.size))[1]]
    low, high = around.min(axis=1), around.max(axis=1)
    slack = np.minimum(high - low, margin) + 1
    return int(((low - slack <= marker) & (marker <= high + slack)).sum())


@dataclass(frozen=True)
class Measure:
    """What is known of Z before its values are looked at."""

    heading: Heading
    stated: Stated
    options: FileOptions
    # The way that Z grows in most files of this format.
    usual: str | None = None

    def unit(self, wanted: str | None) -> tuple[str | None, str]:
        """The unit, or else the domain, and who says so. `wanted` settles a header with both."""
        if given := self.options.get("unit"):
            return unit_of(given), "as given"
        if self.heading.unit:
            return self.heading.unit, "by its heading"
        stated = self.stated.units
        domain = self.heading.domain or self.stated.domain
        subjects = (
            ["z", domain]
            if domain
            else ["z", *sorted(("time", "depth"), key=lambda d: d != wanted)]
        )
        for subject in [*subjects, "any"]:
            unit = stated.get(subject)
            if unit and domain in (None, _domain_of(unit)):
                is_sure = domain or subject != "any" or "xy" in stated
                return unit, "by the file's header" if is_sure else _UNSURE
        return domain, "by its heading" if self.heading.domain else "by the file's header"

    def positive(self) -> tuple[str | None, str]:
        for way, reason in (
            (self.options.get("positive"), "as given"),
            (self.stated.positive, "by the file's header"),
            (self.heading.positive, "by its heading"),
        ):
            if way:
                return way, reason
        return None, ""

    def describe(self, account: Account) -> None:
        """What can be said without a survey."""
        unit, reason = self.unit(None)
        account.facts["unit of Z"] = f"{unit}, {reason}" if unit else "not stated: the survey's"
        way, reason = self.positive() if self.positive()[0] else (self.usual, "by the format")
        guess = "not stated: the way that puts Z inside the survey"
        account.facts["Z grows"] = f"{way}ward, {reason}" if way else guess

    def factor(self, z: Array, grid: Grid, account: Account) -> float:
        """What takes Z to the survey's unit, growing downward."""
        z = z[np.isfinite(z)][:: z.size // _SAMPLED + 1]
        labels, domain = geometry.vertical_labels(grid), geometry.vertical_name(grid)

        def inside(times: Array) -> int:
            return int(((times >= labels[0]) & (times <= labels[-1])).sum())

        unit, reason = self.unit(domain)
        if reason == _UNSURE and domain == "time" and unit not in MILLISECONDS:
            account.doubt(
                f"its header gives the unit {unit}, which is taken to be that of X and Y. If Z is "
                "a depth, it does not belong on this survey. If it is a time, give unit='ms'."
            )
            unit = None
        if unit in (None, domain):
            small = z.size and domain == "time" and np.abs(z).max() < _LONGEST_SECONDS
            own, size = geometry.own_unit(grid)
            if size != 1:
                unit, reason = units.likely_unit(np.abs(z), grid), "the survey's, as none is stated"
                if unit != own:
                    reason = f"as it would lie outside the survey in {own}"
                    account.doubt(f"Z is taken as {unit}, {reason}. Else give unit= (--unit).")
            elif small and 2 * inside(1000 * np.abs(z)) > z.size:
                unit, reason = "s", "as it is so small"
                account.doubt(
                    "Z is so small that it is taken as seconds. Else give unit= (--unit)."
                )
            else:
                unit, reason = grid.unit, "the survey's, as the file states none"
                other = self.stated.units.get("other", unit)
                if grid.is_depth and other not in (unit, *MILLISECONDS):
                    account.doubt(
                        f"its header mentions {other}, but not as the unit of Z, which is taken to "
                        f"be in {unit}. If that is wrong, give unit= (--unit)."
                    )
                elif grid.is_depth:
                    account.assume("unit of Z", f"Z is taken to be in {unit}, like the survey")
        factor = unit_factor(str(unit), grid.unit, f"Z of {account.source}, {reason},", _OVERRIDE)
        account.facts["unit of Z"] = f"{unit}, {reason}"
        if self.heading.one_way and not self.options.get("unit"):
            factor *= 2
            account.doubt("Z is one-way time by its heading, and is doubled. Else give unit=.")
        counts = {"down": inside(z * factor), "up": inside(z * -factor)}
        is_negative = bool(z.size and np.median(z) < 0)
        return factor * (-1 if self._way(counts, is_negative, account) == "up" else 1)

    def _way(self, inside: dict[str, int], is_negative: bool, account: Account) -> str:
        """`inside` counts the values that lie within the survey if Z grows each way."""
        other = {"down": "up", "up": "down"}
        way, reason = self.positive()
        if way and (reason == "as given" or 10 * inside[way] >= inside[other[way]]):
            account.facts["Z grows"] = f"{way}ward, {reason}"
            return way
        if way:
            account.facts["Z grows"] = f"{other[way]}ward, or it would lie outside the survey"
            account.doubt(
                f"Z grows {way}ward {reason}, but then lies outside the survey, so its sign is "
                f"changed. {_SIGN.format(way)}"
            )
            return other[way]
        # Petrel and others count upward, so that everything underground is negative.
        way = self.usual or ("up" if is_negative else "down")
        way = other[way] if inside[other[way]] > 10 * inside[way] else way
        account.facts["Z grows"] = f"{way}ward, which puts it inside the survey"
        either = 10 * inside[other[way]] > inside[way] and way != self.usual
        if either or (way == "up" and not is_negative):
            account.doubt(
                f"it does not state the sign of Z, and the survey reaches above its datum or Z "
                f"does. Z is taken to grow {way}ward. {_SIGN.format(other[way])}"
            )
        elif way == "up":
            account.assume("Z grows", "Z is negative, so it is taken to grow upward")
        return way


def _domain_of(unit: str) -> str:
    return "time" if unit in MILLISECONDS else "depth"


def missed(what: str, times: Array, grid: Grid) -> InputError | None:
    """The error for times that are all above or below the survey."""
    labels = geometry.vertical_labels(grid)
    if ((times >= labels[0]) & (times <= labels[-1])).any():
        return None
    theirs = geometry.vertical_span(grid, times) if np.isfinite(times).any() else "no values"
    return InputError(
        f"{what} miss the survey: they have {theirs}, and the survey covers "
        f"{geometry.vertical_span(grid)}. Check their unit and sign (unit=, positive=)."
    )
