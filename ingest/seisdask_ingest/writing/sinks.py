"""Files that independent tasks write in ranges, and that get their name only when whole."""

import contextlib
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from seisdask_ingest.errors import InputError, SegyError
from seisdask_ingest.io import disk, held_files
from seisdask_ingest.io.disk import thread_buffer
from seisdask_ingest.io.input_file import InputFile, Map
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Bytes, Fill, Location
from seisdask_ingest.io.remote import RemoteLocation
from seisdask_ingest.io.wording import format_bytes, reason

_Place = TypeVar("_Place", bound=Location)
_LEAST_PART = 32 << 20
_MOST_PARTS = 10_000
_TOKEN_DIGITS = 24
_ANY_TOKEN = f"[0-9a-f]{{{_TOKEN_DIGITS}}}"


class Sink(Protocol):
    """Picklable. Writing a range twice does no harm, so tasks may be repeated."""

    @property
    def batch_bytes(self) -> int:
        """How much to hand over at a time."""

    def create(self) -> None:
        """Prepare, and clear away what an interrupted run under another token left."""

    def writing(self) -> contextlib.AbstractContextManager[Fill]:
        """A function that writes each buffer at its offset, durably once the context ends."""

    def mark(self, name: str, note: bytes = b"") -> None:
        """Record that some part has been written."""

    def note(self, name: str) -> bytes:
        """What was recorded with a mark. After a power cut it may be cut short."""

    def marks(self) -> list[str]:
        """What has been recorded, by this run or an interrupted one."""

    def publish(self, map_tasks: Map) -> None:
        """Give the finished file its name."""

    def discard(self) -> None:
        """Remove whatever has not been published."""


def sink_for(target: str | Location, size: int, token: str) -> Sink:
    """The way to write a file here. Unfinished work under the same hexadecimal `token` is taken
    up again, so the token must stand for the file's content and for how it is cut into tasks."""
    place, token = locate(target), token[:_TOKEN_DIGITS]
    if isinstance(place, RemoteLocation):
        return RemoteSink(place, size, place + f".partial/{token}")
    return LocalSink(place, size, place + f".{token}.partial")


@contextlib.contextmanager
def staged(sink: Sink, map_tasks: Map, resumable: bool) -> Iterator[None]:
    """The file is published if the body ends without error.

    Otherwise what was written is removed, unless it is `resumable` and the error is not one that
    would only happen again.
    """
    try:
        sink.create()
        yield
        sink.publish(map_tasks)
    except BaseException as error:
        if isinstance(error, SegyError) or not resumable:
            sink.discard()
        raise
    sink.discard()


@dataclass(frozen=True)
class _Staged(Generic[_Place]):
    target: _Place
    size: int
    folder: Location

    def mark(self, name: str, note: bytes = b"") -> None:
        (self.folder / "marks" / name).write(note, durable=False)

    def note(self, name: str) -> bytes:
        return (self.folder / "marks" / name).read() or b""

    def marks(self) -> list[str]:
        return [name for name in (self.folder / "marks").names() if not name.endswith(".partial")]

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self.folder.remove_tree()


