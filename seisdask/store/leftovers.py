"""What stays of a store that was moved, deleted or purged, and so is nobody's data.

A purge leaves empty folders, and so does deleting every object on some servers. The tasks of a run
whose store is taken away finish their blocks, and so make its folders again.
"""

import os
import re
from collections.abc import Iterator

import numpy as np

from seisdask.store import claims
from seisdask.store.manifest import WORK, is_clutter
from seisdask_ingest.io.location import PARTIAL_SUFFIX, Location

_RECORD = re.compile(
    rf"records/(lock|{claims.PREFIX}[0-9a-f]{{32}}.*)"
    rf"|{WORK}/((blocks|scratch)/.+|(draft|replaced|attributes|commit)\.json.*)"
)
_SHARD = re.compile(rf".+/c([./]\d+)+(?P<unfinished>\.\w+{re.escape(PARTIAL_SUFFIX)})?")
_STAMP = re.compile(rb"seisdask[0-9a-f]{32}")
# The stamp follows the shard's index, which has 16 bytes for each chunk.
_LONGEST_INDEX = 1 << 20


def is_vacant(root: Location) -> bool:
    """Whether this place holds no file, or only what a run left when its store was taken away."""
    return not root.is_file() and all(_is_leftover(root, key) for key in files_below(root))


def files_below(root: Location, folder: str = "") -> Iterator[str]:
    """One at a time, as the place may be a vast tree of somebody's. A link counts as a file."""
    for name in (root / folder.rstrip("/") if folder else root).names():
        if not is_clutter(name):
            place = root / (key := folder + name)
            if place.is_file() if place.remote else _is_no_folder(place.url):
                yield key
            else:
                yield from files_below(root, f"{key}/")


def _is_no_folder(path: str) -> bool:
    return os.path.islink(path) or (os.path.exists(path) and not os.path.isdir(path))


def _is_leftover(root: Location, key: str) -> bool:
    if _RECORD.fullmatch(key):
        return True
    if not (shard := _SHARD.fullmatch(key)):
        return False
    if shard["unfinished"]:
        return True
    if not (info := (root / key).is_file() and (root / key).info()):
        return False
    start = np.zeros(min(info.size, _LONGEST_INDEX), np.uint8)
    with (root / key).ranges() as read:
        read([(0, start)])
    return bool(_STAMP.search(start.tobytes()))
