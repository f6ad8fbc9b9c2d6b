"""Files behind a URL, through fsspec. Credentials come from each process's environment."""

import contextlib
import errno
import glob
import random
import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from seisdask_ingest.errors import InputError
from seisdask_ingest.io.buffers import Bytes
from seisdask_ingest.io.location import FileInfo, Location, RangeReader

_Result = TypeVar("_Result")
# A gap this small costs less to download than another request does.
_BRIDGED_BYTES = 1 << 20
_ATTEMPTS = 6
_LASTING = (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError)
# Storage libraries share no base class for a dropped connection, so these go by name.
_PASSING_NAMES = re.compile("Connection|Timeout|Payload|Disconnected|IncompleteRead|Streaming")
_VERSION_KEYS = ("ETag", "etag", "generation", "mtime", "LastModified", "Last-Modified", "created")
CREDENTIALS = "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, on every machine."


class NoAccessError(InputError, PermissionError):
    """The storage refused a request."""


def _retried(action: Callable[[], _Result]) -> _Result:
    """Repeat a request, with growing pauses, while it fails in a way that may pass."""
    for attempt in range(_ATTEMPTS - 1):
        try:
            return action()
        except Exception as error:
            if not _may_pass(error):
                raise
        time.sleep(0.1 * 2**attempt * random.uniform(0.5, 1.5))
    return action()


def _may_pass(error: Exception) -> bool:
    if isinstance(error, OSError):
        return not isinstance(error, _LASTING)
    status = getattr(error, "status", None)
    if isinstance(status, int):
        return status == 429 or status >= 500
    return any(_PASSING_NAMES.search(kind.__name__) for kind in type(error).__mro__)


def _described(info: dict[str, Any]) -> FileInfo:
    return FileInfo(info["size"], next((str(info[k]) for k in _VERSION_KEYS if info.get(k)), ""))


def lacks_credentials(error: BaseException) -> bool:
    """By name, because botocore need not be installed."""
    kind = type(error).__name__
    return "Credential" in kind or kind == "ProfileNotFound"


