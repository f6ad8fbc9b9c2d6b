"""Where a VDS file keeps its chunks. OpenVDS decodes them, but two things are left to us.

It takes chunks that a truncated file has lost for empty ones, so their places are checked here.
And it opens a single file only on a disk, so a task copies from a bucket the chunks that it needs.
"""

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO, Self

import numpy as np
from numpy.typing import NDArray

from seisdask.formats.reading import damaged
from seisdask_ingest.io.input_file import InputFile

# The signature and version, where the table of layers is, their number and their names' length.
_HEADER = struct.Struct("<16sqii")
# Where its pages are listed; its chunks, revision, chunks in a page, kind, and the bytes of notes
# on each chunk and on the whole.
_LAYER = struct.Struct("<qiiiiii")
# A list of pages begins with where its last revision is.
_REVISION_BYTES = 16
_LARGEST_INDEX = 64 << 20


@dataclass(frozen=True, eq=False)
class _Layer:
    """One channel at one level of detail, or the survey's description."""

    name: bytes
    numbers: tuple[int, ...]
    notes: bytes
    # The offset, length and notes of each chunk, in whole pages.
    pages: NDArray[Any]


@dataclass(frozen=True, eq=False)
class Container:
    file: InputFile
    signature: bytes
    layers: list[_Layer]

    @classmethod
    def of(cls, file: InputFile) -> Self:
        allowance = _LARGEST_INDEX

        def spend(size: int) -> None:
            nonlocal allowance
            if size < 0 or (allowance := allowance - size) < 0:
                raise damaged(file.name, "its index makes no sense")

        def read(offset: int, length: int) -> bytes:
            spend(length)
            if not 0 <= offset <= file.size - length:
                raise damaged(file.name, f"its index lies beyond its {file.size:,} bytes")
            return file.read(offset, length)

        signature, at, count, name_bytes = _HEADER.unpack(read(0, _HEADER.size))
        spend(min(count, name_bytes, 0) or 4096 * count)
        row_bytes, layers = _LAYER.size + name_bytes, []
        table = read(at, count * row_bytes)
        for row in (table[n * row_bytes : (n + 1) * row_bytes] for n in range(count)):
            at, *numbers = _LAYER.unpack_from(row)
            chunks, _, in_page, _, chunk_notes, notes = numbers
            spend(min(chunks, in_page - 1, chunk_notes, notes, 0))
            page_count = -(-chunks // in_page)
            spend(max(page_count, 1) * (in_page * (16 + chunk_notes) + 1024))
            listed = read(at + _REVISION_BYTES, notes + 8 * page_count)
            entry = [("offset", "<i8"), ("length", "<i4"), ("rest", "u1", (4 + chunk_notes,))]
            pages = np.zeros((page_count, in_page), entry)
            for page, offset in zip(
                pages, np.frombuffer(listed[notes:], "<i8").tolist(), strict=True
            ):
                if offset:  # or else none of its chunks was written
                    page[:] = np.frombuffer(read(offset, page.nbytes), entry)
            offsets, lengths = pages["offset"], pages["length"]
            if ((offsets < 0) | (lengths < 0) | (offsets > file.size - lengths.astype(int))).any():
                raise damaged(file.name, f"some of its chunks lie beyond its {file.size:,} bytes")
            layers.append(_Layer(row[_LAYER.size :], tuple(numbers), listed[:notes], pages))
        return cls(file, signature, layers)

    @property
    def _names(self) -> list[str]:
        return [layer.name.partition(b"\0")[0].decode(errors="replace") for layer in self.layers]

    @property
    def chunk_counts(self) -> dict[str, int]:
        return {
            name: layer.numbers[0] for name, layer in zip(self._names, self.layers, strict=True)
        }

    def copy(self, out: BinaryIO, wanted: Callable[[str, int], Sequence[int]]) -> None:
        """Write a file with the chunks that are `wanted`, given a layer's name and their number."""
        rows = []
        out.write(bytes(_HEADER.size))
        for name, layer in zip(self._names, self.layers, strict=True):
            pages = layer.pages.copy()
            chunks, kept = pages.reshape(-1), np.asarray(wanted(name, layer.numbers[0]), int)
            buffers = [np.empty(length, np.uint8) for length in chunks["length"][kept]]
            with self.file.reading() as fill:
                pieces = zip(chunks["offset"][kept].tolist(), buffers, strict=True)
                if present := [(offset, buffer) for offset, buffer in pieces if buffer.size]:
                    fill(*zip(*present, strict=True))
            # The others lie far beyond the end, so that asking for one is an error.
            chunks["offset"][chunks["length"] > 0] = 1 << 40
            for number, buffer in zip(kept, buffers, strict=True):
                chunks["offset"][number] = out.tell() if buffer.size else 0
                out.write(buffer.data)
            starts = out.tell() + pages.strides[0] * np.arange(len(pages), dtype="<i8")
            out.write(pages.tobytes())
            rows.append(_LAYER.pack(out.tell(), *layer.numbers) + layer.name)
            out.write(bytes(_REVISION_BYTES) + layer.notes + starts.tobytes())
        header = _HEADER.pack(self.signature, out.tell(), len(rows), len(self.layers[0].name))
        out.write(b"".join(rows))
        out.seek(0)
        out.write(header)
