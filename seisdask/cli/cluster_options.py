"""The options that say how to reach a cluster, for every command that takes --scheduler."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "timeout": (float, "SECONDS", "How long to wait for the scheduler or workers; 30 by default."),
    "tls_ca_file": (str, "PEM", "The authority that signed the cluster's certificates."),
    "tls_cert": (str, "PEM", "This client's certificate."),
    "tls_key": (str, "PEM", "Its private key, unless the certificate's file holds it."),
}


def _parameter(name: str) -> inspect.Parameter:
    kind, metavar, text = _OPTIONS[name]
    option = typer.Option(metavar=metavar, help=text, rich_help_panel="Where it runs")
    annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def with_cluster_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options, as dask settings, and as its `**` keywords if it has any."""
    given = inspect.signature(command).parameters.values()
    own = [parameter for parameter in given if parameter.kind != parameter.VAR_KEYWORD]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        from seisdask.runners.settings import cluster_settings

        reaching = {name: arguments.pop(name) for name in _OPTIONS}
        with cluster_settings(**reaching):
            command(**arguments, **(reaching if len(own) < len(given) else {}))

    parameters = [*own, *map(_parameter, _OPTIONS)]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
