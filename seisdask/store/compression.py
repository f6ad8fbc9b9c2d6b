"""Smaller stores: Blosc on every chunk, after rounding away the bits that are not wanted.

Rounded numbers are still float32, so a reader needs nothing but Blosc, which all of them have.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from seisdask.core.regions import Index
from seisdask.errors import InputError
from seisdask.store import chunks
from seisdask.store.chunks import CHECKSUM
from seisdask.store.shards import ShardedArray
from seisdask_ingest.compiling import compiled
from seisdask_ingest.io.disk import thread_buffer
from seisdask_ingest.io.location import Bytes, Location, RangeReader

# The attribute of a volume that was rounded, or computed from one that was.
LOSSY = "lossy_compression"
_EXACT = 23  # bits in the mantissa of a float32
_BLOSC_HEADER = 16


@dataclass(frozen=True)
class Compression:
    """`mantissa` is how many bits of each sample are kept, besides its sign and exponent."""

    mantissa: int = _EXACT
    label: str = "lossless"

    @classmethod
    def parsed(cls, compress: object) -> Self | None:
        if compress is None:
            return None
        text = compress.strip().lower() if isinstance(compress, str) else ""
        percent = re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:e-?\d+)?) ?%", text)
        if text != "lossless" and not (percent and float(percent[1]) <= 100):
            raise InputError(
                f'compress is {compress!r}. Give "lossless", or the largest error as a '
                'percentage up to 100, such as "1%".'
            )
        share = float(percent[1]) / 100 if percent else 0
        # Rounding to n bits moves a number by at most 2^-(n+1) of itself.
        mantissa = max(math.ceil(-math.log2(share)) - 1, 0) if share else _EXACT
        return cls(mantissa, f"{100 * share:g}%") if mantissa < _EXACT else cls()

    @property
    def is_lossy(self) -> bool:
        return self.mantissa < _EXACT


@compiled
def _round(rows: NDArray[np.uint32], dropped: int) -> None:
    """To the nearest, ties to even. NaN, infinity and numbers below 1e-38 stay as they are."""
    one, exponent = np.uint32(1), np.uint32(0x7F800000)
    shift = np.uint32(dropped)
    below_half, kept = np.uint32((1 << (dropped - 1)) - 1), np.uint32(0xFFFFFFFF << dropped)
    for row in range(rows.shape[0]):
        values = rows[row]
        for i in range(values.size):
            bits = values[i]
            near = np.uint32((bits + below_half + ((bits >> shift) & one)) & kept)
            ordinary = ((bits & exponent) != 0) & ((bits & exponent) != exponent)
            values[i] = near if ordinary & ((near & exponent) != exponent) else bits


@dataclass(frozen=True)
class CompressedArray(ShardedArray):
    mantissa: int = _EXACT

    format_version = 2

    @property
    def _shuffle(self) -> int:
        # Field data came out smaller, and sooner, shuffled by bit than by byte.
        return 2 if self.item.itemsize > 1 else 0

    @property
    def _compressors(self) -> list[dict[str, Any]]:
        shuffle = ("noshuffle", "shuffle", "bitshuffle")[self._shuffle]
        settings = {"cname": "zstd", "clevel": 1, "shuffle": shuffle, "blocksize": 0}
        return [{"name": "blosc", "configuration": {**settings, "typesize": self.item.itemsize}}]

    @property
    def _longest_record(self) -> int:
        return self._record_size + _BLOSC_HEADER

    @property
    def expected_bytes(self) -> int:
        """As for noisy amplitudes. Smooth attributes and whole numbers take less."""
        share = min((self.mantissa + 5) / 32, 0.9) if self.item.kind == "f" else 0.15
        return int(share * super().expected_bytes)

    def as_stored(self, values: NDArray[Any]) -> Iterator[NDArray[Any]]:
        if self.mantissa == _EXACT:
            yield values
            return
        for first in range(0, len(values), 4):
            copy = np.array(values[first : first + 4], np.float32, order="C")
            _round(copy.reshape(1, -1).view(np.uint32), _EXACT - self.mantissa)
            yield copy

    def is_rewritten(self, root: Location, index: Index, size: int) -> bool:
        """Any size can be ours here, so the index has to say where the first chunk starts."""
        return self._starts_without_stamp(root, index, size)

    def _staging(self, room: Bytes, count: int) -> Bytes:
        return thread_buffer("chunks", count, self._record_size)

    def _encode(self, records: Bytes, room: Bytes) -> NDArray[np.int64]:
        from numcodecs import blosc  # type: ignore[import-untyped]

        if self.mantissa < _EXACT:  # with the checksums' places, which nothing reads
            _round(records.view(np.uint32), _EXACT - self.mantissa)
        lengths, position = np.empty(len(records), np.int64), 0
        for number, values in enumerate(records[:, :-CHECKSUM].view(self.item)):
            packed = blosc.compress(values, b"zstd", 1, self._shuffle, values.nbytes)
            lengths[number] = len(packed) + CHECKSUM
            record = room[position : (position := position + len(packed) + CHECKSUM)]
            record[:-CHECKSUM] = np.frombuffer(packed, np.uint8)
            chunks.seal(record[None])
        return lengths

    def _decode(self, read: RangeReader, places: NDArray[np.uint64], records: Bytes) -> str | None:
        from numcodecs import blosc

        rows = np.flatnonzero(places[:, 0] != chunks.ABSENT)
        offsets, lengths = places[rows].T.tolist()
        if not all(_BLOSC_HEADER + CHECKSUM <= n <= self._longest_record for n in lengths):
            return "has a damaged index"
        packed = thread_buffer("chunks", sum(lengths))
        if not read(chunks.runs(offsets, lengths, packed)):
            return "is cut short"
        for row, record in zip(rows, np.split(packed, np.cumsum(lengths)), strict=False):
            target = records[row, :-CHECKSUM]
            stated = int.from_bytes(record[4:8].tobytes(), "little")
            if stated != target.size or not chunks.are_sealed(record[None])[0]:
                return "fails its checksum"
            blosc.decompress(record[:-CHECKSUM], target)
        return None
