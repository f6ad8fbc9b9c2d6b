"""`seisdask report`."""

from pathlib import PurePath
from typing import Annotated

import typer

from seisdask.cli.output import say


def report(
    store: Annotated[str, typer.Argument(metavar="STORE", help="A store or a seismic file.")],
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="OUT.html", help="By default STORE's name, here."),
    ] = None,
) -> None:
    """Write one web page with the outline, slices, histograms and provenance of a store."""
    from seisdask.viz.report import write_report
    from seisdask_ingest.io.locating import locate

    output = output or f"{PurePath(str(locate(store))).stem}.html"
    write_report(store, output)
    say(f"Wrote {locate(output)}.")
