"""How a cluster is named and reached, without the slow import of `distributed`."""

import contextlib
import importlib
from typing import Any

import dask.config
import dask.threaded


def is_scheduler_file(scheduler: str) -> bool:
    """Otherwise it is an address, which has a port."""
    return "://" not in scheduler and not scheduler.rpartition(":")[2].isdigit()


def cluster_settings(
    *,
    timeout: float | None = None,
    tls_ca_file: str | None = None,
    tls_cert: str | None = None,
    tls_key: str | None = None,
) -> contextlib.AbstractContextManager[Any]:
    """Put what is given into dask's configuration, where `Security` looks for it."""
    settings = {
        "seisdask.timeout": timeout,
        "distributed.comm.tls.ca-file": tls_ca_file,
        "distributed.comm.tls.client.cert": tls_cert,
        "distributed.comm.tls.client.key": tls_key,
        "distributed.comm.require-encryption": True if tls_ca_file or tls_cert else None,
    }
    if any(value is not None for value in settings.values()):
        # Its defaults, were they loaded later, would be removed again along with these.
        importlib.import_module("distributed")
    return dask.config.set({key: value for key, value in settings.items() if value is not None})
