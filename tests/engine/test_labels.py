"""DataArrays as people have them: other names, orders, directions and units."""

import numpy as np
import pytest
import xarray as xr

import seisdask
from tests.engine.toys import box, levelled

FORMS = {
    "transposed": lambda v: v.transpose("time", "crossline", "inline"),
    "descending": lambda v: v.isel(inline=slice(None, None, -1), time=slice(None, None, -1)),
    "segysak": lambda v: v.rename(inline="iline", crossline="xline", time="samples"),
    "twt": lambda v: v.rename(time="twt"),
    "seconds": lambda v: v.assign_coords(time=("time", v.time.values / 1000, {"units": "s"})),
    "float64": lambda v: v.astype(float),
    "big-endian": lambda v: v.copy(data=v.values.astype(">f4")),
}


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_other_forms_give_the_same_result_and_the_same_store(form, lazy, volume, tmp_path):
    given = form(volume).chunk() if lazy else form(volume)
    result = given.seisdask.rms(window=20)
    expected = volume.seisdask.rms(window=20)
    xr.testing.assert_allclose(result, form(expected))
    seisdask.save(result, tmp_path / "out.zarr")
    saved = seisdask.open_survey(tmp_path / "out.zarr").rms
    xr.testing.assert_allclose(saved.drop_vars("trace_mask"), expected)


BAD = {
    "dimensions are": lambda v: v.rename(inline="x"),
    "sample interval is unknown": lambda v: v.drop_vars("time"),
    "not evenly sampled": lambda v: v.isel(time=[0, 1, 2, 5, 6]),
    "out of order": lambda v: v.isel(inline=[0, 2, 1]),
    "repeats. Use .drop_duplicates": lambda v: v.isel(inline=[0, 1, 1]),
    "inline labels are NaN": lambda v: v.pad(inline=2),
    "empty": lambda v: v.isel(inline=slice(0, 0)),
    "more than one sample": lambda v: v.isel(time=[3]),
    "real numbers": lambda v: v.astype(complex),
    "DataArray": lambda v: v.values,
}


@pytest.mark.parametrize("message", BAD)
def test_bad_arrays_are_named(message, volume):
    with pytest.raises(ValueError, match=message):
        seisdask.attributes.rms(BAD[message](volume))


def test_infinities_count_as_no_data(volume):
    spiked = volume.copy()
    spiked[5, 5, 5], volume[5, 5, 5] = np.inf, np.nan
    xr.testing.assert_allclose(spiked.seisdask.semblance(), volume.seisdask.semblance())


def test_gaps_in_line_numbers_warn(volume):
    with pytest.warns(UserWarning, match="inline numbers have gaps"):
        box(volume.isel(inline=[0, 1, 2, 9, 10]))


def test_a_section_is_a_line_and_is_saved_in_its_place(volume, tmp_path):
    section = box(volume.sel(crossline=305))
    seisdask.save(section, tmp_path / "out.zarr")
    saved = seisdask.open_survey(tmp_path / "out.zarr").box
    assert saved.crossline.values.tolist() == [305]
    np.testing.assert_array_equal(saved[:, 0], section)


def test_a_map_is_one_slice(volume):
    result = levelled(volume.isel(time=7)).centred
    xr.testing.assert_allclose(result, levelled(volume).centred.isel(time=7))
