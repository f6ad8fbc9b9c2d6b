"""A survey's fault surfaces, as lines on a cut and as triangles for the 3D view."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from seisdask.errors import InputError
from seisdask.horizons.geometry import Array
from seisdask.horizons.targets import Track
from seisdask.structure.faults.meshes import Mesh, cutter_along, through
from seisdask.structure.faults.reading import as_faults
from seisdask.structure.faults.surfaces import FaultSurfaces
from seisdask.viewer import cuts
from seisdask.viewer.requests import Cut
from seisdask.viewer.surveys import Survey

# What the page can turn smoothly.
_MOST_TRIANGLES = 60_000
# For each kind of slice, the axis that it fixes, and those that are its x and y.
_PLANES = {"inline": (0, [1, 2]), "crossline": (1, [0, 2]), "time": (2, [1, 0])}


class Faults:
    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        # In fractional positions. Beside a 2D line the first two axes are those of `_places`.
        self._meshes: list[Mesh] = []
        self._places = np.empty((0, 2))

    def __len__(self) -> int:
        return len(self._meshes)

    def add(self, given: Any) -> None:
        """Before any of them is drawn."""
        grid, target = self._survey.grid, self._survey.target
        for surfaces in as_faults(given, None if grid.is_line else grid.ordered):
            if not isinstance(surfaces, FaultSurfaces):
                raise InputError("The viewer draws fault surfaces. Give those, not their polygons.")
            if not isinstance(target, Track):
                self._meshes += surfaces.in_indices(grid.ordered)
                continue
            if "world" not in target.traces:
                raise InputError("This line has no coordinates to place the faults by.")
            self._places = target.traces["world"]
            for mesh in surfaces.meshes_in("world", grid.unit, grid):
                samples = self._survey.index_of(2, mesh.vertices[:, 2])
                self._meshes.append(mesh.moved(np.column_stack([mesh.vertices[:, :2], samples])))

    @cached_property
    def _bounds(self) -> Array:
        """(fault, least or most, axis)."""
        ends = [(mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)) for mesh in self._meshes]
        return np.reshape(ends, (-1, 2, 3))

    def segments(self, cut: Cut, horizon: Array | None) -> Array:
        """(segment, end, x or y). `horizon` has the samples that a horizon's cut follows."""
        meshes, grid = self._meshes, self._survey.grid
        if horizon is not None:
            found = [through(m, _below(m, horizon), 1)[..., [1, 0]] for m in meshes]
        elif grid.is_line or cut.kind == "path":
            places = self._places if grid.is_line else cuts.path_traces(cut.corners) * 1.0
            found = list(map(cutter_along(places), meshes))
        else:
            axis, kept = _PLANES[cut.kind]
            least, most = self._bounds[..., axis].T
            near = (meshes[n] for n in np.flatnonzero((least - 1 < cut.at) & (cut.at < most + 1)))
            found = [through(m, m.vertices[:, axis] - cut.at, 1)[..., kept] for m in near]
        return np.concatenate([np.empty((0, 2, 2)), *found])

    @cached_property
    def surfaces(self) -> list[Mesh]:
        meshes, size = self._meshes, 4.0
        while (count := sum(len(mesh.triangles) for mesh in meshes)) > _MOST_TRIANGLES:
            size *= max(math.sqrt(count / _MOST_TRIANGLES), 1.25)
            meshes = [_coarser(mesh, size) for mesh in self._meshes]
        return [mesh for mesh in meshes if len(mesh.triangles)]


def _below(mesh: Mesh, horizon: Array) -> Array:
    """How far each vertex lies below a horizon; NaN off the survey."""
    traces = np.rint(mesh.vertices[:, :2]).astype(np.intp)
    inside = traces.clip(0, np.array(horizon.shape) - 1)
    return np.where(
        (traces == inside).all(axis=1), mesh.vertices[:, 2] - horizon[*inside.T], np.nan
    )


def _coarser(mesh: Mesh, size: float) -> Mesh:
    """The vertices in each cube of this size become one of them."""
    _, kept, merged = np.unique(mesh.vertices // size, True, True, axis=0)
    triangles = merged.ravel()[mesh.triangles]
    is_whole = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    return Mesh(mesh.name, mesh.vertices[kept], triangles[is_whole])
