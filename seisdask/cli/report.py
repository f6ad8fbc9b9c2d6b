"""`seisdask report`."""

from pathlib import PurePath
from typing import Annotated, Any

import typer

from seisdask.cli import options
from seisdask.cli.options import with_segy_options
from seisdask.cli.output import say


@with_segy_options
def report(
    reading: dict[str, Any],
    store: Annotated[str, typer.Argument(metavar="STORE", help="A store or a seismic file.")],
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="OUT.html", help="By default STORE's name, here."),
    ] = None,
    workers: options.Workers = None,
    memory: options.Memory = None,
) -> None:
    """Write one web page with a survey's outline, slices, quality control and provenance."""
    from seisdask.runners.choosing import open_runner
    from seisdask.viz.report import write_report
    from seisdask_ingest.io.locating import locate

    output = output or f"{PurePath(str(locate(store))).stem}.html"
    with open_runner(workers=workers, memory=memory) as runner:
        write_report(store, output, runner, **reading)
    say(f"Wrote {locate(output)}.")
