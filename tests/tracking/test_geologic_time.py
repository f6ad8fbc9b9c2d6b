import dask.array
import numpy as np
import pytest

import seisdask
from seisdask.errors import InputError
from tests.support import as_volume, no_compute
from tests.tracking.conftest import share_right


def test_it_rises_and_its_levels_are_the_horizons(model):
    ages = model.volume.seisdask.geologic_time()
    assert (ages.diff("time") > 0).all() and ages.units == "ms"
    seeds = [model.seed(age) for age in (30, 55, 90)]
    levels = [float(ages.sel(inline=i, crossline=x).interp(time=t)) for i, x, t in seeds]
    horizons = ages.seisdask.horizon_at(levels)
    assert horizons.dims == ("geologic_time", "inline", "crossline")
    for found, age, level in zip(horizons, (30, 55, 90), levels, strict=True):
        assert share_right(found, model.horizon(age)) > 0.95
        assert float(found.mean()) == pytest.approx(level, abs=2)


def test_it_is_saved_block_by_block_with_no_seam(model, tmp_path):
    expected = model.volume.seisdask.geologic_time(faults=model.faults)
    seisdask.save(model.faults.assign(amplitude=model.volume), tmp_path / "a.zarr", block=(16, 32))
    survey = seisdask.open_survey(tmp_path / "a.zarr")
    ages = survey.amplitude.seisdask.geologic_time(faults=survey.fault_score)
    seisdask.save(ages, tmp_path / "b.zarr", block=(16, 16))
    stored = seisdask.open_survey(tmp_path / "b.zarr")
    np.testing.assert_array_equal(stored.geologic_time, expected)
    np.testing.assert_array_equal(
        stored.seisdask.horizon_at(200), expected.seisdask.horizon_at(200)
    )


def stretched_ages():
    """Beds that thicken along the line, and a wave that is level in geologic time."""
    ages = 20 + 4 * np.arange(100) / np.linspace(1, 1.5, 6)[:, None]
    return as_volume(ages).assign_attrs(units="ms"), as_volume(np.cos(ages / 8))


def test_horizon_at_is_exact_and_blank_where_a_trace_lacks_the_value():
    ages, _ = stretched_ages()
    ages[2, 20:40] = np.nan
    expected = 100 * np.linspace(1, 1.5, 6)
    expected[2] = np.nan
    np.testing.assert_allclose(ages.seisdask.horizon_at(120), expected, rtol=1e-5)
    assert ages.seisdask.horizon_at(370).notnull().values.tolist() == [True] * 2 + [False] * 4
    with pytest.raises(InputError, match="No trace rises through"):
        ages.seisdask.horizon_at(5000)


def test_every_stratal_slice_of_a_wheeler_volume_is_a_time_slice(tmp_path):
    ages, wave = stretched_ages()
    flat = wave.seisdask.flatten(ages)
    inside = flat.sel(time=slice(40, 260))
    np.testing.assert_allclose(inside, np.tile(np.cos(inside.time / 8), (6, 1)), atol=0.01)
    assert flat.sel(time=slice(0, 16)).isnull().all() and flat[-1, 75:].isnull().all()
    with no_compute():
        lazy = wave.chunk(trace=4).seisdask.flatten(ages)
    seisdask.save(lazy, tmp_path / "flat.zarr")
    np.testing.assert_allclose(
        seisdask.open_survey(tmp_path / "flat.zarr").amplitude, flat, atol=1e-6
    )
    with pytest.raises(InputError, match="must be a geologic time"):
        wave.seisdask.flatten(wave)


def test_a_solve_that_cannot_fit_is_refused_before_the_survey_is_read(tmp_path):
    huge = seisdask.from_array(dask.array.zeros((4000, 4000, 500), dtype="f4"), interval=4)
    with pytest.raises(seisdask.InputError, match="Solving for the whole survey needs"):
        seisdask.save(huge.seisdask.geologic_time(faults=huge), tmp_path / "a.zarr", memory="2GB")
