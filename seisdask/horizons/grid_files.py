"""Maps as ZMAP+ and Irap grids, which Petrel, RMS and most mapping programs import."""

import io
import re
from pathlib import PurePath

import numpy as np
import xarray as xr

from seisdask.core.axes import unit_of
from seisdask.core.grid import is_volume
from seisdask.core.meaning import Meaning
from seisdask.errors import InputError, unknown
from seisdask.horizons.geometry import Outline
from seisdask.horizons.lattice import Lattice
from seisdask.horizons.reading.grids import IRAP_CODE, IRAP_HEADER, IRAP_NULL
from seisdask.store import ownership
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import PathLike

SUFFIXES = {".zmap": "zmap", ".zmp": "zmap", ".irap": "irap", ".fgr": "irap", ".gri": "irap_binary"}
# In bins: how far the survey's last trace may lie from its node, for the map to go as it is.
_ON_NODE = 0.05
_ZMAP_PER_LINE, _ZMAP_WIDTH = 4, 18
# Exact in single precision, unlike 1e30, which some readers then fail to match.
_ZMAP_NULLS = (-99_999.0, -9_999_999.0, -999_999.0)


def _lattice_of(data: xr.DataArray) -> Lattice:
    """The map's own nodes, with the second step to the left of the first."""
    if is_volume(data) or data.ndim != 2:
        raise InputError(
            f"A grid holds one map, and the axes are {data.dims}. Extract or select one first."
        )
    outline = Outline(data, "A grid")
    if not outline.place:
        raise InputError(
            "A grid needs X and Y, and the map has no usable cdp_x and cdp_y. Use CSV."
        )
    first = np.array([labels.min() for labels in outline.labels], np.float64)
    nodes = [
        np.rint((n - n.min()) / step).astype(int)
        for n, step in zip(outline.labels, outline.steps, strict=True)
    ]
    values = np.full([n.max() + 1 for n in nodes], np.nan)
    values[np.ix_(*nodes)] = data.transpose(*outline.axes).values
    values[np.isinf(values)] = np.nan
    origin, steps = outline.place.to_world(first), outline.place.steps * outline.steps[:, None]
    if np.linalg.det(steps) < 0:
        values, steps = values.T, steps[::-1]
    for _ in range(3):  # quarter turns, until the first step points more or less east
        if steps[0, 0] <= 0 or abs(steps[0, 0]) < abs(steps[0, 1]):
            origin = origin + (values.shape[0] - 1) * steps[0]
            values, steps = values[::-1].T, np.array([steps[1], -steps[0]])
    return Lattice(origin, steps, values)


