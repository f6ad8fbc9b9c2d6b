"""Running graphs on a dask.distributed cluster."""

import contextlib
import logging
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from importlib.metadata import version
from typing import Any, TypeVar

import distributed

from seisdask.errors import ClusterError, InputError
from seisdask.runners import bundles, failures, on_workers
from seisdask.runners.budget import PROCESS_BYTES, Budget, machine_memory
from seisdask.runners.connection import answered, connected, timeout
from seisdask.runners.runner import Graph, Runner
from seisdask.store.claims import ClaimLostError
from seisdask_ingest.io.location import Location

_Result = TypeVar("_Result")
_log = logging.getLogger("seisdask")
# Workers pause at 80% of their limit.
_USABLE = 0.75
_RETRIES = 3
# A scheduler answers nobody while it takes in a large graph, ours or another user's.
_BUSY_TIMEOUTS = 4
_CHECK_SECONDS = 1
_RESUME = "then run the same command again: the finished blocks of a store are kept."


class ClusterRunner(Runner):
    def __init__(self, client: distributed.Client, least: int, memory: int | None) -> None:
        self.client = client
        self._demand: list[Any] = []
        self._await_workers(least)
        self._check_versions()
        workers = self._ask(lambda: client.scheduler_info(n_workers=-1))["workers"].values()
        self.processes = max(len(workers), 1)
        budgets = [Budget(machine_memory(), 1)] * (not workers)
        for worker in workers:
            limit = int(_USABLE * (worker["memory_limit"] or machine_memory()))
            share = memory // len(workers) if memory else limit
            budgets.append(Budget(min(limit, share), worker["nthreads"], worker["nthreads"]))
        # Any block may go to any worker, so the one with least room for a task decides.
        tightest = min(budgets, key=lambda b: (b.memory - PROCESS_BYTES) / b.threads)
        self.budget = replace(tightest, all_threads=sum(budget.threads for budget in budgets))

    def _ask(self, question: Callable[[], _Result]) -> _Result:
        try:
            if self.client.status != "running":
                raise OSError
            return answered(question, _BUSY_TIMEOUTS)
        except (OSError, RuntimeError, AttributeError) as error:  # the last two while it closes
            raise _scheduler_lost() from error

    def _await_workers(self, least: int) -> None:
        deadline = time.monotonic() + timeout()
        while (count := len(self._ask(self.client.nthreads))) < least:
            if len(self._demand) < least:
                # An adaptive cluster starts workers only for tasks, and keeps one for their result.
                self._demand.append(self._ask(lambda: self.client.submit(int, pure=False)))
            if time.monotonic() > deadline:
                have = f"only {count} of {least} workers" if count else "no workers"
                raise ClusterError(
                    f"The scheduler has had {have} for {timeout():g} s. Start workers with "
                    f"`dask worker`, or raise --timeout if they wait in a queue, {_RESUME}"
                )
            time.sleep(0.1)

    def _everywhere(self, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        """Each worker's result or error. Those out of reach will be dropped by the scheduler."""
        try:
            answers = answered(lambda: self.client.run(function, *arguments, on_error="return"))
        except TimeoutError:
            _log.warning("warning: not every worker answers; going on with those that do.")
            return {}
        except (OSError, RuntimeError, AttributeError) as error:
            raise _scheduler_lost() from error
        return {worker: a for worker, a in answers.items() if not isinstance(a, OSError)}

    def _check_versions(self) -> None:
        # A function of the standard library, which also runs where seisdask is absent.
        found = {f"The worker {w}": v for w, v in self._everywhere(version, "seisdask").items()}
        try:
            # The scheduler runs no task, but it unpickles the graph.
            found["The scheduler"] = self._ask(
                lambda: self.client.run_on_scheduler(version, "seisdask")
            )
        except ImportError as error:
            found["The scheduler"] = error
        wanted = on_workers.loaded_version()
        for process, answer in found.items():
            if answer != wanted:
                raise on_workers.mismatch(process, answer, wanted)

    def check_paths(self, paths: Iterable[str | Location]) -> None:
        for worker, answer in self._everywhere(on_workers.unseen, list(paths)).items():
            if isinstance(answer, BaseException):
                raise InputError(f"On the worker {worker}: {answer}")
            if answer:
                raise InputError(
                    f"The worker {worker} cannot see {answer[0].partition('/records/')[0]}. Use a "
                    "URL, or a disk that every machine mounts at the same path."
                )

    def run(
        self,
        graph: Graph,
        keys: Sequence[Any],
        *,
        threads: int | None = None,
        on_done: Callable[[Any], None] = lambda key: None,
    ) -> list[Any]:
        if not keys:
            return []
        name = uuid.uuid4().hex
        tasks, members = bundles.bundled(graph, keys, self.budget.all_threads, name)
        self._await_workers(1)
        futures = self.client.get(tasks, list(members), sync=False)
        pending, results = {future.key: future for future in futures}, {}
        try:
            for bundle, values in self._results(pending):
                # Or the scheduler would compute the blocks again on losing the worker that did.
                pending.pop(bundle).release()
                for key, results[key] in zip(members[bundle], values, strict=True):
                    on_done(key)
        except BaseException:
            with contextlib.suppress(OSError):
                self._stop(name, list(pending.values()))
            raise
        return [results[key] for key in keys]

    def _results(self, pending: dict[Any, Any]) -> Iterator[tuple[Any, Any]]:
        arrivals = distributed.as_completed(
            list(pending.values()), self.client.loop, with_results=True, raise_errors=False
        )
        failed: Counter[Any] = Counter()
        checked = time.monotonic()
        while pending:
            for future, result in arrivals.next_batch(block=False):
                if isinstance(result, CancelledError):
                    raise _scheduler_lost() from result
                if _is_failure(result):
                    failed[future.key] += 1
                    _raise_unless_passing(result[1].with_traceback(result[2]), failed[future.key])
                    self._ask(future.retry)
                    arrivals.add(future)
                else:
                    yield future.key, result
            if time.monotonic() - checked > _CHECK_SECONDS and pending:
                self._await_workers(1)
                checked = time.monotonic()
            with arrivals.thread_condition:
                if pending and not arrivals.has_ready():
                    arrivals.thread_condition.wait(_CHECK_SECONDS)

    def _stop(self, name: str, futures: list[Any]) -> None:
        """Cancelling does not interrupt a task, so wait for those that have begun."""
        self._ask(lambda: self.client.cancel(futures))
        deadline = time.monotonic() + timeout()
        while time.monotonic() < deadline:
            running = self._everywhere(on_workers.stop, name).values()
            if not any(isinstance(count, int) and count for count in running):
                return
            time.sleep(0.1)


def _scheduler_lost() -> ClusterError:
    return ClusterError(f"The scheduler has gone or cancelled the run. Check it, {_RESUME}")


def _is_failure(result: Any) -> bool:
    """By the result itself: a future's status may have moved on since."""
    return isinstance(result, tuple) and len(result) == 3 and isinstance(result[1], BaseException)


def _raise_unless_passing(error: BaseException, attempts: int) -> None:
    if isinstance(error, distributed.KilledWorker):
        raise OSError(
            "Several workers died on one block, most often for lack of memory. Read their logs, "
            f"give them more memory or fewer threads, {_RESUME}"
        ) from error
    lasting = isinstance(error, ClaimLostError | PermissionError) or failures.is_disk_full(error)
    if lasting or not isinstance(error, OSError) or attempts > _RETRIES:
        raise error
    _log.warning("warning: trying a block again: %s", failures.explained(error))


@contextlib.contextmanager
def cluster_runner(scheduler: Any, *, workers: int | None, memory: int | None) -> Iterator[Runner]:
    """Waits for `workers` workers, and shares `memory` out among all that there are."""
    with connected(scheduler) as client:
        yield ClusterRunner(client, workers or 1, memory)
