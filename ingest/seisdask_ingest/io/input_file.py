"""A file that is read in byte ranges, and must not change meanwhile."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from seisdask_ingest.errors import InputError, SegyError
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Bytes, Fill, Location, PathLike
from seisdask_ingest.io.wording import reason

# Like the built-in `map`: the results come in the order of the items.
Map = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]


@dataclass(frozen=True)
class InputFile:
    """One version of one file. It holds no handle, so it pickles and threads can share it."""

    place: Location
    size: int
    version: str

    @classmethod
    def at(cls, path: PathLike | Location) -> "InputFile":
        """The file that is now at this path or URL."""
        place = locate(path)
        try:
            info = place.info()
        except (FileNotFoundError, NotADirectoryError):
            raise SegyError(f"{place} does not exist. Check the path.") from None
        except InputError:
            raise
        except OSError as error:
            raise SegyError(f"Cannot read {place}: {reason(error)}") from error
        if info is None:
            raise SegyError(f"{place} is not a file. Give the path of a SEG-Y file.")
        if not place.remote and not os.access(place.url, os.R_OK):
            raise SegyError(f"Cannot read {place}: permission denied. Ask its owner for access.")
        return cls(place, *info)

    @property
    def location(self) -> str:
        return self.place.url

    @property
    def name(self) -> str:
        """What to call the file in messages."""
        return str(self.place)

    @property
    def remote(self) -> bool:
        return self.place.remote

    @property
    def batch_bytes(self) -> int:
        """How much to read at a time; locally, smaller batches have threads wait for the GIL."""
        return 16 << 20 if self.remote else 4 << 20

    def read(self, offset: int, length: int) -> bytes:
        """A short range, cut at the end of the file."""
        buffer = np.empty(max(0, min(length, self.size - offset)), np.uint8)
        with self.place.ranges() as read:
            if buffer.size and not read([(offset, buffer)]):
                raise self._changed()
        return buffer.tobytes()

    @contextmanager
    def reading(self) -> Iterator[Fill]:
        """A function that fills buffers. On leaving, check that the file is still the same."""
        with self.place.ranges() as read:

            def fill(offsets: Sequence[int], buffers: Sequence[Bytes]) -> None:
                flat = (buffer.reshape(-1, copy=False) for buffer in buffers)
                if not read(list(zip(offsets, flat, strict=True))):
                    raise self._changed()

            yield fill
        if self.place.info() != (self.size, self.version):
            raise self._changed()

    def _changed(self) -> SegyError:
        return SegyError(
            f"{self.name} changed while it was being read. Wait until it is whole, and run again."
        )
