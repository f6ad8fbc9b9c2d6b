"""What other programs have done to a store: the evidence that `ownership.permit` needs."""

import contextlib
import json
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from seisdask.store.manifest import (
    COMMIT,
    MANIFEST,
    RESERVED_NAMES,
    StoredArray,
    encode_json,
    is_clutter,
    load,
)
from seisdask.store.ownership import NotOursError
from seisdask_ingest.io.location import PARTIAL_SUFFIX, Location

_SHARD = re.compile(r"c([./]\d+)+")
_ARRAY_DOCUMENTS = {"zarr.json", ".zarray"}


def is_shard(key: str) -> bool:
    return bool(_SHARD.fullmatch(key))


def is_torn(key: str) -> bool:
    """Whether this is a shard or a metadata file that a killed run was writing."""
    return key.endswith(PARTIAL_SUFFIX) and key.startswith(("c/", "c.", "zarr.json."))


class Alterations(NamedTuple):
    """Files of an array. Zarr deletes a shard when all its values are set to NaN."""

    rewritten: list[str]
    missing: list[str]


def alterations(root: Location, entry: StoredArray) -> Alterations:
    """No sample is read."""
    found = Alterations([], [])
    listed = root.each(lambda array: array.alterations(root), entry.arrays)
    for array, (rewritten, missing) in zip(entry.arrays, listed, strict=True):
        found.rewritten.extend(f"{array.path}/{key}" for key in rewritten)
        found.missing.extend(f"{array.path}/{key}" for key in missing)
    return found


def structure(metadata: bytes | None) -> dict[str, Any] | None:
    """What decides the values that a Zarr reader gets. Users may edit attributes."""
    keys = ("node_type", "shape", "data_type", "chunk_grid", "chunk_key_encoding", "fill_value")
    with contextlib.suppress(ValueError, AttributeError):
        document = json.loads(metadata or b"")
        return {
            key: document.get(key) for key in (*keys, "zarr_format", "codecs", "dimension_names")
        }
    return None


def refuse_reshaped(root: Location, entries: Iterable[StoredArray]) -> None:
    """An array that another program has resized is no longer what the manifest describes."""

    def difference(entry: StoredArray) -> str | None:
        name = f"{entry.array.path}/zarr.json"
        found = structure((root / name).read())
        ours = structure(encode_json(entry.array.metadata({})))
        if not (found and ours and found["node_type"] == "array"):
            return None  # absent or torn, which is damage and no edit
        for key in ("shape", "data_type", "dimension_names", "chunk_grid"):
            if found[key] != ours[key] and _is_settled(root, entry):
                return f"{name} gives the {key.replace('_', ' ')} {found[key]}, not {ours[key]}"
        return None

    for how in filter(None, root.each(difference, entries)):
        raise NotOursError(
            f"Another program has reshaped {root}: {how}. seisdask leaves it as it is, and cannot "
            "read it. Open it with xarray.open_zarr, and save that under another name."
        )


def _is_settled(root: Location, entry: StoredArray) -> bool:
    """False while a run, which writes the manifest after the other metadata, replaces it."""
    if (root / COMMIT).read() is not None:
        return False
    now = load(root / MANIFEST)
    return now is not None and entry.array in (other.array for other in now.entries.values())


def is_occupied(place: Location) -> bool:
    """Whether something other than the shards of an unfinished run is under an array's name."""
    keys = (key for key in place.files() if not is_clutter(key.rpartition("/")[2]))
    return place.is_file() or any(not (is_shard(key) or is_torn(key)) for key in keys)


def added_arrays(root: Location, ours: Iterable[str]) -> list[str]:
    """The arrays that other programs have put beside ours."""
    others = sorted(set(root.names()) - {*ours, *RESERVED_NAMES})
    return [name for name in others if _ARRAY_DOCUMENTS & set((root / name).names())]


def added_attributes(metadata: bytes | None, ours: bytes) -> dict[str, Any]:
    """Those in a Zarr metadata file that another program has added or altered."""
    written = json.loads(ours)["attributes"]
    with contextlib.suppress(ValueError, KeyError, TypeError, AttributeError):
        found = json.loads(metadata or b"", parse_constant=str)["attributes"]
        return {k: value for k, value in found.items() if k not in written or written[k] != value}
    return {}
