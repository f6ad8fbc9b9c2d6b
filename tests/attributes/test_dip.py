"""Dip by each method against planes, and the tensor's eigensystem against LAPACK."""

import numpy as np
import pytest
from scipy import ndimage

import seisdask
from seisdask import InputError
from seisdask.attributes import chaos, dip, semblance, tensor_coherence
from tests.attributes.dipping import degrees_apart, draped, on_map, planes
from tests.support import as_volume, shared_file, wavy_layers

METHODS = pytest.mark.parametrize("method", ["tensor", "scan", "wigner_radon"])
SLOPES = [(0.3, 0.15), (-0.9, 0.6), (-1.4, -1.4), (0.7, -1.85), (2, 0), (-0.1, 2), (2, -2)]


def misfit(found, inline_dip, crossline_dip, interval=4):
    """In samples per trace."""
    parts = found.inline_dip / interval - inline_dip, found.crossline_dip / interval - crossline_dip
    return np.hypot(*parts).values


@METHODS
@pytest.mark.parametrize("slopes", SLOPES)
def test_planes_in_every_quadrant_edges_included(method, slopes):
    found = dip(planes(*slopes), method=method)
    error = misfit(found, *slopes)
    assert np.median(error) < 0.03 and np.quantile(error, 0.9) < 0.06
    assert np.median(degrees_apart(found.azimuth, np.degrees(np.arctan2(*slopes)))) < 3
    assert float(found.dip.median()) == pytest.approx(4 * np.hypot(*slopes), abs=0.1)
    assert "no coordinates" in found.azimuth.north and found.dip.units == "ms/trace"
    assert np.median(misfit(dip(planes(*slopes, noise=0.5), method=method), *slopes)) < 0.2


@METHODS
@pytest.mark.parametrize("handedness", [1, -1])
def test_true_azimuth_and_slope_on_a_rotated_skewed_grid_in_feet(method, handedness):
    first, second = handedness * 82j * np.exp(0.7j), 41 * np.exp(0.6j)
    down_dip = 0.02 * np.exp(1j * np.radians(90 - 205))  # samples per foot, toward 205 degrees
    slopes = [(step * down_dip.conjugate()).real for step in (second, first)]
    volume = on_map(planes(*slopes), first, second, "ft")
    found = dip(volume, method=method, per="metre")
    assert np.median(degrees_apart(found.azimuth, 205)) < 1.5 and "cdp_x" in found.azimuth.north
    assert found.dip.units == found.inline_dip.units == "ms/m"
    assert float(found.dip.median()) == pytest.approx(0.02 * 4 / 0.3048, rel=0.03)
    assert float(found.inline_dip.median()) == pytest.approx(slopes[0] * 4 / 12.5, rel=0.06)
    flipped = volume.isel(inline=slice(None, None, -1)).transpose("time", "crossline", "inline")
    again = dip(flipped, method=method, per="metre").sortby("inline").transpose(*volume.dims)
    np.testing.assert_allclose(again.crossline_dip, found.crossline_dip, atol=1e-6)


@METHODS
def test_a_line_cut_either_way_names_its_dip_as_the_cube_does(method):
    cube = planes(0.8, -1.3, (24, 24))
    along, across = (dip(cube.isel({name: 5}), method=method) for name in ("inline", "crossline"))
    assert np.median(misfit(along, 0.8, 0)) < 0.04 and float(along.azimuth.median()) == 90
    assert np.median(misfit(across, 0, -1.3)) < 0.04 and float(across.azimuth.median()) == 180


@METHODS
def test_steep_planes_survive_scattered_dead_traces_and_a_ragged_mute(method):
    volume = planes(1.2, -0.9, (24, 24))
    rng = np.random.default_rng(1)
    volume.values[rng.random((24, 24)) < 0.15] = np.nan
    volume.values[np.arange(96) < rng.integers(5, 15, (24, 24, 1))] = np.nan
    error = misfit(dip(volume, method=method), 1.2, -0.9)
    assert np.nanmedian(error) < 0.05 and np.nanquantile(error, 0.9) < 0.15


def test_a_narrow_strip_borrows_the_dip_from_across_a_missing_line():
    volume = planes(-1.5, 2)
    volume[2] = np.nan
    assert np.median(misfit(dip(volume), -1.5, 2)[1]) < 0.1


@METHODS
def test_fine_sampling_other_windows_and_steeper_searches(method):
    fine = planes(5, -3, n_samples=300, frequency=0.03, interval=1.0)
    assert np.median(misfit(dip(fine, method=method), 5, -3, interval=1)) < 0.15
    for options in ({"radius": 1, "window": 20}, {"radius": 3, "window": 150}):
        assert np.median(misfit(dip(planes(1, -0.6), method=method, **options), 1, -0.6)) < 0.05
    steep = dip(planes(4.2, 0.5, frequency=0.05), method=method, max_dip=24)
    assert np.median(misfit(steep, 4.2, 0.5)) < 0.1
    held = dip(planes(2, 0), method=method, max_dip=4)
    assert float(abs(held.inline_dip).max()) <= 4.0001


@METHODS
def test_flat_silent_and_tiny_volumes(method):
    for volume in (planes(0, 0), planes(0, 0) * 0, planes(0, 0, (1, 1)), planes(0, 0)[:2, :3, :9]):
        found = dip(volume, method=method)
        assert not found.dip.any() and not found.azimuth.any()


@METHODS
def test_the_synthetic_survey(method):
    survey = seisdask.synthetic_survey((48, 48, 96))
    error = misfit(
        dip(survey, method=method), survey.true_inline_dip / 4, survey.true_crossline_dip / 4
    )
    assert np.median(error) < 0.06


