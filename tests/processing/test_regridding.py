import numpy as np
import pytest
import xarray as xr

import seisdask
from tests.processing.support import assert_blocks_do_not_show, rms, survey, tone
from tests.support import wavy_layers


@pytest.mark.parametrize(("old", "new"), [(4, 2), (4, 3), (2, 4), (3, 4), (4, 1), (1, 4), (4, 6)])
def test_a_tone_is_kept_to_the_ends_of_the_trace(old, new):
    result = survey(tone(60), (2, 5, 301), interval=old, start=100).seisdask.resample(interval=new)
    expected = survey(tone(60), result.shape, interval=new, start=100)
    assert result.name == "amplitude" and result.time.equals(expected.time)
    assert float(abs(result - expected).max(skipna=False)) < 0.01


@pytest.mark.parametrize("frequency", [126, 140, 200, 240])
def test_what_would_alias_falls_by_40_db(frequency):
    result = survey(tone(frequency), (2, 5, 500), interval=2).seisdask.resample(interval=4)
    assert float(abs(result).max()) < 0.01


def test_gaps_and_mutes_neither_spread_nor_ring():
    volume = survey(tone(30), (1, 3, 200))
    volume[0, 0], volume[0, 1, 80:90], volume[0, 2, :50] = np.nan, np.nan, 0
    result, expected = (
        volume.seisdask.resample(2).values[0],
        survey(tone(30), (1, 3, 399), interval=2),
    )
    assert np.isnan(result[0]).all() and not result[2, :99].any()
    assert np.flatnonzero(np.isnan(result[1])).tolist() == list(range(159, 180))
    assert np.nanmax(abs(result[1] - expected.values[0, 1])) < 0.01
    np.testing.assert_allclose(result[:, ::2], volume.values[0], atol=1e-6)


def test_classes_stay_whole_and_scores_in_their_bounds():
    volume = survey(lambda *_: wavy_layers(), (21, 19, 96))
    classes = (volume > 0).astype("uint8").rename("facies") * 3
    assert set(np.unique(classes.seisdask.resample(3))) == {0, 3}
    score = volume.seisdask.semblance().seisdask.resample(3)
    assert 0 <= score.min() < score.max() <= 1 + 1e-6 and score.palette == "coherence"


def test_seconds_members_lines_and_datasets():
    volume = survey(tone(30), (3, 4, 100))
    expected = volume.seisdask.resample(2)
    seconds = volume.assign_coords(time=("time", volume.time.values / 1000, {"units": "s"}))
    np.testing.assert_allclose(seconds.seisdask.resample(0.002), expected, atol=1e-6)
    turned = volume.T[::-1, ::-1].seisdask.resample(2)
    xr.testing.assert_allclose(
        turned[:, ::-1].T.reset_coords(drop=True), expected.reset_coords(drop=True)
    )
    xr.testing.assert_allclose(volume[1].seisdask.resample(2), expected[1])
    bands = volume.seisdask.spectral_decomposition(frequencies=[20, 30])
    assert bands.seisdask.resample(2).shape == (2, 3, 4, 199)
    assert bands.seisdask.regrid(expected[1:]).shape == (2, 2, 4, 199)
    assert volume.seisdask.dip().seisdask.resample(2).dip.shape == expected.shape
    with pytest.raises(seisdask.InputError, match="Check its unit"):
        volume.seisdask.resample(0.000002)


def plane_wave(x, y, t):
    return np.cos(2e-3 * np.pi * 35 * (t - 0.12 * x + 0.1 * y))


@pytest.mark.parametrize("degrees", [0, 17, 45, 90, 200])
def test_a_dipping_plane_wave_regrids_up_to_the_edges(degrees):
    volume = survey(plane_wave, (30, 34, 80), degrees=10)
    like = survey(plane_wave, (40, 44, 90), 18.75, degrees, 300 + 300j, interval=3, start=10)
    result = volume.seisdask.regrid(like=like)
    assert result.coords.equals(like.coords) and 0.05 < np.isfinite(result).mean() < 1
    assert float(abs(result - like).max()) < 0.02


