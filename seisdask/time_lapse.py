"""Two vintages of a survey: time shifts, warping and repeatability."""

import math
import numbers
from typing import Annotated, Any

import xarray as xr
from pydantic import Field

from seisdask.attributes.framework.calling import default_volume
from seisdask.attributes.framework.operations import history, operation, result_on, steps_of
from seisdask.attributes.framework.parameters import Labelled
from seisdask.attributes.framework.volumes import InputVolume, Quantity
from seisdask.core.axes import unit_factor
from seisdask.core.cropping import require_same_grid
from seisdask.core.grid import Grid
from seisdask.core.meaning import Meaning
from seisdask.engine import gaps
from seisdask.engine.steps import Step, apply
from seisdask.errors import InputError
from seisdask.horizons import geometry, units
from seisdask.horizons.extraction import between_horizons
from seisdask.kernels import time_lapse as kernels
from seisdask.labels import vouched
from seisdask.regridding.resampling import Interpolation, method_for, moved_attrs, whole_grid
from seisdask.volumes import as_dask

Base = Annotated[Any, Field(description="the earlier vintage, on the same grid"), Labelled()]
Horizon = Annotated[
    Any, Field(description="a horizon or a time, for a map"), Labelled(file=True, number=True)
]
_SHIFT = Quantity("Time shift", "{vertical}", "diverging")
_NRMS = Quantity("NRMS", "%", "sequential", (0, 200))
# In ms of ordinary seismic. Both vintages are brought to one level over a window of `_BALANCE`.
_MAX_SHIFT, _SHIFT_WINDOW, _NRMS_WINDOW, _BALANCE = 30, 64, 100, 400


def _pair(monitor: xr.DataArray, other: Any) -> tuple[list[Grid], list[InputVolume]]:
    other = default_volume(other) if isinstance(other, xr.Dataset) else other
    grids = [whole_grid(volume, "Comparing vintages") for volume in (monitor, other)]
    require_same_grid({"The monitor": grids[0].ordered, "the base": grids[1].ordered})
    if member := grids[0].member or grids[1].member:
        raise InputError(f"A volume has the dimension {member!r}. Pick one member with .isel().")
    steps = zip(steps_of(*grids), grids, strict=True)
    return grids, [InputVolume(step, grid, grid.ordered.attrs) for step, grid in steps]


def _length(grid: Grid, usual: float, **given: float | None) -> float:
    if None in given.values():
        return grid.usual_window(usual)
    return units.lengths(grid, **given)[0][0]


def _where_both(result: Step, volumes: list[InputVolume], neutral: float | None) -> Step:
    for volume in volumes:
        result = gaps.blanked(result, volume.step, mutes=volume.mutes(), neutral=neutral)
    return gaps.blanked(result, volumes[0].step)


def _attrs(quantity: Quantity, unit: str, made: str) -> dict[str, Any]:
    limits = {"limits": list(quantity.limits)} if quantity.limits else {}
    looks = {"long_name": quantity.long_name, "palette": quantity.palette, **limits}
    return {**looks, "units": unit, "history": made}


