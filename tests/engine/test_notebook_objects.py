"""What notebooks hold besides cubes: stacks, traces, maps and bare arrays."""

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seisdask


@pytest.mark.parametrize(
    "labels",
    [
        ["monitor", "bäse 1"],
        pd.to_datetime(["2001-02-03", "2019-04-05 06:07"], format="mixed"),
        [2001, 2019],
    ],
    ids=["text", "dates", "years"],
)
def test_labels_of_a_stack_survive_and_its_lines_take_attributes(labels, volume, stored, tmp_path):
    both = xr.concat([stored, 2 * stored], pd.Index(labels, name="vintage"))
    seisdask.save(both, tmp_path / "both.zarr")
    opened = seisdask.open_survey(tmp_path / "both.zarr").amplitude
    np.testing.assert_array_equal(opened.vintage, both.vintage)
    np.testing.assert_array_equal(opened.sel(vintage=labels[1]), 2 * volume)
    line = opened.sel(inline=105).seisdask.envelope()
    np.testing.assert_allclose(line[1], 2 * volume.seisdask.envelope()[5], atol=1e-5)


def test_other_text_labels_are_another_result(stored, tmp_path):
    for labels in (["a", "b"], ["c", "d"]):
        both = xr.concat([stored, stored], pd.Index(labels, name="vintage"))
        seisdask.save(both, tmp_path / "both.zarr", overwrite=True)
    assert seisdask.open_survey(tmp_path / "both.zarr").vintage.values.tolist() == ["c", "d"]


def test_one_trace_and_the_traces_at_wells(volume, stored):
    expected = volume.seisdask.emd(n_imfs=2)
    trace = stored.sel(inline=105, crossline=307).seisdask.emd(n_imfs=2)
    assert trace.dims == ("mode", "time") and trace.inline == 105
    np.testing.assert_allclose(trace, expected[:, 5, 7], atol=1e-5)
    wells = stored.seisdask.at_wells({"inline": [105, 120], "crossline": [307, 301], "oil": [1, 2]})
    modes = wells.seisdask.emd(n_imfs=2)
    assert modes.dims == ("mode", "well", "time") and modes.oil.values.tolist() == [1, 2]
    np.testing.assert_allclose(modes[:, 1], expected[:, 20, 1], atol=1e-5)
    np.testing.assert_allclose(
        modes.seisdask.rms()[:, 1], expected.seisdask.rms()[:, 20, 1], atol=1e-5
    )
    with pytest.raises(seisdask.InputError, match="not neighbours"):
        wells.seisdask.semblance()


def test_maps_are_saved_and_opened(stored, tmp_path):
    maps = {
        "horizon": stored.seisdask.along_horizon(202),
        "slice": stored.sel(time=40).T,
        "stratal": stored.seisdask.stratal_slices(100, 200, count=3),
        "loaded": stored.std("time").compute(),
    }
    for name, expected in maps.items():
        seisdask.save(expected, tmp_path / f"{name}.zarr")
        opened = seisdask.open_survey(tmp_path / f"{name}.zarr")[expected.name]
        np.testing.assert_allclose(opened, expected.transpose(*opened.dims), rtol=1e-6)
        plain = xr.open_zarr(tmp_path / f"{name}.zarr", consolidated=False)[expected.name]
        np.testing.assert_array_equal(plain, opened)
        assert opened.dims[-2:] == ("inline", "crossline")
    assert opened.seisdask.phase_congruency().pc_edge.notnull().any()


def test_from_array(volume):
    for values in (volume.values, dask.array.from_array(volume.values, 20)):
        made = seisdask.from_array(values, interval=4, inlines=volume.inline)
        assert (made.chunks is None) == isinstance(values, np.ndarray)
        np.testing.assert_allclose(
            made.seisdask.semblance(), volume.seisdask.semblance(), atol=1e-6
        )
    line = seisdask.from_array(volume.values[0], 5, start=1000, unit="feet")
    assert line.dims == ("trace", "depth") and line.depth.units == "ft" and line.depth[1] == 1005
    with pytest.raises(seisdask.InputError, match="interval"):
        seisdask.from_array(volume.values, interval=0)
