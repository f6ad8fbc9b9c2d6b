"""Horizons from files, on the traces of a survey."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Literal, cast

import numpy as np
import pandas as pd
import xarray as xr

from seisdask._typing import Volume
from seisdask.core.grid import Grid
from seisdask.errors import InputError
from seisdask.horizons import geometry
from seisdask.horizons.geometry import Array
from seisdask.horizons.gridding import Picks, gridded, resampled
from seisdask.horizons.options import NAME_THEM, Account, FileOptions, listed
from seisdask.horizons.positions import chosen_positions, require_coordinates, to_survey_units
from seisdask.horizons.reading.columns import Heading
from seisdask.horizons.reading.formats import read_file
from seisdask.horizons.reading.grids import Surface
from seisdask.horizons.reading.stated import Stated
from seisdask.horizons.reading.table import Table
from seisdask.horizons.roles import Roles
from seisdask.horizons.targets import Target, Track, grid_of, target_of
from seisdask.horizons.vertical import Measure, is_pick
from seisdask.labels import vouched
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location, PathLike

_CHOOSE = "Choose one with name= (--name, and --base-name for the base), from: {}."
# Text under such a heading varies within one horizon.
_NOT_A_HORIZON = re.compile(
    "line|survey|well|interpreter|user|date|quality|comment|remark|flag|status|source|note", re.I
)


def read_horizon(
    path: PathLike | Location,
    survey: xr.Dataset | xr.DataArray,
    *,
    columns: str | Sequence[str] | None = None,
    unit: str | None = None,
    positive: Literal["down", "up"] | None = None,
    null: float | None = None,
    name: str | None = None,
    max_gap: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Volume:
    """Read a horizon, as picks or as a grid, on to the traces of a cube or a 2D line.

    The result has times in ms, or depths, that grow downward, and NaN where there is no pick.
    The format is known by the file's content, and what the file states is used. The keywords
    replace that, and `seisdask info` shows what was taken and why:

    - `columns`: what each column is, such as "x,y,-,-,z" or "name,crossline,inline,z".
    - `unit`: of Z; "ms", "s", "m" or "ft".
    - `positive`: the way that Z grows; "down" for times and depths, "up" for elevations.
    - `null`: the value that means no pick, in place of -999.25 and its like.
    - `name`: which horizon to take from a file of several.
    - `max_gap`: interpolate between picks up to this many traces apart; 0 for never.
    - `decimal`, `encoding`: the decimal mark, "." or ",", and the text's encoding.

    Examples
    --------
    >>> import numpy, pathlib, seisdask
    >>> volume = seisdask.from_array(numpy.ones((2, 2, 50)), interval=4)
    >>> size = pathlib.Path("top.csv").write_text("inline,crossline,TWT (s)\\n1,1,0.1\\n2,2,0.12")
    >>> seisdask.read_horizon("top.csv", volume).values.tolist()
    [[100.0, nan], [nan, 120.0]]
    """
    grid, account = grid_of(survey), Account(str(locate(path)))
    if max_gap is not None and not max_gap >= 0:
        raise InputError(f"max_gap is {max_gap}. Give a number of traces, 0 or more.")
    options = FileOptions(columns=columns, unit=unit, positive=positive, null=null, name=name)
    options.update({"decimal": decimal, "encoding": encoding})
    surface = placed(read_file(path, options, account), grid, options, max_gap, account)
    account.announce(2)
    plan = {
        n: c.variable
        for n, c in grid.ordered.coords.items()
        if c.dims and set(c.dims) <= set(grid.lateral)
    }
    unit, size = geometry.shown_unit(grid)
    attrs = {"long_name": geometry.vertical_name(grid).capitalize(), "units": unit}
    title = name or PurePath(account.source).stem
    return cast(Volume, vouched(Volume(surface / size, plan, grid.lateral, title, attrs)))


def placed(
    found: Table | Surface,
    grid: Grid,
    options: FileOptions,
    max_gap: float | None,
    account: Account,
) -> Array:
    """The horizon's times at each trace."""
    target = target_of(grid)
    if isinstance(found, Surface):
        measure, lattice = measure_of(found, options, account), found.lattice
        kind, points = "world", lattice.corners()
        require_coordinates(target, points, account.source)
        scale = to_survey_units(points, measure.stated, target, account)
        times = lattice.values * measure.factor(lattice.values.ravel(), grid, account)
        lattice = replace(lattice, origin=lattice.origin * scale, steps=lattice.steps * scale)
        surface = resampled(replace(lattice, values=times), target, max_gap, account)
    else:
        picks, measure = picks_of(found, grid, target, options, account)
        found.columns.clear()  # they are most of the memory
        kind, points, times = picks.kind, picks.points, picks.z
        picks.z = times = times * measure.factor(times, grid, account)
        picks.max_gap = max_gap
        surface = gridded(picks, target)
    labels = geometry.vertical_labels(grid)
    count = np.count_nonzero(~np.isnan(surface))
    if not ((surface >= labels[0]) & (surface <= labels[-1])).any():
        if not (count and grid.is_line):
            raise _missed(points, kind, geometry.vertical_span(grid, times), target, grid, account)
        # One file serves many lines, and a horizon may well lie below the record of some.
        account.doubt(
            f"it lies at {geometry.vertical_span(grid, surface)} on this line, which covers only "
            f"{geometry.vertical_span(grid)}. Check its unit and sign (unit=, positive=)."
        )
    account.facts["result"] = (
        f"{count:,} of {surface.size:,} traces, at {geometry.vertical_span(grid, surface)}"
    )
    return surface


