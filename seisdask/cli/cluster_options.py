"""The options that say how to reach a cluster, for every command that takes --scheduler."""

from inspect import signature
from typing import Any

from seisdask.cli.signatures import Command, option, with_options

_RUN = "Where it runs"
_GROUP = [
    option("timeout", float, "SECONDS", _RUN, "How long to wait for a cluster; 30 by default."),
    option("tls_ca_file", str, "PEM", _RUN, "The authority behind the cluster's certificates."),
    option("tls_cert", str, "PEM", _RUN, "This client's certificate."),
    option("tls_key", str, "PEM", _RUN, "Its private key, unless the certificate's file holds it."),
]


def with_cluster_options(command: Command) -> Command:
    """Give a command these options, as dask settings, and as its `**` keywords if it has any."""
    wanted = any(p.kind == p.VAR_KEYWORD for p in signature(command).parameters.values())

    def call(reaching: dict[str, Any], **arguments: Any) -> None:
        from seisdask.runners.settings import cluster_settings

        with cluster_settings(**reaching):
            command(**arguments, **(reaching if wanted else {}))

    return with_options(command, _GROUP, call)