@dataclass(frozen=True, repr=False)
class RemoteLocation(Location):
    remote = True

    def __post_init__(self) -> None:
        scheme, _, rest = self.url.partition("://")
        # The URL is not shown: a secret with a slash in it cannot be told from a path.
        if scheme in ("s3", "s3a") and "@" in rest and {":", "@"} & set(rest.split("/")[0]):
            raise InputError(f"An S3 address cannot carry credentials. {CREDENTIALS}")

    def _request(self, action: Callable[[Any, str], _Result]) -> _Result:
        """Repeated while it fails in a way that may pass. Only an absent file is left as it is."""
        import fsspec

        try:
            # A cached listing would hide what other workers and runs have written.
            system, path = fsspec.url_to_fs(
                self.url, **{**self.options, "use_listings_cache": False}
            )
        except (ImportError, ValueError) as error:
            extra = " Install 'seisdask[s3]'." if self.url.startswith("s3") else ""
            raise InputError(f"Cannot use {self}: {error}.{extra}") from error
        try:
            return _retried(lambda: action(system, path))
        except (FileNotFoundError, InputError):
            raise
        except NotImplementedError as error:
            raise InputError(f"{self} cannot be written or listed. Use s3:// or a disk.") from error
        except Exception as error:
            raise self._explained(error) from error

    def _explained(self, error: Exception) -> Exception:
        kind = type(error).__name__
        if isinstance(error, PermissionError) or lacks_credentials(error):
            return NoAccessError(f"No access to {self}: {str(error).rstrip('.')}. {CREDENTIALS}")
        if kind == "ParamValidationError":
            return InputError(f"{self} is no valid address. Write it like s3://bucket/survey.zarr.")
        return OSError(
            f"Cannot reach {self}, even after retries: {error or kind}. Check the network and "
            "AWS_ENDPOINT_URL, then run the command again."
        )

    def info(self) -> FileInfo | None:
        info = self._request(lambda system, path: system.info(path))
        return _described(info) if info["type"] == "file" and info["size"] is not None else None

    def names(self) -> list[str]:
        def listed(system: Any, path: str) -> list[str]:
            entries = (entry.rstrip("/") for entry in system.ls(path, detail=False))
            return [entry.rpartition("/")[2] for entry in entries if entry != path]

        try:
            return self._request(listed)
        except FileNotFoundError:
            return []

    def files(self) -> dict[str, FileInfo]:
        def found(system: Any, path: str) -> dict[str, FileInfo]:
            listed = system.find(path, detail=True)
            return {name[len(path) + 1 :]: _described(info) for name, info in listed.items()}

        return self._request(found)

    def matching(self) -> list[str]:
        """The URLs that this one matches as a glob pattern."""
        scheme = self.url.partition("://")[0]
        try:
            paths = self._request(lambda system, path: system.glob(path))
        except FileNotFoundError:
            return []
        return [path if "://" in path else f"{scheme}://{path}" for path in paths]

    def read(self) -> bytes | None:
        try:
            return bytes(self._request(lambda system, path: system.cat_file(path)))
        except FileNotFoundError:
            return None

    @contextlib.contextmanager
    def ranges(self) -> Iterator[RangeReader]:
        yield lambda pieces: self._request(partial(self._download, pieces))

    def _download(self, pieces: Sequence[tuple[int, Bytes]], system: Any, path: str) -> bool:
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
        answers = system.cat_ranges([path] * len(ends), starts, ends)
        for group, start, end, answer in zip(groups, starts, ends, answers, strict=True):
            if getattr(answer, "errno", None) == errno.EINVAL:  # it starts beyond the end
                answer = b""
            if isinstance(answer, BaseException):
                raise answer
            if len(answer) > end - start:
                raise InputError(f"The server of {self} ignores byte ranges. Download it.")
            for offset, buffer in group:
                found = np.frombuffer(answer, np.uint8)[offset - start :][: buffer.size]
                buffer[: found.size] = found
            if len(answer) < end - start:
                if system.size(path) >= end:
                    raise OSError(f"it gave {len(answer)} of the {end - start} bytes asked for")
                return False
        return True

    def write(self, data: bytes | Bytes, *, durable: bool = True) -> None:
        def upload(system: Any, path: str) -> None:
            if not hasattr(system, "split_path") and system.protocol != "memory":  # real folders
                system.makedirs(path.rpartition("/")[0], exist_ok=True)
            system.pipe_file(path, bytes(data))

        try:
            self._request(upload)
        except FileNotFoundError as error:
            bucket = "/".join(str(self).split("/")[:3])
            raise InputError(
                f"The bucket {bucket} does not exist. Check its name, or create it."
            ) from error

    def join(self, parts: Sequence[Location]) -> None:
        """Become the concatenation of these files in one step. S3 does it without a download."""

        def concatenate(system: Any, path: str) -> None:
            paths = [system._strip_protocol(part.url) for part in parts]
            if "s3" in system.protocol:
                system.merge(path, paths)
                return
            with system.open(f"{paths[0]}.whole", "wb") as file:
                for part in paths:
                    file.write(system.cat_file(part))
            system.mv(f"{paths[0]}.whole", path)

        self._request(concatenate)

    def remove(self, names: Iterable[str]) -> None:
        relative = list(names)

        def delete(system: Any, path: str) -> None:
            paths = [f"{path}/{name}" for name in relative]
            # Deleting in bulk would take brackets in a name for a pattern, and may stop at a
            # file that is absent.
            if "s3" in system.protocol and not any(map(glob.has_magic, paths)):
                system.rm(paths)
                return
            for file in paths:
                with contextlib.suppress(FileNotFoundError):
                    system.rm_file(file)

        if relative:
            with contextlib.suppress(FileNotFoundError):
                self._request(delete)

    def remove_tree(self) -> None:
        self.remove(self.files())
