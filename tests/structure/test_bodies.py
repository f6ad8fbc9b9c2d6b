"""Bodies against scipy's labels, closed forms, and themselves in other blocks."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import ndimage

import seisdask
from seisdask import InputError
from seisdask.structure import bodies
from tests.structure.models import rotated
from tests.support import as_volume, no_compute


def blobs(shape=(50, 70, 30), seed=0, width=1.0):
    values = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(shape), width)
    return as_volume(values / values.std())


def by_scipy(mask, connectivity=6, smallest=1):
    """Renumbered by size. scipy's own order is that of the first samples."""
    rank = min({6: 1, 18: 2, 26: 3}[connectivity], mask.ndim)
    labels, _ = ndimage.label(mask, ndimage.generate_binary_structure(mask.ndim, rank))
    sizes = np.bincount(labels.ravel())[1:]
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes >= smallest)]
    numbers = np.zeros(sizes.size + 1, int)
    numbers[order + 1] = np.arange(order.size) + 1
    return numbers[labels]


def stored(volume, folder, block):
    seisdask.save(volume, folder / "in.zarr", block=block, overwrite=True)
    return seisdask.open_survey(folder / "in.zarr").amplitude


@pytest.mark.parametrize("connectivity", [6, 18, 26])
@pytest.mark.parametrize(("width", "level", "smallest"), [(0, 1.2, 1), (0, 0.5, 3), (1.2, 0.9, 20)])
def test_they_equal_scipys_in_any_blocks(tmp_path, connectivity, width, level, smallest):
    volume = blobs(width=width)
    expected = by_scipy(volume.values > level, connectivity, smallest)
    whole = (volume > level).seisdask.bodies(connectivity, smallest)
    np.testing.assert_array_equal(whole.labels, expected)
    for block in [(16, 16), (17, 32)]:
        found = (stored(volume, tmp_path, block) > level).seisdask.bodies(connectivity, smallest)
        with no_compute():
            labels = found.labels
        np.testing.assert_array_equal(labels, expected)
        pd.testing.assert_frame_equal(found.table, whole.table, check_exact=True)
    np.testing.assert_array_equal(labels[21, 5:40, 7:9], expected[21, 5:40, 7:9])


def test_the_table_is_that_of_the_labels(tmp_path):
    found = (stored(blobs(), tmp_path, (16, 16)) > 0.9).seisdask.bodies(min_samples=30, bin_size=10)
    labels = found.labels.values
    assert len(found) > 20 and found.table.attrs["units"]["volume"] == "m2*ms"
    for number, row in found.table.iterrows():
        places = np.argwhere(labels == number) * [1, 1, 4] + [100, 300, 0]
        traces = (labels == number).any(axis=2).sum()
        sizes = [len(places), 100 * traces, 400 * len(places)]
        extents = np.column_stack([places.min(axis=0), places.max(axis=0)]).ravel()
        np.testing.assert_allclose(row, [*sizes, *places.mean(axis=0), *extents])


def test_an_ellipsoid_on_rotated_oblong_bins():
    cube = rotated(as_volume(np.zeros((40, 80, 60))))
    x, y = (cube[name] - cube[name].mean() for name in ("cdp_x", "cdp_y"))
    depth = (cube.time - 118) * 2500 / 2000
    found = ((x / 400) ** 2 + (y / 250) ** 2 + (depth / 90) ** 2 < 1).seisdask.bodies(velocity=2500)
    (row,) = found.table.itertuples()
    assert row.volume == pytest.approx(4 / 3 * np.pi * 400 * 250 * 90, rel=0.02)
    assert row.area == pytest.approx(np.pi * 400 * 250, rel=0.02)
    centre = [cube.cdp_x.mean(), cube.cdp_y.mean(), 118]
    np.testing.assert_allclose([row.centre_x, row.centre_y, row.centre_time], centre, atol=1)


def test_feet_give_cubic_metres_and_seconds_stay_seconds():
    ones = np.ones((2, 3, 10))
    table = seisdask.from_array(ones, 10, unit="ft").seisdask.bodies(bin_size=5).table
    assert table.volume[1] == pytest.approx(60 * 25 * 3.048) and table.depth_max[1] == 90
    table = seisdask.from_array(ones, 0.004, unit="s").seisdask.bodies(6, 1, 2000, bin_size=5).table
    assert (table.volume[1], table.time_max[1]) == pytest.approx((60 * 25 * 4, 0.036))


