"""The tables and the picture that show a cube's quality in a report."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisdask.core.bins import bins_of
from seisdask.core.grid import Grid
from seisdask.core.headers import headers_of
from seisdask.core.meaning import Meaning
from seisdask.horizons import geometry
from seisdask.horizons.geometry import Array
from seisdask.runners.runner import Runner
from seisdask.viz.canvas import Canvas
from seisdask.viz.colours import scale_for
from seisdask.viz.pages import embedded
from seisdask.viz.plots import draw_colours
from seisdask.viz.quality import Quality, quality_of
from seisdask.viz.slices import take

Rows = list[tuple[str, object]]
_FEWEST_SAMPLES = 8
# Fewer samples than this at an extreme are chance.
_FEWEST_CLIPPED = 10
_BAND_DECIBELS = 12


def bin_rows(volume: xr.DataArray) -> Rows:
    grid = Grid.of(volume)
    if not (bins := bins_of(grid)).is_measured:
        return [("Bins", "unknown: there are no usable coordinates")]
    first, second = (math.degrees(math.atan2(*step)) % 360 for step in (bins.first, bins.second))
    if grid.is_line:
        return [("Trace spacing", f"{bins.lengths[1]:.4g} m"), ("Azimuth", f"{second:.1f}°")]
    return [
        ("Bins", "{:.4g} m between inlines, {:.4g} m between crosslines".format(*bins.lengths)),
        ("Azimuth", f"inlines run towards {second:.1f}°, and crosslines towards {first:.1f}°"),
    ]


def _share(count: int, total: int) -> str:
    return f"{count:,} ({100 * count / max(total, 1):.3g}%)"


def _trace_rows(found: Quality, nulls: list[dict[str, Any]]) -> Rows:
    live, zero, empty = found.traces
    total, samples = sum(found.traces), found.samples[0] + found.samples[2]
    named = [
        f"{null['value']:g} in {null['samples']:,} samples of {null['traces']:,} traces"
        for null in nulls
    ]
    return [
        ("Traces with signal", _share(live, total)),
        ("Zero traces", _share(zero, total)),
        ("Null or absent traces", _share(empty, total)),
        ("Zero samples in live traces", _share(found.samples[1], samples)),
        ("Null samples in live traces", _share(found.samples[2], samples)),
        *([("Null values in the file", "; ".join(named))] if named else []),
    ]


def _value_rows(found: Quality) -> Rows:
    clipped = [
        f"{_share(count, found.samples[0])} at {end:.6g}"
        for end, count in zip(found.extremes, found.at_extremes, strict=True)
        if count >= _FEWEST_CLIPPED and end
    ]
    depth = f"{found.bits} bits, in steps of {found.step:.4g}" if found.bits else "floating point"
    return [
        ("Range", "{:.6g} to {:.6g}".format(*found.extremes)),
        ("Clipped samples", "; ".join(clipped) or "none"),
        ("True bit depth", depth if np.isfinite(found.step) else "one value"),
    ]


def _stripes(wave: Array) -> str:
    across, along, amplitude, is_gain = wave
    size = math.hypot(across, along)
    if min(abs(across), abs(along)) < 0.05 * size:
        period = f"{1 / size:.1f} {'inlines' if abs(across) > abs(along) else 'crosslines'}"
    else:
        period = f"{1 / abs(across):.1f} inlines and {1 / abs(along):.1f} crosslines, obliquely"
    return f"a period of {period}: {'a gain' if is_gain else 'added stripes'} of {amplitude:.1%}"


def _decibels(power: Array, grid: Grid) -> tuple[Array, Array]:
    frequencies = np.linspace(0, grid.sampling_rate / 2, power.size)
    return frequencies, 10 * np.log10(np.maximum(power / (power.max() or 1), 1e-12))


def _band(power: Array, grid: Grid) -> str:
    frequencies, levels = _decibels(power, grid)
    if not (strong := frequencies[levels >= -_BAND_DECIBELS]).size:
        return "silent"
    return (
        f"peak at {frequencies[levels.argmax()]:.3g} {grid.frequency_unit}; within "
        f"{_BAND_DECIBELS} dB from {strong[0]:.3g} to {strong[-1]:.3g}"
    )


def _draw_level(ax: Axes, level: xr.DataArray, title: str) -> None:
    if level.ndim == 1 or 1 in level.shape or not level.count():
        along = max(level.dims, key=lambda name: level.sizes[name])
        ax.plot(level[along], level.max(set(level.dims) - {along}), linewidth=0.8)
        ax.set(title=title, xlabel=str(along).capitalize())
        return
    (view,) = take([(level, {})])
    canvas = Canvas(view, ax, title)
    low, high = np.nanpercentile(level, [1, 99])
    limits = {"vmin": low, "vmax": high} if low < high else {}
    draw_colours(canvas, scale_for(level.values, level.attrs, **limits), colorbar=True)
    canvas.finish()


def _picture(found: Quality, grid: Grid, spans: list[str]) -> str:
    figure = Figure(figsize=(14, 3.5), layout="constrained")
    spectra, *panels = figure.subplots(1, 1 + len(spans))
    kept = dict(
        zip(grid.lateral[::-1], (slice(None, None, n) for n in found.strides[::-1]), strict=False)
    )
    plan = grid.ordered.isel({**kept, grid.vertical: 0}, drop=True)
    attrs = {"long_name": "RMS amplitude", "palette": "sequential"}
    for span, power, levels, ax in zip(spans, found.spectra, found.maps, panels, strict=True):
        spectra.plot(*_decibels(power, grid), label=span, linewidth=1)
        level = xr.DataArray(levels.reshape(plan.shape), plan.coords, plan.dims, attrs=attrs)
        _draw_level(ax, level, f"RMS, {span}")
    spectra.set(title="Spectra", xlabel=f"Frequency ({grid.frequency_unit})", ylabel="dB")
    spectra.set(ylim=(-60, 3), xlim=(0, grid.sampling_rate / 2))
    spectra.legend(fontsize="small")
    return embedded(figure)


def quality_section(
    volume: xr.DataArray, runner: Runner, progress: bool | None
) -> dict[str, Any] | None:
    """None for what is no seismic amplitude, such as an attribute."""
    grid, meaning = Grid.of(volume), Meaning.of(volume)
    is_amplitude = "attribute" not in meaning.attrs and not meaning.palette
    if not is_amplitude or grid.member or grid.n_samples < _FEWEST_SAMPLES:
        return None
    headers = headers_of(volume)
    nulls = headers.attributes.get("no_data", {}).get("null_values", []) if headers else []
    found = quality_of(grid, [float(null["value"]) for null in nulls], runner, progress)
    if not found.traces[0]:
        return {"picture": None, "tables": [_trace_rows(found, nulls)]}
    labels = geometry.vertical_labels(grid)
    spans = [geometry.vertical_span(grid, labels[window]) for window in found.windows]
    bands: Rows = [(span, _band(p, grid)) for span, p in zip(spans, found.spectra, strict=True)]
    if not grid.is_line:
        stripes = map(_stripes, found.waves) if len(found.waves) else ["none found"]
        bands += [("Footprint", words) for words in stripes]
    tables = [_trace_rows(found, nulls), _value_rows(found), bands]
    return {"picture": _picture(found, grid, spans), "tables": tables}
