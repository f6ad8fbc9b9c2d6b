"""One self-contained HTML page about a store."""

import contextlib
import json
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisdask.core.grid import is_volume
from seisdask.core.headers import headers_of
from seisdask.errors import InputError
from seisdask.horizons.geometry import Array, placement_of
from seisdask.runners.choosing import local_runner
from seisdask.runners.runner import Runner
from seisdask.store import manifest
from seisdask.survey import open_survey
from seisdask.viz.canvas import Canvas, name_of, new_figure, plain, with_unit
from seisdask.viz.colours import Scale, scale_for
from seisdask.viz.pages import check_page, embedded, write_page
from seisdask.viz.plots import draw_colours
from seisdask.viz.quality_page import Rows, bin_rows, quality_section
from seisdask.viz.slices import axes_of, take
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location, PathLike
from seisdask_ingest.standard.text import decode_text

_MOST_MEMBERS = 4


def write_report(
    store: PathLike | Location,
    output: PathLike | Location,
    runner: Runner | None = None,
    progress: bool | None = None,
    **reading: Any,
) -> None:
    """Write the outline, slices, quality, parameters and provenance of a survey as one page."""
    root, target = locate(store), locate(output)
    check_page(target, [root])
    survey = open_survey(store, **reading)
    entries = (
        {} if root.is_file() or not manifest.is_store(root) else manifest.published(root).entries
    )
    volumes = {str(name): array for name, array in survey.data_vars.items() if is_volume(array)}
    if not volumes:
        raise InputError(f"{root} holds no volume to report on.")
    first = next(iter(volumes.values()))
    live = _live_traces(first)
    middle = _middle(first, live)
    variables = [
        {
            "name": plain(name),
            "long_name": with_unit(name_of(array), array.attrs.get("units")),
            "pictures": [_slices(array, middle, member) for member in _members(array)],
            "tables": _tables(array, entries.get(name)),
            "quality": quality_section(array, runner or local_runner(), progress),
        }
        for name, array in volumes.items()
    ]
    write_page(
        target,
        "report",
        name=plain(PurePath(str(root)).name),
        note="Histograms are of the sections shown; other figures are of the whole volume.",
        survey=[("Path", root), *_extents(first, live), *bin_rows(first)],
        outline=_outline(live, middle),
        text_header=_text_header(survey),
        variables=variables,
    )


def _live_traces(volume: xr.DataArray) -> xr.DataArray:
    axes = axes_of(volume).values()
    others = [axis.dimension for axis in axes if axis.is_member or axis.is_vertical]
    plan = volume.isel(dict.fromkeys(others, 0), drop=True)
    mask = plan.coords.get("trace_mask")
    live = np.ones(plan.shape, bool) if mask is None else mask.transpose(*plan.dims).values
    return xr.DataArray(live.astype(bool), plan.coords, plan.dims)


