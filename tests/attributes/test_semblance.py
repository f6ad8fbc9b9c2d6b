"""Unsteered semblance against closed forms and SciPy."""

import numpy as np
import pytest
from scipy import ndimage

from seisdask import attributes
from seisdask.kernels.semblance import semblance
from tests.support import as_volume, wavy_layers


def reference(samples, radius, half):
    def lateral(values):
        return ndimage.correlate(values, np.ones((2 * radius + 1,) * 2 + (1,)), mode="constant")

    def vertical(values):
        return ndimage.correlate1d(values, np.ones(2 * half + 1), mode="constant")

    filled = np.nan_to_num(samples.astype(float))
    total = vertical(lateral(np.isfinite(samples) * 1.0) * lateral(filled**2))
    return np.divide(vertical(lateral(filled) ** 2), total, np.ones_like(total), where=total > 0)


@pytest.mark.parametrize(("radius", "half"), [(1, 4), (1, 0), (2, 1), (3, 20)])
@pytest.mark.parametrize(
    "shape", [(12, 11, 75), (1, 9, 64), (9, 8, 9), (9, 8, 1), (9, 1, 17), (1, 1, 16)]
)
def test_agrees_with_scipy_at_edges_holes_and_mutes(shape, radius, half):
    samples = wavy_layers(shape)
    samples[..., 20:40] = 0
    samples[5:7, 2:5] = samples[1:2, 6:7, 3:6] = np.nan
    before = samples.copy()
    actual = semblance(samples, radius=radius, half=half)
    np.testing.assert_allclose(actual, reference(samples, radius, half), atol=2e-6)
    np.testing.assert_array_equal(samples, before)
    assert actual.min() >= 0 and actual.max() <= 1


def test_a_polarity_reversal_gives_one_ninth():
    samples = wavy_layers((5, 8, 60), relief=0, noise=0)
    samples[:, 4:] *= -1
    expected = np.array([1, 1, 1, 1 / 9, 1 / 9, 1, 1, 1])[:, None] * np.ones(samples.shape)
    np.testing.assert_allclose(attributes.semblance(as_volume(samples)), expected, atol=1e-6)


def test_noise_gives_one_over_the_number_of_traces():
    samples = np.random.default_rng(0).standard_normal((20, 20, 200))
    result = attributes.semblance(as_volume(samples), radius=2)
    assert float(result[2:-2, 2:-2].mean()) == pytest.approx(1 / 25, rel=0.05)


@pytest.mark.parametrize("gain", [1e-36, 1e-26, 1e-12, 1e12, 1e26, 1e37])
def test_any_gain(gain):
    samples = wavy_layers((6, 6, 50))
    actual = semblance(samples * np.float32(gain), radius=1, half=4)
    np.testing.assert_allclose(actual, reference(samples, 1, 4), atol=2e-6)


def test_a_part_equals_the_whole_despite_a_spike_and_a_vanishing_tail():
    samples = wavy_layers((9, 9, 120))
    samples[..., 60:] *= np.logspace(0, -36, 60, dtype=np.float32)
    samples[1, 1, 5] = 1e30
    whole = semblance(samples, radius=1, half=4)
    np.testing.assert_allclose(whole, reference(samples, 1, 4), atol=2e-6)
    for start in (0, 30, 100):
        part = semblance(samples[2:, 3:, start : start + 11].copy(), radius=1, half=4)
        np.testing.assert_allclose(part[1:, 1:, 4:7], whole[3:, 4:, start + 4 : start + 7], 0, 2e-6)