@operation(_SHIFT)
def time_shift(
    volume: xr.DataArray,
    *,
    base: Base,
    max_shift: Annotated[float | None, Field(gt=0, description="30 ms by default")] = None,
    window: Annotated[float | None, Field(gt=0, description="64 ms by default")] = None,
    radius: Annotated[int, Field(ge=1, le=32, description="traces to each side")] = 6,
) -> xr.DataArray:
    """How much later a monitor is than its base, on the base's times and in their unit.

    Dynamic warping finds shifts up to `max_shift`, and two Gauss-Newton steps refine them over
    `window` and `radius`. Widen those two in noisy data. A mute reads 0.
    """
    grids, volumes = _pair(volume, base)
    grid = grids[0]
    longest = _length(grid, _MAX_SHIFT, max_shift=max_shift)
    if (lags := math.ceil(2 * longest / grid.interval - 1e-6)) > 2 * grid.n_samples:
        raise InputError(f"max_shift={max_shift:g} is longer than the trace. Check its unit.")
    sigma = grid.half_window(_length(grid, _SHIFT_WINDOW, window=window)) / 2
    half = grid.half_window(grid.usual_window(_BALANCE))
    later, earlier = (
        apply(kernels.levelled, v.samples, vertical_halo=half, half=half) for v in volumes
    )
    cell, cells = kernels.CELL, -(-radius // 3)
    shifts = apply(
        kernels.whole_cycles,
        earlier,
        later,
        halo=cell * cells,
        align=(cell, cell, 1),
        workspace=1 + 3 * kernels.lanes_for(lags) / (2 * cell ** len(grid.lateral)),
        lags=lags,
        cells=cells,
        stage=True,
    )
    near: dict[str, Any] = {"halo": radius, "workspace": 5, "radius": radius, "sigma": sigma}
    shifts = apply(kernels.smoothed, shifts, earlier, later, **near)
    shifts = apply(kernels.refined, shifts, earlier, later, stage=True, **near)
    shifts = apply(kernels.refined, shifts, earlier, later, **near)
    shifts = apply(kernels.smoothed, shifts, earlier, later, **near)
    unit, size = geometry.own_unit(grid)
    shifts = apply(kernels.scaled, shifts, vertical_halo=0, by=grid.interval / size)
    attrs = _attrs(_SHIFT, unit, history("time_shift", volume, base=grids[1].ordered))
    attrs |= {"neutral": 0, **({"long_name": "Depth shift"} if grid.is_depth else {})}
    return result_on(volume.rename("time_shift"), [_where_both(shifts, volumes, 0)], grids, attrs)


@operation()
def warp(
    volume: xr.DataArray,
    *,
    shift: Annotated[
        Any, Field(description="a volume from time_shift, or a number"), Labelled(number=True)
    ],
    interpolation: Interpolation = None,
) -> xr.DataArray:
    """A monitor on its base's times: at each time t, its value at t + `shift`.

    It is NaN where that lies beyond the trace.
    """
    grid, method = whole_grid(volume, "warp"), method_for(Meaning.of(volume), interpolation)
    if isinstance(shift, numbers.Real):
        grids, scale = [grid], units.lengths(grid, shift=shift)[0][0] / grid.interval
    else:
        shift = default_volume(shift) if isinstance(shift, xr.Dataset) else shift
        grids = [grid, Grid.of(shift)]
        require_same_grid({"The monitor": grid.ordered, "the shift": grids[1].ordered})
        if grids[1].member:
            raise InputError(f"The shift has the dimension {grids[1].member!r}. Pick one member.")
        unit = Meaning.of(shift).units or geometry.own_unit(grid)[0]
        scale = unit_factor(unit, grid.unit, "The shift", "Correct its units.") / grid.interval
    whole, *amounts = steps_of(*grids)
    steps = [
        apply(kernels.warped, step, *amounts, workspace=6, scale=scale, method=method)
        for step in whole.split()
    ]
    return result_on(volume, steps, grids, moved_attrs("warp", volume, shift=shift))


@operation(_NRMS)
def nrms(
    volume: xr.DataArray,
    *,
    base: Base,
    window: Annotated[float | None, Field(gt=0, description="100 ms by default")] = None,
    top: Horizon = None,
    bottom: Horizon = None,
) -> xr.DataArray:
    """Repeatability: 200 RMS(monitor − base) / (RMS(monitor) + RMS(base)), in percent.

    It is 0 for equal traces, 141 for unrelated ones and 200 for opposite ones, and NaN where either
    is missing or muted. It is a volume from a sliding `window`, or a map from `top` to `bottom`.
    """
    grids, volumes = _pair(volume, base)
    grid = grids[0]
    attrs = _attrs(_NRMS, "%", history("nrms", volume, base=grids[1].ordered))
    samples = [one.samples for one in volumes]
    if top is None and bottom is None:
        half = grid.half_window(_length(grid, _NRMS_WINDOW, window=window))
        step = apply(kernels.nrms, *samples, vertical_halo=half, workspace=6, half=half)
        return result_on(volume.rename("nrms"), [_where_both(step, volumes, None)], grids, attrs)
    if top is None or bottom is None or window is not None:
        raise InputError("Give nrms both top and bottom for a map, or else a window for a volume.")
    later, earlier = (
        as_dask(result_on(volume, [gaps.blanked(own, other)], grids, {"palette": "diverging"}))
        for own, other in (samples, samples[::-1])
    )
    apart, first, second = (
        between_horizons(one, top, bottom, "rms") for one in (later - earlier, later, earlier)
    )
    result = (200 * apart / (first + second)).rename("nrms")
    result.attrs = {**attrs, "extraction": apart.attrs["extraction"].removeprefix("RMS over ")}
    return vouched(result)
