"""Completion records: which blocks are durably written, though not yet published.

On a disk, a record is a small file for one block of one array. Where requests are slow, a task
leaves one empty file for all its arrays and says everything in its name, so one listing reads
a thousand records.
"""

import base64
import json
import struct
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from seisdask.core.fingerprints import digest
from seisdask.core.regions import Index
from seisdask.store import statistics
from seisdask.store.blocks import cube_axes
from seisdask.store.manifest import WORK, StoredArray
from seisdask.store.shards import ShardedArray
from seisdask.store.statistics import Moments
from seisdask_ingest.io.location import Location

_NAMED = f"{WORK}/blocks/named"
_MOMENTS = struct.Struct("<qddff")
# Three arrays with statistics make a name of about 220 characters, and disks allow 255.
_FACTS_IN_A_NAME = 3


class Written(NamedTuple):
    """One block of one array: its members' statistics, and the revisions of its files."""

    entry: StoredArray
    moments: list[Moments]
    revisions: list[str]


def folder(root: Location, entry: StoredArray) -> Location:
    return root / WORK / "blocks" / entry.array.stamp


def _name(index: Index) -> str:
    return ".".join(map(str, index))


def _index(name: str) -> Index:
    return tuple(map(int, name.split(".")))


def _subject(entry: StoredArray) -> str:
    return entry.array.stamp[:12]


def _seal(revisions: Iterable[str]) -> str:
    return digest(sorted(revisions))[:12]


def _fact(written: Written) -> str:
    moments = base64.urlsafe_b64encode(_MOMENTS.pack(*statistics.combine(written.moments)))
    seal = _seal(written.revisions) if all(written.revisions) else ""
    return ".".join([_subject(written.entry), seal, moments.decode().rstrip("=")])


class _Named(NamedTuple):
    """What the record called `name` says about one array."""

    name: str
    block: Index
    seal: str
    moments: Moments


def _named_records(root: Location, entry: StoredArray) -> list[_Named]:
    found = []
    for name in (root / _NAMED).names():
        index, *facts = name.split("~")
        for fact in facts:
            if fact.startswith(f"{_subject(entry)}."):
                _, seal, packed = fact.split(".")
                moments = Moments(*_MOMENTS.unpack(base64.urlsafe_b64decode(f"{packed}=")))
                found.append(_Named(name, _index(index), seal, moments))
    return found


def _write_named(root: Location, index: Index, facts: list[str]) -> None:
    groups = (facts[k : k + _FACTS_IN_A_NAME] for k in range(0, len(facts), _FACTS_IN_A_NAME))
    root.each(lambda group: (root / _NAMED / "~".join([_name(index), *group])).write(b""), groups)


def mark_written(root: Location, index: Index, arrays: Sequence[Written]) -> None:
    """Record all that one task has written."""
    if root.remote:
        _write_named(root, index, list(map(_fact, arrays)))
    else:
        for written in arrays:
            mark_done(root, written.entry, index, written.moments)


def mark_done(root: Location, entry: StoredArray, index: Index, moments: Iterable[Moments]) -> None:
    # Not synced: a record lost to a power cut only has its block computed again.
    text = json.dumps(statistics.combine(moments))
    (folder(root, entry) / _name(index)).write(text.encode(), durable=False)


def _forget_named(root: Location, entry: StoredArray, blocks: set[Index] | None) -> None:
    def keep_the_rest(record: _Named) -> None:
        facts = record.name.split("~")[1:]
        _write_named(root, record.block, [f for f in facts if not f.startswith(_subject(entry))])

    records = [r for r in _named_records(root, entry) if blocks is None or r.block in blocks]
    root.each(keep_the_rest, records)
    (root / _NAMED).remove(record.name for record in records)


def forget(root: Location, entry: StoredArray, blocks: Iterable[Index]) -> None:
    if lost := set(blocks):
        folder(root, entry).remove(map(_name, lost))
        _forget_named(root, entry, lost)


def forget_all(root: Location, entry: StoredArray) -> None:
    folder(root, entry).remove_tree()
    _forget_named(root, entry, None)


def finished_blocks(root: Location, entry: StoredArray) -> dict[Index, Moments]:
    """The recorded blocks, by (inline, crossline, sample) block number."""

    def filed() -> dict[Index, Moments]:
        place, done = folder(root, entry), {}
        names = place.names()
        for name, text in zip(names, root.each(lambda n: (place / n).read(), names), strict=True):
            try:
                done[_index(name)] = Moments(*json.loads(text or b""))
            except (ValueError, TypeError):
                continue  # a temporary or torn record
        return done

    def named() -> dict[Index, Moments]:
        return {record.block: record.moments for record in _named_records(root, entry)}

    first, second = root.each(lambda read: read(), [filed, named])
    return first | second


def block_of(array: ShardedArray, shard: Index) -> Index:
    """The block whose task writes this shard."""
    if array.path.startswith("halos/"):
        return (*shard[-6:-4], 0)
    block, axes = [0, 0, 0], cube_axes(array.dimensions)
    block[axes] = shard[-len(block[axes]) :]
    return tuple(block)


def lost_blocks(root: Location, entry: StoredArray) -> set[Index]:
    """Blocks with a shard that is absent or another run's, whatever the records say."""
    sealed = {(record.block, record.seal) for record in _named_records(root, entry)}
    listings = root.each(lambda array: array.files(root), entry.arrays)
    shards = defaultdict(list)
    for array, files in zip(entry.arrays, listings, strict=True):
        for shard in array.indices():
            shards[block_of(array, shard)].append((array, shard, files.get(array.key(shard))))

    def is_whole(block: Index) -> bool:
        if (block, _seal(info.revision if info else "" for *_, info in shards[block])) in sealed:
            return True  # the very files that its task wrote
        # One that another program wrote is a block that the user edited in a store under repair.
        return all(
            info is not None
            and info.size > 0
            and (array.is_as_written(root, shard) or array.is_rewritten(root, shard, info.size))
            for array, shard, info in shards[block]
        )

    return {block for block, ok in zip(shards, root.each(is_whole, shards), strict=True) if not ok}
