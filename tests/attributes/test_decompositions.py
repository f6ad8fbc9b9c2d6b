"""EMD, VMD and the cepstral attributes."""

import numpy as np
import pytest

import seisdask
from benchmarks.energy_kernels import correlations, pyemd_first_mode, vmdpy_modes
from tests.support import as_volume, shared_file, wavy_layers

SECONDS = 0.004 * np.arange(500)
FIELD = ["crop_100x100x100", "real3d_10x100x300", "f3_inline362"]
INSIDE = np.s_[..., 60:-60]


def tone(hertz, amplitude=1.0):
    return amplitude * np.cos(2 * np.pi * hertz * SECONDS + hertz)


def line(samples):
    return as_volume(np.atleast_2d(samples)).seisdask


def field_traces(name, count):
    samples = np.load(shared_file(f"data/field/{name}.npy"))
    traces = samples.reshape(-1, samples.shape[-1])
    return traces[np.linspace(0, len(traces) - 1, count).astype(int)]


def awkward_traces(n_samples):
    ramp, noise = np.arange(n_samples), np.random.default_rng(n_samples).normal(size=n_samples)
    return np.array(
        [
            0 * ramp,
            0 * ramp + 7,
            ramp**2,
            ramp // 5,
            (-1.0) ** ramp,
            ramp == n_samples // 2,
            np.clip(noise, -0.2, 0.2),
            np.sign(np.sin(ramp / 3)),
            noise * (ramp > 0.6 * n_samples),
            noise * (ramp % 50 < 3),
            noise.round(),
            1e30 * noise,
            1e-30 * noise,
        ],
        np.float32,
    )


def test_emd_separates_tones_a_chirp_and_a_trend():
    chirp = np.cos(2 * np.pi * (15 * SECONDS + 3 * SECONDS**2))
    for fast, slow in ((tone(21), tone(4, 2)), (chirp, tone(3)), (tone(21), 3 * SECONDS)):
        modes = line(fast + slow).emd()
        assert modes.mode.values.tolist() == [0, 1]
        np.testing.assert_allclose(
            modes.values[:, 0][INSIDE], np.array([fast, slow])[INSIDE], atol=0.08
        )
    modes = line(tone(25) + tone(6) + tone(1.3)).emd(n_imfs=2).values[:, 0]
    assert (
        correlations(modes[INSIDE], np.array([tone(25), tone(6), tone(1.3)])[INSIDE]).min() > 0.99
    )


@pytest.mark.parametrize("name", FIELD)
def test_emd_agrees_with_pyemd_on_field_traces(name):
    traces = field_traces(name, 40)
    assert np.median(correlations(line(traces).emd().values[0], pyemd_first_mode(traces))) >= 0.99


def test_emd_treats_both_ends_as_pyemd_does():
    traces = np.random.default_rng(0).normal(size=(150, 24)).astype(np.float32)
    np.testing.assert_allclose(line(traces).emd().values[0], pyemd_first_mode(traces), atol=1e-4)


def test_emd_leaves_trends_in_the_residual_and_mutes_silent():
    trends = awkward_traces(80)[:4]
    modes = line(trends).emd(n_imfs=2).values
    assert not modes[:2].any() and (modes[2] == trends).all()

    muted = wavy_layers((1, 1, 300))[0, 0]
    muted[:70] = muted[150:170] = muted[280:] = 0
    modes = line(muted).emd(n_imfs=3).values[:, 0]
    assert not modes[:, muted == 0].any()
    for stretch in (slice(70, 150), slice(170, 280)):
        np.testing.assert_array_equal(modes[:, stretch], line(muted[stretch]).emd(n_imfs=3)[:, 0])


@pytest.mark.parametrize("n_samples", [1, 2, 3, 4, 5, 6, 7, 9, 17, 201])
def test_awkward_traces_end_with_the_same_modes_in_any_company(n_samples):
    traces = awkward_traces(n_samples)
    peaks = np.abs(traces).max(axis=1, keepdims=True)
    for name, parameters in (("emd", {"n_imfs": 9}), ("vmd", {"n_modes": 10})):
        modes = getattr(line(traces), name)(**parameters).values
        assert modes.shape == (10, *traces.shape) and (np.abs(modes) <= 20 * peaks).all()
        np.testing.assert_array_equal(
            getattr(line(traces[::-1]), name)(**parameters)[:, ::-1], modes
        )
        if name == "emd":
            assert (np.abs(modes.sum(axis=0) - traces) <= 1e-5 * peaks).all()
    assert np.isfinite(line(traces).cepstral_slope()).all()
    assert np.isfinite(line(traces).emd_tke_cepstrum().to_dataarray()).all()


