"""Files behind a URL, through fsspec. Credentials come from each process's environment."""

import contextlib
import errno
import glob
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import fsspec
import numpy as np

from seisdask_ingest.errors import InputError
from seisdask_ingest.io.buffers import Bytes
from seisdask_ingest.io.input_file import retried
from seisdask_ingest.io.location import FileInfo, Location, RangeReader

_Result = TypeVar("_Result")
# A gap this small costs less to download than another request does.
_BRIDGED_BYTES = 1 << 20
CREDENTIALS = "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, on every machine."


def lacks_credentials(error: BaseException) -> bool:
    """By name, because botocore need not be installed."""
    kind = type(error).__name__
    return "Credential" in kind or kind == "ProfileNotFound"


@dataclass(frozen=True, repr=False)
class RemoteLocation(Location):
    def __post_init__(self) -> None:
        scheme, _, rest = self.url.partition("://")
        # The URL is not shown: a secret with a slash in it cannot be told from a path.
        if scheme in ("s3", "s3a") and "@" in rest and {":", "@"} & set(rest.split("/")[0]):
            raise InputError(f"An S3 address cannot carry credentials. {CREDENTIALS}")

    def _request(self, action: Callable[[Any, str], _Result]) -> _Result:
        """Repeated while it fails in a way that may pass. Only an absent file is left as it is."""
        try:
            # A cached listing would hide what other workers and runs have written.
            system, path = fsspec.url_to_fs(self.url, use_listings_cache=False)
        except (ImportError, ValueError) as error:
            extra = " Install 'seisdask[s3]'." if self.url.startswith("s3") else ""
            raise InputError(f"Cannot use {self}: {error}.{extra}") from error
        try:
            return retried(lambda: action(system, path))
        except FileNotFoundError:
            raise
        except NotImplementedError as error:
            raise InputError(f"{self} cannot be written or listed. Use s3:// or a disk.") from error
        except Exception as error:
            raise self._explained(error) from error

    def _explained(self, error: Exception) -> Exception:
        kind = type(error).__name__
        if isinstance(error, PermissionError) or lacks_credentials(error):
            return InputError(f"No access to {self}: {str(error).rstrip('.')}. {CREDENTIALS}")
        if kind == "ParamValidationError":
            return InputError(f"{self} is no valid address. Write it like s3://bucket/survey.zarr.")
        return OSError(
            f"Cannot reach {self}, even after retries: {error or kind}. Check the network and "
            "AWS_ENDPOINT_URL, then run the command again."
        )

    def is_file(self) -> bool:
        try:
            return bool(self._request(lambda system, path: system.info(path))["type"] == "file")
        except FileNotFoundError:
            return False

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
            return {
                name[len(path) + 1 :]: FileInfo(
                    info["size"], str(info.get("ETag", info.get("mtime")))
                )
                for name, info in system.find(path, detail=True).items()
            }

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
        yield self._read_pieces

    def _read_pieces(self, pieces: Sequence[tuple[int, Bytes]]) -> bool:
        groups: list[list[tuple[int, Bytes]]] = []
        end = -_BRIDGED_BYTES - 1
        for offset, buffer in sorted(pieces, key=lambda piece: piece[0]):
            if offset - end > _BRIDGED_BYTES:
                groups.append([])
            groups[-1].append((offset, buffer))
            end = offset + buffer.size
        for group in groups:
            start = group[0][0]
            fetched = self._between(start, group[-1][0] + group[-1][1].size)
            for offset, buffer in group:
                found = fetched[offset - start :][: buffer.size]
                buffer[: found.size] = found
                if found.size < buffer.size:
                    return False
        return True

    def _between(self, start: int, end: int) -> Bytes:
        def part(system: Any, path: str) -> Any:
            try:
                return system.cat_file(path, start=start, end=end)
            except OSError as error:
                if error.errno == errno.EINVAL and start >= system.size(path):
                    return b""
                raise

        return np.frombuffer(self._request(part), np.uint8)

    def write(self, data: bytes | Bytes, *, durable: bool = True) -> None:
        try:
            self._request(lambda system, path: system.pipe_file(path, bytes(data)))
        except FileNotFoundError as error:
            bucket = "/".join(str(self).split("/")[:3])
            raise InputError(
                f"The bucket {bucket} does not exist. Check its name, or create it."
            ) from error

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
