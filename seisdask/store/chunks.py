"""Moving samples between an array and a run of checksummed chunks.

Chunks move megabytes at a time. One copy for each chunk would have threads trade the GIL so often
that a second thread gains nothing.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

import google_crc32c
import numpy as np
from numpy.typing import NDArray

from seisdask.core.regions import Index, Region
from seisdask_ingest.io.location import Bytes

CHECKSUM = 4
# The offset and length, in a shard's index, of a chunk that is not stored.
ABSENT = np.iinfo(np.uint64).max
_BATCH_BYTES = 4 << 20


def _checksums(records: Bytes) -> list[int]:
    return list(map(google_crc32c.value, records[:, :-CHECKSUM]))


def seal(records: Bytes) -> None:
    """End each row with the checksum of the rest of it."""
    records[:, -CHECKSUM:].view("<u4")[:, 0] = _checksums(records)


def are_sealed(records: Bytes) -> NDArray[np.bool_]:
    return np.asarray(np.equal(records[:, -CHECKSUM:].view("<u4")[:, 0], _checksums(records)))


def runs(offsets: list[int], lengths: list[int], room: Bytes) -> list[tuple[int, Bytes]]:
    """One read into `room` for each stretch of records that also lie side by side in the file."""
    ends = [0, *itertools.accumulate(lengths)]
    starts = [n for n, at in enumerate(offsets) if not n or at != offsets[n - 1] + lengths[n - 1]]
    return [
        (offsets[first], room[ends[first] : ends[end]])
        for first, end in itertools.pairwise([*starts, len(offsets)])
        if offsets[first] != ABSENT
    ]


def batches(
    region: Region, chunk: Index, record_size: int, *, remote: bool = False
) -> Iterator[tuple[Region, Region]]:
    """Cut a region along its last axis: each part, and the chunks that it touches."""
    *across, last = (
        slice(part.start // size, -(-part.stop // size))
        for part, size in zip(region, chunk, strict=True)
    )
    layer = record_size * math.prod(span.stop - span.start for span in across)
    most = _BATCH_BYTES * (8 if remote else 1)  # there, each batch waits for an answer
    step, along = max(most // max(layer, 1), 1), region[-1]
    for first in range(last.start, last.stop, step):
        end = min(first + step, last.stop)
        part = slice(max(first * chunk[-1], along.start), min(end * chunk[-1], along.stop))
        yield (*region[:-1], part), (*across, slice(first, end))


def file_order(grid: NDArray[Any], rank: int) -> NDArray[Any]:
    """A row for each chunk. The last axis varies slowest, so a time slice is one run of bytes."""
    axes = (rank - 1, *range(rank - 1), *range(rank, grid.ndim))
    return grid.transpose(axes).reshape(-1, *grid.shape[rank:])


def as_chunks(records: Bytes, counts: Index, chunk: Index, item: np.dtype[Any]) -> NDArray[Any]:
    """A view of records in file order, indexed by chunk and then within the chunk."""
    values = records[:, :-CHECKSUM].view(item)
    stored = values.reshape((counts[-1], *counts[:-1], *chunk), copy=False)
    return stored.transpose(*range(1, len(counts)), 0, *range(len(counts), stored.ndim))


@functools.lru_cache(1024)
def _segments(start: int, length: int, size: int) -> list[tuple[slice, slice, slice]]:
    """Along one axis: a partial first chunk, whole chunks, a partial last chunk."""
    head = min(-start % size, length)
    first = int(head > 0)
    whole, tail = divmod(length - head, size)
    segments = [
        (slice(0, 1), slice(start, start + head), slice(0, head)),
        (slice(first, first + whole), slice(0, size), slice(head, length - tail)),
        (slice(first + whole, first + whole + 1), slice(0, tail), slice(length - tail, length)),
    ]
    return [segment for segment in segments if segment[2].stop > segment[2].start]


def matched(
    chunks: NDArray[Any], data: NDArray[Any], part: Region
) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
    """Pairs of equally shaped views that together cover `data`, which holds `part` of a shard."""
    rank = data.ndim
    sizes = chunks.shape[rank:]
    starts = (span.start % size for span, size in zip(part, sizes, strict=True))
    order = (*range(0, 2 * rank, 2), *range(1, 2 * rank, 2))
    for segments in itertools.product(*map(_segments, starts, data.shape, sizes)):
        numbers, inside, box = zip(*segments, strict=True)
        stored = chunks[numbers + inside]
        split = [size for axis in range(rank) for size in stored.shape[axis::rank]]
        yield stored, data[box].reshape(split, copy=False).transpose(order)


def pad(chunks: NDArray[Any], shape: Index, fill: float) -> None:
    """Fill what data of this shape leave over in the last chunks."""
    rank = len(shape)
    for axis, length in enumerate(shape):
        if used := length % chunks.shape[rank + axis]:
            key: list[Any] = [slice(None)] * (2 * rank)
            key[axis], key[rank + axis] = -1, slice(used, None)
            chunks[tuple(key)] = fill


def without_empty(records: Bytes, item: np.dtype[Any]) -> NDArray[np.intp]:
    """Move the chunks that are not all NaN to the front, and say which they were."""
    values = records[:, :-CHECKSUM].view(item)
    empty = np.isnan(values[:, 0])
    if not empty.any():
        return np.arange(len(records))
    empty[empty] = np.isnan(values[empty]).all(axis=1)
    kept = np.flatnonzero(~empty)
    if kept.size < len(records):
        records[: kept.size] = records[kept]
    return kept
