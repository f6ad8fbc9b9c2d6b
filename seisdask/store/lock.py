"""Only one run writes a store at a time."""

import contextlib
import os
from collections.abc import Iterator

import filelock

from seisdask.errors import InputError
from seisdask.store.location import LocalLocation, Location


@contextlib.contextmanager
def exclusive(root: Location) -> Iterator[None]:
    """Hold the store's lock. The system drops it when a process dies, however it dies."""
    if not isinstance(root, LocalLocation):
        yield
        return
    lock = filelock.FileLock(f"{root.url}/records/lock", timeout=0)
    try:
        os.makedirs(f"{root.url}/records", exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"Another run is writing {root}. Wait for it to end.") from None
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"Cannot write {root}: {error.strerror}. Choose another place.") from error
    try:
        yield
    finally:
        lock.release()
