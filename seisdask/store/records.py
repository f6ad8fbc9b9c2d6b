"""Completion records: one small file for each block that is durably written and unpublished."""

import json
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from seisdask.store import statistics
from seisdask.store.blocks import cube_axes
from seisdask.store.manifest import WORK, Entry
from seisdask.store.regions import Index
from seisdask.store.shards import ShardedArray
from seisdask.store.statistics import Moments
from seisdask_ingest.io.local import LocalLocation
from seisdask_ingest.io.location import FileInfo, Location

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_REQUESTS_AT_ONCE = 16


def folder(root: Location, entry: Entry) -> Location:
    return root / WORK / "blocks" / entry.array.stamp


def _name(index: Index) -> str:
    return ".".join(map(str, index))


def _each(root: Location, read: Callable[[_Item], _Result], items: list[_Item]) -> list[_Result]:
    """Many small reads. On an object store their latency would add up to minutes."""
    if isinstance(root, LocalLocation):
        return list(map(read, items))
    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
        return list(pool.map(read, items))


def mark_done(root: Location, entry: Entry, index: Index, moments: Iterable[Moments]) -> None:
    # Not synced: a record lost to a power cut only has its block computed again.
    text = json.dumps(statistics.combine(moments))
    (folder(root, entry) / _name(index)).write(text.encode(), durable=False)


def forget(root: Location, entry: Entry, blocks: Iterable[Index]) -> None:
    folder(root, entry).remove(map(_name, blocks))


def forget_all(root: Location, entry: Entry) -> None:
    folder(root, entry).remove_tree()


def finished_blocks(root: Location, entry: Entry) -> dict[Index, Moments]:
    """The recorded blocks, by (inline, crossline, sample) block number."""
    place, done = folder(root, entry), {}
    names = place.names()
    texts = _each(root, lambda name: (place / name).read(), names)
    for name, text in zip(names, texts, strict=True):
        try:
            done[tuple(map(int, name.split(".")))] = Moments(*json.loads(text or b""))
        except (ValueError, TypeError):
            continue  # a temporary or torn record
    return done


def block_of(array: ShardedArray, shard: Index) -> Index:
    """The block whose task writes this shard."""
    if array.path.startswith("halos/"):
        return (*shard[-6:-4], 0)
    block, axes = [0, 0, 0], cube_axes(array.dimensions)
    block[axes] = shard[-len(block[axes]) :]
    return tuple(block)


def lost_blocks(root: Location, entry: Entry) -> set[Index]:
    """Blocks with a shard that is absent or another run's, whatever the records say."""
    lost = set()
    for array in entry.arrays:
        shards = list(array.indices())
        present = partial(_is_present, root, array, (root / array.path).files())
        for shard, found in zip(shards, _each(root, present, shards), strict=True):
            if not found:
                lost.add(block_of(array, shard))
    return lost


def _is_present(
    root: Location, array: ShardedArray, files: dict[str, FileInfo], shard: Index
) -> bool:
    info = files.get(array.key(shard))
    if info is None or not info.size:
        return False
    # Without room for a stamp, it is a block that the user edited in a store under repair.
    return not array.is_stamped_size(info.size) or array.is_as_written(root, shard)
