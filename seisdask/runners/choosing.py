"""Choosing where a run's tasks go."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

from dask.system import CPU_COUNT
from dask.utils import parse_bytes

from seisdask.errors import InputError
from seisdask.runners.budget import Budget, machine_memory
from seisdask.runners.compiler_memory import COMPILER_BYTES, CompilerWatch
from seisdask.runners.runner import Runner
from seisdask.runners.threads import ThreadRunner

# From here up, setting memory aside for the compiler costs little.
_ROOMY_BYTES = 10 * COMPILER_BYTES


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
        yield local_runner(workers, limit)


def local_runner(workers: int | None = None, limit: int | None = None) -> ThreadRunner:
    memory = limit or machine_memory() * 3 // 4
    is_tight = memory < _ROOMY_BYTES
    if limit and not is_tight:
        memory -= COMPILER_BYTES
    # One thread more than there are cores, as one is usually waiting for the disk.
    return ThreadRunner(
        Budget(memory, workers or CPU_COUNT + 1),
        remote_threads=0 if workers else max(16, 4 * CPU_COUNT),
        watch=CompilerWatch(memory) if is_tight else None,
    )


def ready_runner() -> contextlib.AbstractContextManager[Runner]:
    """For work that should not wait for an active cluster to get its first worker."""
    client = _active_client()
    if client and client.status == "running" and client.nthreads():
        return open_runner()
    return contextlib.nullcontext(local_runner())
