"""The full-resolution bricks of a ZGY file, as a source of samples."""

import importlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.regions import Index, Region
from seisdask.errors import InputError
from seisdask.formats.reading import FileCube, damaged
from seisdask.formats.zgy.layout import COMPRESSED, CONSTANT, KIND_SHIFT, UNWRITTEN, ZEROS, Coding
from seisdask_ingest.io.disk import thread_buffer
from seisdask_ingest.io.location import Bytes, Fill

OFFSET_MASK = (1 << KIND_SHIFT) - 1
# ZFP trusts its stream, and no stream can make it take more than this for one sample.
_MOST_ZFP_BYTES = 65


def zfp_library(file: object) -> Any:
    try:
        return importlib.import_module("zfpy")
    except ImportError:
        # Exactly that version, since zarr cannot be imported beside 1.0.1.post0.
        raise InputError(f"{file} is compressed with ZFP. Run: pip install zfpy==1.0.1") from None


@dataclass(frozen=True)
class _Piece:
    """The bytes of one brick that a region needs, and where its samples go."""

    offset: int
    length: int
    is_compressed: bool
    part: Region
    target: NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Bricks(FileCube):
    size: Index
    brick: Index
    coding: Coding
    # By (inline, crossline, sample) of the bricks.
    entries: NDArray[np.uint64]
    # In order, every offset at which a compressed brick may end. Empty if there is none.
    ends: NDArray[np.uint64]

    @property
    def reading(self) -> tuple[Any, ...]:
        return "zgy", 1

    @property
    def shape(self) -> Index:
        return self.size

    @property
    def block(self) -> regions.Block:
        """Some inlines of a brick are one range of the file, unless it is compressed."""
        rows, columns = regions.default_block(self.size)
        rows = max(rows, self.brick[0]) if self.ends.size else rows
        return regions.clamped((rows, max(columns, self.brick[1])), self.size)

    def read(self, region: Region) -> NDArray[Any]:
        out = np.empty(regions.extent(region), np.float32)
        pieces = []
        for index in regions.cells_touching(region, self.brick):
            box = regions.cell(index, self.brick, self.size)
            shared = regions.intersection(box, region)
            target, entry = out[regions.within(shared, region)], int(self.entries[index])
            if entry == UNWRITTEN:
                target[...] = 0 if self.coding.holds_zero else np.nan
            elif entry == ZEROS or entry >> KIND_SHIFT == CONSTANT:
                word = np.array([0 if entry == ZEROS else entry], "<u8")
                self.coding.decode(word.view(self.coding.dtype)[:1], target)
            else:
                pieces.append(self._piece(entry, regions.within(shared, box), target))
        if pieces:
            self.place.expect((piece.offset, piece.length) for piece in pieces)
            count = max(self.file.batch_bytes // max(piece.length for piece in pieces), 1)
            with self.file.reading() as fill:
                for first in range(0, len(pieces), count):
                    self._read_pieces(fill, pieces[first : first + count])
        return out

    def _piece(self, entry: int, part: Region, target: NDArray[np.float32]) -> _Piece:
        offset, inline_bytes = entry & OFFSET_MASK, self.coding.dtype.itemsize * self._inline
        if entry >> KIND_SHIFT == COMPRESSED:
            end = int(self.ends[np.searchsorted(self.ends, np.uint64(offset), "right")])
            return _Piece(offset, min(end - offset, 8 * math.prod(self.brick)), True, part, target)
        start, length = offset + part[0].start * inline_bytes, len(target) * inline_bytes
        return _Piece(start, length, False, (slice(None), *part[1:]), target)

    @property
    def _inline(self) -> int:
        return self.brick[1] * self.brick[2]

    def _read_pieces(self, fill: Fill, pieces: list[_Piece]) -> None:
        ends = np.cumsum([piece.length for piece in pieces])
        buffers = np.split(thread_buffer("bricks", int(ends[-1])), ends[:-1])
        fill([piece.offset for piece in pieces], buffers)
        for piece, raw in zip(pieces, buffers, strict=True):
            if piece.is_compressed:
                stored = self._decompressed(raw, piece.offset + piece.length == self.file.size)
            else:
                stored = raw.view(self.coding.dtype).reshape(-1, *self.brick[1:])
            self.coding.decode(stored[piece.part], piece.target)

    def _decompressed(self, raw: Bytes, is_last: bool) -> NDArray[Any]:
        zfp = zfp_library(self.file.name)
        padded = thread_buffer("zfp", _MOST_ZFP_BYTES * math.prod(self.brick) + 64)
        padded[: raw.size] = raw

        def followed_by(byte: int) -> NDArray[Any]:
            padded[raw.size : raw.size + 4096] = byte
            try:
                stated = zfp.header(padded)
                if tuple(stated[n] for n in ("nz", "ny", "nx", "nw")) == (*self.brick, 0):
                    return np.asarray(zfp.decompress_numpy(padded))
            except (ValueError, RuntimeError):
                pass
            raise damaged(self.file.name, "a compressed brick cannot be unpacked")

        stored = followed_by(0)
        # Nothing states a brick's length. But one that is whole does not depend on what follows.
        if is_last and stored.tobytes() != followed_by(0xFF).tobytes():
            raise damaged(self.file.name, "its last brick is cut short")
        return stored
