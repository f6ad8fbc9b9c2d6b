"""The commands, and the options that all of them have."""

import contextlib
import json
from collections.abc import Iterator
from inspect import Parameter, signature
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import seisdask
from seisdask.cli import output
from seisdask.cli.bodies import bodies
from seisdask.cli.compile import compile_kernels
from seisdask.cli.compute import compute
from seisdask.cli.demo import demo
from seisdask.cli.export import export
from seisdask.cli.faults import faults
from seisdask.cli.flatten import flatten
from seisdask.cli.horizon import horizon
from seisdask.cli.info import info
from seisdask.cli.ingest import ingest
from seisdask.cli.listing import list_attributes
from seisdask.cli.options import Command, option, with_cluster_options, with_options
from seisdask.cli.plot import plot
from seisdask.cli.predict import predict
from seisdask.cli.report import report
from seisdask.cli.run import run
from seisdask.cli.track import track
from seisdask.cli.verify import verify
from seisdask.cli.view import view
from seisdask.errors import InputError

_TRACEBACK = typer.Option(*output.TRACEBACK_FLAGS, help="Show where in the code an error arose.")
_STORAGE = "A setting for reaching URLs, such as anon=true or profile=survey. Repeat for more."
_COMMON = [
    option("storage_option", list[str], "KEY=VALUE", "Where it runs", _STORAGE),
    Parameter(
        "traceback", Parameter.KEYWORD_ONLY, default=False, annotation=Annotated[bool, _TRACEBACK]
    ),
]


def _without_types_of_flags(parameters: list[Any]) -> list[Any]:
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


@contextlib.contextmanager
def _reporting_usage_errors() -> Iterator[None]:
    """typer prints them itself, and exits."""
    try:
        yield
    except Exception as error:
        if hasattr(error, "format_message"):
            output.print_failure(error.format_message(), 2)
        raise


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types_of_flags(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types_of_flags(super().get_params(ctx))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        with _reporting_usage_errors():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with _reporting_usage_errors():
            return super().invoke(ctx)


def _storage_options(texts: list[str]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for text in texts:
        key, equals, options[key] = text.partition("=")
        if not (key and equals):  # not shown, as it may be a secret
            raise InputError("--storage-option takes KEY=VALUE, such as anon=true.")
        with contextlib.suppress(ValueError, RecursionError):
            value = options[key]
            options[key] = json.loads(value.lower() if value in ("True", "False") else value)
    return options


def _add(command: Command, task: str) -> None:
    name = _NAMES.get(command)
    if "scheduler" in signature(command).parameters:
        command = with_cluster_options(command)

    def call(common: dict[str, Any], **arguments: Any) -> None:
        with contextlib.ExitStack() as stack:
            if texts := common["storage_option"]:
                from seisdask_ingest.io.locating import usual_options

                stack.callback(usual_options.reset, usual_options.set(_storage_options(texts)))
            command(**arguments)

    app.command(name, cls=_Command, rich_help_panel=task)(with_options(command, _COMMON, call))


app = typer.Typer(cls=_Group, no_args_is_help=True, pretty_exceptions_enable=False)
_TASKS: dict[str, tuple[Command, ...]] = {
    "Look": (demo, info, view, plot, report),
    "Compute": (compute, list_attributes, predict),
    "Interpret": (faults, track, horizon, flatten, bodies),
    "Convert": (ingest, export),
    "Operate": (run, verify, compile_kernels),
}
_NAMES: dict[Command, str] = {list_attributes: "list", compile_kernels: "compile"}
for _task, _commands in _TASKS.items():
    for _command in _commands:
        _add(_command, _task)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"seisdask {seisdask.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
    traceback: Annotated[bool, _TRACEBACK] = False,
) -> None:
    """Seismic attributes on SEG-Y cubes of any size."""
