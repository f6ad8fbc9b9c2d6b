"""Files behind a URL, through fsspec."""

import contextlib
import errno
import re
import ssl
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from http.client import responses
from typing import Any, TypeVar
from urllib.parse import urlsplit

import numpy as np

from seisdask_ingest.errors import InputError
from seisdask_ingest.io.location import Bytes, FileInfo, Location, RangeReader, redacted
from seisdask_ingest.io.retrying import may_pass, retried, status_of, wait_asked

Result = TypeVar("Result")
# Takes the fsspec file system and the path within it.
Action = Callable[[Any, str], Result]
Pieces = Sequence[tuple[int, Bytes]]

# A gap this small costs less to download than another request does.
_BRIDGED_BYTES = 1 << 20
# In the order of how surely each changes with the content: s3fs and web servers give the first,
# adlfs and gcsfs the second.
_VERSION_KEYS = (
    *("ETag", "etag", "generation", "mtime"),
    *("LastModified", "Last-Modified", "last_modified", "created"),
)
_SAME_SCHEMES = {"s3a": "s3", "gcs": "gs", "az": "abfs", "abfss": "abfs", "https": "http"}
# Shorter values are flags or placeholders, and would match ordinary words.
_SHORTEST_SECRET = 8
CREDENTIALS = "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, on every machine."
# What marks a folder of a Zarr store, and the name of one of its blocks.
METADATA = ("zarr.json", ".zgroup", ".zarray")
_BLOCK_NAME = re.compile(r"(c\.)?[\d.]+")
# No file of a store but a block lies further than this below a folder with metadata.
_DEEPEST_RECORD = 3
_NO_CREDENTIALS = re.compile("Credential|ProfileNotFound|SSO|TokenRetrieval|ClientAuthentication")


class NoAccessError(InputError, PermissionError):
    """The storage refused a request."""


def lacks_credentials(error: BaseException) -> bool:
    """By name, because botocore need not be installed."""
    return bool(_NO_CREDENTIALS.search(type(error).__name__))


def described(info: Mapping[str, Any]) -> FileInfo | None:
    if info["type"] != "file" or info["size"] is None:
        return None
    return FileInfo(info["size"], next((str(info[k]) for k in _VERSION_KEYS if info.get(k)), ""))


def _service(scheme: str) -> str:
    return _SAME_SCHEMES.get(scheme, scheme)


def _texts(value: Any) -> list[str]:
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [text for part in value for text in _texts(part)]
    return [value] if isinstance(value, str) else []


