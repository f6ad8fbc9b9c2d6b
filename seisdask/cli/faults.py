"""`seisdask faults`."""

import dataclasses
import warnings
from pathlib import PurePath
from typing import Annotated, Any, Literal

import typer

from seisdask.cli import options
from seisdask.cli.options import with_segy_options
from seisdask.cli.output import print_json, print_report, say
from seisdask.errors import InputError


@with_segy_options
def faults(
    reading: dict[str, Any],
    source: Annotated[str, typer.Argument(metavar="IN", help="A store or a seismic file.")],
    output: Annotated[
        str | None,
        typer.Argument(
            metavar="[OUT.zarr]",
            help="The store to write, with the page beside it. By default IN-faults.zarr, here.",
        ),
    ] = None,
    method: Annotated[
        Literal["network", "likelihood"] | None,
        options.criterion("network|likelihood", "The detector; network."),
    ] = None,
    length: Annotated[
        float | None, options.criterion("TRACES", "Length of a piece of fault along strike; 32.")
    ] = None,
    window: Annotated[
        float | None, options.criterion("MS", "Its height, or in the depth unit; 400.")
    ] = None,
    every: Annotated[
        int, options.criterion("N", "Use only every Nth line, for a quick look.", min=1)
    ] = 1,
    velocity: Annotated[
        float | None, options.criterion("M/S", "For true dips from data in time.")
    ] = None,
    bin_size: Annotated[
        str | None,
        options.criterion("M[,M]", "Between inlines and crosslines, without coordinates."),
    ] = None,
    surfaces: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE",
            help="Write the faults as GOCAD TSurf (.ts), as sticks for Petrel (.txt) or OpendTect "
            "(.dat), or their table (.csv). Repeat for several.",
        ),
    ] = None,
    min_size: Annotated[
        int | None, options.criterion("SAMPLES", "The smallest surface to keep; 600.", min=1)
    ] = None,
    dry_run: options.DryRun = False,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    memory: options.Memory = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Find the faults in a survey: their score, strike and dip, their surfaces, and a page."""
    from seisdask import attributes
    from seisdask.attributes.framework.calling import default_volume
    from seisdask.core.grid import Grid
    from seisdask.runners.choosing import open_runner
    from seisdask.store.ownership import check_file, refuse_own_input
    from seisdask.store.transaction import check_writable
    from seisdask.structure.faults import finding, writing
    from seisdask.structure.faults.frames import Frame
    from seisdask.survey import open_with
    from seisdask.viz.faults import write_fault_page
    from seisdask.viz.pages import check_page
    from seisdask.volumes import as_dask
    from seisdask.writing.saving import write_store
    from seisdask_ingest.io.locating import locate

    survey = locate(source)
    output = output or f"{PurePath(str(survey)).stem}-faults.zarr"
    root, page = locate(output), locate(output.rstrip("/\\").removesuffix(".zarr") + ".html")
    # Before the input is opened: scanning a large SEG-Y file takes minutes.
    refuse_own_input(root, [survey])
    check_writable(root)
    check_page(page, [survey])
    for file in (files := surfaces or []):
        writing.format_of(file)
        check_file(locate(file), overwrite=True, inputs=[survey, root])
    settings: dict[str, Any] = {
        "length": length,
        "window": window,
        "velocity": velocity,
        "method": method,
    }
    settings["bin_size"] = bin_size.split(",") if bin_size and "," in bin_size else bin_size
    given: dict[str, Any] = {name: value for name, value in settings.items() if value is not None}
    with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
        amplitude = default_volume(open_with(runner, survey, **reading))
        if files:
            Frame.of(Grid.of(amplitude))  # refuses a line
        lines = dict.fromkeys(Grid.of(amplitude).lateral, slice(None, None, every))
        amplitude = amplitude.isel(lines) if every > 1 else amplitude
        found = attributes.faults(amplitude, **given)
        report = write_store(found, root, runner, overwrite=overwrite, dry_run=dry_run)
        sheets = None
        if not dry_run:
            stored, size = open_with(runner, root), min_size or finding.MIN_SIZE
            try:
                if stored.fault_score.ndim == 3:
                    sheets = finding.fault_surfaces(
                        stored, runner, amplitude=amplitude, min_size=size
                    )
            except InputError as error:
                if files:
                    raise
                warnings.warn(f"The page lists no faults. {error}", stacklevel=1)
            write_fault_page(as_dask(amplitude), as_dask(stored), sheets, survey, root, page)
    written = [] if sheets is None else files
    for file in written:
        assert sheets is not None
        sheets.to_file(file, overwrite=overwrite)
    if as_json:
        more = {"faults": None if sheets is None else len(sheets), "surfaces": written}
        print_json(dataclasses.asdict(report) | {"page": str(page), **more})
    else:
        print_report(report, as_json)
        if sheets is not None:
            to = f", and wrote them to {', '.join(written)}" if written else ""
            say(f"Found {len(sheets):,} fault surface{'s' * (len(sheets) != 1)}{to}.")
        if not dry_run:
            say(f"Now open {page}")
