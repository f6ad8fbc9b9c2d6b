import functools

import numpy as np
import pytest

import seisdask
from tests.processing.support import assert_blocks_do_not_show, rms, survey

SHAPE = (30, 34, 150)


@functools.cache
def layers():
    rng, times = np.random.default_rng(0), np.arange(-100, 750, 0.1)
    waves = zip(rng.uniform(12, 55, 40), rng.uniform(0, 7, 40), strict=True)
    return times, sum(np.cos(2e-3 * np.pi * f * times + phase) for f, phase in waves) / 4.5


def earth(x, y, t):
    return np.interp(t + x / 40 - y / 60, *layers())


def delay(x, y, t, most):
    return most * np.exp(-((x - 400) ** 2 + (y - 380) ** 2) / 600**2) / (1 + np.exp((300 - t) / 50))


def vintages(most, noise=0.0, interval=4):
    def later(x, y, t):
        origin = t
        for _ in range(5):
            origin = t - delay(x, y, origin, most)
        return earth(x, y, origin)

    shape = (*SHAPE[:2], SHAPE[2] * 4 // interval)
    fields = (later, earth, lambda *at: delay(*at, most))
    monitor, base, shift = (survey(field, shape, interval=interval) for field in fields)
    hiss = noise * np.random.default_rng(1).standard_normal((2, *shape), np.float32)
    return monitor + hiss[0], base + hiss[1], shift


@pytest.mark.parametrize(("most", "noise", "interval"), [(3, 0, 4), (-20, 0.5, 4), (20, 0.5, 2)])
def test_shifts_of_a_fraction_and_of_most_of_a_cycle(most, noise, interval):
    monitor, base, truth = vintages(most, noise, interval)
    found = (1e6 * monitor).seisdask.time_shift(base)
    assert found.units == "ms" and rms(found - truth) < 0.04 * abs(most)


def test_warping_undoes_a_shift():
    monitor, base, shift = vintages(12)
    warped = monitor.seisdask.warp(shift)
    assert warped.name == "amplitude" and rms(monitor - base) > 0.5 and rms(warped - base) < 0.005
    np.testing.assert_allclose(base.seisdask.warp(-8), base.shift(time=2), atol=1e-6)


def test_holes_and_mutes_draw_no_shift():
    base, monitor = survey(earth, SHAPE), survey(lambda x, y, t: earth(x, y, t - 6), SHAPE)
    monitor[5:9, 5:20], base[..., :20], base[20:, 25:] = np.nan, 0, np.nan
    found = monitor.seisdask.time_shift(base)
    np.testing.assert_array_equal(np.isnan(found), np.isnan(monitor + base))
    assert not found[..., :20].fillna(0).any() and float(abs(found[..., 20:] - 6).max()) < 0.4
    assert float(abs(base.seisdask.time_shift(base)).max()) < 1e-3


def test_a_line_in_seconds():
    monitor, base, truth = (
        v[15].assign_coords(time=("time", v.time.values / 1000, {"units": "s"}))
        for v in vintages(8)
    )
    shift = monitor.seisdask.time_shift(base)
    assert shift.units == "s" and rms(shift - truth / 1000) < 3e-4
    assert rms(monitor.seisdask.warp(shift) - base) < 0.07


@pytest.mark.parametrize("where", [{"window": 400}, {"top": 100, "bottom": 500}])
def test_nrms_of_equal_opposite_and_unrelated_traces(where):
    first, second = (
        survey(lambda *_, n=n: np.random.default_rng(n).standard_normal(SHAPE), SHAPE)
        for n in (0, 1)
    )
    first[3:6, 4:9] = np.nan
    for monitor, expected in ((first, 0), (-first, 200), (second, 141.4), (3 * first, 100)):
        found = monitor.seisdask.nrms(first, **where)
        assert found.units == "%" and float(found.mean()) == pytest.approx(expected, abs=0.7)
        assert found[3:6, 4:9].isnull().all() and found[6:].notnull().all()


def test_other_grids_are_refused_with_the_remedy():
    base = survey(earth, SHAPE)
    for name in ("time_shift", "nrms", "warp"):
        with pytest.raises(seisdask.InputError, match="regrid"):
            getattr(base.seisdask.resample(3).seisdask, name)(base)


@pytest.mark.parametrize("name", ["time_shift", "warp", "nrms"])
def test_blocks_do_not_show(name, tmp_path):
    monitor, base, shift = (v[..., :70] for v in vintages(10, 0.5))
    monitor[5:8, 3:9], base[12, 4, 40:44], base[..., :9] = np.nan, np.nan, 0
    volumes = [monitor, shift if name == "warp" else base]

    def function(monitor, other):
        return getattr(monitor.seisdask, name)(other, **({"radius": 2} if "shift" in name else {}))

    assert assert_blocks_do_not_show(function, volumes, tmp_path, tolerance=1e-4) == 0
