"""The HTTP side: every request passes the guard, and slow answers are made on other threads."""

import asyncio
import contextvars
import json
import logging
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError
from tornado import web
from tornado.iostream import StreamClosedError

from seisdask.runners import failures
from seisdask.viewer import requests
from seisdask.viewer.guards import Guard
from seisdask.viewer.jobs import Job
from seisdask.viewer.page import Page
from seisdask.viewer.session import Answer, Session

_log = logging.getLogger(__name__)
_QUESTIONS: dict[str, tuple[type[requests.Question], Callable[[Session, Any, Job], Answer]]] = {
    "session": (requests.Question, Session.describe),
    "slice": (requests.ForSlice, Session.slice),
    "marks": (requests.ForMarks, Session.marks),
    "code": (requests.ForCode, Session.code),
    "save": (requests.ToSave, Session.save),
}


@dataclass
class Site:
    session: Session
    guard: Guard
    page: Page
    threads: Executor
    jobs: dict[str, Job] = field(default_factory=dict)
    # Holds the command's --storage-option, which threads do not inherit.
    context: contextvars.Context = field(default_factory=contextvars.copy_context)


class _Guarded(web.RequestHandler):
    @property
    def site(self) -> Site:
        site: Site = self.settings["site"]
        return site

    def set_default_headers(self) -> None:
        self.clear_header("Server")
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.set_header("Cache-Control", "no-store")
        self.set_header("Referrer-Policy", "same-origin")
        self.set_header("X-Content-Type-Options", "nosniff")

    def compute_etag(self) -> None:
        return None

    def prepare(self) -> None:
        token, headers = self.get_query_argument("token", ""), self.request.headers
        if refusal := self.site.guard.refusal(
            token, headers.get("Host", ""), headers.get("Origin")
        ):
            self.refuse(403, refusal)

    def refuse(self, status: int, message: str) -> None:
        self.set_status(status)
        self.finish(message.encode(errors="replace"))

    def write_error(self, status_code: int, **details: Any) -> None:
        self.finish(self._reason)

    def log_exception(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        """tornado's own lines hold the address, and so the token."""
        if not isinstance(error, web.HTTPError):
            _log.error("The viewer could not answer.", exc_info=error)


class _Nothing(_Guarded):
    def get(self) -> None:
        self.refuse(404, "There is nothing here.")


class _Index(_Guarded):
    def get(self) -> None:
        self.set_header("Content-Type", "text/html; charset=utf-8")
        self.set_header("Content-Security-Policy", self.site.page.policy)
        self.finish(self.site.page.html)


class _Static(_Guarded):
    def get(self, name: str) -> None:
        if name not in self.site.page.files:
            return self.refuse(404, "There is nothing here.")
        kind, content = self.site.page.files[name]
        self.set_header("Content-Type", kind)
        self.finish(content)


class _Progress(_Guarded):
    """A proxy may hold back a streamed answer, and hide that the page has hung up. So it asks."""

    def get(self) -> None:
        names, jobs = self.get_query_arguments("job"), self.site.jobs
        self.finish({name: jobs[name].fraction for name in names if name in jobs})

    def delete(self) -> None:
        if job := self.site.jobs.get(self.get_query_argument("job")):
            job.drop()


class _Question(_Guarded):
    """The answer is the length of a JSON header as four bytes, that header, and float32 values."""

    def initialize(self) -> None:
        self._job = Job()

    def on_connection_close(self) -> None:
        self._job.drop()

    async def post(self, name: str) -> None:
        form, answer = _QUESTIONS[name]
        try:
            question = form.model_validate_json(self.request.body)
        except ValidationError as error:
            problem = error.errors()[0]
            return self.refuse(400, f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}.")
        site, job = self.site, self._job
        key = question.job or str(id(job))
        site.jobs[key] = job
        try:
            work = site.threads.submit(site.context.copy().run, answer, site.session, question, job)
            header, values = await asyncio.wrap_future(work)
        except asyncio.CancelledError:  # as asyncio spells the thread's CancelledError
            return self.refuse(410, "The slice was dropped.")
        except Exception as error:
            return self._fail(error)
        finally:
            site.jobs.pop(key, None)
        text = json.dumps(header, allow_nan=False).encode()
        text += b" " * (-len(text) % 4)
        self.set_header("Content-Type", "application/octet-stream")
        self.set_header("Content-Length", 4 + len(text) + len(values))
        self.write(len(text).to_bytes(4, "little") + text)
        try:
            await self.flush()
            await self.finish(values)
        except StreamClosedError:
            _log.debug("The page hung up.")

    def _fail(self, error: Exception) -> None:
        if not failures.is_foreseen(error):
            _log.error("The viewer could not answer.", exc_info=error)
        self.refuse(400 if failures.is_bad_input(error) else 500, failures.explained(error))


def application(site: Site) -> web.Application:
    return web.Application(
        [
            ("/", _Index),
            ("/static/([^/]+)", _Static),
            ("/progress", _Progress),
            (f"/({'|'.join(_QUESTIONS)})", _Question),
        ],
        site=site,
        default_handler_class=_Nothing,
        log_function=lambda handler: None,
    )
