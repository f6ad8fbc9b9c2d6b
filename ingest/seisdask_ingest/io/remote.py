"""Files behind a URL, through fsspec."""

import contextlib
import errno
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar
from urllib.parse import urlsplit

import numpy as np

from seisdask_ingest.errors import InputError
from seisdask_ingest.io.buffers import Bytes
from seisdask_ingest.io.location import FileInfo, Location, RangeReader, redacted
from seisdask_ingest.io.retrying import retried, status_of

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


class NoAccessError(InputError, PermissionError):
    """The storage refused a request."""


def lacks_credentials(error: BaseException) -> bool:
    """By name, because botocore need not be installed."""
    kind = type(error).__name__
    return "Credential" in kind or kind == "ProfileNotFound"


def described(info: Mapping[str, Any]) -> FileInfo | None:
    if info["type"] != "file" or info["size"] is None:
        return None
    return FileInfo(info["size"], next((str(info[k]) for k in _VERSION_KEYS if info.get(k)), ""))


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
        scheme = _SAME_SCHEMES.get(scheme, scheme)
        # Azure's long form is container@account; elsewhere a user comes before the host.
        bucket = bucket.partition("@")[0] if scheme == "abfs" else bucket.rpartition("@")[2]
        return [scheme, *filter(None, [bucket, *key.split("/")])]

    def contains(self, other: Location) -> bool:
        outer = self._address
        return isinstance(other, RemoteLocation) and other._address[: len(outer)] == outer

    def _settings(self) -> dict[str, Any]:
        # Options may be filed by scheme, for a call whose input and output need different ones.
        scheme = urlsplit(self.url).scheme
        by_scheme = self.options.keys() & {*_SAME_SCHEMES, *_SAME_SCHEMES.values()}
        is_filed = by_scheme and "::" not in self.url.partition("://")[0]
        own = self.options.get(scheme, {}) if is_filed else self.options
        # A cached listing would hide what other workers and runs have written.
        return {**own, "use_listings_cache": False}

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

    def _explained(self, error: Exception) -> Exception:
        kind, text = type(error).__name__, self._quoted(error)
        refused = isinstance(error, PermissionError) or status_of(error) in (401, 403)
        if refused or lacks_credentials(error):
            return NoAccessError(f"No access to {self}: {text}. {self._access_remedy}")
        if isinstance(error, NotImplementedError):
            return InputError(f"{self} cannot be written or listed. Use s3:// or a disk.")
        if isinstance(error, TypeError) and self.options:
            return InputError(f"storage_options do not suit {self}: {text}.")
        if kind == "ParamValidationError":
            return InputError(f"{self} is no valid address. Write it like s3://bucket/survey.zarr.")
        endpoint = "AWS_ENDPOINT_URL" if self.url.startswith("s3") else "the address"
        return OSError(
            f"Cannot reach {self}, even after retries: {text or kind}. Check the network and "
            f"{endpoint}, then run the command again."
        )

    def info(self) -> FileInfo | None:
        return described(self._query(lambda system, path: system.info(path)))

    def names(self) -> list[str]:
        def listed(system: Any, path: str) -> list[str]:
            entries = (entry.rstrip("/") for entry in system.ls(path, detail=False))
            return [entry.rpartition("/")[2] for entry in entries if entry != path]

        try:
            return self._query(listed)
        except FileNotFoundError:
            return []

    def files(self) -> dict[str, FileInfo]:
        def found(system: Any, path: str) -> dict[str, FileInfo]:
            listed = system.find(path, detail=True).items()
            return {n[len(path) + 1 :]: file for n, info in listed if (file := described(info))}

        return self._query(found)

    def matching(self) -> list[str]:
        """The URLs that this one matches as a glob pattern."""
        scheme = self.url.partition("://")[0]
        try:
            paths = self._query(lambda system, path: system.glob(path))
        except FileNotFoundError:
            return []
        return [path if "://" in path else f"{scheme}://{path}" for path in paths]

    def read(self) -> bytes | None:
        try:
            return bytes(self._query(lambda system, path: system.cat_file(path)))
        except FileNotFoundError:
            return None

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
                if status_of(answer) != 416 and getattr(answer, "errno", 0) != errno.EINVAL:
                    raise answer
                answers[number] = b""  # the range starts beyond the end
        return answers

    def write(self, data: bytes | Bytes, *, durable: bool = True) -> str | None:
        def upload(system: Any, path: str) -> str | None:
            if not hasattr(system, "split_path") and system.protocol != "memory":  # real folders
                system.makedirs(path.rpartition("/")[0], exist_ok=True)
            answer = system.pipe_file(path, bytes(data))
            return answer.get("ETag") if isinstance(answer, dict) else None

        try:
            return self.request(upload)
        except FileNotFoundError as error:
            bucket = "/".join(str(self).split("/")[:3])
            raise InputError(
                f"The bucket {bucket} does not exist. Check its name, or create it."
            ) from error

    def join(self, parts: Sequence[Location]) -> None:
        """Become the concatenation of these files in one step."""
        self.request(partial(self._concatenate, [part.url for part in parts]))

    def _concatenate(self, parts: list[str], system: Any, path: str) -> None:
        with system.open(f"{parts[0]}.whole", "wb") as file:
            for part in parts:
                file.write(system.cat_file(part))
        system.mv(f"{parts[0]}.whole", path)

    def remove(self, names: Iterable[str]) -> None:
        # One by one: fsspec's bulk delete would take brackets in a name for a pattern.
        def delete(name: str) -> None:
            with contextlib.suppress(FileNotFoundError):
                (self / name).request(lambda system, path: system.rm_file(path))

        self.each(delete, names)

    def remove_tree(self) -> None:
        self.remove(self.files())
