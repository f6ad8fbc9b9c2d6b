"""A folded, faulted cube whose geologic time is known in closed form."""

from typing import NamedTuple

import dask.config
import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

from tests.support import as_volume

SHAPE = (48, 72, 128)
# A little over one cycle, so that the nearest peak across the fault is the wrong one.
THROW = 9


def _relief(row, column):
    return 4 * np.sin(row / 17) + 3 * np.cos(column / 13)


def _is_dropped(row, column, sample):
    return column > 34 + row / 8 + (sample - 64) / 5


class Model(NamedTuple):
    volume: xr.DataArray
    faults: xr.Dataset
    ages: np.ndarray

    def horizon(self, age):
        """In ms; NaN where the fault cuts it out."""
        row, column = np.indices(SHAPE[:2])
        high = age + _relief(row, column)
        low = np.where(_is_dropped(row, column, high + THROW), high + THROW, np.nan)
        return 4 * np.where(_is_dropped(row, column, high), low, high)

    def seed(self, age, row=20, column=14):
        return 100 + row, 300 + column, self.horizon(age)[row, column]


def made(seed=0, noise=0.4):
    rng, (row, column, sample) = np.random.default_rng(seed), np.indices(SHAPE)
    dropped = _is_dropped(row, column, sample)
    ages = sample - _relief(row, column) - THROW * dropped
    square = (np.pi * 0.12 * np.arange(-96, 97) / 8) ** 2
    wavelet, fine = (1 - 2 * square) * np.exp(-square), np.arange(-400, 1500) / 8
    earth = np.convolve(rng.standard_normal(fine.size), wavelet, "same")
    hiss = ndimage.convolve1d(rng.standard_normal(SHAPE), wavelet[::8])
    volume = as_volume(np.interp(ages, fine, earth) / earth.std() + noise * hiss / hiss.std())
    score = ndimage.maximum_filter1d(dropped, 3, 1) & ~ndimage.minimum_filter1d(dropped, 3, 1)
    return Model(volume, as_volume(score).to_dataset(name="fault_score"), ages)


@pytest.fixture(scope="session")
def model():
    return made()


@pytest.fixture(autouse=True)
def work_folder(tmp_path):
    with dask.config.set({"seisdask.work-folder": str(tmp_path / "work")}):
        yield tmp_path / "work"


def share_right(found, truth):
    """Of the traces that have the horizon, those picked within a sample of it."""
    return np.mean(np.abs(np.asarray(found) - truth)[np.isfinite(truth)] <= 4)
