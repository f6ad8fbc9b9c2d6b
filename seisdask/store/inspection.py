"""Checking every stored byte of one shard, and the halo that was cut from it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.regions import Index
from seisdask.errors import DamagedStoreError
from seisdask.store import halos, statistics
from seisdask.store.manifest import StoredArray
from seisdask.store.shards import ShardedArray
from seisdask.store.statistics import Moments
from seisdask_ingest.io.location import Location


class Finding(NamedTuple):
    problem: str | None = None
    edited: bool = False
    moments: tuple[Moments, ...] = ()


def _problem(error: DamagedStoreError, root: Location) -> str:
    """The reader's first sentence, which names the file and what is wrong with it."""
    return str(error).removeprefix(f"{root}/").rpartition(". If ")[0]


def _read(root: Location, array: ShardedArray, shard: Index) -> tuple[NDArray[Any], bool]:
    """A whole shard, and whether it has its stamp."""
    region = array.region(shard)
    values = np.empty(regions.extent(region), array.dtype)
    return values, not array.read_shard(root, shard, region, values)


def inspect_shard(root: Location, entry: StoredArray, shard: Index, size: int) -> Finding:
    """`size` is that of the shard's file."""
    array, strips = entry.array, entry.halos
    try:
        values, stamped = _read(root, array, shard)
        # Other programs write no stamp. One that is there, or has room to be, must be exact.
        if stamped == array.is_rewritten(root, shard, size):
            return Finding(f"{array.path}/{array.key(shard)} has a damaged stamp")
        if entry.kind != "volume":
            return Finding(edited=not stamped)
        block = values.reshape((1, *values.shape)[-3:])
        if strips and stamped:  # readers ignore the strips of an edited block
            index = halos.shard_index(shard)
            stored, are_stamped = _read(root, strips, index)
            if not np.array_equal(stored, halos.strips(strips, block), equal_nan=True):
                return Finding(f"{strips.path}/{strips.key(index)} does not match its block")
            if not are_stamped:
                return Finding(f"{strips.path}/{strips.key(index)} has a damaged stamp")
    except DamagedStoreError as error:
        return Finding(_problem(error, root))
    return Finding(None, not stamped, (statistics.measure(block),))
