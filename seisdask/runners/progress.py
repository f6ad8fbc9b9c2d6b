"""Progress on stderr: a bar on a terminal or in a notebook, log lines anywhere else."""

import contextlib
import logging
import os
import sys
import time
from collections.abc import Callable, Iterator

from seisdask.runners.budget import format_bytes

_log = logging.getLogger("seisdask")
_LOG_SECONDS = 30


@contextlib.contextmanager
def tracking(label: str, total_bytes: int, show: bool | None) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with each further number of bytes done."""
    if not (_is_watched() if show is None else show):
        yield _logger(label, total_bytes)
        return
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TransferSpeedColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    with progress.Progress(*columns, console=console, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total_bytes)
        yield lambda size: bar.advance(task, size)


def _is_watched() -> bool:
    is_forced = {"FORCE_COLOR", "TTY_COMPATIBLE"} & os.environ.keys()
    if not (is_forced or "IPython" in sys.modules or (sys.stderr and sys.stderr.isatty())):
        return False  # without the import of rich
    from rich.console import Console

    console = Console(stderr=True)
    return console.is_terminal or console.is_jupyter


def _logger(label: str, total_bytes: int) -> Callable[[int], None]:
    started = reported = time.monotonic()
    done = 0

    def advance(size: int) -> None:
        nonlocal done, reported
        done += size
        if (now := time.monotonic()) - reported >= _LOG_SECONDS:
            reported, rate = now, done / (now - started)
            left, percent = (total_bytes - done) / rate, 100 * done / total_bytes
            _log.info("%s: %.0f%%, %s/s, %.0f s left", label, percent, format_bytes(rate), left)

    return advance
