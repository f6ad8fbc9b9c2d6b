"""A SEG-Y file as a lazy survey, and as sources for the engine: samples, headers, trace order."""

import threading
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from seisdask.core import regions
from seisdask.core.fingerprints import digest
from seisdask.core.headers import Headers, attach
from seisdask.core.regions import Block, Index, Region, default_block
from seisdask.core.sources import Source
from seisdask.errors import InputError
from seisdask.runners.budget import PROCESS_BYTES, format_bytes
from seisdask.runners.progress import tracking
from seisdask.runners.runner import Runner
from seisdask.runners.threads import ThreadRunner
from seisdask.volumes import source_array
from seisdask_ingest import Scan
from seisdask_ingest.io.location import Location
from seisdask_ingest.reading.grid import Grid, TraceTable
from seisdask_ingest.reading.origin import Origin
from seisdask_ingest.reading.reader import BlockReader, Watch
from seisdask_ingest.reading.scanning import Detection

SAMPLES = "samples"
TRACE_HEADERS = "trace"
TRACE_NUMBERS = "trace_number"
# The coordinates of a larger survey are unpacked when they are indexed.
LARGEST_LOADED = 1_000_000

_AS_XARRAY_OPENS_FILES = (
    indexing.LazilyIndexedArray,
    indexing.CopyOnWriteArray,
    indexing.MemoryCachedArray,
)
# A task asks for a block's headers just after its samples, and they came in the same bytes.
_left_behind = threading.local()


def afford(runner: Runner, detection: Detection, positions: int) -> None:
    """Refuse a grid that cannot be laid out within the run's memory."""
    needed = PROCESS_BYTES + 4 * positions + detection.layout.traces
    if isinstance(runner, ThreadRunner) and needed > runner.budget.memory:
        raise InputError(
            f"A grid of {positions:,} positions needs {format_bytes(needed)} of memory, but "
            f"{format_bytes(runner.budget.memory)} is allowed. Raise --memory, or take a part "
            "with --inlines and --crosslines."
        )