def _rectangular(lattice: Lattice, degrees: float, *, nearest: bool) -> Lattice:
    """The map on a grid of right angles, turned by `degrees`: its own nodes if those will do."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    axes, lengths = np.array([[cos, sin], [-sin, cos]]), np.hypot(*lattice.steps.T)
    same = Lattice(lattice.origin, axes * lengths[:, None], lattice.values)
    if np.abs(same.corners() - lattice.corners()).max() < _ON_NODE * lengths.min():
        return same
    # Half the bin, so that little detail is lost between the nodes.
    spacing, corners = float(f"{lengths.min() / 2:.4g}"), lattice.corners() @ axes.T
    low = np.floor(corners.min(axis=0) / spacing)
    shape = (np.ceil(corners.max(axis=0) / spacing) - low).astype(int) + 1
    origin, steps = low * spacing @ axes, spacing * axes
    row = origin + np.arange(shape[1])[:, None] * steps[1]
    values = np.empty(shape, np.float32)
    for number in range(shape[0]):
        values[number] = lattice.at(row + number * steps[0], nearest=nearest)
    return Lattice(origin, steps, values)


def _irap_header(grid: Lattice) -> list[float]:
    (n_x, n_y), (x, y), (dx, dy) = grid.values.shape, grid.origin, np.hypot(*grid.steps.T)
    degrees = np.degrees(np.arctan2(grid.steps[0, 1], grid.steps[0, 0])) % 360
    return [n_y, x, x + (n_x - 1) * dx, y, y + (n_y - 1) * dy, dx, dy, n_x, degrees, x, y]


def _lines(values: list[float], form: str, per_line: int) -> bytes:
    whole, rest = divmod(len(values), per_line)
    layout = (form * per_line + "\n") * whole + (form * rest + "\n") * bool(rest)
    return (layout % tuple(values)).encode()


def _irap(grid: Lattice) -> bytes:
    n_y, west, east, south, north, dx, dy, n_x, degrees, x, y = _irap_header(grid)
    out = io.BytesIO()
    out.write(
        f"{IRAP_CODE} {n_y} {dx:.8f} {dy:.8f}\n{west:.6f} {east:.6f} {south:.6f} {north:.6f}\n"
        f"{n_x} {degrees:.8f} {x:.6f} {y:.6f}\n0 0 0 0 0 0 0\n".encode()
    )
    values = np.nan_to_num(grid.values.T.ravel(), nan=IRAP_NULL)
    for start in range(0, values.size, 60_000):
        out.write(_lines(values[start : start + 60_000].tolist(), " %.9g", 6))
    return out.getvalue()


def _irap_binary(grid: Lattice) -> bytes:
    header, n_x = _irap_header(grid), grid.values.shape[0]
    start = IRAP_HEADER.pack(32, IRAP_CODE, *header[:7], 32, 16, *header[7:], 16, 28, *[0] * 7, 28)
    records = np.empty(grid.values.shape[1], [("a", ">i4"), ("row", ">f4", (n_x,)), ("b", ">i4")])
    records["a"] = records["b"] = 4 * n_x
    records["row"] = np.nan_to_num(grid.values.T, nan=1e30)
    return start + records.tobytes()


def _zmap(grid: Lattice, name: str, remarks: list[str]) -> bytes:
    (n_x, n_y), (west, south), (east, north) = grid.values.shape, *grid.corners()[[0, 3]]
    null = min(_ZMAP_NULLS, key=lambda null: np.isclose(grid.values, null, rtol=2e-6).sum())
    header = [
        *(f"! {remark}" for remark in remarks),
        f"@{name} HEADER, GRID, {_ZMAP_PER_LINE}",
        f"{_ZMAP_WIDTH}, {null}, , 8, 1",
        f"{n_y}, {n_x}, {west:.6f}, {east:.6f}, {south:.6f}, {north:.6f}",
        "0.0, 0.0, 0.0\n@\n",
    ]
    out = io.BytesIO()
    out.write("\n".join(header).encode())
    for column in grid.values:  # from north to south, each on lines of its own
        values = np.nan_to_num(column[::-1].astype(np.float64), nan=null)
        out.write(_lines(values.tolist(), f"%{_ZMAP_WIDTH}.8E", _ZMAP_PER_LINE))
    return out.getvalue()


def grid_bytes(data: xr.DataArray, kind: str, positive: str) -> bytes:
    data = data.compute()
    meaning = Meaning.of(data, data.values)
    lattice, unit = _lattice_of(data), unit_of(meaning.units)
    if positive == "up":
        np.negative(lattice.values, out=lattice.values)
    # Angles and classes have no values between those of two traces.
    nearest = meaning.palette == "cyclic" or meaning.is_classes or data.dtype.kind != "f"
    if kind == "zmap":
        name = re.sub(r"[^A-Za-z0-9_.-]", "_", str(data.name or "map"))[:40]
        remarks = [
            "Written by seisdask",
            *[f"Z unit: {unit}", f"Z positive: {positive}"] * bool(unit),
        ]
        return _zmap(_rectangular(lattice, 0, nearest=nearest), name, remarks)
    if (lattice.values >= IRAP_NULL).any():
        raise InputError(
            f"Irap takes values from {IRAP_NULL:,.0f} up for gaps, and the map reaches "
            f"{np.nanmax(lattice.values):.3g}. Divide it by a power of ten, or write ZMAP+."
        )
    degrees = np.degrees(np.arctan2(lattice.steps[0, 1], lattice.steps[0, 0]))
    return (_irap if kind == "irap" else _irap_binary)(
        _rectangular(lattice, degrees, nearest=nearest)
    )


def write_grid(
    data: xr.DataArray, path: PathLike, kind: str | None, positive: str, overwrite: bool
) -> None:
    target = locate(path)
    kind = kind or SUFFIXES.get(PurePath(str(target)).suffix.lower())
    if kind is None:
        raise InputError(
            f"{target} names no grid format. End it in {', '.join(SUFFIXES)}, or give format=."
        )
    if kind not in SUFFIXES.values():
        raise unknown("format", kind, dict.fromkeys(SUFFIXES.values()))
    if positive not in ("down", "up"):
        raise unknown("positive", positive, ("down", "up"))
    ownership.write_file(target, grid_bytes(data, kind, positive), overwrite=overwrite)
