"""Stored halos: each block keeps a copy of its outermost traces for its neighbours to read.

A block is therefore written from its own samples alone, whether ingested or computed.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.regions import Index, Region
from seisdask.store import recent
from seisdask.store.shards import SEPARATORS, ShardedArray
from seisdask_ingest.io.location import Location


def halo_array(volume: ShardedArray, width: int) -> ShardedArray:
    """The array that holds the four strips of every block of a cube."""
    *members, rows, columns, _ = regions.cell_counts(volume.shape, volume.shard)
    length, n_samples = max(volume.shard[-3:-1]), volume.shape[-1]
    one_block = (1,) * (len(members) + 2)
    piece = regions.divisor_near(length, regions.CHUNK_TRACES)
    return replace(
        volume,
        path=f"halos/{volume.path}",
        # The other spelling, so that a first product makes no deep folders for its six axes.
        separator=SEPARATORS[1 - SEPARATORS.index(volume.separator)],
        dimensions=tuple(
            f"{volume.path}_{name}"
            for name in ["member"] * len(members)
            + ["block_row", "block_column", "side", "across", "along", "sample"]
        ),
        shape=(*members, rows, columns, 4, width, length, n_samples),
        shard=(*one_block, 4, width, length, n_samples),
        chunk=(*one_block, 1, width, piece, n_samples),
    )


def _sides(size: Index, width: int) -> list[Region]:
    """First inlines, last inlines, first crosslines, last crosslines of a block."""
    rows, columns, samples = regions.whole(size)
    return [
        (slice(0, min(width, size[0])), columns, samples),
        (slice(max(size[0] - width, 0), size[0]), columns, samples),
        (rows, slice(0, min(width, size[1])), samples),
        (rows, slice(max(size[1] - width, 0), size[1]), samples),
    ]


def strips(halos: ShardedArray, block: NDArray[np.float32]) -> NDArray[np.float32]:
    """The contents of the halo shard of one block."""
    out = np.empty(halos.shard[-4:], np.float32)
    for side, region in enumerate(_sides(block.shape, out.shape[1])):
        strip = block[region] if side < 2 else block[region].swapaxes(0, 1)
        across, along, _ = strip.shape
        out[side, :across, :along] = strip
        out[side, across:] = out[side, :, along:] = np.nan
    return out.reshape(halos.shard)


def shard_index(block_index: Index) -> Index:
    return (*block_index[:-1], 0, 0, 0, 0)


def side_holding(part: Region, size: Index, width: int) -> int | None:
    """The halo strip that holds `part` of a block, if reading it there is the cheaper way."""
    if regions.extent(part)[2] * regions.CHUNK_TRACES < size[2] * width:
        return None  # strips hold whole traces; a thin slab is less to read from inner chunks
    for side, region in enumerate(_sides(size, width)):
        if regions.intersection(part, region) == part:
            return side
    return None


def read_side(
    root: Location,
    halos: ShardedArray,
    block_index: Index,
    size: Index,
    side: int,
    part: Region,
    out: NDArray[Any],
) -> None:
    across, along, samples = regions.within(part, _sides(size, halos.shape[-3])[side])
    if side >= 2:
        across, along, out = along, across, out.swapaxes(0, 1)
    leading = [slice(i, i + 1) for i in (*block_index[:-1], side)]

    def fill(region: Region, target: NDArray[Any]) -> NDArray[Any]:
        stacked = target[(None,) * len(leading)]
        halos.read_shard(root, shard_index(block_index), (*leading, *region), stacked)
        return target

    if side < 2 and root.snapshot:
        # Three blocks in a row want this strip: one along its length, and two at their corners.
        shape = halos.shard[-3:]
        key, size_in_bytes = (halos.path, block_index, side), 4 * math.prod(shape)
        strip = recent.shared(
            root, key, size_in_bytes, lambda: fill(regions.whole(shape), np.empty(shape, "f4"))
        )
        out[...] = strip[across, along, samples]
    else:
        fill((across, along, samples), out)
