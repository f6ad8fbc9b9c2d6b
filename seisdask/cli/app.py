"""The commands, and how their failures become messages and exit codes."""

import logging
import sys
import warnings
from typing import Annotated

import typer

import seisdask
from seisdask.cli.compute import compute
from seisdask.cli.demo import demo
from seisdask.cli.export import export
from seisdask.cli.info import info
from seisdask.cli.ingest import ingest
from seisdask.cli.listing import list_attributes
from seisdask.cli.output import complain, printable
from seisdask.errors import DamagedStoreError, InputError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command()(info)
app.command()(ingest)
app.command()(demo)
app.command()(compute)
app.command()(export)
app.command("list")(list_attributes)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"seisdask {seisdask.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Seismic attributes on SEG-Y cubes of any size."""


class _PlainFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(super().format(record))


def _is_bad_input(error: Exception) -> bool:
    from seisdask_ingest import SegyError

    return isinstance(error, InputError | SegyError)


def main() -> None:
    """Exit 0 when done, 2 for bad input or usage, 1 for anything else."""
    handler = logging.StreamHandler()
    handler.setFormatter(_PlainFormatter())
    logging.getLogger("seisdask").addHandler(handler)
    logging.getLogger("seisdask").setLevel(logging.INFO)
    warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
    try:
        app(prog_name="seisdask")
    except Exception as error:
        bad_input = _is_bad_input(error)
        if not (bad_input or isinstance(error, OSError | DamagedStoreError)):
            raise
        complain(f"error: {error}")
        sys.exit(2 if bad_input else 1)
