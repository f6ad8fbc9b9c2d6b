"""Files on a local disk."""

import contextlib
import errno
import os
import shutil
import stat
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from io import FileIO
from pathlib import Path

from seisdask_ingest.io import disk, held_files
from seisdask_ingest.io.location import Bytes, FileInfo, Location, RangeReader

_INVALID_NAME = 123


def _is_one_file(first: Path, second: Path) -> bool:
    with contextlib.suppress(OSError):
        status = os.stat(first)
        return status.st_ino != 0 and os.path.samestat(status, os.stat(second))
    return False


def _is_one_name(first: Path, second: Path) -> bool:
    """Whether two paths, whose folders are one, name one entry of it."""
    if (first.name or first.anchor) == (second.name or second.anchor):
        return True
    folded = {unicodedata.normalize("NFC", str(p)).casefold() for p in (first, second)}
    if len(folded) > 1:
        return False
    if not (os.path.exists(first) or os.path.exists(second)):
        # Neither is there yet, so ask about the nearest folder that has another spelling.
        known = (p for p in first.parents if os.path.exists(p) and p.name != p.name.swapcase())
        if (folder := next(known, None)) is None:
            return False
        first, second = folder, folder.with_name(folder.name.swapcase())
    if not (os.path.exists(first) and os.path.exists(second)):
        return False
    return not {first.name, second.name} <= set(os.listdir(first.parent))


@contextlib.contextmanager
def _absent_if_invalid() -> Iterator[None]:
    """Windows refuses even to look for a name with * or ? in it, such as a glob pattern."""
    try:
        yield
    except OSError as error:
        if getattr(error, "winerror", None) != _INVALID_NAME:
            raise
        raise FileNotFoundError(errno.ENOENT, error.strerror, error.filename) from error


def _read_at(file: FileIO, offset: int, buffer: Bytes) -> int:
    if sys.platform == "linux":
        return os.preadv(file.fileno(), [buffer.data], offset)
    file.seek(offset)
    return file.readinto(buffer.data) or 0


class LocalLocation(Location):
    def contains(self, other: Location) -> bool:
        if other.remote:
            return False
        outer, inner = (Path(os.path.realpath(place.url)) for place in (self, other))
        if any(_is_one_file(outer, path) for path in (inner, *inner.parents)):
            return True
        # Yet to be made, or on a file system that numbers a file anew for each spelling.
        spelt = [list(reversed((path, *path.parents))) for path in (outer, inner)]
        return len(spelt[0]) <= len(spelt[1]) and all(map(_is_one_name, *spelt))

    def info(self) -> FileInfo | None:
        with _absent_if_invalid():
            status = os.stat(self.url)
        regular = stat.S_ISREG(status.st_mode)
        return FileInfo(status.st_size, str(status.st_mtime_ns)) if regular else None

    def change_time(self) -> int:
        return disk.change_time(self.url)

    def names(self) -> list[str]:
        try:
            with _absent_if_invalid():
                return os.listdir(self.url)
        except (FileNotFoundError, NotADirectoryError):
            return []

    def files(self) -> dict[str, FileInfo]:
        found, folders = {}, [""]
        for folder in folders:
            inside = []
            with contextlib.suppress(OSError), os.scandir(f"{self.url}/{folder}") as entries:
                inside = list(entries)
            for entry in inside:
                if entry.is_dir():
                    folders += [] if entry.is_symlink() else [f"{folder}{entry.name}/"]
                    continue
                with contextlib.suppress(FileNotFoundError):  # a writer's temporary file
                    status = os.stat(entry.path)
                    found[folder + entry.name] = FileInfo(status.st_size, str(status.st_mtime_ns))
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
                    filled = 0
                    while filled < buffer.size:
                        if not (count := _read_at(file, offset + filled, buffer[filled:])):
                            return False
                        filled += count
                return True

            yield read

    def expect(self, spans: Iterable[tuple[int, int]]) -> None:
        """The disk then gets them all at once, and Linux reads nothing beyond them."""
        if sys.platform == "linux":
            with contextlib.suppress(OSError), open(self.url, "rb", buffering=0) as file:
                for offset, length in spans:
                    os.posix_fadvise(file.fileno(), offset, length, os.POSIX_FADV_WILLNEED)

    def write(self, data: bytes | Bytes, *, durable: bool = True) -> None:
        disk.write_file(self.url, data, durable=durable)

    def free_bytes(self) -> int | None:
        there = next((p for p in Path(self.url, "_").parents if os.path.exists(p)), None)
        return shutil.disk_usage(there).free if there else None

    def check_free(self, names: Iterable[str]) -> None:
        held_files.check_free(f"{self.url}/{name}" for name in names)

    def remove(self, names: Iterable[str]) -> None:
        names = list(names)
        try:
            held_files.remove(f"{self.url}/{name}" for name in names)
        finally:
            for folder in sorted(set(map(os.path.dirname, names)), reverse=True):
                with contextlib.suppress(OSError):  # stops at the first folder that is not empty
                    while folder:
                        os.rmdir(f"{self.url}/{folder}")
                        folder = os.path.dirname(folder)

    def remove_tree(self) -> None:
        held_files.remove([self.url], shutil.rmtree)
