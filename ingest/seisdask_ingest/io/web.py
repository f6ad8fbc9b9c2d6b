"""Files on a plain web server, which lists no folders and takes no uploads."""

import asyncio
import contextlib
import os
import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from seisdask_ingest.errors import InputError
from seisdask_ingest.io.location import FileInfo
from seisdask_ingest.io.remote import METADATA, NoAccessError, RemoteLocation, described
from seisdask_ingest.io.retrying import status_of

# From a server that ignores byte ranges, a block of a store may come whole, but not a survey.
_LARGEST_WHOLE_BLOCK = 1 << 30
_ignoring_ranges: set[str] = set()
_CONTENT_RANGE = re.compile(r"bytes (\d+)-\d+/(\d+|\*)")
_ENCODED = re.compile(r"([\w.~:/?@!$&'()*+,;=-]|%[0-9a-f]{2})+", re.ASCII | re.IGNORECASE)


class _RangeIgnoredError(Exception):
    """The server began to send the whole file, whose size, if it gave one, is the argument."""


def _expiry(query: str) -> datetime | None:
    """When a link that was signed for S3, CloudFront, Google or Azure stops working."""
    fields = {re.sub("^x-(amz|goog)-", "", key.lower()): value for key, value in parse_qsl(query)}
    with contextlib.suppress(KeyError, ValueError, OverflowError, OSError):
        if "se" in fields:
            return datetime.fromisoformat(fields["se"]).replace(tzinfo=UTC)
        start = datetime.fromisoformat(fields.get("date", "1970-01-01")).replace(tzinfo=UTC)
        return start + timedelta(seconds=int(fields["expires"]))
    return None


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

    def _defaults(self) -> dict[str, Any]:
        # Without trust_env, aiohttp ignores the proxy of the environment. And it would spell a
        # signed link anew, which breaks the signature.
        is_signed = bool("?" in self.url and _ENCODED.fullmatch(self.url))
        return {"client_kwargs": {"trust_env": True}, "encoded": is_signed}

    def _explained(self, error: Exception) -> Exception:
        status, query = status_of(error), urlsplit(self.url).query
        if status not in (401, 403) and not (query and status in (400, 410)):
            return super()._explained(error)
        if (end := _expiry(query)) and end < datetime.now(UTC):
            remedy = f"The link expired on {end:%Y-%m-%d at %H:%M} UTC. Ask for a new one."
        elif query:
            remedy = "The link may have expired, or be cut short: put it in quotes, or renew it."
        else:
            remedy = (
                "Check the address. If it is a signed link, give all of it; if it needs a login, "
                'give that in storage_options, as headers={"Authorization": ...}.'
            )
        return NoAccessError(f"No access to {self}: {self._answer(error)}. {remedy}")

    def _described(self, system: Any, path: str) -> FileInfo | None:
        from fsspec.asyn import sync

        try:
            info = system.info(path)
        except FileNotFoundError as error:
            # fsspec calls every failure absence.
            status = status_of(error.__cause__)
            if error.__cause__ and status != 404 and (status != 410 or "?" in self.url):
                raise error.__cause__ from None
            raise
        if info.get("mimetype") == "text/html" and self.name not in METADATA:
            documents = ((self / name).read() or b"" for name in self._metadata())
            if any(document.lstrip().startswith(b"{") for document in documents):
                return None  # the listing of a store's folder
            if info["size"] is None:
                raise InputError(
                    f"{self} is a web page, perhaps one that asks you to log in. Give the link "
                    "that downloads the file itself."
                )
        if info["size"] is None:
            info["size"] = sync(system.loop, self._size, system, path)
        return described(info)

    async def _get(self, system: Any, path: str, start: int, end: int) -> Any:
        """The answer to a request for a range, before its body has come."""
        options = dict(system.kwargs)
        # A server that compresses an answer ignores the range, or applies it to the packed bytes.
        wanted = {"Range": f"bytes={start}-{end - 1}", "Accept-Encoding": "identity"}
        options["headers"] = {**options.get("headers", {}), **wanted}
        return await (await system.set_session()).get(system.encode_url(path), **options)

    async def _size(self, system: Any, path: str) -> int:
        """Of a file that is sent without its length."""
        async with await self._get(system, path, 0, 1) as answer:
            answer.raise_for_status()
            place = _CONTENT_RANGE.fullmatch(answer.headers.get("Content-Range", ""))
            if place and place[2] != "*":
                return int(place[2])
            if self.name.startswith(".z") or self.name in METADATA or self._is_block:
                return len(await answer.read())
        raise self._needs_ranges()

    async def _range(self, system: Any, path: str, start: int, end: int) -> bytes:
        """Cut at the end of the file. Not fsspec's, which takes whatever the server sends."""
        found = b""
        while (at := start + len(found)) < end:  # a server may send less than was asked for
            async with await self._get(system, path, at, end) as answer:
                if answer.status == 416:
                    break
                if answer.status == 404:
                    raise FileNotFoundError(str(self))
                answer.raise_for_status()
                place = _CONTENT_RANGE.fullmatch(answer.headers.get("Content-Range", ""))
                first = int(place[1]) if place else at if answer.status == 206 else 0
                if first != at:
                    raise _RangeIgnoredError(answer.content_length)
                try:
                    return found + bytes(await answer.content.readexactly(end - at))
                except asyncio.IncompleteReadError as short:
                    found += short.partial
                    if not (short.partial and place and place[2] != str(start + len(found))):
                        break
        return found

    def _between(self, system: Any, path: str, starts: list[int], ends: list[int]) -> list[bytes]:
        from fsspec.asyn import sync

        spans, host = list(zip(starts, ends, strict=True)), urlsplit(self.url).netloc

        async def together() -> list[Any]:
            requests = (self._range(system, path, *span) for span in spans)
            return await asyncio.gather(*requests, return_exceptions=True)

        if not (self._is_block and host in _ignoring_ranges):
            answers: list[Any] = sync(system.loop, together)
            if not (error := next((a for a in answers if isinstance(a, BaseException)), None)):
                return answers
            if not isinstance(error, _RangeIgnoredError):
                raise error
            if not self._is_block or (error.args[0] or 0) > _LARGEST_WHOLE_BLOCK:
                raise self._needs_ranges()
            _ignoring_ranges.add(host)
        whole = system.cat_file(path)
        return [whole[start:end] for start, end in spans]

    def _needs_ranges(self) -> InputError:
        return InputError(
            f"The server of {self} ignores byte ranges, so the file cannot be read in parts. "
            "Download it, and give its path."
        )

    def _names(self) -> list[str]:
        return list(self._metadata())

    def _files(self) -> dict[str, FileInfo]:
        return self._metadata(".zattrs", ".zmetadata")

    def files_among(self, names: Iterable[str]) -> dict[str, FileInfo]:
        return self._files_one_by_one(names)

    def matching(self) -> list[str]:
        raise InputError(f"A web server cannot be searched for {self}. Give each file's address.")

    def write(self, data: Any, *, durable: bool = True) -> None:
        host = urlsplit(self.url).hostname
        raise InputError(f"{host} is a web server, which cannot be written. Use s3:// or a disk.")
