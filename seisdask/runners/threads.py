"""Running graphs on this machine's threads."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import dask.config
import dask.threaded
from dask.callbacks import Callback

from seisdask.runners.budget import Budget
from seisdask.runners.compiler_memory import CompilerWatch
from seisdask.runners.runner import Graph, Runner
from seisdask_ingest.io.location import Location


class ThreadRunner(Runner):
    """`remote_threads` are for storage that keeps threads waiting. A `watch` is for a budget that
    has no room to spare for compiling."""

    def __init__(
        self, budget: Budget, *, remote_threads: int = 0, watch: CompilerWatch | None = None
    ) -> None:
        self.budget, self._remote_threads, self._watch = budget, remote_threads, watch

    def expect(self, places: Iterable[Location]) -> None:
        is_remote = any(place.remote for place in places)
        self.budget = replace(self.budget, most_threads=self._remote_threads * is_remote)

    def run(
        self,
        graph: Graph,
        keys: Sequence[Any],
        *,
        threads: int | None = None,
        on_done: Callable[[Any], None] = lambda key: None,
    ) -> list[Any]:
        wanted, watch, count = set(keys), self._watch, threads or self.budget.threads
        # The first task goes alone: what it compiles takes memory from the others.
        pool = _Pool(count, at_once=1 if watch else count)

        def after_task(key: Any, *_: Any) -> None:
            if key in wanted:
                if watch:
                    pool.widen(int(count * watch.share_left))
                on_done(key)

        callbacks = [*Callback.active, (None, None, None, after_task, None)]
        with watch.watching() if watch else contextlib.nullcontext(), pool:
            try:
                return list(dask.threaded.get(graph, list(keys), pool=pool, callbacks=callbacks))
            finally:
                pool.has_ended = True

    def check_paths(self, paths: Iterable[str | Location]) -> None:
        """Threads see what the caller sees."""


class _Pool(ThreadPoolExecutor):
    """Lets fewer tasks run at once than it has threads."""

    def __init__(self, threads: int, at_once: int) -> None:
        super().__init__(threads)
        self._places, self._at_once, self.has_ended = threading.Semaphore(at_once), at_once, False

    def widen(self, at_once: int) -> None:
        if at_once > self._at_once:
            self._places.release(at_once - self._at_once)
            self._at_once = at_once

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        def in_turn() -> Any:
            with self._places:
                return None if self.has_ended else function(*args, **kwargs)

        return super().submit(in_turn)
