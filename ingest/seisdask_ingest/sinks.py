"""Files that independent tasks write in ranges, and that get their name only when whole."""

import contextlib
import glob
import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

import numpy as np

from seisdask_ingest.disk import allocate, writing_ranges
from seisdask_ingest.errors import SegyError
from seisdask_ingest.fields import Bytes
from seisdask_ingest.source import (
    Fill,
    Map,
    Source,
    display_name,
    filesystem,
    is_url,
    retried,
    scratch,
)

_LEAST_PART = 32 << 20
_MOST_PARTS = 10_000


class Sink(Protocol):
    """Picklable. Writing a range twice does no harm, so tasks may be repeated."""

    @property
    def batch_bytes(self) -> int:
        """How much to hand over at a time."""

    def create(self) -> None:
        """Prepare, and clear away what an interrupted run left."""

    def writing(self) -> contextlib.AbstractContextManager[Fill]:
        """A function that writes each buffer at its offset."""

    def publish(self, map_tasks: Map) -> None:
        """Give the finished file its name."""

    def discard(self) -> None:
        """Remove whatever has not been published."""


def sink_for(location: str, size: int) -> Sink:
    """The way to write a file of this size here."""
    return RemoteSink(location, size) if is_url(location) else LocalSink(location, size)


def _token() -> str:
    return uuid.uuid4().hex[:12]


@dataclass(frozen=True)
class LocalSink:
    """A temporary file beside the target, renamed once it is on disk."""

    location: str
    size: int
    token: str = field(default_factory=_token)
    batch_bytes: int = 4 << 20

    @property
    def _partial(self) -> str:
        return f"{self.location}.{self.token}.partial"

    def create(self) -> None:
        folder = os.path.dirname(self.location)
        try:
            os.makedirs(folder, exist_ok=True)
            for stale in glob.glob(f"{glob.escape(self.location)}.{'[0-9a-f]' * 12}.partial"):
                os.remove(stale)
            if (free := shutil.disk_usage(folder).free) < self.size:
                raise SegyError(
                    f"{self.location} needs {self.size / 1e9:.2f} GB, but {free / 1e9:.2f} GB are "
                    "free there. Make room, or write it elsewhere."
                )
            allocate(self._partial, self.size)
        except OSError as error:
            raise SegyError(
                f"Cannot write {self.location}: {error.strerror}. Choose another place."
            ) from error

    def writing(self) -> contextlib.AbstractContextManager[Fill]:
        if not os.path.exists(self._partial):
            raise SegyError(
                f"{self._partial} is not there. Either another export to the same name has "
                "started, or this worker does not share that disk: use a shared one, or a URL."
            )
        return writing_ranges(self._partial)

    def publish(self, map_tasks: Map) -> None:
        with open(self._partial, "r+b") as file:
            os.fsync(file.fileno())
        os.replace(self._partial, self.location)
        with contextlib.suppress(OSError):  # not every system can sync a folder
            folder = os.open(os.path.dirname(self.location), os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def discard(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            os.remove(self._partial)


@dataclass(frozen=True)
class RemoteSink:
    """An object store takes a file only as consecutive parts, and a block of traces is scattered
    all through it. So tasks upload their ranges filed by part, further tasks put each part
    together, and the store joins the parts."""

    location: str
    size: int
    token: str = field(default_factory=_token)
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
        for marker in system.glob(f"{glob.escape(path)}.partial/{'[0-9a-f]' * 12}/started"):
            if self.token not in marker:
                system.rm(marker.rpartition("/")[0], recursive=True)

    @contextlib.contextmanager
    def writing(self) -> Iterator[Fill]:
        yield self._stage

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

    def publish(self, map_tasks: Map) -> None:
        pass

    def discard(self) -> None:
        pass
