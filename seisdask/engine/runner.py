"""Running a dask graph on this machine's threads or on a dask.distributed cluster."""

import contextlib
import importlib
import sys
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import dask.config
import dask.threaded
import psutil
from dask.system import CPU_COUNT
from dask.task_spec import DataNode, Task, TaskRef
from dask.utils import parse_bytes

from seisdask.engine.plan import Budget
from seisdask.errors import InputError

Graph = Mapping[Any, Any]


class Runner(ABC):
    budget: Budget

    @abstractmethod
    def run(
        self,
        graph: Graph,
        keys: Sequence[Any],
        *,
        threads: int | None = None,
        on_done: Callable[[Any], None] = lambda key: None,
    ) -> list[Any]:
        """The values of `keys`, which should be small. No task is still running on return."""

    @abstractmethod
    def check_paths(self, paths: Iterable[str]) -> None:
        """Refuse paths that exist here but that the workers cannot see."""

    def map(self, function: Callable[[Any], Any], items: Iterable[Any], **run: Any) -> list[Any]:
        """The key of an item's task, as `on_done` gets it, ends in the item's number."""
        name = f"map-{uuid.uuid4().hex}"
        tasks = {
            (name, number): Task((name, number), _call, TaskRef(name), DataNode(None, item))
            for number, item in enumerate(items)
        }
        return self.run({name: DataNode(name, function), **tasks}, list(tasks), **run)


def _call(function: Callable[[Any], Any], item: Any) -> Any:
    return function(item)


class ThreadRunner(Runner):
    def __init__(self, budget: Budget) -> None:
        self.budget = budget

    def run(
        self,
        graph: Graph,
        keys: Sequence[Any],
        *,
        threads: int | None = None,
        on_done: Callable[[Any], None] = lambda key: None,
    ) -> list[Any]:
        wanted = set(keys)

        def after_task(key: Any, *_: Any) -> None:
            if key in wanted:
                on_done(key)

        callbacks = [(None, None, None, after_task, None)]
        with ThreadPoolExecutor(threads or self.budget.threads) as pool:
            return list(dask.threaded.get(graph, list(keys), pool=pool, callbacks=callbacks))

    def check_paths(self, paths: Iterable[str]) -> None:
        """Threads see what the caller sees."""


def machine_memory() -> int:
    limits = [psutil.virtual_memory().total]
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return int(min(limits))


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


def is_scheduler_file(scheduler: str) -> bool:
    """Otherwise it is an address, which has a port."""
    return "://" not in scheduler and not scheduler.rpartition(":")[2].isdigit()


def cluster_settings(
    *,
    timeout: float | None = None,
    tls_ca_file: str | None = None,
    tls_cert: str | None = None,
    tls_key: str | None = None,
) -> contextlib.AbstractContextManager[Any]:
    """Put what is given into dask's configuration, where `Security` looks for it."""
    settings = {
        "seisdask.timeout": timeout,
        "distributed.comm.tls.ca-file": tls_ca_file,
        "distributed.comm.tls.client.cert": tls_cert,
        "distributed.comm.tls.client.key": tls_key,
        "distributed.comm.require-encryption": True if tls_ca_file or tls_cert else None,
    }
    if any(value is not None for value in settings.values()):
        # Its defaults, were they loaded later, would be removed again along with these.
        importlib.import_module("distributed")
    return dask.config.set({key: value for key, value in settings.items() if value is not None})


@contextlib.contextmanager
def open_runner(
    *, workers: int | None = None, memory: int | str | None = None, scheduler: Any = None
) -> Iterator[Runner]:
    """The given scheduler, else the active dask Client, else threads on this machine."""
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}. Use 1 or more.")
    limit = None if memory is None else _parse_memory(memory)
    if scheduler := scheduler or _active_client():
        from seisdask.engine.cluster import cluster_runner

        with cluster_runner(scheduler, workers=workers, memory=limit) as runner:
            yield runner
    else:
        # One thread more than there are cores, as one is usually waiting for the disk.
        yield ThreadRunner(Budget(limit or machine_memory() * 3 // 4, workers or CPU_COUNT + 1))
