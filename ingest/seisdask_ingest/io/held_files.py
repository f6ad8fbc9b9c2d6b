"""Replacing and deleting files that another program may hold open.

Windows and its shares refuse both while a viewer, an indexer or a virus scanner reads the file.
Most of them let go within a second.
"""

import contextlib
import errno
import os
from collections.abc import Callable, Iterable

from seisdask_ingest.io.retrying import retried


class HeldOpenError(PermissionError):
    """The file that is the only argument cannot be replaced or deleted."""

    @property
    def held(self) -> str:
        return str(self.args[0])

    def __str__(self) -> str:
        return (
            f"{self.held} is open in another program, or is read-only, so it cannot be replaced "
            "or deleted. Close that program, then run the command again."
        )


def _is_held(error: Exception, path: str) -> bool:
    is_refusal = isinstance(error, PermissionError) or getattr(error, "errno", 0) == errno.EBUSY
    return is_refusal and os.access(os.path.dirname(path), os.W_OK)


def _patiently(action: Callable[[str], object], paths: Iterable[str]) -> None:
    """Act on all the files that are free, and wait for the rest together."""
    pending = list(paths)

    def attempt() -> None:
        refusals = {}
        for path in pending:
            try:
                action(path)
            except OSError as error:
                if not _is_held(error, path):
                    raise
                refusals[path] = error
        pending[:] = refusals
        for path, refusal in refusals.items():
            held = os.path.normpath(refusal.filename2 or refusal.filename or path)
            raise HeldOpenError(held) from refusal

    try:
        attempt()
    except HeldOpenError:
        retried(attempt, lambda error: isinstance(error, HeldOpenError))


def _unless_absent(action: Callable[[str], object]) -> Callable[[str], None]:
    def act(path: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            action(path)

    return act


def replace(new: str, old: str) -> None:
    _patiently(lambda path: os.replace(new, path), [old])


def remove(paths: Iterable[str], action: Callable[[str], object] | None = None) -> None:
    _patiently(_unless_absent(action or os.remove), paths)


def check_free(paths: Iterable[str]) -> None:
    """Renaming a file to its own name changes nothing, but needs what replacing it would."""
    _patiently(_unless_absent(lambda path: os.replace(path, path)), paths)
