import json

import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from typer.testing import CliRunner

import seisdask
from seisdask.cli.app import app
from seisdask.engine.passes import Pass
from seisdask.errors import InputError
from tests.support import as_volume, shared_file
from tests.tracking.conftest import SHAPE, made, share_right


def track(model, seeds, volume=None, **options):
    volume = model.volume if volume is None else volume
    return volume.seisdask.track_horizon(seeds, faults=model.faults, **options)


@pytest.mark.parametrize("age", [40, 61.5, 85])
def test_it_crosses_a_fault_on_the_right_reflector(model, age):
    truth, seed = model.horizon(age), model.seed(age)
    found = model.volume.seisdask.track_horizon(seed)
    assert found.horizon.dims == ("inline", "crossline") and found.horizon.units == "ms"
    assert found.horizon.sel(inline=seed[0], crossline=seed[1]) == pytest.approx(seed[2])
    assert share_right(found.horizon, truth) > 0.97
    is_sure = found.confidence.values > 0.8
    assert (
        is_sure.mean() > 0.8 and share_right(found.horizon.values[is_sure], truth[is_sure]) > 0.99
    )
    assert found.confidence.values[np.isnan(truth)].mean() < 0.8


def test_it_is_unsure_where_the_beds_are_others_or_noise(model):
    other = made(seed=1).volume
    joined = model.volume.where(model.volume.crossline < 324, other)
    found = joined.seisdask.track_horizon(model.seed(60, column=8))
    assert found.confidence[:, :16].median() > 0.8 > found.confidence[:, 32:].max()
    noise = made(noise=1e4).volume.seisdask.track_horizon(model.seed(60))
    assert (noise.confidence > 0.5).sum() == 1


def test_a_second_seed_overrules_the_correlation_in_its_own_block(model):
    found = track(model, [model.seed(60), model.seed(52, 30, 60)]).horizon.values
    assert share_right(found[:, :28], model.horizon(60)[:, :28]) > 0.97
    assert share_right(found[:, 48:], model.horizon(52)[:, 48:]) > 0.97


def test_sparse_picks_are_kept_and_filled_in(model, tmp_path):
    truth = model.horizon(60) + np.linspace(0, 6, SHAPE[0])[:, None]
    full = model.volume.isel(time=0, drop=True).copy(data=truth).rename("time")
    sparse = full.where(full.inline % 10 == 3).assign_attrs(units="ms")
    sparse.seisdask.to_csv(tmp_path / "picks.csv")
    for seeds in (sparse, tmp_path / "picks.csv"):
        found = track(model, seeds).horizon
        np.testing.assert_allclose(found.where(sparse.notnull()), sparse, atol=1e-3)
        assert np.nanquantile(np.abs(found - truth), 0.9) < 1


def test_dead_traces_are_crossed_and_left_blank(model):
    holed = model.volume.copy()
    holed[30:35], holed[:8, :9] = np.nan, 0
    found, truth = track(model, model.seed(60), holed), model.horizon(60)
    truth[30:35] = truth[:8, :9] = np.nan
    assert found.horizon[30:35].isnull().all() and found.horizon[:8, :9].isnull().all()
    assert share_right(found.horizon, truth) > 0.97


def test_a_horizon_that_leaves_the_traces_is_blank_there(model):
    crop = {"time": slice(0, 260)}
    volume, truth = model.volume.sel(crop), model.horizon(58)
    found = volume.seisdask.track_horizon(model.seed(58), faults=model.faults.sel(crop)).horizon
    assert not (found > 260).any() and share_right(found[:, :28], truth[:, :28]) > 0.9


def test_a_dominant_peak_is_kept_where_the_beds_around_are_not_parallel_to_it(model):
    sample, peak = np.arange(SHAPE[2]), np.linspace(58, 70, SHAPE[1])[:, None]
    square = (np.pi * 0.07 * (sample - peak)) ** 2
    level = np.cos(0.9 * sample) * (np.abs(sample - peak) > 9)
    volume = as_volume(np.broadcast_to(8 * (1 - 2 * square) * np.exp(-square) + level, SHAPE))
    found = volume.seisdask.track_horizon((120, 304, 4 * peak[4, 0]), faults=0 * model.faults)
    assert np.abs(found.horizon - 4 * peak[:, 0]).max() < 2


def test_a_line(model):
    line, truth = as_volume(model.volume[20]), model.horizon(60)[20]
    found = line.seisdask.track_horizon((14, truth[14]))
    assert found.horizon.dims == ("trace",) and share_right(found.horizon, truth) > 0.93


def test_finer_sampling(model):
    times = {"time": model.volume.time.interp(time=np.arange(0, 508.0)).time}
    volume = model.volume.interp(times, method="cubic")
    found = volume.seisdask.track_horizon(model.seed(60), faults=model.faults.interp(times))
    assert share_right(found.horizon, model.horizon(60)) > 0.97


