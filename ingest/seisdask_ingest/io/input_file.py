"""Byte ranges of a local file or a URL."""

import os
import random
import re
import stat
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from seisdask_ingest.errors import SegyError
from seisdask_ingest.io.buffers import Bytes

_Result = TypeVar("_Result")
# Like the built-in `map`: the results come in the order of the items.
Map = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]
# Moves each buffer from, or to, its offset in a file.
Fill = Callable[[Sequence[int], Sequence[Bytes]], None]

_ATTEMPTS = 6
_LASTING = (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError)
# Storage libraries share no base class for a dropped connection, so these go by name.
_PASSING_NAMES = re.compile("Connection|Timeout|Payload|Disconnected|IncompleteRead|Streaming")
_VERSION_KEYS = ("ETag", "etag", "generation", "mtime", "LastModified", "Last-Modified", "created")

_buffers = threading.local()


def scratch(purpose: str, rows: int, width: int) -> Bytes:
    """This thread's reusable buffer; touching fresh memory costs more than decoding into it."""
    held: Bytes | None = getattr(_buffers, purpose, None)
    if held is None or held.size < rows * width:
        held = np.empty(rows * width, np.uint8)
        setattr(_buffers, purpose, held)
    return held[: rows * width].reshape(rows, width)


def locate(path: str | os.PathLike[str]) -> str:
    """A URL as it is, or a local path made absolute so that it means the same to every worker."""
    text = os.fspath(path).removeprefix("file://")
    return text if is_url(text) else os.path.abspath(os.path.expanduser(text))


def is_url(location: str) -> bool:
    """Whether fsspec is needed to reach this."""
    return "://" in location


def display_name(location: str) -> str:
    """The location without a password or signed query, to show and to record."""
    return re.sub(r"(?<=://)[^/]*@|\?.*", "", location) if is_url(location) else location


def filesystem(url: str) -> tuple[Any, str]:
    """The fsspec filesystem of a URL, and the path within it."""
    import fsspec

    try:
        found: tuple[Any, str] = fsspec.core.url_to_fs(url)
    except (ImportError, ValueError) as error:
        raise SegyError(f"Cannot reach {display_name(url)}: {error}") from error
    return found


def retried(action: Callable[[], _Result]) -> _Result:
    """Repeat a request, with growing pauses, while it fails in a way that may pass."""
    for attempt in range(_ATTEMPTS - 1):
        try:
            return action()
        except Exception as error:
            if not _may_pass(error):
                raise
        time.sleep(0.1 * 2**attempt * random.uniform(0.5, 1.5))
    return action()


def _may_pass(error: Exception) -> bool:
    if isinstance(error, OSError):
        return not isinstance(error, _LASTING)
    status = getattr(error, "status", None)
    if isinstance(status, int):
        return status == 429 or status >= 500
    return any(_PASSING_NAMES.search(kind.__name__) for kind in type(error).__mro__)


def _examine(location: str) -> tuple[bool, int, str]:
    """Whether this is a regular file, its size, and a mark that changes when it is rewritten."""
    if not is_url(location):
        status = os.stat(location)
        return stat.S_ISREG(status.st_mode), status.st_size, str(status.st_mtime_ns)
    system, path = filesystem(location)
    system.invalidate_cache(path)
    info = retried(lambda: system.info(path))
    version = next((str(info[key]) for key in _VERSION_KEYS if info.get(key)), "")
    return info["type"] == "file" and info.get("size") is not None, info.get("size") or 0, version


@dataclass(frozen=True)
class Source:
    """One version of one file. It holds no handle, so it pickles and threads can share it."""

    location: str
    size: int
    version: str

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> "Source":
        """The file that is now at this path or URL."""
        location = locate(path)
        name = display_name(location)
        try:
            regular, size, version = _examine(location)
        except (FileNotFoundError, NotADirectoryError):
            raise SegyError(f"{name} does not exist. Check the path.") from None
        except OSError as error:
            raise SegyError(f"Cannot read {name}: {error.strerror or error}.") from error
        if not regular:
            raise SegyError(f"{name} is not a file. Give the path of a SEG-Y file.")
        if not is_url(location) and not os.access(location, os.R_OK):
            raise SegyError(f"Cannot read {name}: permission denied.")
        return cls(location, size, version)

    @property
    def name(self) -> str:
        """What to call the file in messages."""
        return display_name(self.location)

    @property
    def remote(self) -> bool:
        """Whether each request is slow, so that few large ones are best."""
        return is_url(self.location)

    @property
    def batch_bytes(self) -> int:
        """How much to read at a time; locally, smaller batches have threads wait for the GIL."""
        return 16 << 20 if self.remote else 4 << 20

    def read(self, offset: int, length: int) -> bytes:
        """A short range, cut at the end of the file."""
        buffer = np.empty(max(0, min(length, self.size - offset)), np.uint8)
        if buffer.size:
            with self._opened() as fill:
                fill([offset], [buffer])
        return buffer.tobytes()

    @contextmanager
    def reading(self) -> Iterator[Fill]:
        """A function that fills buffers. On leaving, check that the file is still the same."""
        with self._opened() as fill:
            yield fill
        if _examine(self.location)[1:] != (self.size, self.version):
            raise self._changed()

    def _changed(self) -> SegyError:
        return SegyError(
            f"{self.name} changed while it was being read. Wait until it is whole, and run again."
        )

    @contextmanager
    def _opened(self) -> Iterator[Fill]:
        if self.remote:
            yield lambda offsets, buffers: retried(lambda: self._download(offsets, buffers))
            return
        with open(self.location, "rb", buffering=0) as file:

            def fill(offsets: Sequence[int], buffers: Sequence[Bytes]) -> None:
                for offset, buffer in zip(offsets, buffers, strict=True):
                    file.seek(offset)
                    rest = buffer.data.cast("B")
                    while rest:
                        count = file.readinto(rest)
                        if not count:
                            raise self._changed()
                        rest = rest[count:]

            yield fill

    def _download(self, offsets: Sequence[int], buffers: Sequence[Bytes]) -> None:
        system, path = filesystem(self.location)
        ends = [offset + buffer.size for offset, buffer in zip(offsets, buffers, strict=True)]
        answers = system.cat_ranges([path] * len(ends), list(offsets), ends)
        for answer, buffer in zip(answers, buffers, strict=True):
            if isinstance(answer, BaseException):
                raise answer
            if len(answer) > buffer.size:
                raise SegyError(f"The server of {self.name} ignores byte ranges. Download it.")
            if len(answer) < buffer.size:
                raise OSError(f"{self.name} gave {len(answer)} of {buffer.size} bytes asked for.")
            buffer.data.cast("B")[:] = answer
