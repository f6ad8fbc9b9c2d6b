import numpy as np
import pytest
import scipy.signal

import seisdask
from seisdask.viz.report import write_report
from tests.processing.support import assert_blocks_do_not_show, rms, survey
from tests.processing.test_time_lapse import earth
from tests.support import as_volume, shared_file
from tests.viz.test_commands import Page


@pytest.fixture(scope="module")
def clean():
    return seisdask.synthetic_survey((72, 80, 100)).amplitude.compute()


def field():
    return as_volume(np.load(shared_file("data/field/carbonate_3d.npz"))["amplitude"])


def unevenness(volume, low, high):
    frequencies, power = scipy.signal.welch(volume.values, 250, nperseg=64)
    return np.ptp(10 * np.log10(power.mean((0, 1)))[(frequencies >= low) & (frequencies <= high)])


@pytest.mark.parametrize("source", ["synthetic", "field"])
def test_a_balanced_spectrum_is_flat_and_a_bright_spot_stays(clean, source):
    volume = (clean if source == "synthetic" else field())[::3, ::3]
    balanced = volume.seisdask.spectral_balance(low=10, high=65)
    assert unevenness(balanced, 10, 65) < 3 < unevenness(volume, 10, 65) / 3
    spot, bright = np.s_[5:10, 5:10, 40:70], volume.copy()
    bright[5:10, 5:10] *= 1 + 2 * np.interp(
        np.arange(volume.shape[2]), [25, 38, 72, 85], [0, 1, 1, 0]
    )
    ratio = rms(bright.seisdask.spectral_balance(low=10, high=65)[spot]) / rms(balanced[spot])
    assert ratio == pytest.approx(3, rel=0.1)


def striped(volume, kind):
    i, j, _ = np.indices(volume.shape, sparse=True)
    down = np.random.default_rng(3).standard_normal(volume.shape[2]) * rms(volume)
    return {
        "added": lambda: volume + 0.3 * rms(volume) * np.cos(2 * np.pi * j / 5),
        "oblique": lambda: volume + 0.5 * down * np.cos(2 * np.pi * (i / 6.4 - j / 9)),
        "gain": lambda: volume * (1 + 0.2 * np.cos(2 * np.pi * i / 7)),
        "every fourth": lambda: volume * (0.9 + 0.4 * (j % 4 == 0)),
        "both": lambda: volume * (1 + 0.2 * (-1) ** i) + 0.4 * down * np.cos(2 * np.pi * j / 6),
    }[kind]().astype(np.float32)


@pytest.mark.parametrize("kind", ["added", "oblique", "gain", "every fourth", "both"])
@pytest.mark.parametrize("source", ["synthetic", "field"])
def test_planted_stripes_fall_by_15_db(clean, source, kind):
    volume = (clean if source == "synthetic" else field()[:, 60:140, 100:200]).copy()
    volume[20:28, 30:41] = np.nan
    dirty = striped(volume, kind)
    assert rms(dirty.seisdask.remove_footprint() - volume) < 10 ** (-15 / 20) * rms(dirty - volume)


def test_geology_is_no_footprint(clean):
    dipping = survey(lambda x, y, t: np.cos(0.2 * (t - x / 5)), (64, 64, 60))
    for volume in (clean, dipping):
        np.testing.assert_array_equal(volume.seisdask.remove_footprint(), volume)


@pytest.mark.parametrize("degrees", [0, 45, 110])
def test_gentle_dips_pass_and_steep_ones_go(degrees):
    def wave(dip):
        east, north = dip / 25 * np.cos(np.radians(degrees)), dip / 25 * np.sin(np.radians(degrees))
        return survey(
            lambda x, y, t: np.cos(2e-3 * np.pi * 30 * (t - east * x - north * y)), (40, 40, 160)
        )

    inner = np.s_[16:-16, 16:-16, 40:-40]
    for dip in (0, 4):
        assert rms((wave(dip).seisdask.dip_filter(max_dip=4) - wave(dip))[inner]) < 0.03 * rms(
            wave(dip)
        )
    for dip in (4 + 1250 / (16 * 30), 12):
        assert rms(wave(dip).seisdask.dip_filter(max_dip=4)[inner]) < 0.05 * rms(wave(dip))


def test_blocks_do_not_show_where_there_are_stripes(clean, tmp_path):
    def function(volume):
        return volume.seisdask.remove_footprint(radius=8)

    dirty = striped(clean, "both")[..., :40]
    assert rms(function(dirty) - dirty) > 0.1 * rms(dirty)
    assert assert_blocks_do_not_show(function, [dirty], tmp_path, (48, 32), tolerance=1e-4) == 0


def test_the_report_of_a_file_shows_what_is_wrong_with_it(tmp_path):
    volume = survey(earth, (70, 66, 120), bins=12.5, degrees=30)
    volume = (50 * striped(volume, "gain")).round().clip(-127, 127) * 0.37
    volume[3, :7], volume[5, :4] = 0, -999.25
    seisdask.to_segy(volume, tmp_path / "new.sgy")
    with pytest.warns(UserWarning, match="999.25"):
        write_report(tmp_path / "new.sgy", tmp_path / "new.html")
    page = Page(tmp_path / "new.html")
    for words in (
        "12.5 m between inlines",
        "inlines run towards 60.0°",
        "Zero traces7 ",
        "absent traces4 ",
        "-999.25 in 480 samples",
        f"Clipped samples{int((volume == volume[6:].min()).sum()):,} ",
        "8 bits, in steps of 0.37",
        "a period of 7.0 inlines: a gain of",
        "160 to 316 ms",
    ):
        assert words in page.text
    assert len(page.pictures) == 3
