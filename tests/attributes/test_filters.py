"""Gain and zero-phase filters against closed forms and SciPy."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import integrate, signal

from seisdask import attributes
from seisdask.errors import InputError
from tests.support import as_volume


@pytest.fixture
def traces():
    return np.random.default_rng(1).standard_normal((5, 3001), np.float32)


@pytest.mark.parametrize("half", [2, 1, 3, 4, 7, 8, 49])
def test_rms_and_agc_count_only_samples_with_data(traces, half):
    traces[1, 40:43] = traces[3] = np.nan
    padded = np.pad(traces.astype(float), [(0, 0), (half, half)], constant_values=np.nan)
    windows = np.ma.masked_invalid(sliding_window_view(padded**2, 2 * half + 1, axis=-1))
    expected = np.where(np.isnan(traces), np.nan, windows.mean(-1).filled(np.nan) ** 0.5)
    line, window = as_volume(traces), 8 * half + 4
    np.testing.assert_allclose(attributes.rms(line, window=window), expected, rtol=1e-6)
    np.testing.assert_allclose(attributes.agc(line, window=window), traces / expected, rtol=1e-6)


def test_a_spike_leaves_no_residue_below_it(traces):
    traces[:, 50], traces[:, 100:200], traces[:, 200:] = 1e30, 0, -1e-30
    rms, gained = (f(as_volume(traces)).values for f in (attributes.rms, attributes.agc))
    assert not rms[:, 104:196].any() and not gained[:, 100:200].any()
    np.testing.assert_allclose(rms[:, 204:], 1e-30, rtol=1e-6)
    np.testing.assert_allclose(gained[:, 204:], -1, rtol=1e-6)


@pytest.mark.parametrize(
    ("interval", "low", "high", "design"),
    [
        (4, 10, 40, ([10, 40], "bandpass")),
        (2, 2, 60, ([2, 60], "bandpass")),
        (2, 0, 30, (30, "lowpass")),
        (4, 8, 125, (8, "highpass")),
    ],
)
def test_bandpass_is_scipys_forward_and_backward_butterworth(traces, interval, low, high, design):
    sections = signal.butter(4, *design, fs=1000 / interval, output="sos")
    mirrored = np.pad(traces.astype(float), [(0, 0), (3001, 3001)], "symmetric")
    expected = signal.sosfiltfilt(sections, mirrored)[:, 3001:-3001]
    actual = attributes.bandpass(as_volume(traces, interval), low=low, high=high)
    np.testing.assert_allclose(actual, expected, atol=1e-5)


@pytest.mark.parametrize(("frequency", "gain"), [(10, 0.5), (20, 1), (40, 0.5), (110, 0)])
def test_bandpass_halves_the_corners_and_shifts_nothing(frequency, gain):
    tone = np.sin(2 * np.pi * frequency * 0.004 * np.arange(1000))
    actual = attributes.bandpass(as_volume(tone[None]), low=10, high=40).values[0]
    np.testing.assert_allclose(actual[300:700], gain * tone[300:700], atol=1e-4)


def test_relative_impedance_is_scipys_filtered_integral(traces):
    sections = signal.butter(4, 5, "highpass", fs=500, output="sos")
    expected = signal.sosfiltfilt(sections, integrate.cumulative_trapezoid(traces, initial=0.0))
    actual = attributes.relative_impedance(as_volume(traces, 2)).values
    np.testing.assert_allclose(actual[:, 700:-700], expected[:, 700:-700] / 2, atol=1e-4)


def test_a_hard_layer_is_positive_whatever_the_bias():
    reflectivity = np.zeros((1, 301))
    reflectivity[0, [147, 153]] = 1, -1
    plain, biased = (
        attributes.relative_impedance(as_volume(reflectivity + bias)).values[0] for bias in (0, 3)
    )
    assert plain[148:153].min() > 0.7
    np.testing.assert_allclose(plain, plain[::-1], atol=1e-5)
    np.testing.assert_allclose(biased, plain, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("bandpass", {"low": 40, "high": 10}, "must be below"),
        ("bandpass", {"low": 10, "high": 126}, "Nyquist"),
        ("bandpass", {"low": 10}, "needs a value for high"),
        ("relative_impedance", {"low": 125}, "Nyquist"),
        ("rms", {"window": 1e5}, "longer than the trace"),
        ("instantaneous_frequency", {"smooth": 1e5}, "longer than the trace"),
    ],
)
def test_bad_parameters_are_refused(traces, name, parameters, message):
    with pytest.raises(InputError, match=message):
        getattr(attributes, name)(as_volume(traces), **parameters)
