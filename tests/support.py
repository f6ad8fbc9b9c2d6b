"""Helpers that tests in several folders use."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr

SHARED = Path(
    os.environ.get("SEISDASK_TEST_DATA") or Path(__file__).resolve().parents[2] / "shared"
)


def shared_file(relative):
    """A file of the public test data beside the checkout; skips the test when it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"{relative} is not in {SHARED}")
    return path


def link(name, target):
    """A symbolic link. Skips the test where none can be made, as for most users of Windows."""
    with contextlib.suppress(OSError):
        name.symlink_to(target)
    if not name.is_symlink():
        pytest.skip("no symbolic links")


def without_notes(paths):
    """Where a disk has no extended attributes, a hidden file beside an export holds its note."""
    return sorted(path for path in paths if not path.endswith(".seisdask"))


def as_volume(samples, interval=4.0):
    """Label a 3D array as a cube, or a 2D array as a line."""
    samples = np.asarray(samples, np.float32)
    coords = {"time": ("time", interval * np.arange(samples.shape[-1]), {"units": "ms"})}
    if samples.ndim == 2:
        return xr.DataArray(samples, coords, ("trace", "time"), "amplitude")
    coords["inline"] = 100 + np.arange(samples.shape[0])
    coords["crossline"] = 300 + np.arange(samples.shape[1])
    return xr.DataArray(samples, coords, ("inline", "crossline", "time"), "amplitude")


def wavy_layers(shape=(21, 19, 96), seed=0, relief=3.0, noise=0.1):
    """Band-limited folded layers with a fault and noise: nothing in it is linear or even."""
    rng = np.random.default_rng(seed)
    inline, crossline, sample = np.ogrid[: shape[0], : shape[1], : shape[2]]
    shift = relief * (np.sin(inline / 5) + np.cos(crossline / 4) + (crossline > shape[1] // 2))
    samples = noise * rng.standard_normal(shape)
    for frequency in rng.uniform(0.04, 0.2, 12):
        samples += np.cos(2 * np.pi * (frequency * (sample - shift) + rng.random())) / 2.5
    return samples.astype(np.float32)


def no_compute():
    """A context in which any dask computation fails the test."""

    def refuse(*args, **kwargs):
        raise AssertionError("something was computed")

    return dask.config.set(scheduler=refuse)


def run_cli(*arguments, **options):
    """Run the command line in a process of its own."""
    command = [sys.executable, "-m", "seisdask", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
