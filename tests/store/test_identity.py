"""A stored volume's identity follows its values."""

import json

import numpy as np
import pytest
import zarr

import seisdask
from tests.support import as_volume, wavy_layers

VALUES = wavy_layers((20, 20, 30)).astype("f4")


@pytest.fixture(params=[None, "lossless"])
def store(request, tmp_path):
    seisdask.save(as_volume(VALUES), tmp_path / "in.zarr", block=(16, 16), compress=request.param)
    return tmp_path / "in.zarr"


def envelope(store):
    return seisdask.open_survey(store).amplitude.seisdask.envelope()


def test_a_deleted_shard_leaves_no_result_current(store, tmp_path):
    seisdask.save(envelope(store), tmp_path / "out.zarr")
    zarr.open_array(store / "amplitude", mode="r+")[:16, :16] = np.nan
    with pytest.raises(seisdask.DamagedStoreError, match="set to NaN"):
        seisdask.save(envelope(store), tmp_path / "out.zarr", overwrite=True)


@pytest.mark.parametrize("edits_before", [0, 1])
def test_an_edit_after_opening_is_an_error_and_a_touch_is_not(store, tmp_path, edits_before):
    array = zarr.open_array(store / "amplitude", mode="r+")
    array[:edits_before, 0] = 5
    opened = envelope(store)
    seisdask.save(opened, tmp_path / "out.zarr")
    (store / "amplitude/c/1/1/0").touch()
    assert seisdask.save(opened, tmp_path / "out.zarr").blocks_computed == 0
    array[0, 0] = 7
    with pytest.raises(seisdask.DamagedStoreError, match="after you opened it"):
        seisdask.save(opened, tmp_path / "out.zarr")
    assert seisdask.save(envelope(store), tmp_path / "out.zarr", overwrite=True).blocks_computed


@pytest.mark.parametrize("change", ["one sample", "shifted in time"])
def test_two_released_stores_with_one_recipe_are_two_surveys(change, tmp_path):
    base = np.rint(100 * VALUES)
    monitor = np.roll(base, 1, axis=2) if change == "shifted in time" else base.copy()
    monitor[3, 3, 3] += change == "one sample"
    for name, values in (("base", base), ("monitor", monitor)):
        seisdask.save(as_volume(values), tmp_path / name)
        file = tmp_path / name / "records/zarr.json"
        document = json.loads(file.read_text())
        entry = document["attributes"]["seisdask"]["entries"]["amplitude"]
        entry["recipe"] = "as release 1.0.0 made of equal headers and times"
        del entry["provenance"]["request"]
        file.write_text(json.dumps(document))
    first, second = (seisdask.open_survey(tmp_path / n).amplitude for n in ("base", "monitor"))
    np.testing.assert_array_equal(second - first, monitor - base)
    seisdask.save(first.seisdask.envelope(), tmp_path / "out")
    with pytest.raises(seisdask.InputError, match="--overwrite"):
        seisdask.save(second.seisdask.envelope(), tmp_path / "out")
