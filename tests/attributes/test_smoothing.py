"""Structural smoothing removes noise, and keeps steep beds and faults."""

import numpy as np
import pytest
from scipy import ndimage

from seisdask import attributes
from tests.attributes import steered_reference as reference
from tests.attributes.steered_reference import as_dips, beds
from tests.support import as_volume, wavy_layers

METHODS = ["mean", "median"]


def smoothed(samples, **parameters):
    return attributes.structural_smoothing(as_volume(samples), **parameters).values


def rms(values, axis=None):
    return np.sqrt(np.nanmean(values**2, axis))


def test_the_unsteered_median_is_scipys():
    samples = wavy_layers((9, 9, 40))
    actual = smoothed(samples, method="median", radius=2, steer=False)
    expected = ndimage.median_filter(samples, (5, 5, 1))
    np.testing.assert_array_equal(actual[2:-2, 2:-2], expected[2:-2, 2:-2])


@pytest.mark.filterwarnings("ignore:All-NaN")
@pytest.mark.parametrize("shape", [(8, 8, 70), (1, 9, 20), (1, 1, 5)])
@pytest.mark.parametrize("radius", [1, 2, 3])
def test_the_steered_median_is_numpys_at_edges_and_gaps(shape, radius):
    samples = wavy_layers(shape)
    samples[5:7, 2:5] = samples[:1, 6:7, 3:6] = np.nan
    dips = np.random.default_rng(0).integers(-128, 128, (2, *shape)) / 64
    expected = np.nanmedian(reference.panel(samples, radius, dips), -1) + 0 * samples
    actual = smoothed(samples, method="median", radius=radius, steer=as_dips(shape, *dips))
    np.testing.assert_allclose(actual, expected, atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_steep_beds_survive_up_to_holes_and_edges(method):
    samples = beds((14, 14, 100), 2, -1.5)
    samples[5:8, 6:10] = samples[10, 3, :40] = np.nan
    error = smoothed(samples, method=method) - samples
    assert rms(error) < 0.03 and np.nanmax(np.abs(error)) < 0.3
    assert rms(smoothed(samples, method=method, steer=False) - samples) > 0.5


@pytest.mark.parametrize(("method", "left"), [("mean", 0.37), ("median", 0.42)])
def test_noise_falls_nearly_as_the_root_of_the_number_of_traces(method, left):
    clean = beds((14, 14, 200), 1.3, -0.6)
    noisy = clean + np.random.default_rng(0).normal(0, 0.3, clean.shape)
    assert rms((smoothed(noisy, method=method) - clean)[1:-1, 1:-1]) < 0.3 * left


@pytest.mark.parametrize("method", METHODS)
def test_a_fault_stays_sharp(method):
    samples = beds((9, 12, 150), 1, -1, throw=4)
    steer = as_dips(samples.shape, 1, -1)
    inside = np.s_[1:-1, :, 3:-3]
    actual = smoothed(samples, method=method, steer=steer)
    np.testing.assert_allclose(actual[inside], samples[inside], atol=1e-4)


def test_the_mean_keeps_a_fault_with_noise_and_its_own_dips():
    clean = beds((12, 16, 200), 0.7, -0.4, throw=4)
    noisy = clean + np.random.default_rng(0).normal(0, 0.1, clean.shape)
    blurred = np.nanmean(reference.panel(noisy, 1, np.reshape([0.7, -0.4], (2, 1, 1, 1))), -1)
    beside = np.s_[:, 7:9]
    assert rms((smoothed(noisy) - clean)[beside]) < 0.5 * rms((blurred - clean)[beside])


def test_the_median_removes_a_bad_trace():
    clean = beds((5, 5, 60), 0, 0)
    spoilt = clean.copy()
    spoilt[2, 2] = 1e6
    np.testing.assert_array_equal(smoothed(spoilt, method="median", steer=False), clean)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("gain", [1e-34, 1e-26, 1e26, 1e37])
def test_any_gain(method, gain):
    samples = wavy_layers((5, 5, 50))
    options = {"method": method, "steer": as_dips(samples.shape, 0.3, -0.7)}
    scaled = smoothed(samples * np.float32(gain), **options).astype(float)
    np.testing.assert_allclose(scaled / gain, smoothed(samples, **options), atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_the_largest_floats_stay_finite(method):
    samples = wavy_layers((4, 3, 40))
    samples[1, 0, 0] = samples[2, 1, 20:22] = 3.3e38
    steer = as_dips(samples.shape, 0.5, 0.3)
    assert np.isfinite(smoothed(samples, method=method, steer=steer)).all()
