"""Spectral decomposition, peak frequency and attenuation gradient."""

import numpy as np
import pytest
import xarray as xr
from scipy import signal

import seisdask
from benchmarks.energy_kernels import correlations, in_bins, ssqueezepy_transform
from tests.support import as_volume, shared_file, wavy_layers

METHODS = ["stft", "cwt", "s_transform", "synchrosqueezed"]
SECONDS = 0.004 * np.arange(700)
INSIDE = np.s_[..., 220:-220]


def line(samples, interval=4.0):
    return as_volume(np.atleast_2d(samples), interval).seisdask


def bands(samples, frequencies, **parameters):
    return line(samples).spectral_decomposition(frequencies=frequencies, **parameters).values


def ricker(hertz):
    square = (np.pi * hertz * (SECONDS - SECONDS[350])) ** 2
    return (1 - 2 * square) * np.exp(-square)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("hertz", [10, 15, 31.7, 45, 90, 110])
def test_a_unit_tone_reads_one_with_its_own_phase(method, hertz):
    tone = np.exp(2j * np.pi * hertz * SECONDS + 1j)
    magnitude, real, phase = (
        bands(tone.real, hertz, method=method, output=output)[0, 0][INSIDE]
        for output in ("magnitude", "real", "phase")
    )
    np.testing.assert_allclose(magnitude, 1, atol=5e-3)
    np.testing.assert_allclose(real, tone.real[INSIDE], atol=5e-3)
    np.testing.assert_allclose(np.exp(1j * np.radians(phase)), tone[INSIDE], atol=5e-3)


@pytest.mark.parametrize(("method", "omega"), [("cwt", 6), ("s_transform", 2 * np.pi)])
@pytest.mark.parametrize("stretch", [0.7, 1, 2])
def test_gaussian_bands_have_their_stated_width(method, omega, stretch):
    frequencies = np.array([22, 27, 36, 50])
    found = bands(np.cos(60 * np.pi * SECONDS), frequencies, method=method, stretch=stretch)
    expected = np.exp(-((stretch * omega * (30 / frequencies - 1)) ** 2) / 2)
    np.testing.assert_allclose(found[:, 0, 350], expected, atol=1e-3)


def test_stft_against_scipy():
    traces = wavy_layers((1, 19, 131))[0]
    window = np.cos(np.pi * np.arange(-12, 13) / 25) ** 2
    transform = signal.ShortTimeFFT(window, 1, 250, mfft=50, scale_to="magnitude")
    expected = 2 * np.abs(transform.stft(traces, 0, 131))[:, [9, 3, 6]].swapaxes(0, 1)
    np.testing.assert_allclose(bands(traces, [45, 15, 30], method="stft"), expected, atol=1e-5)


def test_synchrosqueezing_sharpens_a_sum_of_tones():
    trace = 2 * np.cos(30 * np.pi * SECONDS) + np.cos(90 * np.pi * SECONDS)
    frequencies = [13, 15, 17, 30, 40, 45, 52]
    found = bands(trace, frequencies, method="synchrosqueezed")[:, 0, 350]
    np.testing.assert_allclose(found, [0, 2, 0, 0, 0, 1, 0], atol=0.03)  # middle scales hear both
    assert bands(trace, [13, 17, 40, 52])[:, 0, 350].min() > 0.6
    wide = bands(trace, [50], method="synchrosqueezed", bin_width=0.2)[0, 0, 350]
    assert wide == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_the_peak_follows_a_chirp(method):
    chirp = np.cos(2 * np.pi * (15 * SECONDS + 8 * SECONDS**2))
    found = line(chirp).peak_frequency(method=method).values[0]
    tolerance = 0.05 if method == "synchrosqueezed" else 0.01
    np.testing.assert_allclose(found[80:-80], (15 + 16 * SECONDS)[80:-80], rtol=tolerance)


@pytest.mark.parametrize("name", ["real3d_10x100x300", "f3_inline362"])
def test_synchrosqueezed_ridges_agree_with_ssqueezepy(name):
    samples = np.load(shared_file(f"data/field/{name}.npy"))
    traces = samples.reshape(-1, samples.shape[-1])[::100]
    frequencies = 10 * 2 ** (np.arange(25) / 8)
    expected = in_bins(*ssqueezepy_transform(traces.shape[1])(traces), frequencies)
    found = bands(traces, frequencies, method="synchrosqueezed")
    assert np.median(correlations(found, expected)) > 0.97
    assert np.mean(np.abs(found.argmax(axis=0) - expected.argmax(axis=0)) <= 1) > 0.9


