"""What a run does inside the processes of a cluster, apart from its tasks."""

import contextlib
import threading
from collections import Counter, deque
from collections.abc import Iterator
from importlib.metadata import version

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


@contextlib.contextmanager
def supervised(run: str, version: str) -> Iterator[None]:
    """Around a task. It checks workers that joined late, and lets `stop` wait for the task."""
    if version != loaded_version():
        raise mismatch("A worker", loaded_version(), version)
    with _lock:
        if run in _stopped:
            raise InterruptedError("The run has stopped.")
        _running.update([run])
    try:
        yield
    finally:
        with _lock:
            _running[run] -= 1
            if not _running[run]:
                del _running[run]


def stop(run: str) -> int:
    """Let no further task of this run start here. Returns how many are still running."""
    with _lock:
        if run not in _stopped:
            _stopped.append(run)
        return _running[run]