def test_shared_bins_are_copied_and_holes_keep_their_size():
    volume = survey(plane_wave, (30, 34, 80), degrees=10)
    volume[10:14, 8:20], volume[20, 20] = np.nan, 0
    rounded = volume.assign_coords(cdp_x=volume.cdp_x.round(), cdp_y=volume.cdp_y.round())
    like = rounded[3::2, 5:].assign_coords(inline=np.arange(14))
    np.testing.assert_array_equal(volume.seisdask.regrid(like), volume[3::2, 5:])
    np.testing.assert_array_equal(volume.seisdask.regrid(volume[4]), volume[4])
    between = survey(plane_wave, (29, 33, 80), degrees=10, origin=5 + 8j)
    result = volume.seisdask.regrid(between)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(volume[:29, :33]))
    assert not result[20, 20].any() and rms((result - between)[:9]) < 0.005


def test_grids_that_do_not_meet_are_refused():
    volume = survey(plane_wave, (5, 5, 20))
    for other, words in (
        (survey(plane_wave, (5, 5, 20), origin=9000), "share no trace"),
        (survey(plane_wave, (5, 5, 20), start=900), "share no sample"),
        (survey(plane_wave, (5, 5, 20), axis="depth"), "to_depth"),
    ):
        with pytest.raises(seisdask.InputError, match=words):
            volume.seisdask.regrid(other)


V0, K = 1600, 0.6


def depth_at(t, v0=V0):
    return v0 / K * np.expm1(K * t / 2000)


def velocity_cube(kind, axis):
    """V0 + kz, where V0 rises eastward, on a coarse grid at another angle."""

    def values(x, y, label):
        v0 = V0 + 0.2 * x
        t = np.maximum(label if axis == "time" else 2000 / K * np.log1p(K * label / v0), 1e-6)
        return {
            "interval": v0 + K * depth_at(t, v0),
            "average": 2000 * depth_at(t, v0) / t,
            "rms": v0 * np.sqrt(np.expm1(K * t / 1000) / (K * t / 1000)),
        }[kind]

    return survey(values, (6, 6, 70), 200, 20, -50 - 400j, interval=50, axis=axis).rename("v")


