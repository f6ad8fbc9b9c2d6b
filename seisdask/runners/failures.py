"""Telling failures apart, and putting them in words that carry no credential."""

import errno
import os

from seisdask.errors import DamagedStoreError, InputError, Stopped
from seisdask_ingest import SegyError
from seisdask_ingest.io.location import redacted
from seisdask_ingest.io.remote import CREDENTIALS, lacks_credentials
from seisdask_ingest.io.wording import is_bad_path, reason

_SECRET_VARIABLES = ("AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_ACCESS_KEY_ID")
# Shorter values are placeholders, and would match ordinary words.
_SHORTEST_SECRET = 12
_STORAGE_LIBRARIES = ("botocore", "aiobotocore", "aiohttp")


def is_bad_input(error: BaseException) -> bool:
    return (
        isinstance(error, InputError | SegyError) or lacks_credentials(error) or is_bad_path(error)
    )


def is_disk_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def is_foreseen(error: BaseException) -> bool:
    """False for a bug, whose traceback is worth showing."""
    return (
        is_bad_input(error)
        or isinstance(error, OSError | MemoryError | DamagedStoreError | Stopped)
        or type(error).__module__.partition(".")[0] in _STORAGE_LIBRARIES
    )


def scrubbed(text: str) -> str:
    """Without the user, password and query of any URL, or a key from the environment."""
    text = redacted(text)
    for name in _SECRET_VARIABLES:
        if len(secret := os.environ.get(name, "")) >= _SHORTEST_SECRET:
            text = text.replace(secret, f"${name}")
    return text


def explained(error: BaseException) -> str:
    if isinstance(error, OSError) and is_disk_full(error):
        place = f" that holds {error.filename}" if error.filename else ""
        text = (
            f"The disk{place} is full ({error.strerror}). Make room, then run the same command "
            "again: the finished blocks of a store are kept."
        )
    elif lacks_credentials(error):
        text = f"No access to the object store: {error}. {CREDENTIALS}"
    elif isinstance(error, OSError) and error.strerror and not isinstance(error, InputError):
        place = error.filename2 or error.filename
        text = f"Cannot use {place}: {reason(error)}" if place else reason(error)
    elif isinstance(error, MemoryError):
        text = "Out of memory. Run the same command again with a lower --memory or --workers."
    else:
        text = str(error) if is_foreseen(error) else f"{type(error).__name__}: {error}"
    return scrubbed(text)
