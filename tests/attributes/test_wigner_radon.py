"""The Wigner-Radon spectrum and its moments against their definitions, and the paper's ring."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage, signal

from seisdask import InputError
from seisdask.attributes import dip, wigner_radon_spectrum
from tests.attributes.dipping import degrees_apart, draped, on_map, planes
from tests.support import as_volume, wavy_layers

SLOPES = np.arange(-9, 10) / 3
PLACE = {"inline": 108, "crossline": 307, "time": 200}


def by_definition(samples, row, column, sample):
    """The paper's equation 8 at τ = 0, Re Σ w(ξ) R(ξ, p·ξ), with exact shifts of each trace."""
    spectra = np.fft.fft(signal.hilbert(samples.astype(float))) / samples.shape[2]
    cycles, steps = np.fft.fftfreq(samples.shape[2]), np.arange(-4, 5)
    second, first = np.meshgrid(SLOPES, SLOPES, indexing="ij")

    def trace(offset, delay):
        waves = np.exp(2j * np.pi * (sample + steps + delay[..., None])[..., None] * cycles)
        return waves @ spectra[row + offset[0], column + offset[1]]

    total = 0
    for lag in np.mgrid[-3:4, -3:4].reshape(2, -1).T:
        if lag @ lag < 16:
            later, delay = -(-lag // 2), first * lag[0] + second * lag[1]
            product = trace(later, delay / 2) * trace(later - lag, -delay / 2).conj()
            total += (1 - lag @ lag / 25) * product.real @ (1 - (steps / 5) ** 2)
    return total


def test_the_spectrum_is_the_sum_over_lags_of_the_definition():
    volume = planes(1.3, -0.7, n_samples=95)
    found = wigner_radon_spectrum(volume, output="real", **PLACE).sel(tau=0).values
    expected = by_definition(volume.values, 8, 7, 50)
    assert np.abs(found / found.max() - expected / expected.max()).max() < 1e-3


@pytest.mark.parametrize("place", [(8, 7, 50), (12, 10, 33), (0, 0, 40), (5, 6, 61)])
@pytest.mark.parametrize("window", [36, 100])
def test_dip_gives_the_lobe_and_the_moments_of_the_spectrum(place, window):
    samples = wavy_layers()
    samples[5, 7] = np.nan
    volume = as_volume(samples)
    where = {name: volume[name].values[at] for name, at in zip(volume.dims, place, strict=True)}
    found = dip(volume, method="wigner_radon", window=window).sel(where)
    spectrum = volume.seisdask.wigner_radon_spectrum(output="real", window=window, **where)
    power = spectrum.sel(tau=0).values
    east, north = np.meshgrid(spectrum.inline_dip, spectrum.crossline_dip, indexing="ij")
    slope = east + 1j * north

    labels = ndimage.label(power > 0.7 * power.max())[0]
    lobe = (power - 0.7 * power.max()) * (labels == labels.flat[power.argmax()])
    centre = np.average(slope, weights=lobe)
    assert abs(complex(found.inline_dip, found.crossline_dip) - centre) < 0.05

    power = np.maximum(power, 0) * (np.abs(slope) < 12.001)
    size = np.where(slope == 0, 4 / 3 / 3.5255, np.abs(slope))
    assert float(found.mean_dip) == pytest.approx(np.average(size, weights=power / size), rel=0.01)
    direction = np.sum(slope / size * power / size)
    assert degrees_apart(found.mean_azimuth, 90 - np.degrees(np.angle(direction))) < 1
    spread = np.average(np.abs(slope - np.average(slope, weights=power)) ** 2, weights=power)
    assert float(found.dip_spread) == pytest.approx(np.sqrt(spread), rel=0.01)


def test_crossing_dips_give_the_stronger_and_not_their_average():
    volume = planes(1.5, 0, frequency=0.16) + 0.8 * planes(-1.5, 0, frequency=0.16, seed=1)
    found = dip(volume, method="wigner_radon", window=200)
    assert np.quantile(abs(abs(found.inline_dip) - 6), 0.9) < 0.8
    assert float(found.inline_dip.median()) > 5


def test_moments_rise_at_a_fault_and_follow_the_map():
    row, _ = np.indices((20, 16))
    found = dip(draped(4.0 * (row >= 10)), method="wigner_radon").mean(["time", "crossline"])
    assert found.mean_dip[9:11].max() > 2 * found.mean_dip[:5].max()
    assert found.dip_spread[9:11].max() > 1.2 * found.dip_spread[:5].max()
    turned = on_map(planes(1.5, 0), 25j * np.exp(0.5j), 25 * np.exp(0.5j))
    by_metre, by_trace = (dip(turned, method="wigner_radon", per=per) for per in ("metre", "trace"))
    assert np.median(degrees_apart(by_metre.mean_azimuth, 90 - np.degrees(0.5))) < 1
    np.testing.assert_allclose(by_metre.mean_dip * 25, by_trace.mean_dip, rtol=1e-4)
    assert by_metre.dip_spread.units == "ms/m" and "mean_dip" not in dip(turned)


def test_the_spectrum_of_a_lazy_cube_peaks_at_its_dip_and_is_hermitian():
    volume = planes(1, -2).chunk(inline=5).to_dataset()
    spectrum = wigner_radon_spectrum(volume, output="complex", dip_step=1, **PLACE)
    peak = spectrum.isel(abs(spectrum.sel(tau=0, drop=True)).argmax(...))
    assert (peak.inline_dip, peak.crossline_dip) == (4, -8)
    np.testing.assert_allclose(spectrum.values, spectrum.values[..., ::-1].conj(), atol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs inline=, crossline=, time="),
        ({**PLACE, "time": 9000}, "not between 0.0 and 380.0"),
        ({**PLACE, "inline": "108"}, "not between"),
        ({**PLACE, "inline": 100}, "no data"),
        ({**PLACE, "radius": 0}, "radius"),
        ({**PLACE, "dip_step": 1e-3}, "too large"),
    ],
)
def test_bad_locations_and_parameters(options, message):
    volume = planes(0, 0)
    volume[0] = np.nan
    with pytest.raises(InputError, match=message):
        wigner_radon_spectrum(volume, **options)


def test_the_ring_example_finds_each_tangent(tmp_path):
    script = Path(__file__).parents[2] / "examples/wigner_radon_ring.py"
    command = [sys.executable, script, "--quick", tmp_path]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    tangent, peak, tau = np.loadtxt(printed.splitlines()[1:], usecols=(1, 2, 3), unpack=True)
    np.testing.assert_allclose(peak, tangent, atol=0.4)
    assert len(tau) == 4 and not tau.any() and (tmp_path / "wigner-radon-ring.png").exists()
