"""Gridded surfaces: Irap, ZMAP+, GXF, Surfer and Storm, and through xtgeo those of its own."""

import importlib
import re
import struct
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from seisdask.core.axes import METRES
from seisdask.errors import InputError
from seisdask.horizons.geometry import Array
from seisdask.horizons.lattice import Lattice
from seisdask.horizons.reading.cells import blocks_of

IRAP_CODE, IRAP_NULL = -996, 9_999_900.0
# Three Fortran records: the size, the rotation, and seven unused numbers.
IRAP_HEADER = struct.Struct(">3i6fi2i3fi9i")
ZMAP_START = re.compile(r"^[ \t]*@.*,\s*GRID\s*,.*\n", re.MULTILINE | re.IGNORECASE)
_ABUTTING = re.compile(r"(?<=[\d.])(?=[-+])")


@dataclass
class Surface:
    lattice: Lattice
    remarks: list[str] = field(default_factory=list)


def _rotated(
    rows: Array, origin: Sequence[float], spacing: Sequence[float], degrees: float = 0
) -> Lattice:
    """From values by rows of rising Y, turned anticlockwise about the first node."""
    if not (np.isfinite([*origin, *spacing, degrees]).all() and all(spacing)):
        raise ValueError(f"its origin is {tuple(origin)} and its spacing {tuple(spacing)}")
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    steps = np.array([[cos, sin], [-sin, cos]]) * np.array(spacing)[:, None]
    return Lattice(np.array(origin, np.float64), steps, rows.T)


def _upright(rows: Array, west: float, east: float, south: float, north: float) -> Lattice:
    n_rows, n_columns = rows.shape
    spacing = ((east - west) / max(n_columns - 1, 1), (north - south) / max(n_rows - 1, 1))
    return _rotated(rows, (west, south), spacing)


def _numbers(text: str, start: int = 0) -> Array:
    parts = [np.empty(0)]
    for block in blocks_of(text, start):
        try:
            parts.append(np.array(block.split(), np.float64))
        except ValueError:  # remarks, Fortran's exponents, or numbers that fill their fields
            block = re.sub(r"(?m)^(\s*!|\+\s).*", "", block).upper().replace("D", "E")
            parts.append(np.array(_ABUTTING.sub(" ", block).replace(",", " ").split(), np.float64))
    return np.concatenate(parts)


def _shaped(values: Array, slow: float, fast: float, null: float) -> Array:
    if values.size != slow * fast or min(slow, fast) < 1:
        raise ValueError(f"it has {values.size:,} values, and its header says {slow:g} × {fast:g}")
    values = values.astype(np.float64, copy=False)
    values[np.isclose(values, null, rtol=1e-6, atol=0) | (np.abs(values) > 1e29)] = np.nan
    return values.reshape(int(slow), int(fast))


def _irap(header: Sequence[float], values: Array) -> Surface:
    n_rows, west, south, *spacing, n_columns, degrees = header
    values = np.where(values >= IRAP_NULL, np.nan, values)
    return Surface(
        _rotated(_shaped(values, n_rows, n_columns, 1e30), (west, south), spacing, degrees)
    )


def irap_text(text: str) -> Surface:
    numbers = _numbers(text)
    return _irap(numbers[[1, 4, 6, 2, 3, 8, 9]].tolist(), numbers[19:])


