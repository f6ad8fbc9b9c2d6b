"""The complex-trace attributes against closed forms and SciPy."""

import numpy as np
import pytest
from scipy import ndimage, signal

from seisdask import attributes
from seisdask.kernels import complex_trace
from seisdask.kernels.toolkit import fourier
from tests.attributes.steered_reference import hilbert
from tests.support import as_volume, shared_file, wavy_layers

SECONDS = 0.004 * np.arange(500)


def of(name, traces, interval=4.0, **parameters):
    line = as_volume(np.atleast_2d(traces), interval)
    return getattr(attributes, name)(line, **parameters).values.reshape(np.shape(traces))


def tone(frequency, degrees=0):
    return np.cos(2 * np.pi * frequency * SECONDS + np.radians(degrees))


def gabor(centre, frequency, degrees=0, width=0.04):
    lag = SECONDS - centre
    carrier = np.cos(2 * np.pi * frequency * lag + np.radians(degrees))
    return np.exp(-0.5 * (lag / width) ** 2) * carrier


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape, np.float32)


@pytest.mark.parametrize("n_samples", [*range(1, 36), 75, 462, 463, 1000, 1024, 1500, 1501, 6001])
def test_quadrature_for_any_length_with_the_ends_joined_or_not(n_samples):
    traces = noise(1, 19, n_samples)
    expected = signal.hilbert(traces.astype(float)).imag
    np.testing.assert_allclose(fourier.periodic_quadrature(traces), expected, atol=2e-6)
    tolerance = 2e-6 if n_samples < 200 else 1.5e-3
    np.testing.assert_allclose(fourier.quadrature(traces), hilbert(traces), atol=tolerance)


@pytest.mark.parametrize("n_samples", [2, 49, 96, 301])
def test_a_filter_bank_is_numpys_circular_convolution(n_samples):
    traces, responses = noise(35, n_samples), np.fft.rfft(noise(3, n_samples)) / n_samples**0.5
    expected = np.fft.irfft(np.fft.rfft(traces.astype(float)) * responses[:, None], n_samples)
    actual = fourier.filtered(traces, fourier.circular_bank(responses, n_samples))
    np.testing.assert_allclose(actual, expected, atol=5e-6)


def test_a_bank_refuses_lengths_it_cannot_transform():
    with pytest.raises(ValueError, match="fast_length"):
        fourier.filter_bank(np.ones(8))
    with pytest.raises(ValueError, match="longer"):
        fourier.filtered(noise(1, 9), fourier.filter_bank(np.ones(5)))


def test_a_trace_is_untouched_by_its_neighbours():
    traces = noise(37, 463)
    traces[3], traces[4] = 0, 1e37 * traces[4]
    together = fourier.quadrature(traces)
    assert not together[3].any() and np.isfinite(together).all()
    for trace, result in zip(traces, together, strict=True):
        np.testing.assert_array_equal(fourier.quadrature(trace[None])[0], result)


def test_phase_is_arctan2_all_round_the_circle():
    z = np.exp(1j * np.radians(np.linspace(-179.99, 180, 100_000))).astype(np.complex64)
    actual = complex_trace.phase(z.real.copy(), z.imag.copy())
    np.testing.assert_allclose(actual, np.angle(z.astype(complex), deg=True), atol=5e-5)


@pytest.mark.parametrize("frequency", [2, 30, 90, 123.5])
def test_a_tone_up_to_near_nyquist(frequency):
    trace = 7 * tone(frequency, 20)
    truths = {
        "envelope": 7,
        "quadrature": 7 * tone(frequency, -70),
        "cosine_phase": trace / 7,
        "instantaneous_frequency": frequency,
        "weighted_frequency": frequency,
        "response_frequency": frequency,
        "dominant_frequency": frequency,
        "sweetness": 7 / frequency**0.5,
        "instantaneous_bandwidth": 0,
        "envelope_derivative": 0,
        "thin_bed": 0,
        "frequency_shadow": 0,
        "instantaneous_q": 1000,
    }
    for name, truth in truths.items():
        np.testing.assert_allclose(of(name, trace, wrap=True), truth, atol=1e-3, err_msg=name)


@pytest.mark.parametrize("degrees", [-90, 30, 180, 405])
def test_rotation_adds_to_the_phase(degrees):
    rotated = of("phase_rotation", tone(30), degrees=degrees, wrap=True)
    np.testing.assert_allclose(rotated, tone(30, degrees), atol=2e-6)


def test_a_chirp_reads_its_frequency():
    trace = signal.chirp(SECONDS, 10, 2, 110) * signal.windows.tukey(500, 0.3)
    inside = slice(100, 400)
    actual = of("instantaneous_frequency", trace)
    np.testing.assert_allclose(actual[inside], 10 + 50 * SECONDS[inside], atol=0.1)


