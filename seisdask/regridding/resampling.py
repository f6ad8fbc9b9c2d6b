"""A volume on other samples, and on the bins of another survey."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import Field

from seisdask.attributes.framework.calling import default_volume
from seisdask.attributes.framework.operations import (
    history,
    operation,
    outline,
    result_on,
    steps_of,
)
from seisdask.attributes.framework.parameters import Labelled
from seisdask.core.axes import unit_factor
from seisdask.core.fingerprints import named
from seisdask.core.grid import Grid
from seisdask.core.meaning import Meaning
from seisdask.core.regions import Region
from seisdask.engine.steps import Step, on_new_grid
from seisdask.errors import InputError
from seisdask.horizons import geometry, units
from seisdask.kernels.regridding.vertical import Method, read_at
from seisdask.kernels.toolkit.jit import Floats
from seisdask.regridding.places import places_of, whole_traces

Interpolation = Annotated[
    Method | None,
    Field(description="by default smooth for amplitudes, nearest for classes and angles"),
]
# More samples than this in a trace come of a mistaken unit.
_LONGEST_TRACE = 1 << 18


def method_for(meaning: Meaning, asked: Method | None) -> Method:
    """A sinc would ring at the steps of a score or a velocity, and leave its bounds."""
    if meaning.is_classes:
        return "nearest"
    if meaning.palette == "cyclic":
        return asked or "nearest"
    is_wave = meaning.palette in (None, "diverging") and not str(meaning.units).endswith("/s")
    return asked or ("smooth" if is_wave else "linear")


def whole_grid(volume: xr.DataArray, name: str) -> Grid:
    grid = Grid.of(volume)
    if grid.n_samples < 2:
        raise InputError(f"{name} needs whole traces, and this is one slice. Select afterwards.")
    return grid


def sample_count(span: float, interval: float, unit: str) -> int:
    count = math.floor(span / interval + 1e-6) + 1
    if not 2 <= count <= _LONGEST_TRACE:
        raise InputError(
            f"An interval of {interval:g} {unit} would give {max(count, 0):,} samples in a trace "
            f"that is {span:g} {unit} long. Check its unit."
        )
    return count


def with_vertical(volume: xr.DataArray, grid: Grid, axis: xr.Variable) -> xr.DataArray:
    """The outline of a volume with this in place of its vertical axis."""
    (name,) = axis.dims
    coords = {n: c.variable for n, c in volume.coords.items() if grid.vertical not in c.dims}
    sizes = dict(
        (name, axis.size) if n == grid.vertical else (n, k) for n, k in volume.sizes.items()
    )
    return outline(sizes, {**coords, name: axis}, volume.name)


def moved_attrs(name: str, volume: xr.DataArray, **given: Any) -> Mapping[str, Any]:
    return {**Meaning.of(volume).attrs, "history": history(name, volume, **given)}


@named("resampling")
def _resampled(
    samples: Floats, *, box: Region, held: Any, first: float, spacing: float, method: Method
) -> Floats:
    positions = first + spacing * np.arange(box[2].start, box[2].stop)
    return read_at(samples, positions, method, spacing)


def _on_samples(step: Step, grid: Grid, new: Grid, lateral: Any, method: Method) -> Step:
    """`step` has the samples of `grid`, and this `lateral` shape."""
    size = unit_factor(new.unit, grid.unit, "The other grid", "Use to_depth or to_time first.")
    first = round((new.start * size - grid.start) / grid.interval, 9)
    spacing = round(np.nan_to_num(new.interval) * size / grid.interval, 12)
    if first > grid.n_samples - 1 or first + spacing * (new.n_samples - 1) < 0:
        raise InputError(
            f"The volume covers {geometry.vertical_span(grid)}, and the other grid "
            f"{geometry.vertical_span(new)}, so they share no sample."
        )
    if (first, spacing, new.n_samples) == (0, 1, grid.n_samples):
        return step
    piece = whole_traces(step, (*lateral, grid.n_samples), new.n_samples)
    return on_new_grid(_resampled, piece, workspace=0, first=first, spacing=spacing, method=method)


@operation()
def resample(
    volume: xr.DataArray,
    *,
    interval: Annotated[float, Field(gt=0, description="ms, or the depth unit")],
    interpolation: Interpolation = None,
) -> xr.DataArray:
    """The volume at another sample interval, band-limited and without aliasing.

    The first sample stays where it is. Frequencies up to 0.8 of the lower Nyquist frequency are
    kept, and those that would alias are removed.
    """
    grid, method = whole_grid(volume, "resample"), method_for(Meaning.of(volume), interpolation)
    (length,), *_ = units.lengths(grid, interval=interval)
    count = sample_count((grid.n_samples - 1) * grid.interval, length, grid.unit)
    unit, size = geometry.own_unit(grid)
    labels = (grid.start + length * np.arange(count)) / size
    like = with_vertical(volume, grid, xr.Variable(grid.vertical, labels, {"units": unit}))
    new, (whole,) = Grid.of(like), steps_of(grid)
    steps = [_on_samples(step, grid, new, grid.shape[:2], method) for step in whole.split()]
    return result_on(like, steps, [grid], moved_attrs("resample", volume, interval=interval))


@operation()
def regrid(
    volume: xr.DataArray,
    *,
    like: Annotated[Any, Field(description="the volume whose grid is wanted"), Labelled()],
    interpolation: Interpolation = None,
) -> xr.DataArray:
    """The volume on another survey's bins and samples, by X and Y, at any rotation.

    It is NaN where the volume has no data. Both must be in one map projection.
    """
    like = default_volume(like) if isinstance(like, xr.Dataset) else like
    grid, method = whole_grid(volume, "regrid"), method_for(Meaning.of(volume), interpolation)
    if member := Grid.of(like).member:
        like = like.isel({member: 0}, drop=True)
    new, (whole,) = Grid.of(like), steps_of(grid)
    places = places_of(new, grid, "The volume")
    steps = [
        _on_samples(places.moved(step, method), grid, new, new.shape[:2], method)
        for step in whole.split()
    ]
    coords = {n: c.variable.copy(deep=False) for n, c in like.coords.items() if n != "trace_mask"}
    for labels in coords.values():
        labels.encoding = {}  # the other survey's SEG-Y headers do not describe these traces
    members = {grid.member: volume.sizes[grid.member]} if grid.member else {}
    coords |= {name: volume[name].variable for name in members if name in volume.coords}
    result = outline({**members, **like.sizes}, coords, volume.name)
    return result_on(result, steps, [grid], moved_attrs("regrid", volume, like=like))
