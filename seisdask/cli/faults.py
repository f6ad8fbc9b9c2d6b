"""`seisdask faults`."""

import dataclasses
from pathlib import PurePath
from typing import Annotated, Any

import typer

from seisdask.cli import options
from seisdask.cli.options import with_segy_options
from seisdask.cli.output import print_json, print_report, say


def _setting(metavar: str, text: str, **limits: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="What to look for", **limits)


@with_segy_options
def faults(
    reading: dict[str, Any],
    source: Annotated[str, typer.Argument(metavar="IN", help="A SEG-Y file or a store.")],
    output: Annotated[
        str | None,
        typer.Argument(
            metavar="[OUT.zarr]",
            help="The store to write, with the page beside it. By default IN-faults.zarr, here.",
        ),
    ] = None,
    length: Annotated[
        float | None, _setting("TRACES", "Length of a piece of fault along strike; 32.")
    ] = None,
    window: Annotated[
        float | None, _setting("MS", "Its height, or in the depth unit; 400.")
    ] = None,
    every: Annotated[
        int, _setting("N", "Use every Nth line, for fault zones many traces wide.", min=1)
    ] = 1,
    velocity: Annotated[float | None, _setting("M/S", "For true dips from data in time.")] = None,
    dry_run: options.DryRun = False,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    memory: options.Memory = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Find the faults in a survey: write their score, strike and dip, and a page of pictures."""
    from seisdask import attributes
    from seisdask.attributes.framework.calling import default_volume
    from seisdask.core.grid import Grid
    from seisdask.runners.choosing import open_runner
    from seisdask.store.ownership import refuse_own_input
    from seisdask.store.transaction import check_writable
    from seisdask.survey import open_with
    from seisdask.viz.faults import write_fault_page
    from seisdask.viz.pages import check_page
    from seisdask.writing.saving import write_store
    from seisdask_ingest.io.locating import locate

    survey = locate(source)
    output = output or f"{PurePath(str(survey)).stem}-faults.zarr"
    root, page = locate(output), locate(output.rstrip("/\\").removesuffix(".zarr") + ".html")
    # Before the input is opened: scanning a large SEG-Y file takes minutes.
    refuse_own_input(root, [survey])
    check_writable(root)
    check_page(page, [survey])
    settings = {"length": length, "window": window, "velocity": velocity}
    given: dict[str, Any] = {name: value for name, value in settings.items() if value is not None}
    with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
        amplitude = default_volume(open_with(runner, survey, **reading))
        lines = dict.fromkeys(Grid.of(amplitude).lateral, slice(None, None, every))
        amplitude = amplitude.isel(lines) if every > 1 else amplitude
        found = attributes.faults(amplitude, **given)
        report = write_store(found, root, runner, overwrite=overwrite, dry_run=dry_run)
        if not dry_run:
            write_fault_page(amplitude, open_with(runner, root), survey, root, page)
    if as_json:
        print_json(dataclasses.asdict(report) | {"page": str(page)})
    else:
        print_report(report, as_json)
        if not dry_run:
            say(f"Now open {page}")
