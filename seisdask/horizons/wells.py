"""Wells, well paths and the corners of a polyline, from a file, a DataFrame or a dict."""

import os
import re
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from seisdask.core.axes import ratio
from seisdask.core.grid import Grid
from seisdask.errors import InputError
from seisdask.horizons.geometry import Array, Outline, own_unit, shown_unit, vertical_name
from seisdask.horizons.options import Account, FileOptions, check, listed
from seisdask.horizons.positions import chosen_positions
from seisdask.horizons.reading.columns import NAME_ROLES, VERTICAL_ROLES, meaning_of
from seisdask.horizons.reading.formats import read_file
from seisdask.horizons.reading.stated import Stated
from seisdask.horizons.reading.table import Table
from seisdask.horizons.roles import Roles
from seisdask.horizons.targets import Target, grid_of, target_of
from seisdask.horizons.vertical import Measure, is_pick
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import PathLike

_NULLS = (-999.25, -9999.25, -99999, 1e30)
# What begins each row of a Charisma file, in the place where other files have a name.
_KEYWORD = re.compile(r"(in|x|cross)line\W*", re.IGNORECASE)
_NO_POSITION = (*_NULLS, -999, -9999)


@dataclass
class Points:
    """The rows that were asked for. A position is NaN where the row has none."""

    roles: Roles
    options: FileOptions
    rows: Array
    stated: Stated
    # "world", "lines" or "cdp".
    kind: str
    positions: Array
    # None if nothing names the rows.
    names: Array | None
    # The number of the polyline that each row belongs to, from 1.
    parts: Array

    @property
    def account(self) -> Account:
        return self.roles.account

    def where(self, row: int) -> str:
        number = self.roles.table.line_numbers[self.rows[row]]
        place = f"{'line' if 'format' in self.account.facts else 'row'} {number}"
        return place if self.names is None else f"{self.names[row]} ({place})"

    def headings(self) -> dict[str, int]:
        """The columns by name: the file's own, or else what `columns=` calls them."""
        found: dict[str, int] = {}
        for number, column in enumerate(self.roles.table.columns):
            heading = column.heading or self.roles.headings[number].strip("-")
            repeats = (f"{heading} {count}" for count in range(2, number + 3))
            found[next(n for n in (heading, *repeats) if n not in found) if heading else ""] = (
                number
            )
        return {heading: number for heading, number in found.items() if heading}

    def values(self, number: int) -> Array:
        """A column as numbers if all of it is numbers, and otherwise as it was written."""
        column = self.roles.table.columns[number]
        cells = None if column.cells is None else column.cells[self.rows]
        if cells is not None and "format" not in self.account.facts:
            return cells
        is_code = cells is not None and any(c[:1] == "0" and c[1:2].isdigit() for c in cells)
        is_name = number in self.roles.having(*NAME_ROLES)
        if column.values is None or column.fault or is_name or is_code:
            return np.asarray(column.texts[self.rows])
        values, null = column.values[self.rows], self.options.get("null")
        nulls = [*self.stated.nulls, *(_NULLS if null is None else [null])]
        return np.where(np.isin(values, nulls), np.nan, values)

    def vertical_column(self, unit: str | None, at: str | None = None) -> int | None:
        """The column called `at`; for a word such as "z", or none, the likeliest Z."""
        headings = self.headings()
        folded = {heading.casefold(): number for heading, number in headings.items()}
        if at is not None and (number := headings.get(at, folded.get(at.casefold()))) is not None:
            return number
        wanted, found = meaning_of(at or "z"), None
        if wanted.role in VERTICAL_ROLES:
            found = self.roles.vertical({"time": "ms", "depth": "m"}.get(wanted.role, unit))
            if found is None and not headings:
                found = self.roles.spare()
        is_other = (
            found is not None
            and wanted.domain
            and (self.roles.meaning(found).domain not in (None, wanted.domain))
        )
        if at is not None and (found is None or is_other):
            raise InputError(f"The wells have no {at!r}, only {listed(list(headings))}.")
        return found

    def measure(self, number: int) -> Measure:
        heading = self.roles.meaning(number)
        usual = self.roles.table.positive if heading.role == "z" else None
        # What a header says of Z does not hold for a column with a domain of its own.
        stated = Stated(self.stated.units) if heading.domain else self.stated
        return Measure(heading, stated, self.options, usual)

    def times(self, number: int, grid: Grid) -> Array:
        """A column in the survey's vertical unit, growing downward."""
        z, measure = self.roles.table.numbers(number)[self.rows], self.measure(number)
        order = np.arange(z.size)[:, None]
        null = self.options.get("null")
        z = np.where(is_pick(z, order, null, self.stated, self.account, zeros=False), z, np.nan)
        if measure.heading.from_the_rig and grid.is_depth:
            datum = "" if self.stated.datum is None else f", {self.stated.datum:g} above sea level"
            self.account.doubt(
                f"{self.roles.table.title(number)} counts from the well's datum{datum}, or along "
                "the hole. A survey's depths usually count from sea level, as Z and TVDSS do."
            )
        return z * measure.factor(z, grid, self.account)

    def has_domain_of(self, number: int, grid: Grid) -> bool:
        said = self.measure(number).unit("depth" if grid.is_depth else "time")[0]
        return said is None or bool(ratio({"time": "ms", "depth": "m"}.get(said, said), grid.unit))


