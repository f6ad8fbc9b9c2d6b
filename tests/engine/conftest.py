import numpy as np
import pytest

import seisdask
from tests.engine import toys
from tests.support import as_volume


@pytest.fixture
def volume():
    samples = np.random.default_rng(0).standard_normal((40, 37, 130))
    samples[3, 4] = samples[16:, 20:] = samples[9, 9, 5:8] = np.nan
    return as_volume(samples)


@pytest.fixture
def stored(volume, tmp_path):
    seisdask.save(volume, tmp_path / "in.zarr", block=(16, 10))
    toys.CALLS.clear()
    return seisdask.open_survey(tmp_path / "in.zarr").amplitude
