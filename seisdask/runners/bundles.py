"""Several like tasks as one, so that a scheduler can keep many workers busy."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from dask.task_spec import Task, TaskRef

from seisdask.runners import on_workers
from seisdask.runners.runner import Graph

# As many are lost with a worker, and a progress bar moves by as many.
_LARGEST = 16
# A small cluster may yet grow, and must then find tasks to take.
_FEWEST_THREADS = 64


def sizes(count: int, threads: int) -> Iterator[int]:
    """Each round gives every thread a share of half of what is left, so all end together."""
    threads = max(threads, _FEWEST_THREADS)
    while count:
        size = min(max(count // (2 * threads), 1), _LARGEST)
        for _ in range(min(threads, count)):
            count -= size
            yield size


@dataclass(frozen=True)
class _InTurn:
    tasks: list[Task]
    needs: list[Any]
    run: str
    version: str

    def __call__(self, *values: Any) -> list[Any]:
        given, results = dict(zip(self.needs, values, strict=True)), []
        for task in self.tasks:
            with on_workers.supervised(self.run, self.version):
                results.append(task(given))
        return results


def bundled(
    graph: Graph, keys: Sequence[Any], threads: int, run: str
) -> tuple[dict[Any, Any], dict[Any, list[Any]]]:
    """A graph that has a task for each bundle, and the keys whose values each of those lists.

    Tasks are bundled only with neighbours that need the same values.
    """
    tasks, members = dict(graph), dict[Any, list[Any]]()
    needed = {key for task in graph.values() for key in getattr(task, "dependencies", ())}

    def own(key: Any) -> Any:
        if type(graph[key]) is Task and key not in needed:
            return tasks.pop(key)
        return Task(None, _itself, TaskRef(key))

    asked = [(key, own(key)) for key in dict.fromkeys(keys)]
    for needs, alike in itertools.groupby(asked, lambda pair: pair[1].dependencies):
        pairs = list(alike)
        ends = itertools.accumulate(sizes(len(pairs), threads), initial=0)
        for first, end in itertools.pairwise(ends):
            held, work = zip(*pairs[first:end], strict=True)
            # dask starts with the last in the order of their names.
            name = (f"blocks-{run}", f"{len(asked) - len(members):09}")
            job = _InTurn(list(work), list(needs), run, on_workers.loaded_version())
            tasks[name], members[name] = Task(name, job, *map(TaskRef, job.needs)), list(held)
    return tasks, members


def _itself(value: Any) -> Any:
    return value
