"""Exclusion on an object store, which has no locks and does not notice that a process died.

A run writes its claim and then lists the others. Of two runs that do so at once, at least one
sees the other and withdraws. A holder keeps rewriting a pulse; one whose pulse stands still for
its whole lease is dead. Only durations are compared, so the machines' clocks need not agree.
"""

import contextlib
import json
import os
import random
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import dask.config
import psutil
from dask.utils import parse_timedelta

from seisdask.errors import BusyError, InputError
from seisdask.store.claims import Claim
from seisdask_ingest.io.location import Location

_LEASE_SECONDS = 60
_PULSES_IN_A_LEASE = 20


@contextlib.contextmanager
def leased(root: Location) -> Iterator[Claim]:
    seconds = float(parse_timedelta(dask.config.get("seisdask.lease", _LEASE_SECONDS)))
    holder = {"seconds": seconds, "pid": os.getpid(), "processes": _process_table()}
    while True:
        claim = Claim.new(root)
        for rival in claim.rivals():
            _outlast(rival)
        try:
            claim.file.write(json.dumps(holder).encode())
            if not claim.is_listed():
                raise InputError(
                    f"{root} cannot be listed, so a run could not tell whether another is writing "
                    "it. Allow listing there (on S3, s3:ListBucket), or write elsewhere."
                )
            if not claim.rivals():
                # Without the right to delete, a run must fail before its work and not after it.
                claim.pulse.write(b"")
                claim.pulse.parent.remove([claim.pulse.name])
                with _pulsing(claim, seconds / _PULSES_IN_A_LEASE):
                    yield claim
                return
        finally:
            with contextlib.suppress(OSError):  # it then lapses, as a dead run's does
                claim.revoke()
        time.sleep(random.uniform(0, 1))


def _outlast(rival: Claim) -> None:
    """Return once the rival's claim is gone; refuse if it shows a sign of life."""
    pulse, started = rival.pulse.read(), time.monotonic()
    while text := rival.file.read():
        holder = json.loads(text)
        waited = time.monotonic() - started
        if rival.pulse.read() not in (pulse, None):
            raise BusyError(rival.root)
        if waited > holder["seconds"] or _has_exited(holder["pid"], holder["processes"]):
            break
        time.sleep(min(holder["seconds"] / _PULSES_IN_A_LEASE, 1))
    rival.revoke()


@contextlib.contextmanager
def _pulsing(claim: Claim, interval: float) -> Iterator[None]:
    ended = threading.Event()

    def beat() -> None:
        while not ended.wait(interval):
            with contextlib.suppress(OSError):  # the next one may get through
                claim.pulse.write(str(time.monotonic_ns()).encode())

    thread = threading.Thread(target=beat, name="seisdask-lease", daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join(interval)


def _process_table() -> str | None:
    """Equal for two processes only if a process id means the same to both."""
    with contextlib.suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {os.readlink('/proc/self/ns/pid')}"
    return None


def _has_exited(pid: int, processes: str | None) -> bool:
    return processes is not None and processes == _process_table() and not psutil.pid_exists(pid)
