"""Writing ranges of a local file at the disk's speed.

Filling the page cache with a file that nobody will read soon costs more processor time than
encoding it, and evicts the input. So on Linux whole pages are written directly, by a few helper
threads while the caller encodes on. Only the ends of a range, whose pages it shares with its
neighbours, go through the cache.
"""

import ctypes
import errno
import mmap
import os
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

from seisdask_ingest.fields import Bytes
from seisdask_ingest.source import Fill, scratch

_PAGE = max(4096, mmap.PAGESIZE)
_LEAST_DIRECT = 64 << 10
_IN_FLIGHT = 4


def allocate(path: str, size: int) -> None:
    """Create a file of this size. Direct writes run in parallel only into reserved blocks."""
    with open(path, "xb") as file:
        if sys.platform == "linux":
            # Not posix_fallocate, which writes to every block where the system call is missing.
            reserve = ctypes.CDLL(None).fallocate
            reserve(file.fileno(), 0, ctypes.c_int64(0), ctypes.c_int64(size))
        file.truncate(size)


def _write_all(descriptor: int, offset: int, data: Bytes) -> None:
    os.lseek(descriptor, offset, os.SEEK_SET)
    while data.size:
        data = data[os.write(descriptor, data.data) :]


class _DirectWriter:
    def __init__(self, direct: int, cached: int, pool: ThreadPoolExecutor) -> None:
        self._direct, self._cached, self._pool = direct, cached, pool
        self._pending: deque[tuple[Future[int], int, Bytes]] = deque()
        self._ends: list[tuple[int, Bytes]] = []
        self._count = 0

    def write(self, offset: int, data: Bytes) -> None:
        first = -offset % _PAGE
        length = (data.size - first) // _PAGE * _PAGE
        if length < _LEAST_DIRECT:
            _write_all(self._cached, offset, data)
            return
        self._wait(_IN_FLIGHT - 1)
        self._count += 1
        room = scratch(f"direct{self._count % _IN_FLIGHT}", 1, length + _PAGE)[0]
        pages = room[-room.ctypes.data % _PAGE :][:length]
        pages[:] = data[first : first + length]
        started = self._pool.submit(os.pwrite, self._direct, pages.data, offset + first)
        self._pending.append((started, offset + first, pages))
        self._ends.append((offset, data[:first].copy()))
        self._ends.append((offset + first + length, data[first + length :].copy()))

    def finish(self) -> None:
        """The ends come last and together: each has to wait for every direct write to stop."""
        self._wait(0)
        for offset, data in self._ends:
            _write_all(self._cached, offset, data)

    def _wait(self, leave: int) -> None:
        while len(self._pending) > leave:
            started, offset, pages = self._pending.popleft()
            try:
                done = started.result()
            except OSError as error:
                if error.errno != errno.EINVAL:  # EINVAL: it wants another alignment
                    raise
                done = 0
            _write_all(self._cached, offset + done, pages[done:])


@contextmanager
def writing_ranges(path: str) -> Iterator[Fill]:
    """A function that writes each buffer at its offset in an existing file."""
    # Write-only, or an NFS client may read a page and write back a neighbour's stale bytes.
    flags = os.O_WRONLY | getattr(os, "O_BINARY", 0)
    with ExitStack() as stack:
        cached = os.open(path, flags)
        stack.callback(os.close, cached)
        writer = None
        if sys.platform == "linux":
            with suppress(OSError):  # not every file system has direct I/O
                direct = os.open(path, flags | os.O_DIRECT)
                stack.callback(os.close, direct)
                pool = stack.enter_context(ThreadPoolExecutor(_IN_FLIGHT))
                writer = _DirectWriter(direct, cached, pool)

        def write(offsets: Sequence[int], buffers: Sequence[Bytes]) -> None:
            for offset, buffer in zip(offsets, buffers, strict=True):
                if writer:
                    writer.write(offset, buffer.reshape(-1))
                else:
                    _write_all(cached, offset, buffer.reshape(-1))

        yield write
        if writer:
            writer.finish()
