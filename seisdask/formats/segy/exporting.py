"""Volumes to SEG-Y: check the request, plan the files, write them, publish them."""

import contextlib
import logging
import os
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr

from seisdask.compat.release_1_exports import earlier_outlines
from seisdask.core.grid import Grid
from seisdask.core.headers import Headers, headers_of
from seisdask.errors import InputError
from seisdask.formats.export_passes import ExportReport, member_labels, only_volume
from seisdask.formats.magnitudes import Magnitudes
from seisdask.formats.segy import export_files, outdated_exports, outlines
from seisdask.formats.segy.export_blocks import Output, Overview, Passes, StaleMaskError
from seisdask.formats.segy.scanned import TRACE_HEADERS, origin_of
from seisdask.runners.choosing import open_runner
from seisdask.runners.runner import Runner
from seisdask.writing.contents import standardised
from seisdask_ingest import SegyWarning
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location, PathLike, StorageOptions
from seisdask_ingest.reading.index import ABSENT
from seisdask_ingest.reading.origin import Origin
from seisdask_ingest.reading.packed import PackedGrid
from seisdask_ingest.standard.formats import SampleFormat, sample_format
from seisdask_ingest.writing.planning import (
    Outline,
    Plan,
    preserving_plan,
    scale_for,
    standard_plan,
)
from seisdask_ingest.writing.sinks import DiffersError

Format = Literal["ieee", "ibm", "int16", "int8"]
# A file to write, and what is there that may not be replaced.
_Target = tuple[Location, InputFile | None]
_log = logging.getLogger("seisdask")
_LOSSY = "lossy_compression"


