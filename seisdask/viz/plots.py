"""One attribute on a section or a map: in colour, as wiggles, or laid over amplitude."""

import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Colormap

from seisdask.core.axes import unit_of
from seisdask.core.grid import is_volume
from seisdask.errors import InputError
from seisdask.horizons import geometry
from seisdask.horizons.geometry import Array
from seisdask.horizons.surfaces import as_horizon, times_on
from seisdask.viz.canvas import HALO, Canvas, name_of, plain
from seisdask.viz.colours import Scale, colour_map, scale_for
from seisdask.viz.fault_lines import draw_faults, faults_for
from seisdask.viz.slices import Slice, axes_of, matched, take
from seisdask.viz.wells import draw_wells, wells_for

_MOST_WIGGLES = 70
# Points along a wiggle, so that a short window does not look like a zigzag.
_WIGGLE_POINTS = 1200


def plot(
    volume: xr.DataArray,
    where: Mapping[str, Any],
    *,
    ax: Axes | None = None,
    over: xr.DataArray | None = None,
    wiggles: bool | xr.DataArray = False,
    horizons: Any = (),
    faults: Any = None,
    wells: Any = None,
    well_log: str | None = None,
    world: bool = False,
    contours: Any = None,
    clip: float | None = None,
    cmap: str | Colormap | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    colorbar: bool = True,
) -> Axes:
    scale_for(np.empty(0), {}, clip, cmap)  # a bad option is refused before any work
    picks, holes = _horizons_for(volume, horizons), wells_for(volume, wells, well_log)
    lines, breaks = _contours_for(volume, contours), faults_for(volume, faults)
    extras = {"over": over, "wiggles": None if isinstance(wiggles, bool) else wiggles}
    others = {name: other for name, other in extras.items() if other is not None}
    shared = [(other, _shared(where, volume, other)) for other in others.values()]
    view, *rest = take([(volume, where), *shared])
    layers = {
        name: matched(other, view, f"{name}=") for name, other in zip(others, rest, strict=True)
    }
    if view.is_map and (wiggles is not False or picks):
        raise InputError("Wiggles and horizons go on a section. Choose an inline or a crossline.")
    attrs, title = view.array.attrs, name_of(view.array)
    is_horizon = False
    if view.is_map and _is_structure(volume, view):
        is_horizon = title in ("Time", "Depth") or "long_name" not in attrs
        title += f", {volume.name}" if title in ("Time", "Depth") and volume.name else ""
        attrs, contours = {**attrs, "palette": "structure"}, True if contours is None else contours
    scale = scale_for(view.samples, attrs, clip, cmap, vmin, vmax)
    if "wiggles" in layers and cmap is None and scale.palette == "sequential":
        scale = replace(scale, colours=colour_map("YlOrRd"))  # black lines need a pale ground
    canvas = Canvas(view, ax, title, world)
    if wiggles is True:
        canvas.ax.set_facecolor("white")
        _draw_wiggles(canvas, view, max(abs(scale.low), abs(scale.high)), 1.0)
    else:
        draw_colours(canvas, scale, layers.get("over"), colorbar)
    if traces := layers.get("wiggles"):
        reach = scale_for(traces.samples, {"palette": "diverging"}, clip).high
        _draw_wiggles(canvas, traces, reach, 0.55)
    _draw_horizons(canvas, picks)
    if lines is not None:
        canvas.contours(_on_map(lines, view))
    elif contours:
        canvas.contours(view.values, None if contours is True else contours)
    draw_faults(canvas, breaks, volume, volume if lines is None and is_horizon else lines)
    draw_wells(canvas, holes, well_log)
    return canvas.finish()


def _is_structure(volume: xr.DataArray, view: Slice) -> bool:
    """Whether it is a horizon, or was made from horizons as a thickness is."""
    is_measured = unit_of(volume.attrs.get("units")) and "palette" not in view.array.attrs
    return bool(is_measured) and not is_volume(volume) and "extraction" not in volume.attrs


def _contours_for(volume: xr.DataArray, contours: Any) -> xr.DataArray | None:
    """The horizon to contour, if it is not the picture's own values."""
    if isinstance(contours, xr.DataArray):
        return as_horizon(contours, volume)
    if isinstance(contours, str | os.PathLike):
        if not is_volume(volume):
            raise InputError("A map cannot place a file of picks. Give contours=read_horizon(...).")
        return as_horizon(contours, volume)
    is_interval = isinstance(contours, numbers.Real) and 0 < float(contours) < np.inf
    if not (contours is None or contours is False or is_interval):
        raise InputError(f"contours is {contours!r}. Give True, False, an interval or a horizon.")
    return None


