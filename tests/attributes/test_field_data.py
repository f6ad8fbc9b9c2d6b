"""What field data bring: mutes, any sampling, unequal bins, velocities and clipping."""

import numpy as np
import pytest
import xarray as xr
from PyEMD import EMD
from scipy import ndimage

from seisdask import InputError, attributes
from seisdask.engine import gaps
from seisdask.engine.steps import WHOLE
from tests.attributes.dipping import draped, on_map, planes
from tests.attributes.test_dip import misfit
from tests.attributes.test_field_promises import beds
from tests.support import as_volume, shared_file, wavy_layers


def f3():
    return as_volume(np.load(shared_file("data/field/f3_inline362.npy"))[::4])


def test_which_zeros_are_a_mute():
    traces = np.ones((6, 100), np.float32)
    traces[0, :2] = traces[0, 95:] = traces[1] = traces[2, 40:56] = 0
    expected = traces == 0
    traces[3, 0] = traces[3, 30:45] = 0  # chance, and too short a run
    traces[4, :3], traces[4, 3], expected[4, 3] = np.nan, 0, True
    np.testing.assert_array_equal(gaps._find_mutes(traces, run=gaps.MUTE_RUN), expected)
    traces[5], traces[5, 50], expected[2] = 0, 1, False  # a spike is a test of a filter
    np.testing.assert_array_equal(gaps._find_mutes(traces, run=WHOLE), expected)
    assert gaps._find_mutes(traces[3:4], run=gaps.MUTE_RUN) is None


def test_zeros_in_a_mask_are_values():
    mask = as_volume(np.ones((3, 40))) * (np.arange(40) >= 20) > 0
    assert attributes.rms(mask)[0, 19] == pytest.approx((4 / 9) ** 0.5)
    assert attributes.rms(mask * 1.0)[0, 19] == 0


def test_shapes_on_zeros_keep_their_edges():
    block = np.zeros((40, 40, 24))
    block[12:28, 12:28, 8:16] = 1
    assert attributes.phase_congruency(as_volume(block)).pc_edge[11:13, 20, 12].max() > 0.3


def test_dips_with_a_mute_give_the_curvature_of_their_amplitudes():
    volume = on_map(planes(1, 0.5, (20, 20)), 25j, 25)
    volume = volume.where(np.arange(96) > 20 + np.arange(20)[:, None], 0)
    direct = attributes.curvature(volume, velocity=2000).curvedness
    stepwise = attributes.curvature(attributes.dip(volume), velocity=2000).curvedness
    np.testing.assert_allclose(stepwise, direct, atol=1e-7)
    assert stepwise.quantile(0.99) < 5e-4  # the mute's edge as a fold would be 3e-3


@pytest.mark.parametrize("method", ["tensor", "scan", "wigner_radon"])
@pytest.mark.parametrize("finer", [2, 4])
def test_dip_is_as_accurate_on_finer_samples(method, finer):
    shape = {"n_samples": 96 * finer, "frequency": 0.12 / finer, "interval": 4 / finer}
    for noise, tolerance in ((0, 0.03), (0.5, 0.12)):
        found = attributes.dip(planes(1.4 * finer, -finer, noise=noise, **shape), method=method)
        assert np.median(misfit(found, 1.4, -1)) < tolerance


def test_steep_dips_are_neither_clipped_nor_lost_to_steering():
    volume = planes(20, 0, n_samples=400, frequency=0.008, interval=1.0)
    assert float(attributes.dip(volume).inline_dip.median()) == pytest.approx(20, rel=0.02)
    assert attributes.semblance(volume, steer=True).median() > 0.99


def test_thick_noisy_beds_do_not_read_as_vertical():
    fine = beds(4, noise=0.7)
    radar = fine.assign_coords(time=("time", fine.time.values, {"units": "ns"}))
    steepest = float(attributes.dip(fine).dip.quantile(0.99))
    assert attributes.dip(radar).dip.quantile(0.99) * 1e6 < 2 * steepest


@pytest.mark.parametrize("name", ["eigenstructure", "semblance", "agc", "thin_bed", "dip"])
def test_a_window_of_one_sample_is_refused(name):
    with pytest.raises(InputError, match=r"too short.*at least 8"):
        getattr(attributes, name)(beds(), window=7)


def test_a_default_window_fits_a_short_trace():
    assert "window=16.0" in attributes.semblance(beds()[..., :5]).history


def test_unlabelled_seconds_and_unsigned_samples_warn():
    with pytest.warns(UserWarning, match='"s"'):
        attributes.envelope(beds().assign_coords(time=beds().time.values / 1000))
    counts = (128 + 30 * beds() / beds().std()).clip(0, 255).astype(np.uint8)
    for volume in (counts, counts.chunk(), counts.astype(np.float32)):
        with pytest.warns(UserWarning, match="unsigned"):
            attributes.semblance(volume)


def test_spikes_do_not_pass_for_signal():
    line = f3()
    sweet, frequency = attributes.sweetness(line), attributes.instantaneous_frequency(line)
    assert (frequency.values[sweet > sweet.quantile(0.999)] <= 1).mean() < 0.05
    assert (attributes.attenuation_gradient(line)[:, 60:] > 0).mean() < 0.07


