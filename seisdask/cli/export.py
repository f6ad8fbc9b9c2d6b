"""`seisdask export`."""

import dataclasses
from typing import Annotated, Any, Literal

import typer

from seisdask.cli import options
from seisdask.cli.options import with_segy_options
from seisdask.cli.output import print_json, say
from seisdask.errors import InputError


@with_segy_options
def export(
    reading: dict[str, Any],
    source: Annotated[str, typer.Argument(metavar="IN", help="A store or a file.")],
    variable: Annotated[str, typer.Argument(metavar="VARIABLE", help="The volume to write.")],
    output: Annotated[
        str,
        typer.Argument(
            metavar="OUT",
            help="SEG-Y, unless it ends in .zgy, .npy or .f32.",
        ),
    ],
    written_as: Annotated[
        Literal["ieee", "ibm", "int16", "int8"] | None,
        typer.Option(
            "--format", help="Floats, or scaled whole numbers; ieee unless --preserve is given."
        ),
    ] = None,
    preserve: Annotated[
        bool,
        typer.Option(
            "--preserve",
            help="SEG-Y: keep the source's headers, format, trace order and dead traces.",
        ),
    ] = False,
    fields: Annotated[
        list[str] | None,
        typer.Option(
            "--field",
            metavar="NAME=BYTE",
            help="A coordinate to write into SEG-Y's trace headers, as fold=33:2.",
        ),
    ] = None,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    memory: options.Memory = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Write a volume as SEG-Y, ZGY or an array; a file for each mode or frequency."""
    from seisdask.core.grid import Grid, is_volume
    from seisdask.formats.exporting import write_file
    from seisdask.formats.table import BARE, format_for
    from seisdask.runners.choosing import open_runner
    from seisdask.store.ownership import refuse_own_input
    from seisdask.survey import open_with
    from seisdask_ingest.io.locating import locate

    target = locate(output)
    choices: dict[str, Any] = {"format": written_as, "preserve": preserve, "fields": fields}
    # Before the input is opened: scanning a large SEG-Y file takes minutes.
    refuse_own_input(target, {source})
    format_for(target, **choices)
    with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
        survey = open_with(runner, source, **reading)
        volumes = [str(name) for name, array in survey.data_vars.items() if is_volume(array)]
        if variable not in volumes:
            raise InputError(
                f"{locate(source)} has no volume {variable!r}. It has: {', '.join(volumes)}."
            )
        volume = survey[variable]
        report = write_file(volume, target, runner, overwrite=overwrite, **choices)
    files = ", ".join(report.files)
    if as_json:
        print_json(dataclasses.asdict(report))
    elif report.files_written:
        say(f"Wrote {variable} to {files}: {report.traces:,} traces, {report.seconds:.1f} s.")
    else:
        say(f"Up to date: {files}.")
    if not as_json and format_for(target) is BARE:
        grid = Grid.of(volume)
        unit = f" --depth-unit {grid.unit}" if grid.is_depth else ""
        say(
            f"It is little-endian float32, and reads with --shape "
            f"{','.join(map(str, grid.shape[grid.is_line :]))} --interval {grid.interval:.9g} "
            f"--start {grid.start:.9g}{unit}."
        )
