"""What a labelled volume says about the traces of the SEG-Y file that it will become."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seisdask.errors import InputError
from seisdask.model.grid import Grid
from seisdask.model.headers import Headers
from seisdask.segy.scanned import TRACE_NUMBERS
from seisdask.store import regions
from seisdask_ingest.reading.origin import Origin
from seisdask_ingest.reading.vertical import VerticalAxis
from seisdask_ingest.standard.fields import Integers
from seisdask_ingest.writing.header_fields import StoredCoordinates
from seisdask_ingest.writing.planning import Outline, original_order, sorted_order


def _whole_numbers(labels: xr.DataArray) -> Integers:
    values = labels.values
    numeric = values.dtype.kind in "iuf"
    if not (numeric and (values == np.rint(values)).all() and (np.abs(values) < 2**31).all()):
        raise InputError(
            f"SEG-Y holds {labels.name} as whole numbers of 32 bits, and these are not. "
            f"Number the lines with .assign_coords({labels.name}=...)."
        )
    return values.astype(np.int64)


def _per_trace(survey: xr.Dataset, name: str, grid: Grid) -> NDArray[Any] | None:
    """A variable as a grid with one row an inline, if the survey has it."""
    if name not in survey.variables or not set(survey[name].dims) <= set(grid.lateral):
        return None
    variable = survey.variables[name]
    sizes = [variable.sizes.get(dimension, 1) for dimension in grid.lateral]
    return np.broadcast_to(variable.values.reshape(sizes), grid.shape[:2])


def _labels(survey: xr.Dataset, grid: Grid) -> tuple[Integers | None, Integers, VerticalAxis]:
    axis = VerticalAxis(grid.start, grid.interval, grid.n_samples, grid.unit)
    if not grid.is_line:
        return _whole_numbers(survey["inline"]), _whole_numbers(survey["crossline"]), axis
    if "cdp" in survey.variables and survey["cdp"].dims == ("trace",):
        return None, _whole_numbers(survey["cdp"]), axis
    return None, np.arange(1, grid.shape[1] + 1), axis


def standard_outline(
    survey: xr.Dataset,
    grid: Grid,
    origin: Origin | None,
    find_traces: Callable[[], NDArray[np.bool_]],
) -> Outline:
    """The live traces, by inline. `find_traces` is asked only if there is no `trace_mask`."""
    labels = _labels(survey, grid)
    mask = _per_trace(survey, "trace_mask", grid)
    order = sorted_order(find_traces() if mask is None else mask == 1)
    x, y = (_per_trace(survey, name, grid) for name in ("cdp_x", "cdp_y"))
    if x is None or y is None or not np.isfinite(x).any():
        return Outline(*labels, *order)
    coordinates = StoredCoordinates.of(x, y, origin.coordinate_scalar if origin else None)
    return Outline(*labels, *order, coordinates, survey["cdp_x"].attrs.get("units"))


def original_outline(survey: xr.Dataset, grid: Grid, headers: Headers) -> Outline:
    """Every trace that the source had, dead ones too, in the source's order."""
    source = headers.per_trace[TRACE_NUMBERS]
    numbers = np.empty(source.shape, np.int32)
    size = (*source.block, 1)
    for index in regions.cells_touching(regions.whole(source.shape), size):
        region = regions.cell(index, size, source.shape)
        numbers[region] = source.read(region)
    return Outline(*_labels(survey, grid), *original_order(numbers[..., 0]))
