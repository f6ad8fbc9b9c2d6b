"""Which frequencies a survey holds: its amplitude spectrum, and one trace's in time."""

import itertools
from collections.abc import Mapping
from typing import Any

import dask.base
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from seisdask.attributes.framework.calling import call
from seisdask.attributes.framework.declaration import REGISTRY
from seisdask.core.axes import VERTICAL, lateral_names, vertical_name
from seisdask.core.grid import Grid, is_volume
from seisdask.core.meaning import Meaning
from seisdask.errors import InputError
from seisdask.horizons.geometry import Array
from seisdask.lazy.arrays import streamed
from seisdask.lazy.boxes import folded
from seisdask.viz.canvas import Canvas, axes_or_new, name_of, plain, with_unit
from seisdask.viz.colours import scale_for
from seisdask.viz.slices import Axis, Slice, axes_of, caption_of, positions

# Traces are read in this many patches of this many, because neighbours share their chunks.
_PATCHES, _PATCH = 36, 64
_TAPERED = 0.1
_LEAST_SAMPLES = 8
_DECIBELS = 60
_PANEL_FREQUENCIES = 80


def _selected(volume: xr.DataArray, where: Mapping[str, Any]) -> tuple[xr.DataArray, str]:
    """The part that is asked for, with all of its axes, and its caption."""
    if volume.ndim == 1 and vertical_name(volume.dims):  # one trace, as `.sel` leaves it
        volume = volume.expand_dims(list(lateral_names(volume.coords).values()) or "trace")
    if not is_volume(volume):
        raise InputError(f"A spectrum needs traces, and the dimensions are {volume.dims}.")
    chosen, grid = positions(volume, where), Grid.of(volume)
    kept = {
        name: slice(at, at + 1) if isinstance(at, int) and name != grid.member else at
        for name, at in chosen.items()
    }
    part = streamed(volume).isel(kept)
    part.attrs = Meaning.of(volume).attrs
    if part.sizes[grid.vertical] < _LEAST_SAMPLES:
        raise InputError(
            f"A spectrum needs at least {_LEAST_SAMPLES} samples. Give {grid.vertical} a range, "
            f"as in {grid.vertical}=slice(FIRST, LAST), or leave it out."
        )
    return part, caption_of(volume, chosen, where)


def _traces(grid: Grid) -> Array:
    """The live ones among patches that are spread evenly over the volume."""
    count, side = (round(n ** (1 / len(grid.lateral))) for n in (_PATCHES, _PATCH))
    boxes = [
        [slice(None)]
        if size <= count * side
        else [slice(at, at + side) for at in np.linspace(0, size - side, count, dtype=int).tolist()]
        for size in grid.ordered.shape[:-1]
    ]
    parts = dask.base.compute(
        *(folded(grid.ordered[box].data) for box in itertools.product(*boxes))
    )
    traces = np.concatenate([part.reshape(-1, grid.n_samples) for part in parts], dtype=np.float64)
    traces[~np.isfinite(traces)] = 0
    if not traces.any():
        raise InputError("There are no live samples here. Choose other traces or times.")
    return np.asarray(traces[traces.any(axis=1)])


def _spectrum(grid: Grid, traces: Array) -> xr.DataArray:
    from_end = 0.5 - np.abs(np.linspace(-0.5, 0.5, grid.n_samples + 2)[1:-1])
    taper = np.sin(np.pi / 2 * np.minimum(from_end / _TAPERED, 1)) ** 2
    power = np.mean(np.abs(np.fft.rfft(traces * taper)) ** 2, axis=0)
    frequencies = np.fft.rfftfreq(grid.n_samples, 1 / grid.sampling_rate)
    return xr.DataArray(
        (2 * np.sqrt(power) / taper.sum()).astype(np.float32),
        {"frequency": ("frequency", frequencies, {"units": grid.frequency_unit})},
        ("frequency",),
        "amplitude_spectrum",
        {
            "long_name": "Amplitude spectrum",
            "units": grid.ordered.attrs.get("units") or "amplitude",
            "traces": len(traces),
        },
    )