def _missed(
    points: Array, kind: str, times: str, target: Target, grid: Grid, account: Account
) -> InputError:
    form = account.facts["format"]
    return InputError(
        f"{account.source} misses the survey. It is {form}, and covers "
        f"{geometry.describe(points, kind)}, {times}, and the survey covers "
        f"{target.describe(kind)}, {geometry.vertical_span(grid)}. Check its coordinate "
        f"system, and its unit and sign (unit=, positive=; --unit, --positive). "
        f"{NAME_THEM if form == 'a table' else ''}".strip()
    )


def measure_of(surface: Surface, options: FileOptions, account: Account) -> Measure:
    """Also takes the user's null out of the grid."""
    for option in ("columns", "name"):
        if options.get(option):
            raise InputError(f"{account.source} is one grid, with no columns. Leave out {option}.")
    values = surface.lattice.values
    if (null := options.get("null")) is not None:
        values[np.isclose(values, null, rtol=1e-6, atol=0)] = np.nan
    if np.isnan(values).all():
        raise InputError(f"{account.source} has no picks: every Z is a null marker.")
    return Measure(Heading(), Stated.of(surface.remarks), options)


def picks_of(
    table: Table, grid: Grid | None, target: Target | None, options: FileOptions, account: Account
) -> tuple[Picks, Measure]:
    """The rows that are picks of one horizon, with Z as the file has it."""
    roles, name = Roles.of(table, options, target, account), options.get("name")
    if (column := roles.vertical(grid.unit if grid else None, name)) is None:
        if roles.is_given:
            raise InputError(f"columns={options['columns']!r} needs a z.")
        if (column := roles.spare()) is None:
            raise InputError(f"{table.source} has positions but no Z. A horizon needs a Z column.")
    wanted = ~roles.line_ends()
    if name is None:
        wanted &= _only_horizon(roles, target)
    elif roles.headings[column] != name:
        wanted &= roles.rows_named(name)
    stated = Stated.of(table.remarks_on(int(wanted.argmax())))
    kind, points = chosen_positions(roles, wanted, stated, target, refuse=True)
    z, is_placed = table.numbers(column), (np.abs(points) < 1e12).all(axis=1)
    if (lost := table.line_numbers[wanted & ~is_placed & np.isfinite(z)]).size:
        account.doubt(
            f"these lines have no position, and are left out: {listed(list(lost[:11]), 10)}."
        )
    wanted &= is_placed
    rows = slice(None) if wanted.all() else wanted.copy()
    wanted[rows] = is_pick(z[rows], points[rows], options.get("null"), stated, account)
    if not wanted.any():
        raise InputError(
            f"{table.source} has no picks: every Z is a null marker. If one of them is a real "
            "value, name the true marker with null= (--null)."
        )
    texts = [column.cells for column in table.columns if column.values is None]

    def clash(first: int, second: int) -> InputError:
        rows = np.sort(np.flatnonzero(wanted)[[first, second]])
        differing = [t for t in texts if t is not None and t[rows[0]] != t[rows[1]]]
        remedy = _CHOOSE.format(listed(pd.unique(differing[0]))) if differing else ""
        return InputError(
            "{}: lines {} and {} give one trace two picks. {}".format(
                table.source, *table.line_numbers[rows], remedy or "Keep one of them."
            )
        )

    points, z = (v if wanted.all() else v[wanted] for v in (points, z))
    measure = Measure(roles.meaning(column), stated, options, table.positive)
    return Picks(points, kind, z, None, account, clash), measure


def _only_horizon(roles: Roles, target: Target | None) -> Array | bool:
    """The rows of the file's one horizon. Several are refused, unless there is no survey yet."""
    table, account = roles.table, roles.account
    labels = {None: roles.sections()} | {
        number: roles.names_in(number)
        for number, column in enumerate(table.columns)
        if column.values is None or number in roles.having("horizon")
    }
    for number, names in labels.items():
        known = [] if names is None else [name for name in pd.unique(names) if name]
        heading = "" if number is None else roles.headings[number]
        is_sure = number is None or number in roles.having("horizon")
        if names is None or len(known) < 2 or (2 * len(known) > len(table) and not is_sure):
            continue  # one name, or a label for each point
        if not (is_sure or heading == "" or number in roles.having("name")):
            own = table.columns[number or 0].heading
            if own and not _NOT_A_HORIZON.search(own) and len(known) <= 20:
                account.doubt(
                    f"its rows are taken as one horizon, though {own} has several values. "
                    f"If they are horizons: {_CHOOSE.format(listed(known))}"
                )
            continue
        account.facts["horizons"] = listed(known)
        if target is None:
            return True
        if isinstance(target, Track) and not is_sure and "world" in roles.positions:
            # The names may be those of lines, and other lines only cross this one.
            counts = pd.Series(names[target.holds(roles.points("world"), "world")]).value_counts()
            if len(along := counts.index[counts > 4]) == 1:
                account.assume("rows", f"only the picks of {along[0]} lie along this line")
                return np.asarray(names == along[0])
        merge = "" if is_sure else " If they are one, skip that column with - in columns=."
        raise InputError(
            f"{table.source} holds several horizons. {_CHOOSE.format(listed(known))}{merge}"
        )
    return True
