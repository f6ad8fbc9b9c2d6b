"""The memory that this process holds, and handing back what it no longer uses."""

import contextlib
import ctypes
import gc
import sys

import psutil

# Of the limit: the growth that is worth a look, and the size at which garbage is worth finding.
_SLACK_SHARE, _CROWDED_SHARE = 0.125, 0.7


def resident() -> int:
    return int(psutil.Process().memory_info().rss)


def give_back() -> None:
    """glibc keeps what has been freed among pieces that are still in use."""
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


class Trimmer:
    """For a process that keeps arrays of many sizes for hours, whose heap would grow for ever."""

    def __init__(self, limit: int) -> None:
        self._limit, self._least = limit, resident()

    def look(self) -> None:
        self._least = min(self._least, size := resident())
        if size > self._least + _SLACK_SHARE * self._limit:
            self._least = size  # so that other threads need not
            give_back()
            if resident() > _CROWDED_SHARE * self._limit:
                gc.collect()
                give_back()
            self._least = resident()