def _table(given: Any, options: FileOptions, what: str) -> tuple[Table, Account]:
    if isinstance(given, str | os.PathLike):
        account = Account(str(locate(given)))
        table = read_file(given, options, account, named_rows=True)
        if not isinstance(table, Table):
            raise InputError(
                f"{account.source} is {account.facts['format']}: a horizon, not wells or a path."
            )
        return table, account
    check(options)
    try:
        table = Table.of_frame(pd.DataFrame(given), what)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{what} cannot be read ({error}). Give a DataFrame, a dict of columns or a file."
        ) from None
    return table, Account(what)


def points_of(given: Any, target: Target | None, options: FileOptions, what: str) -> Points:
    table, account = _table(given, options, what)
    points = points_in(table, target, options, account)
    if isinstance(given, pd.DataFrame) and isinstance(known := given.attrs.get("units"), dict):
        points.stated = Stated({**points.stated.units, **known})
    return points


def points_in(
    table: Table, target: Target | None, options: FileOptions, account: Account
) -> Points:
    if not len(table):
        raise InputError(f"{account.source} has no rows.")
    roles = Roles.of(table, options, target, account)
    ends = roles.line_ends()
    parts = np.cumsum(ends) + 1
    if numbered := roles.having("part"):
        parts = table.columns[numbered[0]].texts
    wanted = ~ends
    if (name := options.get("name")) is not None:
        wanted &= roles.rows_named(str(name), [parts.astype(str)] if ends.any() or numbered else [])
    if not wanted.any():
        raise InputError(f"{account.source} has no points.")
    stated = Stated.of(table.remarks_on(int(wanted.argmax())))
    null = options.get("null")
    for numbers in roles.positions.values():
        for column in (table.columns[number] for number in numbers):
            if column.values is not None:
                unknown = np.isin(column.values, [*_NO_POSITION, *stated.nulls, null or np.nan])
                column.values = np.where(unknown | np.isinf(column.values), np.nan, column.values)
    kind, positions = chosen_positions(roles, wanted, stated, target, refuse=False)
    positions[np.isnan(positions).any(axis=1)] = np.nan
    names = _names(roles)
    names = None if names is None else names[wanted]
    rows = np.flatnonzero(wanted)
    return Points(roles, options, rows, stated, kind, positions[wanted], names, parts[wanted])


def name_column(roles: Roles) -> int | None:
    """A column headed as the wells' names, or text without a heading that starts each row."""
    first = roles.table.columns[0]
    untitled = [0] if first.values is None and not roles.headings[0] else []
    is_keyword = untitled and _KEYWORD.fullmatch(str(first.texts[0]))
    return next(iter(roles.having("well", "name") or ([] if is_keyword else untitled)), None)


def _names(roles: Roles) -> Array | None:
    number = name_column(roles)
    if number is None:
        return roles.sections()
    names = roles.names_in(number)
    for other in roles.having("well"):  # a well that has no name yet goes by its number
        names = np.where(pd.isna(names) | (names == ""), roles.names_in(other), names)
    return names


def read_wells(
    path: PathLike, survey: xr.Dataset | xr.DataArray, **options: Unpack[FileOptions]
) -> pd.DataFrame:
    """Read wells, well tops, a well's path or a polyline, in the terms of a survey.

    The table has a row for each point: `well`, the position as `inline` and `crossline` or as `x`
    and `y`, `time` or `depth` if the file has Z in the survey's domain, and then the other
    columns. `at_wells`, `along_polyline` and `plot(wells=)` take it. The keywords are those of
    `read_horizon`; `name` chooses one well, marker or polyline.

    Examples
    --------
    >>> import numpy, pathlib, seisdask
    >>> volume = seisdask.from_array(numpy.ones((3, 4, 50)), interval=4)
    >>> size = pathlib.Path("wells.csv").write_text("Well,Inline,Crossline\\nA-1,2,3")
    >>> seisdask.read_wells("wells.csv", volume).well.tolist()
    ['A-1']
    """
    grid = grid_of(survey, allow_map=True)
    return standard_table(points_of(path, target_of(grid), options, "The table of wells"), grid)


def standard_table(points: Points, grid: Grid) -> pd.DataFrame:
    columns: dict[str, Any] = {} if points.names is None else {"well": points.names}
    target, roles = target_of(grid), points.roles
    found = {points.kind: points.positions}
    if isinstance(target, Outline) and target.place:
        convert = target.place.to_lines if points.kind == "world" else target.place.to_world
        found["lines" if points.kind == "world" else "world"] = convert(points.positions)
    titles = {"lines": ("inline", "crossline"), "world": ("x", "y"), "cdp": ("cdp",)}
    for kind in filter(found.__contains__, titles):
        columns.update(zip(titles[kind], found[kind].T, strict=True))
    used = {name_column(roles), *(k for numbers in roles.positions.values() for k in numbers)}
    unit, size = shown_unit(grid)
    number = points.vertical_column(grid.unit) if grid.vertical else None
    if number is not None and points.has_domain_of(number, grid):
        columns[vertical_name(grid)] = points.times(number, grid) / size
        used.add(number)
    for heading, other in points.headings().items():
        if other not in used:
            columns[f"{heading} 2" if heading in columns else heading] = points.values(other)
    if len(set(points.parts)) > 1 and not roles.having("part"):
        columns["polyline"] = points.parts
    points.account.announce(3)
    frame = pd.DataFrame(columns)
    if unit != own_unit(grid)[0]:
        frame.attrs["units"] = {vertical_name(grid): unit}
    return frame
