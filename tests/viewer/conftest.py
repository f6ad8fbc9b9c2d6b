import contextlib

import numpy as np
import pandas as pd
import pytest

import seisdask
from benchmarks import browser
from tests.viewer.screen import Screen


@pytest.fixture(scope="package")
def chromium():
    if not browser.chromium():
        pytest.skip("no Chromium on PATH")
    with browser.launched() as launched:
        yield launched


@pytest.fixture
def screen(chromium):
    with chromium.new_context(viewport={"width": 1280, "height": 720}) as context:
        screen = Screen(context.new_page())
        yield screen
        assert not screen.crashes


@pytest.fixture(scope="package")
def truth():
    return seisdask.synthetic_survey((36, 44, 100))


@pytest.fixture(scope="package")
def folder(truth, tmp_path_factory):
    """A survey with a hole, a store of its semblance, a horizon and two wells."""
    folder = tmp_path_factory.mktemp("viewer")
    amplitude = truth.amplitude.copy()
    amplitude[:4, :5] = np.nan
    seisdask.save(amplitude, folder / "survey.zarr", block=(16, 16), progress=False)
    stored = seisdask.open_survey(folder / "survey.zarr").amplitude
    seisdask.save(stored.seisdask.semblance(window=24), folder / "saved.zarr", progress=False)
    truth.sand_horizon.rename("time").seisdask.to_csv(folder / "sand.csv")
    wells = {"well": ["A-1", "A-1", "B-2", "B-2"], "twt": [0, 380, 0, 380]}
    wells |= {"inline": [118, 118, 130, 130], "crossline": [310, 310, 330, 340]}
    pd.DataFrame(wells).to_csv(folder / "wells.csv", index=False)
    return folder


@pytest.fixture(scope="package")
def amplitude(folder):
    return seisdask.open_survey(folder / "survey.zarr").amplitude.compute()


@pytest.fixture(scope="package")
def link(folder):
    arguments = "survey.zarr saved.zarr --horizon sand.csv --wells wells.csv --allow-host hub.test"
    with browser.serving(*arguments.split(), cwd=folder) as (_, link):
        yield link


@pytest.fixture
def viewed():
    """Starts a viewer in this process, and gives its link."""
    with contextlib.ExitStack() as stack:
        yield (
            lambda data, *others, **options: (
                stack.enter_context(data.seisdask.view(*others, **options)).url
            )
        )