def test_dips_steer_alike_in_any_units():
    volume = on_map(planes(1.5, -1), 25j, 12.5)
    bare = volume.drop_vars(["cdp_x", "cdp_y"])
    expected = semblance(volume, steer=True)
    in_seconds = dip(volume)[["inline_dip", "crossline_dip"]] / 1000
    for slope in in_seconds.values():
        slope.attrs["units"] = "s/trace"
    for data, dips in (
        (volume, dip(volume)),
        (volume, dip(volume, per="metre")),
        (bare, dip(bare, per="metre", bin_size=(25, 12.5))),
        (volume, in_seconds),
    ):
        np.testing.assert_allclose(semblance(data, steer=dips), expected, atol=1e-4)
    in_seconds.inline_dip.attrs["units"] = "degrees"
    with pytest.raises(InputError, match="not a slope"):
        semblance(volume, steer=in_seconds)
    with pytest.raises(InputError, match="Pass the result of `dip`"):
        semblance(volume, steer=dip(volume)[["dip", "azimuth"]])
    with pytest.raises(InputError, match='per="trace"'):
        semblance(bare, steer=dip(volume, per="metre").drop_vars(["cdp_x", "cdp_y"]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"per": "metre"}, "Give bin_size="),
        ({"method": "scan", "radius": 9}, "too wide"),
        ({"method": "wigner_radon", "max_dip": 500}, "at most 48"),
        ({"bin_size": (25, 0)}, "bin_size"),
    ],
)
def test_bad_parameters(options, message):
    with pytest.raises(InputError, match=message):
        dip(planes(0, 0), **options)


def lapack_eigensystem(samples, radius):
    smooth = [0.037659, 0.249153, 0.426376, 0.249153, 0.037659]
    derive = [-0.109604, -0.276691, 0, 0.276691, 0.109604]

    def separable(values, filters):
        for axis, taps in enumerate(filters):
            values = ndimage.correlate1d(values, taps, axis)
        return values

    filters = [derive, smooth, smooth]
    gradient = np.stack([separable(samples, np.roll(filters, k, 0)) for k in range(3)], -1)
    tapers = [1 - (np.arange(-n, n + 1) / (n + 1)) ** 2 for n in (radius, radius, 4)]
    return np.linalg.eigh(separable(gradient[..., None] * gradient[..., None, :], tapers))


@pytest.mark.parametrize("source", ["layers", "noise", "field"])
def test_the_tensor_agrees_with_lapack(source):
    if source == "field":
        samples = np.load(shared_file("data/field/crop_100x100x100.npy"))[:24, :24]
    else:
        samples = wavy_layers(noise=1e3 if source == "noise" else 0.1)
    volume, inside = as_volume(samples), np.s_[4:-4, 4:-4, 6:-6]
    values, vectors = (part[inside] for part in lapack_eigensystem(samples.astype(float), 2))
    least, middle, largest = np.moveaxis(values, -1, 0)
    coherence = (largest - middle) / (largest + middle)
    np.testing.assert_allclose(tensor_coherence(volume, radius=2)[inside], coherence, atol=1e-3)
    np.testing.assert_allclose(
        chaos(volume, radius=2)[inside], middle / (largest + least), atol=1e-3
    )
    tensor = (vectors * values[..., None, :]) @ vectors.swapaxes(-1, -2)
    vertical = tensor[..., 2, 2]
    explained = tensor[..., 2:] * tensor[..., 2:, :] / vertical[..., None, None]
    unexplained = np.linalg.eigvalsh(tensor - explained)[..., 2]
    # Where the vertical change does not lead, the eigenvector is that of a stretched tensor.
    stretch = np.ones_like(values)
    stretch[..., 2] = np.sqrt(np.maximum(unexplained / vertical, 1))
    values, vectors = np.linalg.eigh(tensor * stretch[..., None] * stretch[..., None, :])
    normal = vectors[..., 2] / stretch
    clear = (values[..., 2] > 1.1 * values[..., 1]) & (np.abs(normal[..., 2]) > 0.2)
    found = dip(volume).isel(dict(zip(volume.dims, inside, strict=True)))
    error = misfit(found, -normal[..., 1] / normal[..., 2], -normal[..., 0] / normal[..., 2])
    assert clear.mean() > 0.4 and error[clear].max() < 2e-3


def test_coherence_and_chaos_ignore_dip_and_see_a_fault():
    row, column = np.indices((20, 20))
    volume = draped(1.5 * column - row + 4.0 * (row >= 10))
    coherence, disorder = tensor_coherence(volume).mean("time"), chaos(volume).mean("time")
    assert coherence[:6].min() > 0.99 and disorder[:6].max() < 0.005
    assert coherence[9:11].max() < 0.8 and disorder[9:11].min() > 0.1
    silent = volume * 0
    assert (tensor_coherence(silent) == 1).all() and (chaos(silent) == 0).all()


@METHODS
@pytest.mark.parametrize(
    "options", [{"radius": 3, "window": 70, "max_dip": 15}, {"radius": 1, "window": 4}]
)
def test_no_seams_with_other_apertures(method, options):
    samples = wavy_layers((15, 14, 150), relief=8)
    samples[6, 4:9] = samples[9, 9, 60:70] = np.nan
    volume = as_volume(samples, interval=2.0)
    whole = dip(volume, method=method, **options).inline_dip
    cut = dip(volume.chunk(inline=8, crossline=7, time=75), method=method, **options).inline_dip
    np.testing.assert_allclose(cut, whole, atol=1e-4)
