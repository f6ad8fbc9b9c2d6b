"""One Zarr 3 array of checksummed shards: its metadata, writer and reader.

The bytes are plain `sharding_indexed`, so any Zarr library reads them. They are written here
because that is several times faster, and because a shard must be durable before it is recorded.
"""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.regions import Index, Region
from seisdask.errors import DamagedStoreError
from seisdask.store import chunks, recent
from seisdask.store.chunks import ABSENT, CHECKSUM
from seisdask_ingest.io.disk import thread_buffer
from seisdask_ingest.io.location import Bytes, FileInfo, Location, RangeReader

_STAMP_PREFIX = b"seisdask"
_STAMP_SIZE = len(_STAMP_PREFIX) + 32
# Two spellings of chunk keys let a new array be written beside the one that it will replace.
SEPARATORS = ("/", ".")
# A remote shard this small costs less to download whole than to ask for its index first.
_SMALL_SHARD = 1 << 20


class Alterations(NamedTuple):
    """Shards by key. Zarr deletes a shard when all its values are set to NaN."""

    rewritten: dict[str, FileInfo]
    missing: list[str]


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

    format_version: ClassVar[int] = 1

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

    @property
    def _longest_record(self) -> int:
        return self._record_size

    @property
    def _compressors(self) -> list[dict[str, Any]]:
        return []

    @property
    def _longest_shard(self) -> int:
        return self._index_size + _STAMP_SIZE + math.prod(self._chunk_counts) * self._longest_record

    @property
    def expected_bytes(self) -> int:
        return math.prod(self.shape) * self.item.itemsize

    def as_stored(self, values: NDArray[Any]) -> Iterator[NDArray[Any]]:
        """What reading gives after these values are written, in pieces along the first axis."""
        yield values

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

    def is_rewritten(self, root: Location, index: Index, size: int) -> bool:
        """Whether another program wrote this shard, whose file has this size."""
        return not self.is_stamped_size(size)

    def _starts_without_stamp(self, root: Location, index: Index, size: int) -> bool:
        with contextlib.suppress(FileNotFoundError), self._file(root, index).ranges() as read:
            head = self._head(read)
            if chunks.are_sealed(head[None, : self._index_size]).all():  # else it is damaged
                return min(int(self._places(head)[..., 0].min()), size) < head.size
        return False

    def files(self, root: Location) -> dict[str, FileInfo]:
        return (root / self.path).files_among(map(self.key, self.indices()))

    def alterations(self, root: Location, files: dict[str, FileInfo] | None = None) -> Alterations:
        """What other programs have done to the shards. No sample is read."""
        found = self.files(root) if files is None else files
        indices = {self.key(index): index for index in self.indices()}

        def is_rewritten(key: str) -> bool:
            return self.is_rewritten(root, indices[key], found[key].size)

        verdicts = (root.each if self._compressors else map)(is_rewritten, found)
        rewritten = {key: found[key] for key, other in zip(found, verdicts, strict=True) if other}
        return Alterations(rewritten, [key for key in indices if key not in found])

    def metadata(self, attributes: dict[str, Any]) -> dict[str, Any]:
        codecs = [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}]
        sharding = {
            "chunk_shape": self.chunk,
            "codecs": [codecs[0], *self._compressors, codecs[1]],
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

    def write_shard(
        self, root: Location, index: Index, data: NDArray[Any], *, durable: bool = True
    ) -> str:
        """Write one whole shard, and return its revision if the storage gives one.

        Inner chunks that are all NaN take no room.
        """
        position = self._index_size + _STAMP_SIZE
        buffer = thread_buffer("shard", self._longest_shard)
        table = self._places(buffer).reshape(-1, 2)
        table[...] = ABSENT
        buffer[self._index_size : position] = np.frombuffer(self._stamp_bytes, np.uint8)
        numbers = np.arange(len(table)).reshape(self._chunk_counts)
        for part, span in chunks.batches(regions.whole(data.shape), self.chunk, self._record_size):
            rows = chunks.file_order(numbers[span], len(span))
            records = self._staging(buffer[position:], rows.size)
            stored = chunks.as_chunks(records, regions.extent(span), self.chunk, self.item)
            chunks.pad(stored, regions.extent(part), self.fill)
            for target, source in chunks.matched(stored, data[part], part):
                target[...] = source
            rows = rows[chunks.without_empty(records, self.item)]
            lengths = self._encode(records[: rows.size], buffer[position:])
            table[rows, 0], table[rows, 1] = position + np.cumsum(lengths) - lengths, lengths
            position += int(lengths.sum())
        chunks.seal(buffer[None, : self._index_size])
        return self._file(root, index).write(buffer[:position], durable=durable) or ""

    def _staging(self, room: Bytes, count: int) -> Bytes:
        """Where to gather chunks that are to end up in `room`."""
        return room[: count * self._record_size].reshape(count, self._record_size)

    def _encode(self, records: Bytes, room: Bytes) -> NDArray[np.int64]:
        """Leave the records at the start of `room` as they are stored, and give their lengths."""
        chunks.seal(records)
        return np.full(len(records), self._record_size, np.int64)

    def _decode(self, read: RangeReader, places: NDArray[np.uint64], records: Bytes) -> str | None:
        """Fill the records of the chunks that are stored, or say what is wrong with the file."""
        offsets = places[:, 0]
        lengths = [self._record_size] * len(records)
        if not read(chunks.runs(offsets.tolist(), lengths, records.reshape(-1))):
            return "is cut short"
        is_sound = (chunks.are_sealed(records) | (offsets == ABSENT)).all()
        return None if is_sound else "fails its checksum"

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

    def last_checksum(self, root: Location, index: Index, size: int) -> int:
        """Of the chunk that ends a shard of this size: a trace of its samples, for four bytes."""
        checksum = np.zeros(CHECKSUM, np.uint8)
        with contextlib.suppress(FileNotFoundError), self._file(root, index).ranges() as read:
            read([(max(size - CHECKSUM, 0), checksum)])
        return int(checksum.view("<u4")[0])

    def read(self, root: Location, region: Region) -> NDArray[Any]:
        out = np.empty(regions.extent(region), self.dtype)

        def fill(index: Index) -> None:
            part = regions.intersection(region, self.region(index))
            self.read_shard(root, index, part, out[regions.within(part, region)])

        root.each(fill, regions.cells_touching(region, self.shard))
        return out

    def read_shard(self, root: Location, index: Index, part: Region, out: NDArray[Any]) -> bool:
        """Fill `out` with `part` of the array, which lies in one shard, checking every byte.

        Returns whether another program has rewritten the shard.
        """
        file, whole = self._file(root, index), self.region(index)
        try:
            with self._opened(file, part == whole) as (read, head):
                if not chunks.are_sealed(head[None, : self._index_size]).all():
                    raise _damaged(file, "has a damaged index")
                stamp = head[self._index_size :].tobytes()
                if stamp.startswith(_STAMP_PREFIX) and stamp != self._stamp_bytes:
                    raise _damaged(file, "belongs to another run")
                self._read_chunks(file, read, self._places(head), regions.within(part, whole), out)
        except FileNotFoundError:
            raise _damaged(file, "is missing") from None
        return stamp != self._stamp_bytes

    @contextlib.contextmanager
    def _opened(self, file: Location, is_all_wanted: bool) -> Iterator[tuple[RangeReader, Bytes]]:
        """A shard's reader, and its index and stamp, for as few requests as can be."""
        if file.remote and (is_all_wanted or self._longest_shard <= _SMALL_SHARD):
            fetch = partial(_whole_file, file)
            read = fetch() if is_all_wanted else recent.shared(file, "", self._longest_shard, fetch)
            yield read, self._head(read)
            return
        with file.ranges() as read:
            head = partial(self._head, read)
            yield (
                read,
                recent.shared(file, "head", self._index_size, head) if file.remote else head(),
            )

    def _head(self, read: RangeReader) -> Bytes:
        head = np.zeros(self._index_size + _STAMP_SIZE, np.uint8)
        read([(0, head)])  # another writer's shard may end before a stamp would
        return head

    def _places(self, head: Bytes) -> NDArray[np.uint64]:
        """The offset and length of every chunk."""
        return head[: self._index_size - CHECKSUM].view("<u8").reshape(*self._chunk_counts, 2)

    def _read_chunks(
        self,
        file: Location,
        read: RangeReader,
        table: NDArray[np.uint64],
        local: Region,
        out: NDArray[Any],
    ) -> None:
        size = self._record_size
        for part, span in chunks.batches(local, self.chunk, size, remote=file.remote):
            places = chunks.file_order(table[span], len(span))
            # The buffer that writing uses: a thread never does both at once.
            records = thread_buffer("shard", len(places), size)
            if problem := self._decode(read, places, records):
                raise _damaged(file, problem)
            if (absent := places[:, 0] == ABSENT).any():
                records[:, :-CHECKSUM].view(self.item)[absent] = self.fill
            stored = chunks.as_chunks(records, regions.extent(span), self.chunk, self.item)
            for source, target in chunks.matched(stored, out[regions.within(part, local)], part):
                target[...] = source


def _whole_file(file: Location) -> RangeReader:
    if (data := file.read()) is None:
        raise FileNotFoundError(file)
    content = np.frombuffer(data, np.uint8)

    def read(pieces: Sequence[tuple[int, Bytes]]) -> bool:
        for offset, buffer in pieces:
            found = content[offset : offset + buffer.size]
            buffer[: found.size] = found
        return all(offset + buffer.size <= content.size for offset, buffer in pieces)

    return read


def _damaged(file: Location, problem: str) -> DamagedStoreError:
    blanked = "Zarr deletes a block that is set to NaN throughout. " * (problem == "is missing")
    return DamagedStoreError(
        f"{file} {problem}. If the store was replaced since you opened it, open it again. "
        f"{blanked}Otherwise run `seisdask verify --repair` on it, then the command that made it."
    )
