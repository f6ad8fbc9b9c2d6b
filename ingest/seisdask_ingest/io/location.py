"""Files on a local disk or behind a URL, with the few operations that a store needs."""

import contextlib
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

from seisdask_ingest.io.buffers import Bytes

PathLike = str | os.PathLike[str]
StorageOptions = Mapping[str, Any]
# Fills each buffer from its offset in a file. False if the file ends too soon for one of them.
RangeReader = Callable[[Sequence[tuple[int, Bytes]]], bool]
# Moves each buffer from, or to, its offset in a file.
Fill = Callable[[Sequence[int], Sequence[Bytes]], None]
PARTIAL_SUFFIX = ".partial"


class FileInfo(NamedTuple):
    size: int
    revision: str


def redacted(text: str) -> str:
    """Without the user, password and query of any URL in it, which may be credentials."""
    if re.match(r"[\w+:]+://\S*$", text):
        text = text.partition("?")[0]
    text = re.sub(r"(?<=://)[^/\s]*@", "", text)
    return re.sub(r"(://[^?\n]*)\?\S*=[^\s\"']*", r"\1", text)


@dataclass(frozen=True, repr=False)
class Location(ABC):
    url: str
    # For fsspec. They may hold credentials, so they go to workers and nowhere else.
    options: StorageOptions = field(default_factory=dict, compare=False)
    # Whether each request is slow, so that few are best, and many at once.
    remote: ClassVar[bool] = False

    def __truediv__(self, name: str) -> Self:
        return self + f"/{name}"

    def __add__(self, suffix: str) -> Self:
        path, mark, query = self.url.partition("?") if self.remote else (self.url, "", "")
        return replace(self, url=path + suffix + mark + query)

    def __repr__(self) -> str:
        return redacted(self.url)

    def contains(self, other: "Location") -> bool:
        """Whether `other` is this place or lies below it."""
        return f"{other.url}/".replace(os.sep, "/").startswith(f"{self.url}/".replace(os.sep, "/"))

    def is_file(self) -> bool:
        try:
            return self.info() is not None
        except (FileNotFoundError, NotADirectoryError):
            return False

    @abstractmethod
    def info(self) -> FileInfo | None:
        """None for a folder or a device. Raises FileNotFoundError if nothing is there."""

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
