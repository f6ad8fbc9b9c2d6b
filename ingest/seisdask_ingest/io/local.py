"""Files on a local disk."""

import contextlib
import os
import shutil
import stat
from collections.abc import Iterable, Iterator, Sequence

from seisdask_ingest.io.buffers import Bytes
from seisdask_ingest.io.disk import write_file
from seisdask_ingest.io.location import FileInfo, Location, RangeReader


class LocalLocation(Location):
    def info(self) -> FileInfo | None:
        status = os.stat(self.url)
        regular = stat.S_ISREG(status.st_mode)
        return FileInfo(status.st_size, str(status.st_mtime_ns)) if regular else None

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