def scan(detection: Detection, runner: Runner, progress: bool | None) -> Scan:
    """Go through the whole file on the runner's workers."""

    def map_pieces(function: Any, pieces: list[Any]) -> list[Any]:
        runner.expect([detection.source.place])
        runner.check_paths([detection.source.place])
        size = detection.source.size
        with tracking("scanning", size, progress if len(pieces) > 1 else False) as advance:
            return runner.map(function, pieces, on_done=lambda _: advance(size // len(pieces)))

    return detection.scan(map_pieces, lambda positions: afford(runner, detection, positions))


@dataclass(frozen=True, eq=False)
class FileSource(Source):
    reader: BlockReader
    file_identity: str
    released_file_identity: str
    content: ClassVar[str]

    @property
    def block(self) -> Block:
        return default_block(self.reader.shape)

    @property
    def identity(self) -> str:
        return digest(self.file_identity, self.content)

    @property
    def released_identity(self) -> str:
        """What a result of release 1.0.0 calls this input."""
        return digest(self.released_file_identity, self.content)

    @property
    def place(self) -> Location:
        return self.reader.source.place

    def leave(self, content: str, region: Region, values: NDArray[Any]) -> None:
        """Keep for this thread what another source of the file is about to be asked for."""
        setattr(_left_behind, content, (self.file_identity, region[:2], values))

    def left(self, region: Region) -> NDArray[Any] | None:
        identity, held, values = vars(_left_behind).pop(self.content, (None, (), None))
        lateral = region[:2]
        if identity == self.file_identity and regions.intersection(lateral, held) == lateral:
            return np.ascontiguousarray(values[*regions.within(lateral, held), region[2]])
        return None


class Samples(FileSource):
    content = SAMPLES
    reads_afresh = True
    dtype: ClassVar[np.dtype[Any]] = np.dtype(np.float32)

    @property
    def shape(self) -> Index:
        return self.reader.shape

    def read(self, region: Region) -> NDArray[Any]:
        return self.watched(region, None)

    def watched(self, region: Region, watch: Watch | None) -> NDArray[Any]:
        headers = np.empty((*regions.extent(region[:2]), self.reader.layout.header_bytes), np.uint8)
        samples = self.reader.read(*region, headers=headers, watch=watch)
        self.leave(TRACE_HEADERS, region, headers)
        return samples


class _TraceHeaders(FileSource):
    content = TRACE_HEADERS
    dtype: ClassVar[np.dtype[Any]] = np.dtype(np.uint8)

    @property
    def shape(self) -> Index:
        return (*self.reader.shape[:2], self.reader.layout.header_bytes)

    def read(self, region: Region) -> NDArray[Any]:
        if (headers := self.left(region)) is not None:
            return headers
        return np.ascontiguousarray(self.reader.read_headers(*region[:2])[..., region[2]])


class _TraceNumbers(FileSource):
    content = TRACE_NUMBERS
    dtype: ClassVar[np.dtype[Any]] = np.dtype(np.int32)

    @property
    def shape(self) -> Index:
        return (*self.reader.shape[:2], 1)

    def read(self, region: Region) -> NDArray[Any]:
        index = self.reader.index
        numbers = index.lookup(index.positions(*region[:2])).astype(self.dtype)
        return numbers[..., None][..., region[2]]


def per_trace(samples: Samples) -> dict[str, Source]:
    file = (samples.reader, samples.file_identity, samples.released_file_identity)
    return {TRACE_HEADERS: _TraceHeaders(*file), TRACE_NUMBERS: _TraceNumbers(*file)}


@dataclass(eq=False)
class _Unpacked(BackendArray):
    """Coordinates and a mask take 17 bytes a trace, so they stay packed until they are indexed."""

    table: TraceTable
    is_2d: bool

    def __post_init__(self) -> None:
        self.shape, self.dtype = self.table.shape[self.is_2d :], self.table.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        box, rest = zip(
            *map(regions.bounds, (0,) * self.is_2d + key, self.table.shape), strict=True
        )
        return np.asarray(self.table.read(*box)[rest])


def amplitudes(samples: Samples, grid: Grid, *, is_2d: bool) -> xr.Dataset:
    """The samples on their axes."""
    axis = samples.reader.kept_axis
    lateral: dict[str, Any] = (
        {"trace": np.arange(grid.crosslines.size)}
        if is_2d
        else {"inline": grid.inlines, "crossline": grid.crosslines}
    )
    cdps = {"cdp": ("trace", grid.crosslines)} if is_2d else {}
    lone_interval = {"interval": axis.interval} if axis.count == 1 else {}
    vertical = {axis.name: (axis.name, axis.values, {"units": axis.unit, **lone_interval})}
    volume = (*lateral, axis.name), source_array(samples, line=is_2d), {"long_name": "Amplitude"}
    return xr.Dataset({"amplitude": volume}, lateral | cdps | vertical)


def survey_of(found: Scan, marks: dict[str, Any]) -> xr.Dataset:
    """The whole survey. `marks` are added to what a store keeps of the file, or stand in for it."""
    grid, origin = found.grid, found.origin
    notes = {"detected": found.notes.detected, "warnings": found.notes.warnings}
    counts = {"no_data": found.no_data.to_json()}
    names = {"identity": found.identity, "content": found.identity}
    record: dict[str, Any] = {"segy": origin.to_json(), **notes, **counts, **names, **marks}
    samples = Samples(found.reader, record["identity"], found.released_identity)
    survey = amplitudes(samples, grid, is_2d=found.is_2d)
    units = {"units": found.coordinate_unit} if found.coordinate_unit else {}
    tables = {"cdp_x": grid.cdp_x, "cdp_y": grid.cdp_y, "trace_mask": grid.trace_mask}
    for name, table in tables.items():
        values: Any = _Unpacked(table, found.is_2d)
        for wrap in _AS_XARRAY_OPENS_FILES:
            values = wrap(values)
        attributes = {} if table is grid.trace_mask else units
        survey.coords[name] = xr.Variable(survey["amplitude"].dims[:-1], values, attributes)
    survey.attrs["text_header"] = origin.text
    per_file = {"file": origin.file_header, "trailer": origin.trailer}
    arrays = {name: np.frombuffer(raw, np.uint8) for name, raw in per_file.items() if raw}
    attach(survey, Headers(per_trace(samples), arrays, record))
    return survey


def origin_of(headers: Headers) -> Origin:
    """The file that `survey_of` described."""
    file, trailer = (bytes(headers.per_file.get(name, b"")) for name in ("file", "trailer"))
    return Origin.from_json(headers.attributes["segy"], file, trailer)
