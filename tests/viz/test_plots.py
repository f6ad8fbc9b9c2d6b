import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import rgb_to_hsv, to_rgb

import seisdask
from seisdask import InputError
from seisdask.viz.canvas import BLANK
from tests.support import as_volume, wavy_layers


def placed(volume, inline_step=25j, crossline_step=12.5):
    """Coordinates for a volume, from one line's step as east + j north."""
    place = 5e5 + 6e6j + inline_step * volume.inline + crossline_step * volume.crossline
    return volume.assign_coords(
        cdp_x=place.real.assign_attrs(units="m"), cdp_y=place.imag.assign_attrs(units="m")
    )


@pytest.fixture
def volume():
    return placed(as_volume(wavy_layers()))


def pixel(ax, x, y):
    """The colour that is really drawn at a point of the data."""
    ax.figure.canvas.draw()
    picture = np.asarray(ax.figure.canvas.buffer_rgba())
    column, row = ax.transData.transform((x, y))
    return picture[int(picture.shape[0] - row), int(column), :3] / 255


def test_a_section_has_time_down_and_units(volume):
    ax = volume.seisdask.instantaneous_frequency().seisdask.plot(inline=105)
    assert ax.get_ylim() == (382, -2) and ax.get_xlim() == (299.5, 318.5)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Crossline", "Time (ms)")
    assert ax.get_title() == "Instantaneous frequency, inline 105"
    assert ax.images[0].colorbar.ax.get_ylabel() == "Instantaneous frequency (Hz)"


@pytest.mark.parametrize(
    "change",
    [
        lambda v: v,
        lambda v: v.transpose("time", "crossline", "inline"),
        lambda v: v[::-1, ::-1, ::-1].chunk(7),
        lambda v: v.rename(inline="iline", crossline="xline", time="twt"),
        lambda v: v.assign_coords(time=("time", v.time.values / 1000, {"units": "s"})),
    ],
)
def test_a_sample_is_drawn_where_its_labels_say(change):
    volume = as_volume(np.zeros((12, 10, 20)))
    volume.loc[103, 307, 20] = 1
    volume = change(volume)
    for where, point in (("inline", (307, 20)), ("crossline", (103, 20)), ("time", (307, 103))):
        at = {"inline": 103, "crossline": 307, "time": 20}[where]
        ax = volume.seisdask.plot(**{where: at}, cmap="gray", vmin=0, vmax=1)
        assert pixel(ax, *point).min() > 0.9 > 0.1 > pixel(ax, point[0] - 2, point[1]).max()


@pytest.mark.parametrize("steps", [(25j, 12.5), (25, 12.5j), (-20 + 15j, 7.5 + 10j)])
def test_a_map_has_true_shape_and_is_not_mirrored(steps):
    volume = placed(as_volume(wavy_layers()), *steps)
    ax = volume.seisdask.plot(time=100)
    ax.figure.canvas.draw()
    origin, along_inline, along_crossline = (
        complex(*point) for point in ax.transData.transform([(300, 100), (300, 101), (301, 100)])
    )
    on_screen = (along_inline - origin) / (along_crossline - origin)
    assert on_screen == pytest.approx(steps[0] / steps[1], rel=1e-3)
    arrow = next(text for text in ax.texts if text.get_text() == "→")
    north = 1j * (along_inline - origin) / steps[0]
    assert np.exp(1j * np.radians(arrow.get_rotation())) == pytest.approx(north / abs(north), 1e-3)


def test_a_world_map_puts_traces_at_their_coordinates():
    volume = placed(as_volume(np.zeros((12, 10, 4))), -20 + 15j, 7.5 + 10j)
    volume[3, 7] = 1
    ax = volume.seisdask.plot(time=0, world=True, cmap="gray", vmin=0, vmax=1)
    assert pixel(ax, volume.cdp_x[3, 7], volume.cdp_y[3, 7]).min() > 0.9
    assert pixel(ax, volume.cdp_x[7, 3], volume.cdp_y[7, 3]).max() < 0.1
    assert ax.get_aspect() == 1 and ax.get_xlabel() == "X (m)"


def test_missing_traces_and_missing_lines_are_blank(volume):
    volume[:, 3:6] = np.nan
    ax = volume.drop_sel(crossline=[310, 311, 312]).seisdask.plot(inline=105)
    for crossline in (304, 311):
        np.testing.assert_allclose(pixel(ax, crossline, 200), to_rgb(BLANK), atol=0.01)
    assert np.abs(pixel(ax, 315, 200) - to_rgb(BLANK)).max() > 0.05


def test_colours_come_with_the_attribute_and_ignore_a_spike(volume):
    volume[5, 5, 50] = 1e9
    image = volume.seisdask.plot(inline=105).images[0]
    assert -image.norm.vmin == image.norm.vmax < 4
    phase = volume.seisdask.instantaneous_phase().seisdask.plot(inline=104).images[0]
    assert phase.get_clim() == (-180, 180)
    np.testing.assert_allclose(phase.cmap(0.0), phase.cmap(1.0), atol=0.02)
    coherence = volume.seisdask.semblance().seisdask.plot(time=100).images[0]
    assert coherence.cmap(0.0)[:3] == (0, 0, 0) and coherence.norm.vmax == 1
    energy = volume.seisdask.tkv().seisdask.plot(inline=104).images[0]
    assert energy.norm.vmin == -energy.norm.vmax


def test_amplitude_on_a_trough_is_still_symmetric(volume):
    image = (-abs(volume)).seisdask.plot(time=100).images[0]
    assert image.norm.vmin == -image.norm.vmax


