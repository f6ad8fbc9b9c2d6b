"""Faults as GOCAD TSurf, and as the sticks that Petrel and OpendTect import."""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import PurePath

import numpy as np

from seisdask.errors import InputError, unknown
from seisdask.horizons.geometry import Array
from seisdask.structure.faults.frames import Frame
from seisdask.structure.faults.meshes import Mesh, sticks_of

FORMATS = {".ts": "tsurf", ".txt": "charisma", ".dat": "opendtect", ".csv": "csv"}
NO_COORDINATES = (
    "The survey has no usable cdp_x and cdp_y, so the file has crossline numbers as X and inline "
    "numbers as Y."
)
_TSURF = """GOCAD TSurf 1
HEADER {{
name:{name}
}}
GOCAD_ORIGINAL_COORDINATE_SYSTEM
NAME Default
AXIS_NAME "X" "Y" "Z"
{units}ZPOSITIVE Depth
END_ORIGINAL_COORDINATE_SYSTEM
TFACE
"""


def format_of(path: object, given: str | None = None) -> str:
    if given is not None and str(given).lower() not in FORMATS.values():
        raise unknown("format of faults", given, FORMATS.values())
    if not (kind := given or FORMATS.get(PurePath(str(path)).suffix.lower())):
        raise InputError(
            f"{path} does not say which format to write. End it in .ts for GOCAD TSurf, .txt for "
            "Petrel's Charisma sticks, .dat for OpendTect's sticks or .csv for the table."
        )
    return kind.lower()


def _rows(form: str, values: Array) -> str:
    return (form * len(values)) % tuple(values.ravel().tolist())


def _words(meshes: Sequence[Mesh]) -> Iterator[str]:
    """Each name as one word of its own, which no program takes for a comment or a formula."""
    taken: set[str] = set()
    for mesh in meshes:
        word = stem = re.sub(r"[^\w.+-]|^[+-]", "_", mesh.name) or "fault"
        count = 1
        while word in taken:
            word = f"{stem}_{(count := count + 1)}"
        taken.add(word)
        yield word


def content_of(kind: str, meshes: Sequence[Mesh], frame: Frame | None, unit: str | None) -> bytes:
    place = frame.outline.place if frame else None
    if frame and not place:
        warnings.warn(NO_COORDINATES, stacklevel=3)
    lateral = place.unit if place and place.unit else "m"
    # A millimetre, also in degrees.
    digits = 9 if place and place.metric[1] != 1 else 3
    down = 3 if frame is None or frame.grid.interval >= 0.1 else 9
    point, parts = f" %15.{digits}f %15.{digits}f %15.{down}f", []
    for mesh, name in zip(meshes, _words(meshes), strict=True):
        if kind == "tsurf":
            units = f'AXIS_UNIT "{lateral}" "{lateral}" "{unit}"\n' if unit else ""
            numbered = np.column_stack([np.arange(len(mesh.vertices)) + 1, mesh.vertices])
            # RMS ends each vertex with this flag, and xtgeo reads none without it.
            parts += [_TSURF.format(name=name, units=units)]
            parts += [_rows(f"VRTX %d{point.replace('15', '')} CNXYZ\n", numbered)]
            parts += [_rows("TRGL %d %d %d\n", mesh.triangles + 1), "END\n"]
            continue
        for number, stick in enumerate(sticks_of(mesh)):
            if kind == "charisma":
                lines = np.rint(frame.lines_at(stick)) if frame else np.zeros((len(stick), 2))
                form = f"INLINE- %7d %6d{point} {name} {number + 1}\n"
                parts.append(_rows(form, np.column_stack([lines, stick])))
            else:
                columns = point.replace("15", "").replace(" ", "\t")
                parts.append(_rows(f"{name}{columns}\t{number}\n", stick))
    return "".join(parts).encode()
