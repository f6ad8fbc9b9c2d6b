"""Changing a store: new arrays grow unseen beside the published ones, then replace them."""

import contextlib
import json
import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from seisdask.store import holdings, leftovers, manifest, records
from seisdask.store.claims import Claim
from seisdask.store.manifest import COMMIT, DRAFT, MANIFEST, WORK, Manifest, StoredArray
from seisdask.store.ownership import Standing, permit
from seisdask.store.shards import SEPARATORS
from seisdask_ingest.io.held_files import HeldOpenError
from seisdask_ingest.io.location import Location

_REPLACED = f"{WORK}/replaced.json"
_NOTES = f"{WORK}/attributes.json"
SCRATCH = f"{WORK}/scratch"


def check_writable(root: Location) -> None:
    """Refuse a place that holds anything but a seisdask store."""
    if root.is_file() or (
        root.names() and not (manifest.is_store(root) or leftovers.is_vacant(root))
    ):
        permit(root, Standing.FOREIGN, overwrite=True)


def zarr_documents(product: Manifest) -> dict[str, bytes]:
    """The files that show a product to plain Zarr readers. The root's comes last."""
    documents = {}
    for entry in product.entries.values():
        for array in entry.arrays:
            attributes: dict[str, Any] = entry.attributes if array is entry.array else {}
            documents[f"{array.path}/zarr.json"] = manifest.encode_json(array.metadata(attributes))
    return documents | {
        "halos/zarr.json": manifest.group_metadata({}),
        "headers/zarr.json": manifest.group_metadata(product.header_attributes),
        "zarr.json": manifest.group_metadata(product.attributes),
    }


def _consolidated(group: bytes, documents: Mapping[str, bytes]) -> bytes:
    """With a copy of all other metadata, for readers that cannot list. We never read it."""
    nodes = {}
    for name, content in documents.items():
        with contextlib.suppress(ValueError):  # another program's, and not of this Zarr format
            nodes[name.removesuffix("/zarr.json")] = json.loads(content)
    copy = {"kind": "inline", "must_understand": False, "metadata": nodes}
    return json.dumps(json.loads(group) | {"consolidated_metadata": copy}, indent=1).encode()


