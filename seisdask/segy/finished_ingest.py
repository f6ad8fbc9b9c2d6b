"""Recognising an ingest that is already complete, without going through the file again."""

import contextlib
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.errors import DamagedStoreError, InputError
from seisdask.model.headers import attach, headers_of
from seisdask.runners.runner import Runner
from seisdask.segy.scanned import SAMPLES
from seisdask.store import manifest
from seisdask.store.block_sizes import Block, default_block
from seisdask.store.digest import digest
from seisdask.store.regions import Index, Region
from seisdask.zarr_io.opening import open_store, source_array
from seisdask.zarr_io.saving import RunReport, write_store
from seisdask_ingest import ReadOptions
from seisdask_ingest.errors import Notes
from seisdask_ingest.io.input_file import Source
from seisdask_ingest.io.location import Location

_END_BYTES = 1 << 16


def request_mark(place: Location, options: ReadOptions) -> str:
    """The same for the same file, unchanged, read with the same options by the same release."""
    file = Source.at(place.url)
    ends = (file.read(offset, _END_BYTES) for offset in (0, max(file.size - _END_BYTES, 0)))
    content = np.frombuffer(b"".join(ends), np.uint8)
    return digest(file.name, file.size, file.version, content, repr(options), version("seisdask"))


@dataclass(frozen=True, eq=False)
class _Unscanned:
    """Stands for a source of the file under its identity, so that a run can be planned."""

    shape: Index
    dtype: np.dtype[Any]
    block: Block
    identity: str
    location: str

    def read(self, region: Region) -> NDArray[Any]:
        raise OSError(f"The store of {self.location} changed during the run. Run it again.")


def repeat_ingest(
    place: Location, root: Location, request: str, runner: Runner, saving: dict[str, Any]
) -> tuple[RunReport, Notes] | None:
    """The outcome of this ingest if the store shows that it has no block to compute."""
    with contextlib.suppress(InputError, DamagedStoreError):  # the full run will explain these
        record = manifest.published(root).header_attributes
        if record.get("request") != request:
            return None
        survey = open_store(root)
        headers = headers_of(survey)
        if headers is None or list(survey.data_vars) != ["amplitude"]:
            return None
        shape = (1, *survey["amplitude"].shape)[-3:]

        def unscanned(content: str, shape: Index, dtype: np.dtype[Any]) -> _Unscanned:
            identity = digest(record["identity"], content)
            return _Unscanned(shape, dtype, default_block(shape), identity, place.url)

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
