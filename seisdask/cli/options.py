"""Options that several commands share."""

from typing import Annotated

import typer

from seisdask.errors import InputError

_RUN = "Where it runs"

Workers = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Threads on this machine; on a cluster, workers to wait for.",
        rich_help_panel=_RUN,
    ),
]
Memory = Annotated[
    str | None,
    typer.Option(metavar="SIZE", help="Limit for the whole run, as 4GB.", rich_help_panel=_RUN),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        "--scheduler-file",
        metavar="ADDRESS",
        help="A dask scheduler to run on: its address or its scheduler file.",
        rich_help_panel=_RUN,
    ),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace an earlier result once the new one is whole.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show the plan and write nothing.")]
BlockSize = Annotated[
    str | None, typer.Option("--block", metavar="I,X", help="Inlines and crosslines in a block.")
]
Halo = Annotated[
    int | None,
    typer.Option(metavar="N", help="Edge traces that each block also stores for its neighbours."),
]
Compress = Annotated[
    str | None,
    typer.Option(metavar="lossless|N%", help="Store it smaller: exactly, or within N% such as 1%."),
]


def parse_block(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    try:
        inlines, crosslines = map(int, text.split(","))
    except ValueError:
        raise InputError(f"--block is {text!r}. Give two whole numbers, such as 64,64.") from None
    return inlines, crosslines
