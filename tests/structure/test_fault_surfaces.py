"""Fault surfaces against planes that are known exactly, and against planted faults."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.spatial import KDTree

import seisdask
from seisdask import InputError
from seisdask.synthetic_faults import faulted_model
from tests.structure.models import PLANES, distances, planted, rotated, score_of
from tests.support import as_volume, no_compute
from tests.viz.test_commands import Page

pytestmark = pytest.mark.filterwarnings("ignore:`throw` is NaN")


def test_crossing_planes_on_rotated_oblong_bins(cube, found):
    assert list(found.table) == ["name", "area", "length", "strike", "dip", "score", "throw"]
    assert list(found.table.name) == ["F1", "F2"] and found.table.throw.isna().all()
    labels = found.labels
    for number, (strike, dip) in enumerate(PLANES, 1):
        row, away = found.table.loc[number], distances(cube, strike, dip)
        assert (row.strike, row.dip) == pytest.approx((strike, dip), abs=1.5) and row.score > 0.9
        length = (55 * 25, 99 * 12.5)[number - 1] / np.cos(np.radians(10))
        assert row.area == pytest.approx(length * 79 * 5 / np.sin(np.radians(dip)), rel=0.04)
        assert row.length == pytest.approx(length, rel=0.06)
        assert abs(away).where(labels == number).max() < 20
        crossed = (labels > 0).any(("crossline", "inline")[number - 1])
        assert crossed.mean() > 0.99


def test_blocks_do_not_show(tmp_path, score):
    noise = np.random.default_rng(0).uniform(0.7, 1, score.shape).astype(np.float32)
    for lengths in [(25, 25), (37.5, 12.5)]:
        rough = rotated(score * noise, lengths).rename("fault_score")
        whole = rough.seisdask.fault_surfaces()
        seisdask.save(rough, tmp_path / "score.zarr", block=(16, 16), overwrite=True)
        for lazy in seisdask.open_survey(tmp_path / "score.zarr"), rough.chunk(inline=9).cumsum(()):
            parts = lazy.seisdask.fault_surfaces()
            pd.testing.assert_frame_equal(parts.table, whole.table, check_exact=True)
            with no_compute():
                labels = parts.labels
            np.testing.assert_array_equal(labels, whole.labels)
    seisdask.save(labels, tmp_path / "labels.zarr", block=(16, 32))
    np.testing.assert_array_equal(
        seisdask.open_survey(tmp_path / "labels.zarr").fault, whole.labels
    )


def test_a_fork_is_two_faults_and_a_ring_is_covered():
    cube = as_volume(np.zeros((110, 90, 48)))
    i, j, _ = xr.broadcast(cube.inline - 100, cube.crossline - 300, cube.time)
    splay = (j - 30 - 0.25 * (i - 30)).where(i > 30, 99)
    labels = np.maximum(score_of(j - 30, 1), score_of(splay, 1)).seisdask.fault_surfaces().labels
    assert labels.max() == 2 and sorted(labels[100, [30, 47, 48], 20].values) == [0, 1, 2]
    ring = np.hypot(i - 55, j - 45) - 32
    labels = score_of(ring, 1).seisdask.fault_surfaces(min_size=200).labels
    assert abs(ring).where(labels > 0).max() < 1.5
    away = KDTree(np.argwhere(labels.values)).query(np.argwhere(abs(ring.values) < 0.5))[0]
    assert (away <= 2).mean() > 0.85


def test_keeping_rows(found):
    for rows in (found.table.dip > 55, found.table.tail(1), 2, [2], "F2", [False, True]):
        assert list(found.keep(rows).table.index) == [2]
    assert np.unique(found.keep(2).labels).tolist() == [0, 2] and not found.keep([]).labels.any()
    with pytest.raises(InputError, match="no fault 'F3'"):
        found.keep(["F1", "F3"])


def test_polygons_lie_between_the_cut_offs(tmp_path, cube, found):
    xtgeo = pytest.importorskip("xtgeo")
    # Where the horizon would lie in each wall. Between the cut-offs it is in neither.
    foot, hanging = (
        distances(cube, *PLANES[0]).interp(time=at, method="linear") for at in (120, 180)
    )
    horizon = xr.where(
        foot.drop_vars("time") < 0, 120, xr.where(hanging.drop_vars("time") > 0, 180, np.nan)
    )
    polygons = found.keep(1).polygons(horizon)
    assert set(polygons.name) == {"F1"} and polygons.polygon.nunique() == 1
    assert (abs(abs(polygons.z - 150) - 30) < 2).all()
    x, y = (polygons[name].to_numpy() - polygons[name].mean() for name in "xy")
    heave = 60 * 1.25 / np.tan(np.radians(50))
    area = abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
    assert area == pytest.approx(heave * 55 * 25, rel=0.08)
    polygons.to_file(tmp_path / "faults.pol")
    read = xtgeo.polygons_from_file(tmp_path / "faults.pol").get_dataframe()
    np.testing.assert_allclose(read.iloc[:, :3], polygons[["x", "y", "z"]], atol=1e-3)
    assert not len(found.keep([]).polygons(horizon))


@pytest.mark.parametrize(("throw", "strike"), [(2, 25), (-5, 130), (13, 270)])
def test_throw(throw, strike):
    row = planted(throw, strike).seisdask.faults().seisdask.fault_surfaces().table.loc[1]
    assert row.throw == pytest.approx(4 * abs(throw), abs=2, rel=0.1)
    assert (row.strike, row.dip) == pytest.approx((strike, 72), abs=3)


def test_walls_that_do_not_match_have_no_throw():
    amplitude = planted(0)
    amplitude[:, 24:] = faulted_model((48, 24, 96), seed=5, faults=[]).amplitude.values
    score = score_of(amplitude.crossline - 323.5 + 0 * amplitude, 1).transpose(*amplitude.dims)
    assert score.seisdask.fault_surfaces(amplitude=amplitude).table.throw.isna().tolist() == [True]


@pytest.mark.filterwarnings("error")
def test_the_amplitudes_are_found_wherever_the_result_is(tmp_path):
    seisdask.save(planted(6), tmp_path / "in.zarr")
    amplitude = seisdask.open_survey(tmp_path / "in.zarr").amplitude
    lazy = amplitude.seisdask.faults()
    seisdask.save(lazy, tmp_path / "faults.zarr")
    stored, held = seisdask.open_survey(tmp_path / "faults.zarr"), lazy.compute()
    for result in (lazy, held, held.sel(time=slice(40, 340)), stored, stored.fault_score[4:]):
        assert result.seisdask.fault_surfaces().table.throw[1] == pytest.approx(24, abs=2)
    assert len(pickle.dumps(held.fault_dip.attrs)) < 2000
    seisdask.save(planted(2), tmp_path / "in.zarr", overwrite=True)
    with pytest.warns(UserWarning, match="in.zarr have changed"):
        assert stored.seisdask.fault_surfaces().table.throw.isna().all()
    given = stored.seisdask.fault_surfaces(amplitude=planted(6))
    assert given.table.throw[1] == pytest.approx(24, abs=2)
    with pytest.raises(InputError, match="does not cover"):
        stored.seisdask.fault_surfaces(amplitude=planted(6)[1:])


def test_nothing_from_nothing_and_refusals(tmp_path, cube, score):
    none = (0 * score).seisdask.fault_surfaces()
    assert not len(none) and not none.labels.any()
    for name in ("none.ts", "none.txt", "none.csv"):
        none.to_file(tmp_path / name)
    assert not len(seisdask.read_faults(tmp_path / "none.csv"))
    with pytest.warns(UserWarning, match="holds no faults"):
        assert not len(seisdask.read_faults(tmp_path / "none.ts", cube))
    for wrong, cause in [(cube, "no fault score"), (score[0], "3D cube")]:
        with pytest.raises(InputError, match=cause):
            wrong.seisdask.fault_surfaces()
    with pytest.raises(InputError, match="between 0 and 1"):
        score.seisdask.fault_surfaces(min_score=50)


def test_one_command_from_segy_to_sticks(command):
    seisdask.to_segy(rotated(planted(6), (25, 25)), "in.sgy", format="ieee")
    Path("mine.txt").write_text("my own sticks")
    for refused in ("mine.txt", "faults.xyz"):
        assert command("faults", "in.sgy", "--surfaces", refused)[0] == 2
    assert not Path("in-faults.zarr").exists()
    files = [word for name in ("f.ts", "f.txt", "f.csv") for word in ("--surfaces", name)]
    for _ in range(2):
        code, said = command("faults", "in.sgy", *files, "--json")
        assert code == 0 and json.loads(said)["faults"] == 1
    assert pd.read_csv("f.csv").throw[0] == pytest.approx(24, abs=2)
    assert seisdask.read_faults("f.txt").table.strike[1] == pytest.approx(25 + 30, abs=3)
    text = Page("in-faults.html").text
    assert "1 fault surface was found" in text and "Throw (ms)" in text
