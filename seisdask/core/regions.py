"""Boxes of an array, written as one explicit slice per axis, and the sizes of blocks."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Region = tuple[slice, ...]
Index = tuple[int, ...]
Block = tuple[int, int]

# docs/store-format.md gives the reasons for these.
DEFAULT_HALO = 2
CHUNK_TRACES = 16
_CHUNK_SAMPLES = 64
_BLOCK_BYTES = 32 << 20
_LARGEST_SIDE = 128


def whole(shape: Sequence[int]) -> Region:
    return tuple(slice(0, size) for size in shape)


def extent(region: Region) -> Index:
    return tuple(part.stop - part.start for part in region)


def within(inner: Region, outer: Region) -> Region:
    """`inner` as indices into an array that holds `outer`."""
    return tuple(
        slice(a.start - b.start, a.stop - b.start) for a, b in zip(inner, outer, strict=True)
    )


def intersection(first: Region, second: Region) -> Region:
    return tuple(
        slice(max(a.start, b.start), min(a.stop, b.stop))
        for a, b in zip(first, second, strict=True)
    )


def grown(region: Region, margins: Sequence[int], shape: Sequence[int]) -> Region:
    """`region` widened on both sides of each axis, as far as the array goes."""
    return tuple(
        slice(max(part.start - margin, 0), min(part.stop + margin, size))
        for part, margin, size in zip(region, margins, shape, strict=True)
    )


def cell(index: Index, size: Sequence[int], shape: Sequence[int]) -> Region:
    """The box at `index` when `shape` is cut into boxes of `size`."""
    return tuple(
        slice(i * step, min((i + 1) * step, limit))
        for i, step, limit in zip(index, size, shape, strict=True)
    )


def cells_touching(region: Region, size: Sequence[int]) -> Iterator[Index]:
    spans = (
        range(part.start // step, -(-part.stop // step) if part.stop > part.start else 0)
        for part, step in zip(region, size, strict=True)
    )
    return itertools.product(*spans)


def cell_counts(shape: Sequence[int], size: Sequence[int]) -> Index:
    return tuple(-(-limit // step) for limit, step in zip(shape, size, strict=True))


def bounds(index: Any, size: int) -> tuple[slice, Any]:
    """The smallest range that holds an index, and the index relative to that range."""
    if isinstance(index, slice):
        span = range(*index.indices(size))
        if not span:
            return slice(0, 0), slice(None)
        low, high = sorted((span[0], span[-1]))
        return slice(low, high + 1), slice(None, None, span.step)
    points = np.asarray(index)
    low = int(points.min())
    return slice(low, int(points.max()) + 1), points - low if points.ndim else 0


def picked(box: NDArray[Any], key: Any) -> NDArray[Any]:
    """`box[key]`, but never a view of every tenth sample, which would keep all ten alive."""
    part = np.asarray(box[key])
    return part.copy() if part.size < box.size else part


def default_block(shape: Index) -> Block:
    """The largest block of whole traces, with sides that are powers of two, under 32 MiB."""
    traces = max(_BLOCK_BYTES // (4 * shape[2]), CHUNK_TRACES**2)
    power = int(math.log2(min(traces, _LARGEST_SIDE**2)))
    rows = 2 ** (power // 2)
    # A narrow survey or a 2D line spends on its length what it cannot use across.
    rows = min(rows, 1 << (shape[0] - 1).bit_length())
    return clamped((rows, 2**power // rows), shape)


def clamped(block: Block, shape: Index) -> Block:
    """`block`, but no larger than the survey rounded up to whole inner chunks."""
    rows, columns = (
        min(side, size if size <= CHUNK_TRACES else -(-size // CHUNK_TRACES) * CHUNK_TRACES)
        for side, size in zip(block, shape[:2], strict=True)
    )
    return rows, columns


def halved(block: Block) -> Block:
    rows, columns = block
    half = -(-max(block) // (2 * CHUNK_TRACES)) * CHUNK_TRACES
    return (half, columns) if rows >= columns else (rows, half)


def divisor_near(size: int, target: int) -> int:
    divisors = (d for d in range(1, size + 1) if size % d == 0)
    return min(divisors, key=lambda d: abs(math.log(d / target)))


def inner_chunk(block: Block, n_samples: int) -> Index:
    rows = divisor_near(block[0], CHUNK_TRACES)
    columns = divisor_near(block[1], CHUNK_TRACES**2 // min(rows, CHUNK_TRACES))
    # Equal pieces, so that the last one is not mostly padding.
    return rows, columns, -(-n_samples // -(-n_samples // _CHUNK_SAMPLES))
