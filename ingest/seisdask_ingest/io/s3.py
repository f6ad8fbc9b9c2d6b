"""What S3 does in its own way: public buckets, bulk deletes, and joining parts."""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from seisdask_ingest.errors import InputError
from seisdask_ingest.io.location import REQUESTS_AT_ONCE, FileInfo
from seisdask_ingest.io.remote import CREDENTIALS, Action, NoAccessError, RemoteLocation, Result

_MOST_DELETED = 1000
# The buckets that have answered this process without credentials.
_public: set[str] = set()


@dataclass(frozen=True, repr=False)
class S3Location(RemoteLocation):
    _access_remedy = CREDENTIALS

    def __post_init__(self) -> None:
        rest = self.url.partition("://")[2]
        # The URL is not shown: a secret with a slash in it cannot be told from a path.
        if "@" in rest and {":", "@"} & set(rest.split("/")[0]):
            raise InputError(f"An S3 address cannot carry credentials. {CREDENTIALS}")

    def _settings(self) -> dict[str, Any]:
        from fsspec.config import conf

        settings = super()._settings()
        client = settings.get("config_kwargs") or conf.get("s3", {}).get("config_kwargs", {})
        return {
            "max_concurrency": 1,  # or s3fs asks for the size of every file before it reads it
            **settings,
            "config_kwargs": {"max_pool_connections": 4 * REQUESTS_AT_ONCE, **client},
        }

    def _query(self, action: Action[Result]) -> Result:
        """Someone who has no credentials at all may be reading a public bucket."""
        try:
            return self.request(action)
        except NoAccessError as refusal:
            if type(refusal.__cause__).__name__ != "NoCredentialsError":
                raise
            bucket = self._address[1]
            try:
                found = replace(self, options={**self._settings(), "anon": True}).request(action)
            except FileNotFoundError:
                if bucket in _public:
                    raise
                raise refusal from None
            _public.add(bucket)
            return found

    def _listed(self, delimiter: str) -> dict[str, FileInfo | None]:
        """Not s3fs's listing, which asks up to three times about a folder that is not there."""

        def pages(system: Any, path: str) -> dict[str, FileInfo | None]:
            bucket, _, folder = f"{path}/".partition("/")
            asked = {"Bucket": bucket, "Prefix": folder, "Delimiter": delimiter, **system.req_kw}
            found: dict[str, FileInfo | None] = {}
            while True:
                page = system.call_s3("list_objects_v2", **asked)
                found |= dict.fromkeys(inner["Prefix"] for inner in page.get("CommonPrefixes", ()))
                found |= {
                    o["Key"]: FileInfo(o["Size"], o["ETag"]) for o in page.get("Contents", ())
                }
                if not page.get("IsTruncated"):
                    return {
                        key[len(folder) :]: info for key, info in found.items() if key != folder
                    }
                asked["ContinuationToken"] = page["NextContinuationToken"]

        try:
            return self._query(pages)
        except FileNotFoundError:  # no such bucket
            return {}

    def names(self) -> list[str]:
        return list(dict.fromkeys(name.rstrip("/") for name in self._listed("/") if name != "/"))

    def files(self) -> dict[str, FileInfo]:
        return {name: info for name, info in self._listed("").items() if info and name[-1] != "/"}

    def _concatenate(self, parts: list[str], system: Any, path: str) -> None:
        system.merge(path, [part.partition("://")[2] for part in parts])

    def remove(self, names: Iterable[str]) -> None:
        listed = list(names)
        batches = (listed[k : k + _MOST_DELETED] for k in range(0, len(listed), _MOST_DELETED))
        with contextlib.suppress(FileNotFoundError):
            self.each(lambda batch: self.request(partial(self._delete, batch)), batches)

    def _delete(self, names: list[str], system: Any, path: str) -> None:
        """Not s3fs's own, which expands patterns and does not say what it could not delete."""
        bucket, _, folder = f"{path}/".partition("/")
        keys = {"Objects": [{"Key": folder + name} for name in names], "Quiet": True}
        answer = system.call_s3("delete_objects", Bucket=bucket, Delete=keys)
        for failure in answer.get("Errors", ()):
            if failure["Code"] == "AccessDenied":
                raise NoAccessError(
                    f"No right to delete s3://{bucket}/{failure['Key']}. A run must remove its "
                    f"own working files: allow s3:DeleteObject under {self}, or write elsewhere."
                )
            if failure["Code"] != "NoSuchKey":
                raise OSError(f"{failure['Key']} was not deleted ({failure['Code']})")
