"""The memory that compiling takes on a first run, which no plan can foresee."""

import contextlib
from collections.abc import Iterator
from typing import Any

from seisdask.errors import InputError
from seisdask.runners.budget import PROCESS_BYTES, format_bytes
from seisdask.runners.heap import give_back, resident

# The most that compiling adds to a process, and the most that it adds between two looks.
COMPILER_BYTES = 300_000_000
_STEP_BYTES = 30_000_000
# What `PROCESS_BYTES` allows for it.
_PLANNED_BYTES = 50_000_000
# What seisdask and its libraries take. The rest of a notebook's memory is not the run's.
_LIBRARY_BYTES = 250_000_000


class _OverLimit(BaseException):
    """No `Exception`, which the compiler would catch and reword."""


class CompilerWatch:
    """Holds compiling to a limit, and tells how much of the tasks' memory it has kept."""

    def __init__(self, limit: int) -> None:
        self._limit, self._others = limit, max(resident() - _LIBRARY_BYTES, 0)
        self._grown, self._starts = 0, list[int]()

    @property
    def share_left(self) -> float:
        return min(1 - (self._grown - _PLANNED_BYTES) / max(self._limit - PROCESS_BYTES, 1), 1)

    def _look(self, is_start: bool) -> None:
        """Under numba's lock, so one thread at a time."""
        if is_start:
            self._starts.append(resident())
            if self._starts[-1] - self._others + _STEP_BYTES > self._limit:
                self._starts.pop()
                raise _OverLimit
        elif self._starts:
            give_back()
            before = self._starts.pop()
            if not self._starts:
                self._grown += max(resident() - before, 0)

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        from numba.core import event

        look = self._look

        class Listener(event.Listener):
            def on_start(self, event: Any) -> None:
                look(True)

            def on_end(self, event: Any) -> None:
                look(False)

        try:
            with event.install_listener("numba:compile", Listener()):
                yield
        except _OverLimit:
            raise InputError(
                "These attributes have yet to be compiled on this machine, which takes up to "
                f"{format_bytes(PROCESS_BYTES + COMPILER_BYTES)} of memory, but "
                f"{format_bytes(self._limit)} is allowed. Run `seisdask compile` once, or raise "
                "--memory for this first run."
            ) from None
