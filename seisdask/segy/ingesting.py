"""Opening a SEG-Y file as a lazy survey. Ingesting is saving that survey."""

import logging
import uuid
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr
from dask.task_spec import Task

from seisdask.errors import InputError, unknown
from seisdask.model.headers import attach
from seisdask.runners.budget import PROCESS_BYTES, format_bytes
from seisdask.runners.choosing import open_runner
from seisdask.runners.progress import tracking
from seisdask.runners.runner import Runner
from seisdask.runners.threads import ThreadRunner
from seisdask.segy.finished_ingest import repeat_ingest, request_mark
from seisdask.segy.scanned import Samples, headers_from
from seisdask.store.block_sizes import Block
from seisdask.store.revision import check_writable
from seisdask.zarr_io.opening import source_array
from seisdask.zarr_io.saving import RunReport, refuse_own_input, write_store
from seisdask_ingest import ReadOptions, Scan, SegyWarning, scan
from seisdask_ingest.errors import Notes
from seisdask_ingest.io.input_file import Source
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location, PathLike
from seisdask_ingest.reading.keywords import OPTIONS, SegyOptions
from seisdask_ingest.standard.fields import LINES, TEXT_SIZE
from seisdask_ingest.standard.text import decode_text

_log = logging.getLogger("seisdask")
_SCAN_BYTES_A_TRACE = 45


def _read_options(keywords: Mapping[str, Any]) -> ReadOptions:
    for name in keywords.keys() - OPTIONS:
        raise unknown("option for reading SEG-Y", name, OPTIONS)
    return ReadOptions(**keywords)


def _scanned(place: Location, runner: Runner, options: ReadOptions, progress: bool | None) -> Scan:
    def map_pieces(function: Any, pieces: list[Any]) -> list[Any]:
        runner.check_paths([place.url])
        traces = pieces[-1].stop
        needed = PROCESS_BYTES + _SCAN_BYTES_A_TRACE * traces
        if isinstance(runner, ThreadRunner) and needed > runner.budget.memory:
            raise InputError(
                f"The grid of {traces:,} traces needs {format_bytes(needed)} of memory, "
                f"but {format_bytes(runner.budget.memory)} is allowed. Raise --memory."
            )
        name = f"scan-{uuid.uuid4().hex}"
        tasks = {(name, k): Task((name, k), partial(function, p)) for k, p in enumerate(pieces)}
        size = Source.at(place.url).size
        with tracking("scanning", size, progress if len(pieces) > 1 else False) as advance:
            return runner.run(tasks, list(tasks), on_done=lambda _: advance(size // len(pieces)))

    found = scan(place.url, options, map_pieces)
    if found.origin.keys.lines != LINES:
        _log.info("%s: %s", place, found.notes.detected["geometry"])
    for warning in found.notes.warnings:
        warnings.warn(f"{place}: {warning}", SegyWarning, stacklevel=5)
    return found


def _as_survey(found: Scan, request: str) -> xr.Dataset:
    grid, axis = found.grid, found.axis
    lateral = ("trace",) if found.is_2d else ("inline", "crossline")
    coords: dict[str, Any] = (
        {"trace": np.arange(grid.crosslines.size), "cdp": ("trace", grid.crosslines)}
        if found.is_2d
        else {"inline": grid.inlines, "crossline": grid.crosslines}
    )
    lone_interval = {"interval": axis.interval} if axis.count == 1 else {}
    coords[axis.name] = (axis.name, axis.values, {"units": axis.unit, **lone_interval})
    rows = 0 if found.is_2d else slice(None)
    units = {"units": found.coordinate_unit} if found.coordinate_unit else {}
    for name, values in (("cdp_x", grid.cdp_x), ("cdp_y", grid.cdp_y)):
        known = np.broadcast_to(np.nan, grid.trace_mask.shape) if values is None else values
        coords[name] = (lateral, known[rows], units)
    coords["trace_mask"] = (lateral, grid.trace_mask[rows])
    samples = source_array(Samples(found.reader, found.identity), line=found.is_2d)
    survey = xr.Dataset(
        {"amplitude": ((*lateral, axis.name), samples, {"long_name": "Amplitude"})},
        coords,
        {"text_header": decode_text(found.origin.file_header[:TEXT_SIZE])},
    )
    attach(survey, headers_from(found, request))
    return survey


def open_segy(place: Location, runner: Runner, **options: Unpack[SegyOptions]) -> xr.Dataset:
    """Scan a file on the runner's workers. Samples are read when they are needed."""
    reading = _read_options(SegyOptions(**options))
    request = request_mark(place, reading)
    return _as_survey(_scanned(place, runner, reading, None), request)


def ingest(
    source: PathLike,
    output: PathLike,
    runner: Runner,
    options: Mapping[str, Any],
    **saving: Any,
) -> tuple[RunReport, Notes]:
    """`segy_to_zarr` on a runner that is already open; `saving` goes to `write_store`."""
    place, root = locate(source), locate(output)
    # Before the scan, which takes minutes on a large file.
    refuse_own_input(root, {place.url})
    check_writable(root)
    reading = _read_options(options)
    request = request_mark(place, reading)
    if earlier := repeat_ingest(place, root, request, runner, saving):
        return earlier
    found = _scanned(place, runner, reading, saving.get("progress"))
    return write_store(_as_survey(found, request), root, runner, **saving), found.notes


def segy_to_zarr(
    source: PathLike,
    output: PathLike,
    *,
    overwrite: bool = False,
    block: Block | None = None,
    halo: int | None = None,
    workers: int | None = None,
    memory: int | str | None = None,
    scheduler: Any = None,
    dry_run: bool = False,
    progress: bool | None = None,
    **options: Unpack[SegyOptions],
) -> RunReport:
    """Convert a post-stack SEG-Y file to a store, keeping its headers.

    The layout and geometry are detected. What is doubtful is warned of with `SegyWarning`; what
    cannot be settled raises `SegyError`, naming the option that settles it.

    Parameters
    ----------
    source, output
        Paths or URLs.
    overwrite, block, halo, workers, memory, scheduler, dry_run, progress
        As for `save`.
    **options
        The options of ``seisdask ingest``, such as ``inline_byte=9`` or ``times=(0, 2000)``.
    """
    saving = {"block": block, "halo": halo, "dry_run": dry_run, "progress": progress}
    with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
        reading = SegyOptions(**options)  # editors find the keywords through this call
        return ingest(source, output, runner, reading, overwrite=overwrite, **saving)[0]