def irap_binary(raw: bytes) -> Surface:
    order = ">" if raw[3] else "<"
    header = struct.unpack_from(order + IRAP_HEADER.format[1:], raw)
    records, at = [], IRAP_HEADER.size
    while at + 4 <= len(raw) and (size := struct.unpack_from(f"{order}I", raw, at)[0]):
        records.append(raw[at + 4 : at + 4 + size])
        at += size + 8
    body = b"".join(records)
    values = np.frombuffer(body, f"{order}f4", len(body) // 4)
    return _irap([header[k] for k in (2, 3, 5, 7, 8, 11, 12)], values)


def zmap(text: str) -> Surface:
    start = ZMAP_START.search(text)
    assert start
    end = text.index("@", start.end())
    lines = [line for line in text[start.end() : end].split("\n") if line.strip()[:1] not in "!"]
    width, null, null_text, decimals, *_ = (cell.strip() for cell in lines[0].split(","))
    n_rows, n_columns, *extent = map(float, re.split(r"[\s,]+", " ".join(lines[1:]).strip())[:6])
    body = text.index("\n", end) + 1
    try:
        values = _numbers(text, body)
    except ValueError:
        values = np.empty(0)
    if values.size != n_rows * n_columns:  # only the width of the fields parts them
        rows = (row.rstrip() for row in text[body:].split("\n") if row[:2] not in ("+ ", "! "))
        size = int(width)
        fields = [row[at : at + size] for row in rows for at in range(0, len(row), size)]
        if len(fields) == n_rows * n_columns or not values.size:
            values = np.array([cell.strip() or "nan" for cell in fields], np.float64)
    columns = _shaped(values, n_columns, n_rows, float(null or null_text or "nan"))
    if text.find(".", body) < 0:  # the header then says where the decimal point belongs
        columns /= 10 ** int(decimals or 0)
    remarks = text[: start.start()]
    if "Created by GDAL" in remarks:  # it gives the outer edges of cells, and not their centres
        halves = np.diff(extent)[::2] / (2 * n_columns, 2 * n_rows)
        extent = (np.repeat(halves, 2) * (1, -1, 1, -1) + extent).tolist()
    return Surface(_upright(columns.T[::-1], *extent), remarks.split("\n"))


def surfer(text: str) -> Surface:
    numbers = _numbers(text, text.index("DSAA") + 4)
    return Surface(_upright(_shaped(numbers[8:], numbers[1], numbers[0], 1e38), *numbers[2:6]))


def storm(raw: bytes) -> Surface:
    header = re.match(rb"\S+\s+((?:\S+\s+){7}\S+)[ \r]*\n", raw)
    if not header:
        raise ValueError("its header is incomplete")
    n_columns, n_rows, _, _, *extent = map(float, header[1].split())
    values = np.frombuffer(raw, ">f8", (len(raw) - header.end()) // 8, header.end())
    return Surface(_upright(_shaped(values, n_rows, n_columns, -999), *extent))


def gxf(text: str) -> Surface:
    body = re.search(r"(?m)^#GRID\s*\n", text)
    if not body:
        raise ValueError("it has no #GRID")
    header = text[: body.start()]
    keys = {key[:4]: value for key, value in re.findall(r"(?m)^#([A-Z_]+)\s*\n(.*)", header)}

    def number(key: str, default: float = 0, place: int = 0) -> float:
        return float(re.split(r'[\s,"]+', keys[key].strip(' "'))[place]) if key in keys else default

    if number("GTYP") or number("SENS", 1) != 1:
        raise NotImplementedError("compressed, or not stored by rows from the bottom left")
    rows = _shaped(_numbers(text, body.end()), number("ROWS"), number("POIN"), number("DUMM", 1e33))
    rows = rows * number("TRAN", 1) + number("TRAN", 0, 1)
    origin, spacing = (number("XORI"), number("YORI")), (number("PTSE", 1), number("RWSE", 1))
    remarks = [line for line in header.split("\n") if line.startswith("!")]
    # #UNIT_LENGTH gives a name, which varies, and the size in metres.
    metres = number("UNIT", place=-1) if "," in keys.get("UNIT", "") else 0
    remarks += [
        f"! XY unit: {unit}" for unit, size in METRES.items() if abs(metres / size - 1) < 1e-4
    ]
    return Surface(_rotated(rows, origin, spacing, number("ROTA")), remarks)


def by_xtgeo(fformat: str, raw: bytes) -> Surface:
    try:
        xtgeo = importlib.import_module("xtgeo")
    except ImportError:
        raise InputError(
            f"The {fformat} format needs xtgeo. Install it: pip install 'seisdask[horizons]'."
        ) from None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "surface")
        path.write_bytes(raw)
        try:
            found = xtgeo.surface_from_file(path, fformat=fformat)
        except (KeyError, OSError, RuntimeError) as error:
            raise NotImplementedError("not a surface that xtgeo reads") from error
    rows = np.ma.filled(found.values, np.nan).T
    spacing = (found.xinc, found.yinc * found.yflip)
    return Surface(_rotated(rows, (found.xori, found.yori), spacing, found.rotation))
