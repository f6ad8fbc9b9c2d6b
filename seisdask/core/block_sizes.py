"""Sizes of blocks, inner chunks and halos. docs/store-format.md gives the reasons."""

import math

from seisdask.core.regions import Index

Block = tuple[int, int]

DEFAULT_HALO = 2
CHUNK_TRACES = 16
_CHUNK_SAMPLES = 64
_BLOCK_BYTES = 32 << 20
_LARGEST_SIDE = 128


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


def divisor_near(size: int, target: int) -> int:
    divisors = (d for d in range(1, size + 1) if size % d == 0)
    return min(divisors, key=lambda d: abs(math.log(d / target)))


def inner_chunk(block: Block, n_samples: int) -> Index:
    rows = divisor_near(block[0], CHUNK_TRACES)
    columns = divisor_near(block[1], CHUNK_TRACES**2 // min(rows, CHUNK_TRACES))
    # Equal pieces, so that the last one is not mostly padding.
    return rows, columns, -(-n_samples // -(-n_samples // _CHUNK_SAMPLES))
