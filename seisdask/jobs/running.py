"""Running a job: every survey on its own, and a report whatever happens."""

import contextlib
import dataclasses
import datetime
import json
import logging
import time
import traceback
import warnings
from collections import deque
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

from seisdask.errors import BusyError, ClusterError, InputError
from seisdask.jobs.deliveries import Survey, Watch, find_surveys, namesakes
from seisdask.jobs.job import Job
from seisdask.jobs.ledger import Ledger
from seisdask.jobs.outputs import check_memory
from seisdask.jobs.processing import Outcome, Processing
from seisdask.runners import failures
from seisdask.runners.choosing import open_runner
from seisdask.runners.runner import Runner
from seisdask.runners.settings import cluster_settings, is_scheduler_file
from seisdask.store import lock
from seisdask.store.ownership import permit, standing_of
from seisdask_ingest.io.location import Location

_log = logging.getLogger("seisdask")
_ATTEMPTS = 3
_LARGEST_REPORT = 256 << 20
_BUSY_PAUSE_SECONDS = 0.5


def run_job(job: Job, *, overwrite: bool = False, **where: Any) -> dict[str, Any]:
    """The report, as it was also written. `where` overrides the keys of [cluster]."""
    surveys = find_surveys(job)
    permit(job.report, standing_of(job.report, _is_report), overwrite=True)
    outcomes = {
        survey: Outcome(name=survey.name, input=str(survey.source), output=str(survey.product))
        for survey in surveys
    }
    started, clock, stopped_by = _now(), time.monotonic(), None
    for survey, error in namesakes(surveys).items():
        _fail(outcomes[survey], error)
    try:
        with _runner(job, where) as runner:
            check_memory(job, runner)
            work = [(survey, outcome) for survey, outcome in outcomes.items() if not outcome.error]
            _work_through(work, runner, overwrite, job.settings.wait)
    except BaseException as error:
        stopped_by = failures.explained(error)
        if not isinstance(error, ClusterError):
            raise
        _log.error("error: %s", stopped_by)
    finally:
        report = {
            "job": str(job.file),
            "report": str(job.report),
            "seisdask": version("seisdask"),
            "ok": all(o.status in ("done", "unchanged") for o in outcomes.values()),
            "error": stopped_by,
            "started": started,
            "seconds": round(time.monotonic() - clock, 3),
            "blocks_computed": sum(outcome.blocks_computed for outcome in outcomes.values()),
            "blocks_skipped": sum(outcome.blocks_skipped for outcome in outcomes.values()),
            "surveys": [dataclasses.asdict(outcome) for outcome in outcomes.values()],
        }
        _leave(report, job)
    return report


def _now() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")


def _is_report(file: Location) -> bool:
    """By its content, as runs that overlap would spoil each other's receipts."""
    if (info := file.info()) and info.size > _LARGEST_REPORT:
        return False
    with contextlib.suppress(ValueError, TypeError, RecursionError):
        return {"job", "seisdask", "ok", "surveys"} <= set(json.loads(file.read() or b""))
    return False


def _leave(report: dict[str, Any], job: Job) -> None:
    try:
        job.report.write(json.dumps(report, indent=2).encode())
    except (OSError, InputError) as error:
        _log.error("error: cannot write %s: %s", job.report, failures.explained(error))
        report["ok"] = False


@contextlib.contextmanager
def _runner(job: Job, where: dict[str, Any]) -> Iterator[Runner]:
    table = job.settings.cluster
    scheduler = table.scheduler_file or table.scheduler
    if scheduler and (table.scheduler_file or is_scheduler_file(scheduler)):
        scheduler = job.absolute(scheduler)
    files = table.model_dump(include={"tls_ca_file", "tls_cert", "tls_key"}, exclude_none=True)
    chosen = {
        **table.model_dump(include={"workers", "memory", "timeout"}),
        **{key: job.absolute(path) for key, path in files.items()},
        "scheduler": scheduler,
        **{key: value for key, value in where.items() if value is not None},
    }
    running = {key: chosen.pop(key) for key in ("workers", "memory", "scheduler")}
    with cluster_settings(**chosen), open_runner(**running) as runner:
        yield runner


def _fail(outcome: Outcome, error: BaseException) -> None:
    outcome.status = "busy" if isinstance(error, BusyError) else "failed"
    outcome.error = failures.explained(error)
    _log.error("%s: error: %s", outcome.name, outcome.error)
    if not failures.is_foreseen(error) or _log.isEnabledFor(logging.DEBUG):
        _log.error("%s", failures.scrubbed("".join(traceback.format_exception(error))))


def _work_through(
    work: list[tuple[Survey, Outcome]], runner: Runner, overwrite: bool, wait: float
) -> None:
    """A survey that another run holds goes to the back, and gets `wait` seconds at the end."""
    queue = deque((survey, outcome, Watch(survey.sources)) for survey, outcome in work)
    for *_, watch in queue:  # so that all the inputs settle during one wait
        with contextlib.suppress(ValueError, OSError):  # reported in its turn
            watch.has_changed()
    idle_since = time.monotonic()
    while queue:
        survey, outcome, watch = queue.popleft()
        started, seen = time.monotonic(), outcome.status == "busy"
        try:
            with _noting_warnings(outcome):
                _process(survey, outcome, watch, runner, overwrite)
        except BusyError as error:
            if seen and started - idle_since > wait:
                _fail(outcome, error)
                continue
            outcome.status = "busy"
            queue.append((survey, outcome, watch))
            if seen:
                time.sleep(_BUSY_PAUSE_SECONDS)
            else:
                _log.info("%s: another run has it; trying again later", survey.name)
            continue
        except BaseException as error:
            if isinstance(error, ClusterError) or not isinstance(error, Exception):  # ends the job
                outcome.status, outcome.error = "failed", failures.explained(error)
                raise
            _fail(outcome, error)
        else:
            changed = any(step["changed"] for step in outcome.steps)
            outcome.status = "done" if changed else "unchanged"
            _log.info("%s: %s", survey.name, outcome.status)
        idle_since = time.monotonic()
        outcome.seconds = round(idle_since - started, 3)


@contextlib.contextmanager
def _noting_warnings(outcome: Outcome) -> Iterator[None]:
    def note(message: Warning | str, *_: Any, **__: Any) -> None:
        if (text := failures.scrubbed(str(message))) not in outcome.warnings:
            outcome.warnings.append(text)
            _log.warning("%s: warning: %s", outcome.name, text)

    with warnings.catch_warnings():
        warnings.showwarning = note
        yield


def _process(
    survey: Survey, outcome: Outcome, watch: Watch, runner: Runner, overwrite: bool
) -> None:
    """One lock spans all the steps, so that no other run replaces what a later step reads."""
    settings, folder = survey.job.settings, survey.bookkeeping
    with lock.exclusive(folder):
        processing = Processing(survey, runner, Ledger(survey), watch, outcome, overwrite)
        for attempt in range(1, _ATTEMPTS + 1):
            watch.await_rest(settings.settle, settings.wait)
            state = watch.state
            try:
                processing.run()
                watch.confirm()
                return
            except ValueError:
                # A copy that had stalled looks truncated, or changes under the reader.
                watch.has_changed()
                if watch.state == state or attempt == _ATTEMPTS:
                    raise
                _log.info("%s: the input has changed; starting it again", survey.name)
