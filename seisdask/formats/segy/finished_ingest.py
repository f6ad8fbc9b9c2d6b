"""Recognising an ingest that is already complete, without going through the file again."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core.block_sizes import Block, default_block
from seisdask.core.fingerprints import digest
from seisdask.core.headers import attach, headers_of
from seisdask.core.regions import Index, Region
from seisdask.errors import DamagedStoreError, InputError
from seisdask.formats.segy.scanned import SAMPLES
from seisdask.formats.zarr.opening import open_store, source_array
from seisdask.runners.runner import Runner
from seisdask.store import manifest
from seisdask.writing.saving import RunReport, write_store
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
    return digest(file_mark(place), repr(options), _READER_VERSION)


@dataclass(frozen=True, eq=False)
class _Unscanned:
    """Stands for a source of the file under its identity, so that a run can be planned."""

    shape: Index
    dtype: np.dtype[Any]
    block: Block
    identity: str
    root: Location

    @property
    def location(self) -> str:
        return self.root.url

    def read(self, region: Region) -> NDArray[Any]:
        raise OSError(f"The store of {self.root} changed during the run. Run it again.")


def repeat_ingest(
    place: Location, root: Location, mark: str, runner: Runner, saving: dict[str, Any]
) -> tuple[RunReport, Notes] | None:
    """The outcome of this ingest if the store shows that it has no block to compute."""
    with contextlib.suppress(InputError, DamagedStoreError):  # the full run will explain these
        record = manifest.published(root).header_attributes
        if record.get("mark") != mark:
            return None
        survey = open_store(root)
        headers = headers_of(survey)
        if headers is None or "amplitude" not in survey.data_vars:
            return None
        survey, saving = survey[["amplitude"]], saving | {"mode": "a" if len(survey) > 1 else "w"}
        shape = (1, *survey["amplitude"].shape)[-3:]

        def unscanned(content: str, shape: Index, dtype: np.dtype[Any]) -> _Unscanned:
            identity = digest(record["identity"], content)
            return _Unscanned(shape, dtype, default_block(shape), identity, place)

        samples = unscanned(SAMPLES, shape, np.dtype(np.float32))
        survey["amplitude"].data = source_array(samples, line="trace" in survey.dims)
        per_trace = {
            k: unscanned(k, kept.shape, kept.dtype) for k, kept in headers.per_trace.items()
        }
        attach(survey, replace(headers, per_trace=per_trace))
        planning: dict[str, Any] = saving | {"dry_run": True}
        if not write_store(survey, root, runner, **planning).blocks_computed:
            notes = Notes(record["detected"], record["warnings"])
            return write_store(survey, root, runner, **saving), notes
    return None
