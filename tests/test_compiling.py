import os
import subprocess
import sys

import pytest

from tests.support import run_cli

KERNEL = """\
from seisdask_ingest.compiling import compiled
from toy import (
    middle,
)

@compiled
def answer():
    return middle.doubled()
"""
MIDDLE = """\
from seisdask_ingest.compiling import compiled
from toy.helper import VALUE

@compiled
def doubled():
    return 2 * VALUE
"""
SCRIPT = """\
import logging
logging.basicConfig(level="INFO")
from toy.kernel import answer
print(answer())
"""


@pytest.fixture(params=["beside the source", "in a folder of its own"])
def run(tmp_path, request):
    (tmp_path / "toy").mkdir()
    files = {"__init__": "", "kernel": KERNEL, "middle": MIDDLE, "helper": "VALUE = 1", "apart": ""}
    for name, text in files.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)
    folder = "" if request.param == "beside the source" else str(tmp_path / "cache")

    def run(first=""):
        command, env = (
            [sys.executable, "-B", "-c", f"{first}\n{SCRIPT}"],
            {"NUMBA_CACHE_DIR": folder},
        )
        options = {"capture_output": True, "text": True, "check": True, "cwd": tmp_path}
        done = subprocess.run(command, env=os.environ | env, **options)
        return int(done.stdout), "compiling" in done.stderr

    return run


def test_a_changed_helper_has_its_kernels_compiled_again(run, tmp_path):
    assert run() == (2, True)
    (tmp_path / "toy/apart.py").write_text("UNUSED = 1")
    assert run() == (2, False)
    (tmp_path / "toy/helper.py").write_text("VALUE = 3")
    assert run() == (6, True)


def test_after_compile_no_command_compiles(tmp_path):
    assert run_cli("compile").returncode == 0
    demo = run_cli("demo", tmp_path / "demo")
    assert demo.returncode == 0 and "compiling" not in demo.stderr, demo.stderr


@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.caching.FunctionCache",
        "numba.core.caching.FunctionCache.__init__ = lambda *_: None",
        "numba.core.caching.Cache._load_overload = lambda self: None",
    ],
)
def test_kernels_run_when_numbas_cache_is_not_as_we_know_it(run, change):
    assert run(f"import numba.core.caching, numba; numba.njit(lambda: 0)(); {change}")[0] == 2
