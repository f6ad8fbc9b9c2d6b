"""Files on a plain web server, which lists no folders and takes no uploads."""

import contextlib
import os
import re
from collections.abc import Iterable
from typing import Any
from urllib.parse import unquote, urlsplit

from seisdask_ingest.errors import InputError
from seisdask_ingest.io.location import FileInfo
from seisdask_ingest.io.remote import RemoteLocation, described
from seisdask_ingest.io.retrying import status_of

# What marks a folder of a Zarr store.
_METADATA = ("zarr.json", ".zgroup", ".zarray")
# From a server that ignores byte ranges, a block of a store may come whole, but not a survey.
_BLOCK_NAME = re.compile(r"(c\.)?[\d.]+")
_ignoring_ranges: set[str] = set()


class WebLocation(RemoteLocation):
    @property
    def _address(self) -> list[str]:
        """That of the object, if this is how an object store serves it."""
        parts = urlsplit(self.url)
        host, names = parts.netloc.rpartition("@")[2], unquote(parts.path).split("/")
        endpoint = self._settings().get("endpoint_url") or os.environ.get("AWS_ENDPOINT_URL", "")
        if bucket := re.fullmatch(r"(?:(.+)\.)?s3[\w.-]*\.amazonaws\.com", host):
            return ["s3", *filter(None, [bucket[1], *names])]
        known = {urlsplit(endpoint).netloc: ["s3"], "storage.googleapis.com": ["gs"]}
        return [*known.get(host, ["http", host]), *filter(None, names)]

    def info(self) -> FileInfo | None:
        def asked(system: Any, path: str) -> Any:
            try:
                return system.info(path)
            except FileNotFoundError as error:
                # fsspec calls every failure absence. Many servers do answer 403 for a folder.
                if error.__cause__ and status_of(error.__cause__) not in (403, 404, 410):
                    raise error.__cause__ from None
                raise

        info = self._query(asked)
        is_page = info.get("mimetype") == "text/html" and self.name not in _METADATA
        return None if is_page and self.names() else described(info)

    def names(self) -> list[str]:
        return list(self.files_among(_METADATA))

    def files(self) -> dict[str, FileInfo]:
        return self.files_among([*_METADATA, ".zattrs", ".zmetadata"])

    def files_among(self, names: Iterable[str]) -> dict[str, FileInfo]:
        def found(name: str) -> tuple[str, FileInfo | None]:
            with contextlib.suppress(FileNotFoundError):
                return name, (self / name).info()
            return name, None

        return {name: info for name, info in self.each(found, names) if info}

    def _between(self, system: Any, path: str, starts: list[int], ends: list[int]) -> list[bytes]:
        host, is_block = urlsplit(self.url).netloc, _BLOCK_NAME.fullmatch(self.name)
        if is_block and host in _ignoring_ranges:
            whole = system.cat_file(path)
        else:
            answers = super()._between(system, path, starts, ends)
            if all(
                len(a) <= end - start for a, start, end in zip(answers, starts, ends, strict=True)
            ):
                return answers
            whole = max(answers, key=len)
            if not is_block:
                raise InputError(f"The server of {self} ignores byte ranges. Download it.")
            _ignoring_ranges.add(host)
        return [whole[start:end] for start, end in zip(starts, ends, strict=True)]

    def write(self, data: Any, *, durable: bool = True) -> None:
        host = urlsplit(self.url).hostname
        raise InputError(f"{host} is a web server, which cannot be written. Use s3:// or a disk.")
