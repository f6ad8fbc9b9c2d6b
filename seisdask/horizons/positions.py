"""A table's positions in the survey's terms: which pair of columns to trust, and in what unit."""

import numpy as np

from seisdask.core.axes import ratio
from seisdask.errors import InputError
from seisdask.horizons import geometry
from seisdask.horizons.geometry import Array, Outline
from seisdask.horizons.options import NAME_THEM, Account
from seisdask.horizons.reading.stated import Stated
from seisdask.horizons.roles import Roles
from seisdask.horizons.targets import Target, Track


def usable_kinds(target: Target) -> list[str]:
    if isinstance(target, Track):
        return [kind for kind in ("lines", "world", "cdp") if kind in target.traces]
    return ["lines", "world"] if target.place else ["lines"]


def require_coordinates(target: Target, points: Array, what: str) -> None:
    if "world" not in usable_kinds(target):
        raise InputError(
            f"{what} has X and Y ({geometry.describe(points, 'world')}), but the survey has no "
            f"usable coordinates. Give line numbers instead: it covers {target.describe('lines')}."
        )


def to_survey_units(points: Array, stated: Stated, target: Target, account: Account) -> float:
    """What takes X and Y to the survey's unit. SEG-Y often misstates that, so a fit comes first."""
    factor = ratio(stated.units.get("xy"), target.unit) or 1
    if factor == 1 or _is_near(points, target) or not _is_near(points * factor, target):
        return 1
    account.assume(
        "unit of X and Y", f"X and Y are changed from {stated.units['xy']} to {target.unit}"
    )
    return factor


def _is_near(points: Array, target: Target) -> bool:
    """Whether the box around the points meets the box around the survey."""
    if isinstance(target, Track):
        own = target.traces["world"]
    else:
        own, points = np.array([n[[0, -1]] for n in target.labels]).T, target.lines_at(points, "")
    (low, high), (first, last) = (
        (np.nanmin(p, axis=0), np.nanmax(p, axis=0)) for p in (points, own)
    )
    return bool(((low <= last + 1) & (first - 1 <= high)).all())


def chosen_positions(
    roles: Roles, rows: Array, stated: Stated, target: Target | None, *, refuse: bool
) -> tuple[str, Array]:
    """The kind of position to use, and each row's. `refuse` if two kinds must agree."""
    account = roles.account
    order = usable_kinds(target) if target else ["world", "lines", "cdp"]
    kinds = [kind for kind in order if kind in roles.positions]
    if target and not kinds:
        if "world" in roles.positions:
            require_coordinates(target, roles.points("world"), account.source)
        raise InputError(
            f"{account.source} has none of the positions that this survey has: it covers "
            f"{target.describe('world')}. {NAME_THEM}"
        )
    if (
        target is None
        or "world" not in kinds[:2]
        or (kinds[0] == "lines" and isinstance(target, Track))
    ):
        return kinds[0], roles.points(kinds[0])
    world = roles.points("world")
    in_heading = roles.meaning(roles.positions["world"][0]).unit
    stated = Stated({"xy": in_heading}) if in_heading else stated
    if np.isfinite(world[rows]).all(axis=1).any():
        world *= to_survey_units(world[rows], stated, target, account)
    if kinds[0] == "world":
        return "world", world
    assert isinstance(target, Outline)
    lines, implied = roles.points("lines"), target.lines_at(world, account.source)
    apart = (np.abs(implied - lines) / target.steps)[rows]
    apart = apart[~np.isnan(apart).any(axis=1)]
    if apart.size and (most := np.median(apart, axis=0).max()) > 1:
        problem = f"its X and Y lie {most:,.0f} traces from where this survey has its line numbers"
        if roles.by_value:
            account.doubt(f"{problem}, so only X and Y are used. If that is wrong: {NAME_THEM}")
            return "world", world
        if refuse:
            raise InputError(f"{account.source}: {problem}. Skip one pair. {NAME_THEM}")
        account.doubt(f"{problem}. The line numbers are used. If that is wrong: {NAME_THEM}")
    missing = np.isnan(lines).any(axis=1)
    lines[missing] = np.rint(implied[missing]) if refuse else implied[missing]
    return "lines", lines