@pytest.mark.parametrize("kind", ["memory", "store", "graph"])
def test_maps_and_keeping(tmp_path, kind):
    volume = stored(blobs(), tmp_path, (16, 16)) if kind == "store" else blobs()
    volume = volume.chunk(inline=13).cumsum("time").diff("time") if kind == "graph" else volume
    found = (volume > 0.9).seisdask.bodies()
    labels = found.labels.compute()
    np.testing.assert_array_equal(labels, by_scipy(volume.values > 0.9))
    times, maps = labels.time.where(labels == 3), found.maps(3)
    np.testing.assert_array_equal(maps.top, times.min("time").T.transpose(*maps.top.dims))
    np.testing.assert_array_equal(maps.base, times.max("time").transpose(*maps.top.dims))
    np.testing.assert_array_equal(maps.thickness.fillna(0), 4 * (labels == 3).sum("time"))
    kept = found.keep(found.table.samples.between(50, 200))
    assert 0 < len(kept) < len(found) and kept.table.index[0] > 1
    np.testing.assert_array_equal(kept.labels, labels.where(labels.isin(kept.table.index), 0))
    with pytest.raises(InputError, match="no body 1"):
        kept.maps(1)


def test_lines_turned_axes_holes_and_empty_masks():
    line = blobs((90, 40)) > 0.5
    np.testing.assert_array_equal(line.seisdask.bodies(26).labels, by_scipy(line.values, 26))
    assert line.seisdask.bodies().maps(1).top.dims == ("trace",)
    mask = blobs() > 1
    turned = mask[::-1].transpose("time", "crossline", "inline").seisdask.bodies().labels
    assert turned.dims == ("time", "crossline", "inline")
    np.testing.assert_array_equal(turned.T[::-1], by_scipy(mask.values))
    holed = mask.where(mask.inline != 110).seisdask.bodies().labels
    assert holed[10].isnull().all() and holed[11].notnull().all()
    none = (blobs() > 99).seisdask.bodies()
    assert not len(none) and not none.labels.any() and none.maps().top.isnull().all()


def test_refusals(monkeypatch):
    mask = blobs() > 1
    for wrong, cause in [
        ({"connectivity": 8}, "6 for"),
        ({"min_samples": -1}, "min_samples"),
        ({"velocity": 2000}, "bin size"),
        ({"velocity": -1}, "m/s"),
        ({"top": 80, "base": 40}, "upper"),
    ]:
        with pytest.raises(InputError, match=cause):
            mask.seisdask.bodies(**wrong)
    with pytest.warns(UserWarning, match="other values than 0 and 1"):
        blobs().seisdask.bodies()
    monkeypatch.setattr(bodies, "MOST_BODIES", 10)
    with pytest.raises(InputError, match="only 10 apart"):
        mask.seisdask.bodies()


def test_a_second_run_reads_no_block_again(tmp_path, monkeypatch):
    mask = stored(blobs(), tmp_path, (16, 16)) > 1
    first = mask.seisdask.bodies().table
    monkeypatch.setattr(bodies.kernels, "_runs_of", None)
    pd.testing.assert_frame_equal(mask.seisdask.bodies().table, first)


def test_the_command_between_two_horizons(command):
    volume = rotated(blobs())
    seisdask.to_segy(volume, "in.sgy", format="ieee")
    top = xr.zeros_like(volume[..., 0].drop_vars("time")) + 20 + 0.5 * (volume.inline - 100)
    top.rename("time").seisdask.to_csv("top.csv")
    asked = ("bodies", "in.sgy", "amplitude > 1", "--top", "top.csv", "--base", 100)
    code, said = command(*asked, "--velocity", 2000, "-o", "bodies.csv", "-o", "bodies.zarr")
    expected = by_scipy(((volume > 1) & (volume.time >= top) & (volume.time <= 100)).values)
    assert code == 0 and f"Found {expected.max()} bodies" in said
    labels = seisdask.open_survey("bodies.zarr").body
    np.testing.assert_array_equal(labels, expected)
    assert labels.attrs["palette"] == "classes"
    table = pd.read_csv("bodies.csv")
    np.testing.assert_allclose(table.volume, np.bincount(expected.ravel())[1:] * 1250, rtol=1e-3)
    assert set(table.volume_unit) == {"m3"}
    assert "up to date" in command(*asked, "-o", "bodies.zarr")[1]
    code, said = command("bodies", "in.sgy", "loud > 1.5", "-a", "loud=envelope", "--json")
    assert json.loads(said)["samples"] == (volume.seisdask.envelope() > 1.5).sum()
    assert command(*asked, "-o", "top.csv")[0] == command(*asked, "-o", "bodies.xls")[0] == 2
