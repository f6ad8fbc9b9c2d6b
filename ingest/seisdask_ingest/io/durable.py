"""Replace a local file so that a crash or a power cut leaves the old one or the new one."""

import contextlib
import errno
import os
import sys
import uuid

import numpy as np

from seisdask_ingest.io.buffers import PAGE, Bytes

PARTIAL_SUFFIX = ".partial"
_DIRECT_FROM = 1 << 18


def write_file(path: str, data: bytes | Bytes, *, durable: bool) -> None:
    folder = os.path.dirname(path)
    changed = _make_folder(folder)
    temporary = f"{path}.{uuid.uuid4().hex[:12]}{PARTIAL_SUFFIX}"
    buffer = np.frombuffer(data, np.uint8)
    try:
        with open(temporary, "wb", buffering=0) as file:
            done = _write_direct(file.fileno(), buffer) if durable else 0
            while done < buffer.size:
                done += file.write(buffer[done:].data)
            if durable:
                os.fsync(file.fileno())
        os.replace(temporary, path)
    except BaseException:
        with contextlib.suppress(OSError):
            os.remove(temporary)
        raise
    # After the file's own sync, which on a journalling file system leaves these little to do.
    for parent in changed if durable else ():
        _sync_folder(parent)


def _write_direct(descriptor: int, buffer: Bytes) -> int:
    """Write whole pages past the page cache, which costs a copy and evicts the input."""
    if sys.platform != "linux" or buffer.size < _DIRECT_FROM or buffer.ctypes.data % PAGE:
        return 0
    import fcntl

    flags = fcntl.fcntl(descriptor, fcntl.F_GETFL)
    try:
        fcntl.fcntl(descriptor, fcntl.F_SETFL, flags | os.O_DIRECT)
        return os.write(descriptor, buffer[: buffer.size // PAGE * PAGE].data)
    except OSError as error:
        if error.errno != errno.EINVAL:  # EINVAL: this file system has no direct I/O
            raise
        return 0
    finally:
        fcntl.fcntl(descriptor, fcntl.F_SETFL, flags)


def _make_folder(folder: str) -> list[str]:
    """The folder, and every one above it that gained an entry."""
    changed = [folder]
    while not os.path.isdir(changed[-1]):
        changed.append(os.path.dirname(changed[-1]))
    if len(changed) > 1:
        os.makedirs(folder, exist_ok=True)
    return changed


def _sync_folder(folder: str) -> None:
    if sys.platform == "win32":
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some network file systems cannot sync a folder
            raise
    finally:
        os.close(descriptor)