def _on_map(horizon: xr.DataArray, view: Slice) -> Array:
    if not view.is_map:
        raise InputError("A horizon's contours go on a map. On a section, give it as horizons=.")
    steps = {
        name: slice(None, None, -(-size // most))
        for (name, size), most in zip(view.array.sizes.items(), view.values.shape, strict=True)
    }
    return times_on(horizon, view.array.isel(steps), None)


def draw_colours(
    canvas: Canvas, scale: Scale, under: Slice | None = None, colorbar: bool = True
) -> None:
    values, alpha, attrs = canvas.view.values, None, canvas.view.array.attrs
    if attrs.get("signed") and "neutral" in attrs:  # a mute would take the colour of an anomaly
        values = np.where(values == attrs["neutral"], np.float32(np.nan), values)
    if under:
        in_grey = scale.palette in ("coherence", "discontinuity") and "gray" in scale.colours.name
        ground = scale_for(under.samples, under.array.attrs, cmap=None if in_grey else "gray_r")
        canvas.image(under.values, ground)
        alpha = scale.opacity(values)
    image = canvas.image(values, scale, alpha)
    if colorbar:
        canvas.colour_bar(image, scale, canvas.view.array)


def _shared(where: Mapping[str, Any], volume: xr.DataArray, other: xr.DataArray) -> dict[str, Any]:
    """The selection without the members that only `volume` has."""
    members = {name for name, axis in axes_of(volume).items() if axis.is_member}
    lacking = members - axes_of(other).keys()
    return {name: wanted for name, wanted in where.items() if name not in lacking}


def _draw_wiggles(canvas: Canvas, view: Slice, reach: float, opacity: float) -> None:
    """Peaks are filled, and a value at the clip reaches the next trace drawn."""
    from scipy.interpolate import make_interp_spline

    stride = -(-view.columns.labels.size // _MOST_WIGGLES)
    places, times = canvas.across.labels[::stride], view.rows.labels
    traces = (view.array[:, ::stride].values if view.thinned else view.values[:, ::stride]) / reach
    missing = np.isnan(traces)
    if 3 < times.size < _WIGGLE_POINTS:
        fine = np.linspace(times[0], times[-1], _WIGGLE_POINTS)
        traces = make_interp_spline(times, np.nan_to_num(traces))(fine)
        missing, times = missing[geometry.nearest(times, fine)], fine
    width = float(np.median(np.diff(places))) if places.size > 1 else 0.3
    swings = np.where(missing, np.nan, width * np.clip(traces, -1.5, 1.5)).T
    lines, lobes = [], []
    for place, swing in zip(places, swings, strict=True):
        lines.append(np.column_stack([place + swing, times]))
        peaks = np.column_stack([place + np.fmax(swing, 0), times])
        lobes.append(np.vstack([(place, times[0]), peaks, (place, times[-1])]))
    canvas.ax.add_collection(PolyCollection(lobes, facecolors="black", lw=0, alpha=opacity))
    canvas.ax.add_collection(LineCollection(lines, colors="black", linewidths=0.4))


def _horizons_for(volume: xr.DataArray, horizons: Any) -> list[xr.DataArray]:
    several = isinstance(horizons, Sequence) and not isinstance(horizons, str)
    return [as_horizon(horizon, volume) for horizon in (horizons if several else [horizons])]


def _draw_horizons(canvas: Canvas, horizons: Sequence[xr.DataArray]) -> None:
    for number, horizon in enumerate(horizons):
        times = times_on(horizon, canvas.view.array, canvas.view.rows.unit)
        places, colour = canvas.across.labels, ("#00a03c", "#e08a00", "#00a5c8")[number % 3]
        canvas.ax.plot(places, times, color=colour, linewidth=1.3)
        picked = np.flatnonzero(np.isfinite(times))
        if horizon.name is not None and picked.size:
            canvas.ax.annotate(
                plain(horizon.name),
                (places[picked[0]], times[picked[0]]),
                xytext=(4, 5),
                textcoords="offset points",
                color=colour,
                size=8,
                path_effects=HALO,
                parse_math=False,
            )
