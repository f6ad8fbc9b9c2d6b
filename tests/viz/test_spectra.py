"""Spectra, and pictures of data as the field and the notebook leave them."""

import numpy as np
import pytest

import seisdask
from seisdask import InputError
from seisdask.cli import pictures
from seisdask.viz.canvas import new_figure, rendered
from tests.support import as_volume, wavy_layers

SECONDS = 0.004 * np.arange(500)
TONES = np.where(SECONDS < 1, 3 * np.cos(40 * np.pi * SECONDS), np.cos(100 * np.pi * SECONDS))
VOLUME = as_volume(wavy_layers((12, 14, 100)))


def axes():
    return new_figure().subplots()


def test_a_spectrum_reads_the_tone_in_its_window(tmp_path):
    volume = as_volume(np.broadcast_to(TONES, (60, 50, 500)).copy())
    volume[0], volume[1] = np.nan, 0
    seisdask.save(volume, tmp_path / "tones.zarr")
    for data in (volume, seisdask.open_survey(tmp_path / "tones.zarr"), volume[5], volume[5, 5]):
        for window, hertz, size in ((slice(0, 996), 20, 3), (slice(1000, None), 50, 1)):
            spectrum = data.seisdask.amplitude_spectrum(time=window)
            assert float(spectrum.idxmax()) == hertz and spectrum.traces <= 2304
            assert float(spectrum.max()) == pytest.approx(size, rel=1e-3)
    frequencies, levels = volume.seisdask.plot_spectrum(ax=axes()).lines[0].get_data()
    assert frequencies[levels.argmax()] == 20 and levels.max() == 0
    with pytest.raises(InputError, match="no live samples"):
        volume.seisdask.amplitude_spectrum(inline=100)
    with pytest.raises(InputError, match="range"):
        volume.seisdask.amplitude_spectrum(time=400)


def test_a_time_frequency_panel_follows_the_trace():
    volume = as_volume(np.broadcast_to(TONES, (2, 3, 500)))
    for data, where in ((volume, {"inline": 101, "crossline": 302}), (volume[1, 2], {})):
        image = data.seisdask.plot_time_frequency(ax=axes(), **where).images[0]
        values, (left, right, _, _) = image.get_array(), image.get_extent()
        peaks = left + (values.argmax(axis=1) + 0.5) * (right - left) / values.shape[1]
        np.testing.assert_allclose(peaks[[120, 380]], [20, 50], atol=1)
    with pytest.raises(InputError, match="one trace"):
        volume.seisdask.plot_time_frequency(inline=101)


@pytest.mark.parametrize(("unit", "size"), [("s", 1e-3), ("µs", 1e3), ("ns", 0.1)])
def test_a_time_is_in_the_unit_of_its_axis(unit, size):
    volume = VOLUME.assign_coords(time=("time", VOLUME.time.values * size, {"units": unit}))
    for time in [200 * size, *[200] * (unit == "s")]:
        shown = volume.seisdask.plot(ax=axes(), time=time).images[0].get_array()
        np.testing.assert_array_equal(shown, VOLUME.sel(time=200))
    window = slice(100 * size, 200 * size)
    assert len(volume.seisdask.plot(ax=axes(), inline=103, time=window).images[0].get_array()) == 26


@pytest.mark.parametrize("name", ["semblance", "envelope", "weighted_frequency"])
def test_a_difference_is_drawn_as_one(name):
    first, second = (getattr(v.seisdask, name)() for v in (VOLUME, VOLUME.roll(inline=1)))
    ax = (first - second).assign_attrs(first.attrs).seisdask.plot(ax=axes(), time=200)
    assert sum(ax.images[0].get_clim()) == 0 and ax.get_title().startswith("Derived from")
    assert first.seisdask.plot(ax=axes(), time=200).get_title().startswith(first.long_name)


def test_instantaneous_q_is_not_drawn_black():
    image = VOLUME.seisdask.instantaneous_q().seisdask.plot(ax=axes(), inline=103).images[0]
    assert np.ma.median(image.norm(image.get_array())) > 0.15


@pytest.mark.parametrize("kind", ["png", "jpg", "pdf", "svg"])
def test_only_our_own_picture_is_replaced(tmp_path, kind):
    ours, theirs = tmp_path / f"ours.{kind}", tmp_path / f"theirs.{kind}"
    ours.write_bytes(before := rendered(new_figure(), kind))  # as release 1.0.0 left it
    theirs.write_bytes(rendered(new_figure((4, 3)), kind))
    pictures.draw(VOLUME, {}, "spectrum", str(ours), world=False, clip=99)
    assert ours.read_bytes() != before
    with pytest.raises(InputError, match="did not write"):
        pictures.check_picture(str(theirs))