class Transaction:
    """What a store holds now, published and unfinished. Changing it takes its lock's claim."""

    def __init__(self, root: Location, claim: Claim | None = None) -> None:
        self.root, self._claim = root, claim
        self._committed = manifest.load(root / COMMIT)
        self.published = self._committed or manifest.load(root / MANIFEST)
        self.draft = None if self._committed else manifest.load(root / DRAFT)

    @property
    def is_untidy(self) -> bool:
        """Whether an interrupted run left a publication to finish or work to clear away."""
        return bool(self._committed or self.draft)

    @property
    def is_switching(self) -> bool:
        """Whether a product is whole but its publication has yet to be finished."""
        return self._committed is not None

    def holds_as(self, earlier: "Transaction") -> bool:
        """Whether the store is as it was then, with no publication under way."""
        same = (self.published, self.draft) == (earlier.published, earlier.draft)
        return same and not earlier.is_switching

    def _check_claim(self) -> None:
        assert self._claim, "the store is not locked"
        self._claim.check()

    def free_separator(self, path: str) -> str:
        """The spelling of chunk keys that the published array at `path` does not use."""
        entry = self.published.entries.get(path) if self.published else None
        return SEPARATORS[bool(entry and entry.array.separator == SEPARATORS[0])]

    def recover(self) -> None:
        """Finish a publication that was interrupted."""
        if self._committed:
            self._apply(self._committed)
            self._committed = None

    def begin(self, entries: Iterable[StoredArray]) -> None:
        """Declare the arrays about to be written, and drop unfinished work on any others."""
        self._check_claim()
        draft = Manifest({entry.array.path: entry for entry in entries})
        wanted = {entry.array for entry in draft.entries.values()}
        if self.draft:
            self.discard(old for old in self.draft.entries.values() if old.array not in wanted)
        (self.root / DRAFT).write(draft.encode())
        self.draft = draft

    def discard(self, entries: Iterable[StoredArray]) -> None:
        """Delete the unpublished work on these arrays."""
        for entry in entries:
            self._check_claim()
            records.forget_all(self.root, entry)
            self._sweep([entry], self.published.entries if self.published else {})

    def publish(self, product: Manifest) -> None:
        """Make `product` the store's contents. Every one of its shards must be written."""
        self._check_claim()
        if self.published:  # or the switch could stop halfway, with no group for Zarr to open
            self.root.check_free([MANIFEST, *zarr_documents(self.published)])
        # Kept until its shards are deleted, which is after the manifest has stopped naming them.
        (self.root / _REPLACED).write((self.published or Manifest({})).encode())
        self._note_attributes(product)
        (self.root / COMMIT).write(product.encode())
        self._apply(product)
        self.published, self.draft = product, None

    def mark_damaged(self, paths: Iterable[str]) -> None:
        """Withdraw the product from all readers until these entries are mended, if there are any.

        The next run keeps those of their blocks that have a completion record.
        """
        assert self.published
        self._check_claim()
        self._note_attributes(self.published)
        self.published = replace(self.published, damaged=tuple(paths))
        if self.published.damaged:
            self.root.remove(["zarr.json"])
            (self.root / MANIFEST).write(self.published.encode())
        else:
            self._write_metadata(self.published)
            self.root.remove([_NOTES])

    def _noted_attributes(self) -> dict[str, dict[str, Any]]:
        return dict(json.loads((self.root / _NOTES).read() or b"{}"))

    def _note_attributes(self, product: Manifest) -> None:
        """Set aside the attributes that others gave the group, or arrays that are to stay."""
        if not self.published:
            return
        entries = self.published.entries.items()
        staying = {entry.array for entry in product.entries.values()}
        names = ["zarr.json", *(f"{p}/zarr.json" for p, e in entries if e.array in staying)]
        ours, earlier = zarr_documents(self.published), self._noted_attributes()
        found = self.root.each(lambda name: (self.root / name).read(), names)
        notes = {
            name: earlier.get(name, {}) | holdings.added_attributes(metadata, ours[name])
            for name, metadata in zip(names, found, strict=True)
        }
        if earlier or any(notes.values()):
            (self.root / _NOTES).write(manifest.encode_json(notes))

    def _write_metadata(self, product: Manifest) -> None:
        documents = zarr_documents(product)
        for name, attributes in self._noted_attributes().items():
            if attributes and name in documents:
                document = json.loads(documents[name])
                document["attributes"] |= attributes
                documents[name] = manifest.encode_json(document)
        group = documents.pop("zarr.json")
        self.root.each(lambda pair: (self.root / pair[0]).write(pair[1]), documents.items())
        (self.root / MANIFEST).write(product.encode())
        documents[MANIFEST] = manifest.group_metadata({})  # the manifest has no copy
        others = [f"{name}/zarr.json" for name in holdings.added_arrays(self.root, product.entries)]
        documents |= {name: (self.root / name).read() or b"" for name in others}
        (self.root / "zarr.json").write(_consolidated(group, documents))

    def _apply(self, product: Manifest) -> None:
        root = self.root
        self._check_claim()
        # Plain Zarr readers see no group, rather than a mixture, until all metadata is in place.
        root.remove(["zarr.json"])
        previous = manifest.load(root / _REPLACED)
        replaced = list(previous.entries.values()) if previous else []
        arrays = {a.path for entry in product.entries.values() for a in entry.arrays}
        gone = {a.path for entry in replaced for a in entry.arrays} - arrays
        root.remove(f"{path}/zarr.json" for path in gone)
        self._write_metadata(product)
        self._sweep([*replaced, *product.entries.values()], product.entries)
        groups = (root, root / "halos", root / "headers", root / "records")
        root.each(lambda group: group.remove(filter(holdings.is_torn, group.names())), groups)
        # The commit goes last: while it exists, nothing else in the work folder is trusted.
        work = root / WORK
        root.remove(f"{WORK}/{name}" for name in work.files() if f"{WORK}/{name}" != COMMIT)
        work.remove_tree()

    def _sweep(self, entries: Iterable[StoredArray], keep: Mapping[str, StoredArray]) -> None:
        """Delete the shards under these entries' paths that no array in `keep` owns."""
        kept = {array.path: array for entry in keep.values() for array in entry.arrays}

        def sweep(path: str) -> None:
            owner, keys = kept.get(path), (self.root / path).files()
            spare = (key for key in keys if not (owner and owner.owns(key)))
            if found := [*filter(holdings.is_torn, keys), *filter(holdings.is_shard, spare)]:
                self._check_claim()
                try:
                    self.root.remove(f"{path}/{key}" for key in found)
                except HeldOpenError as error:
                    message = "warning: %s is not needed, but another program has it open."
                    logging.getLogger("seisdask").warning(message, error.held)

        self.root.each(sweep, sorted({array.path for entry in entries for array in entry.arrays}))
