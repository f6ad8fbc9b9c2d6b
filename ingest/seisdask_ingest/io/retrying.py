"""Which failures of a request may pass, and repeating it while they do."""

import random
import re
import time
from collections.abc import Callable
from typing import TypeVar

_Result = TypeVar("_Result")
_ATTEMPTS = 6
_LASTING = (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError)
# Storage libraries share no base class for a dropped connection, so these go by name.
_PASSING_NAMES = re.compile("Connection|Timeout|Payload|Disconnected|IncompleteRead|Streaming")


def status_of(error: BaseException | None) -> int | None:
    """The HTTP status, under the name that aiohttp, Azure's library or gcsfs gives it."""
    if type(error) is OSError and str(error).startswith("Forbidden"):  # as gcsfs reports it
        return 403
    found = (getattr(error, name, None) for name in ("status", "status_code", "code"))
    return next((status for status in found if isinstance(status, int)), None)


def _may_pass(error: Exception) -> bool:
    if status := status_of(error):
        return status == 429 or status >= 500
    if isinstance(error, OSError):
        return not isinstance(error, _LASTING)
    return any(_PASSING_NAMES.search(kind.__name__) for kind in type(error).__mro__)


def retried(
    action: Callable[[], _Result], may_pass: Callable[[Exception], bool] = _may_pass
) -> _Result:
    """Repeat an action, with growing pauses that add up to about three seconds."""
    for attempt in range(_ATTEMPTS - 1):
        try:
            return action()
        except Exception as error:
            if not may_pass(error):
                raise
        time.sleep(0.1 * 2**attempt * random.uniform(0.5, 1.5))
    return action()
