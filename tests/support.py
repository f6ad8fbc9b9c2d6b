"""Helpers that tests in several folders use."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared_file(relative):
    """A file of the public test data beside the checkout; skips the test when it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"{relative} is not beside the checkout")
    return path


def as_volume(samples, interval=4.0):
    """Label a 3D array as a cube, or a 2D array as a line."""
    samples = np.asarray(samples, np.float32)
    coords = {"time": ("time", interval * np.arange(samples.shape[-1]), {"units": "ms"})}
    if samples.ndim == 2:
        return xr.DataArray(samples, coords, ("trace", "time"), "amplitude")
    coords["inline"] = 100 + np.arange(samples.shape[0])
    coords["crossline"] = 300 + np.arange(samples.shape[1])
    return xr.DataArray(samples, coords, ("inline", "crossline", "time"), "amplitude")
