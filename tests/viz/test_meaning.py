"""A result says what it is, in a picture, a store and an export."""

import pickle

import numpy as np
import pytest
import xarray as xr

import seisdask
from seisdask.core.meaning import NUMBERED, Meaning
from tests.support import as_volume, no_compute, wavy_layers
from tests.viz.test_plots import pixel, placed

VOLUME = as_volume(wavy_layers())


@pytest.fixture(scope="module", params=["in memory", "lazy", "stored"])
def frequency(request, tmp_path_factory):
    result = (VOLUME.chunk(inline=8) if request.param == "lazy" else VOLUME).seisdask
    result = result.instantaneous_frequency()
    if request.param == "stored":
        seisdask.save(result, path := tmp_path_factory.mktemp("meaning") / "f.zarr")
        return seisdask.open_survey(path).instantaneous_frequency
    return result


KEEPING = {
    "cropped": lambda f: f.isel(inline=slice(2, 9), time=slice(None, None, -1)).T,
    "renamed": lambda f: f.rename("f"),
    "renumbered": lambda f: f.assign_coords(inline=f.inline + 3),
    "masked": lambda f: f.where(f.time > 100),
    "masked by itself": lambda f: f.where(2 * f > f.mean(), 0),
    "cast": lambda f: f.astype("float64"),
    "filled": lambda f: f.fillna(0),
    "clipped": lambda f: f.clip(0, 30),
    "copied": lambda f: f.copy(),
}
CHANGING = {
    "scaled": lambda f: f / 1000,
    "period": lambda f: 1000 / f,
    "logarithm": lambda f: np.log(abs(f) + 1),
    "normalised": lambda f: f / f.std(),
    "tested": lambda f: f > 30,
    "replaced": lambda f: f.copy(data=2 * f.data),
    "masked and scaled": lambda f: (2 * f).where(f.time > 100),
}


def labels(axes):
    bar = axes.images[0].colorbar
    return axes.get_title().rpartition(",")[0], bar and bar.ax.get_ylabel()


@pytest.mark.parametrize("change", KEEPING.values(), ids=KEEPING)
def test_selecting_and_masking_keep_the_labels(frequency, change):
    axes = change(frequency).seisdask.plot(inline=105)
    assert labels(axes) == ("Instantaneous frequency", "Instantaneous frequency (Hz)")


@pytest.mark.parametrize("change", CHANGING.values(), ids=CHANGING)
def test_arithmetic_takes_them_off(frequency, change, tmp_path):
    result = change(frequency)
    seisdask.save(result, tmp_path / "out.zarr")
    back = seisdask.open_survey(tmp_path / "out.zarr")[result.name]
    for array in (result, back, result.seisdask.along_horizon(100).expand_dims(time=[0, 4])):
        meaning = Meaning.of(array)
        assert meaning.title != "Instantaneous frequency" and meaning.units is None
    assert not {"units", "attribute", "parameters"} & back.attrs.keys()
    assert "Hz" not in str(labels(result.seisdask.plot(inline=105)))
    assert result.astype("float32").seisdask.rms().units != "Hz"


def test_labels_of_the_user_are_believed(frequency):
    own = (frequency * 2).assign_attrs(long_name="Instantaneous frequency", units="Hz")
    assert labels(own.seisdask.plot(inline=105))[1] == "Instantaneous frequency (Hz)"
    assert labels((1000 / frequency).rename("period").seisdask.plot(inline=105)) == ("period",) * 2


def test_a_difference_keeps_its_unit(frequency):
    with xr.set_options(keep_attrs=True):
        meaning = Meaning.of(frequency - 25)
    assert (meaning.title, meaning.units) == ("Derived from Instantaneous frequency", "Hz")


def test_an_export_is_not_mislabelled(frequency, tmp_path):
    seisdask.to_segy(1000 / frequency, tmp_path / "period.sgy")
    assert "Hz" not in (tmp_path / "period.sgy").read_bytes()[:3200].decode("cp037")
    (frequency.seisdask.along_horizon(100) / 1000).seisdask.to_csv(tmp_path / "map.csv")
    assert "Hz" not in (tmp_path / "map.csv").read_text()


def test_asking_computes_nothing_and_pickles_as_plain_text(frequency):
    with no_compute():
        Meaning.of((frequency / frequency.std()).where(frequency > 0))
    assert b"seisdask" not in pickle.dumps(frequency.attrs)


def test_radians_do_not_wrap_at_180():
    phase = np.radians(VOLUME.seisdask.instantaneous_phase())
    assert phase.seisdask.plot(inline=105).images[0].norm.vmax < 4


@pytest.mark.parametrize("name", ["semblance", "sobel", "chaos"])
def test_a_score_is_drawn_on_its_bounds_unless_it_is_clipped(name):
    score = getattr(VOLUME.seisdask, name)()
    assert score.seisdask.plot(time=100).images[0].get_clim() == (0, 1)
    assert score.seisdask.along_horizon(102).seisdask.plot().images[0].get_clim() == (0, 1)
    assert np.ptp(score.seisdask.plot(time=100, clip=99).images[0].get_clim()) < 1


