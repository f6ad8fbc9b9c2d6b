"""Arrays stored as blocks of whole traces, seen as (inline, crossline, sample) boxes.

A 2D line is one inline, and each member of a decomposition is a cube of its own.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.store import halos, regions
from seisdask.store.digest import digest
from seisdask.store.manifest import Entry
from seisdask.store.regions import Index, Region
from seisdask_ingest.io.location import FileInfo, Location


def cube_axes(dimensions: tuple[str, ...]) -> slice:
    """Which of (inline, crossline, sample) a stored array has, after any member axis."""
    return slice(int("trace" in dimensions), 2 if dimensions[-1] in ("crossline", "trace") else 3)


@dataclass(frozen=True)
class StoredCube:
    root: Location
    entry: Entry
    member: int | None = None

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
    def location(self) -> str:
        return self.root.url

    @cached_property
    def identity(self) -> str:
        return digest(self.entry.recipe, self.member, self._edits)

    @property
    def request(self) -> str:
        """Like `identity`, but the same after the array is computed again by a newer algorithm."""
        return digest(self.entry.request or self.entry.recipe, self.member, self._edits)

    @cached_property
    def _edits(self) -> dict[str, FileInfo]:
        """A trace of every shard that another program has rewritten."""
        array = self.entry.array
        return {
            key: info
            for key, info in (self.root / array.path).files().items()
            if array.owns(key) and not array.is_stamped_size(info.size)
        }

    def read(self, region: Region) -> NDArray[Any]:
        out = np.empty(regions.extent(region), self.dtype)
        shard, shape = self.shard, self.shape
        for index in regions.cells_touching(region, shard):
            block = regions.cell(index, shard, shape)
            part = regions.intersection(region, block)
            target = out[regions.within(part, region)]
            if not self._read_halo(index, block, part, target):
                self._read_chunks(index, part, target)
        return out

    def _read_halo(self, index: Index, block: Region, part: Region, out: NDArray[Any]) -> bool:
        if not self.entry.halo:
            return False
        size, local = regions.extent(block), regions.within(part, block)
        side = halos.side_holding(local, size, self.entry.halo)
        stored = self._stored_index(index)
        # A block that was edited in place no longer matches the copy of its rim.
        if side is None or not self.entry.array.is_as_written(self.root, stored):
            return False
        halos.read_side(self.root, self.entry.arrays[1], stored, size, side, local, out)
        return True

    def _stored_view(self, cube: NDArray[Any]) -> NDArray[Any]:
        pick: list[Any] = [0, 0, 0]
        pick[self._axes] = [slice(None)] * len(pick[self._axes])
        view: NDArray[Any] = cube[tuple(pick)]
        return view if self.member is None else view[None]

    def _read_chunks(self, index: Index, part: Region, out: NDArray[Any]) -> None:
        member = () if self.member is None else (slice(self.member, self.member + 1),)
        self.entry.array.read_shard(
            self.root,
            self._stored_index(index),
            (*member, *part[self._axes]),
            self._stored_view(out),
        )

    def write(self, index: Index, block: NDArray[Any]) -> None:
        """Write one block and its halo durably."""
        stored = self._stored_index(index)
        self.entry.array.write_shard(self.root, stored, self._stored_view(block))
        if rim_array := self.entry.halos:
            rim_array.write_shard(
                self.root, halos.shard_index(stored), halos.rims(rim_array, block)
            )


def cubes(root: Location, entry: Entry) -> list[StoredCube]:
    """One cube for each member of an array, or the array itself if it has no members."""
    array = entry.array
    if len(array.shape) == len(range(3)[cube_axes(array.dimensions)]):
        return [StoredCube(root, entry)]
    return [StoredCube(root, entry, member) for member in range(array.shape[0])]
