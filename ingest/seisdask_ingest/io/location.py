"""Files on a local disk or behind a URL, with the few operations that a store needs."""

import contextlib
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from seisdask_ingest.io.buffers import Bytes

PathLike = str | os.PathLike[str]
# Fills each buffer from its offset in a file. False if the file ends too soon for one of them.
RangeReader = Callable[[Sequence[tuple[int, Bytes]]], bool]


class FileInfo(NamedTuple):
    size: int
    revision: str


def redacted(url: str) -> str:
    """A URL without its user, password and query, any of which may be a credential."""
    return re.sub(r"(?<=://)[^/]*@|\?.*", "", url) if "://" in url else url


@dataclass(frozen=True, repr=False)
class Location(ABC):
    url: str

    def __truediv__(self, name: str) -> Self:
        return type(self)(f"{self.url}/{name}")

    def __repr__(self) -> str:
        return redacted(self.url)

    def contains(self, other: "Location") -> bool:
        """Whether `other` is this place or lies below it."""
        return f"{other.url}/".replace(os.sep, "/").startswith(f"{self.url}/".replace(os.sep, "/"))

    @abstractmethod
    def is_file(self) -> bool: ...

    @abstractmethod
    def names(self) -> list[str]:
        """The files and folders directly inside; none if this does not exist."""

    @abstractmethod
    def files(self) -> dict[str, FileInfo]:
        """Every file below, by relative path."""

    @abstractmethod
    def read(self) -> bytes | None:
        """The whole file, or None if there is none."""

    @abstractmethod
    def ranges(self) -> contextlib.AbstractContextManager[RangeReader]:
        """Read parts of the file. Raises FileNotFoundError if there is none."""

    @abstractmethod
    def write(self, data: bytes | Bytes, *, durable: bool = True) -> None:
        """Replace the file in one step. If `durable`, it then survives a power cut."""

    @abstractmethod
    def remove(self, names: Iterable[str]) -> None:
        """Delete files below this place. Absent ones are fine."""

    @abstractmethod
    def remove_tree(self) -> None: ...