def legend_of(axes):
    legend = axes.get_legend()
    pairs = zip(legend.get_texts(), legend.get_patches(), strict=True)
    return {text.get_text(): patch.get_facecolor()[:3] for text, patch in pairs}


def test_each_class_is_drawn_in_the_colour_of_its_legend():
    facies = as_volume(np.tile(np.repeat([2, 7, 30], 8), (3, 6, 1))).astype("int16")
    named = facies.assign_attrs(flag_values=[2, 7, 30], flag_meanings="shale gas_sand $lime$")
    for volume, names in [(facies, ["2", "7", "30"]), (named, ["shale", "gas sand", "$lime$"])]:
        axes = volume.seisdask.plot(inline=100)
        colours = legend_of(axes)
        assert list(colours) == names and len(set(colours.values())) == 3
        for time, name in zip((29, 31, 90), names, strict=True):  # the boundary is at 30
            np.testing.assert_allclose(pixel(axes, 302, time), colours[name], atol=0.01)


def test_thousands_of_bodies_keep_their_colours_from_slice_to_slice():
    numbers = np.arange(3000).reshape(1, 60, 50).repeat(2, 0)
    numbers[1, 30:] = 0
    bodies = as_volume(numbers).assign_attrs(NUMBERED)
    first, second = (bodies.seisdask.plot(inline=inline) for inline in (100, 101))
    assert len(legend_of(first)) == 16 and "of 2,999" in first.get_legend().get_title().get_text()
    np.testing.assert_array_equal(pixel(first, 310, 80), pixel(second, 310, 80))
    assert np.abs(pixel(first, 310, 80) - pixel(first, 310, 84)).max() > 0.2


def test_a_mask_is_solid_over_amplitude(tmp_path):
    mask = (VOLUME.seisdask.envelope() > 1).rename("bright")
    seisdask.save(mask, tmp_path / "mask.zarr")
    for volume in (mask, seisdask.open_survey(tmp_path / "mask.zarr").bright):
        image = volume.seisdask.plot(inline=105, over=VOLUME).images[-1]
        assert image.get_clim() == (0, 1)
        np.testing.assert_array_equal(image.get_alpha() > 0.8, mask.sel(inline=105).T)


def test_the_two_polarities_differ_in_lightness():
    colours = legend_of(VOLUME.seisdask.apparent_polarity().seisdask.plot(inline=105))
    assert np.mean(colours["negative"]) - np.mean(colours["positive"]) > 0.3


@pytest.mark.parametrize("world", [False, True])
def test_a_structure_map_has_contours_and_its_crest(world):
    plan = placed(as_volume(np.zeros((60, 60, 1))), 20 + 15j, -15 + 20j).isel(time=0, drop=True)
    radius = np.hypot(plan.inline - 130, plan.crossline - 320)
    cone = (plan + 1003 + 2 * radius).assign_attrs(units="ms")
    axes = cone.seisdask.plot(world=world, contours=20)
    assert axes.images[0].get_clim() == pytest.approx((1003, float(cone.max())))
    (lines,) = axes.collections
    crest = (cone.cdp_x[30, 20], cone.cdp_y[30, 20]) if world else (320, 130)
    path = lines.get_paths()[list(lines.levels).index(1020)]
    points = path.vertices[path.codes != path.CLOSEPOLY] - np.array(crest)
    np.testing.assert_allclose(np.hypot(*points.T) / (25 if world else 1), 8.5, atol=0.1)
    assert cone.seisdask.plot().collections and not cone.seisdask.plot(contours=False).collections
    (laid,) = plan.seisdask.plot(contours=cone).collections
    assert 1003 <= laid.levels.min() < laid.levels.max() <= cone.max()


def test_any_three_attributes_blend():
    steps = {
        name: as_volume(np.tile(offset + size * (np.arange(9)[:, None] // 3 == k), (2, 1, 8)))
        for k, (name, offset, size) in enumerate([("a", 0, 1e4), ("b", 0.5, 0.3), ("c", 20, 15.5)])
    }
    three = xr.Dataset(steps)
    for axes in (
        three.seisdask.plot_rgb(inline=100),
        three.assign(d=three.a).seisdask.plot_rgb(["a", "b", "c"], inline=100),
        three.a.seisdask.plot_rgb([three.a, three.b, three.c], inline=100),
        three.to_dataarray("attribute").seisdask.plot_rgb(inline=100),
    ):
        colours = [pixel(axes, crossline, 12) for crossline in (301, 304, 307)]
        np.testing.assert_allclose(colours, np.eye(3), atol=0.02)
        assert "c\n20 to 35.5" in legend_of(axes)
    with pytest.raises(seisdask.InputError, match="Name three"):
        three[["a", "b"]].seisdask.plot_rgb(inline=100)


def test_the_energy_of_a_synthetic_survey_is_no_amplitude():
    amplitude = seisdask.synthetic_survey((20, 30, 100)).amplitude
    assert Meaning.of((amplitude**2).rename("energy")).title == "energy"
