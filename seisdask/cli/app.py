"""The commands, and how their failures become messages and exit codes."""

import atexit
import gc
import logging
import signal
import sys
import time
import warnings
from typing import Annotated

import typer

import seisdask
from seisdask.cli.cluster_options import with_cluster_options
from seisdask.cli.compile import compile_kernels
from seisdask.cli.compute import compute
from seisdask.cli.demo import demo
from seisdask.cli.export import export
from seisdask.cli.horizon import horizon
from seisdask.cli.info import info
from seisdask.cli.ingest import ingest
from seisdask.cli.listing import list_attributes
from seisdask.cli.output import complain, printable
from seisdask.cli.plot import plot
from seisdask.cli.report import report
from seisdask.cli.run import run
from seisdask.cli.verify import verify
from seisdask.errors import Stopped

_SIGNALS = (signal.SIGINT, signal.SIGTERM)

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command()(info)
app.command()(with_cluster_options(ingest))
app.command()(demo)
app.command()(with_cluster_options(compute))
app.command()(with_cluster_options(export))
app.command()(plot)
app.command()(horizon)
app.command()(report)
app.command()(with_cluster_options(verify))
app.command()(with_cluster_options(run))
app.command("list")(list_attributes)
app.command("compile")(compile_kernels)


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
    """Lines that go to a file or a mail carry the time."""

    def format(self, record: logging.LogRecord) -> str:
        moment = time.strftime("%Y-%m-%dT%H:%M:%SZ ", time.gmtime(record.created))
        return ("" if sys.stderr.isatty() else moment) + printable(super().format(record))


def _stop(number: int, _: object) -> None:
    """Blocks in progress are finished first. A second signal ends the process at once."""
    for other in _SIGNALS:
        signal.signal(other, signal.SIG_DFL)
    raise Stopped(signal.Signals(number).name)


def main() -> None:
    """Exit 0 when done, 2 for bad input or usage, 1 for anything else."""
    # Full collections over every imported library would be a fifth of the start-up time.
    gc.set_threshold(*gc.get_threshold()[:2], 1000)
    atexit.register(gc.freeze)
    handler = logging.StreamHandler()
    handler.setFormatter(_PlainFormatter())
    logging.getLogger("seisdask").addHandler(handler)
    logging.getLogger("seisdask").setLevel(logging.INFO)
    warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
    for number in _SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)
    try:
        app(prog_name="seisdask")
    except (Exception, Stopped) as error:
        from seisdask.runners import failures

        if not failures.is_foreseen(error):
            raise
        complain(f"error: {failures.explained(error)}")
        sys.exit(2 if failures.is_bad_input(error) else 1)