def test_the_decay_of_a_gaussian_wavelet():
    trace, flank, width = gabor(1, 40, width=0.08), slice(255, 280), 0.08
    decay = (SECONDS[flank] - 1) / width**2
    bandwidth = decay / (2 * np.pi)
    truths = {
        "envelope_derivative": -decay * gabor(1, 0, width=width)[flank],
        "instantaneous_bandwidth": bandwidth,
        "dominant_frequency": np.hypot(40, bandwidth),
        "instantaneous_q": 40 / (2 * bandwidth),
    }
    for name, truth in truths.items():
        np.testing.assert_allclose(of(name, trace)[flank], truth, rtol=2e-3, err_msg=name)


def test_response_attributes_describe_each_wavelet():
    trace = gabor(0.6, 25, 40) + 0.5 * gabor(1.2, 50, -150)
    for name, first, second in [
        ("response_phase", 40, -150),
        ("response_frequency", 25, 50),
        ("apparent_polarity", 1, -1),
    ]:
        result = of(name, trace)
        np.testing.assert_allclose(result[120:180], first, atol=0.01)
        np.testing.assert_allclose(result[270:330], second, atol=0.01)


def test_a_peak_is_held_from_trough_to_trough():
    envelope = np.array([5, 4, 1, 2, 6, 6, 3, 4, 7], np.float32)
    held = complex_trace.at_peaks(np.arange(9, dtype=np.float32), envelope)
    assert held.tolist() == [0, 0, 4, 4, 4, 4, 8, 8, 8]


def test_a_shadow_stands_out_and_a_mute_casts_none():
    frequency = np.where(abs(SECONDS - 1.2) < 0.08, 20, 35)
    trace = np.cos(2 * np.pi * 0.004 * np.cumsum(frequency))
    trace[:100] = 0
    shadow = of("frequency_shadow", trace)
    assert shadow[290:310].min() > 10 and not shadow[:90].any()
    assert shadow[110:270].max() < 3 and shadow[330:490].max() < 3


def assert_agrees_with_scipy(traces):
    z = signal.hilbert(traces.astype(float))
    envelope = abs(z)
    frequency = np.gradient(np.unwrap(np.angle(z)), 0.004, axis=-1) / (2 * np.pi)
    power, moment = (
        ndimage.convolve1d(envelope**2 * factor, np.ones(9), mode="constant")
        for factor in (1, frequency)
    )
    np.testing.assert_allclose(
        of("envelope", traces, wrap=True), envelope, atol=1e-6 * envelope.max()
    )
    turned = envelope * np.exp(1j * np.radians(of("instantaneous_phase", traces, wrap=True)))
    np.testing.assert_allclose(turned, z, atol=2e-6 * envelope.max())
    # Unwrapping has to guess the direction of the half turns in a mute.
    unmuted = ~ndimage.maximum_filter1d(traces == 0, 21)
    for name, parameters, expected in [
        ("instantaneous_frequency", {}, frequency),
        ("instantaneous_frequency", {"smooth": 8}, ndimage.gaussian_filter1d(frequency, 2)),
        ("weighted_frequency", {}, moment / power),
        ("thin_bed", {}, frequency - moment / power),
    ]:
        actual = of(name, traces, wrap=True, **parameters)
        np.testing.assert_allclose(actual[unmuted], expected[unmuted], atol=0.05, err_msg=name)


def test_noisy_layers_agree_with_scipy():
    assert_agrees_with_scipy(wavy_layers((1, 40, 211))[0])


def test_field_data_agree_with_scipy():
    assert_agrees_with_scipy(np.load(shared_file("data/field/f3_inline362.npy")).astype("f4"))


@pytest.mark.parametrize("gain", [2.0**-90, 2.0**90])
@pytest.mark.parametrize(
    "name", ["cosine_phase", "weighted_frequency", "dominant_frequency", "response_phase", "agc"]
)
def test_gains_whose_squares_are_beyond_float32(name, gain):
    traces = noise(5, 100)
    np.testing.assert_allclose(of(name, traces * np.float32(gain)), of(name, traces), rtol=1e-6)


def test_depth_data_count_cycles_per_thousand_units():
    line = as_volume(tone(30)[None]).rename(time="depth")
    line = line.assign_coords(depth=("depth", 10.0 * np.arange(500), {"units": "m"}))
    frequency = attributes.instantaneous_frequency(line, wrap=True)
    np.testing.assert_allclose(frequency, 12, atol=1e-3)
    assert frequency.units == "1/km"
    assert attributes.envelope_derivative(line).units == "amplitude/km"
