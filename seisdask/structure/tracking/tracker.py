"""A horizon from seeds: gather pilots, outline it on them, and polish it on every trace."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from seisdask.attributes.families.geologic_time import pilots_of
from seisdask.attributes.framework.calling import dataset_of, default_volume
from seisdask.attributes.framework.volumes import InputVolume
from seisdask.core.grid import Grid
from seisdask.core.regions import Region
from seisdask.engine import gaps
from seisdask.errors import InputError
from seisdask.horizons.geometry import Array
from seisdask.kernels.structure import outline, pilots, polish
from seisdask.runners.runner import Runner
from seisdask.structure.tracking import maps
from seisdask.structure.tracking.seeds import on_pilots, picks_of, tied
from seisdask.volumes import gather, volume_of

_CONFIDENCE = {"long_name": "Confidence", "units": "1", "palette": "sequential", "limits": [0, 1]}
# The maps on the traces and on the pilots, with the solver's temporaries.
_BYTES_A_TRACE = 150
# Steps of the pilots' windows: about half a cycle, and the stretch that sets their size.
_HALF_CYCLE, _AROUND = 3, 100


def track_horizon(
    survey: xr.DataArray | xr.Dataset,
    seeds: Any,
    runner: Runner,
    *,
    faults: xr.DataArray | xr.Dataset | None = None,
    progress: bool | None = None,
    on_share: Callable[[float], None] = lambda share: None,
) -> xr.Dataset:
    """`on_share` hears now and then how much is done, and may raise to stop the work."""
    volume = default_volume(survey) if isinstance(survey, xr.Dataset) else survey
    grid = maps.grid_of(volume, "Tracking")
    picks, source = picks_of(seeds, volume), InputVolume(volume_of(grid), grid, volume.attrs)
    _check(grid, runner)
    step = pilots_of(source, _score(survey, faults, grid))
    on_share(0)
    with gather(step, grid.shape, runner, "tracking: reading the survey", progress) as parts:
        on_share(0.5)
        found, middle = pilots.joined(parts, parts.folder), float(np.nanmedian(picks))
        reach = _AROUND * grid.stride
        stride = pilots.step_for(found.traces, middle - reach, middle + reach)
        starts = on_pilots(picks, found)
        _require_data(starts, found, stride)
        given = (starts, stride, runner.budget.threads)
        coarse = np.array(outline.on_its_event(found, outline.outline(found, *given), *given))
    on_share(0.8)
    # Pilots beyond the halo still propose times for the traces within it.
    slab = maps.Slab(coarse[0], grid.shape, polish.REACH * stride, polish.HALO, pilots.EVERY)
    run = (runner, "tracking: fitting every trace", progress)
    samples = gaps.zero_filled(source.step)
    times, confidence = maps.from_slab(_polished, samples, slab, 2, run, coarse=coarse, step=stride)
    times = tied(times, picks, _HALF_CYCLE * stride)
    confidence[~np.isnan(picks)] = 1
    is_lost = (confidence < polish.LEAST_CONFIDENCE) | (times < 0) | (times > grid.n_samples - 1)
    times[is_lost], confidence[is_lost] = np.nan, 0
    horizon = maps.as_times(times, volume, "horizon")
    return dataset_of(
        {
            "horizon": horizon,
            "confidence": maps.as_map(confidence, volume, "confidence", _CONFIDENCE),
        }
    )


def _polished(samples: Array, region: Region, *, coarse: Array, step: int) -> Array:
    row, column, top = (side.start for side in region)
    return polish.polished(samples, (row, column, top), coarse, step)


def _score(survey: Any, faults: Any, grid: Grid) -> InputVolume | None:
    """The fault score that is given, or else the one that lies beside the amplitudes."""
    if faults is None and not (isinstance(survey, xr.Dataset) and "fault_score" in survey):
        return None
    faults = survey if faults is None else faults
    score = faults.get("fault_score") if isinstance(faults, xr.Dataset) else faults
    if not isinstance(score, xr.DataArray):
        raise InputError("faults has no fault_score. Pass the result of `faults`, or that volume.")
    if (own := Grid.of(score)).member or not grid.matches(own):
        raise InputError(
            "faults does not cover the same traces and samples as the volume. Compute it from this "
            "volume, or crop both alike."
        )
    return InputVolume(volume_of(own), own, score.attrs)


def _check(grid: Grid, runner: Runner) -> None:
    size = _BYTES_A_TRACE * grid.shape[0] * grid.shape[1]
    runner.budget.require_room(size, "Tracking", "take every other line")
    if not grid.is_line and (uneven := grid.uneven_axes()):
        warnings.warn(
            f"{uneven[0]} numbers have gaps, and tracking treats the lines on each side as "
            "neighbours. Use .reindex() to put the missing lines in as NaN.",
            stacklevel=4,
        )


def _require_data(starts: Array, found: pilots.Pilots, step: int) -> None:
    rows, columns = np.nonzero(~np.isnan(starts))
    around = starts[rows, columns, None].astype(int) + step * np.arange(-4, 5)
    around = around.clip(0, found.traces.shape[2] - 1)
    if not found.traces[rows[:, None], columns[:, None], around].any():
        raise InputError("There is no data at the seeds. Put them on a reflection of live traces.")