class LocalSink(_Staged[Location]):
    """A file in a temporary folder beside the target, moved once it is whole and on disk."""

    batch_bytes = 4 << 20

    @property
    def _data(self) -> Location:
        return self.folder / "data"

    def create(self) -> None:
        parent, name = os.path.split(self.target.url)
        try:
            resumed = self._data.is_file() and os.path.getsize(self._data.url) == self.size
            for other in locate(parent).names():
                stale = self.target + other.removeprefix(name)
                is_staged = re.fullmatch(rf"{re.escape(name)}\.{_ANY_TOKEN}\.partial", other)
                if is_staged and not (resumed and stale == self.folder):
                    stale.remove_tree()
            if resumed:
                return
            disk.make_lasting_folder(self.folder.url)
            if (free := self.folder.free_bytes() or 0) < self.size:
                raise SegyError(
                    f"{self.target} needs {format_bytes(self.size)}, but its disk has only "
                    f"{format_bytes(free)} free. Make room, or write it elsewhere."
                )
            disk.allocate(self._data.url, self.size)
        except OSError as error:
            raise SegyError(f"Cannot write {self.target}: {reason(error)}") from error

    def writing(self) -> contextlib.AbstractContextManager[Fill]:
        if not self._data.is_file():
            raise SegyError(
                f"{self.folder} is not there. If it was moved, or another export to the same name "
                "has started, run the command again. If this worker does not share that disk, use "
                "a shared one, or a URL."
            )
        return disk.writing_ranges(self._data.url)

    def publish(self, map_tasks: Map) -> None:
        held_files.replace(self._data.url, self.target.url)
        disk.sync_folder(os.path.dirname(self.target.url))


class RemoteSink(_Staged[RemoteLocation]):
    """An object store takes a file only as consecutive parts, and a block of traces is scattered
    all through it. So tasks upload their ranges filed by part, further tasks put each part
    together, and the store joins the parts."""

    batch_bytes = 32 << 20

    @property
    def _part_size(self) -> int:
        return max(_LEAST_PART, -(-self.size // _MOST_PARTS))

    def create(self) -> None:
        try:
            (self.folder / "started").write(b"")
        except (OSError, InputError) as error:
            raise SegyError(f"Cannot write {self.target}. {error}") from error
        runs = self.target + ".partial"
        for name in runs.names():
            is_stale = re.fullmatch(_ANY_TOKEN, name) and runs / name != self.folder
            if is_stale and (runs / name / "started").is_file():
                self.target.abandon_join(runs / name)
                (runs / name).remove_tree()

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

        def upload(part: int) -> None:
            ranges = parts[part]
            table = np.array(
                [len(ranges), *(n for at, cut in ranges for n in (at, cut.size))], "<i8"
            )
            data = b"".join([table.data, *(cut.data for _, cut in ranges)])
            (self.folder / f"ranges/{part}/{ranges[0][0]}").write(data)

        self.folder.each(upload, parts)

    def _assemble(self, part: int) -> str:
        whole = np.empty(min(self._part_size, self.size - part * self._part_size), np.uint8)
        ranges, filled = self.folder / f"ranges/{part}", 0
        for content in ranges.each(lambda name: (ranges / name).read(), ranges.names()):
            data = np.frombuffer(content or bytes(8), np.uint8)
            end = 8 + 16 * int(data[:8].view("<i8")[0])
            for within, length in data[8:end].view("<i8").reshape(-1, 2).tolist():
                whole[within : within + length] = data[end : (end := end + length)]
                filled += length
        if filled != whole.size:
            raise OSError(f"Part {part} of {self.target} did not arrive whole.")
        return self.target.write_part(part, whole, self.folder)

    def publish(self, map_tasks: Map) -> None:
        numbers = list(range(-(-self.size // self._part_size)))
        self.target.join(list(map_tasks(self._assemble, numbers)), self.folder)

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self.target.abandon_join(self.folder)
        super().discard()


class DiffersError(SegyError):
    """The existing file of this name is not the one that would be written."""


@dataclass(frozen=True)
class Comparison:
    """Writes nothing, and raises `DiffersError` unless the file already holds those bytes."""

    source: InputFile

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
                found = np.split(thread_buffer("compared", int(ends[-1])), ends[:-1])
                fill(offsets, found)
                if not all(map(np.array_equal, found, (buffer.ravel() for buffer in buffers))):
                    raise DiffersError(self.source.name)

            yield compare

    def mark(self, name: str, note: bytes = b"") -> None:
        pass

    def note(self, name: str) -> bytes:
        return b""

    def marks(self) -> list[str]:
        return []

    def publish(self, map_tasks: Map) -> None:
        pass

    def discard(self) -> None:
        pass
