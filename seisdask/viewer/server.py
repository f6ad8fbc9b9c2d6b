"""Starting and stopping a viewer, which runs on a thread of its own."""

import asyncio
import contextlib
import errno
import html
import os
import socket
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Self

from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets

from seisdask.errors import InputError
from seisdask.viewer.guards import Guard
from seisdask.viewer.handlers import Site, application
from seisdask.viewer.page import Page
from seisdask.viewer.session import Session

USUAL_PORT = 8750
_LOOPBACK = "127.0.0.1"
_THREADS = 8
_LARGEST_REQUEST = 1 << 20


def listen(port: int | None) -> list[socket.socket]:
    """On loopback only. With no port, on the usual one if that is free and else on any."""
    if port is not None and not 0 <= port < 1 << 16:
        raise InputError(f"The port is {port}. Give 1 to 65535, or 0 for any free one.")
    try:
        return bind_sockets(USUAL_PORT if port is None else port, _LOOPBACK)
    except OSError as error:
        if port is None:
            return bind_sockets(0, _LOOPBACK)
        why = "is in use" if error.errno == errno.EADDRINUSE else f"is refused ({error.strerror})"
        raise InputError(f"Port {port} {why}. Give another, or 0 for any free one.") from None


class Viewer:
    """A running viewer. `url` is its link, and `close()` stops it."""

    def __init__(
        self,
        session: Session,
        *,
        port: int | None = 0,
        allow_hosts: Sequence[str] = (),
        height: int = 720,
    ) -> None:
        guard = Guard(allow_hosts)
        threads = ThreadPoolExecutor(_THREADS, "seisdask-viewer")
        self._site = Site(session, guard, Page(guard.token), threads)
        self._height = height
        # Closed after the server has stopped.
        self.resources = contextlib.ExitStack()
        sockets = listen(port)
        self.port: int = sockets[0].getsockname()[1]
        self.url = f"http://{_LOOPBACK}:{self.port}/?token={guard.token}"
        hub = os.environ.get("JUPYTERHUB_SERVICE_PREFIX") if allow_hosts else None
        # The path under which JupyterHub's proxy offers it.
        self.proxied = hub and f"{hub.rstrip('/')}/proxy/{self.port}/?token={guard.token}"
        self._loop, self._stop = asyncio.new_event_loop(), asyncio.Event()
        self._thread = threading.Thread(target=self._run, args=(sockets,), daemon=True)
        self._thread.start()

    def _run(self, sockets: list[socket.socket]) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve(sockets))

    async def _serve(self, sockets: list[socket.socket]) -> None:
        server = HTTPServer(application(self._site), max_body_size=_LARGEST_REQUEST)
        server.add_sockets(sockets)
        await self._stop.wait()
        server.stop()
        for job in self._site.jobs.values():
            job.drop()
        await server.close_all_connections()
        await asyncio.to_thread(self._site.threads.shutdown)

    def wait(self) -> None:
        """Until it is closed, or the process gets a signal."""
        # Not `join`, after an interruption of which a thread passes for finished.
        while not self._loop.is_closed():
            time.sleep(0.2)

    def close(self) -> None:
        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()
        self._site.session.close()
        self.resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<seisdask viewer at {self.url}>"

    def _repr_html_(self) -> str:
        link = html.escape(self.proxied or self.url)
        return (
            f'<iframe src="{link}" title="seisdask viewer" allow="clipboard-write" '
            f'style="width:100%;height:{self._height:d}px;border:1px solid #8884"></iframe>'
            f'<a href="{link}" target="_blank" rel="noreferrer">Open in a tab of its own</a>'
        )
