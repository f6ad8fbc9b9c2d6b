"""Volumes to SEG-Y: check the request, plan the files, write them, publish them."""

import contextlib
import os
import time
import warnings
from dataclasses import dataclass
from typing import Any, Literal

import xarray as xr

from seisdask.engine import arrays
from seisdask.errors import InputError
from seisdask.model.grid import Grid, is_volume
from seisdask.model.headers import headers_of
from seisdask.runners.choosing import open_runner
from seisdask.runners.runner import Runner
from seisdask.segy import export_files, outlines
from seisdask.segy.export_blocks import Passes
from seisdask.segy.scanned import TRACE_HEADERS, origin_of
from seisdask.zarr_io.saving import refuse_own_input
from seisdask.zarr_io.variables import standardised
from seisdask_ingest import SegyWarning
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location, PathLike
from seisdask_ingest.reading.origin import Origin
from seisdask_ingest.standard.formats import IBM, IEEE
from seisdask_ingest.writing.planning import preserving_plan, standard_plan
from seisdask_ingest.writing.sinks import DiffersError

Format = Literal["ieee", "ibm"]
_FORMATS = {None: None, "ieee": IEEE, "ibm": IBM}


@dataclass(frozen=True, kw_only=True)
class ExportReport:
    """What an export did. `traces` and `size`, in bytes, are those of each file."""

    files: tuple[str, ...]
    files_written: int
    files_skipped: int
    blocks_computed: int
    blocks_skipped: int
    traces: int
    size: int
    seconds: float


def to_segy(
    data: xr.DataArray | xr.Dataset,
    path: PathLike,
    *,
    format: Format | None = None,
    preserve: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    memory: int | str | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
) -> ExportReport:
    """Write a volume as SEG-Y, with the trace headers of its source if it had one.

    The file appears under its name only when whole. Calling this again resumes an interrupted
    export of a stored or lazy volume, and writes nothing if the same bytes are already there.

    Parameters
    ----------
    data
        A cube or a 2D line. With a `mode` or `frequency` dimension it makes one file a member,
        named like ``tones_frequency_15.sgy``.
    path
        A file name or a URL.
    format
        ``"ieee"``, the default, or ``"ibm"``.
    preserve
        Keep the source's file headers, sample format, byte order, trace order and dead traces.
    overwrite
        Allow replacing an earlier export.
    workers, memory, scheduler, progress
        As for `save`.
    """
    choices: dict[str, Any] = {"format": format, "preserve": preserve, "overwrite": overwrite}
    with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
        return write_segy(data, locate(path), runner, progress=progress, **choices)


def write_segy(
    data: xr.DataArray | xr.Dataset,
    output: Location,
    runner: Runner,
    *,
    format: Format | None = None,
    preserve: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
) -> ExportReport:
    """`to_segy` on a runner that is already open."""
    started = time.monotonic()
    if format not in _FORMATS:
        raise InputError(f"format is {format!r}. Use 'ieee' or 'ibm'.")
    survey = standardised(data)
    grid = _only_volume(survey)
    headers = headers_of(survey)
    origin = origin_of(headers) if headers else None
    steps = arrays.volume_of(grid, brief=True).split()
    labels = export_files.member_labels(grid)
    files = export_files.file_names(output, labels)
    inputs = {str(source.location) for source in arrays.origins_of(steps)}
    for file in files:
        refuse_own_input(file, inputs)
    runner.check_paths(inputs)
    if preserve and not (headers and origin):
        raise InputError(
            "--preserve needs the headers of a SEG-Y file, and this volume has none. Leave it out."
        )
    with contextlib.ExitStack() as stack:
        passes = Passes(steps, grid, runner, progress, output, stack)
        if preserve and headers and origin:
            outline = outlines.original_outline(survey, grid, headers)
            plans = [preserving_plan(outline, _FORMATS[format], origin)] * len(files)
        else:
            outline = outlines.standard_outline(survey, grid, origin, passes.find_traces)
            abouts = (_about(grid.ordered, label, origin) for label in labels)
            plans = [standard_plan(outline, about, _FORMATS[format], origin) for about in abouts]
        if not outline.traces:
            raise InputError("The volume has no live trace, so there is nothing to export.")
        outputs = [
            (file, plan, export_files.comparison_at(file, plan, origin, overwrite))
            for file, plan in zip(files, plans, strict=True)
        ]
        for warning in plans[0].warnings:
            warnings.warn(warning, SegyWarning, stacklevel=3)
        try:
            raw = headers.per_trace[TRACE_HEADERS] if headers else None
            computed, resumed, zeroed = passes.write(outputs, outline, raw)
        except DiffersError as error:
            raise export_files.already_there(error) from None
    if zeroed:
        message = f"{zeroed:,} samples of live traces are NaN or infinite, and are written as zero."
        warnings.warn(message, SegyWarning, stacklevel=3)
    skipped = sum(comparison is not None for *_, comparison in outputs)
    if skipped == len(files):
        computed, resumed = 0, computed
    return ExportReport(
        files=tuple(map(str, files)),
        files_written=len(files) - skipped,
        files_skipped=skipped,
        blocks_computed=computed,
        blocks_skipped=resumed,
        traces=outline.traces,
        size=plans[0].size,
        seconds=round(time.monotonic() - started, 3),
    )


def _only_volume(survey: xr.Dataset) -> Grid:
    names = [str(name) for name, array in survey.data_vars.items() if is_volume(array)]
    if len(names) > 1:
        raise InputError(f"A SEG-Y file holds one volume. Pick one of {', '.join(names)}.")
    return Grid.of(survey[names[0]])


def _about(volume: xr.DataArray, member: str, origin: Origin | None) -> list[str]:
    picked = (name for name in ("mode", "frequency") if name in volume.coords)
    member = member or ", ".join(f"{name} {volume[name].values}" for name in picked)
    facts = {
        "Volume": f"{volume.name}, {member}" if member else volume.name,
        "Quantity": volume.attrs.get("long_name"),
        "Units": volume.attrs.get("units"),
        "Source": origin and os.path.basename(origin.name),
    }
    return [f"{name}: {fact}" for name, fact in facts.items() if fact]
