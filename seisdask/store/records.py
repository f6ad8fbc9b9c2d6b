"""Completion records: one small file for each block that is durably written and unpublished."""

import json
from collections.abc import Iterable

from seisdask.store import statistics
from seisdask.store.location import Location
from seisdask.store.manifest import WORK, Entry
from seisdask.store.regions import Index
from seisdask.store.statistics import Moments


def folder(root: Location, entry: Entry) -> Location:
    return root / WORK / "blocks" / entry.array.stamp


def _name(index: Index) -> str:
    return ".".join(map(str, index))


def mark_done(root: Location, entry: Entry, index: Index, moments: Iterable[Moments]) -> None:
    # Not synced: a record lost to a power cut only has its block computed again.
    text = json.dumps(statistics.combine(moments))
    (folder(root, entry) / _name(index)).write(text.encode(), durable=False)


def finished_blocks(root: Location, entry: Entry) -> dict[Index, Moments]:
    """The recorded blocks, by (inline, crossline, sample) block number."""
    place, done = folder(root, entry), {}
    for name in place.names():
        try:
            index = tuple(map(int, name.split(".")))
            done[index] = Moments(*json.loads((place / name).read() or b""))
        except (ValueError, TypeError):
            continue  # a temporary or torn record
    return done