def _middle(volume: xr.DataArray, live: xr.DataArray) -> dict[str, Any]:
    """The lines with most data, nearest the centre, and the middle sample."""
    middle = {}
    for name, axis in axes_of(volume).items():
        distance = np.abs(np.arange(axis.labels.size) - axis.labels.size // 2)
        if axis.dimension in live.dims and live.ndim == 2:
            counts = live.values.sum(axis=1 - live.dims.index(axis.dimension))
            distance = np.where(counts >= 0.8 * counts.max(), distance, axis.labels.size)
        if live.ndim == 2 and not axis.is_member:
            middle[name] = axis.labels[distance.argmin()]
    return middle


def _extents(volume: xr.DataArray, live: xr.DataArray) -> Rows:
    rows: Rows = [
        (name.capitalize(), f"{axis.choices} ({axis.labels.size:,})")
        for name, axis in axes_of(volume).items()
        if not axis.is_member
    ]
    return [*rows, ("Live traces", f"{int(live.values.sum()):,} of {live.size:,}")]


def _outline(live: xr.DataArray, middle: Mapping[str, Any]) -> str | None:
    figure = new_figure((6, 4.2))
    ax = figure.subplots()
    if live.ndim == 1:
        if "cdp_x" not in live.coords or not np.nan_to_num(live["cdp_x"].values).any():
            return None
        known = live.values & (live["cdp_x"].values != 0)
        ax.plot(live["cdp_x"].values[known], live["cdp_y"].values[known], ".", markersize=2)
        ax.set(title="Trace positions", xlabel="X", ylabel="Y")
        ax.set_aspect(1, adjustable="datalim")
        ax.ticklabel_format(useOffset=False, style="plain")
        ax.locator_params(nbins=4)
        return embedded(figure)
    (view,) = take([(live, {})])
    canvas = Canvas(view, ax, "Live traces, and the sections shown", bool(placement_of(view.array)))
    shown = np.where(view.values > 0, 0.35, np.nan)
    canvas.image(shown, scale_for(shown, {}, cmap="Blues", vmin=0, vmax=1))
    rows, columns = view.rows.labels[[0, -1]], view.columns.labels[[0, -1]]
    for ends in (
        [(middle["inline"], c) for c in columns],
        [(r, middle["crossline"]) for r in rows],
    ):
        lines = np.array(ends, np.float64)
        points = canvas.place.to_world(lines) if canvas.place else lines[:, ::-1]
        ax.plot(*points.T, color="#1d2330", linewidth=1)
    canvas.finish()
    return embedded(figure)


def _members(volume: xr.DataArray) -> list[dict[str, Any]]:
    for name, axis in axes_of(volume).items():
        if axis.is_member:
            count = axis.labels.size
            spread = np.linspace(0, count - 1, min(count, _MOST_MEMBERS)).round().astype(int)
            return [{name: label} for label in axis.labels[spread]]
    return [{}]


def _slices(volume: xr.DataArray, middle: Mapping[str, Any], member: Mapping[str, Any]) -> str:
    order = sorted(middle, key=lambda name: (name != "inline", name != "crossline"))
    choices = [{name: middle[name]} for name in order] or [{}]
    views = take([(volume, {**member, **choice}) for choice in choices])
    values = np.concatenate([view.values.ravel() for view in views if not view.is_map])
    scale = scale_for(values, views[0].array.attrs)
    figure = Figure(figsize=(14, 3.5), layout="constrained")
    widths = [*[3 / len(views)] * len(views), 0.6]
    *panels, last = figure.subplots(1, len(widths), width_ratios=widths)
    for view, ax in zip(views, panels, strict=True):
        canvas = Canvas(view, ax, "")
        draw_colours(canvas, scale, colorbar=ax is panels[-1])
        canvas.finish()
    _histogram(last, values[np.isfinite(values)], scale, views[0].array)
    return embedded(figure)


def _histogram(ax: Axes, values: Array, scale: Scale, volume: xr.DataArray) -> None:
    wider = scale_for(values, volume.attrs, clip=99.9)
    counts, edges = np.histogram(values.astype(np.float64), 60, (wider.low, wider.high))
    ax.stairs(100 * counts / max(values.size, 1), edges, fill=True, color="#53688c")
    for limit in (scale.low, scale.high):
        ax.axvline(limit, color="black", linewidth=0.7, linestyle=":")
    ax.set(title="Histogram", ylabel="% of samples")
    ax.set_xlabel(with_unit("Value", volume.attrs.get("units")), parse_math=False)


def _tables(volume: xr.DataArray, entry: manifest.StoredArray | None) -> list[Rows]:
    attrs = volume.attrs
    recipe: Rows = [("attribute", attrs["attribute"])] if "attribute" in attrs else []
    with contextlib.suppress(ValueError, TypeError, AttributeError):  # another program's attribute
        recipe += json.loads(attrs.get("parameters", "{}")).items()
    recipe += [(name, axis.choices) for name, axis in axes_of(volume).items() if axis.is_member]
    origin: Rows = [("history", attrs["history"])] if "history" in attrs else []
    if entry is None:
        return [recipe, origin]
    statistics: Rows = [
        ("samples", f"{value:,.0f}") if key == "count" else (key, f"{value:.6g}")
        for key, value in entry.statistics.items()
    ]
    origin += [("input", source["path"]) for source in entry.provenance.get("inputs", ())]
    origin += [(key, value) for key, value in entry.provenance.items() if key != "inputs"]
    return [recipe, statistics, [*origin, ("recipe", entry.recipe)]]


def _text_header(survey: xr.Dataset) -> str:
    headers = headers_of(survey)
    if headers is None or "file" not in headers.per_file:
        return ""
    return decode_text(headers.per_file["file"].tobytes()[:3200])