@pytest.mark.parametrize("n_imfs", [1, 3])
def test_emd_of_clipped_data_overshoots_less_than_pyemd(n_imfs):
    traces = np.clip(3 * wavy_layers((1, 12, 300), noise=0.3)[0], -1, 1)
    theirs = max(np.abs(EMD().emd(t.astype(float), max_imf=n_imfs)).max() for t in traces)
    modes = attributes.emd(as_volume(traces), n_imfs=n_imfs)
    assert abs(modes).max() < min(theirs, 2)
    np.testing.assert_allclose(modes.sum("mode"), traces, atol=1e-5)


def dome(bin_size=25):
    row, column = np.indices((32, 32)) - 16
    return on_map(draped(0.015 * (row**2 + column**2)), bin_size * 1j, bin_size)


@pytest.mark.parametrize("located", [True, False])
def test_decimated_dips_keep_their_meaning(located):
    volume = dome() if located else dome().drop_vars(["cdp_x", "cdp_y"])
    dips = attributes.dip(volume, **({} if located else {"bin_size": 25}))
    every = {"inline": slice(None, None, 2), "crossline": slice(None, None, 3)}
    truth = 2 * 0.015 * 4 / 25**2
    for part in (dips, dips.isel(every)):
        found = attributes.curvature(part, velocity=2000).k_mean[4:-4, 3:-3].median()
        assert float(found) == pytest.approx(truth, rel=0.05)
    assert attributes.semblance(volume.isel(every), steer=dips.isel(every)).median() > 0.99
    if located:
        renumbered = dips.assign_coords(inline=2 * dips.inline)
        found = attributes.curvature(renumbered, velocity=2000).k_mean[4:-4, 3:-3].median()
        assert float(found) == pytest.approx(truth, rel=0.05)


def test_dip_in_degrees():
    volume = on_map(planes(1.5, -1), 25j, 12.5)
    metres = np.hypot(1.5 / 12.5, 1 / 25)
    for data in (volume, attributes.dip(volume)):
        angle = attributes.dip_angle(data, velocity=3000)
        assert float(angle.median()) == pytest.approx(np.degrees(np.arctan(6 * metres)), abs=0.3)
    depth = attributes.dip_angle(
        volume.rename(time="depth").assign_coords(depth=5.0 * np.arange(96))
    )
    assert float(depth.median()) == pytest.approx(np.degrees(np.arctan(5 * metres)), abs=0.3)
    with pytest.raises(InputError, match="velocity is needed"):
        attributes.dip_angle(volume)


def test_a_velocity_volume_acts_where_it_lies():
    volume = dome()
    speeds = xr.where(volume.crossline < 316, 2000.0, 3000.0).broadcast_like(volume)
    slow, fast = (attributes.curvature(volume, velocity=v).k1 for v in (2000, 3000))
    for velocity in (speeds, (speeds / 1000).assign_attrs(units="km/s").chunk()):
        found = attributes.curvature(volume, velocity=velocity).k1
        np.testing.assert_allclose(found, slow.where(speeds == 2000, fast), rtol=1e-3, atol=1e-8)
    with pytest.raises(InputError, match="km/s"):
        attributes.curvature(volume, velocity=speeds / 1000)
    holed = attributes.dip_angle(volume, velocity=speeds.where(speeds.inline != 105))
    assert holed[5].isnull().all() and holed[6].notnull().all()


def test_semblance_with_a_radius_for_each_axis():
    samples = wavy_layers((9, 11, 40)).astype(float)
    stack = ndimage.uniform_filter1d(ndimage.uniform_filter(samples, (3, 7, 1)) ** 2, 9)
    expected = stack / ndimage.uniform_filter(samples**2, (3, 7, 9))
    found = attributes.semblance(as_volume(samples), radius=(1, 3))
    np.testing.assert_allclose(found[1:-1, 3:-3, 4:-4], expected[1:-1, 3:-3, 4:-4], atol=1e-5)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in ("semblance", "eigenstructure", "sobel", "cross_correlation")),
        *((name, {}) for name in ("chaos", "glcm", "structural_smoothing")),
        *(("dip", {"method": method}) for method in ("tensor", "scan", "wigner_radon")),
    ],
)
def test_each_radius_follows_its_axis(name, options):
    def compute(volume, radius):
        result = getattr(attributes, name)(volume, radius=radius, **options)
        return result.get("dip", result.get("glcm_contrast")) if name in ("dip", "glcm") else result

    volume = as_volume(wavy_layers((15, 16, 48)))
    found = compute(volume, (1, 3))
    turned = compute(as_volume(volume.values.swapaxes(0, 1)), (3, 1)).values.swapaxes(0, 1)
    apart = [float(abs(found - other).median()) for other in (turned, compute(volume, (3, 1)))]
    assert apart[0] < 0.3 * apart[1]
    np.testing.assert_allclose(
        compute(volume.chunk(inline=7, crossline=8), (1, 3)), found, atol=1e-4
    )
    line = volume.isel(crossline=4)
    np.testing.assert_array_equal(compute(line, (1, 3)), compute(line, 1))


def test_an_array_as_a_parameter_gets_a_short_message():
    for given in ({"steer": beds()}, {"window": beds().values}, {"radius": list(range(5000))}):
        with pytest.raises(InputError) as error:
            attributes.semblance(beds(), **given)
        assert len(str(error.value)) < 200
