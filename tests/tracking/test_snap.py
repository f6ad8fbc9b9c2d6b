import numpy as np
import pytest

import seisdask
from seisdask.errors import InputError
from tests.support import as_volume

PEAKS = 200 + np.add.outer(np.linspace(-3, 3, 20), np.linspace(-2, 2, 18))
WAVE = as_volume(np.cos(2 * np.pi * (4 * np.arange(100) - PEAKS[..., None]) / 40))


@pytest.mark.parametrize(
    ("event", "start", "offset"),
    [
        ("peak", 208, 0),
        ("trough", 208, 20),
        ("zero_crossing", 208, 10),
        ("falling", 203, 10),
        ("rising", 203, -10),
    ],
)
def test_each_event_is_found_between_samples(event, start, offset):
    np.testing.assert_allclose(WAVE.seisdask.snap(start, event), PEAKS + offset, atol=0.05)


def test_a_stored_volume_with_holes_and_a_mute(tmp_path):
    holed = WAVE.copy()
    holed[3, 4], holed[5, :, :70] = np.nan, 0
    seisdask.save(holed, tmp_path / "a.zarr", block=(16, 16))
    rough = WAVE.isel(time=0, drop=True).copy(data=PEAKS + 7).rename("top")
    rough[9, 9], expected = np.nan, PEAKS + 10
    expected[3, 4] = expected[5] = expected[9, 9] = np.nan
    found = seisdask.open_survey(tmp_path / "a.zarr").seisdask.snap(rough, "zero_crossing")
    assert found.name == "top"
    np.testing.assert_allclose(found, expected, atol=0.05)


def test_a_pick_with_no_event_near_is_blank():
    found = WAVE.seisdask.snap(208, within=6).values
    assert np.isnan(found[PEAKS < 201.9]).all() and not np.isnan(found[PEAKS > 202.1]).any()
    with pytest.raises(InputError, match="trough"):
        WAVE.seisdask.snap(208, "trouhg")
