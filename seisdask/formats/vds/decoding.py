"""OpenVDS's decoders, in processes of their own: a damaged brick can crash or hang them.

Such a process runs this file, which therefore imports nothing of seisdask. It ends with its parent.
"""

import atexit
import contextlib
import importlib
import json
import math
import os
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_idle: "list[subprocess.Popen[bytes]]" = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def decoded(path: str, box: Sequence[slice], channel: int, patience: float) -> NDArray[np.float32]:
    """A box on the file's axes, slowest first. Raises RuntimeError after `patience` CPU seconds."""
    out = np.empty([part.stop - part.start for part in box], np.float32)
    ends = [[int(getattr(part, end)) for part in box[::-1]] for end in ("start", "stop")]
    process, problem = _process(), "a brick cannot be decoded"
    try:
        assert process.stdin and process.stdout
        process.stdin.write(json.dumps([path, *ends, channel, patience]).encode() + b"\n")
        process.stdin.flush()
        if (said := process.stdout.readline()) != b"\n":
            raise RuntimeError(said.decode(errors="replace") or problem)
        if process.stdout.readinto(out.data.cast("B")) < out.nbytes:  # type: ignore[attr-defined]
            raise RuntimeError(problem)
    except BaseException:
        _end(process)
        raise
    _idle.append(process)
    return out


def _process() -> "subprocess.Popen[bytes]":
    with contextlib.suppress(IndexError):
        while (process := _idle.pop()).poll() is not None:
            _end(process)
        return process
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command = [sys.executable, "-P", __file__]
    return subprocess.Popen(command, stderr=subprocess.DEVNULL, env=environment, **pipes)


def _end(process: "subprocess.Popen[bytes]") -> None:
    with contextlib.suppress(OSError), process:
        process.kill()


@atexit.register
def _end_all() -> None:
    while _idle:
        _end(_idle.pop())


def _read(path: str, first: list[int], last: list[int], channel: int) -> NDArray[np.float32]:
    vds = importlib.import_module("openvds")
    with vds.open(path) as handle:
        is_line = vds.getLayout(handle).dimensionality == 2
        request = vds.getAccessManager(handle).requestVolumeSubset(
            (*first, 0, 0, 0),
            (*last, 1, 1, 1),
            dimensionsND=getattr(
                vds.DimensionsND, "Dimensions_01" if is_line else "Dimensions_012"
            ),
            format=vds.VolumeDataFormat.Format_R32,
            channel=channel,
            replacementNoValue=math.nan,
        )
        if not request.waitForCompletion():
            raise RuntimeError(request.errorMessage)
        return np.asarray(request.data)


def _serve() -> None:
    answers, limit = os.fdopen(os.dup(1), "wb"), math.inf
    os.dup2(2, 1)  # OpenVDS prints

    def watch() -> None:
        while time.process_time() < limit:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    for line in sys.stdin.buffer:
        path, first, last, channel, patience = json.loads(line)
        limit = time.process_time() + patience
        try:
            answers.writelines([b"\n", _read(path, first, last, channel).data])
        except Exception as error:
            answers.write(f"{' '.join(str(error).split()) or repr(error)}\n".encode())
        answers.flush()
        limit = math.inf


if __name__ == "__main__":
    _serve()
