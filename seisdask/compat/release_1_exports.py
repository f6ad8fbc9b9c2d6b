"""Exports that releases 1.0.0 and 1.1.0 got wrong, and that the same command may write again."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import xarray as xr

from seisdask.core import axes
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.writing.planning import Outline
from seisdask_ingest.writing.seal import is_standard_export, is_unsealed


def earlier_outlines(
    files: list[InputFile | None],
    outline: Outline,
    survey: xr.Dataset,
    outline_of: Callable[[xr.Dataset], Outline],
) -> Iterator[tuple[Outline, str]]:
    """What a release would have written for this export if that differs, and why it is wrong."""
    if outline.extras or not all(file and is_standard_export(file) for file in files):
        return
    given = survey["cdp_x"].attrs.get("units") if outline.coordinates else None
    is_depth = outline.axis.name == "depth"
    written = outline.axis.unit if is_depth else given if given in ("m", "ft") else None
    is_lost = outline.coordinates and (given or "m") != (written or "m")
    if is_lost or outline.axis.unit == "ns":
        unitless = survey.copy()
        for name, attribute in (("cdp_x", "units"), ("time", axes.SHOWN_IN)):
            if name in unitless.variables:
                unitless.variables[name].attrs.pop(attribute, None)
        outline = replace(outline_of(unitless), coordinate_unit=written)
        yield outline, "to state its units"
    # Release 1.0.0, which set no seal, kept the source's count of traces.
    if outline.counters and all(file and is_unsealed(file) for file in files):
        yield replace(outline, counters=()), "to count its traces from 1"
