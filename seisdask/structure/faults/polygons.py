"""Fault polygons: the outlines between a horizon's two cut-offs at each fault."""

import warnings
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from seisdask.errors import InputError
from seisdask.horizons.geometry import Array
from seisdask.horizons.surfaces import as_horizon, require_hit, samples_on
from seisdask.horizons.tables import as_text
from seisdask.store import ownership
from seisdask.structure.faults.frames import Frame
from seisdask.structure.faults.meshes import Mesh, contours
from seisdask.structure.faults.writing import NO_COORDINATES
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import PathLike

# Traces from a fault at which a horizon is read. The first that is picked counts.
_DISTANCES, _BASELINE = (3, 4, 5, 6, 8, 10, 13, 16), 4
_COLUMNS = ["x", "y", "z", "polygon", "name", "inline", "crossline"]


class FaultPolygons(pd.DataFrame):  # type: ignore[misc]
    """A row for each corner. The rows of one `polygon` run round it, and end where they began."""

    @property
    def _constructor(self) -> type["FaultPolygons"]:
        return FaultPolygons

    def to_file(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write Irap classic polygons (.pol, .xyz or .txt), which xtgeo reads, or a .csv."""
        suffix = PurePath(str(path)).suffix.lower()
        if suffix == ".csv":
            named = self.assign(name=self["name"].map(as_text))
            text = named.to_csv(index=False, lineterminator="\n", float_format="%.12g")
        elif suffix in (".pol", ".xyz", ".txt"):
            outlines = (rows[["x", "y", "z"]].to_numpy() for _, rows in self.groupby("polygon"))
            corners = (corner for outline in outlines for corner in (*outline, [999] * 3))
            text = "".join("{:.12g} {:.12g} {:.7g}\n".format(*corner) for corner in corners)
        else:
            raise InputError(
                f"{path} is not the name of a file of polygons. End it in .pol or .csv."
            )
        if not self.attrs.get("has_coordinates", True):
            warnings.warn(NO_COORDINATES, stacklevel=2)
        content = text.encode("ascii" if text.isascii() else "utf-8-sig")
        ownership.write_file(locate(path), content, overwrite=overwrite)


def _at(samples: Array, places: Array) -> Array:
    nearest = np.rint(places).astype(np.intp)
    inside = nearest.clip(0, np.subtract(samples.shape, 1))
    return np.where((np.abs(nearest - inside) <= 2).all(axis=1), samples[*inside.T], np.nan)


def _wall(samples: Array, places: Array, outward: Array) -> Array:
    """The horizon on one side, carried up to the fault along its own dip."""
    level = np.full(len(places), np.nan)
    for distance in _DISTANCES:
        left = np.flatnonzero(np.isnan(level))
        near, far, further = (
            _at(samples, places[left] + (distance + k * _BASELINE) * outward[left])
            for k in range(3)
        )
        # The gentler of two slopes, as the other may cross a fault.
        slopes = np.nan_to_num([far - near, further - far]) / _BASELINE
        level[left] = near - distance * np.median([*slopes, np.zeros(left.size)], axis=0)
    return level


def _outlines(mesh: Mesh, samples: Array) -> list[Array]:
    normals = np.zeros_like(mesh.vertices)
    np.add.at(normals, mesh.triangles, mesh.normals()[:, None])
    size = np.maximum(np.hypot(*normals[:, :2].T), 1e-9)[:, None]
    across, places = normals[:, :2] / size, mesh.vertices[:, :2]
    one, other = (_wall(samples, places, sign * across) for sign in (1, -1))
    down_dip = np.column_stack([-across * normals[:, 2:] / size, np.ones(len(size))])
    carrying = mesh.moved(np.column_stack([mesh.vertices, down_dip, (one - other) / 2]))
    outlines = []
    for line in contours(carrying, mesh.vertices[:, 2] - (one + other) / 2):
        # Lean and throw are evened out along the line, as a horizon is read at whole traces.
        around = (np.arange(len(line))[:, None] + np.arange(-3, 4)).clip(0, len(line) - 1)
        middle, rest = line[:, :3], np.median(line[around, 3:], axis=1)
        half = rest[:, :3] * rest[:, 3:]
        if np.ptp(middle[:, :2], axis=0).max() > _BASELINE:
            outlines.append(np.vstack([middle + half, (middle - half)[::-1], middle[0] + half[0]]))
    return outlines


def polygons_of(meshes: Sequence[Mesh], frame: Frame, horizon: Any) -> FaultPolygons:
    surface = as_horizon(horizon, frame.grid.ordered)
    samples = samples_on(surface, frame.grid)
    require_hit((samples >= 0) & (samples < frame.grid.n_samples), surface, frame.grid)
    named = [
        (mesh.name, frame.from_indices(outline))
        for mesh in meshes
        for outline in _outlines(mesh.moved(frame.to_indices(mesh.vertices)), samples)
    ]
    corners = np.concatenate([np.empty((0, 3)), *(outline for _, outline in named)])
    numbers = np.repeat(np.arange(len(named)), [len(outline) for _, outline in named])
    names = np.array([name for name, _ in named], object)[numbers]
    columns = (*corners.T, numbers, names, *frame.lines_at(corners).T)
    polygons = FaultPolygons(dict(zip(_COLUMNS, columns, strict=True)))
    polygons.attrs = {"unit": frame.grid.unit, "has_coordinates": frame.outline.place is not None}
    return polygons
