"""Files that Petrel and the formats' makers wrote, against what the makers' readers give."""

import json
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

import seisdask
from tests.support import shared_file

pytestmark = pytest.mark.filterwarnings("ignore::seisdask.SegyWarning")
PETREL = ["small-8bit.zgy", "small-16bit.zgy", "small-32bit.zgy"]
OTHERS = ["small-float-samplerate.zgy", "Fancy-int8.zgy", "small.vds", "f3.mdio.zip"]


@pytest.mark.parametrize("name", PETREL + OTHERS)
def test_file_gives_its_true_values(name, tmp_path):
    folder = shared_file("data/volumes")
    truth, path = json.loads((folder / "expected.json").read_text())[name], folder / name
    if name.endswith(".vds"):
        pytest.importorskip("openvds")
    if name.endswith(".zip"):
        shutil.unpack_archive(path, tmp_path)
        path = tmp_path / path.stem
        truth["time"]["first"] = truth["true_first_time"]
    survey = seisdask.open_survey(path)
    values = survey.amplitude.values
    assert list(values.shape) == truth["shape"]
    for axis, count in zip(("inline", "crossline", "time"), values.shape, strict=True):
        labels = truth[axis]["first"] + truth[axis]["step"] * np.arange(count)
        assert_allclose(survey[axis], labels, rtol=1e-11)
    slack = 1e-6 * float(np.abs(values).max())
    for sample in truth["samples"]:
        assert values[tuple(sample["index"])] == pytest.approx(sample["value"], abs=slack)
    assert values.sum(dtype=float) == pytest.approx(truth["sum"], rel=1e-6)
    assert ("cdp_x" in survey.coords) == bool(truth["corners"])
    if truth["corners"]:
        at = [0, -1, 0, -1], [0, 0, -1, -1]
        corners = np.column_stack([survey.cdp_x.values[at], survey.cdp_y.values[at]])
        assert_allclose(corners, truth["corners"], atol=1e-3, rtol=0)
        assert survey.cdp_x.attrs.get("units") == truth.get("horizontal_unit")
    if truth["twin"]:
        twin = seisdask.open_survey(folder / truth["twin"]).amplitude.values
        assert np.abs(values - twin).max() <= truth["largest_difference_from_twin"] + slack


def test_the_units_of_a_petrel_file_are_assumed_aloud():
    with pytest.warns(seisdask.SegyWarning) as said:
        seisdask.open_survey(shared_file("data/volumes/small-8bit.zgy"))
    vertical, horizontal = (str(warning.message) for warning in said)
    assert "so ms is assumed" in vertical and "so m is assumed" in horizontal