def amplitude_spectrum(volume: xr.DataArray, where: Mapping[str, Any]) -> xr.DataArray:
    grid = Grid.of(_selected(volume, where)[0])
    return _spectrum(grid, _traces(grid))


def plot_spectrum(
    volume: xr.DataArray, where: Mapping[str, Any], *, ax: Axes | None = None
) -> Axes:
    part, caption = _selected(volume, where)
    spectrum = amplitude_spectrum(part, {})
    level = 20 * np.log10(np.maximum(spectrum.values / spectrum.values.max(), 1e-12))
    ax = axes_or_new(ax)
    ax.plot(spectrum.frequency.values, level, linewidth=1.2)
    ax.set(xlim=(0, float(spectrum.frequency[-1])), ylim=(-_DECIBELS, 3))
    ax.set_xlabel(with_unit("Frequency", spectrum.frequency.units), parse_math=False)
    ax.set_ylabel("Amplitude (dB below the peak)")
    title = [f"{name_of(volume)} spectrum", caption, f"{spectrum.traces:,} traces"]
    ax.set_title(plain(", ".join(filter(None, title))), parse_math=False)
    ax.grid(alpha=0.3)
    return ax


def _band(spectrum: xr.DataArray) -> Array:
    """Evenly spaced frequencies, to a little beyond those that hold the trace's energy."""
    energy, labels = (
        np.cumsum(spectrum.values[1:].astype(np.float64) ** 2),
        spectrum.frequency.values,
    )
    top = min(1.3 * labels[1 + np.searchsorted(energy, 0.995 * energy[-1])], 0.98 * labels[-1])
    step = max(top / _PANEL_FREQUENCIES, 3e-4 * labels[-1])
    return np.asarray(step * np.arange(1, _PANEL_FREQUENCIES + 1))


def plot_time_frequency(
    volume: xr.DataArray,
    where: Mapping[str, Any],
    *,
    ax: Axes | None = None,
    method: str = "cwt",
    clip: float | None = None,
    cmap: Any = None,
) -> Axes:
    """The transform sees the whole trace, and a range of times only crops its picture."""
    times = {name: at for name, at in where.items() if name in VERTICAL}
    _selected(volume, where)  # refuses a bad range
    part, caption = _selected(volume, {name: where[name] for name in where.keys() - times.keys()})
    grid = Grid.of(part)
    if grid.shape[:2] != (1, 1):
        lateral = (a for a in axes_of(volume).values() if a.dimension in grid.lateral)
        options = " and ".join(f"{axis.name} {axis.choices}" for axis in lateral)
        raise InputError(f"Choose one trace, with {options}.")
    trace = _traces(grid)
    frequencies = _band(_spectrum(grid, trace))
    loaded = grid.ordered.copy(deep=False, data=trace.reshape(grid.ordered.shape))
    settings = {"frequencies": frequencies, "method": method}
    panel = call(REGISTRY["spectral_decomposition"], loaded, settings)
    vertical = next(axis for axis in axes_of(loaded).values() if axis.is_vertical)
    shown = positions(loaded, times).get(grid.vertical, slice(None))
    rows = Axis(vertical.dimension, vertical.name, vertical.labels[shown], vertical.unit)
    panel = panel.squeeze(grid.lateral).isel({grid.vertical: shown}).transpose()
    view = Slice(
        panel, rows, Axis("frequency", "frequency", frequencies, grid.frequency_unit), caption
    )
    scale = scale_for(view.values, panel.attrs, clip, cmap)
    canvas = Canvas(view, ax, f"{name_of(panel)} ({method})")
    canvas.colour_bar(canvas.image(view.values, scale), scale, panel)
    swing = trace[0, shown] / (np.abs(trace[0, shown]).max() or 1)
    canvas.ax.plot(
        frequencies[-1] * (0.92 + 0.07 * swing), rows.labels, color="white", linewidth=0.7
    )
    return canvas.finish()
