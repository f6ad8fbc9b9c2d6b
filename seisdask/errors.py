"""The errors that seisdask raises on purpose. Each message names the cause and the remedy."""

import difflib
from collections.abc import Iterable

from seisdask_ingest.errors import InputError as InputError


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """An error that names the nearest valid spelling, or else all of them."""
    names = list(known)
    if close := difflib.get_close_matches(str(name), names, 1):
        return InputError(f"Unknown {kind} {name!r}. Did you mean {close[0]!r}?")
    return InputError(f"Unknown {kind} {name!r}. Choose from: {', '.join(names) or '(none)'}.")


class UnfinishedStoreError(InputError):
    """The run that writes this store has not finished."""


class DamagedStoreError(RuntimeError):
    """Stored bytes are missing, fail their checksum, or were replaced while being read."""


class BusyError(InputError):
    """Another run is writing the same output. Try again when it has ended."""

    def __str__(self) -> str:
        return f"Another run is writing {self.args[0]}. Wait for it to end."


class ClusterError(OSError):
    """The scheduler or its workers cannot be reached, or were lost."""


class Stopped(BaseException):
    """The command got the signal that is the only argument. Like Ctrl-C, it is no `Exception`."""

    def __str__(self) -> str:
        return f"Stopped by {self.args[0]}. Run the same command again to resume."
