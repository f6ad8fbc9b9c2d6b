"""What a run does inside the processes of a cluster, apart from its tasks."""

import threading
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from seisdask.errors import InputError
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location

# Read on import: an upgrade under a running worker changes the metadata, but not the loaded code.
_VERSION = version("seisdask")

_lock = threading.Lock()
_running: Counter[str] = Counter()
_stopped: deque[str] = deque(maxlen=1000)


def loaded_version() -> str:
    return _VERSION


def mismatch(process: str, found: object, wanted: str) -> InputError:
    has = f"seisdask {found}" if isinstance(found, str) else "no seisdask"
    return InputError(
        f"{process} has {has}, and this client has {wanted}. Install the same release "
        "on the scheduler and every worker, and restart them."
    )


def unseen(paths: list[str | Location]) -> list[str]:
    return [str(place) for place in map(locate, paths) if not (place.is_file() or place.names())]


@dataclass(frozen=True)
class Supervised:
    """A task's function. It checks workers that joined late, and lets `stop` wait for it."""

    function: Callable[..., Any]
    run: str
    version: str

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if self.version != loaded_version():
            raise mismatch("A worker", loaded_version(), self.version)
        with _lock:
            if self.run in _stopped:
                raise InterruptedError("The run has stopped.")
            _running.update([self.run])
        try:
            return self.function(*arguments, **keywords)
        finally:
            with _lock:
                _running[self.run] -= 1
                if not _running[self.run]:
                    del _running[self.run]


def stop(run: str) -> int:
    """Let no further task of this run start here. Returns how many are still running."""
    with _lock:
        if run not in _stopped:
            _stopped.append(run)
        return _running[run]
