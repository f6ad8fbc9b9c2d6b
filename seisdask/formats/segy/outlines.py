"""What a labelled volume says about the traces of the SEG-Y file that it will become.

Whatever has a value for each trace is taken a strip of inlines at a time, and kept packed.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seisdask.core import axes
from seisdask.core.bins import fit_placement
from seisdask.core.grid import Grid
from seisdask.core.headers import Headers
from seisdask.errors import InputError
from seisdask.formats.segy.scanned import TRACE_HEADERS, TRACE_NUMBERS
from seisdask_ingest.reading.index import ABSENT
from seisdask_ingest.reading.origin import Origin
from seisdask_ingest.reading.packed import PackedGrid
from seisdask_ingest.reading.vertical import VerticalAxis
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.fields import Field, Integers
from seisdask_ingest.standard.words import named_words
from seisdask_ingest.writing.extras import Extra
from seisdask_ingest.writing.header_fields import StoredCoordinates, Strips, holds_exactly
from seisdask_ingest.writing.planning import Outline, original_order, sorted_order

_TRACES_AT_ONCE = 1 << 19


def _whole_numbers(labels: xr.DataArray) -> Integers:
    values = labels.values
    numeric = values.dtype.kind in "iuf"
    if not (numeric and (values == np.rint(values)).all() and (np.abs(values) < 2**31).all()):
        raise InputError(
            f"SEG-Y holds {labels.name} as whole numbers of 32 bits, and these are not. "
            f"Number the lines with .assign_coords({labels.name}=...)."
        )
    return values.astype(np.int64)


def _shape(grid: Grid) -> tuple[int, int]:
    return grid.shape[0], grid.shape[1]


def _strips(read: Callable[[slice], NDArray[Any]], grid: Grid) -> Iterator[NDArray[Any]]:
    (inlines, crosslines), rows = _shape(grid), PackedGrid.tile(_shape(grid))[0]
    step = rows * max(1, _TRACES_AT_ONCE // (rows * crosslines))
    for first in range(0, inlines, step):
        values = read(slice(first, min(first + step, inlines)))
        yield from np.split(values, range(rows, len(values), rows))


def _per_trace(survey: xr.Dataset, name: str, grid: Grid) -> Strips | None:
    """A variable with one row an inline, if the survey has it."""
    if name not in survey.variables or not set(survey[name].dims) <= set(grid.lateral):
        return None

    def read(rows: slice) -> NDArray[Any]:
        part = survey.variables[name].isel({"inline": rows}, missing_dims="ignore")
        sizes = [part.sizes.get(dimension, 1) for dimension in grid.lateral]
        return np.broadcast_to(part.values.reshape(sizes), (rows.stop - rows.start, grid.shape[1]))

    return partial(_strips, read, grid)


def stated_mask(survey: xr.Dataset, grid: Grid) -> PackedGrid | None:
    """The survey's `trace_mask`, which arithmetic and interpolation leave as it was."""
    strips = _per_trace(survey, "trace_mask", grid)
    return strips and PackedGrid.of(_shape(grid), (strip == 1 for strip in strips()))


def packed(grid: Grid, read: Callable[[slice], NDArray[Any]]) -> PackedGrid:
    return PackedGrid.of(_shape(grid), _strips(read, grid))


def _labels(
    survey: xr.Dataset, grid: Grid, time_unit: str
) -> tuple[Integers | None, Integers, VerticalAxis]:
    axis = VerticalAxis(grid.start, grid.interval, grid.n_samples, grid.unit)
    if (factor := axes.ratio(grid.unit, time_unit) or 1) != 1 and not grid.is_depth:
        start, interval = (float(f"{factor * value:.9g}") for value in (grid.start, grid.interval))
        axis = VerticalAxis(start, interval, grid.n_samples, time_unit)
    if not grid.is_line:
        return _whole_numbers(survey["inline"]), _whole_numbers(survey["crossline"]), axis
    if "cdp" in survey.variables and survey["cdp"].dims == ("trace",):
        return None, _whole_numbers(survey["cdp"]), axis
    return None, np.arange(1, grid.shape[1] + 1), axis


def _coordinates(survey: xr.Dataset, grid: Grid, complete: bool) -> tuple[Strips, Strips] | None:
    """With `complete`, those that are not known are taken from the grid of those that are."""
    x, y = (_per_trace(survey, name, grid) for name in ("cdp_x", "cdp_y"))
    if x is None or y is None:
        return None
    plane = fit_placement(grid.ordered, grid.lateral) if complete and not grid.is_line else None

    def completed(known: Strips, axis: int) -> Iterator[NDArray[Any]]:
        assert plane
        inlines = _strips(survey["inline"].values[:, None].__getitem__, grid)
        along = plane.origin[axis] + plane.steps[1, axis] * survey["crossline"].values
        for strip, numbers in zip(known(), inlines, strict=True):
            yield np.where(np.isfinite(strip), strip, along + plane.steps[0, axis] * numbers)

    if plane:
        x, y = partial(completed, x, 0), partial(completed, y, 1)
    return x, y