def to_segy(
    data: xr.DataArray | xr.Dataset,
    path: PathLike,
    *,
    format: Format | None = None,
    preserve: bool = False,
    fields: Mapping[str, int | str] | Sequence[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    memory: int | str | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
    storage_options: StorageOptions | None = None,
) -> ExportReport:
    """Write a volume as SEG-Y, with the trace headers of its source if it had one.

    The file appears under its name only when whole. Calling this again resumes an interrupted
    export of a stored or lazy volume, and writes nothing if the same bytes are already there.

    Parameters
    ----------
    data
        A cube or a 2D line. With a `mode` or `frequency` dimension it makes a file for each,
        named like ``tones_frequency_15.sgy``.
    path
        A file name or a URL.
    format
        ``"ieee"``, the default, or ``"ibm"`` for floats; ``"int16"`` or ``"int8"`` for whole
        numbers, scaled so that none is clipped. The text header states the scale.
    preserve
        Keep the source's file headers, sample format, byte order, trace order and dead traces.
    fields
        Coordinates to write into the trace headers, with their bytes or segyio names, such as
        ``{"fold": "33:2", "datum": "201:ieee"}``.
    overwrite
        Allow replacing an earlier export.
    workers, memory, scheduler, progress, storage_options
        As for `save`.

    Examples
    --------
    >>> import seisdask
    >>> survey = seisdask.synthetic_survey((20, 30, 100))
    >>> seisdask.to_segy(survey.amplitude, "exported.sgy", format="ibm").traces
    600
    """
    choices: dict[str, Any] = {"format": format, "preserve": preserve, "overwrite": overwrite}
    choices["fields"] = fields
    with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
        return write_segy(data, locate(path, storage_options), runner, progress=progress, **choices)


def write_segy(
    data: xr.DataArray | xr.Dataset,
    output: Location,
    runner: Runner,
    *,
    format: Format | None = None,
    preserve: bool = False,
    fields: Mapping[str, int | str] | Sequence[str] | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> ExportReport:
    """`to_segy` on a runner that is already open."""
    started = time.monotonic()
    if format not in (None, *get_args(Format)):
        raise InputError(f"format is {format!r}. Use one of {', '.join(get_args(Format))}.")
    survey = standardised(data)
    grid, headers = only_volume(survey), headers_of(survey)
    origin = origin_of(headers) if headers else None
    passes = Passes.of(grid, output, runner, progress)
    steps, files = passes.steps, passes.files
    if preserve and not origin:
        raise InputError(
            "--preserve needs the headers of a SEG-Y file, and this volume has none. Leave it out."
        )
    targets = [(file, export_files.in_the_way(file, origin, overwrite)) for file in files]
    form, mask = format and sample_format(format), outlines.stated_mask(survey, grid)
    request = _Request(survey, grid, headers, origin, mask, form, preserve, fields)
    with contextlib.closing(passes):
        is_scaled = form is not None and form.kind != "f"
        seen = passes.overview(is_scaled) if not preserve and (is_scaled or not mask) else None
        while True:
            outline = request.outline(seen)
            if reason := _correction(passes, request, outline, seen, targets):
                _log.warning("%s is written again, %s.", output, reason)
                targets = [(file, None) for file in files]
            plans = request.plans(outline, seen)
            outputs = _outputs(targets, plans)
            try:
                computed, resumed, zeroed = _write(passes, outputs, outline, headers, bool(seen))
                break
            except StaleMaskError:
                seen = passes.overview(False)
            except InputError:
                if not outdated_exports.are_outdated(steps, [(o[2], o[1]) for o in outputs]):
                    raise
                _log.warning("%s is written again, as its volume has been corrected.", output)
                targets = [(file, None) for file in files]
    for doubt in (*plans[0].warnings, *request.doubts(outline, seen, zeroed)):
        warnings.warn(doubt, SegyWarning, stacklevel=3)
    skipped = sum(there is not None for _, there in targets)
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


def _outputs(targets: list[_Target], plans: list[Plan]) -> list[Output]:
    return [(file, plan, there) for (file, there), plan in zip(targets, plans, strict=True)]


def _correction(
    passes: Passes,
    request: "_Request",
    outline: Outline,
    seen: Overview | None,
    targets: list[_Target],
) -> str | None:
    """Why the files are to be corrected, if they are this very export by an earlier release."""
    if request.preserve:
        return None

    def outline_of(survey: xr.Dataset) -> Outline:
        return replace(request, survey=survey, grid=only_volume(survey)).outline(seen)

    files = [file for _, file in targets]
    for earlier, reason in earlier_outlines(files, outline, request.survey, outline_of):
        with contextlib.suppress(InputError):
            outputs = _outputs(targets, request.plans(earlier, seen))
            _write(passes, outputs, earlier, request.headers, True)
            return reason
    return None


def _write(
    passes: Passes, outputs: list[Output], outline: Outline, headers: Headers | None, checked: bool
) -> tuple[int, int, int]:
    may_grow = not checked and outline.traces < np.prod(outline.index.shape)
    if not outline.traces:
        nothing = InputError("The volume has no live trace, so there is nothing to export.")
        raise StaleMaskError if may_grow else nothing
    for file, plan, there in outputs:
        if there and there.size > plan.size and may_grow:
            raise StaleMaskError
        if there and there.size != plan.size:
            export_files.refuse(file)
    try:
        raw = headers.per_trace[TRACE_HEADERS] if headers else None
        return passes.write(outputs, outline, raw, checked=checked)
    except DiffersError as error:
        export_files.refuse(next(file for file, *_ in outputs if str(file) == str(error)))
        raise


@dataclass(frozen=True)
class _Request:
    """What is to be written. Without an `Overview` of the samples, the mask is believed."""

    survey: xr.Dataset
    grid: Grid
    headers: Headers | None
    origin: Origin | None
    mask: PackedGrid | None
    form: SampleFormat | None
    preserve: bool
    fields: Any

    def outline(self, seen: Overview | None) -> Outline:
        survey, grid, headers, origin = self.survey, self.grid, self.headers, self.origin
        if self.preserve and headers and origin:
            outline = outlines.original_outline(survey, grid, headers, origin, self.mask)
        else:
            found = seen.has_data if seen else None
            outline = outlines.standard_outline(survey, grid, origin, self.mask, found)
        outline = outlines.with_fields(outline, survey, grid, self.fields)
        return outlines.renumbered(outline, headers, origin) if headers and origin else outline

    def plans(self, outline: Outline, seen: Overview | None) -> list[Plan]:
        labels, form, origin = member_labels(self.grid), self.form, self.origin
        if self.preserve and origin:
            return [preserving_plan(outline, form, origin)] * len(labels)
        plans = []
        for number, label in enumerate(labels):
            scale = self._scale(seen.members[number]) if seen else 1.0
            about = _about(self.grid.ordered, label, origin)
            plans.append(standard_plan(outline, about, form, scale, origin))
        return plans

    def _scale(self, magnitudes: Magnitudes) -> float:
        return scale_for(self.form, magnitudes.peak, magnitudes.are_whole)

    def doubts(self, outline: Outline, seen: Overview | None, zeroed: int) -> Iterator[str]:
        if zeroed:
            yield f"{zeroed:,} samples of live traces are NaN or infinite, and are written as zero."
        for member in seen.members if seen else ():
            yield from member.flattening(self._scale(member), self.grid.ordered.attrs)
        if self.preserve and (lossy := self.grid.ordered.attrs.get(_LOSSY)):
            yield (
                f"The samples were stored with lossy compression ({lossy}), so they are not the "
                "source's, and the preserved headers do not say so."
            )
        if seen and self.preserve and (count := _left_out(outline, seen.has_data)):
            yield (
                f"{count:,} traces with data are left out, as the source has none in their "
                "places. To write them, leave out --preserve."
            )
        elif seen and self.mask and not self.preserve:
            stated = sum(int(strip.sum()) for strip in self.mask.strips())
            if count := outline.traces - stated:
                yield (
                    f"{count:,} traces hold data though trace_mask says not, and are written. To "
                    "leave them out, export volume.where(volume.trace_mask)."
                )


def _left_out(outline: Outline, has_data: PackedGrid) -> int:
    count = start = 0
    for strip in has_data.strips():
        count += int((outline.index.lookup(start + np.flatnonzero(strip)) == ABSENT).sum())
        start += strip.size
    return count


def _about(volume: xr.DataArray, member: str, origin: Origin | None) -> list[str]:
    picked = (name for name in ("mode", "frequency") if name in volume.coords)
    member = member or ", ".join(f"{name} {volume[name].values}" for name in picked)
    facts = {
        "Volume": f"{volume.name}, {member}" if member else volume.name,
        "Quantity": volume.attrs.get("long_name"),
        "Units": volume.attrs.get("units"),
        "Lossy compression": volume.attrs.get(_LOSSY),
        "Source": origin and os.path.basename(origin.name),
    }
    return [f"{name}: {fact}" for name, fact in facts.items() if fact]
