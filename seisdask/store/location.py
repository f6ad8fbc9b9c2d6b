"""Files on a local disk or behind a URL, with the few operations that a store needs."""

import contextlib
import os
import re
import shutil
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from seisdask.store.buffers import Bytes
from seisdask.store.durable import write_file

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


class LocalLocation(Location):
    def is_file(self) -> bool:
        return os.path.isfile(self.url)

    def names(self) -> list[str]:
        try:
            return os.listdir(self.url)
        except (FileNotFoundError, NotADirectoryError):
            return []

    def files(self) -> dict[str, FileInfo]:
        found = {}
        for folder, _, names in os.walk(self.url):
            for name in names:
                path = os.path.join(folder, name)
                with contextlib.suppress(FileNotFoundError):  # a writer's temporary file
                    status = os.stat(path)
                    relative = path[len(self.url) + 1 :].replace(os.sep, "/")
                    found[relative] = FileInfo(status.st_size, str(status.st_mtime_ns))
        return found

    def read(self) -> bytes | None:
        try:
            with open(self.url, "rb") as file:
                return file.read()
        except (FileNotFoundError, NotADirectoryError):
            return None

    @contextlib.contextmanager
    def ranges(self) -> Iterator[RangeReader]:
        with open(self.url, "rb", buffering=0) as file:

            def read(pieces: Sequence[tuple[int, Bytes]]) -> bool:
                for offset, buffer in pieces:
                    file.seek(offset)
                    filled = 0
                    while filled < buffer.size:
                        if not (count := file.readinto(buffer[filled:].data)):
                            return False
                        filled += count
                return True

            yield read

    def write(self, data: bytes | Bytes, *, durable: bool = True) -> None:
        write_file(self.url, data, durable=durable)

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            with contextlib.suppress(FileNotFoundError):
                os.remove(f"{self.url}/{name}")
            folder = os.path.dirname(name)
            with contextlib.suppress(OSError):  # stops at the first folder that is not empty
                while folder:
                    os.rmdir(f"{self.url}/{folder}")
                    folder = os.path.dirname(folder)

    def remove_tree(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            shutil.rmtree(self.url)


def locate(path: PathLike) -> Location:
    """The place that a path or URL names, in a form that means the same on any worker."""
    text = os.fspath(path).removeprefix("file://")
    if "://" in text:
        from seisdask.store.remote import RemoteLocation

        return RemoteLocation(text.rstrip("/"))
    return LocalLocation(os.path.realpath(os.path.expanduser(text)))