@pytest.mark.parametrize("method", METHODS)
def test_a_band_is_the_same_at_any_gain_and_in_any_company(method):
    traces = wavy_layers((1, 20, 150))[0]
    alone = bands(traces, [100], method=method)
    np.testing.assert_allclose(bands(traces, [3, 100, 125], method=method)[1:2], alone, atol=1e-4)
    expected = {o: bands(traces, [15, 45], method=method, output=o) for o in ("real", "phase")}
    for gain in (1e-30, 1e-9, 1e9, 1e30):
        real, phase = (bands(gain * traces, [15, 45], method=method, output=o) for o in expected)
        np.testing.assert_allclose(real / gain, expected["real"], atol=1e-4)
        assert np.quantile(np.abs(phase - expected["phase"]), 0.99) < 0.1


def test_mutes_have_no_phase_peak_or_gradient():
    traces = wavy_layers((1, 4, 300))[0]
    traces[:, :150] = 0
    volume = line(traces)
    assert not bands(traces, [20], method="stft", output="phase")[..., :130].any()
    assert not volume.peak_frequency()[:, :130].any()
    assert not volume.attenuation_gradient()[:, :130].any()


@pytest.mark.parametrize("n_samples", [2, 3, 5])
def test_very_short_traces(n_samples):
    for method in METHODS[1:]:
        assert np.isfinite(bands(np.ones(n_samples), [15, 125], method=method)).all()


@pytest.mark.parametrize("hertz", [20, 35])
def test_the_peak_of_a_ricker_wavelet(hertz):
    volume = line(ricker(hertz))
    assert volume.peak_frequency(window=400)[0, 350] == pytest.approx(hertz, abs=0.2)
    assert volume.peak_frequency()[0, 350] == pytest.approx(hertz, abs=1.5)
    assert volume.peak_frequency(method="cwt")[0, 350] == pytest.approx(1.2 * hertz, rel=0.04)
    assert volume.peak_frequency(frequencies=[90, 60, 70])[0, 350] == 60


@pytest.mark.parametrize("decay", [0.03, 0.08])
def test_the_gradient_of_an_exponential_spectrum(decay):
    pulse = np.roll(np.fft.irfft(np.exp(-decay * np.fft.rfftfreq(700, 0.004))), 350)
    found = line(pulse).attenuation_gradient(method="stft", window=800)
    assert found[0, 350] == pytest.approx(-decay * 20 / np.log(10), rel=0.02)


def test_absorption_steepens_the_gradient():
    frequencies, spectrum = np.fft.rfftfreq(700, 0.004), np.fft.rfft(ricker(35))
    pulses = [np.fft.irfft(spectrum * np.exp(-np.pi * frequencies / q)) for q in (1e4, 100, 40)]
    gradients = line(pulses).attenuation_gradient().values[:, 350]
    assert 0 > gradients[0] > gradients[1] > gradients[2]


def test_the_gradient_over_a_fixed_band_is_a_least_squares_slope():
    traces, frequencies = wavy_layers((1, 3, 120))[0], [20, 24, 35, 50]
    levels = 20 * np.log10(bands(traces, frequencies, method="stft")).reshape(4, -1)
    dense = np.linspace(20.005, 49.995, 3000)
    lines = [np.interp(dense, frequencies, spectrum) for spectrum in levels.T]
    found = line(traces).attenuation_gradient(frequencies=frequencies, start=0, stop=1)
    expected = np.polyfit(dense, np.transpose(lines), 1)[0]
    np.testing.assert_allclose(found.values.ravel(), expected, atol=1e-4)


def test_frequencies_follow_the_vertical_axis():
    depth = ("depth", 5.0 * np.arange(400), {"units": "m"})
    tone = xr.DataArray([np.cos(2 * np.pi * depth[1] / 40)], {"depth": depth}, ("trace", "depth"))
    result = tone.seisdask.spectral_decomposition(frequencies=[25, 10])
    assert result.frequency.units == "1/km"
    np.testing.assert_allclose(result.sel(frequency=[25, 10])[:, 0, 200], [1, 0], atol=1e-3)
    peak = line(np.cos(2 * np.pi * 0.14 * np.arange(500)), 2.0).peak_frequency()
    assert peak[0, 250] == pytest.approx(70, abs=0.1)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("spectral_decomposition", {}, "needs a value for frequencies"),
        ("spectral_decomposition", {"frequencies": [30, 130]}, "Nyquist"),
        ("spectral_decomposition", {"frequencies": [30, 30.0]}, "repeats"),
        ("spectral_decomposition", {"frequencies": [1e-6]}, "too low"),
        ("spectral_decomposition", {"frequencies": 30, "method": "stft", "window": 0.1}, "short"),
        ("peak_frequency", {"window": 4000}, "longer than the trace"),
        ("peak_frequency", {"frequencies": [30]}, "several"),
        ("attenuation_gradient", {"start": 0.9, "stop": 0.8}, "below stop"),
    ],
)
def test_bad_parameters(name, parameters, message):
    with pytest.raises(seisdask.InputError, match=message):
        getattr(line(ricker(30)), name)(**parameters)
