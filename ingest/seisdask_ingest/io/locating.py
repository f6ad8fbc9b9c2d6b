"""From a path or a URL, as the user wrote it, to the place that it names."""

import os

from seisdask_ingest.io.local import LocalLocation
from seisdask_ingest.io.location import Location, PathLike, StorageOptions
from seisdask_ingest.io.remote import RemoteLocation


def locate(path: PathLike | Location, storage_options: StorageOptions | None = None) -> Location:
    """The place that a path or URL names, in a form that means the same on any worker."""
    if isinstance(path, Location):
        return path
    text = os.fspath(path).removeprefix("file://")
    if "://" in text:
        return RemoteLocation(text.rstrip("/"), dict(storage_options or {}))
    return LocalLocation(os.path.realpath(os.path.expanduser(text)))
