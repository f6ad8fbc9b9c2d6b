"""What S3 does in its own way: refusals, public buckets, bulk deletes, and joining parts."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from seisdask_ingest.errors import InputError
from seisdask_ingest.io.location import REQUESTS_AT_ONCE, FileInfo, Location
from seisdask_ingest.io.remote import CREDENTIALS, Action, NoAccessError, RemoteLocation, Result
from seisdask_ingest.io.retrying import code_of, retried

_MOST_DELETED = 1000
_LARGEST_PUT = 5 << 30
_RENEW = "Renew the credentials on every machine, as by `aws sso login` or a new AWS_SESSION_TOKEN."
_REGION = "Set AWS_DEFAULT_REGION to the bucket's region."
# By S3's code for the failure, or botocore's class.
_REMEDIES = {
    **dict.fromkeys(("ExpiredToken", "InvalidToken", "TokenRefreshRequired"), _RENEW),
    **dict.fromkeys(("TokenRetrievalError", "UnauthorizedSSOTokenError"), _RENEW),
    **dict.fromkeys(("PermanentRedirect", "AuthorizationHeaderMalformed"), _REGION),
    "IllegalLocationConstraintException": _REGION,
    "AccessDenied": (
        "Check the name, which S3 also refuses if it is absent and you may not list, and the "
        f"rights of your credentials. {CREDENTIALS}"
    ),
    "RequestTimeTooSkewed": "Set this machine's clock.",
    "InvalidObjectState": "It is archived, as in Glacier. Restore it first.",
}
# Notes the multipart upload that is under way, in an export's work folder.
_UPLOAD = "upload"
# The buckets that have answered this process without credentials.
_public: set[str] = set()


def _split(system: Any, path: str) -> tuple[str, str]:
    """The bucket, and the prefix of what is inside the path. An access point's name has a slash."""
    bucket, key, _ = system.split_path(f"{path}/_")
    return bucket, key[:-1]


def _object(system: Any, path: str) -> dict[str, str]:
    bucket, prefix = _split(system, path)
    return {"Bucket": bucket, "Key": prefix[:-1]}


@dataclass(frozen=True, repr=False)
class S3Location(RemoteLocation):
    _access_remedy = CREDENTIALS

    def __post_init__(self) -> None:
        rest = self.url.partition("://")[2]
        # The URL is not shown: a secret with a slash in it cannot be told from a path.
        if "@" in rest and {":", "@"} & set(rest.split("/")[0]) and not rest.startswith("arn:"):
            raise InputError(f"An S3 address cannot carry credentials. {CREDENTIALS}")

    @property
    def _bucket(self) -> str:
        return "/".join(str(self).split("/")[: 3 + ("://arn:" in self.url)])

    def _defaults(self) -> dict[str, Any]:
        return {
            "max_concurrency": 1,  # or s3fs asks for the size of every file before it reads it
            "config_kwargs": {"max_pool_connections": 4 * REQUESTS_AT_ONCE},
        }

    def request(self, action: Action[Result]) -> Result:
        def paying(system: Any, path: str) -> Result:
            # With requester_pays, older s3fs says so only when it reads.
            if system.req_kw:
                system.s3_additional_kwargs = {**system.s3_additional_kwargs, **system.req_kw}
            return action(system, path)

        return super().request(paying)

    def _explained(self, error: Exception) -> Exception:
        if remedy := _REMEDIES.get(code_of(error) or type(error).__name__):
            return NoAccessError(f"No access to {self}: {self._answer(error)}. {remedy}")
        return super()._explained(error)

    def _described(self, system: Any, path: str) -> FileInfo | None:
        try:
            return super()._described(system, path)
        except OSError as error:
            if code_of(error) in ("301", "400", "403"):  # only the answer to a GET says why
                with contextlib.suppress(FileNotFoundError):
                    system.cat_file(path, start=0, end=1)
            raise

    def _query(self, action: Action[Result]) -> Result:
        """Someone who has no credentials at all may be reading a public bucket."""
        try:
            return self.request(action)
        except NoAccessError as refusal:
            if type(refusal.__cause__).__name__ != "NoCredentialsError":
                raise
            bucket = self._bucket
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
            bucket, folder = _split(system, path)
            asked = {"Bucket": bucket, "Prefix": folder, "Delimiter": delimiter}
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

    def _names(self) -> list[str]:
        return list(dict.fromkeys(name.rstrip("/") for name in self._listed("/") if name != "/"))

    def _files(self) -> dict[str, FileInfo]:
        return {name: info for name, info in self._listed("").items() if info and name[-1] != "/"}

    def _upload(self, data: bytes, system: Any, path: str) -> Any:
        """In one request: s3fs may leave the parts of a failed upload behind."""
        return system.pipe_file(path, data, chunksize=_LARGEST_PUT // 2)

    def _call(self, operation: str, **more: Any) -> Any:
        return self.request(lambda s3, path: s3.call_s3(operation, **_object(s3, path), **more))

    def join(self, parts: Sequence[str], work: Location) -> None:
        """Not s3fs's merge, which never aborts. S3 bills for an unfinished upload until then."""

        def attempt() -> None:
            self.abandon_join(work)
            upload = self._call("create_multipart_upload")["UploadId"]

            def copy(number: int) -> dict[str, Any]:
                source = self.request(lambda system, _: _object(system, parts[number - 1]))
                which = {"UploadId": upload, "PartNumber": number, "CopySource": source}
                answer = self._call("upload_part_copy", **which)["CopyPartResult"]
                return {"PartNumber": number, "ETag": answer["ETag"]}

            try:
                (work / _UPLOAD).write(upload.encode())  # in case this process is killed
                whole = {"Parts": self.each(copy, range(1, len(parts) + 1))}
                self._call("complete_multipart_upload", UploadId=upload, MultipartUpload=whole)
            except BaseException:
                self._abort(upload)
                raise
            work.remove([_UPLOAD])

        # An upload is gone if it was completed and the answer was lost.
        retried(attempt, lambda error: code_of(error) == "NoSuchUpload")

    def abandon_join(self, work: Location) -> None:
        if upload := (work / _UPLOAD).read():
            self._abort(upload.decode())

    def _abort(self, upload: str) -> None:
        with contextlib.suppress(OSError):
            self._call("abort_multipart_upload", UploadId=upload)

    def remove(self, names: Iterable[str]) -> None:
        listed = list(names)
        batches = (listed[k : k + _MOST_DELETED] for k in range(0, len(listed), _MOST_DELETED))
        with contextlib.suppress(FileNotFoundError):
            self.each(lambda batch: self.request(partial(self._delete, batch)), batches)

    def _delete(self, names: list[str], system: Any, path: str) -> None:
        """Not s3fs's own, which expands patterns and does not say what it could not delete."""
        bucket, folder = _split(system, path)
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