def test_a_wrapping_phase_draws_no_false_contour():
    wrapping = as_volume(np.tile([179.0, -179.0], (2, 4, 3)))
    ax = wrapping.assign_attrs(palette="cyclic", limits=[-180, 180]).seisdask.plot(inline=100)
    np.testing.assert_allclose(pixel(ax, 301, 10), pixel(ax, 301, 8), atol=0.03)


@pytest.mark.parametrize("value", [0, 7, np.nan, np.inf])
@pytest.mark.parametrize("palette", ["diverging", "sequential", "coherence", "discontinuity"])
def test_a_constant_or_empty_slice_is_drawn(value, palette, recwarn):
    flat = as_volume(np.full((3, 4, 5), value)).assign_attrs(palette=palette)
    low, high = flat.seisdask.plot(inline=100).images[0].get_clim()
    assert low < high and not recwarn.list


def test_wiggles_swing_right_at_peaks():
    line = as_volume(np.tile(np.sin(2 * np.pi * np.arange(41) / 20), (5, 1)))
    ax = line.seisdask.plot(wiggles=True)
    assert not ax.images and ax.get_xlabel() == "Trace"
    assert pixel(ax, 2.5, 20).max() < 0.1 and pixel(ax, 1.5, 60).min() > 0.9


def test_an_overlay_is_clear_where_nothing_happens(volume):
    coherence = volume.seisdask.semblance()
    ground, layer = coherence.seisdask.plot(inline=105, over=volume).images
    np.testing.assert_array_equal(ground.get_array(), volume.sel(inline=105).T)
    values, alpha = layer.get_array(), layer.get_alpha()
    assert alpha.flat[values.argmax()] == 0 and alpha.flat[values.argmin()] > 0.9


def test_a_horizon_is_drawn_on_a_section(volume):
    horizon = (100.0 + volume.crossline - volume.inline).rename("top")
    (line,) = volume.seisdask.plot(inline=105, horizons=horizon).lines
    np.testing.assert_array_equal(line.get_ydata(), horizon.sel(inline=105))


def test_rgb_gives_each_frequency_its_channel():
    frequency = np.repeat([15, 35, 60], 5)[:, None]
    line = as_volume(np.cos(2 * np.pi * frequency * 0.004 * np.arange(200)))
    tones = line.seisdask.spectral_decomposition(frequencies=[15, 25, 35, 60])
    ax = tones.seisdask.plot_rgb([15, 35, 60])
    assert [pixel(ax, trace, 400).argmax() for trace in (2, 7, 12)] == [0, 1, 2]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["15 Hz", "35 Hz", "60 Hz"]
    with pytest.raises(InputError, match="three members"):
        tones.seisdask.plot_rgb()
    with pytest.raises(InputError, match=r"Choose a frequency.*15, 25, 35, 60"):
        tones.seisdask.plot()


def test_dip_is_brightness_and_azimuth_is_hue():
    dip = as_volume(np.tile([0.0, 1, 2, 2, 2, np.nan], (2, 2, 1)))
    dips = xr.Dataset({"dip": dip, "azimuth": 0 * dip + [0, 90, 90, 270, 450, 0]})
    colours = dips.seisdask.plot_dip_azimuth(inline=100).images[0].get_array()[:, 0]
    hue, _, brightness = rgb_to_hsv(colours[:, :3]).T
    assert 0 == brightness[0] < brightness[1] < brightness[2] and colours[5, 3] == 0
    assert hue[1] == pytest.approx(hue[2]) == hue[4] and abs(hue[3] - hue[2]) > 0.3


def test_users_text_is_not_a_formula(volume):
    text = r"$\nonsense{$ 5_^"
    volume.attrs.update(long_name=text, units=text)
    ax = volume.seisdask.plot(inline=105, horizons=xr.DataArray(100, name=text))
    ax.figure.canvas.draw()
    assert ax.get_title().startswith(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "inline 100 to 120; crossline 300 to 318; time 0 to 380 ms"),
        ({"inline": 121}, "no inline 121. Choose from 100 to 120"),
        ({"time": float("nan")}, "no time nan"),
        ({"time": "deep"}, "give a number"),
        ({"inline": 105, "time": 8}, "needs two axes"),
        ({"inlin": 105}, "Did you mean 'inline'"),
        ({"inline": 105, "time": slice(900, 950)}, "no time 900 to 950"),
        ({"inline": 105, "clip": 2}, "percentile"),
        ({"inline": 105, "vmin": 2, "vmax": 1}, "vmin below vmax"),
        ({"inline": 105, "world": True}, "Only a map"),
        ({"time": 8, "wiggles": True}, "on a section"),
        ({"inline": 105, "over": as_volume(np.ones((21, 5, 96)))}, "Crop both alike"),
    ],
)
def test_a_bad_choice_names_the_good_ones(volume, options, message):
    with pytest.raises(InputError, match=message):
        volume.seisdask.plot(**options)


def test_depth_and_phase_congruency_of_a_horizon_map():
    survey = seisdask.synthetic_survey((48, 48, 64))
    depth = survey.amplitude.rename(time="depth")
    depth["depth"].attrs = {"units": "ft"}
    assert depth.seisdask.plot(inline=110).get_ylabel() == "Depth (ft)"
    surface = survey.amplitude.seisdask.along_horizon(survey.channel_horizon, shift=2)
    edges = surface.seisdask.phase_congruency().pc_edge
    assert edges.seisdask.plot().images[0].get_array().shape == (48, 48)
    channel = survey.channel.any("time")
    banks = channel != channel.shift(inline=1, fill_value=False)
    assert edges.where(banks).mean() > 2 * edges.where(~banks).mean()
