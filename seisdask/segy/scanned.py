"""A scanned SEG-Y file as sources for the engine: samples, trace headers and trace order."""

import threading
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from seisdask.model.headers import Headers
from seisdask.model.sources import Source
from seisdask.store import regions
from seisdask.store.block_sizes import Block, default_block
from seisdask.store.digest import digest
from seisdask.store.regions import Index, Region
from seisdask_ingest import Scan
from seisdask_ingest.reading.origin import Origin
from seisdask_ingest.reading.reader import BlockReader

SAMPLES = "samples"
TRACE_HEADERS = "trace"
TRACE_NUMBERS = "trace_number"

# A task asks for a block's headers just after its samples, and they came in the same bytes.
_last_read = threading.local()


@dataclass(frozen=True, eq=False)
class _FileSource:
    reader: BlockReader
    file_identity: str
    content: ClassVar[str]

    @property
    def block(self) -> Block:
        return default_block(self.reader.shape)

    @property
    def identity(self) -> str:
        return digest(self.file_identity, self.content)

    @property
    def location(self) -> str:
        return self.reader.source.location


class Samples(_FileSource):
    content = SAMPLES
    dtype: ClassVar[np.dtype[Any]] = np.dtype(np.float32)

    @property
    def shape(self) -> Index:
        return self.reader.shape

    def read(self, region: Region) -> NDArray[Any]:
        headers = np.empty((*regions.extent(region[:2]), self.reader.layout.header_bytes), np.uint8)
        samples = self.reader.read(*region, headers=headers)
        _last_read.block = self.file_identity, region[:2], headers
        return samples


class _TraceHeaders(_FileSource):
    content = TRACE_HEADERS
    dtype: ClassVar[np.dtype[Any]] = np.dtype(np.uint8)

    @property
    def shape(self) -> Index:
        return (*self.reader.shape[:2], self.reader.layout.header_bytes)

    def read(self, region: Region) -> NDArray[Any]:
        lateral = region[:2]
        identity, held, headers = vars(_last_read).pop("block", (None, (), None))
        if identity == self.file_identity and regions.intersection(lateral, held) == lateral:
            return np.ascontiguousarray(headers[*regions.within(lateral, held), region[2]])
        return np.ascontiguousarray(self.reader.read_headers(*lateral)[..., region[2]])


class _TraceNumbers(_FileSource):
    content = TRACE_NUMBERS
    dtype: ClassVar[np.dtype[Any]] = np.dtype(np.int32)

    @property
    def shape(self) -> Index:
        return (*self.reader.shape[:2], 1)

    def read(self, region: Region) -> NDArray[Any]:
        index = self.reader.index
        numbers = index.lookup(index.positions(*region[:2])).astype(self.dtype)
        return numbers[..., None][..., region[2]]


def headers_from(found: Scan, request: str) -> Headers:
    """All that a store keeps of a file besides its samples and geometry."""
    origin = found.origin
    per_trace: dict[str, Source] = {
        TRACE_HEADERS: _TraceHeaders(found.reader, found.identity),
        TRACE_NUMBERS: _TraceNumbers(found.reader, found.identity),
    }
    per_file = {"file": origin.file_header, "trailer": origin.trailer}
    arrays = {name: np.frombuffer(raw, np.uint8) for name, raw in per_file.items() if raw}
    notes = {"detected": found.notes.detected, "warnings": found.notes.warnings}
    marks = {"identity": found.identity, "request": request}
    return Headers(per_trace, arrays, {"segy": origin.to_json(), **notes, **marks})


def origin_of(headers: Headers) -> Origin:
    """The file that `headers_from` described."""
    file, trailer = (bytes(headers.per_file.get(name, b"")) for name in ("file", "trailer"))
    return Origin.from_json(headers.attributes["segy"], file, trailer)
