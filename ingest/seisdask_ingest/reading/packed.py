"""Header values in little memory. They change by nearly even steps, which compress well."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numcodecs import zstd  # type: ignore[import-untyped,unused-ignore]
from numpy.typing import NDArray

_TILE_ITEMS, _TILE_COLUMNS = 8192, 256


@dataclass(frozen=True, slots=True)
class Packed:
    """An array of 32-bit integers, usually at a small fraction of a byte each."""

    shape: tuple[int, ...]
    content: bytes | int  # the compressed steps, or the one value that all have

    @classmethod
    def of(cls, values: NDArray[Any]) -> "Packed":
        """Pack whole numbers or booleans."""
        flat = values.astype(np.int32, copy=False).ravel()
        if not flat.size or (flat == flat[0]).all():
            return cls(values.shape, int(flat[:1].sum()))
        return cls(values.shape, zstd.compress(np.diff(flat, prepend=np.int32(0)), 1))

    def values(self) -> NDArray[np.int32]:
        """The array again, which must not be written to."""
        if isinstance(self.content, int):
            return np.broadcast_to(np.int32(self.content), self.shape)
        steps = np.frombuffer(zstd.decompress(self.content), np.int32)
        return np.cumsum(steps, dtype=np.int32).reshape(self.shape)


@dataclass(frozen=True, eq=False)
class PackedGrid:
    """A table of 32-bit integers with a row for each inline, in tiles that unpack by themselves."""

    shape: tuple[int, int]
    tiles: list[list[Packed]]

    @staticmethod
    def tile(shape: tuple[int, int]) -> tuple[int, int]:
        """The rows and columns of a tile."""
        columns = min(shape[1], max(_TILE_COLUMNS, _TILE_ITEMS // shape[0]))
        return max(1, _TILE_ITEMS // columns), columns

    @classmethod
    def of(cls, shape: tuple[int, int], strips: Iterable[NDArray[Any]]) -> "PackedGrid":
        """Pack a table that is given in strips of as many rows as a tile has."""
        cuts = range(cls.tile(shape)[1], shape[1], cls.tile(shape)[1])
        return cls(shape, [list(map(Packed.of, np.split(s, cuts, axis=1))) for s in strips])

    def read(self, rows: slice, columns: slice) -> NDArray[np.int32]:
        """A box of the table, which must not be empty."""
        height, width = self.tile(self.shape)
        down = slice(rows.start // height, -(-rows.stop // height))
        across = slice(columns.start // width, -(-columns.stop // width))
        box = np.block([[tile.values() for tile in row[across]] for row in self.tiles[down]])
        inner = box[rows.start % height :, columns.start % width :]
        return np.asarray(inner[: rows.stop - rows.start, : columns.stop - columns.start])

    def strips(self) -> Iterator[NDArray[np.int32]]:
        """The table as it was given."""
        return (np.hstack([tile.values() for tile in row]) for row in self.tiles)

    @property
    def token(self) -> str:
        """Differs if the values do."""
        content = hashlib.sha256()
        for row in self.tiles:
            content.update(repr([(tile.shape, tile.content) for tile in row]).encode())
        return content.hexdigest()
