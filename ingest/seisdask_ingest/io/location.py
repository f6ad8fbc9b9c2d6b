"""Files on a local disk or behind a URL, with the few operations that a store needs."""

import contextlib
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
PathLike = str | os.PathLike[str]
StorageOptions = Mapping[str, Any]
# Fills each buffer from its offset in a file. False if the file ends too soon for one of them.
RangeReader = Callable[[Sequence[tuple[int, Bytes]]], bool]
# Moves each buffer from, or to, its offset in a file.
Fill = Callable[[Sequence[int], Sequence[Bytes]], None]
PARTIAL_SUFFIX = ".partial"
REQUESTS_AT_ONCE = 32
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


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
    # Names a state of the files, if what was read from them in that state may be used again.
    snapshot: str = field(default="", compare=False)
    # Whether each request is slow, so that few are best, and many at once.
    remote: ClassVar[bool] = False

    def __truediv__(self, name: str) -> Self:
        return self + f"/{name}"

    def __add__(self, suffix: str) -> Self:
        path, mark, query = self._around_query
        # Not `replace`, which is slow, and every block names dozens of files.
        longer = object.__new__(type(self))
        vars(longer).update(vars(self), url=path + suffix + mark + query)
        return longer

    def __repr__(self) -> str:
        return redacted(self.url)

    @property
    def _around_query(self) -> tuple[str, str, str]:
        return self.url.partition("?") if self.url.startswith("http") else (self.url, "", "")

    @property
    def name(self) -> str:
        return self._parts[1]

    @property
    def parent(self) -> Self:
        return replace(self, url=self._parts[0])

    @property
    def _parts(self) -> tuple[str, str]:
        if not self.remote:
            return os.path.split(self.url)
        path, mark, query = self._around_query
        folder, _, name = path.rpartition("/")
        return folder + mark + query, name

    def each(self, action: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
        """`action` on every item: in turn on a disk, together where latency would add up.

        The first item is done by the calling thread, which has buffers to reuse.
        """
        items = list(items)
        if not self.remote or len(items) < 2:
            return list(map(action, items))
        with ThreadPoolExecutor(REQUESTS_AT_ONCE - 1) as pool:
            others = pool.map(action, items[1:])
            try:
                return [action(items[0]), *others]
            finally:
                pool.shutdown(cancel_futures=True)

    @abstractmethod
    def contains(self, other: "Location") -> bool:
        """Whether `other` is this place or lies below it, however the two are spelt."""

    def is_same(self, other: "Location") -> bool:
        return self.contains(other) and other.contains(self)

    def is_file(self) -> bool:
        try:
            return self.info() is not None
        except (FileNotFoundError, NotADirectoryError):
            return False

    @abstractmethod
    def info(self) -> FileInfo | None:
        """None for a folder or a device. Raises FileNotFoundError if nothing is there."""

    def change_time(self) -> int | None:
        """When the file was last touched, where its revision can be set back by copying."""
        return None

    @abstractmethod
    def names(self) -> list[str]:
        """The files and folders directly inside; none if this does not exist."""

    @abstractmethod
    def files(self) -> dict[str, FileInfo]:
        """Every file below, by relative path."""

    def files_among(self, names: Iterable[str]) -> dict[str, FileInfo]:
        """Those of these relative paths that are files. It works where nothing can be listed."""
        files = self.files()
        return {name: files[name] for name in names if name in files}

    @abstractmethod
    def read(self) -> bytes | None:
        """The whole file, or None if there is none."""

    @abstractmethod
    def ranges(self) -> contextlib.AbstractContextManager[RangeReader]:
        """Read parts of the file. Raises FileNotFoundError if there is none."""

    def expect(self, spans: Iterable[tuple[int, int]]) -> None:  # noqa: B027
        """Say that these offsets and lengths are about to be read, if the storage can use that."""

    @abstractmethod
    def write(self, data: bytes | Bytes, *, durable: bool = True) -> str | None:
        """Replace the file in one step. If `durable`, it then survives a power cut.

        Returns the revision that a listing will show, if the storage says.
        """

    def free_bytes(self) -> int | None:
        """The room on the disk that holds this place or will; None where there is no limit."""
        return None

    def check_free(self, names: Iterable[str]) -> None:  # noqa: B027
        """Refuse if another program holds one of these files, so that it cannot be replaced."""

    @abstractmethod
    def remove(self, names: Iterable[str]) -> None:
        """Delete files below this place. Absent ones are fine."""

    @abstractmethod
    def remove_tree(self) -> None: ...
