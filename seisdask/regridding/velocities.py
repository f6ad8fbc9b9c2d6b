"""Velocities as users give them: a number, a table or a cube, in some unit."""

import numbers
import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seisdask.attributes.framework.calling import default_volume
from seisdask.core import axes
from seisdask.core.grid import Grid, is_volume
from seisdask.core.meaning import Meaning
from seisdask.errors import InputError
from seisdask.horizons import geometry
from seisdask.horizons.geometry import Array
from seisdask.horizons.reading import cells
from seisdask.horizons.reading.text import read_table
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location

_FORMS = (
    "Give a number, a cube, or a table: pairs of (two-way time in ms, velocity), or columns "
    "named time or depth, and velocity."
)
_SPEED = re.compile(r"\s*(\w+)\s*(?:/\s*s(?:ec(?:ond)?)?|\s+per\s+second|[\s.]s\^?-1)\s*", re.I)
_HEADING = re.compile(r"\s*([^\s(\[]*?)(?:_(m?s|m|ft))?\s*(?:[(\[](.*)[)\]])?\s*")
_AXES = {"time": "ms", "twt": "ms", "t": "ms", "depth": "", "tvd": "", "tvdss": "", "z": ""}
# In m/s: below this a number is in km/s, and these are the bounds of water and rock.
_KILOMETRES, _SLOWEST, _FASTEST = 30, 1000, 7500
# Such a table of times, in ms, is in seconds.
_SHORTEST_TABLE = 20


@dataclass(frozen=True, eq=False)
class Velocities:
    """A `cube`, or else one function for all traces, at `knots` in ms or in a unit of depth."""

    knots: Array
    knot_unit: str
    values: Array | None
    cube: Grid | None
    # The length that they are given in, a second; "" if they do not say.
    length: str


def _length_in(units: Any) -> str:
    # `1500 + 0.5 * cube.time` is left with the unit of the axis.
    if not units or units == "amplitude" or axes.unit_of(units):
        return ""
    match = _SPEED.fullmatch(str(units))
    if not match or (length := axes.unit_of(match[1])) not in axes.METRES:
        raise InputError(f"The velocity is in {units}. Give units='m/s', 'ft/s' or 'km/s'.")
    return str(length)


def _from_file(path: Any) -> Any:
    place = locate(path)
    if (content := place.read() if place.is_file() else None) is None:
        raise InputError(
            f"velocity={place} is no file. Give a number, a table's file, or a cube "
            "(on the command line, its name from --with NAME=PATH)."
        )
    table = read_table(cells.decoded(content, None, str(place))[0], str(place), None, False)
    columns = [n for n, column in enumerate(table.columns) if column.is_numeric]
    if not any(column.heading for column in table.columns):
        return np.transpose([table.numbers(n) for n in columns])
    return {table.columns[n].heading: table.numbers(n) for n in columns}


def _from_columns(table: Mapping[Any, Any]) -> tuple[Any, str, Any, Any]:
    headings = {key: _HEADING.fullmatch(str(key).lower()) for key in table}
    found = {key: (m[1], m[2] or m[3]) for key, m in headings.items() if m}
    along = [key for key, (name, _) in found.items() if name in _AXES]
    speeds = [key for key in table if str(key).lower().lstrip().startswith(("v", "interval"))]
    speeds = speeds or [key for key in table if key not in along]
    if not along or len(speeds) != 1:
        raise InputError(f"The velocity table has the columns {list(table)}. {_FORMS}")
    name, unit = found[along[0]]
    stated = found.get(speeds[0], ("", None))[1]
    return table[along[0]], unit or _AXES[name], table[speeds[0]], stated


def _table(velocity: Any) -> tuple[Any, str, Any, Any]:
    """Knots and their unit, and velocities and theirs."""
    if isinstance(velocity, str | os.PathLike | Location):
        velocity = _from_file(velocity)
    if isinstance(velocity, numbers.Real):
        return [0], "ms", [velocity], None
    if isinstance(velocity, xr.DataArray):
        if not velocity.ndim:
            return [0], "ms", [velocity], Meaning.of(velocity).units
        if velocity.ndim > 1 or (name := axes.vertical_name(velocity.indexes)) is None:
            raise InputError(f"The velocity lies on {velocity.dims}. {_FORMS}")
        unit = velocity[name].attrs.get("units", "" if name == "depth" else "ms")
        return velocity[name], unit, velocity, Meaning.of(velocity).units
    if isinstance(velocity, Mapping | pd.DataFrame):
        if not all(isinstance(key, numbers.Real) for key in velocity):
            return _from_columns(velocity)
        velocity = list(velocity.items())
    pairs = np.asarray(velocity, np.float64)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"The velocity is an array of shape {pairs.shape}. {_FORMS}")
    return pairs[:, 0], "ms", pairs[:, 1], None


def velocities_of(velocity: Any, units: str | None) -> Velocities:
    if isinstance(velocity, xr.Dataset):
        velocity = default_volume(velocity)
    if isinstance(velocity, xr.DataArray) and is_volume(velocity):
        if (grid := Grid.of(velocity)).member:
            raise InputError(f"The velocity has a dimension {grid.member!r}. Pick one member.")
        length = _length_in(units or Meaning.of(velocity).units)
        return Velocities(geometry.vertical_labels(grid), grid.unit, None, grid, length)
    try:
        knots, unit, values, stated = _table(velocity)
        knots, values = np.asarray(knots, np.float64), np.asarray(values, np.float64)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"The velocity is a {type(velocity).__name__}. {_FORMS}") from None
    if not knots.size or knots.shape != values.shape or not np.isfinite(knots + values).all():
        raise InputError("The velocity needs a number in each row of both its columns.")
    if (values <= 0).any() or (np.diff(knots) < 0).any():
        raise InputError("Velocities must be positive, and their times or depths must rise.")
    if unit and not axes.unit_of(unit):
        raise InputError(f"The velocity table is in {unit}. Use ms, s, m or ft.")
    if size := axes.ratio(unit, "ms"):
        if unit == "ms" and 0 < knots[-1] < _SHORTEST_TABLE:
            warnings.warn(
                f"The velocity table ends at {knots[-1]:g} ms. If its times are in seconds, "
                "multiply them by 1000, or head the column 'time (s)'.",
                stacklevel=6,
            )
        knots, unit = knots * size, "ms"
    return Velocities(knots, unit, values, None, _length_in(units or stated))


def question(slowest: float, fastest: float, length: str) -> None:
    """Refuse or doubt velocities that no water or rock has."""
    size, shown = axes.METRES[length or "m"], f"{slowest:.5g} to {fastest:.5g} {length or 'm'}/s"
    if fastest < _KILOMETRES and not length:
        raise InputError(
            f"The velocity is {shown}, which looks like km/s. Say so with units='km/s'."
        )
    # A slow weathered layer is real, so only the fastest tells that all are too slow.
    if not _SLOWEST <= fastest * size <= _FASTEST or (length == "ft" and slowest < 3 * _SLOWEST):
        warnings.warn(
            f"The velocity is {shown}, and water and rock have about 1400 to 7000 m/s. If it is "
            "in another unit, give units='m/s', 'ft/s' or 'km/s'.",
            stacklevel=6,
        )
