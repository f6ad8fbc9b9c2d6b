"""Wells on a map or a section: their places, their paths, and a log beside each."""

import os
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seisdask.core.axes import VERTICAL, unit_of
from seisdask.core.grid import Grid
from seisdask.errors import InputError, unknown
from seisdask.horizons import geometry
from seisdask.horizons.geometry import Array
from seisdask.horizons.options import listed
from seisdask.horizons.targets import Track, target_of
from seisdask.horizons.wells import points_of, standard_table
from seisdask.viz.canvas import HALO, Canvas, plain

_MARKER, _LOG = "#ffd400", "#e0007a"
# A well further than this from a section, in traces, is not drawn on it.
_REACH = 5
_MOST_LABELS = 40
# Of the section's width, from a log's least value to its greatest.
_LOG_WIDTH = 0.1
_KINDS = {"lines": ["inline", "crossline"], "world": ["x", "y"], "cdp": ["cdp"]}


def wells_for(volume: xr.DataArray, wells: Any, log: str | None = None) -> list[pd.DataFrame]:
    """A table for each well, from one file or table, or from a list of them."""
    if wells is None:
        if log:
            raise InputError("well_log= names a column of the wells. Give wells= too.")
        return []
    grid, found = Grid.of(volume, allow_map=True), []
    is_one = isinstance(wells, str | os.PathLike) or not isinstance(wells, Sequence)
    for given in [wells] if is_one or all(map(_is_row, wells)) else wells:
        table = standard_table(points_of(given, target_of(grid), {}, "The table of wells"), grid)
        place = next(names[0] for names in _KINDS.values() if names[0] in table)
        if table[place].isna().any():
            names = table.get("well", table.index + 1)[table[place].isna()]
            warnings.warn(
                f"Wells with no position are not drawn: {listed(list(names))}.", stacklevel=4
            )
        table = table.dropna(subset=place)
        # Without names, a row is a well of its own.
        found += [rows for _, rows in table.groupby(table.get("well", table.index), sort=False)]
    columns = {str(name): 0 for well in found for name in well.select_dtypes("number")}
    if log and log not in columns:
        raise unknown("log", log, columns)
    return found


def _is_row(item: Any) -> bool:
    return isinstance(item, dict) and not any(map(np.ndim, item.values()))


def draw_wells(canvas: Canvas, wells: Sequence[pd.DataFrame], log: str | None = None) -> None:
    if not wells:
        return
    if canvas.view.is_map and log:
        raise InputError("A log goes on a section. Choose an inline or a crossline.")
    drawn = _on_map(canvas, wells) if canvas.view.is_map else _on_section(canvas, wells, log)
    if not drawn:
        place = "on this map" if canvas.view.is_map else f"within {_REACH} traces of this section"
        warnings.warn(f"No well is {place}.", stacklevel=4)
    for well, at, offset in drawn if len(drawn) <= _MOST_LABELS else ():
        if "well" in well:
            canvas.ax.annotate(
                plain(well["well"].iloc[0]),
                at,
                xytext=offset,
                textcoords="offset points",
                size=8,
                path_effects=HALO,
                parse_math=False,
            )


def _vertical(well: pd.DataFrame) -> Array | None:
    found = next((well[name].to_numpy() for name in ("time", "depth") if name in well), None)
    return (
        found
        if found is not None and found.dtype.kind == "f" and np.isfinite(found).any()
        else None
    )


_Label = tuple[pd.DataFrame, tuple[float, float], tuple[float, float]]


def _on_map(canvas: Canvas, wells: Sequence[pd.DataFrame]) -> list[_Label]:
    """A circle where each well meets the slice, or else where it ends, and its path from above."""
    view, drawn = canvas.view, []
    level = None
    for name in set(VERTICAL) & view.array.coords.keys():
        if not (label := view.array[name]).ndim and label.dtype.kind in "fiu":
            size = {"s": 1e3, "km": 1e3}.get(unit_of(label.attrs.get("units")) or "", 1)
            level = float(label) * size
    for well in wells:
        lines = well[_KINDS["lines"]].to_numpy()
        on_map = [
            geometry.nearest(a.labels, lines[:, k]) >= 0
            for k, a in enumerate((view.rows, view.columns))
        ]
        if not (on_map[0] & on_map[1]).any():
            continue
        path = canvas.place.to_world(lines) if canvas.world and canvas.place else lines[:, ::-1]
        z, spot, is_met = _vertical(well), path[-1], True
        if level is not None and z is not None and len(path) > 1:
            crossings = np.flatnonzero((z[:-1] - level) * (z[1:] - level) <= 0)
            if is_met := bool(crossings.size):
                k = crossings[0]
                spot = path[k] + (path[k + 1] - path[k]) * (level - z[k]) / (z[k + 1] - z[k] or 1)
        if len(path) > 1:
            canvas.ax.plot(*path.T, color="black", linewidth=1, path_effects=HALO)
        fill = _MARKER if is_met else "white"
        canvas.ax.plot(*spot, "o", color=fill, markeredgecolor="black", markersize=6)
        drawn.append((well, tuple(spot), (5.0, 4.0)))
    return drawn


