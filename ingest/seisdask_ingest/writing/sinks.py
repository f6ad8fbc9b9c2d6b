"""Files that independent tasks write in ranges, and that get their name only when whole."""

import contextlib
import glob
import os
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Protocol

import numpy as np

from seisdask_ingest.errors import SegyError
from seisdask_ingest.io.disk import allocate, writing_ranges
from seisdask_ingest.io.input_file import (
    Fill,
    Map,
    Source,
    display_name,
    filesystem,
    is_url,
    retried,
    scratch,
)
from seisdask_ingest.standard.fields import Bytes

_LEAST_PART = 32 << 20
_MOST_PARTS = 10_000
_TOKEN_DIGITS = 24
_ANY_TOKEN = "[0-9a-f]" * _TOKEN_DIGITS


class Sink(Protocol):
    """Picklable. Writing a range twice does no harm, so tasks may be repeated."""

    @property
    def batch_bytes(self) -> int:
        """How much to hand over at a time."""

    def create(self) -> None:
        """Prepare, and clear away what an interrupted run under another token left."""

    def writing(self) -> contextlib.AbstractContextManager[Fill]:
        """A function that writes each buffer at its offset, durably once the context ends."""

    def mark(self, name: str) -> None:
        """Record that some part has been written."""

    def marks(self) -> list[str]:
        """What has been recorded, by this run or an interrupted one."""

    def publish(self, map_tasks: Map) -> None:
        """Give the finished file its name."""

    def discard(self) -> None:
        """Remove whatever has not been published."""


def sink_for(location: str, size: int, token: str) -> Sink:
    """The way to write a file here. Unfinished work under the same hexadecimal `token` is taken
    up again, so the token must stand for the file's content and for how it is cut into tasks."""
    return (RemoteSink if is_url(location) else LocalSink)(location, size, token[:_TOKEN_DIGITS])


