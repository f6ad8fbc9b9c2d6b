"""How a horizon, well or path file will be read, for `seisdask info`."""

import contextlib
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seisdask.core.grid import Grid
from seisdask.errors import InputError
from seisdask.horizons import files, geometry, wells
from seisdask.horizons.options import Account, FileOptions, listed
from seisdask.horizons.reading.formats import read_file
from seisdask.horizons.reading.grids import Surface
from seisdask.horizons.reading.table import Table
from seisdask.horizons.roles import Roles
from seisdask.horizons.targets import grid_of, target_of
from seisdask_ingest.io.locating import locate

# A table of names with more rows than this is a horizon, whatever its headings.
_MOST_WELLS = 100_000


def explain(
    path: str, survey: xr.Dataset | None, options: FileOptions, max_gap: float | None
) -> dict[str, Any]:
    """What is detected is kept when the file is then refused, and `problem` says why."""
    account, grid = Account(str(locate(path))), None if survey is None else grid_of(survey)
    report: dict[str, Any] = {"kind": "horizon", "path": account.source, "problem": None}
    try:
        found = read_file(path, options, account)
        if isinstance(found, Table) and _holds_points(found, options, account):
            report["kind"] = "wells or path"
            _points(read_file(path, options, account, named_rows=True), grid, options, account)
        else:
            _horizon(found, grid, options, max_gap, account)
    except InputError as error:
        report["problem"] = str(error)
    return {**report, "detected": account.facts, "warnings": account.doubts}


def _holds_points(table: Table, options: FileOptions, account: Account) -> bool:
    if len(table) > _MOST_WELLS:
        return False
    with contextlib.suppress(InputError):
        roles = Roles.of(table, options, None, Account(""))
        number = wells.name_column(roles)
        labels = () if number is None else pd.unique(table.columns[number].texts)
        return bool(
            "well" in account.facts["format"]
            or roles.having("well", "part")
            or roles.line_ends().any()
            or 2 * len(labels) > len(table)
            or (roles.vertical(None) is None and (roles.spare() is None or len(table) < 3))
        )
    return False


def _horizon(
    found: Table | Surface,
    grid: Grid | None,
    options: FileOptions,
    max_gap: float | None,
    account: Account,
) -> None:
    if isinstance(found, Surface):
        lattice = found.lattice
        steps = lattice.steps @ [1, 1j]
        account.facts["grid"] = "{} × {} nodes, {:.6g} × {:.6g} apart, turned by {:.6g}°".format(
            *lattice.values.shape, *np.abs(steps), np.angle(steps[0], deg=True)
        )
    if grid:
        files.placed(found, grid, options, max_gap, account)
        return
    if isinstance(found, Surface):
        measure = files.measure_of(found, options, account)
        points, kind, z = lattice.corners(), "world", lattice.values
    else:
        picks, measure = files.picks_of(found, None, None, options, account)
        points, kind, z = picks.points, picks.kind, picks.z
    measure.describe(account)
    account.facts["picks"] = f"{np.count_nonzero(~np.isnan(z)):,}, with Z {geometry.span(z)}"
    account.facts["extent"] = geometry.describe(points, kind)


def _points(
    table: Table | Surface, grid: Grid | None, options: FileOptions, account: Account
) -> None:
    assert isinstance(table, Table)
    target = target_of(grid) if grid else None
    points, facts = wells.points_in(table, target, options, account), account.facts
    placed = points.positions[~np.isnan(points.positions[:, 0])]
    facts["points"] = f"{len(points.rows):,}, of which {len(placed):,} have a position"
    if points.names is not None:
        facts["names"] = listed(list(pd.unique(points.names)))
    if (count := len(set(points.parts))) > 1:
        facts["polylines"] = str(count)
    if placed.size:
        facts["extent"] = geometry.describe(placed, points.kind)
    if target:
        facts["on the survey"] = f"{target.holds(placed, points.kind).sum():,} points"
    if headings := list(points.headings()):
        facts["columns"] = listed(headings)
    if (number := points.vertical_column(grid.unit if grid else None)) is not None:
        points.measure(number).describe(account)
        if grid and points.has_domain_of(number, grid):
            points.times(number, grid)
        elif grid:
            facts["Z"] += f"; not usable on a survey in {grid.unit}"
