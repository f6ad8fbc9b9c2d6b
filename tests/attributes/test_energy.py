"""Teager-Kaiser energy, TKV and TecVA."""

import itertools

import numpy as np
import pytest
from scipy import ndimage, signal

from seisdask.attributes.framework.declaration import REGISTRY
from tests.support import as_volume, wavy_layers

SAMPLE = np.arange(250)
FIRST = np.array([-1, -8, -27, -48, -42, 0, 42, 48, 27, 8, 1]) / 512
SECOND = np.array([-7, 12, 52, -12, -90, -12, 52, 12, -7]) / 192


def energy(samples, **parameters):
    return as_volume(np.atleast_2d(samples)).seisdask.teager_kaiser(**parameters).values


def reference(samples):
    slope, bend = (ndimage.correlate1d(samples, taps, mode="mirror") for taps in (FIRST, SECOND))
    return slope**2 - samples * bend


@pytest.mark.parametrize("hertz", [5, 30, 60])
def test_tones(hertz):
    omega = 2 * np.pi * hertz / 250
    phase = omega * SAMPLE + 0.3
    first = FIRST @ np.sin(omega * np.arange(-5, 6))
    second = -SECOND @ np.cos(omega * np.arange(-4, 5))
    tone = 3 * np.cos(phase)
    np.testing.assert_allclose(energy(tone, wrap=True)[0, 5:-5], 9 * (first**2 + second), rtol=1e-4)
    rippled = 9 * (first**2 * np.sin(phase) ** 2 + second * np.cos(phase) ** 2)
    np.testing.assert_allclose(energy(tone, method="real")[0, 5:-5], rippled[5:-5], rtol=1e-4)
    np.testing.assert_allclose(energy(tone, method="discrete"), 9 * np.sin(omega) ** 2, rtol=1e-4)


def test_a_chirp_follows_its_frequency():
    omega = 0.3 + 0.002 * SAMPLE
    found = energy(np.cos(np.cumsum(omega)), method="discrete")[0]
    np.testing.assert_allclose(found, np.sin(omega + 0.001) ** 2, atol=4e-3)


def test_every_pair_of_filters_is_exact_on_a_parabola():
    parameters = REGISTRY["teager_kaiser"].parameters
    time = np.arange(-15.0, 16) / 4
    expected = ((2 * time + 1) ** 2 - 2 * (time**2 + time)) / 16
    choices = (parameters[name].choices for name in ("first_derivative", "second_derivative"))
    on_noise = set()
    for first, second in itertools.product(*choices):
        chosen = {"method": "real", "first_derivative": first, "second_derivative": second}
        found = energy(time**2 + time, **chosen)[0]
        np.testing.assert_allclose(found[5:-5], expected[5:-5], atol=1e-5)
        on_noise.add(energy(wavy_layers((1, 1, 40))[0], **chosen).tobytes())
    assert len(on_noise) == 35


@pytest.mark.parametrize("n_samples", [1, 2, 3, 6, 97])
def test_against_scipy_to_the_ends(n_samples):
    samples = wavy_layers((3, 7, n_samples)).astype(float)
    volume = as_volume(samples).seisdask
    expected = reference(samples) + reference(signal.hilbert(samples).imag)
    np.testing.assert_allclose(volume.teager_kaiser(method="real"), reference(samples), atol=1e-5)
    np.testing.assert_allclose(volume.teager_kaiser(wrap=True), expected, atol=1e-5)
    np.testing.assert_allclose(volume.tkv(wrap=True), -signal.hilbert(expected).imag, atol=1e-5)
    assert np.isfinite(volume.teager_kaiser(method="discrete")).all()


@pytest.mark.parametrize("polarity", [1, -1])
def test_signs_around_a_reflection(polarity):
    square = (np.pi * 0.12 * (SAMPLE - 125)) ** 2
    volume = as_volume([polarity * (1 - 2 * square) * np.exp(-square)]).seisdask
    variation, tecva = volume.tkv().values[0], volume.tecva().values[0]
    assert (variation[115:125] > 0).all() and (variation[126:136] < 0).all()
    assert (tecva[115:125] < 0).all() and (tecva[126:136] > 0).all()


def test_tkv_and_tecva_are_tapered_transforms_or_periodic_ones():
    volume = as_volume(wavy_layers((1, 3, 150))[0]).seisdask
    lags = np.arange(-25, 26)
    taps = np.where(lags % 2, 2 / np.pi / np.where(lags, lags, 1), 0) * np.hamming(51)
    for found, source in ((-volume.tkv(), volume.teager_kaiser()), (volume.tecva(), volume.rms())):
        expected = ndimage.convolve1d(source.values.astype(float), taps, mode="mirror")
        np.testing.assert_allclose(found, expected, atol=1e-5)
    np.testing.assert_allclose(
        volume.tecva(wrap=True), signal.hilbert(volume.rms()).imag, atol=1e-5
    )


def test_energies_beyond_float32_stay_finite():
    volume = as_volume(1e30 * wavy_layers((2, 3, 50))).seisdask
    for result in (volume.tkv(), volume.teager_kaiser(), volume.teager_kaiser(method="discrete")):
        assert np.isfinite(result).all()
