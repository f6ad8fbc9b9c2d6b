"""Lines with more traces than a picture has pixels, and their CDP numbers."""

import tracemalloc

import dask
import numpy as np
import pytest

import seisdask
from seisdask import InputError
from seisdask.core.meaning import NUMBERED
from seisdask.viz.thinning import MOST_SAMPLES
from tests.viz.test_plots import pixel

TRACES = np.arange(40_000)[:, None]


def line_of(values, lazy=False):
    line = seisdask.from_array(np.broadcast_to(values, (TRACES.size, 12)).astype("f4"), 4)
    return line.chunk(trace=777) if lazy else line


def drawn(line):
    return line.seisdask.plot().images[0].get_array().filled(np.nan)


@pytest.mark.parametrize("lazy", [False, True])
def test_slow_changes_stay_in_place(lazy):
    line = line_of(np.sin(TRACES / 900), lazy)
    axes = line.seisdask.plot()
    values = axes.images[0].get_array()
    assert values.shape == (12, MOST_SAMPLES[1]) and axes.get_xlim() == (-0.5, 39_999.5)
    places = (np.arange(values.shape[1]) + 0.5) * TRACES.size / values.shape[1] - 0.5
    np.testing.assert_allclose(values[3, 1:-1], np.sin(places / 900)[1:-1], atol=1e-3)


@pytest.mark.parametrize("period", [2, 7.3, 14, 19, 20, 21])
def test_steep_events_do_not_turn_into_gentle_ones(period):
    line = line_of(np.cos(2 * np.pi * (TRACES / period + np.arange(12) / 12)))
    image = line.seisdask.plot().images[0]
    assert np.abs(image.get_array()[:, 1:-1]).max() < 0.06 and image.norm.vmax > 0.9


def test_angles_classes_and_gaps():
    phase = line_of(np.where(TRACES % 2, 178, -178))
    assert np.abs(drawn(phase.assign_attrs(palette="cyclic", limits=[-180, 180]))).min() > 177
    assert set(np.unique(drawn(line_of(TRACES // 7 % 2 * 4).astype("int32")))) == {0, 4}
    faults = line_of(np.where(TRACES % 5003 == 11, TRACES // 5003 + 1, 0), lazy=True)
    assert set(np.unique(drawn(faults.assign_attrs(NUMBERED)))) == set(range(9))
    gaps = drawn(line_of(np.where((TRACES % 3 == 0) | (TRACES > 30_000), np.nan, 2.5)))
    np.testing.assert_allclose(gaps[:, :1499], 2.5)
    assert np.isnan(gaps[:, 1502:]).all()


def test_a_gap_in_the_numbers_of_a_long_line():
    line = line_of(TRACES > 30_000).assign_coords(trace=(TRACES + 20_000 * (TRACES > 9999))[:, 0])
    axes = line.seisdask.plot(cmap="gray", vmin=0, vmax=1)
    assert pixel(axes, 49_500, 20).max() < 0.05 and pixel(axes, 50_500, 20).min() > 0.95
    assert 0.8 < pixel(axes, 20_000, 20).min() < 0.9


def test_a_picture_holds_much_less_than_its_line(tmp_path):
    values = np.random.default_rng(0).standard_normal((400_000, 25), np.float32)
    seisdask.save(seisdask.from_array(values, 4), tmp_path / "line.zarr")
    line = seisdask.open_survey(tmp_path / "line.zarr").amplitude
    line[:3000].seisdask.plot(wiggles=True)
    tracemalloc.start()
    try:
        with dask.config.set(scheduler="sync"):
            line.seisdask.plot()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < values.nbytes / 2


@pytest.mark.parametrize("cdps", [range(21, 81), range(1001, 1121, 2), range(60, 0, -1)])
def test_cdp_is_the_cdp_number(cdps):
    tones = np.cos(2 * np.pi * (10 + np.arange(60)[:, None]) * 0.004 * np.arange(250))
    line = seisdask.from_array(tones, 4).assign_coords(cdp=("trace", list(cdps)))
    assert round(float(line.seisdask.amplitude_spectrum(cdp=cdps[7]).idxmax())) == 17
    assert f"CDP {cdps[7]}" in line.seisdask.plot_time_frequency(cdp=cdps[7]).get_title()
    first, last = sorted((cdps[10], cdps[20]))
    axes = line.seisdask.plot(cdp=slice(first, last), over=line)
    assert axes.get_xlabel() == "CDP" and np.mean(axes.get_xlim()) == cdps[15]
    np.testing.assert_allclose(axes.images[1].get_array()[:, 0], tones[cdps.index(first)], 0, 1e-6)
    with pytest.raises(InputError, match="no CDP 5000"):
        line.seisdask.plot_spectrum(cdp=5000)
    with pytest.raises(InputError, match="no CDP numbers"):
        line.drop_vars("cdp").seisdask.plot_spectrum(cdp=30)
