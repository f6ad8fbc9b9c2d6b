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

import numpy as np
from numpy.typing import NDArray

from seisdask.errors import DamagedStoreError
from seisdask.store import chunks, regions
from seisdask.store.chunks import CHECKSUM
from seisdask.store.regions import Index, Region
from seisdask_ingest.io.buffers import Bytes, thread_buffer
from seisdask_ingest.io.location import Location, RangeReader

_ABSENT = np.iinfo(np.uint64).max
_STAMP_PREFIX = b"seisdask"
_STAMP_SIZE = len(_STAMP_PREFIX) + 32
# Two spellings of chunk keys let a new array be written beside the one that it will replace.
SEPARATORS = ("/", ".")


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
        return 16 * math.prod(self._chunk_counts) + CHECKSUM

    @cached_property
    def _record_size(self) -> int:
        return math.prod(self.chunk) * self.item.itemsize + CHECKSUM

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
        counts, size = self._chunk_counts, self._record_size
        position = self._index_size + _STAMP_SIZE
        buffer = thread_buffer("shard", position + math.prod(counts) * size)
        table = buffer[: self._index_size - CHECKSUM].view("<u8").reshape(-1, 2)
        table[...] = _ABSENT
        buffer[self._index_size : position] = np.frombuffer(self._stamp_bytes, np.uint8)
        numbers = np.arange(len(table)).reshape(counts)
        for part, span in chunks.batches(regions.whole(data.shape), self.chunk, size):
            rows = chunks.file_order(numbers[span])
            records = buffer[position : position + rows.size * size].reshape(-1, size)
            stored = chunks.as_chunks(records, regions.extent(span), self.chunk, self.item)
            chunks.pad(stored, regions.extent(part), self.fill)
            for target, source in chunks.matched(stored, data[part], part):
                target[...] = source
            rows = rows[chunks.without_empty(records, self.item)]
            chunks.seal(records[: rows.size])
            table[rows, 0], table[rows, 1] = position + size * np.arange(rows.size), size
            position += size * rows.size
        chunks.seal(buffer[None, : self._index_size])
        self._file(root, index).write(buffer[:position])

    @property
    def _stamp_bytes(self) -> bytes:
        return _STAMP_PREFIX + self.stamp.encode()

    def is_as_written(self, root: Location, index: Index) -> bool:
        """False if the shard is gone, or was rewritten by another run or another program."""
        stamp = np.zeros(_STAMP_SIZE, np.uint8)
        try:
            with self._file(root, index).ranges() as read:
                return read([(self._index_size, stamp)]) and stamp.tobytes() == self._stamp_bytes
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
        head = np.zeros(self._index_size + _STAMP_SIZE, np.uint8)
        read([(0, head)])  # another writer's shard may end before a stamp would
        if not chunks.are_sealed(head[None, : self._index_size]).all():
            raise _damaged(file, "has a damaged index")
        stamp = head[self._index_size :].tobytes()
        if stamp.startswith(_STAMP_PREFIX) and stamp != self._stamp_bytes:
            raise _damaged(file, "belongs to another run")
        table = head[: self._index_size - CHECKSUM].view("<u8")
        return table.reshape(*self._chunk_counts, 2)[..., 0].copy()

    def _read_chunks(
        self,
        file: Location,
        read: RangeReader,
        table: NDArray[np.uint64],
        local: Region,
        out: NDArray[Any],
    ) -> None:
        size = self._record_size
        for part, span in chunks.batches(local, self.chunk, size):
            offsets = chunks.file_order(table[span])
            # The buffer that writing uses: a thread never does both at once.
            records = thread_buffer("shard", offsets.size * size).reshape(-1, size)
            if not read(_runs(offsets.tolist(), records)):
                raise _damaged(file, "is cut short")
            absent = offsets == _ABSENT
            if not (chunks.are_sealed(records) | absent).all():
                raise _damaged(file, "fails its checksum")
            if absent.any():
                records[:, :-CHECKSUM].view(self.item)[absent] = self.fill
            stored = chunks.as_chunks(records, regions.extent(span), self.chunk, self.item)
            for source, target in chunks.matched(stored, out[regions.within(part, local)], part):
                target[...] = source


def _runs(offsets: list[int], records: Bytes) -> list[tuple[int, Bytes]]:
    """One read for each stretch of records that also lie side by side in the file."""
    size = records.shape[1]
    starts = [n for n, at in enumerate(offsets) if n == 0 or at != offsets[n - 1] + size]
    return [
        (offsets[first], records[first:end].reshape(-1))
        for first, end in itertools.pairwise([*starts, len(offsets)])
        if offsets[first] != _ABSENT
    ]


def _damaged(file: Location, problem: str) -> DamagedStoreError:
    return DamagedStoreError(
        f"{file} {problem}. If the store was replaced since you opened it, open it again. "
        "Otherwise run `seisdask verify --repair` on it, then the command that made it."
    )
