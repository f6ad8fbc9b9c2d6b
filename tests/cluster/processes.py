"""Real client, scheduler and worker processes, forked from one that has done the imports."""

import contextlib
import json
import multiprocessing
import os
import sys
import time
import uuid
from pathlib import Path

import pytest

_LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
_PRELOAD = [
    "distributed.cli.dask_scheduler",
    "distributed.cli.dask_worker",
    "seisdask.cli",
    "seisdask.runners.cluster",
    "seisdask.jobs.running",
    "pytest",
]


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


class Gate:
    """Holds the tasks that write a store just before they do, once `after` blocks have passed."""

    def __init__(self, store):
        self.folder = Path(f"{store}.gate")

    def close(self, after):
        self.folder.mkdir(parents=True)
        (self.folder / "closed").write_text(str(after))
        return self

    def open(self):
        (self.folder / "closed").unlink()

    def visits(self, kind):
        """The process id of each task that has `passed`, is or was `held`, or has `left`."""
        return [int(file.name.split(".")[1]) for file in self.folder.glob(f"{kind}.*")]

    def note(self, kind):
        if self.folder.exists():
            (self.folder / f"{kind}.{os.getpid()}.{uuid.uuid4().hex}").touch()

    def enter(self):
        closed = self.folder / "closed"
        with contextlib.suppress(FileNotFoundError):
            if len(self.visits("passed")) >= int(closed.read_text()):
                self.note("held")
                until(lambda: not closed.exists())
        self.note("passed")


def _install_gates():
    from seisdask.writing.running import _Fenced

    write = _Fenced.__call__

    def gated(self, *arguments):
        gate = Gate(self.claim.root.url)
        gate.enter()
        try:
            return write(self, *arguments)
        finally:
            gate.note("left")

    _Fenced.__call__ = gated


def _main(program, arguments, log, environment):
    import signal

    from distributed.cli import dask_scheduler, dask_worker

    from seisdask import cli

    os.environ.update(environment)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for number, suffix in ((1, "out"), (2, "err")):
        os.dup2(os.open(f"{log}.{suffix}", os.O_WRONLY), number)
    _install_gates()
    sys.argv = [program, *arguments]
    {"seisdask": cli.main, "scheduler": dask_scheduler.main, "worker": dask_worker.main}[program]()


class Process:
    def __init__(self, program, arguments, folder, **environment):
        if "forkserver" not in multiprocessing.get_all_start_methods():
            pytest.skip("needs fork")
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(_PRELOAD)
        self._log = folder / f"{program}-{uuid.uuid4().hex[:8]}"
        for suffix in (".out", ".err"):
            self._log.with_suffix(suffix).touch()
        task = (program, list(map(str, arguments)), self._log, os.environ | environment)
        self._process = context.Process(target=_main, args=task)
        self._process.start()
        self.pid = self._process.pid

    @property
    def running(self):
        return self._process.is_alive()

    def wait(self):
        self._process.join(120)
        assert not self.running, self.errors
        return self._process.exitcode

    def kill(self):
        self._process.kill()
        self._process.join()

    @property
    def output(self):
        return self._log.with_suffix(".out").read_text()

    @property
    def errors(self):
        return self._log.with_suffix(".err").read_text()

    def report(self, status=0):
        assert self.wait() == status, self.errors
        return json.loads(self.output)

    def failure(self, status):
        assert self.wait() == status, self.errors
        assert "Traceback" not in self.errors, self.errors
        return self.errors


class Launcher(contextlib.ExitStack):
    """Ends the processes that it started."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder

    def start(self, program, *arguments, **environment):
        process = Process(program, arguments, self.folder, **environment)
        self.callback(process.kill)
        return process

    def __call__(self, *arguments, **environment):
        return self.start("seisdask", *arguments, **environment)


class Cluster:
    def __init__(self, launcher, workers, *security):
        self._launcher, self._security = launcher, security
        self.file = launcher.folder / f"scheduler-{uuid.uuid4().hex[:8]}.json"
        self.scheduler = self._start("scheduler", "--port", 0)
        self.address = until(self._address)
        self.workers = {}
        for _ in range(workers):
            self.add_worker()

    def _start(self, program, *arguments, **environment):
        common = [*_LOOPBACK, "--scheduler-file", self.file, *self._security]
        return self._launcher.start(program, *common, *arguments, **environment)

    def _address(self):
        with contextlib.suppress(OSError, ValueError):
            return json.loads(self.file.read_text())["address"]

    def add_worker(self, *arguments, **environment):
        sizes = ["--no-nanny", "--nthreads", 1, "--memory-limit", "2GB"]
        worker = self._start("worker", *sizes, *arguments, **environment)
        self.workers[worker.pid] = worker
        return worker
