"""Giving several commands the same group of options."""

import functools
from collections.abc import Callable
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

Command = Callable[..., None]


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
