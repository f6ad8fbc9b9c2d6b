"""Arrays stored as blocks of whole traces, seen as (inline, crossline, sample) boxes.

A 2D line is one inline, and each member of a decomposition is a cube of its own.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.fingerprints import digest
from seisdask.core.regions import Index, Region
from seisdask.core.sources import Source, StoredAs
from seisdask.errors import DamagedStoreError
from seisdask.store import halos
from seisdask.store.manifest import StoredArray
from seisdask.store.shards import Alterations
from seisdask_ingest.io.location import Location

_SAMPLED_SHARDS = 16


class _State(NamedTuple):
    """An array's files when it was opened."""

    listing: str
    alterations: Alterations
    # Tells apart the volumes of release 1.0.0, which gave two surveys one recipe.
    content: list[Any]


def _state_of(root: Location, entry: StoredArray) -> _State:
    array, content = entry.array, []
    files = array.files(root)
    if entry.kind == "volume" and not entry.request:
        shards = list(array.indices())
        sampled = [
            s for s in shards[:: -(-len(shards) // _SAMPLED_SHARDS)] if array.key(s) in files
        ]
        checksums = root.each(
            lambda shard: array.last_checksum(root, shard, files[array.key(shard)].size), sampled
        )
        paths = [made_from["path"] for made_from in entry.provenance.get("inputs", ())]
        content = [entry.statistics, checksums, paths]  # the statistics are of every sample
    return _State(digest(files), array.alterations(root, files), content)


def cube_axes(dimensions: tuple[str, ...]) -> slice:
    """Which of (inline, crossline, sample) a stored array has, after any member axis."""
    return slice(int("trace" in dimensions), 2 if dimensions[-1] in ("crossline", "trace") else 3)


@dataclass(frozen=True)
class StoredCube(Source):
    root: Location
    entry: StoredArray
    member: int | None = None
    # Filled on first use, and shared by the members of an array.
    _states: list[_State] = field(default_factory=list, compare=False, repr=False)
    # Whether a block is synced to the disk before `write` returns.
    durable: bool = True
    reads_on_any_thread = reads_afresh = True

    @property
    def _axes(self) -> slice:
        return cube_axes(self.entry.array.dimensions)

    def _as_cube(self, sizes: Index) -> Index:
        cube = [1, 1, 1]
        cube[self._axes] = sizes[self.member is not None :]
        return tuple(cube)

    def _stored_index(self, index: Index) -> Index:
        return index[self._axes] if self.member is None else (self.member, *index[self._axes])

    @property
    def shape(self) -> Index:
        return self._as_cube(self.entry.array.shape)

    @property
    def shard(self) -> Index:
        return self._as_cube(self.entry.array.shard)

    @property
    def block(self) -> tuple[int, int]:
        return self.shard[0], self.shard[1]

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self.entry.array.dtype)

    @property
    def place(self) -> Location:
        return self.root

    @property
    def stored_as(self) -> StoredAs:
        entry, member = self.entry, self.member or 0
        return StoredAs(
            entry.array.path, entry.array.stamp, member, entry.attributes, entry.provenance
        )

    @property
    def opening(self) -> int:
        return id(self._states)

    @property
    def _state(self) -> _State:
        if not self._states:
            self._states.append(_state_of(self.root, self.entry))
        return self._states[0]

    def _named(self, origin: str) -> str:
        _, (rewritten, missing), content = self._state
        return digest(origin, self.member, rewritten, *filter(None, [missing, content]))

    @cached_property
    def identity(self) -> str:
        return self._named(self.entry.recipe + self.entry.provenance.get("computation", ""))

    @property
    def request(self) -> str:
        """Like `identity`, but the same after the array is computed again by a newer algorithm."""
        return self._named(self.entry.request or self.entry.recipe)

    @property
    def released_identity(self) -> str | None:
        """What release 1.0.0 called this. None if a shard is gone, which it did not notice."""
        rewritten, missing = self._state.alterations
        return None if missing else digest(self.entry.recipe, self.member, rewritten)

    def check_unchanged(self) -> None:
        if not self._states:  # it has never been asked for its identity
            return
        array = self.entry.array
        files = array.files(self.root)
        is_touched = digest(files) != self._state.listing
        if is_touched and array.alterations(self.root, files) != self._state.alterations:
            raise self._changed()

    def _changed(self) -> DamagedStoreError:
        return DamagedStoreError(
            f"{self.root / self.entry.array.path} was edited, replaced or partly deleted after "
            "you opened it. Open it again."
        )

    @property
    def _reading_root(self) -> Location:
        """A remote array is read as it was when opened, which saves asking again and again."""
        is_known = self.root.remote and self._states
        return replace(self.root, snapshot=self._state.listing) if is_known else self.root

    def read(self, region: Region) -> NDArray[Any]:
        out = np.empty(regions.extent(region), self.dtype)
        root, shard, shape = self._reading_root, self.shard, self.shape

        def part_in(index: Index) -> Region:
            return regions.intersection(region, regions.cell(index, shard, shape))

        def fill(index: Index) -> None:
            part = part_in(index)
            target = out[regions.within(part, region)]
            if not self._read_halo(root, index, part, target):
                self._read_chunks(root, index, part, target)

        touched = regions.cells_touching(region, shard)
        root.each(fill, sorted(touched, key=lambda at: -math.prod(regions.extent(part_in(at)))))
        return out

    def _read_halo(self, root: Location, index: Index, part: Region, out: NDArray[Any]) -> bool:
        if not self.entry.halo:
            return False
        block = regions.cell(index, self.shard, self.shape)
        size, local = regions.extent(block), regions.within(part, block)
        side = halos.side_holding(local, size, self.entry.halo)
        stored, array = self._stored_index(index), self.entry.array
        if side is None:
            return False
        # A block that was edited in place no longer matches the copy of its halo strip.
        if root.snapshot:
            if any(array.key(stored) in keys for keys in self._state.alterations):
                return False
        elif not array.is_as_written(root, stored):
            return False
        halos.read_side(root, self.entry.arrays[1], stored, size, side, local, out)
        return True

    def _stored_view(self, cube: NDArray[Any]) -> NDArray[Any]:
        pick: list[Any] = [0, 0, 0]
        pick[self._axes] = [slice(None)] * len(pick[self._axes])
        view: NDArray[Any] = cube[tuple(pick)]
        return view if self.member is None else view[None]

    def _read_chunks(self, root: Location, index: Index, part: Region, out: NDArray[Any]) -> None:
        member = () if self.member is None else (slice(self.member, self.member + 1),)
        stored, array = self._stored_index(index), self.entry.array
        region = (*member, *part[self._axes])
        is_rewritten = array.read_shard(root, stored, region, self._stored_view(out))
        # Its neighbours have been given the strips of the block as it was.
        if is_rewritten and root.snapshot and array.key(stored) not in self._state.alterations[0]:
            raise self._changed()

    def write(self, index: Index, block: NDArray[Any]) -> str:
        """Write one block. Returns its file's revision, as `write_halo_strips` does."""
        stored, view = self._stored_index(index), self._stored_view(block)
        return self.entry.array.write_shard(self.root, stored, view, durable=self.durable)

    def write_halo_strips(self, index: Index, block: NDArray[Any]) -> str:
        strips, shard = self.entry.arrays[1], halos.shard_index(self._stored_index(index))
        return strips.write_shard(self.root, shard, halos.strips(strips, block))


def cubes(root: Location, entry: StoredArray) -> list[StoredCube]:
    """One cube for each member of an array, or the array itself if it has no members."""
    array = entry.array
    if len(array.shape) == len(range(3)[cube_axes(array.dimensions)]):
        return [StoredCube(root, entry)]
    states: list[_State] = []
    return [StoredCube(root, entry, member, states) for member in range(array.shape[0])]