def _on_section(canvas: Canvas, wells: Sequence[pd.DataFrame], log: str | None) -> list[_Label]:
    """The part of each well that is near the section, moved on to it."""
    view, places, drawn = canvas.view, canvas.across.labels, []
    track, times = Track(view.array, view.columns.dimension), view.rows.labels
    logs = np.concatenate([[np.nan], *(well[log].to_numpy() for well in wells if log in well)])
    for well in wells:
        kinds = [kind for kind in _KINDS if kind in track.traces and _KINDS[kind][0] in well]
        kind = "world" if "world" in kinds else kinds[0]
        points, z = well[_KINDS[kind]].to_numpy(), _vertical(well)
        traces, away = track.nearest(points, kind, np.inf)
        is_near = away <= _REACH
        if not is_near.any():
            continue
        x = np.where(is_near, _projected(points, track.traces[kind], traces, places), np.nan)
        nearest = float(x[away.argmin()])
        if z is None or len(z) == 1:
            is_deviated = np.ptp(away) > 1 or np.ptp(traces) > 1
            if is_deviated:
                warnings.warn(
                    f"A deviated well has no {view.rows.name}s, so it is drawn dashed where it "
                    f"comes nearest. Give it a {view.rows.name} column.",
                    stacklevel=5,
                )
            style = "--" if is_deviated else "-"
            canvas.ax.axvline(nearest, color="black", linewidth=1, ls=style, path_effects=HALO)
        else:
            canvas.ax.plot(x, z, color="black", linewidth=1, path_effects=HALO)
        if z is not None and (len(z) < 20 or is_near.sum() == 1):  # tops, rather than a path
            canvas.ax.plot(x, z, "o", color=_MARKER, markeredgecolor="black", markersize=5)
        if log in well:
            if z is None:
                raise InputError(
                    f"The log {log} needs a {view.rows.name} at each point of the well."
                )
            swing = (well[log].to_numpy() - np.nanmin(logs)) / (
                np.nanmax(logs) - np.nanmin(logs) or 1
            )
            curve = x + swing * _LOG_WIDTH * np.ptp(places)
            canvas.ax.fill_betweenx(z, x, curve, color=_LOG, alpha=0.35, linewidth=0)
            canvas.ax.plot(curve, z, color=_LOG, linewidth=0.9)
        at = (nearest, float(times[0]))
        if z is not None and len(z) > 1:
            shown = np.flatnonzero(is_near & (z >= times[0]) & (z <= times[-1]))
            if shown.size:
                first = shown[z[shown].argmin()]
                at = (float(x[first]), float(z[first]))
        drawn.append((well, at, (4.0, -11.0)))
    if log and np.isfinite(logs).any():
        canvas.ax.annotate(
            plain(f"{log}: {np.nanmin(logs):.4g} to {np.nanmax(logs):.4g}, rising to the right"),
            (0.99, 0.02),
            xycoords="axes fraction",
            ha="right",
            color=_LOG,
            size=8,
            path_effects=HALO,
            parse_math=False,
        )
    return drawn


def _projected(points: Array, positions: Array, traces: Array, places: Array) -> Array:
    """Where along the section each point lies, between the traces so that a path has no steps."""
    before, after = (np.clip(traces + step, 0, len(places) - 1) for step in (-1, 1))
    along = positions[after] - positions[before]
    length = (along**2).sum(axis=1)
    share = ((points - positions[traces]) * along).sum(axis=1) / np.where(length, length, np.inf)
    return np.asarray(places[traces] + np.nan_to_num(share) * (places[after] - places[before]))
