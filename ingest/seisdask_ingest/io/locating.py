"""From a path or a URL, as the user wrote it, to the place that it names."""

import os

from seisdask_ingest.io.local import LocalLocation
from seisdask_ingest.io.location import Location, PathLike


def locate(path: PathLike) -> Location:
    """The place that a path or URL names, in a form that means the same on any worker."""
    text = os.fspath(path).removeprefix("file://")
    if "://" in text:
        from seisdask_ingest.io.remote import RemoteLocation

        return RemoteLocation(text.rstrip("/"))
    return LocalLocation(os.path.realpath(os.path.expanduser(text)))
