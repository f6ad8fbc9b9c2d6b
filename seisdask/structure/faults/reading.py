"""Faults from GOCAD TSurf, from sticks as Petrel and OpendTect export them, or from their table."""

import os
import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from seisdask.core.axes import ratio, unit_of
from seisdask.errors import InputError
from seisdask.horizons import geometry
from seisdask.horizons.geometry import Array
from seisdask.horizons.options import Account, FileOptions, check, listed
from seisdask.horizons.positions import to_survey_units
from seisdask.horizons.reading.cells import decoded
from seisdask.horizons.targets import grid_of
from seisdask.horizons.vertical import Measure
from seisdask.structure.faults.frames import Frame
from seisdask.structure.faults.layouts import Picked, read_sticks, read_summary, read_tsurf
from seisdask.structure.faults.meshes import Mesh, from_sticks
from seisdask.structure.faults.surfaces import FaultSurfaces, table_of
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import PathLike


def read_faults(
    path: PathLike,
    survey: xr.Dataset | xr.DataArray | None = None,
    *,
    columns: str | Sequence[str] | None = None,
    unit: str | None = None,
    positive: Literal["down", "up"] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> FaultSurfaces:
    """Read faults from GOCAD TSurf, Charisma or OpendTect sticks, or our table as CSV.

    The format is known by the file's content. The result is as from `fault_surfaces`, without
    score or throw, and `plot(faults=...)` draws it. `labels` and `polygons` need the `survey`.
    `columns` says what each column of sticks is, such as "name,x,y,z,stick". The other keywords
    are as for `read_horizon`.

    Examples
    --------
    >>> import pathlib, seisdask
    >>> rows = ["F1 0 0 900 0", "F1 50 0 1000 0", "F1 0 400 900 1", "F1 50 400 1000 1"]
    >>> size = pathlib.Path("sticks.dat").write_text("\\n".join(rows))
    >>> table = seisdask.read_faults("sticks.dat", unit="m").table
    >>> table[["name", "length", "dip"]].round(1).to_dict("records")
    [{'name': 'F1', 'length': 400.0, 'dip': 63.4}]
    """
    place = locate(path)
    options = FileOptions(columns=columns, unit=unit, positive=positive, decimal=decimal)
    check(options)
    if (content := place.read() if place.is_file() else None) is None:
        raise InputError(f"{place} is not a file. Check the path.")
    account = Account(str(place))
    text, is_guessed = decoded(content, encoding, account.source)
    if is_guessed:
        account.doubt("it is not UTF-8, so names are read as Windows-1252. Else give encoding=.")
    frame = None if survey is None else Frame.of(grid_of(survey))
    if not text.strip():  # as is written where no fault was found
        account.doubt("it holds no faults.")
        account.announce(2)
        unit = frame.grid.unit if frame else unit_of(unit)
        return FaultSurfaces(table_of([], frame, unit), {}, frame, unit)
    if re.search(r"(?im)^\W*GOCAD\s", text[:10_000]):
        picked = read_tsurf(text, account.source)
    elif (table := read_summary(text, account.source, options)) is not None:
        return FaultSurfaces(table, None, frame, None)
    else:
        picked = read_sticks(text, account.source, options)
    points, unit = _positions(picked, frame, options, account)
    meshes, stem = [], PurePath(account.source).stem
    for name, rows, triangles, sticks in picked.faults:
        if triangles is None:
            meshes.append(from_sticks(name or stem, points[rows], sticks))
        else:
            meshes.append(Mesh(name or stem, points[rows], triangles))
    if bare := [mesh.name for mesh in meshes if not len(mesh.triangles)]:
        account.doubt(f"these faults have too few sticks or points for a surface: {listed(bare)}.")
    account.announce(2)
    return FaultSurfaces(table_of(meshes, frame, unit), dict(enumerate(meshes, 1)), frame, unit)


def _positions(
    picked: Picked, frame: Frame | None, options: FileOptions, account: Account
) -> tuple[Array, str | None]:
    """Every point in X, Y and a Z that grows downward; and the unit of that, if it is known."""
    z, measure = picked.z, Measure(picked.heading, picked.stated, options)
    if frame is None:
        if picked.world is None:
            raise InputError(f"{account.source} has only line numbers. Give the survey as well.")
        way = measure.positive()[0] or ("up" if np.median(z) < 0 else "down")
        stated = unit_of(measure.unit(None)[0])
        unit = "ms" if ratio(stated, "ms") else "m" if stated == "km" else stated
        z = z * (ratio(stated, unit) or 1) * (-1 if way == "up" else 1)
        return np.column_stack([picked.world, z]), unit
    grid, outline = frame.grid, frame.outline
    z, world = z * measure.factor(z, grid, account), picked.world
    if world is not None and outline.place:
        world = world * to_survey_units(world, picked.stated, outline, account)

    def meets(points: Array | None) -> bool:
        if points is None:
            return False
        # Sticks may lie to both sides of a small survey, so only their box need meet it.
        at = frame.to_indices(np.column_stack([points, z]))
        return bool(((at.max(axis=0) > -1) & (at.min(axis=0) < grid.shape)).all())

    by_lines = None if picked.lines is None else frame.world_at(picked.lines)
    if world is None or not meets(world):
        if by_lines is None or not meets(by_lines):
            kind, shown = ("lines", picked.lines) if world is None else ("world", world)
            assert shown is not None
            raise InputError(
                f"{account.source} misses the survey. It covers {geometry.describe(shown, kind)}, "
                f"{geometry.vertical_span(grid, z)}, and the survey covers "
                f"{outline.describe(kind)}, {geometry.vertical_span(grid)}. Check its coordinate "
                "system, its unit and sign (unit=, positive=) and its columns (columns=)."
            )
        if world is not None and outline.place:
            account.doubt("its X and Y miss the survey, so its line numbers are used.")
        world = by_lines
    return np.column_stack([world, z]), grid.unit


def as_faults(given: Any, survey: xr.Dataset | xr.DataArray | None = None) -> list[Any]:
    """Fault surfaces or polygons, from those or files' names: one, or a list of them."""
    found = []
    for one in given if isinstance(given, list | tuple) else [given]:
        one = read_faults(one, survey) if isinstance(one, str | os.PathLike) else one
        is_polygons = isinstance(one, pd.DataFrame) and "polygon" in one
        if not (is_polygons or isinstance(one, FaultSurfaces)):
            raise InputError(
                "Faults are what fault_surfaces or read_faults gives, their polygons, or a file's "
                f"name, not a {type(one).__name__}."
            )
        found.append(one)
    return found
