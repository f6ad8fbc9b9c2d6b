"""Which failures of a request may pass, and repeating it while they do."""

import contextlib
import email.utils
import itertools
import random
import re
import ssl
import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import Any, TypeVar

_Result = TypeVar("_Result")
_ATTEMPTS = 6
# The most that one request waits in all, when the server asks it to.
LONGEST_WAIT_SECONDS = 300
_LASTING = (
    *(FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError),
    ssl.SSLCertVerificationError,
)
# Storage libraries share no base class for a dropped connection, so these go by name.
_PASSING_NAMES = re.compile("Connection|Timeout|Payload|Disconnected|IncompleteRead|Streaming")
# S3 gives these a status that otherwise means a lasting failure.
_PASSING_CODES = ("RequestTimeout", "OperationAborted", "ConditionalRequestConflict", "BadDigest")


def _s3_answer(error: BaseException | None) -> Mapping[str, Any]:
    """s3fs raises a built-in error, and keeps botocore's as its cause."""
    found = (getattr(one, "response", None) for one in (error, error and error.__cause__))
    return next((answer for answer in found if isinstance(answer, dict)), {})


def code_of(error: BaseException | None) -> str:
    """S3's name for a failure, such as ExpiredToken. For HEAD it is only the status."""
    return str(_s3_answer(error).get("Error", {}).get("Code", ""))


def status_of(error: BaseException | None) -> int | None:
    """The HTTP status, wherever aiohttp, botocore, Azure's library or gcsfs keeps it."""
    if type(error) is OSError and str(error).startswith("Forbidden"):  # as gcsfs reports it
        return 403
    found = itertools.chain(
        (getattr(error, name, None) for name in ("status", "status_code", "code")),
        [_s3_answer(error).get("ResponseMetadata", {}).get("HTTPStatusCode")],
    )
    # S3 may report a failed copy in the body of a 200.
    return next((status for status in found if isinstance(status, int) and status >= 300), None)


def wait_asked(error: BaseException) -> float:
    """The seconds of a Retry-After header, which may be a number or a date (RFC 9110)."""
    headers = (
        getattr(error, "headers", None)
        or getattr(getattr(error, "response", None), "headers", None)
        or _s3_answer(error).get("ResponseMetadata", {}).get("HTTPHeaders", {})
    )
    texts = {str(name).lower(): str(value).strip() for name, value in headers.items()}
    if re.fullmatch(r"\d+(\.\d*)?", asked := texts.get("retry-after", "")):
        return float(asked)
    with contextlib.suppress(ValueError, TypeError):
        date = email.utils.parsedate_to_datetime
        # By the server's clock, which need not agree with ours.
        now = date(texts["date"]) if "date" in texts else datetime.now(UTC)
        return max((date(asked) - now).total_seconds(), 0)
    return 0


def may_pass(error: Exception) -> bool:
    if code_of(error) in _PASSING_CODES:
        return True
    if status := status_of(error):
        return status in (408, 429) or (status >= 500 and status not in (501, 505))
    if isinstance(error, OSError):
        return not isinstance(error, _LASTING)
    return any(_PASSING_NAMES.search(kind.__name__) for kind in type(error).__mro__)


def retried(
    action: Callable[[], _Result], may_pass: Callable[[Exception], bool] = may_pass
) -> _Result:
    """Repeat an action, with growing pauses that add up to about three seconds.

    A pause that the server asks for is kept as well, and counts as no attempt.
    """
    attempt, waited = 0, 0.0
    while True:
        try:
            return action()
        except Exception as error:
            asked = wait_asked(error)
            attempt, waited = attempt + (asked < 1), waited + asked
            if not may_pass(error) or attempt == _ATTEMPTS or waited > LONGEST_WAIT_SECONDS:
                raise
        time.sleep(asked + 0.05 * 2**attempt * random.uniform(0.5, 1.5))