@pytest.mark.parametrize("axis", ["time", "depth"])
@pytest.mark.parametrize("kind", ["interval", "average", "rms"])
def test_depths_under_a_linear_gradient(kind, axis):
    times, velocity = survey(lambda x, y, t: t, (6, 8, 600)), velocity_cube(kind, axis)
    v0 = V0 + 0.2 * (times.cdp_x - 6e5)
    result = times.seisdask.to_depth(velocity, interval=5, kind=kind, interpolation="linear")
    assert result.dims[-1] == "depth" and result.depth.units == "m"
    assert float(abs(depth_at(result, v0) - result.depth)[..., 5:-20].max()) < 0.5
    assert (result.count("depth") >= depth_at(2396, v0) // 5).all()
    horizon = (1200 + 0.5 * (times.cdp_y - 6.1e6)).assign_attrs(units="ms").rename("top")
    deep = horizon.seisdask.to_depth(velocity, kind=kind)
    assert (deep.name, deep.units) == ("top", "m")
    np.testing.assert_allclose(deep, depth_at(horizon, v0), atol=0.5)
    np.testing.assert_allclose(deep.seisdask.to_time(velocity, kind=kind), horizon, atol=0.01)
    smooth = times.seisdask.to_depth(velocity, interval=5, kind=kind)
    assert float(abs(depth_at(smooth, v0) - smooth.depth).max()) < 0.5


def test_there_and_back():
    volume, velocity = survey(tone(60), (6, 8, 500)), velocity_cube("interval", "time")
    back = volume.seisdask.to_depth(velocity).seisdask.to_time(velocity, interval=4)
    assert back.count() > 0.99 * volume.size and float(abs(back - volume).max()) < 0.02


def test_coarse_depths_do_not_alias():
    result = survey(tone(80), (1, 2, 500)).seisdask.to_depth(2000, interval=10)
    assert float(abs(result).max()) < 0.01


def test_every_form_of_table(tmp_path):
    horizon = xr.DataArray([500.0, 2000, np.nan], dims="trace", attrs={"units": "ms"})
    pairs = [(t, V0 + K * depth_at(t)) for t in range(0, 2100, 50)]
    (tmp_path / "v.csv").write_text("Depth (m);Vint (km/s)\n0;1,6\n5000;4,6\n")
    np.savetxt(tmp_path / "v.txt", pairs)
    for table in (
        {"depth": [0, 5000], "velocity": [1600, 4600]},
        xr.DataArray([1600, 4600], {"depth": [0, 5000]}),
        xr.DataArray([1600, 4600], {"depth": [0, 5000]}, attrs={"units": "m"}),
        pairs,
        tmp_path / "v.csv",
        tmp_path / "v.txt",
    ):
        np.testing.assert_allclose(horizon.seisdask.to_depth(table), depth_at(horizon), atol=0.1)
    layers = [(0, 1500), (1000, 1500), (1000, 3000)]
    np.testing.assert_allclose(horizon.seisdask.to_depth(layers), [375, 2250, np.nan])
    picks = {1000: 1500, 2000: np.sqrt((1500**2 + 3000**2) / 2)}
    np.testing.assert_allclose(
        horizon.seisdask.to_depth(picks, kind="rms"), [375, 2250, np.nan], 1e-6
    )
    feet = horizon.seisdask.to_depth(8000, units="ft/s")
    assert feet.units == "ft" and feet[0] == 2000


def test_implausible_velocities_are_questioned():
    volume = survey(tone(30), (6, 8, 50))
    for velocity, words in (
        (2.5, "km/s"),
        (-2000, "positive"),
        ([1, 2, 3], "shape"),
        ("v", "no file"),
    ):
        with pytest.raises(seisdask.InputError, match=words):
            volume.seisdask.to_depth(velocity)
    with pytest.raises(seisdask.InputError, match="fall too fast"):
        volume.seisdask.to_depth({100: 3000, 150: 1500}, kind="rms")
    with pytest.raises(seisdask.InputError, match="in time already"):
        volume.seisdask.to_time(2000)
    cube = velocity_cube("interval", "time")
    for velocity, words in (
        (9000, "ft/s"),
        ({0: 1500, 2.5: 3000}, "seconds"),
        (cube[..., 10:], "starts at 500"),
        (cube[:2], "covers"),
    ):
        with pytest.warns(UserWarning, match=words):
            volume.seisdask.to_depth(velocity)


@pytest.mark.parametrize("name", ["resample", "regrid", "to_depth"])
def test_blocks_do_not_show(name, tmp_path):
    volume = survey(lambda *_: wavy_layers((21, 19, 96)), (21, 19, 96))
    volume[5:8, 3:9], volume[12, 4, 40:44], volume[..., :9] = np.nan, np.nan, 0
    given = {
        "resample": 3,
        "regrid": survey(plane_wave, (40, 35, 60), 15, 30, 100, interval=6),
        "to_depth": velocity_cube("interval", "depth"),
    }[name]

    def function(volume):
        return getattr(volume.seisdask, name)(given)

    assert assert_blocks_do_not_show(function, [volume], tmp_path) == 0


def test_a_segy_file_goes_to_depth_and_out_again(tmp_path):
    seisdask.to_segy(survey(tone(30), (4, 5, 100)), tmp_path / "time.sgy")
    deep = seisdask.open_survey(tmp_path / "time.sgy").amplitude.seisdask.to_depth(2500, interval=2)
    seisdask.to_segy(deep, tmp_path / "depth.sgy")
    back = seisdask.open_survey(tmp_path / "depth.sgy").amplitude
    assert back.dims[-1] == "depth" and back.depth.values.tolist() == deep.depth.values.tolist()
    np.testing.assert_allclose(back, deep, atol=1e-5)
