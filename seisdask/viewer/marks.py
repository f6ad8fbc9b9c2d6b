"""Horizons and wells, as lines on a cut and as surfaces for the 3D view.

All positions are fractional (inline, crossline, sample) numbers from 0, or a cut's (x, y).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seisdask.horizons.geometry import Array
from seisdask.horizons.targets import Track
from seisdask.structure.faults.meshes import Mesh
from seisdask.viewer import cuts
from seisdask.viewer.requests import Cut
from seisdask.viewer.surveys import Survey, json_numbers

_MESH_SIDE = 120
_CONTOUR_SIDE = 1000
_WELL_POINTS = 300
# In traces. The page draws a well on a section that is as near as this.
_WELL_REACH = 5


@dataclass(frozen=True, eq=False)
class Horizon:
    name: str
    # (inline, crossline), with NaN where there is no pick.
    samples: Array
    # Python that gives it.
    code: str = "horizon"


def described(mesh: Mesh) -> dict[str, Any]:
    vertices = json_numbers(np.nan_to_num(mesh.vertices).ravel())
    return {"vertices": vertices, "triangles": mesh.triangles.ravel().tolist()}


def polyline(parts: Iterable[Array]) -> list[Any]:
    """x, y, x, y and so on, with a pair of None where the pen is lifted."""
    gap = np.full((1, 2), np.nan)
    joined = np.concatenate([gap[:0], *(rows for part in parts for rows in (part, gap))])
    return json_numbers(joined.ravel())


def _thinned(size: int, most: int) -> Array:
    return np.unique(np.linspace(0, size - 1, most).round().astype(np.intp))


def horizon_line(horizon: Horizon, cut: Cut) -> list[Any]:
    """Its picks along a section, or its contour on a time slice."""
    samples = horizon.samples
    if cut.kind == "horizon" or (cut.kind == "time" and 1 in samples.shape):
        return []
    if cut.kind == "time":
        from contourpy import contour_generator

        rows, columns = (_thinned(size, _CONTOUR_SIDE) for size in samples.shape)
        contours: Any = contour_generator(columns, rows, samples[np.ix_(rows, columns)])
        return polyline(contours.lines(cut.at))
    picks = samples[*cuts.traces_of(cut, samples.shape).T]
    return polyline([np.column_stack([np.arange(picks.size), picks])])


def horizon_mesh(horizon: Horizon) -> Mesh:
    rows, columns = np.meshgrid(
        *(_thinned(size, _MESH_SIDE) for size in horizon.samples.shape), indexing="ij"
    )
    vertices = np.stack([rows, columns, horizon.samples[rows, columns]], axis=-1).reshape(-1, 3)
    width = rows.shape[1]
    corners = np.arange(rows.size).reshape(rows.shape)[:-1, :-1].reshape(-1, 1, 1)
    triangles = (corners + np.array([[0, 1, width], [1, width + 1, width]])).reshape(-1, 3)
    return Mesh(horizon.name, vertices, triangles[np.isfinite(vertices[triangles, 2]).all(axis=1)])


def well_path(well: pd.DataFrame, survey: Survey) -> dict[str, Any] | None:
    """None if it is not near a 2D line. Without times, a well is vertical and has no end."""
    target = survey.target
    if isinstance(target, Track):
        kinds = {"world": ["x", "y"], "lines": ["inline", "crossline"], "cdp": ["cdp"]}
        kind = next(
            (k for k, names in kinds.items() if k in target.traces and names[0] in well), ""
        )
        if not kind:
            return None
        traces, away = target.nearest(well[kinds[kind]].to_numpy(float), kind, _WELL_REACH)
        lateral = np.where(traces < 0, np.nan, [away, traces])
    else:
        names = ("inline", "crossline")
        lateral = np.array([survey.index_of(k, well[names[k]].to_numpy(float)) for k in range(2)])
    times = pd.to_numeric(well.get("time", well.get("depth", np.nan)), errors="coerce")
    points = np.column_stack([*lateral, np.broadcast_to(survey.index_of(2, times), len(well))])
    points = points[np.isfinite(points[:, 0])]
    if not len(points):
        return None
    timed = points[np.isfinite(points[:, 2])]
    if len(timed) > 1:
        path = timed[_thinned(len(timed), _WELL_POINTS)]
    else:
        end = timed[0] if len(timed) else [*points[0, :2], survey.grid.n_samples - 1]
        path = np.array([[end[0], end[1], min(0, end[2])], end])
    name = str(well["well"].iloc[0]) if "well" in well else ""
    return {"name": name, "points": json_numbers(path)}
