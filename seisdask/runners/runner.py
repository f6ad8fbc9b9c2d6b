"""What runs a dask graph, wherever that is."""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from dask.task_spec import DataNode, Task, TaskRef

from seisdask.runners.budget import Budget
from seisdask_ingest.io.location import Location

Graph = Mapping[Any, Any]


class Runner(ABC):
    budget: Budget
    processes: int = 1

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
    def check_paths(self, paths: Iterable[str | Location]) -> None:
        """Refuse paths that exist here but that the workers cannot see."""

    def expect(self, places: Iterable[Location]) -> None:  # noqa: B027
        """Hear where the next tasks read and write, before they are fitted to the budget."""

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
