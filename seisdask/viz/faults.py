"""The page of `seisdask faults`: faults over amplitude, and how they strike and dip."""

import math
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes

from seisdask.core.bins import Bins, bins_of
from seisdask.core.grid import Grid
from seisdask.horizons.geometry import Array
from seisdask.structure.faults.surfaces import FaultSurfaces
from seisdask.viz.canvas import Canvas, plain, with_unit
from seisdask.viz.colours import scale_for
from seisdask.viz.fault_lines import draw_faults
from seisdask.viz.pages import embedded, write_page
from seisdask.viz.plots import draw_colours
from seisdask.viz.slices import axes_of, take
from seisdask_ingest.io.location import Location

# How to lay a fault score over amplitude.
OVERLAY: dict[str, Any] = {"cmap": "autumn_r", "vmin": 0, "vmax": 1}
_LIKELY = 0.5
_MOST_SAMPLES = 4_000_000
# More would not show, and would only take memory.
_MOST_PIXELS = 2000
_LISTED = 20
_BAR = "#c0392b"


def write_fault_page(
    amplitude: xr.DataArray,
    found: xr.Dataset,
    surfaces: FaultSurfaces | None,
    source: object,
    store: object,
    target: Location,
) -> None:
    """Draw `found`, the result of `faults` on `amplitude`, where it has most to show."""
    score, drawn = (
        found.fault_score,
        [] if surfaces is None else [surfaces.keep(surfaces.table.head(_LISTED))],
    )
    step = math.ceil((score.size / _MOST_SAMPLES) ** (1 / score.ndim))
    names = ["fault_score", "fault_strike", "fault_dip"]
    sample = found[names].isel(dict.fromkeys(score.dims, slice(None, None, step))).compute()
    likely = sample.fault_score > _LIKELY
    if score.ndim == 2:
        pictures = [("Section", _slices(amplitude, score, [], [{}], (14, 7)))]
    else:
        vertical = next(name for name, axis in axes_of(score).items() if axis.is_vertical)
        lines = [_busiest(sample.fault_score, name, 1)[0] for name in ("inline", "crossline")]
        maps = _busiest(sample.fault_score, vertical, 3)
        pictures = [
            ("Sections", _slices(amplitude, score, drawn, lines, (14, 6))),
            (f"{vertical.capitalize()} slices", _slices(amplitude, score, drawn, maps, (14, 4.6))),
        ]
    strikes, dips = (sample[name].values[likely.values] for name in names[1:])
    if dips.size:
        heading = "Strike and dip" if score.ndim == 3 else "Dip"
        rose = _angles(strikes if score.ndim == 3 else None, dips, bins_of(Grid.of(score)))
        pictures.append((heading, rose))
    scale = found.fault_dip.attrs["vertical_scale"]
    facts = [
        ("Survey", source),
        ("Result", f"{store}, with {', '.join(names)}"),
        ("Faulted", f"{dips.size / max(int(sample.fault_score.count()), 1):.1%} of samples"),
        ("North", found.fault_strike.attrs["north"]),
        ("Dips", "true" if scale == "true" else f"not true, but as on a section where {scale}"),
        ("History", score.attrs["history"]),
    ]
    write_page(
        target,
        "faults",
        name=plain(f"Faults in {PurePath(str(source)).name}"),
        note="The slices shown are those with most faults. Figures count scores above 0.5"
        + (f", at one sample in {step} along each axis." if step > 1 else "."),
        pictures=pictures,
        facts=facts,
        count=None if surfaces is None else len(surfaces),
        largest=[row for listed in drawn for row in _rows(listed.table)],
    )


def _rows(table: pd.DataFrame) -> list[list[str]]:
    """The headings, and then each fault."""
    units = table.attrs["units"]
    shown = {name: unit.replace("m2", "m²").replace("*", " × ") for name, unit in units.items()}
    headings = [with_unit(name.capitalize(), shown.get(name)) for name in table]
    digits = (0, 0, 0, 0, 2, 1)
    rows = (
        [name, *("" if np.isnan(v) else f"{v:,.{n}f}" for v, n in zip(values, digits, strict=True))]
        for name, *values in table.itertuples(index=False)
    )
    return [headings, *rows]


def _busiest(score: xr.DataArray, name: str, parts: int) -> list[dict[str, Any]]:
    """In each part of an axis, the slice that crosses most faults, away from the axis's ends."""
    axis = axes_of(score)[name]
    values = np.nan_to_num(np.moveaxis(score.values, score.dims.index(axis.dimension), 0))
    # Changes, not totals: a slice that runs along one fault is all fault, and shows little.
    activity = np.abs(np.diff(values, axis=1)).sum((1, 2))
    rim = activity.size // 10
    groups = np.array_split(np.arange(rim, activity.size - rim), parts)
    return [{name: axis.labels[g[activity[g].argmax()]]} for g in groups if g.size]


def _slices(
    amplitude: xr.DataArray,
    score: xr.DataArray,
    surfaces: Sequence[FaultSurfaces],
    choices: Sequence[Mapping[str, Any]],
    size: tuple[float, float],
) -> str:
    axes = axes_of(score)
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(1, len(choices), squeeze=False)[0]
    requests = []
    for choice in choices:
        shown = (axis for name, axis in axes.items() if name not in choice)
        fewer = {a.dimension: slice(None, None, -(-a.labels.size // _MOST_PIXELS)) for a in shown}
        requests += [(volume.isel(fewer), choice) for volume in (score, amplitude)]
    views = take(requests)
    for view, under, ax in zip(views[::2], views[1::2], panels, strict=True):
        canvas = Canvas(view, ax, "")
        scale = scale_for(view.values, score.attrs, **OVERLAY)
        draw_colours(canvas, scale, under, colorbar=ax is panels[-1])
        draw_faults(canvas, surfaces, score)
        canvas.finish()
    return embedded(figure)


def _angles(strikes: Array | None, dips: Array, bins: Bins) -> str:
    figure = Figure(figsize=(6 if strikes is None else 11, 4.6), layout="constrained")
    if strikes is not None:
        rose = cast(PolarAxes, figure.add_subplot(1, 2, 1, projection="polar"))
        # A strike is a line, so each petal has its opposite.
        shares = 100 * np.histogram(strikes % 180, 18, (0, 180))[0] / strikes.size
        petals = np.radians(np.arange(0, 360, 10))
        rose.bar(petals, np.tile(shares, 2), petals[1], align="edge", color=_BAR, edgecolor="white")
        rose.set_theta_zero_location("N")
        rose.set_theta_direction(-1)
        rose.set_thetagrids(range(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
        # Migration and acquisition leave marks along the grid, which look like faults on a rose.
        for name, step, style in (
            ("an inline", bins.second, "--"),
            ("a crossline", bins.first, ":"),
        ):
            bearing, reach = math.atan2(*step), 1.05 * shares.max()
            line = [bearing, bearing, bearing + math.pi], [reach, 0, reach]
            rose.plot(*line, style, color="black", linewidth=1, label=f"Along {name}")
        rose.legend(loc="upper left", bbox_to_anchor=(0.92, 1.05), frameon=False)
        rose.set_title("Strike (% of faulted samples)")
    ax = figure.add_subplot(*((1, 1, 1) if strikes is None else (1, 2, 2)))
    counts, edges = np.histogram(dips, 45, (0, 90))
    ax.stairs(100 * counts / dips.size, edges, fill=True, color=_BAR)
    ax.set(title="Dip", xlabel="Degrees from horizontal", ylabel="% of faulted samples")
    return embedded(figure)
