"""Reaching a dask scheduler, and never waiting on it for ever."""

import contextlib
import json
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import Any, TypeVar

import dask.config
import distributed
from dask.utils import parse_timedelta

from seisdask.errors import ClusterError, InputError
from seisdask.runners.settings import is_scheduler_file
from seisdask_ingest.io.location import redacted

_Result = TypeVar("_Result")
_TIMEOUT_SECONDS = 30
_LARGEST_SCHEDULER_FILE = 16 << 20
_TLS_FILES = {"ca-file": "--tls-ca-file", "client.cert": "--tls-cert", "client.key": "--tls-key"}


def timeout() -> float:
    setting = dask.config.get("seisdask.timeout", _TIMEOUT_SECONDS)
    with contextlib.suppress(ValueError, KeyError, TypeError, IndexError):
        if 0 < (seconds := float(parse_timedelta(setting))) < threading.TIMEOUT_MAX:
            return seconds
    raise InputError(f"The timeout is {setting!r}. Give a number of seconds above 0.")


def answered(question: Callable[[], _Result], timeouts: int = 1) -> _Result:
    """Raises TimeoutError in time. A call to a machine that is cut off can hang for minutes."""
    answer: Future[_Result] = Future()

    def ask() -> None:
        try:
            answer.set_result(question())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=ask, daemon=True).start()
    return answer.result(timeouts * timeout())


def _address_in(file: Path) -> str:
    """A scheduler that is starting has yet to write its file, or has written half of it."""
    deadline = time.monotonic() + timeout()
    while time.monotonic() < deadline:
        if file.is_file() and file.stat().st_size > _LARGEST_SCHEDULER_FILE:
            raise InputError(f"{file} is too large to be a scheduler file. Check the path.")
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
            return str(json.loads(file.read_bytes())["address"])
        time.sleep(0.1)
    raise ClusterError(
        f"No scheduler wrote its address to {file} within {timeout():g} s. Start one with "
        f"`dask scheduler --scheduler-file {file}`, or raise --timeout."
    )


def _address(scheduler: Any) -> str:
    text = os.fspath(getattr(scheduler, "scheduler_address", scheduler))
    address = _address_in(Path(text).expanduser()) if is_scheduler_file(text) else text
    files = {
        option: dask.config.get(f"distributed.comm.tls.{key}", None)
        for key, option in _TLS_FILES.items()
    }
    for option, file in files.items():
        if file and "\n" not in file and not os.access(file, os.R_OK):
            raise InputError(f"Cannot read {file}, given as {option}. Check the path.")
    if "://" not in address:
        address = f"{'tls' if any(files.values()) else 'tcp'}://{address}"
    has_certificate = files["--tls-ca-file"] and files["--tls-cert"]
    if address.startswith("tls:") and not (has_certificate or hasattr(scheduler, "security")):
        raise InputError(
            f"{redacted(address)} takes only clients with a certificate. "
            "Give --tls-ca-file, --tls-cert and --tls-key."
        )
    return address


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator[distributed.Client]:
    """`scheduler` is an address, a scheduler file, a cluster, or a Client, which is left open."""
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    address = _address(scheduler)
    security = getattr(scheduler, "security", None)
    try:
        client = distributed.Client(
            address, timeout=timeout(), security=security, set_as_default=False
        )
    except (ValueError, TypeError) as error:
        raise InputError(
            f"Cannot use {redacted(address)} as a scheduler ({error}). Write it like "
            "tcp://host:8786 or tls://host:8786, or give a scheduler file."
        ) from error
    except (OSError, RuntimeError) as error:
        raise ClusterError(
            f"Cannot connect to the scheduler {redacted(address)}: {error.__cause__ or error}. "
            "Check that it is running, that both ends use TLS or neither does, and that one "
            "authority signed both certificates."
        ) from error
    try:
        yield client
    finally:
        with contextlib.suppress(OSError):  # a scheduler that is gone needs no goodbye
            client.close(timeout=min(timeout(), 5))
