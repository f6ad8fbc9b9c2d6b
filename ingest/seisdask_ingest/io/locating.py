"""From a path or a URL, as the user wrote it, to the place that it names."""

import os
import re
from contextvars import ContextVar
from types import MappingProxyType
from urllib.parse import unquote

from seisdask_ingest.errors import InputError
from seisdask_ingest.io.clouds import AzureLocation, GoogleLocation
from seisdask_ingest.io.local import LocalLocation
from seisdask_ingest.io.location import Location, PathLike, StorageOptions
from seisdask_ingest.io.remote import RemoteLocation
from seisdask_ingest.io.s3 import S3Location
from seisdask_ingest.io.web import WebLocation

# Those of the command line, for every URL that the command names.
usual_options: ContextVar[StorageOptions] = ContextVar("options", default=MappingProxyType({}))
_KINDS: dict[str, type[RemoteLocation]] = {
    **dict.fromkeys(("s3", "s3a"), S3Location),
    **dict.fromkeys(("http", "https"), WebLocation),
    **dict.fromkeys(("gs", "gcs"), GoogleLocation),
    **dict.fromkeys(("az", "abfs", "abfss"), AzureLocation),
}
# A cache in front of a local disk, such as `simplecache::`, changes nothing.
_LOCAL_URL = re.compile(r"(\w*cache::)*(file|local)://", re.IGNORECASE)
_DRIVE = re.compile(r"[A-Za-z]:[/\\]")


def locate(path: PathLike | Location, storage_options: StorageOptions | None = None) -> Location:
    """The place that a path or URL names, in a form that means the same on any worker."""
    if isinstance(path, Location):
        return path
    if not (isinstance(path, str | bytes) or hasattr(path, "__fspath__")):
        raise InputError(
            f"Expected one path or URL, not a {type(path).__name__}. Open several files one by "
            "one; xarray.concat joins parts of a survey, and a job runs on each of many."
        )
    text = os.fspath(path)
    if local := _LOCAL_URL.match(text):
        text = _path_of(text[local.end() :])
    elif "://" in text and not _DRIVE.match(text):
        kind = _KINDS.get(text.partition("://")[0], RemoteLocation)
        options = {**usual_options.get(), **(storage_options or {})}
        # A signature may end in a slash.
        address, mark, query = text.partition("?") if kind is WebLocation else (text, "", "")
        return _without_double_slashes(kind(address.rstrip("/") + mark + query, options))
    return LocalLocation(os.path.realpath(os.path.expanduser(text)))


def _path_of(address: str) -> str:
    """What follows `file://`, as browsers and `Path.as_uri` write it or as a plain path."""
    address = re.sub("^localhost(?=/)", "", address)
    if os.path.sep == "\\":
        if _DRIVE.match(address.lstrip("/")):
            address = address.lstrip("/")
        elif re.match(r"[^/\\.~][^/\\]*/", address) and not os.path.exists(address.split("/")[0]):
            address = f"//{address}"  # a server and its share
    # A percent sign in the name of something that exists is not an escape.
    written = re.match(r".*%[^/\\]*", address)
    return address if not written or os.path.exists(written[0]) else unquote(address)


def _without_double_slashes(place: RemoteLocation) -> RemoteLocation:
    """In a bucket `a//b` is not `a/b`, and Zarr readers cannot open it. One that exists stays."""
    tidy = re.sub("(?<![:/])//+", "/", place.url)
    if tidy == place.url or isinstance(place, WebLocation) or place.is_file() or place.names():
        return place
    return type(place)(tidy, place.options)
