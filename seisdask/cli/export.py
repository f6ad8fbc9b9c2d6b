"""`seisdask export`."""

import dataclasses
from typing import Annotated, Literal

import typer

from seisdask.cli import options
from seisdask.cli.output import print_json, say
from seisdask.errors import InputError


def export(
    source: Annotated[str, typer.Argument(metavar="STORE", help="A store or a SEG-Y file.")],
    variable: Annotated[str, typer.Argument(metavar="VARIABLE", help="The volume to write.")],
    output: Annotated[str, typer.Argument(metavar="OUT.sgy", help="The file to write.")],
    sample_format: Annotated[
        Literal["ieee", "ibm", "int16", "int8"] | None,
        typer.Option(
            "--format", help="Floats, or scaled whole numbers; ieee unless --preserve is given."
        ),
    ] = None,
    preserve: Annotated[
        bool,
        typer.Option(
            "--preserve", help="Keep the source's headers, format, trace order and dead traces."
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
    """Write a volume as SEG-Y; a file for each mode or frequency, if it has those."""
    from seisdask.core.grid import is_volume
    from seisdask.formats.segy import write_segy
    from seisdask.runners.choosing import open_runner
    from seisdask.store.ownership import refuse_own_input
    from seisdask.survey import open_with
    from seisdask_ingest.io.locating import locate

    target = locate(output)
    refuse_own_input(target, {source})
    with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
        survey = open_with(runner, source)
        volumes = [str(name) for name, array in survey.data_vars.items() if is_volume(array)]
        if variable not in volumes:
            raise InputError(
                f"{locate(source)} has no volume {variable!r}. It has: {', '.join(volumes)}."
            )
        volume = survey[variable]
        report = write_segy(
            volume,
            target,
            runner,
            format=sample_format,
            preserve=preserve,
            fields=fields,
            overwrite=overwrite,
        )
    files = ", ".join(report.files)
    if as_json:
        print_json(dataclasses.asdict(report))
    elif report.files_written:
        say(f"Wrote {variable} to {files}: {report.traces:,} traces, {report.seconds:.1f} s.")
    else:
        say(f"Up to date: {files}.")
