"""Coherence and Sobel, steered and not, against closed forms, LAPACK and plain NumPy."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import seisdask
from seisdask import attributes
from seisdask.kernels.eigenstructure import eigenstructure
from tests.attributes import steered_reference as reference
from tests.attributes.steered_reference import as_dips, beds
from tests.support import as_volume, run_cli, shared_file, wavy_layers

COHERENCES = ["cross_correlation", "semblance", "eigenstructure", "energy_ratio"]
NAMES = [*COHERENCES, "sobel"]
STEEP = [(2.0, 1.3), (-1.5, 2.0), (0.5, -1.5), (-2.0, -2.0)]


def compute(name, samples, **parameters):
    return getattr(attributes, name)(as_volume(samples), **parameters).values


def discontinuity(name, samples, **parameters):
    """0 where continuous, and in proportion to the energy that does not fit."""
    values = compute(name, samples, **parameters)
    return values**2 if name == "sobel" else 1 - values


def expected_of(name, samples, radius, half, dips=None):
    if name == "energy_ratio":
        quadrature = reference.hilbert(np.nan_to_num(samples))
        quadrature[np.isnan(samples).all(-1)] = np.nan
        values = reference.eigenstructure(samples, radius, half, dips, quadrature)
    else:
        values = getattr(reference, name)(samples, radius, half, dips)
    return np.where(np.isnan(samples), np.nan, values)


def with_gaps(samples):
    samples[5:7, 2:5] = samples[:1, 6:7, 3:6] = samples[3:4, 3:4, :50] = np.nan
    return samples


@pytest.mark.parametrize("name", COHERENCES)
@pytest.mark.parametrize("roughness", [None, 0.5, 3, 30], ids="dips of {}".format)
@pytest.mark.parametrize(
    ("shape", "radius", "half"),
    [
        ((8, 7, 75), 1, 4),
        ((7, 6, 64), 2, 4),
        ((5, 5, 40), 2, 13),
        ((1, 9, 49), 1, 1),
        ((4, 4, 9), 1, 1),
        ((1, 1, 16), 3, 2),
    ],
)
def test_agrees_with_numpy_at_edges_and_gaps(name, roughness, shape, radius, half):
    samples, dips, steer = with_gaps(wavy_layers(shape)), None, False
    if roughness:
        # Sixty-fourths are exact in float32, so both sides agree on which samples lie outside.
        dips = np.random.default_rng(1).uniform(-roughness, roughness, (2, *shape))
        dips = np.where(np.isnan(samples), np.nan, np.round(dips * 64) / 64)
        steer = as_dips(shape, *dips)
    actual = compute(name, samples, radius=radius, window=8 * half + 4, steer=steer)
    np.testing.assert_allclose(actual, expected_of(name, samples, radius, half, dips), atol=1e-4)


def hard_cubes(kind):
    rng, shape = np.random.default_rng(0), (12, 12, 100)
    if kind == "field":
        return np.load(shared_file("data/field/crop_100x100x100.npy"))[40:60, 40:60]
    if kind == "noise":
        return rng.standard_normal(shape)
    if kind == "spikes":  # exactly repeated eigenvalues, and silent windows
        return 1.0 * (rng.random(shape) < 0.03)
    inline, crossline, sample = np.indices(shape)
    orthogonal = 1.0 * (sample % 9 == 3 * (inline % 3) + crossline % 3)
    return orthogonal + {"ties": 0, "near ties": 1e-3}[kind] * rng.standard_normal(shape)


@pytest.mark.parametrize("kind", ["field", "noise", "spikes", "ties", "near ties"])
def test_eigenstructure_agrees_with_lapack(kind):
    samples = hard_cubes(kind).astype(np.float32)
    expected = reference.eigenstructure(samples, 1, 4)
    actual = eigenstructure(samples, factors=(1.0, 1.0), radius=(1, 1), half=4)  # zeros as values
    np.testing.assert_allclose(actual, expected, atol=1e-5)


def test_sobel_agrees_with_scipy():
    samples = wavy_layers((9, 8, 70)).astype(float)

    def gradient(axis):
        difference = ndimage.correlate1d(samples, [-1, 0, 1], axis)
        return ndimage.correlate1d(difference, [1, 2, 1], 1 - axis)

    above = ndimage.correlate1d(gradient(0) ** 2 + gradient(1) ** 2, np.ones(9), mode="constant")
    below = 12 * ndimage.correlate(samples**2, np.ones((3, 3, 9)), mode="constant")
    actual = compute("sobel", samples, steer=False)
    np.testing.assert_allclose(actual[1:-1, 1:-1], np.sqrt(above / below)[1:-1, 1:-1], atol=1e-6)


def test_wide_steered_sobel_uses_binomial_weights():
    samples = wavy_layers((7, 7, 70))
    dips = np.random.default_rng(0).uniform(-1, 1, (2, *samples.shape)).astype(np.float32)
    traces = reference.panel(samples, 2, dips)
    operator = np.outer([-1, -2, 0, 2, 1], [1, 4, 6, 4, 1])
    above = (traces @ operator.ravel()) ** 2 + (traces @ operator.T.ravel()) ** 2
    below = (operator**2).sum() * (traces**2).sum(-1)
    expected = np.sqrt(reference.windows(above, 4).sum(-1) / reference.windows(below, 4).sum(-1))
    actual = compute("sobel", samples, radius=2, steer=as_dips(samples.shape, *dips))
    inside = np.s_[2:-2, 2:-2, 10:-10]
    np.testing.assert_allclose(actual[inside], expected[inside], atol=1e-5)


@pytest.mark.parametrize(
    ("name", "beside", "on"),
    [
        ("cross_correlation", 1, [0, 1]),
        ("semblance", 1, [1 / 9, 1 / 9]),
        ("eigenstructure", 1, [1, 1]),
        ("energy_ratio", 1, [1, 1]),
        ("sobel", 0, [np.sqrt(64 / 108)] * 2),
    ],
)
def test_a_polarity_reversal(name, beside, on):
    samples = beds((5, 8, 60), 0, 0)
    samples[:, 4:] *= -1
    lags = {"max_lag": 0} if name == "cross_correlation" else {}
    actual = compute(name, samples, steer=as_dips(samples.shape, 0, 0), **lags)[1:-1]
    expected = np.array([beside] * 3 + on + [beside] * 3)[:, None]
    np.testing.assert_allclose(actual, np.broadcast_to(expected, actual.shape), atol=1e-5)


def test_two_quadrature_tones_share_the_energy_by_their_number_of_traces():
    samples = np.tile(np.cos(2 * np.pi * np.arange(90) / 9), (3, 6, 1))
    samples[:, 3:] = np.sin(2 * np.pi * np.arange(90) / 9)
    np.testing.assert_allclose(compute("eigenstructure", samples)[1, 2:4, 4:-4], 2 / 3, atol=1e-5)
    # The analytic trace needs no whole cycle in its window.
    np.testing.assert_allclose(
        compute("energy_ratio", samples, window=8, wrap=True)[1, 2:4], 2 / 3, atol=1e-5
    )


def test_cross_correlation_matches_dips_up_to_its_greatest_lag():
    samples = beds((5, 6, 80), 3, -2)
    assert compute("cross_correlation", samples, max_lag=12).min() > 0.9999
    assert np.median(compute("cross_correlation", samples, max_lag=8)) < 0.9


@pytest.mark.parametrize("dips", STEEP)
def test_steered_semblance_stays_high_on_steep_beds(dips):
    samples = beds((14, 14, 150), *dips)
    assert compute("semblance", samples, steer=True).min() > 0.97
    assert np.median(compute("semblance", samples)) < 0.5


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("dips", STEEP)
@pytest.mark.parametrize("known", [True, False], ids=["true dips", "own dips"])
def test_holes_and_edges_draw_no_fault_on_steep_beds(name, dips, known):
    samples = beds((20, 16, 120), *dips)
    samples[9:12, 6:10] = samples[16:, 11:] = samples[16, 3] = samples[4] = np.nan
    if known:  # strips of two traces are too narrow to measure steep dips in
        samples[1] = samples[6:9, 2] = np.nan
    if name != "energy_ratio":  # the Hilbert transform is inexact near a trace's ends and cuts
        samples[13:15, :5, :40] = samples[8, 12, 60:64] = np.nan
    ends = 12 if name == "energy_ratio" else 0
    values = discontinuity(name, samples, steer=as_dips(samples.shape, *dips) if known else True)
    assert np.nanmax(values[..., ends : 120 - ends]) < 0.03


@pytest.mark.parametrize("name", NAMES)
def test_noise_reads_no_more_faulted_at_an_edge(name):
    samples = beds((12, 12, 400), 1.5, -1) + np.random.default_rng(0).normal(0, 0.3, (12, 12, 400))
    samples[5:7, 5:7] = np.nan
    level = discontinuity(name, samples, steer=as_dips(samples.shape, 1.5, -1)).mean(-1)
    assert np.nanmax(level) < 1.4 * level[2:4, 2:10].mean()


@pytest.mark.parametrize("name", NAMES)
def test_steering_leaves_a_fault_in_steep_beds_standing_out(name):
    samples = beds((12, 20, 150), 1.5, -1, throw=6)
    level = discontinuity(name, samples, steer=True).mean((0, 2))
    assert level.argmax() in (9, 10) and level.max() > 0.1
    assert max(level[:6].max(), level[14:].max()) < 0.01


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("gain", [1e-34, 1e-26, 1e26, 1e35])
def test_any_gain(name, gain):
    samples = wavy_layers((5, 5, 50))
    steer = as_dips(samples.shape, 0.3, -0.7)
    scaled = compute(name, samples * np.float32(gain), steer=steer)
    np.testing.assert_allclose(scaled, compute(name, samples, steer=steer), atol=1e-5)


@pytest.mark.parametrize("name", NAMES)
def test_a_time_window_equals_the_whole_despite_wild_dips_and_a_spike(name, tmp_path):
    samples = wavy_layers((6, 6, 400))
    samples[2, 2, 5] = 1e20
    dips = np.random.default_rng(0).standard_cauchy((2, *samples.shape)) * 3
    survey = as_dips(samples.shape, *dips).assign(amplitude=as_volume(samples))
    seisdask.save(survey, tmp_path / "in.zarr", block=(4, 4))
    stored = seisdask.open_survey(tmp_path / "in.zarr")
    whole, lazy = (getattr(attributes, name)(data, steer=data) for data in (survey, stored))
    for start in (0, 133, 390):
        window = {"time": slice(start, start + 7)}
        np.testing.assert_allclose(lazy.isel(window), whole.isel(window), atol=1e-5)


@pytest.mark.parametrize("prelude", ["", "import tests.attributes.wide_shuffles;"])
def test_processors_with_and_without_wide_shuffles_agree(prelude, tmp_path):
    samples = with_gaps(wavy_layers((8, 7, 75)))
    dips = np.random.default_rng(0).integers(-200, 200, (2, *samples.shape)) / 64
    dips[..., :48] = dips[..., :1]  # even shifts take another path than ragged ones
    np.save(tmp_path / "in.npy", np.array([samples, *dips], np.float32))
    script = (
        "import numpy as np; from seisdask.kernels.steered_semblance import steered_semblance as f;"
        "np.save('out.npy', f(*np.load('in.npy'), factors=(1.0, 1.0), radius=1, half=4))"
    )
    generic = {**os.environ, "NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    generic["PYTHONPATH"] = str(Path(__file__).parents[2])
    subprocess.run([sys.executable, "-c", prelude + script], check=True, cwd=tmp_path, env=generic)
    actual = np.load(tmp_path / "out.npy") + 0 * samples
    np.testing.assert_allclose(actual, expected_of("semblance", samples, 1, 4, dips), atol=1e-5)


@pytest.mark.parametrize("per", ["trace", "metre"])
def test_a_result_of_dip_steers_like_true(per):
    volume = seisdask.synthetic_survey((16, 18, 64)).amplitude
    given = attributes.sobel(volume, steer=attributes.dip(volume, per=per))
    np.testing.assert_allclose(given, attributes.sobel(volume), atol=1e-4)


@pytest.mark.parametrize("dimension", ["inline", "crossline"])
def test_lines_are_steered_along_themselves(dimension):
    line = as_volume(beds((12, 12, 100), 2, -1.5)).isel({dimension: 3})
    for steer in (True, attributes.dip(line)):
        assert attributes.semblance(line, steer=steer).min() > 0.97


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"steer": "sideways"}, "steer"),
        ({"steer": as_dips((4, 4, 30), 0, 0)}, "same traces"),
        ({"steer": as_dips((4, 5, 30), 0, 0).drop_vars("inline_dip")}, "inline_dip"),
        ({"window": 500}, "longer than the trace"),
        ({"max_lag": 500}, "max_lag"),
        ({"max_lag": -4}, "max_lag"),
    ],
)
def test_bad_parameters_are_explained(parameters, message):
    with pytest.raises(ValueError, match=message):
        compute("cross_correlation", wavy_layers((4, 5, 30)), **parameters)


def test_the_command_line_chains_and_reuses_dips_in_one_pass(tmp_path):
    volume = as_volume(wavy_layers())
    seisdask.save(volume, tmp_path / "in.zarr", block=(8, 8))
    specs = ["faults=sobel:input=tkv", "d=dip:radius=3", "coh=eigenstructure:steer=d"]
    options = [word for spec in specs for word in ("-a", spec)]
    done = run_cli("compute", "in.zarr", "out.zarr", *options, "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["blocks_computed"] == 9
    result = xr.open_zarr(tmp_path / "out.zarr", consolidated=False)
    np.testing.assert_allclose(result.faults, volume.seisdask.tkv().seisdask.sobel(), atol=1e-4)
    steered = volume.seisdask.eigenstructure(steer=volume.seisdask.dip(radius=3))
    np.testing.assert_allclose(result.coh, steered, atol=1e-4)


@pytest.mark.parametrize("name", ["semblance", "eigenstructure"])
@pytest.mark.parametrize("steepest", [0.45, 1.5, 5])
def test_steering_gives_the_same_bits_wherever_a_time_window_starts(name, steepest):
    """Each vector of samples takes the quickest of several ways to read its neighbours."""
    volume = as_volume(wavy_layers((5, 6, 200)))
    dips = volume.seisdask.dip()[["inline_dip", "crossline_dip"]]
    swing = 4 * steepest * np.sin(volume.time / 70) ** 3
    dips = dips.map(lambda dip: dip.copy(data=swing.broadcast_like(dip)), keep_attrs=True)
    whole = getattr(volume.seisdask, name)(steer=dips)
    part = getattr(volume[..., 7:].seisdask, name)(steer=dips.isel(time=slice(7, None)))
    # Near the ends some neighbours lack samples, and windows that hold those are summed apart.
    np.testing.assert_array_equal(part[..., 40:-40], whole[..., 47:-40])
