"""Fault surfaces as lines on a section or a map, and their polygons on a map."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection, PolyCollection

from seisdask.core.axes import unit_of, vertical_name
from seisdask.core.grid import Grid, is_volume
from seisdask.errors import InputError
from seisdask.horizons import geometry
from seisdask.horizons.geometry import Array
from seisdask.horizons.surfaces import times_on
from seisdask.horizons.targets import Track
from seisdask.structure.faults.meshes import Mesh, cutter_along, through
from seisdask.structure.faults.reading import as_faults
from seisdask.structure.faults.surfaces import FaultSurfaces
from seisdask.viz.canvas import HALO, Canvas, plain

_MOST_NAMES = 20
# Gives the (segment, end, axis) of a mesh on the picture's own axes.
_Cutter = Callable[[Mesh], Array]


def faults_for(volume: xr.DataArray, given: Any) -> list[Any]:
    is_cube = is_volume(volume) and not Grid.of(volume).is_line
    return [] if given is None else as_faults(given, volume if is_cube else None)


def draw_faults(
    canvas: Canvas, faults: Sequence[Any], volume: xr.DataArray, horizon: xr.DataArray | None = None
) -> None:
    """A map that is no time slice needs the `horizon` that it follows."""
    found: list[tuple[str, Array]] = []
    is_slice = is_volume(volume) or vertical_name(volume.coords)
    on_horizon = canvas.view.is_map and not is_slice
    for one in faults:
        if isinstance(one, FaultSurfaces) and one.is_placed and horizon is not None and on_horizon:
            one = one.polygons(horizon)
        if not isinstance(one, FaultSurfaces):
            _draw_polygons(canvas, one)
            continue
        grid = Grid.of(volume) if is_volume(volume) else None
        meshes, cut = (
            _on_map(canvas, one, grid, horizon) if canvas.view.is_map else _on_section(canvas, one)
        )
        found += [(mesh.name, lines) for mesh in meshes if len(lines := cut(mesh))]
    if not found:
        return
    segments = np.concatenate([lines for _, lines in found])
    for colour, width in (("white", 2.4), ("black", 1.1)):
        drawn = LineCollection(list(segments), colors=colour, linewidths=width, capstyle="round")
        canvas.ax.add_collection(drawn, autolim=False)
    for name, lines in sorted(found, key=lambda pair: -len(pair[1]))[:_MOST_NAMES]:
        middles = lines.mean(axis=1)
        canvas.ax.annotate(
            plain(name),
            middles[np.linalg.norm(middles - np.median(middles, axis=0), axis=1).argmin()],
            xytext=(4, 2),
            textcoords="offset points",
            size=8,
            path_effects=HALO,
            parse_math=False,
        )


def _on_section(canvas: Canvas, faults: FaultSurfaces) -> tuple[list[Mesh], _Cutter]:
    view = canvas.view
    track = Track(view.array, view.columns.dimension)
    kind = "world" if faults.has_coordinates and "world" in track.traces else "lines"
    if kind not in track.traces:
        raise InputError("This section has no coordinates or line numbers to place the faults by.")
    along, labels = cutter_along(track.traces[kind]), canvas.across.labels

    def cut(mesh: Mesh) -> Array:
        lines = along(mesh)
        lines[..., 0] = np.interp(lines[..., 0], np.arange(labels.size), labels)
        return lines

    return faults.meshes_in(kind, view.rows.unit, Grid.of(view.array)), cut


def _on_map(
    canvas: Canvas, faults: FaultSurfaces, grid: Grid | None, horizon: xr.DataArray | None
) -> tuple[list[Mesh], _Cutter]:
    array = canvas.view.array
    if (level := vertical_name(array.coords)) and array[level].ndim == 0:
        stated = array[level].attrs.get("units", "m" if level == "depth" else "ms")
        horizon = xr.DataArray(float(array[level]), attrs={"units": stated})
    if horizon is None:
        raise InputError(
            "This map does not say which horizon it follows. Give that as contours=, or draw "
            "faults=surfaces.polygons(horizon)."
        )
    unit, outline = unit_of(horizon.attrs.get("units")), geometry.Outline(array, "A map")
    times = times_on(horizon, array, None)
    by_world = faults.has_coordinates and canvas.place is not None

    def cut(mesh: Mesh) -> Array:
        lines = outline.lines_at(mesh.vertices[:, :2], "") if by_world else mesh.vertices[:, :2]
        at = outline.positions(lines)
        side = mesh.vertices[:, 2] - (times[*at.T] if horizon.ndim else times.flat[0])
        side[(at[:, 0] < 0) & bool(horizon.ndim)] = np.nan
        return through(mesh.moved(_shown(canvas, lines)), side, 1e-3 * np.ptp(mesh.vertices[:, 2]))

    return faults.meshes_in(
        "world" if by_world else "lines", unit or (grid.unit if grid else None), grid
    ), cut


def _shown(canvas: Canvas, lines: Array) -> Array:
    return canvas.place.to_world(lines) if canvas.world and canvas.place else lines[:, ::-1]


def _draw_polygons(canvas: Canvas, polygons: Any) -> None:
    if not canvas.view.is_map:
        raise InputError("Fault polygons go on a map. On a section, give the surfaces themselves.")
    lines = polygons[["inline", "crossline"]].to_numpy()
    if canvas.place and polygons.attrs.get("has_coordinates"):
        lines = canvas.place.to_lines(polygons[["x", "y"]].to_numpy())
    outlines = [
        _shown(canvas, lines[rows]) for rows in polygons.groupby("polygon").indices.values()
    ]
    drawn = PolyCollection(outlines, facecolors="black", edgecolors="black", linewidths=0.8)
    canvas.ax.add_collection(drawn, autolim=False)