def test_labels_follow_the_volume(model):
    def turned(data):
        data = data.isel(inline=slice(None, None, -1)).transpose("crossline", "time", "inline")
        return data.assign_coords(time=("time", data.time.values / 1000, {"units": "s"}))

    inline, crossline, time = model.seed(60)
    volume, faults = turned(model.volume), turned(model.faults)
    found = volume.seisdask.track_horizon((inline, crossline, time / 1000), faults=faults)
    assert found.horizon.dims == ("crossline", "inline") and found.inline.equals(volume.inline)
    expected = track(model, model.seed(60))
    xr.testing.assert_allclose(found.sortby("inline").transpose(*expected.dims), expected)


@pytest.fixture
def store(model, tmp_path):
    survey = model.faults.assign(amplitude=model.volume)
    row, column = np.indices(SHAPE[:2])
    place = {"cdp_x": 5e5 + 25.0 * column, "cdp_y": 6e6 + 25.0 * row}
    survey = survey.assign_coords({n: (("inline", "crossline"), v) for n, v in place.items()})
    seisdask.save(survey, tmp_path / "survey.zarr", block=(16, 32))
    return tmp_path / "survey.zarr"


def test_blocks_do_not_show_and_a_second_seed_reuses_the_pilots(model, store, monkeypatch):
    expected, survey = track(model, model.seed(60)), seisdask.open_survey(store)
    np.testing.assert_array_equal(
        survey.seisdask.track_horizon(model.seed(60)).horizon, expected.horizon
    )
    xr.testing.assert_equal(track(model, model.seed(60), model.volume.chunk(inline=7)), expected)
    labels, results = [], Pass.results
    monkeypatch.setattr(Pass, "results", lambda *given: labels.append(given[2]) or results(*given))
    survey.seisdask.track_horizon(model.seed(80))
    assert labels == ["tracking: fitting every trace"]


def test_on_a_cluster(model, store):
    expected = track(model, model.seed(60))
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        found = seisdask.open_survey(store).seisdask.track_horizon(model.seed(60), scheduler=client)
    np.testing.assert_array_equal(found.confidence, expected.confidence)


def test_the_command_writes_maps_that_read_back(model, store, tmp_path):
    files = [tmp_path / f"top.{suffix}" for suffix in ("irap", "csv", "zarr", "png")]
    arguments = ["track", store, "--seed", "{},{},{}".format(*model.seed(60)), "--json"]
    arguments += ["--confidence", tmp_path / "sure.gri", "--min-confidence", "0.5"]
    arguments += [part for file in files for part in ("-o", file)]
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert json.loads(done.stdout)["trusted"] > 0.8
    expected = track(model, model.seed(60))
    expected, survey = (
        expected.horizon.where(expected.confidence >= 0.5),
        seisdask.open_survey(store),
    )
    for file in files[:2]:
        np.testing.assert_allclose(
            seisdask.read_horizon(file, survey, max_gap=0), expected, atol=0.01
        )
    stored = seisdask.open_survey(files[2]).horizon
    np.testing.assert_array_equal(stored, expected)
    assert stored.units == "ms" and (tmp_path / "sure.gri").exists()


@pytest.mark.parametrize(
    ("seeds", "message"),
    [
        ([], "Each seed is 3 numbers"),
        ((120, 314), "Each seed is 3 numbers"),
        ([(120, 314, np.nan)], "Each seed is 3 numbers"),
        ((20, 314, 200), "inline 20, which the survey lacks. It has 100 to 147"),
        ((120, 314, 900), "at 900 ms, and the traces run from 0 to 508 ms"),
        ([(120, 314, 200), (120, 314, 240)], "Two seeds on the trace at 120, 314"),
    ],
)
def test_bad_seeds(model, seeds, message):
    with pytest.raises(InputError, match=message):
        track(model, seeds)


def test_other_bad_input(model):
    with pytest.raises(InputError, match="no data at the seeds"):
        track(model, model.seed(60), model.volume * 0)
    with pytest.raises(InputError, match="same traces and samples"):
        track(model, model.seed(60), model.volume[:40])
    with pytest.raises(InputError, match="memory"):
        track(model, model.seed(60), memory="100MB")


def test_penobscot():
    data = np.load(shared_file("data/field/penobscot_horizons.npz"))
    volume, shares = as_volume(data["amplitude"]), []
    for picks in 4.0 * data["horizons"]:
        found = volume.seisdask.track_horizon((118, 540, picks[18, 240])).horizon
        shares.append(np.mean(np.abs(found.values - picks) <= 8))
    assert np.mean(shares) > 0.9