class RemoteLocation(Location):
    remote = True
    _access_remedy = "Give credentials in storage_options, or in every machine's environment."

    @property
    def _address(self) -> list[str]:
        """The same for every URL of one object or folder."""
        url = self.url.rpartition("::")[2] if "cache::" in self.url else self.url
        scheme, _, path = url.partition("://")
        bucket, _, key = path.partition("/")
        scheme = _service(scheme)
        # Azure's long form is container@account; elsewhere a user comes before the host.
        bucket = bucket.partition("@")[0] if scheme == "abfs" else bucket.rpartition("@")[2]
        return [scheme, *filter(None, [bucket, *key.split("/")])]

    def contains(self, other: Location) -> bool:
        outer = self._address
        return isinstance(other, RemoteLocation) and other._address[: len(outer)] == outer

    def _defaults(self) -> dict[str, Any]:
        """Settings for fsspec, where neither the user's options nor its own files give them."""
        return {}

    def _settings(self) -> dict[str, Any]:
        from fsspec.config import conf

        # Options may be filed by scheme, for a call whose input and output need different ones.
        scheme = urlsplit(self.url).scheme
        by_scheme = self.options.keys() & {*_SAME_SCHEMES, *_SAME_SCHEMES.values()}
        is_filed = by_scheme and "::" not in self.url.partition("://")[0]
        settings = dict(self.options.get(scheme, {}) if is_filed else self.options)
        kin = (name for name in conf if _service(name) == _service(scheme))
        configured = {key: value for name in kin for key, value in conf[name].items()}
        for key, default in self._defaults().items():
            given = settings.get(key, configured.get(key))
            is_table = isinstance(default, dict) and isinstance(given, dict)
            settings[key] = default | given if is_table else default if given is None else given
        # A cached listing would hide what other workers and runs have written.
        return {**settings, "use_listings_cache": False}

    def request(self, action: Action[Result]) -> Result:
        """Repeated while it fails in a way that may pass. Only an absent file is left as it is."""
        import fsspec

        try:
            system, path = fsspec.url_to_fs(self.url, **self._settings())
        except (ImportError, ValueError, TypeError) as error:
            extra = " Install 'seisdask[s3]'." if self.url.startswith("s3") else ""
            raise InputError(f"Cannot use {self}: {self._quoted(error)}.{extra}") from None
        try:
            return retried(lambda: action(system, path))
        except (FileNotFoundError, InputError):
            raise
        except Exception as error:
            # A traceback would show the cause as it is.
            is_safe = self._quoted(error) == str(error).rstrip(".")
            raise self._explained(error) from (error if is_safe else None)

    def _query(self, action: Action[Result]) -> Result:
        """A request that changes nothing."""
        return self.request(action)

    def _quoted(self, error: Exception) -> str:
        text = redacted(str(error)).rstrip(".")
        for value in _texts(self.options):
            if len(value) >= _SHORTEST_SECRET:
                text = text.replace(value, "<from storage_options>")
        return text

    def _answer(self, error: Exception) -> str:
        """aiohttp's own words for a status are those of a debugger."""
        if (status := status_of(error)) and type(error).__module__.startswith("aiohttp"):
            return f"the server answered {status} {responses.get(status, '')}".rstrip()
        text = re.sub(r"^\[Errno -?\d+\] ", "", self._quoted(error))
        return text or type(error).__name__

    def _explained(self, error: Exception) -> Exception:
        kind, text, status = type(error).__name__, self._answer(error), status_of(error)
        if "Proxy" in kind or status == 407:
            return OSError(
                f"Cannot reach {self} through the proxy: {text}. Check the address and the login "
                "in HTTPS_PROXY and HTTP_PROXY, or name this server in NO_PROXY."
            )
        if isinstance(error, PermissionError) or status in (401, 403) or lacks_credentials(error):
            return NoAccessError(f"No access to {self}: {text}. {self._access_remedy}")
        if isinstance(error, ssl.SSLCertVerificationError) or "CERTIFICATE_VERIFY" in text:
            bundle = "AWS_CA_BUNDLE" if self.url.startswith("s3") else "SSL_CERT_FILE"
            return OSError(
                f"The certificate of the server of {self} is not trusted: {text}. If your company "
                f"has its own authority, set {bundle} to that authority's certificate."
            )
        if isinstance(error, NotImplementedError):
            return InputError(f"{self} cannot be written or listed. Use s3:// or a disk.")
        if isinstance(error, TypeError) and self.options:
            return InputError(f"storage_options do not suit {self}: {text}.")
        if kind == "ParamValidationError":
            return InputError(f"{self} is no valid address. Write it like s3://bucket/survey.zarr.")
        if status in (429, 503):
            wait = f", and asks for a wait of {s:.0f} s" if (s := wait_asked(error)) else ""
            return OSError(
                f"The server of {self} is busy or limits requests{wait}: {text}. Run the command "
                "again later, or with fewer --workers."
            )
        endpoint = "AWS_ENDPOINT_URL" if self.url.startswith("s3") else "the address"
        if status and not may_pass(error):
            return OSError(f"A request for {self} was turned down: {text}. Check {endpoint}.")
        return OSError(
            f"Cannot reach {self}, even after retries: {text}. Check the network and "
            f"{endpoint}, then run the command again."
        )

    def _described(self, system: Any, path: str) -> FileInfo | None:
        return described(system.info(path))

    def info(self) -> FileInfo | None:
        try:
            return self._query(self._described)
        except NoAccessError:
            if self._metadata():  # many servers refuse any folder
                return None
            if self._is_hidden_absence():
                raise FileNotFoundError(str(self)) from None
            raise

    def read(self) -> bytes | None:
        try:
            return bytes(self._query(lambda system, path: system.cat_file(path)))
        except FileNotFoundError:
            return None
        except NoAccessError:
            if self._is_hidden_absence():
                return None
            raise

    @property
    def _is_block(self) -> bool:
        return bool(_BLOCK_NAME.fullmatch(self.name))

    def _metadata(self, *others: str) -> dict[str, FileInfo]:
        """The files that can be read here and make this a folder of a Zarr store."""

        def found(name: str) -> tuple[str, FileInfo | None]:
            file = self / name
            with contextlib.suppress(FileNotFoundError, NoAccessError):
                return name, file._query(file._described)
            return name, None

        return {name: info for name, info in self.each(found, [*METADATA, *others]) if info}

    def _is_hidden_absence(self) -> bool:
        """Whether a refusal of this file says only that it is not there.

        S3 and Google refuse an absent file to anyone who may read but not list. That shows when
        a name that nobody has is refused too, while the store around it can be read. A block is
        never taken for absent, as it would then be read as empty.
        """
        if self._is_block:
            return False
        folder = self
        for _ in range(min(_DEEPEST_RECORD, self._around_query[0].count("/") - 2)):
            if (folder := folder.parent)._metadata():
                unheard_of = folder / "seisdask-has-no-such-file"
                try:
                    unheard_of._query(unheard_of._described)
                except (FileNotFoundError, NoAccessError) as error:
                    return isinstance(error, NoAccessError)
        return False

    def _names(self) -> list[str]:
        def listed(system: Any, path: str) -> list[str]:
            entries = (entry.rstrip("/") for entry in system.ls(path, detail=False))
            return [entry.rpartition("/")[2] for entry in entries if entry != path]

        return self._query(listed)

    def _files(self) -> dict[str, FileInfo]:
        def found(system: Any, path: str) -> dict[str, FileInfo]:
            listed = system.find(path, detail=True).items()
            return {n[len(path) + 1 :]: file for n, info in listed if (file := described(info))}

        return self._query(found)

    def names(self) -> list[str]:
        """Of a Zarr store that may be read but not listed, only the metadata."""
        try:
            return self._names()
        except FileNotFoundError:
            return []
        except NoAccessError:
            if found := self._metadata():
                return list(found)
            raise

    def files(self) -> dict[str, FileInfo]:
        """Of a Zarr store that may be read but not listed, only the metadata."""
        try:
            return self._files()
        except NoAccessError:
            if found := self._metadata(".zattrs", ".zmetadata"):
                return found
            raise

    def files_among(self, names: Iterable[str]) -> dict[str, FileInfo]:
        try:
            files = self._files()
        except NoAccessError:
            return self._files_one_by_one(names)
        return {name: files[name] for name in names if name in files}

    def _files_one_by_one(self, names: Iterable[str]) -> dict[str, FileInfo]:
        def found(name: str) -> tuple[str, FileInfo | None]:
            with contextlib.suppress(FileNotFoundError):
                return name, (self / name).info()
            return name, None

        return {name: info for name, info in self.each(found, names) if info}

    def matching(self) -> list[str]:
        """The URLs that this one matches as a glob pattern.

        They start as this one does: fsspec's own matches lack the host, the user or the account.
        """
        found = re.fullmatch(r"(.*?://(?:[^/]*/)?(?:[^/*?\[]*/)*)(.*)", self.url, re.DOTALL)
        assert found
        start, pattern = found.groups()

        def below(system: Any, path: str) -> list[str]:
            folder = path.rstrip("/") + "/" if path else ""
            names = (match.lstrip("/") for match in system.glob(folder + pattern))
            return [start + name.removeprefix(folder.lstrip("/")) for name in names]

        try:
            return type(self)(start, self.options)._query(below)
        except FileNotFoundError:
            return []

    @contextlib.contextmanager
    def ranges(self) -> Iterator[RangeReader]:
        yield lambda pieces: not pieces or self._query(partial(self._download, pieces))

    def _download(self, pieces: Pieces, system: Any, path: str) -> bool:
        """Neighbouring pieces share a request, and all the requests are under way together."""
        groups: list[list[tuple[int, Bytes]]] = []
        ends: list[int] = []
        for offset, buffer in sorted(pieces, key=lambda piece: piece[0]):
            if not groups or offset - ends[-1] > min(_BRIDGED_BYTES, 16 * buffer.size):
                groups.append([])
                ends.append(0)
            groups[-1].append((offset, buffer))
            ends[-1] = max(ends[-1], offset + buffer.size)
        starts = [group[0][0] for group in groups]
        answers = self._between(system, path, starts, ends)
        for group, start, end, answer in zip(groups, starts, ends, answers, strict=True):
            for offset, buffer in group:
                found = np.frombuffer(answer, np.uint8)[offset - start :][: buffer.size]
                buffer[: found.size] = found
            if len(answer) < end - start:
                if system.size(path) >= end:
                    raise OSError(f"it gave {len(answer)} of the {end - start} bytes asked for")
                return False
        return True

    def _between(self, system: Any, path: str, starts: list[int], ends: list[int]) -> list[bytes]:
        answers: list[Any] = system.cat_ranges([path] * len(ends), starts, ends)
        for number, answer in enumerate(answers):
            if isinstance(answer, BaseException):
                is_invalid = getattr(answer, "errno", 0) == errno.EINVAL
                if not (status == 416 if (status := status_of(answer)) else is_invalid):
                    raise answer
                answers[number] = b""  # the range starts beyond the end
        return answers

    def _upload(self, data: bytes, system: Any, path: str) -> Any:
        if not hasattr(system, "split_path") and system.protocol != "memory":  # real folders
            system.makedirs(path.rpartition("/")[0], exist_ok=True)
        return system.pipe_file(path, data)

    @property
    def _bucket(self) -> str:
        return "/".join(str(self).split("/")[:3])

    def write(self, data: bytes | Bytes, *, durable: bool = True) -> str | None:
        try:
            answer = self.request(partial(self._upload, bytes(data)))
        except FileNotFoundError as error:
            raise InputError(
                f"The bucket {self._bucket} does not exist. Check its name, or create it."
            ) from error
        return answer.get("ETag") if isinstance(answer, dict) else None

    def write_part(self, number: int, data: Bytes, work: Location) -> str:
        """Upload one part of this file, and give what `join` knows it by.

        `work` is a folder that the caller owns, and removes at the end.
        """
        (part := work / f"parts/{number}").write(data)
        return part.url

    def join(self, parts: Sequence[str], work: Location) -> None:
        """Become these parts, end to end, in one step. Here they pass through this process."""

        def concatenate(system: Any, path: str) -> None:
            with system.open(whole := (work / "whole").url, "wb") as file:
                for part in parts:
                    file.write(system.cat_file(part))
            system.mv(whole, path)

        self.request(concatenate)

    def abandon_join(self, work: Location) -> None:
        """Drop what an unfinished `join` has left outside the `work` folder."""

    def remove(self, names: Iterable[str]) -> None:
        # One by one: fsspec's bulk delete would take brackets in a name for a pattern.
        def delete(name: str) -> None:
            with contextlib.suppress(FileNotFoundError):
                (self / name).request(lambda system, path: system.rm_file(path))

        self.each(delete, names)

    def remove_tree(self) -> None:
        self.remove(self.files())