@dataclass(frozen=True)
class LocalSink:
    """A file in a temporary folder beside the target, moved once it is whole and on disk."""

    location: str
    size: int
    token: str
    batch_bytes: int = 4 << 20

    @property
    def _folder(self) -> Path:
        return Path(f"{self.location}.{self.token}.partial")

    @property
    def _data(self) -> Path:
        return self._folder / "data"

    def create(self) -> None:
        try:
            resumed = self._data.is_file() and self._data.stat().st_size == self.size
            for stale in glob.glob(f"{glob.escape(self.location)}.{_ANY_TOKEN}.partial"):
                if not (resumed and Path(stale) == self._folder):
                    shutil.rmtree(stale)
            if resumed:
                return
            (self._folder / "marks").mkdir(parents=True)
            if (free := shutil.disk_usage(self._folder).free) < self.size:
                raise SegyError(
                    f"{self.location} needs {self.size / 1e9:.2f} GB, but {free / 1e9:.2f} GB are "
                    "free there. Make room, or write it elsewhere."
                )
            allocate(str(self._data), self.size)
        except OSError as error:
            raise SegyError(
                f"Cannot write {self.location}: {error.strerror}. Choose another place."
            ) from error

    def writing(self) -> contextlib.AbstractContextManager[Fill]:
        if not self._data.exists():
            raise SegyError(
                f"{self._folder} is not there. Either another export to the same name has "
                "started, or this worker does not share that disk: use a shared one, or a URL."
            )
        return writing_ranges(str(self._data))

    def mark(self, name: str) -> None:
        (self._folder / "marks" / name).touch()

    def marks(self) -> list[str]:
        return os.listdir(self._folder / "marks")

    def publish(self, map_tasks: Map) -> None:
        os.replace(self._data, self.location)
        with contextlib.suppress(OSError):  # not every system can sync a folder
            folder = os.open(os.path.dirname(self.location), os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


@dataclass(frozen=True)
class RemoteSink:
    """An object store takes a file only as consecutive parts, and a block of traces is scattered
    all through it. So tasks upload their ranges filed by part, further tasks put each part
    together, and the store joins the parts."""

    location: str
    size: int
    token: str
    batch_bytes: int = 32 << 20

    @property
    def _part_size(self) -> int:
        return max(_LEAST_PART, -(-self.size // _MOST_PARTS))

    def _staged(self, name: str) -> str:
        return f"{filesystem(self.location)[1]}.partial/{self.token}/{name}"

    def _upload(self, name: str, data: bytes) -> None:
        system, path = filesystem(self.location)[0], self._staged(name)
        if not hasattr(system, "merge"):  # it has real folders
            system.makedirs(path.rpartition("/")[0], exist_ok=True)
        retried(lambda: system.pipe_file(path, data))

    def create(self) -> None:
        try:
            self._upload("started", b"")
        except (OSError, NotImplementedError) as error:
            raise SegyError(
                f"Cannot write {display_name(self.location)}: {error}. Check the address and "
                "the credentials."
            ) from error
        system, path = filesystem(self.location)
        system.invalidate_cache()
        for marker in system.glob(f"{glob.escape(path)}.partial/{_ANY_TOKEN}/started"):
            if self.token not in marker:
                system.rm(marker.rpartition("/")[0], recursive=True)

    @contextlib.contextmanager
    def writing(self) -> Iterator[Fill]:
        yield self._stage

    def mark(self, name: str) -> None:
        self._upload(f"marks/{name}", b"")

    def marks(self) -> list[str]:
        found = retried(lambda: filesystem(self.location)[0].find(self._staged("marks/")))
        return [path.rpartition("/")[2] for path in found]

    def _stage(self, offsets: Sequence[int], buffers: Sequence[Bytes]) -> None:
        parts: dict[int, list[tuple[int, Bytes]]] = {}
        for offset, buffer in zip(offsets, buffers, strict=True):
            rest = buffer.reshape(-1)
            while rest.size:
                part, within = divmod(offset, self._part_size)
                cut, rest = np.split(rest, [self._part_size - within])
                parts.setdefault(part, []).append((within, cut))
                offset += cut.size
        for part, ranges in parts.items():
            table = np.array(
                [len(ranges), *(n for at, cut in ranges for n in (at, cut.size))], "<i8"
            )
            data = b"".join([table.data, *(cut.data for _, cut in ranges)])
            self._upload(f"ranges/{part}/{ranges[0][0]}", data)

    def _assemble(self, part: int) -> str:
        system = filesystem(self.location)[0]
        whole = np.empty(min(self._part_size, self.size - part * self._part_size), np.uint8)
        system.invalidate_cache()
        filled = 0
        for name in retried(lambda: system.find(self._staged(f"ranges/{part}/"))):
            data = np.frombuffer(retried(partial(system.cat_file, name)), np.uint8)
            end = 8 + 16 * int(data[:8].view("<i8")[0])
            for within, length in data[8:end].view("<i8").reshape(-1, 2).tolist():
                whole[within : within + length] = data[end : (end := end + length)]
                filled += length
        if filled != whole.size:
            raise OSError(f"Part {part} of {display_name(self.location)} did not arrive whole.")
        self._upload(f"parts/{part}", whole.tobytes())
        return self._staged(f"parts/{part}")

    def publish(self, map_tasks: Map) -> None:
        system, path = filesystem(self.location)
        parts = list(map_tasks(self._assemble, list(range(-(-self.size // self._part_size)))))
        if "s3" in system.protocol:
            retried(lambda: system.merge(path, parts))
        else:
            with system.open(self._staged("whole"), "wb") as file:
                for part in parts:
                    file.write(system.cat_file(part))
            system.mv(self._staged("whole"), path)
        system.invalidate_cache()

    def discard(self) -> None:
        system = filesystem(self.location)[0]
        system.invalidate_cache()
        with contextlib.suppress(OSError):
            system.rm(self._staged("").rstrip("/"), recursive=True)


class DiffersError(SegyError):
    """The existing file of this name is not the one that would be written."""


@dataclass(frozen=True)
class Comparison:
    """Writes nothing, and raises `DiffersError` unless the file already holds those bytes."""

    source: Source

    @property
    def batch_bytes(self) -> int:
        return self.source.batch_bytes

    def create(self) -> None:
        pass

    @contextlib.contextmanager
    def writing(self) -> Iterator[Fill]:
        with self.source.reading() as fill:

            def compare(offsets: Sequence[int], buffers: Sequence[Bytes]) -> None:
                ends = np.cumsum([buffer.size for buffer in buffers])
                found = np.split(scratch("compared", 1, int(ends[-1]))[0], ends[:-1])
                fill(offsets, found)
                if not all(map(np.array_equal, found, (buffer.ravel() for buffer in buffers))):
                    raise DiffersError(self.source.name)

            yield compare

    def mark(self, name: str) -> None:
        pass

    def marks(self) -> list[str]:
        return []

    def publish(self, map_tasks: Map) -> None:
        pass

    def discard(self) -> None:
        pass
