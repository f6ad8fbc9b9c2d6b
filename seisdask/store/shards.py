"""One Zarr 3 array of checksummed, uncompressed shards: its metadata, writer and reader.

The bytes are plain `sharding_indexed`, so any Zarr library reads them. They are written here
because that is several times faster, and because a shard must be durable before it is recorded.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import google_crc32c
import numpy as np
from numpy.typing import NDArray

from seisdask.errors import DamagedStoreError
from seisdask.store import regions
from seisdask.store.buffers import Bytes, scratch
from seisdask.store.location import Location, RangeReader
from seisdask.store.regions import Index, Region

_CHECKSUM = 4
_ABSENT = np.iinfo(np.uint64).max
_STAMP_PREFIX = b"seisdask"
_STAMP_SIZE = len(_STAMP_PREFIX) + 32
# Two spellings of chunk keys let a new array be written beside the one that it will replace.
SEPARATORS = ("/", ".")


def _seal(record: Bytes) -> None:
    record[-_CHECKSUM:].view("<u4")[0] = google_crc32c.value(record[:-_CHECKSUM])


def _is_sealed(record: Bytes) -> bool:
    return bool(record[-_CHECKSUM:].view("<u4")[0] == google_crc32c.value(record[:-_CHECKSUM]))


@dataclass(frozen=True)
class ShardedArray:
    """`stamp` says what was computed. It sits in each shard, in bytes that Zarr skips."""

    path: str
    dimensions: tuple[str, ...]
    shape: Index
    shard: Index
    chunk: Index
    dtype: str
    separator: str
    stamp: str

    @property
    def fill(self) -> float:
        return math.nan if self.item.kind == "f" else 0

    @cached_property
    def item(self) -> np.dtype[Any]:
        return np.dtype(self.dtype).newbyteorder("<")

    @cached_property
    def _chunk_counts(self) -> Index:
        return regions.cell_counts(self.shard, self.chunk)

    @cached_property
    def _index_size(self) -> int:
        return 16 * math.prod(self._chunk_counts) + _CHECKSUM

    @cached_property
    def _record_size(self) -> int:
        return math.prod(self.chunk) * self.item.itemsize + _CHECKSUM

    def indices(self) -> Iterator[Index]:
        return regions.cells_touching(regions.whole(self.shape), self.shard)

    def region(self, index: Index) -> Region:
        return regions.cell(index, self.shard, self.shape)

    def key(self, index: Index) -> str:
        return self.separator.join(["c", *map(str, index)])

    def owns(self, key: str) -> bool:
        return key.startswith(f"c{self.separator}")

    def is_stamped_size(self, size: int) -> bool:
        """Whether a shard of this size has room for the stamp, which other writers drop."""
        return (size - self._index_size - _STAMP_SIZE) % self._record_size == 0

    def metadata(self, attributes: dict[str, Any]) -> dict[str, Any]:
        codecs = [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}]
        sharding = {
            "chunk_shape": self.chunk,
            "codecs": codecs,
            "index_codecs": codecs,
            "index_location": "start",
        }
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": self.shape,
            "data_type": self.dtype,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": self.shard}},
            "chunk_key_encoding": {
                "name": "default",
                "configuration": {"separator": self.separator},
            },
            "fill_value": {"f": "NaN", "b": False}.get(self.item.kind, 0),
            "codecs": [{"name": "sharding_indexed", "configuration": sharding}],
            "dimension_names": self.dimensions,
            "attributes": attributes,
        }

    def _file(self, root: Location, index: Index) -> Location:
        return root / self.path / self.key(index)

    def write_shard(self, root: Location, index: Index, data: NDArray[Any]) -> None:
        """Write one whole shard durably. Inner chunks that are all NaN take no room."""
        counts, record_size, item = self._chunk_counts, self._record_size, self.item
        position = self._index_size + _STAMP_SIZE
        buffer = scratch("shard", position + math.prod(counts) * record_size)
        table = buffer[: self._index_size - _CHECKSUM].view("<u8").reshape(*counts, 2)
        table[...] = _ABSENT
        buffer[self._index_size : position] = np.frombuffer(self._stamp_bytes, np.uint8)
        spans = [
            [(i, slice(start, start + step)) for i, start in enumerate(range(0, size, step))]
            for size, step in zip(data.shape, self.chunk, strict=True)
        ]
        corner = (0,) * data.ndim
        # The last axis varies slowest, so that a time slice is one run of bytes.
        for last, *rest in itertools.product(spans[-1], *spans[:-1]):
            inner, box = zip(*rest, last, strict=True)
            piece = data[box]
            if math.isnan(piece[corner]) and np.isnan(piece).all():
                continue
            record = buffer[position : position + record_size]
            chunk = record[:-_CHECKSUM].view(item).reshape(self.chunk)
            if piece.shape != self.chunk:
                chunk[...] = self.fill
                chunk = chunk[regions.whole(piece.shape)]
            chunk[...] = piece
            _seal(record)
            table[inner] = position, record_size
            position += record_size
        _seal(buffer[: self._index_size])
        self._file(root, index).write(buffer[:position])

    @property
    def _stamp_bytes(self) -> bytes:
        return _STAMP_PREFIX + self.stamp.encode()

    def is_as_written(self, root: Location, index: Index) -> bool:
        """False if the shard is gone, or was rewritten by another run or another program."""
        try:
            with self._file(root, index).ranges() as read:
                return read(self._index_size, _STAMP_SIZE).tobytes() == self._stamp_bytes
        except FileNotFoundError:
            return False

    def read(self, root: Location, region: Region) -> NDArray[Any]:
        out = np.empty(regions.extent(region), self.dtype)
        for index in regions.cells_touching(region, self.shard):
            part = regions.intersection(region, self.region(index))
            self.read_shard(root, index, part, out[regions.within(part, region)])
        return out

    def read_shard(self, root: Location, index: Index, part: Region, out: NDArray[Any]) -> None:
        """Fill `out` with `part` of the array, which lies in one shard, checking every byte."""
        file = self._file(root, index)
        try:
            with file.ranges() as read:
                table = self._read_table(file, read)
                local = regions.within(part, self.region(index))
                self._read_chunks(file, read, table, local, out)
        except FileNotFoundError:
            raise _damaged(file, "is missing") from None

    def _read_table(self, file: Location, read: RangeReader) -> NDArray[np.uint64]:
        head = read(0, self._index_size + _STAMP_SIZE)
        if head.size < self._index_size or not _is_sealed(head[: self._index_size]):
            raise _damaged(file, "has a damaged index")
        stamp = head[self._index_size :].tobytes()
        if stamp.startswith(_STAMP_PREFIX) and stamp != self._stamp_bytes:
            raise _damaged(file, "belongs to another run")
        table = head[: self._index_size - _CHECKSUM].view("<u8")
        return table.reshape(*self._chunk_counts, 2)[..., 0].copy()

    def _read_chunks(
        self,
        file: Location,
        read: RangeReader,
        table: NDArray[np.uint64],
        local: Region,
        out: NDArray[Any],
    ) -> None:
        record_size, item = self._record_size, self.item
        wanted = []
        for spans in itertools.product(*map(_chunk_spans, local, self.chunk)):
            inner, source, target = zip(*spans, strict=True)
            if (offset := table.item(inner)) == _ABSENT:
                out[target] = self.fill
            else:
                wanted.append((offset, source, target))
        wanted.sort(key=lambda entry: entry[0])
        for run in _runs(wanted, record_size, file.read_size):
            start = run[0][0]
            length = run[-1][0] + record_size - start
            raw = read(start, length)
            if raw.size < length:
                raise _damaged(file, "is cut short")
            for offset, source, target in run:
                record = raw[offset - start : offset - start + record_size]
                if not _is_sealed(record):
                    raise _damaged(file, "fails its checksum")
                out[target] = record[:-_CHECKSUM].view(item).reshape(self.chunk)[source]


def _chunk_spans(part: slice, step: int) -> list[tuple[int, slice, slice]]:
    """For each chunk along one axis: its number, the part of it wanted, and where that goes."""
    spans = []
    for number in range(part.start // step, -(-part.stop // step)):
        origin = number * step
        low, high = max(part.start, origin), min(part.stop, origin + step)
        spans.append(
            (number, slice(low - origin, high - origin), slice(low - part.start, high - part.start))
        )
    return spans


_Wanted = tuple[int, Region, Region]


def _runs(wanted: list[_Wanted], record_size: int, limit: int) -> Iterator[list[_Wanted]]:
    """Group chunks into reads of at most `limit` bytes, bridging gaps cheaper than a request."""
    run: list[_Wanted] = []
    for entry in wanted:
        if run and (
            entry[0] + record_size - run[0][0] > limit
            or entry[0] - run[-1][0] - record_size > limit // 16
        ):
            yield run
            run = []
        run.append(entry)
    if run:
        yield run


def _damaged(file: Location, problem: str) -> DamagedStoreError:
    return DamagedStoreError(
        f"{file} {problem}. If the store was replaced since you opened it, open it again. "
        "Otherwise run `seisdask verify --repair` on it, then the command that made it."
    )
