"""Paths as text. Jobs match and compare them with forward slashes, on any system."""

import fnmatch
import glob
import os
import posixpath
import re
import sys

from seisdask_ingest.io.location import Location, redacted


def slashed(path: str) -> str:
    return path if "://" in path else path.replace(os.path.sep, "/")


def shown(path: str) -> str:
    """Tidy, without credentials, and with its links as they are."""
    return redacted(path).rstrip("/") if "://" in path else slashed(os.path.abspath(path))


def survey_name(path: str) -> str:
    """The file's or store's name without its extension."""
    path = path.partition("?")[0] if "://" in path else slashed(path)
    return posixpath.splitext(posixpath.basename(path.rstrip("/")))[0]


def relative(path: str, folder: Location) -> str:
    """The way from the folder to the path, or the path itself if there is none."""
    if "://" in path or folder.remote:
        return path.removeprefix(f"{folder}/")
    try:
        return slashed(os.path.relpath(path, folder.url))
    except ValueError:  # another drive
        return slashed(path)


def fixed_part(pattern: str) -> str:
    """The folders before the first wildcard."""
    return re.split(r"[^/]*[*?\[]", pattern)[0]


def would_match(path: str, folder: str, pattern: str) -> bool:
    """Whether a glob pattern that starts in this folder would find the path, were it there."""
    path, wanted = slashed(path), glob.escape(slashed(folder))
    wanted = posixpath.join(wanted, pattern) if pattern else wanted
    if "://" not in path and (os.path.normcase("A") == "a" or sys.platform == "darwin"):
        path, wanted = path.casefold(), wanted.casefold()
    is_as_deep = "**" in pattern or path.count("/") == wanted.count("/")
    return is_as_deep and fnmatch.fnmatchcase(path, wanted.replace("**/", "*"))
