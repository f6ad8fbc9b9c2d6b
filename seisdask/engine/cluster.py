"""Running graphs on a dask.distributed cluster."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import distributed

from seisdask.engine.plan import Budget
from seisdask.engine.runner import Graph, Runner
from seisdask.errors import InputError

_TIMEOUT_SECONDS = 30
# Workers pause at 80% of their limit.
_USABLE = 0.75


class ClusterRunner(Runner):
    def __init__(self, client: distributed.Client, memory: int | None) -> None:
        self.client = client
        workers = client.scheduler_info(n_workers=-1)["workers"].values()
        threads = max(worker["nthreads"] for worker in workers)
        limits = [int(_USABLE * w["memory_limit"]) for w in workers if w["memory_limit"]]
        if memory:
            limits.append(memory // len(workers))
        self.budget = Budget(min(limits, default=1 << 50), threads, threads)

    def run(
        self,
        graph: Graph,
        keys: Sequence[Any],
        *,
        threads: int | None = None,
        on_done: Callable[[Any], None] = lambda key: None,
    ) -> list[Any]:
        futures = self.client.get(dict(graph), list(keys), sync=False)
        try:
            for future, _ in distributed.as_completed(futures, with_results=True):
                on_done(future.key)
            return list(self.client.gather(futures))
        finally:
            self.client.cancel(futures)

    def check_paths(self, paths: Iterable[str]) -> None:
        for path in paths:
            if "://" not in path and not all(self.client.run(os.path.exists, path).values()):
                raise InputError(f"Some workers cannot see {path}. Use a shared disk or a URL.")


@contextlib.contextmanager
def cluster_runner(scheduler: Any, *, workers: int | None, memory: int | None) -> Iterator[Runner]:
    """`scheduler` is an address or a Client; a Client is left open."""
    with contextlib.ExitStack() as stack:
        try:
            client = scheduler
            if not isinstance(client, distributed.Client):
                client = distributed.Client(client, timeout=_TIMEOUT_SECONDS, set_as_default=False)
                stack.enter_context(client)
            client.wait_for_workers(workers or 1, timeout=_TIMEOUT_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot use the scheduler {scheduler}: {error}") from error
        yield ClusterRunner(client, memory)
