"""Opening a SEG-Y file as a lazy survey. Ingesting is saving that survey."""

import logging
import time
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import xarray as xr

from seisdask.compat import release_1_1_readings, release_1_ingests
from seisdask.core.regions import Block
from seisdask.errors import unknown
from seisdask.formats import table
from seisdask.formats.segy import one_pass, scanned
from seisdask.formats.segy.finished_ingest import repeat_ingest, request_mark
from seisdask.formats.segy.header_fields import FIELD_MARK, with_fields
from seisdask.formats.zarr.opening import open_store
from seisdask.runners.choosing import open_runner
from seisdask.runners.runner import Runner
from seisdask.store.ownership import refuse_own_input
from seisdask.store.transaction import Transaction, check_writable
from seisdask.writing.saving import RunReport, write_store
from seisdask_ingest import ReadOptions, SegyWarning
from seisdask_ingest.errors import Notes
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location, PathLike, StorageOptions
from seisdask_ingest.reading.keywords import OPTIONS, SegyOptions
from seisdask_ingest.reading.scanning import Detection
from seisdask_ingest.standard.fields import LINES

_log = logging.getLogger("seisdask")
_CORRECTED = "%s is replaced, because the reading of %s was corrected."


def _read_options(keywords: Mapping[str, Any]) -> ReadOptions:
    for name in keywords.keys() - OPTIONS:
        raise unknown("option for reading SEG-Y", name, OPTIONS)
    return ReadOptions(**keywords)


def _warn(place: Location, doubts: list[str], depth: int = 5) -> None:
    for doubt in doubts:
        warnings.warn(f"{place}: {doubt}", SegyWarning, stacklevel=depth)


def _detect(place: Location, options: ReadOptions) -> Detection:
    detection = Detection.of(place, options)
    if detection.keys.lines != LINES:
        _log.info("%s: %s", place, detection.notes.detected["geometry"])
    return detection


def open_segy(place: Location, runner: Runner, **options: Unpack[SegyOptions]) -> xr.Dataset:
    """Scan a file on the runner's workers. Samples are read when they are needed."""
    found = scanned.scan(_detect(place, _read_options(SegyOptions(**options))), runner, None)
    _warn(place, found.notes.warnings)
    survey = scanned.survey_of(found, {})
    if survey["trace_mask"].size <= scanned.LARGEST_LOADED:
        for name in survey.coords:
            survey.variables[name].load()
    return with_fields(survey, options.get("fields"), place)


def ingest(
    source: PathLike | Location,
    output: PathLike | Location,
    runner: Runner,
    options: Mapping[str, Any],
    **saving: Any,
) -> tuple[RunReport, Notes]:
    """`segy_to_zarr` on a runner that is already open; `saving` goes to `write_store`."""
    place, root, fields = locate(source), locate(output), _read_options(options).fields
    done = _convert(place, root, runner, _read_options({**options, "fields": None}), saving)
    if fields and not saving.get("dry_run"):
        # From the headers that the store now has, so that the file is not read again.
        survey = with_fields(open_store(root)[["amplitude"]], fields, root)
        adding = {k: v for k, v in saving.items() if k not in ("block", "halo", "compress")}
        adding["mode"] = "a"
        write_store(survey, root, runner, **adding)
    return done


def _convert(
    place: Location, root: Location, runner: Runner, reading: ReadOptions, saving: dict[str, Any]
) -> tuple[RunReport, Notes]:
    started, saving = time.monotonic(), dict(saving)
    # Before the file is read, which takes minutes if it is large.
    refuse_own_input(root, [place])
    check_writable(root)
    mark = request_mark(place, reading)
    if not saving.get("overwrite") and release_1_1_readings.is_replaced(root, mark, place, reading):
        _log.warning(_CORRECTED, root, place)
        saving["overwrite"] = True
    if not saving.get("overwrite") and (done := repeat_ingest(place, root, mark, runner, saving)):
        return done
    detection, transaction = _detect(place, reading), Transaction(root)
    sampled, stored = detection.mark.sampled, transaction.published
    record = stored.header_attributes if stored else {}
    # Otherwise the store may hold this file, or part of it, and a scan will tell.
    is_other = not record or record.get("sampled", sampled) != sampled
    found = work = None
    if (resuming := one_pass.is_under_way(transaction)) or (
        is_other and not (transaction.draft or saving.get("dry_run"))
    ):
        conversion = one_pass.OnePass(detection, root, runner, saving)
        found, work = conversion.convert(resuming) or (None, None)
        if work and not found:
            return work, detection.notes
    found = found or scanned.scan(detection, runner, saving.get("progress"))
    _warn(place, found.notes.warnings, 6)
    marks = {"mark": mark, "sampled": sampled, "content": found.identity}
    is_same = record.get("content") == found.identity
    if stored and not work and release_1_ingests.is_released(record):
        if release_1_ingests.was_misread(stored, found, reading):
            _log.warning(_CORRECTED, root, place)
            saving["overwrite"] = True
        elif is_same := release_1_ingests.holds(root, stored, found, runner):
            marks = record | marks  # its old name keeps what was made from it current
    has_fields = stored and any(FIELD_MARK in e.attributes for e in stored.entries.values())
    if is_same and stored and (has_fields or len(stored.of_kind("volume")) > 1):
        saving["mode"] = "a"  # what was added to the store is still of this file
    report = write_store(scanned.survey_of(found, marks), root, runner, **saving)
    if work:
        report = replace(work, dry_run=False, output_size=report.output_size)
    return replace(report, seconds=round(time.monotonic() - started, 3)), found.notes


def segy_to_zarr(
    source: PathLike,
    output: PathLike,
    *,
    overwrite: bool = False,
    block: Block | None = None,
    halo: int | None = None,
    compress: str | None = None,
    workers: int | None = None,
    memory: int | str | None = None,
    scheduler: Any = None,
    dry_run: bool = False,
    progress: bool | None = None,
    storage_options: StorageOptions | None = None,
    **options: Unpack[SegyOptions],
) -> RunReport:
    """Convert a post-stack SEG-Y file to a store, keeping its headers.

    It also takes the other files that `open_survey` does: ZGY, VDS, NumPy and bare floats.

    The layout and geometry are detected. What is doubtful is warned of with `SegyWarning`; what
    cannot be settled raises `SegyError`, naming the option that settles it.

    Parameters
    ----------
    source, output
        Paths or URLs.
    overwrite, block, halo, compress, workers, memory, scheduler, dry_run, progress
        As for `save`.
    storage_options
        For fsspec to reach whichever of `source` and `output` is a URL.
    **options
        The options of ``seisdask ingest``, such as ``inline_byte=9``, ``times=(0, 2000)``,
        ``null_sample=-999.25`` or ``fields={"fold": "33:2"}``.

    Examples
    --------
    >>> import seisdask
    >>> survey = seisdask.synthetic_survey((20, 30, 100))
    >>> report = seisdask.to_segy(survey.amplitude, "delivered.sgy")
    >>> seisdask.segy_to_zarr("delivered.sgy", "ingested.zarr", compress="lossless").variables
    ('amplitude',)
    """
    saving = {"block": block, "halo": halo, "compress": compress, "overwrite": overwrite}
    with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
        reading = SegyOptions(**options)  # editors find the keywords through this call
        place, root = (locate(path, storage_options) for path in (source, output))
        return table.ingest(
            place, root, runner, reading, dry_run=dry_run, progress=progress, **saving
        )[0]