@pytest.mark.parametrize("n_samples", [500, 499])
def test_vmd_finds_tones_in_rising_order(n_samples):
    tones = np.array([tone(8, 0.5), tone(35, 2), tone(80)])[:, :n_samples]
    modes = line(tones.sum(axis=0)).vmd().values[:, 0]
    np.testing.assert_allclose(modes[INSIDE], tones[INSIDE], atol=0.01)


@pytest.mark.parametrize("name", FIELD)
def test_vmd_agrees_with_vmdpy_on_field_traces(name):
    traces = field_traces(name, 8)
    traces = traces[:, : traces.shape[1] // 2 * 2]  # vmdpy drops a sample of odd traces
    error = line(traces).vmd().values - vmdpy_modes(traces).swapaxes(0, 1)
    live = traces != 0
    assert np.abs(error[:, live]).max() < 2e-3 * traces.std()


def cepstral_reference(trace, frame, n_coefficients):
    padded = np.pad(trace.astype(float), (frame // 2, (frame - 1) // 2), "reflect")
    frames = np.lib.stride_tricks.sliding_window_view(padded, frame) * np.hamming(frame)
    cepstra = np.fft.ifft(np.log(np.abs(np.fft.fft(frames)))).real[:, :n_coefficients]
    return np.polyfit(np.arange(n_coefficients), cepstra.T, 1)[0]


@pytest.mark.parametrize(("frame", "count"), [(16, 3), (8, 2), (15, 5), (32, 32), (101, 4)])
def test_cepstral_slope_follows_its_definition(frame, count):
    traces = 300 * wavy_layers((1, 5, 90))[0]
    expected = [cepstral_reference(trace, frame, count) for trace in traces]
    found = line(traces).cepstral_slope(frame=frame, n_coefficients=count)
    np.testing.assert_allclose(found, expected, atol=5e-4)


def test_cepstral_slope_of_a_spike():
    # A flat spectrum has only c[0], its log amplitude, and three points give a slope of -c[0]/2.
    found = line(50.0 * (np.arange(64) == 30)).cepstral_slope().values[0]
    np.testing.assert_allclose(found[23:39], -np.log(50 * np.hamming(16)) / 2, atol=1e-5)
    np.testing.assert_allclose(found[:23], -np.log(50e-10) / 2, atol=1e-5)


def test_the_gas_indicator_is_the_chain_of_its_parts():
    volume = as_volume(1000 * wavy_layers((3, 4, 120)))
    found = volume.seisdask.emd_tke_cepstrum(frame=8, n_coefficients=2)
    energies = volume.seisdask.emd().seisdask.teager_kaiser(method="discrete")
    high, low = energies.seisdask.cepstral_slope(frame=8, n_coefficients=2).values
    for name, expected in (("high", high), ("low", low), ("contrast", low - high)):
        assert np.quantile(np.abs(found[f"cepstrum_{name}"] - expected), 0.99) < 1e-3


@pytest.mark.parametrize("gain", [1e-9, 1e9])
def test_the_contrast_is_free_of_gain(gain):
    traces = wavy_layers((1, 30, 200))[0]
    traces[:, :40], traces[3], traces[4] = 0, 0, np.arange(200)
    plain, scaled = (line(x).emd_tke_cepstrum().cepstrum_contrast for x in (traces, gain * traces))
    assert np.quantile(np.abs(plain - scaled)[5:], 0.99) < 1e-3
    # The ramp has no first mode, and its energy is a small difference of rounded squares.
    np.testing.assert_allclose(scaled[3:5], plain[3:5], atol=0.5)
    assert not scaled[5:, :30].any()


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("emd", {"n_imfs": 0}, "n_imfs"),
        ("vmd", {"alpha": 0}, "alpha"),
        ("cepstral_slope", {"n_coefficients": 1}, "n_coefficients"),
        ("emd_tke_cepstrum", {"frame": 4, "n_coefficients": 5}, "longer frame"),
    ],
)
def test_bad_parameters(name, parameters, message):
    with pytest.raises(seisdask.InputError, match=message):
        getattr(line(tone(20)), name)(**parameters)
