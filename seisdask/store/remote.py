"""Files behind a URL, through fsspec. Credentials come from each process's environment."""

import contextlib
from collections.abc import Iterable, Iterator
from typing import Any

import fsspec
import numpy as np

from seisdask.errors import InputError
from seisdask.store.buffers import Bytes
from seisdask.store.location import FileInfo, Location, RangeReader


class RemoteLocation(Location):
    read_size = 1 << 24

    def _resolve(self) -> tuple[Any, str]:
        try:
            # A cached listing would hide what other workers and runs have written.
            system, path = fsspec.url_to_fs(self.url, use_listings_cache=False)
        except (ImportError, ValueError) as error:
            raise InputError(f"Cannot use {self}: {error}") from error
        return system, path

    def is_file(self) -> bool:
        system, path = self._resolve()
        return bool(system.isfile(path))

    def names(self) -> list[str]:
        system, path = self._resolve()
        try:
            listed = [entry.rstrip("/") for entry in system.ls(path, detail=False)]
        except FileNotFoundError:
            return []
        return [entry.rpartition("/")[2] for entry in listed if entry != path]

    def files(self) -> dict[str, FileInfo]:
        system, path = self._resolve()
        return {
            name[len(path) + 1 :]: FileInfo(info["size"], str(info.get("ETag", info.get("mtime"))))
            for name, info in system.find(path, detail=True).items()
        }

    def read(self) -> bytes | None:
        system, path = self._resolve()
        try:
            return bytes(system.cat_file(path))
        except FileNotFoundError:
            return None

    @contextlib.contextmanager
    def ranges(self) -> Iterator[RangeReader]:
        system, path = self._resolve()
        yield lambda offset, length: np.frombuffer(
            system.cat_file(path, offset, offset + length), np.uint8
        )

    def write(self, data: bytes | Bytes, *, durable: bool = True) -> None:
        system, path = self._resolve()
        system.pipe_file(path, bytes(data))

    def remove(self, names: Iterable[str]) -> None:
        system, path = self._resolve()
        if paths := [f"{path}/{name}" for name in names]:
            with contextlib.suppress(FileNotFoundError):
                system.rm(paths)

    def remove_tree(self) -> None:
        self.remove(self.files())
