"""`seisdask ingest`."""

import dataclasses
from typing import Annotated, Any

import typer

from seisdask.cli import options
from seisdask.cli.options import with_segy_options
from seisdask.cli.output import print_json, print_report, print_table


@with_segy_options
def ingest(
    reading: dict[str, Any],
    source: Annotated[
        str, typer.Argument(metavar="IN", help="Post-stack SEG-Y, ZGY, VDS, NumPy or bare floats.")
    ],
    output: Annotated[str, typer.Argument(metavar="OUT.zarr", help="The store to write.")],
    block: options.BlockSize = None,
    halo: options.Halo = None,
    compress: options.Compress = None,
    dry_run: options.DryRun = False,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    memory: options.Memory = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Convert a file to a store. Whatever is not given is detected."""
    from seisdask.formats import table
    from seisdask.runners.choosing import open_runner

    saving = {"block": options.parse_block(block), "halo": halo, "compress": compress}
    with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
        report, notes = table.ingest(
            source, output, runner, reading, overwrite=overwrite, dry_run=dry_run, **saving
        )
    if as_json:
        print_json(dataclasses.asdict(report) | dataclasses.asdict(notes))
    else:
        print_table(("", ""), notes.detected.items())
        print_report(report, as_json)
