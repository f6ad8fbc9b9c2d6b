"""Choosing where a run's tasks go."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

from dask.system import CPU_COUNT
from dask.utils import parse_bytes

from seisdask.errors import InputError
from seisdask.runners.budget import Budget
from seisdask.runners.machine import machine_memory
from seisdask.runners.runner import Runner
from seisdask.runners.threads import ThreadRunner


def _parse_memory(memory: int | str) -> int:
    with contextlib.suppress(ValueError, OverflowError):
        if (size := parse_bytes(memory)) > 0:
            return size
    raise InputError(f"Cannot read {memory!r} as an amount of memory. Write it like 4GB or 800MB.")


def _active_client() -> Any:
    if "distributed" in sys.modules:  # a client cannot exist otherwise, and the import is slow
        with contextlib.suppress(ValueError):
            return sys.modules["distributed"].default_client()
    return None


@contextlib.contextmanager
def open_runner(
    *, workers: int | None = None, memory: int | str | None = None, scheduler: Any = None
) -> Iterator[Runner]:
    """The given scheduler, else the active dask Client, else threads on this machine."""
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}. Use 1 or more.")
    limit = None if memory is None else _parse_memory(memory)
    if scheduler := scheduler or _active_client():
        from seisdask.runners.cluster import cluster_runner

        with cluster_runner(scheduler, workers=workers, memory=limit) as runner:
            yield runner
    else:
        # One thread more than there are cores, as one is usually waiting for the disk.
        yield ThreadRunner(Budget(limit or machine_memory() * 3 // 4, workers or CPU_COUNT + 1))
