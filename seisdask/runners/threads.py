"""Running graphs on this machine's threads."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dask.config
import dask.threaded

from seisdask.runners.budget import Budget
from seisdask.runners.runner import Graph, Runner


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
