"""Recognising an ingest that is already complete, without going through the file again."""

import contextlib
import time
from typing import Any

from seisdask.compat.release_1_ingests import spelt_out
from seisdask.core.fingerprints import digest
from seisdask.errors import DamagedStoreError, InputError
from seisdask.formats.segy.scanned import SAMPLES
from seisdask.formats.zarr.opening import open_store
from seisdask.runners.runner import Runner
from seisdask.store import manifest
from seisdask.writing.comparing import has_layout
from seisdask.writing.contents import recipe_of
from seisdask.writing.running import run
from seisdask.writing.saving import RUN_CHOICES, RunReport, planned, report_of, request_of
from seisdask_ingest import ReadOptions
from seisdask_ingest.errors import Notes
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.io.location import Location
from seisdask_ingest.reading.file_marks import FileMark

# Raise this when a file that was read before is read differently: stores are then checked again.
_READER_VERSION = 1


def file_mark(place: Location) -> str:
    """Changes with the file's path, size, times or sampled content."""
    file = InputFile.at(place)
    return digest(file.name, file.version, vars(FileMark.of(file)))


def request_mark(place: Location, options: ReadOptions) -> str:
    """The same for the same file, unchanged, read with the same options."""
    return digest(file_mark(place), spelt_out(options), _READER_VERSION)


def repeat_ingest(
    place: Location, root: Location, mark: str, runner: Runner, saving: dict[str, Any]
) -> tuple[RunReport, Notes] | None:
    """The outcome of this ingest if the store shows that it has no block to compute."""
    with contextlib.suppress(InputError, DamagedStoreError):  # the full run will explain these
        stored, started = manifest.published(root), time.monotonic()
        record, entry = stored.header_attributes, stored.entries.get("amplitude")
        if record.get("mark") != mark or not entry:
            return None
        # The store is saved onto itself, which checks it and brings its ownership up to date.
        choices = {k: v for k, v in saving.items() if k not in RUN_CHOICES}
        request = request_of(open_store(root)[["amplitude"]], root, mode="a", **choices)
        (spec,), samples = request.contents.volumes, digest(record["identity"], SAMPLES)
        is_same = entry.recipe == recipe_of(
            [samples], spec.dimensions, spec.shape, spec.compression
        )
        if is_same and has_layout(request, spec, entry):
            plan, is_dry = planned(request, runner), bool(saving.get("dry_run"))
            if not plan.entries:
                plan = plan if is_dry else run(plan, runner)
                notes = Notes(record["detected"], record["warnings"])
                return report_of(plan, runner, is_dry, started), notes
    return None
