"""Writing local files durably, and at the disk's speed.

Filling the page cache with a file that nobody will read soon costs more processor time than
encoding it, and evicts the input. So on Linux whole pages are written directly. Only the ends of a
range, whose pages it shares with its neighbours, go through the cache.
"""

import ctypes
import errno
import importlib
import math
import mmap
import os
import sys
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, BinaryIO

import numpy as np

from seisdask_ingest.errors import InputError
from seisdask_ingest.io import held_files
from seisdask_ingest.io.location import PARTIAL_SUFFIX, Bytes, Fill

PAGE = max(4096, mmap.PAGESIZE)
_LEAST_DIRECT = 64 << 10
_FSCTL_SET_SPARSE = 0x900C4
_READ_ATTRIBUTES, _SHARE_ALL, _OPEN_EXISTING = 0x80, 7, 3
# Each thread reuses its buffers, because touching fresh memory is slow.
_owned = threading.local()


def thread_buffer(purpose: str, *shape: int) -> Bytes:
    """Page-aligned bytes, valid until this thread asks again for the same purpose."""
    size = math.prod(shape)
    buffer: Bytes | None = getattr(_owned, purpose, None)
    if buffer is None or buffer.size < size:
        fresh = np.empty(size + PAGE, np.uint8)
        buffer = fresh[-fresh.ctypes.data % PAGE :]
        setattr(_owned, purpose, buffer)
    return buffer[:size].reshape(shape)


def allocate(path: str, size: int) -> None:
    """Create a file of this size. Direct writes run in parallel only into reserved blocks."""
    with open(path, "xb") as file:
        if sys.platform == "linux":
            # Not posix_fallocate, which writes to every block where the system call is missing.
            reserve = ctypes.CDLL(None).fallocate
            reserve(file.fileno(), 0, ctypes.c_int64(0), ctypes.c_int64(size))
        if sys.platform == "win32":
            _extend_on_windows(file, size)
        else:
            file.truncate(size)


def _windows_kernel() -> Any:
    return vars(ctypes)["WinDLL"]("kernel32")


def change_time(path: str) -> int:
    """When a file was last touched. Unlike its time of modification, copying cannot set it back."""
    if sys.platform == "win32":  # where `st_ctime` is the time of creation
        kernel, times = _windows_kernel(), (ctypes.c_int64 * 5)()  # FILE_BASIC_INFO
        kernel.CreateFileW.restype = ctypes.c_void_p
        # Asking for attributes alone is allowed while another program holds the file to itself.
        how = (_READ_ATTRIBUTES, _SHARE_ALL, None, _OPEN_EXISTING, 0, None)
        handle = ctypes.c_void_p(kernel.CreateFileW(os.fspath(path), *how))
        is_known = kernel.GetFileInformationByHandleEx(handle, 0, times, ctypes.sizeof(times))
        kernel.CloseHandle(handle)
        if is_known:
            return int(times[3])
    return os.stat(path).st_ctime_ns


def _extend_on_windows(file: BinaryIO, size: int) -> None:
    """There `truncate` writes zeros, and so does a write far into a file that is not sparse."""
    kernel = _windows_kernel()
    handle = ctypes.c_void_p(importlib.import_module("msvcrt").get_osfhandle(file.fileno()))
    returned = ctypes.byref(ctypes.c_ulong())
    # FAT and exFAT refuse this, and then fill the file as it is written.
    kernel.DeviceIoControl(handle, _FSCTL_SET_SPARSE, None, 0, None, 0, returned, None)
    file.seek(size)
    if not kernel.SetEndOfFile(handle):
        file.truncate(size)  # raises the reason


def _flush(descriptor: int) -> None:
    """On macOS, `fsync` leaves the data in the drive's own cache."""
    if sys.platform == "darwin":
        import fcntl

        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
        except OSError as error:
            if error.errno not in (errno.ENOTSUP, errno.EINVAL, errno.ENOTTY):  # network disks
                raise
    os.fsync(descriptor)


def _write_all(descriptor: int, offset: int, data: Bytes) -> None:
    os.lseek(descriptor, offset, os.SEEK_SET)
    while data.size:
        data = data[os.write(descriptor, data.data) :]


def _write_direct(descriptor: int, offset: int, pages: Bytes) -> int:
    """Returns how many bytes were written, which is none if the alignment does not suit."""
    aligned = pages
    if pages.ctypes.data % PAGE:
        aligned = thread_buffer("direct", pages.size)
        aligned[:] = pages
    try:
        return os.pwrite(descriptor, aligned.data, offset)
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
        return 0


@contextmanager
def writing_ranges(path: str) -> Iterator[Fill]:
    """A function that writes each buffer at its offset in an existing file, durably."""
    # Write-only, or an NFS client may read a page and write back a neighbour's stale bytes.
    flags = os.O_WRONLY | getattr(os, "O_BINARY", 0)
    ends: list[tuple[int, Bytes]] = []
    with ExitStack() as stack:
        cached, direct = os.open(path, flags), None
        stack.callback(os.close, cached)
        if sys.platform == "linux":
            with suppress(OSError):  # not every file system has direct I/O
                direct = os.open(path, flags | os.O_DIRECT)
                stack.callback(os.close, direct)

        def write(offsets: Sequence[int], buffers: Sequence[Bytes]) -> None:
            for offset, buffer in zip(offsets, buffers, strict=True):
                data, first = buffer.reshape(-1), -offset % PAGE
                length = (data.size - first) // PAGE * PAGE
                if direct is None or length < _LEAST_DIRECT:
                    _write_all(cached, offset, data)
                    continue
                end = first + _write_direct(direct, offset + first, data[first : first + length])
                ends.extend([(offset, data[:first].copy()), (offset + end, data[end:].copy())])

        yield write
        # Last and together, because each has to wait until no direct write is under way.
        for offset, data in ends:
            _write_all(cached, offset, data)
        _flush(cached)


def write_file(path: str, data: bytes | Bytes, *, durable: bool) -> None:
    """Replace a file so that a crash or a power cut leaves the old one or the new one."""
    changed = make_folder(os.path.dirname(path))
    temporary = f"{path}.{uuid.uuid4().hex[:12]}{PARTIAL_SUFFIX}"
    try:
        with open(temporary, "wb") as file:
            file.write(b"" if durable else bytes(data))
        if durable:
            with writing_ranges(temporary) as write:
                write([0], [np.frombuffer(data, np.uint8)])
        held_files.replace(temporary, path)
    except BaseException:
        with suppress(OSError):
            os.remove(temporary)
        raise
    # After the file's own sync, which on a journalling file system leaves these little to do.
    for parent in changed if durable else ():
        sync_folder(parent)


def make_folder(folder: str) -> list[str]:
    """Returns the folder, and every one above it that gained an entry."""
    changed = [folder]
    while not os.path.isdir(changed[-1]):
        if (parent := os.path.dirname(changed[-1])) == changed[-1]:
            raise InputError(
                f"Cannot write in {folder}: there is no drive or share {parent}. Connect it, or "
                "choose another place."
            )
        changed.append(parent)
    if len(changed) > 1:
        os.makedirs(folder, exist_ok=True)
    return changed


def make_lasting_folder(folder: str) -> None:
    """A file that is later synced in it then outlives a power cut."""
    for parent in make_folder(folder)[1:]:
        with suppress(PermissionError):  # one may be written but not listed
            sync_folder(parent)


def sync_folder(folder: str) -> None:
    if sys.platform == "win32":
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        _flush(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some network file systems cannot sync a folder
            raise
    finally:
        os.close(descriptor)