def _times(strips: Strips, factor: float) -> Iterator[NDArray[Any]]:
    return (factor * strip for strip in strips())


def _stored(
    survey: xr.Dataset, grid: Grid, origin: Origin | None, complete: bool
) -> tuple[StoredCoordinates | None, str | None]:
    """The coordinates as a standard file holds them, and their unit."""
    pair = _coordinates(survey, grid, complete)
    if pair is None:
        return None, None
    (x, y), unit = pair, axes.map_unit_of(survey["cdp_x"].attrs.get("units"))
    scalar, per_unit = origin.coordinate_scalar if origin else None, 1
    if unit == "km":  # which SEG-Y has no code for
        x, y, unit = partial(_times, x, 1000), partial(_times, y, 1000), "m"
    elif unit == "degrees":
        # The finest scalar makes steps of 11 m of degrees, and of 3 cm of seconds of arc.
        is_exact = holds_exactly(chain(x(), y()), -10_000)
        per_unit = 1 if is_exact and not (origin and origin.keys.coding.per_unit > 1) else 3600
    stored = StoredCoordinates.of(_shape(grid), x, y, scalar, per_unit)
    return stored, unit if stored else None


def with_fields(outline: Outline, survey: xr.Dataset, grid: Grid, fields: Any) -> Outline:
    """With the values of the survey that `fields` asks to have in the trace headers."""
    extras = []
    for name, word in named_words(fields).items():
        strips = _per_trace(survey, name, grid)
        if strips is None or survey[name].dtype.kind not in "fiub":
            known = [
                str(other)
                for other, values in survey.variables.items()
                if set(values.dims) <= set(grid.lateral) and values.dtype.kind in "fiub"
            ]
            raise InputError(
                f"The volume has no number for each trace that is called {name}. Add one with "
                f".assign_coords({name}=...), or use one of {', '.join(known)}."
            )
        held = outline.coordinates
        if held and name in ("cdp_x", "cdp_y") and (word.kind, word.width) == ("int", 4):
            strips = (held.x if name == "cdp_x" else held.y).strips  # under the file's scalar
        extras.append(Extra.of(name, word, _shape(grid), strips))
    return replace(outline, extras=tuple(extras))


def standard_outline(
    survey: xr.Dataset,
    grid: Grid,
    origin: Origin | None,
    stated: PackedGrid | None,
    found: PackedGrid | None,
) -> Outline:
    """By inline, the traces that the mask states or that were found to hold data."""
    is_radar = axes.SHOWN_IN in grid.ordered[grid.vertical].attrs
    labels = _labels(survey, grid, "ns" if is_radar else "ms")
    masks = zip(*(mask.strips() for mask in (stated, found) if mask), strict=True)
    order = sorted_order(_shape(grid), (np.any(strips, axis=0) for strips in masks))
    return Outline(*labels, *order, stated, *_stored(survey, grid, origin, bool(stated and found)))


def original_outline(
    survey: xr.Dataset, grid: Grid, headers: Headers, origin: Origin, stated: PackedGrid | None
) -> Outline:
    """Every trace that the source had, dead ones too, in the source's order."""
    source = headers.per_trace[TRACE_NUMBERS]

    def read(rows: slice) -> NDArray[Any]:
        return source.read((rows, slice(0, grid.shape[1]), slice(0, 1)))[..., 0]

    order = original_order(packed(grid, read), origin.layout.traces)
    pair, how = (
        _coordinates(survey, grid, False),
        (origin.coordinate_scalar, origin.keys.coding.per_unit),
    )
    stored = pair and StoredCoordinates.of(_shape(grid), *pair, *how)
    return Outline(*_labels(survey, grid, origin.axis.unit), *order, stated, stored)


def renumbered(outline: Outline, headers: Headers, origin: Origin) -> Outline:
    """With the fields that count the file's traces noted, if some traces are left out."""
    if outline.traces in (0, origin.layout.traces):
        return outline
    position = outline.index.corners[outline.index.numbers.argmax()]
    last = [slice(k, k + 1) for k in divmod(int(position), outline.index.shape[1])]
    number, header = (
        source.read((*last, slice(0, source.shape[2])))[0, 0]
        for source in (headers.per_trace[name] for name in (TRACE_NUMBERS, TRACE_HEADERS))
    )
    in_line, in_file = (
        field.read(origin.layout.standard(header), origin.layout.endian)
        for field in (fields.SEQUENCE_IN_LINE, fields.SEQUENCE_IN_FILE)
    )
    # The first field counts along each line in some files, and through all of the file in others.
    runs_on = number[0] != ABSENT and in_line != 0 and in_line in (in_file, number[0] + 1)
    counters: list[Field] = [fields.SEQUENCE_IN_FILE, *[fields.SEQUENCE_IN_LINE] * bool(runs_on)]
    return replace(outline, counters=tuple(f for f in counters if not origin.keys.uses(f)))
