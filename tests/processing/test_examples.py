import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import seisdask


@pytest.fixture
def run(tmp_path, monkeypatch):
    def example(name):
        monkeypatch.setattr(sys, "argv", [name, str(tmp_path), "--quick"])
        runpy.run_path(Path(__file__).parents[2] / "examples" / f"{name}.py")["main"]()
        assert (tmp_path / f"{name}.png").stat().st_size > 10_000
        return seisdask.open_survey(tmp_path / f"{name}.zarr")

    return example


def test_avo_gives_back_the_intercept_and_the_gradient(run):
    avo, truth = run("avo"), seisdask.synthetic_survey((32, 40, 120))
    close = {"atol": 1e-4 * float(abs(truth.amplitude).max())}
    np.testing.assert_allclose(avo.intercept, truth.amplitude, **close)
    gas = truth.gas.values
    np.testing.assert_allclose(avo.gradient.values[gas], 1.5 * truth.amplitude.values[gas], **close)


def test_facies_are_four_classes(run):
    facies = run("facies").facies
    assert facies.palette == "classes" and set(np.unique(facies.fillna(1))) == {1, 2, 3, 4}
