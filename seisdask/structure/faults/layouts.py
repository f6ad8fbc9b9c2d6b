"""What the lines and columns of a file of faults mean."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from seisdask.errors import InputError
from seisdask.horizons.geometry import Array
from seisdask.horizons.options import FileOptions
from seisdask.horizons.reading import cells
from seisdask.horizons.reading.columns import VERTICAL_ROLES, Heading, meaning_of, unit_in
from seisdask.horizons.reading.stated import Stated
from seisdask.horizons.reading.table import Table
from seisdask.horizons.reading.text import read_table
from seisdask.structure.faults.surfaces import COLUMNS

_NAME_THEM = "Name the columns, as in columns='name,x,y,z,stick', with - for those to skip."
_CHARISMA = re.compile(r"(?i)(in|x|cross)line-?")
# A Charisma row whose name has spaces in it.
_SPACED_NAME = re.compile(r"(?im)^( *\w+line-(?: +\S+){5} +)([^\s\"]+(?: +[^\s\"]+)+)( +\d+ *)$")
_SUMMARY = "(?im)^" + "".join(rf"(?=.*\b{name}\b)" for name in ("fault", *COLUMNS)) + ".*"
_NULLS = (-999.25, -9999.25, -99999, 1e30)


@dataclass
class Picked:
    """All the points of a file, in its own terms."""

    world: Array | None
    lines: Array | None
    z: Array
    stated: Stated
    heading: Heading = field(default_factory=Heading)
    # Each fault's name, its points, and among those its triangles or else its sticks.
    faults: list[tuple[str, Array, Array | None, list[Array]]] = field(default_factory=list)


@dataclass
class _Object:
    name: str = ""
    # Each vertex's place among all the points, by its number in the file.
    vertices: dict[int, int] = field(default_factory=dict)
    triangles: list[list[int]] = field(default_factory=list)
    units: list[str | None] = field(default_factory=list)
    positive: str | None = None
    is_ended: bool = False

    def take(self, word: str, rest: list[str], points: list[list[float]]) -> None:
        if word in ("VRTX", "PVRTX"):
            x, y, z = (float(value.replace(",", ".")) for value in rest[1:4])
            if not np.isfinite(x + y + z):
                raise ValueError
            self.vertices[int(rest[0])] = len(points)
            points.append([x, y, z])
        elif word in ("ATOM", "PATOM"):
            self.vertices[int(rest[0])] = self.vertices[int(rest[1])]
        elif word == "TRGL":
            self.triangles.append([self.vertices[int(rest[k])] for k in range(3)])
        elif word == "AXIS_UNIT":
            self.units = [unit_in(rest[k].strip("\"'")) for k in (0, 2)]
        elif word == "ZPOSITIVE":
            self.positive = "up" if rest[0].lower() == "elevation" else "down"
        self.is_ended |= word == "END"


def read_tsurf(text: str, source: str) -> Picked:
    objects, points = [_Object(is_ended=True)], list[list[float]]()
    for number, line in enumerate(text.split("\n"), 1):
        word, *rest = line.split() or [""]
        try:
            if word.upper() == "GOCAD":
                if rest[0].lower() not in ("tsurf", "heterogeneousgroup", "homogeneousgroup"):
                    raise InputError(f"{source} holds a GOCAD {rest[0]}. Export faults as TSurf.")
                objects.append(_Object(is_ended=rest[0].lower() != "tsurf"))
            elif named := re.match(r"\s*(?:HEADER\s*\{\s*)?name\s*[:=]([^}]*)", line):
                objects[-1].name = objects[-1].name or named[1].strip(' \t"')
            else:
                objects[-1].take(word.upper(), rest, points)
        except InputError:
            raise
        except (ValueError, IndexError, KeyError):
            raise InputError(
                f"{source}, line {number}: {line.strip()[:60]!r} is incomplete, or names a vertex "
                "that is not there. If the file was cut short or edited, export it again."
            ) from None
    if not all(one.is_ended for one in objects):
        raise InputError(
            f"{source} has a surface with no END, so it was cut short. Export it again."
        )
    if not (objects := [one for one in objects if one.vertices]):
        raise InputError(f"{source} has no vertices. Export the faults again.")
    if any((one.units, one.positive) != (objects[0].units, objects[0].positive) for one in objects):
        raise InputError(f"The surfaces of {source} differ in unit or sign. Export them apart.")
    units = {key: unit for key, unit in zip(("xy", "z"), objects[0].units, strict=False) if unit}
    values = np.array(points)
    picked = Picked(values[:, :2], None, values[:, 2], Stated(units, positive=objects[0].positive))
    for one in objects:
        rows = np.unique(list(one.vertices.values()))
        triangles = np.searchsorted(rows, one.triangles).reshape(-1, 3).astype(np.int32)
        picked.faults.append((one.name, rows, triangles, []))
    return picked


def read_summary(text: str, source: str, options: FileOptions) -> pd.DataFrame | None:
    """The table that `to_file` writes, if this is one."""
    heading = re.search(_SUMMARY, text[:5000])
    if not heading:
        return None
    found: dict[str, Array] = {name: np.empty(0) for name in ("fault", *COLUMNS)}
    if re.search(r"\d", text[heading.end() :]):
        rows = re.sub(r"(?m)[,;\t]$", "", text) if heading[0][-1] in ",;\t" else text
        table = read_table(rows, source, options.get("decimal"), True)
        for k, column in enumerate(table.columns):
            name = column.heading.strip().lower()
            is_number = name in ("fault", *COLUMNS[1:])
            if name:
                found[name] = table.numbers(k) if is_number else column.texts
        if lacking := [name for name, values in found.items() if len(values) < len(table)]:
            raise InputError(f"{source} is a table of faults that lacks {', '.join(lacking)}.")
    numbers = np.nan_to_num(found["fault"]).astype(int)
    frame = pd.DataFrame({name: found[name] for name in COLUMNS}, pd.Index(numbers, name="fault"))
    frame["name"] = [re.sub(r"(^|;)'(?=\s*[=+@-])", r"\1", name) for name in frame["name"]]
    units = {name: found[f"{name}_unit"][0] for name in COLUMNS if f"{name}_unit" in found}
    frame.attrs = {"units": units}
    return frame[numbers > 0]


def _role(heading: str) -> str | None:
    words = re.sub(r"[\W_]+", " ", heading).strip().casefold()
    if re.search(r"\b(node|point|vertex|knot)", words):
        return None
    if re.search(r"stick|segment|^idx$", words):
        return "stick"
    if re.fullmatch(r"(fault ?)?(name|id)|fault|surface", words):
        return "name"
    role = meaning_of(heading).role
    return "z" if role in VERTICAL_ROLES else role


def _usual_headings(table: Table) -> list[str]:
    """For a file without any: Charisma's row, or OpendTect's with or without names."""
    count, is_text = len(table.columns), [column.values is None for column in table.columns]
    if count >= 8 and _CHARISMA.fullmatch(table.columns[0].texts[0]):
        return ["-", "inline", "crossline", "x", "y", "z", *["name"] * (count - 7), "stick"]
    names = max((k + 1 for k in range(count) if is_text[k]), default=0)
    if not names and count >= 5:  # names that are numbers change less often than Z does
        changes = [np.count_nonzero(t.texts[1:] != t.texts[:-1]) for t in table.columns]
        names = int(changes[0] < changes[3] and changes[0] <= changes[4])
    if count - names not in (4, 5):
        raise InputError(
            f"{table.source} is not GOCAD TSurf, nor sticks as Petrel (Charisma) or OpendTect "
            f"export them. {_NAME_THEM}"
        )
    return [*["name"] * names, "x", "y", "z", "stick"]


def read_sticks(text: str, source: str, options: FileOptions) -> Picked:
    table = read_table(_SPACED_NAME.sub(r'\1"\2"\3', text), source, options.get("decimal"), True)
    given, headings = options.get("columns"), [column.heading for column in table.columns]
    if given is not None:
        headings = re.split(r"\s*,\s*|\s+", given.strip()) if isinstance(given, str) else [*given]
        if len(headings) > len(table.columns):
            raise InputError(
                f"{len(headings)} columns are named; {source} has {len(table.columns)}."
            )
    elif not any(map(_role, headings)):
        headings = _usual_headings(table)
    roles = list(map(_role, headings))

    def values(*wanted: str) -> Array | None:
        if not set(wanted) <= set(roles):
            return None
        return np.column_stack([table.numbers(roles.index(role)) for role in wanted])

    world, lines, z = values("x", "y"), values("inline", "crossline"), values("z")
    places = lines if world is None else world
    if z is None or places is None or "stick" not in roles:
        raise InputError(
            f"{source} needs columns of X and Y or of line numbers, of Z, and of the stick's "
            f"number. {_NAME_THEM}"
        )
    stated, points = Stated.of(table.remarks_on(0)), np.column_stack([places, z])
    is_row = ~np.isnan(points).all(axis=1)
    column = roles.index("stick")
    is_counted = table.columns[column].values is not None
    sticks = table.numbers(column).astype(str) if is_counted else table.columns[column].texts
    is_bad = ~np.isfinite(points).all(axis=1) | np.isin(z[:, 0], [*_NULLS, *stated.nulls])
    for line in table.line_numbers[is_row & (is_bad | [cells.is_null(s) for s in sticks])][:1]:
        raise InputError(
            f"{source}, line {line} lacks a position, a Z or a stick. Correct or remove it."
        )
    names = np.full(len(table), "", object)
    for k in (k for k, role in enumerate(roles) if role == "name"):
        names = names + " " + table.columns[k].texts
    if stated_xy := meaning_of(headings[roles.index("x")]).unit if "x" in roles else None:
        stated.units["xy"] = stated_xy
    world, lines = (None if v is None else v[is_row] for v in (world, lines))
    picked = Picked(world, lines, z[is_row, 0], stated, meaning_of(headings[roles.index("z")]))
    # A spreadsheet may name a fault on its first row only.
    named = pd.Series(names[is_row]).str.strip().replace("", None).ffill().fillna("")
    for name, rows in named.groupby(named, sort=False).indices.items():
        numbers = pd.Series(sticks[is_row][rows])
        # Numbers that come again after others are new sticks, as in two exports joined together.
        starts = np.flatnonzero(numbers != numbers.shift())
        picked.faults.append((str(name), rows, None, np.split(np.arange(rows.size), starts[1:])))
    sizes = [len(stick) for *_, own in picked.faults for stick in own]
    if np.median(sizes) < 2:
        raise InputError(
            f"{source} holds no fault sticks: most would be single points. If it does: {_NAME_THEM}"
        )
    picked.faults.sort(key=lambda fault: fault[1][0])
    return picked
