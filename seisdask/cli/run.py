"""`seisdask run`."""

import logging
from collections import Counter
from typing import Annotated

import typer

from seisdask.cli import options
from seisdask.cli.output import print_json, say, wants_traceback


def run(
    job: Annotated[str, typer.Argument(metavar="JOB.toml", help="The job file.")],
    overwrite: Annotated[
        bool,
        typer.Option("--overwrite", help="Also replace seisdask results that are not this job's."),
    ] = False,
    quiet: Annotated[
        bool, typer.Option("--quiet", help="Print only warnings and errors, as for cron.")
    ] = False,
    workers: options.Workers = None,
    memory: options.Memory = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
    **reaching: object,
) -> None:
    """Bring the attributes of many surveys up to date. Exit 1 if any survey fails."""
    from seisdask.jobs.job import Job
    from seisdask.jobs.running import run_job

    if quiet and not wants_traceback():
        logging.getLogger("seisdask").setLevel(logging.WARNING)
    where = {"workers": workers, "memory": memory, "scheduler": scheduler, **reaching}
    report = run_job(Job.load(job), overwrite=overwrite, **where)
    if as_json:
        print_json(report)
    elif not (quiet and report["ok"]):
        counts = Counter(survey["status"] for survey in report["surveys"])
        say(
            f"{', '.join(f'{count} {status}' for status, count in counts.items())}; "
            f"{report['blocks_computed']} blocks computed, {report['blocks_skipped']} skipped, "
            f"{report['seconds']:.1f} s. Report: {report['report']}"
        )
    raise typer.Exit(int(not report["ok"]))
