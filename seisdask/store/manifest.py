"""The manifest: the one file that says what a store holds. Replacing it publishes a product."""

import contextlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from seisdask.errors import InputError, UnfinishedStoreError
from seisdask.store import claims
from seisdask.store.compression import CompressedArray
from seisdask.store.halos import halo_array
from seisdask.store.shards import SEPARATORS, ShardedArray
from seisdask_ingest.io.location import Location

FORMAT_VERSION = 2
MANIFEST = "records/zarr.json"
WORK = "records/work"
DRAFT = f"{WORK}/draft.json"
COMMIT = f"{WORK}/commit.json"
_CLUTTER = (".ds_store", "thumbs.db", "desktop.ini", ".directory", ".gitkeep", "lost+found")
RESERVED_NAMES = ("halos", "headers", "records", "zarr.json")
# Only a compressed array has the last.
_ARRAY_KEYS = "path dimensions shape shard chunk dtype separator stamp mantissa".split()  # noqa: SIM905

Kind = Literal["volume", "coordinate", "table", "trace_header", "file_header", "scratch"]


@dataclass(frozen=True)
class StoredArray:
    """One array. `recipe` identifies its values, whatever the blocks they are cut into."""

    kind: Kind
    recipe: str
    array: ShardedArray
    halo: int = 0
    attributes: dict[str, Any] = field(default_factory=dict)
    statistics: dict[str, float] = field(default_factory=dict)
    provenance: dict[str, Any] = field(default_factory=dict)

    @property
    def request(self) -> str | None:
        """What was asked for, whatever the algorithm. Release 1.0.0 kept none."""
        return self.provenance.get("request")

    @cached_property
    def halos(self) -> ShardedArray | None:
        return halo_array(self.array, self.halo) if self.halo else None

    @property
    def arrays(self) -> list[ShardedArray]:
        return [array for array in (self.array, self.halos) if array]

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "recipe": self.recipe,
            "array": {
                key: getattr(self.array, key) for key in _ARRAY_KEYS if key in vars(self.array)
            },
            "halo": self.halo,
            "attributes": self.attributes,
            "statistics": self.statistics,
            "provenance": self.provenance,
        }

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "StoredArray":
        described: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in fields["array"].items()
        }
        array = (CompressedArray if "mantissa" in described else ShardedArray)(**described)
        # Files are deleted by these paths, so they must not lead out of the store.
        if {"", ".", ".."} & set(array.path.replace("\\", "/").split("/")):
            raise ValueError(f"bad array path {array.path!r}")
        if array.separator not in SEPARATORS or not array.stamp.isalnum():
            raise ValueError(f"bad description of {array.path!r}")
        return cls(**{**fields, "array": array})


@dataclass(frozen=True)
class Manifest:
    """`damaged` names the entries with blocks that are marked to be redone."""

    entries: dict[str, StoredArray]
    attributes: dict[str, Any] = field(default_factory=dict)
    header_attributes: dict[str, Any] = field(default_factory=dict)
    damaged: tuple[str, ...] = ()

    def of_kind(self, *kinds: Kind) -> dict[str, StoredArray]:
        return {path: entry for path, entry in self.entries.items() if entry.kind in kinds}

    def encode(self) -> bytes:
        # The oldest that will do, so that earlier releases can open what they know how to read.
        version = max((entry.array.format_version for entry in self.entries.values()), default=1)
        fields = {
            "format_version": version,
            "entries": {path: entry.to_json() for path, entry in self.entries.items()},
            "attributes": self.attributes,
            "header_attributes": self.header_attributes,
            "damaged": self.damaged,
        }
        return group_metadata({"seisdask": fields})


def encode_json(document: Any) -> bytes:
    return json.dumps(document, indent=1, allow_nan=False).encode()


def group_metadata(attributes: dict[str, Any]) -> bytes:
    return encode_json({"zarr_format": 3, "node_type": "group", "attributes": attributes})


def load(file: Location) -> Manifest | None:
    """The manifest in `file`, or None if there is no such file."""
    text = file.read()
    if text is None:
        return None
    try:
        fields = json.loads(text)["attributes"]["seisdask"]
        if (version := fields["format_version"]) <= FORMAT_VERSION:
            entries = {
                path: StoredArray.from_json(entry) for path, entry in fields["entries"].items()
            }
            damaged = tuple(fields.get("damaged", ()))
            return Manifest(entries, fields["attributes"], fields["header_attributes"], damaged)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{file} is not a seisdask manifest ({error!r}). Restore it from a backup, "
            "or make the store again under another name."
        ) from error
    raise InputError(
        f"{file} has store format {version}, and this seisdask reads up to {FORMAT_VERSION}. "
        "Upgrade seisdask."
    )


def is_store(root: Location) -> bool:
    """Whether seisdask wrote, or is writing, this folder."""
    for name in (MANIFEST, DRAFT, COMMIT):
        with contextlib.suppress(IsADirectoryError):
            if (text := (root / name).read()) is not None:
                return not _is_other_metadata(text)
    # A run that was killed before it had planned anything leaves only its lock.
    found = [name for name in (root / "records").files() if not is_clutter(name)]
    is_bare = all(name == "records" or is_clutter(name) for name in root.names())
    starts = (claims.PREFIX, "work/draft.json.")
    return bool(found) and is_bare and all(n == "lock" or n.startswith(starts) for n in found)


def _is_other_metadata(text: bytes) -> bool:
    """False for a torn manifest, which `load` explains."""
    with contextlib.suppress(ValueError, TypeError):
        return b"seisdask" not in text and bool(json.loads(text))
    return False


def is_clutter(name: str) -> bool:
    """What file managers, disks and version control leave in any folder."""
    return name.lower() in _CLUTTER or name.startswith("._")


def published(root: Location) -> Manifest:
    """What a finished store holds."""
    if manifest := load(root / MANIFEST):
        if manifest.damaged:
            raise UnfinishedStoreError(
                f"{root} is unfinished: damaged blocks of {', '.join(manifest.damaged)} are "
                "marked to be redone. Run the command that made it again."
            )
        return manifest
    if is_store(root):
        raise UnfinishedStoreError(
            f"{root} is unfinished: the run that writes it is still going or was interrupted. "
            "Wait for it, or run the same command again to resume it."
        )
    raise InputError(f"{root} is not a seisdask store. Make one with `seisdask ingest`.")
