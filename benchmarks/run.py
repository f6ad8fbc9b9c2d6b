"""Run the benchmarks and write their tables into docs/performance.md.

python -m benchmarks.run [SUITE ...]     all suites, or only these
python -m benchmarks.run --quick         tiny inputs, to check that they work; writes nothing
"""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import psutil

from benchmarks.harness import markdown

PAGE = Path(__file__).parents[1] / "docs/performance.md"
# Kernels and their peers are compared on one core.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def machine():
    cpuinfo = Path("/proc/cpuinfo")
    described = cpuinfo.read_text() if cpuinfo.exists() else ""
    model = re.search(r"model name\s*: (.*)", described)
    return (
        f"seisdask {version('seisdask')}, {os.cpu_count()} cores of "
        f"{model[1] if model else platform.machine()}"
        f" {'with' if 'avx512f' in described else 'without'} AVX-512, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}, "
        f"Python {platform.python_version()}, numba {version('numba')}, dask {version('dask')}."
    )


def run_suite(name, quick):
    command = [sys.executable, "-m", f"benchmarks.{name}", "--json", *["--quick"] * quick]
    environment = {**os.environ, **(ONE_THREAD if name.endswith("_kernels") else {})}
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, env=environment)
    return markdown([json.loads(line) for line in done.stdout.splitlines() if line[:1] == "{"])


def write_section(name, text):
    pattern = rf"(?s)(?<=<!-- {name} -->\n).*?(?=<!-- end -->)"
    page = re.sub(pattern, lambda _: text + "\n", PAGE.read_text(encoding="utf-8"), count=1)
    PAGE.write_text(page, encoding="utf-8")


def main():
    sections = re.findall(r"<!-- (\w+) -->", PAGE.read_text(encoding="utf-8"))
    suites = [name for name in sections if name != "end"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(suites))
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    for name in arguments.suites or suites:
        table = run_suite(name, arguments.quick)
        print(f"\n{name}\n{table}", flush=True)
        if not arguments.quick:
            write_section(name, f"{table.rstrip()}\n\n*{machine()}*")


if __name__ == "__main__":
    main()
