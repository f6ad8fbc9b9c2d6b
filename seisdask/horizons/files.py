"""Horizons, wells and polylines from text files."""

import itertools
import re
import warnings
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd
import xarray as xr

from seisdask.errors import InputError
from seisdask.horizons import geometry
from seisdask.horizons.columns import VERTICAL_ROLES, role_and_unit
from seisdask.horizons.geometry import Array, Outline
from seisdask.horizons.gridding import gridded
from seisdask.horizons.text import Table, is_null, is_number, read_table
from seisdask.horizons.units import UNITS, unit_factor
from seisdask.model.grid import Grid, is_volume
from seisdask_ingest.io.location import PathLike

_NULL_MARKERS = (-999, -999.25, -999.99, -9999, -9999.25, -9999.99, 9999, 9999.99)
# No time in ms or depth is this large, and most null markers are.
_HUGE = 99_998
_LONGEST_SECONDS = 20
_NAME_THEM = "Name the columns, as in columns='x,y,-,-,z' (--columns), with - for those to skip."
_PAIRS = {False: ("inline", "crossline"), True: ("x", "y")}


def read_horizon(
    path: PathLike,
    survey: xr.Dataset | xr.DataArray,
    *,
    columns: str | Sequence[str] | None = None,
    unit: str | None = None,
    null: float | None = None,
    name: str | None = None,
    max_gap: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> xr.DataArray:
    """Read picks as `X Y Z` or `inline crossline Z` text on to the traces of a survey.

    The result has positive times in ms, or depths, on (inline, crossline), and NaN where there
    is no pick. The keywords are for files that do not speak for themselves:

    - `columns`: what each column is, such as "x,y,-,-,z" or "crossline,inline,z".
    - `unit`: of Z; "ms", "s", "m" or "ft".
    - `null`: the value that means no pick, in place of -999.25 and its like.
    - `name`: which horizon to take from a file of several.
    - `max_gap`: interpolate between picks up to this many traces apart.
    - `decimal`, `encoding`: the decimal mark, "." or ",", and the text's encoding.
    """
    volumes = survey.data_vars.values() if isinstance(survey, xr.Dataset) else [survey]
    volume = next((v for v in volumes if isinstance(v, xr.DataArray) and is_volume(v)), None)
    if volume is None:
        raise InputError("Give the survey or a volume of it, to place the horizon on its traces.")
    if max_gap is not None and not max_gap >= 0:
        raise InputError(f"max_gap is {max_gap}. Give a number of traces, 0 or more.")
    grid = Grid.of(volume)
    outline = Outline(grid.ordered, "A horizon file")
    table = read_table(path, encoding, decimal)
    roles, heading = _roles(table, columns, outline)
    values = {role: table.numbers(column) for role, column in roles.items()}
    picked = _rows_named(table, name) & _is_pick(values["z"], null, table)
    for role in values.keys() - {"z"}:
        picked &= np.abs(values[role]) < 1e12
    if not picked.any():
        raise InputError(f"{table.source} has no picks: every Z is a null marker.")
    values = {role: column[picked] for role, column in values.items()}
    lines, world = _lines(table, values, outline)
    times = _in_survey_units(values["z"], unit or _declared_unit(table, heading, grid), grid, table)
    labels = geometry.vertical_labels(grid)
    surface = gridded(lines, times, outline, max_gap, world, _Origin(table, picked, name).clash)
    if not ((surface >= labels[0]) & (surface <= labels[-1])).any():
        points = np.column_stack([values[role] for role in _PAIRS[world]])
        raise InputError(
            f"{table.source} misses the survey. It covers {geometry.describe(points, world)}, "
            f"{geometry.span(times, grid.unit)}, and the survey covers {outline.describe(world)}, "
            f"{geometry.span(labels, grid.unit)}. Check its coordinate system and its unit "
            f"(unit=, --unit). {_NAME_THEM}"
        )
    plan = {
        n: c.variable
        for n, c in grid.ordered.coords.items()
        if c.dims and set(c.dims) <= set(grid.lateral)
    }
    attrs = {"long_name": geometry.vertical_name(grid).capitalize(), "units": grid.unit}
    return xr.DataArray(surface, plan, grid.lateral, name or PurePath(table.source).stem, attrs)


class _Origin:
    """Says where in the file two picks of one trace came from."""

    def __init__(self, table: Table, picked: Array, name: str | None) -> None:
        self._table, self._rows, self._name = table, np.flatnonzero(picked), name

    def clash(self, first: int, second: int) -> InputError:
        table, rows = self._table, (self._rows[first], self._rows[second])
        remedy = "Keep one of them."
        for number, cells in enumerate(table.columns):
            if not table.is_numeric(number) and cells[rows[0]] != cells[rows[1]]:
                names = ", ".join(sorted({cell.strip() for cell in cells})[:20])
                remedy = f"Choose a horizon with name= (--name), from: {names}."
        one, other = sorted(table.line_numbers[row] for row in rows)
        return InputError(
            f"{table.source}: lines {one} and {other} give one trace two picks. {remedy}"
        )


def _rows_named(table: Table, name: str | None) -> Array:
    if name is None:
        return np.ones(len(table.line_numbers), bool)
    texts = [
        np.char.strip(cells) for k, cells in enumerate(table.columns) if not table.is_numeric(k)
    ]
    rows = np.any([cells == name for cells in texts], axis=0)
    if not rows.any():
        names = sorted({str(cell) for cells in texts for cell in np.unique(cells)})[:20]
        raise InputError(f"{table.source} has no horizon {name!r}. It has: {', '.join(names)}.")
    return np.asarray(rows)


def _is_pick(z: Array, null: float | None, table: Table) -> Array:
    markers = list(_NULL_MARKERS) if null is None else [null]
    stated = r"(?:null|undef|no_?data)[a-z_ ]*[:=\s]\s*(-?\d+(?:\.\d*)?(?:e[+-]?\d+)?)\b"
    markers += map(float, re.findall(stated, "\n".join(table.preamble), re.IGNORECASE))
    return np.asarray((np.abs(z) < _HUGE) & ~np.isin(z, markers))


def _roles(
    table: Table, columns: str | Sequence[str] | None, outline: Outline
) -> tuple[dict[str, int], str]:
    """The column of each of inline, crossline, x, y and z that is there, and Z's heading."""
    given = re.split(r"\s*,\s*|\s+", columns.strip()) if isinstance(columns, str) else columns
    headings = list(table.headings if given is None else given)
    if len(headings) > len(table.columns):
        raise InputError(
            f"{len(headings)} columns are named; {table.source} has {len(table.columns)}."
        )
    named = [role_and_unit(heading)[0] for heading in headings]
    roles = {
        role: named.index(role)
        for pair in _PAIRS.values()
        if set(pair) <= set(named)
        for role in pair
    }
    vertical = [k for k, role in enumerate(named) if role in VERTICAL_ROLES]
    if given is not None and not (roles and len(vertical) == 1):
        raise InputError(f"columns={columns!r} needs one z, and x and y or inline and crossline.")
    numeric = [k for k in range(len(table.columns)) if table.is_numeric(k)]
    roles = roles or _positions_by_value(table, numeric, outline)
    spare = [k for k in numeric if k not in roles.values()]
    options = vertical or [k for k in spare if k > min(roles.values())] or spare
    if not options:
        raise InputError(f"{table.source} has positions but no Z. A horizon needs three columns.")
    if len(options) > 1:
        warnings.warn(
            f"{table.source}: taking column {options[0] + 1} as Z, not column {options[1] + 1}. "
            f"If that is wrong: {_NAME_THEM}",
            stacklevel=3,
        )
    return {**roles, "z": options[0]}, headings[options[0]] if headings else ""


def _positions_by_value(table: Table, numeric: list[int], outline: Outline) -> dict[str, int]:
    """Without headings: the neighbouring columns whose values fall on the survey."""
    values = {k: table.numbers(k) for k in numeric}
    pairs = {
        pair: np.column_stack([values[k] for k in pair]) for pair in itertools.pairwise(numeric)
    }
    if len(numeric) == 3:
        del pairs[numeric[1], numeric[2]]
    roles: dict[str, int] = {}
    for world in (True, False) if outline.place else (False,):
        fitting = [
            pair
            for pair, points in pairs.items()
            if not set(pair) & set(roles.values()) and _falls_on(outline, points, world)
        ]
        if len(fitting) > 1:
            raise InputError(f"{table.source}: several columns could be positions. {_NAME_THEM}")
        roles.update(zip(_PAIRS[world], fitting[0] if fitting else (), strict=False))
    if roles or not pairs:
        return roles or dict.fromkeys(_PAIRS[False], len(table.columns))
    pair, points = next(iter(pairs.items()))  # it misses; this only words the message
    world = np.nanmax(np.abs(points)) > max(1e5, *(np.abs(n).max() for n in outline.labels))
    return dict(zip(_PAIRS[bool(world or (points % 1 > 0).any())], pair, strict=True))


def _falls_on(outline: Outline, points: Array, world: bool) -> bool:
    points = points[np.isfinite(points).all(axis=1)]
    if not world and (points % 1).any():
        return False
    return bool((outline.positions(outline.lines_at(points, "") if world else points) >= 0).any())


def _lines(table: Table, values: dict[str, Array], outline: Outline) -> tuple[Array, bool]:
    """The picks' line numbers, and whether those came from X and Y."""
    given = {
        world: np.column_stack([values[role] for role in pair])
        for world, pair in _PAIRS.items()
        if pair[0] in values
    }
    if False not in given:
        return outline.lines_at(given[True], table.source), True
    if True in given and outline.place:
        apart = np.median(
            np.abs(outline.place.to_lines(given[True]) - given[False]) / outline.steps, axis=0
        )
        if apart.max() > 1:
            raise InputError(
                f"{table.source}: its X and Y lie {apart.max():,.0f} traces from where this survey "
                f"has its line numbers. Use one pair and skip the other. {_NAME_THEM}"
            )
    return given[False], False


def _declared_unit(table: Table, heading: str, grid: Grid) -> str | None:
    role, unit = role_and_unit(heading)
    stated = re.search(r"\b(?:z[ _]units?|unit in z)\W+(\w+)", "\n".join(table.preamble), re.I)
    if role in ("time", "depth") and role != geometry.vertical_name(grid) and not unit:
        return role
    return unit or (stated[1] if stated and stated[1].lower() in UNITS else None)


def _in_survey_units(z: Array, unit: str | None, grid: Grid, table: Table) -> Array:
    labels = geometry.vertical_labels(grid)

    def inside(times: Array) -> int:
        return int(((times >= labels[0]) & (times <= labels[-1])).sum())

    small = not grid.is_depth and np.abs(z).max() < _LONGEST_SECONDS
    if unit is None and small and 2 * inside(1000 * np.abs(z)) > z.size:
        warnings.warn(f"{table.source}: Z is so small that it is taken as seconds.", stacklevel=3)
        unit = "s"
    remedy = "If the file is wrong about that, give the true unit with unit= (--unit)."
    z = z * unit_factor(unit or grid.unit, grid.unit, f"Z of {table.source}", remedy)
    # Petrel and others count upward, so that everything underground is negative.
    return -z if np.median(z) < 0 and inside(-z) >= inside(z) else z


def read_points(path: PathLike) -> pd.DataFrame:
    """Wells or the corners of a polyline, from a table with headings."""
    table = read_table(path, names=True)
    if not table.headings:
        raise InputError(
            f"{table.source} needs a row of headings that has x and y, or inline and crossline."
        )
    columns: dict[str, Array] = {}
    for number, (heading, cells) in enumerate(zip(table.headings, table.columns, strict=True)):
        role = role_and_unit(heading)[0]
        numeric = role != "name" and all(is_number(cell) or is_null(cell) for cell in cells)
        if heading in columns:
            raise InputError(f"{table.source} has two columns headed {heading!r}. Rename one.")
        if numeric or role in (*_PAIRS[True], *_PAIRS[False]):
            values = table.numbers(number)
            columns[heading] = np.where(np.isin(values, (-999.25, 1e30)), np.nan, values)
        else:
            columns[heading] = np.char.strip(cells)
        columns.pop("", None)
    if table.encoding_guessed:
        warnings.warn(
            f"{table.source} is not UTF-8, so names are read as Windows-1252. If they look wrong, "
            "save it as UTF-8.",
            stacklevel=5,
        )
    return pd.DataFrame(columns)
