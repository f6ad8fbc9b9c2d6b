"""Whole commands on generated surveys: their time until the output is on disk, and peak memory."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import xarray as xr

import seisdask
from benchmarks import harness
from seisdask.core.sources import Source
from seisdask.volumes import as_dask, source_array

ROOT = Path(__file__).parents[1]
SEISDASK = (sys.executable, "-m", "seisdask")
RELEASE = "release 1.1.0"
N_SAMPLES = 1500
_TILE = 64
_RAM_DISK = "/dev/shm"
# Linux counts a parent's memory in its child's peak, so a tiny process starts the command.
_LAUNCHER = """
import os, subprocess, sys
child = subprocess.Popen(sys.argv[1:], stdout=sys.stderr)
_, status, usage = os.wait4(child.pid, 0)
print(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), usage.ru_utime + usage.ru_stime)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Cost(NamedTuple):
    seconds: float
    peak_bytes: int
    cpu_seconds: float


def last_release(quick):
    """A folder with the source of release 1.1.0, from the clone's history. Ours, if `quick`."""
    tree = ROOT if quick else ROOT / "build/release-1.1.0"
    if not tree.exists():
        archive = subprocess.check_output(["git", "archive", "e917721"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(tree, filter="data")
    return tree


def both_releases(quick):
    return ROOT, last_release(quick)


def printed_by(tree, *arguments):
    """The JSON on the last line that Python prints, with the seisdask of this folder."""
    command, environment = [sys.executable, *map(str, arguments)], environment_of(tree)
    text = subprocess.check_output(command, cwd=tree, env=environment, text=True)
    return json.loads(text.splitlines()[-1])


def environment_of(tree):
    """In which Python takes seisdask from this folder, and keeps its bytecode as installs do."""
    usual = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return usual | {"PYTHONPATH": os.pathsep.join([str(tree), str(tree / "ingest")])}


def files_in(*places):
    return filter(Path.is_file, (p for place in places for p in (place, *place.rglob("*"))))


def evict(*places):
    """From the page cache. Linux only."""
    for path in files_in(*places) if sys.platform == "linux" else ():
        with open(path, "rb", buffering=0) as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def cost_of(*command, inputs=(), cold=False, tree=ROOT):
    """Run a command with its inputs in the page cache, as far as they fit, or else `cold`."""
    buffer = bytearray(1 << 20)
    os.sync()
    evict(*inputs if cold else ())
    for path in () if cold else files_in(*inputs):
        with open(path, "rb", buffering=0) as file:
            while file.readinto(buffer):
                pass
    started = time.perf_counter()
    launch = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
    done = subprocess.run(
        launch, capture_output=True, text=True, cwd=tree, env=environment_of(tree)
    )
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr}")
    os.sync()
    peak, cpu = done.stdout.split()
    return Cost(time.perf_counter() - started, int(peak), float(cpu))


def remove(*paths):
    for path in filter(Path.exists, paths):
        shutil.rmtree(path) if path.is_dir() else path.unlink()


def median_cost(*command, outputs, runs=3, **timing):
    """The middle of several runs, each begun without `outputs`. The last run's are left."""
    costs = []
    for _ in range(runs):
        remove(*outputs)
        costs.append(cost_of(*command, **timing))
    return sorted(costs)[runs // 2]


def gigabytes(default):
    """The size of the survey that a benchmark should use."""
    return float(os.environ.get("SEISDASK_BENCH_GB", default))


def ram_disk(size_gb):
    """A folder in memory with room for this much, or None."""
    room = shutil.disk_usage(_RAM_DISK).free if os.path.isdir(_RAM_DISK) else 0
    return _RAM_DISK if 1e9 * size_gb < min(room, 0.6 * psutil.virtual_memory().total) else None


def shape_of(size_gb):
    """A square survey with this many gigabytes of samples."""
    side = max(round((size_gb * 1e9 / (4 * N_SAMPLES)) ** 0.5), 24)
    return side, side, N_SAMPLES


@cache
def _tile(n_samples):
    return harness.survey_block((_TILE, _TILE, n_samples))


@dataclass(frozen=True)
class Generated(Source):
    """A source of any size that repeats one block of synthetic seismic."""

    size: tuple

    @property
    def shape(self):
        return self.size

    @property
    def identity(self):
        return f"generated-{self.shape}"

    def read(self, region):
        rows, columns = (np.arange(part.start, part.stop) % _TILE for part in region[:2])
        return _tile(self.shape[2])[rows[:, None], columns, region[2]]


def generated_survey(shape):
    labels = {
        "inline": 100 + np.arange(shape[0]),
        "crossline": 300 + np.arange(shape[1]),
        "time": ("time", 4.0 * np.arange(shape[2]), {"units": "ms"}),
    }
    return as_dask(xr.DataArray(source_array(Generated(shape)), labels, tuple(labels), "amplitude"))


def located(volume):
    """With coordinates and a mask, which take no memory however large the survey is."""
    lateral, shape = ("inline", "crossline"), volume.shape[:2]
    return volume.assign_coords(
        cdp_x=(lateral, np.broadcast_to(6e5 + 25.0 * np.arange(shape[1]), shape)),
        cdp_y=(lateral, np.broadcast_to(6.1e6 + 25.0 * np.arange(shape[0])[:, None], shape)),
        trace_mask=(lateral, np.broadcast_to(True, shape)),
    )


def write_survey(path, shape):
    """SEG-Y in IBM floats, or a store, by the path's ending."""
    volume = located(generated_survey(shape))
    if path.suffix == ".sgy":
        seisdask.to_segy(volume, path, format="ibm", progress=False)
    else:
        seisdask.save(volume, path, progress=False)


def warm_up_segy():
    """So that no timed run compiles."""
    with tempfile.TemporaryDirectory() as folder:
        write_survey(Path(folder, "in.sgy"), shape_of(0))
        seisdask.segy_to_zarr(Path(folder, "in.sgy"), Path(folder, "out.zarr"), progress=False)


def attribute_options(*specs):
    return [word for spec in specs for word in ("-a", spec)]
