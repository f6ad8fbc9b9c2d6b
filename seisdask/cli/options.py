"""Options that several commands share."""

import contextlib
import functools
from collections.abc import Callable
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

from seisdask.errors import InputError
from seisdask_ingest.reading.keywords import OPTIONS

Command = Callable[..., None]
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


def criterion(metavar: str, text: str, **limits: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="What to look for", **limits)


def parse_block(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    try:
        inlines, crosslines = map(int, text.split(","))
    except ValueError:
        raise InputError(f"--block is {text!r}. Give two whole numbers, such as 64,64.") from None
    return inlines, crosslines


def option(name: str, kind: Any, metavar: str | None, panel: str, text: str) -> Parameter:
    flag = "--" + name.replace("_", "-")
    told = typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)
    annotation = Annotated[kind if kind is bool else kind | None, told]  # type: ignore[valid-type]
    default = False if kind is bool else None
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def with_options(command: Command, group: list[Parameter], call: Command) -> Command:
    """`command` as typer sees it, with more options. `call` gets their values, then the rest."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        call({option.name: arguments.pop(option.name) for option in group}, **arguments)

    own = signature(command).parameters.values()
    parameters = [p for p in own if p.name != "reading" and p.kind != p.VAR_KEYWORD] + group
    run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


_SHOWN = {"sample_format": "FORMAT", "interval": "STEP", "start": "AT", "null_sample": "VALUES"}
_SHOWN["shape"] = "I,X,T"
_READING = []
for name, (kinds, topic, text) in OPTIONS.items():
    shown = _SHOWN.get(name, "FIRST:LAST" if topic == "Crop" else "N" if int in kinds else None)
    _READING.append(option(name, str if str in kinds else kinds[0], shown, topic, text))
    if name == "fields":  # given once for each, and so spelt in the singular
        told = typer.Option("--field", metavar="NAME=BYTE", help=text, rich_help_panel=topic)
        _READING[-1] = _READING[-1].replace(annotation=Annotated[list[str] | None, told])


def with_segy_options(command: Command) -> Command:
    """Give a command the options that say how to read a file, as its `reading` argument."""

    def call(given: dict[str, Any], **arguments: Any) -> None:
        reading = {k: v for k, v in given.items() if v is not None and v is not False}
        command(reading=reading, **arguments)

    own = signature(command).parameters  # `export` has a --field of its own
    return with_options(command, [one for one in _READING if one.name not in own], call)


_CLUSTER = [
    option("timeout", float, "SECONDS", _RUN, "How long to wait for a cluster; 30 by default."),
    option("tls_ca_file", str, "PEM", _RUN, "The authority behind the cluster's certificates."),
    option("tls_cert", str, "PEM", _RUN, "This client's certificate."),
    option("tls_key", str, "PEM", _RUN, "Its private key, unless the certificate's file holds it."),
]


def with_cluster_options(command: Command) -> Command:
    """Give a command the options that reach a cluster: as dask settings, and in any `**`."""
    wanted = any(p.kind == p.VAR_KEYWORD for p in signature(command).parameters.values())

    def call(reaching: dict[str, Any], **arguments: Any) -> None:
        from seisdask.runners.settings import cluster_settings

        is_given = any(value is not None for value in reaching.values())
        with cluster_settings(**reaching) if is_given else contextlib.nullcontext():
            command(**arguments, **(reaching if wanted else {}))

    return with_options(command, _CLUSTER, call)
