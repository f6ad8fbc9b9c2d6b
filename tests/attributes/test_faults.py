"""Fault likelihood, surface voting and `faults`, against models whose faults are known."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage, signal

import seisdask
from examples.fault_detection import labelled_models
from seisdask import attributes
from seisdask.errors import InputError
from seisdask.kernels.faults import histogram, planes
from seisdask.kernels.faults.search import Search
from seisdask.synthetic_faults import Fault, best_f1, faulted_model
from tests.support import as_volume, shared_file

SHAPE = (56, 56, 72)
voted_likelihood = partial(attributes.faults, method="likelihood")
both_methods = pytest.mark.parametrize("faults", [attributes.faults, voted_likelihood])


def one_plane(strike, dip, shape=SHAPE, noise=0.3):
    centre = tuple(size // 2 for size in shape)
    return faulted_model(shape, seed=3, noise=noise, faults=[Fault(centre, strike, dip, 4)])


def on_the_map(volume, along_inline, along_crossline):
    """Coordinates from the steps, as east + i north, to the next crossline and inline."""
    row, column = np.indices(volume.shape[:2])
    place = 6e5 + 6.1e6j + along_inline * column + along_crossline * row
    lateral = ("inline", "crossline")
    return volume.assign_coords(cdp_x=(lateral, place.real), cdp_y=(lateral, place.imag))


def errors(result, model, strike, dip):
    """The errors of strike and dip that nine in ten of the fault's samples stay within."""
    on = model.fault.values
    turn = (result.fault_strike.values[on] - strike + 180) % 360 - 180
    return np.quantile(abs(turn), 0.9), np.quantile(abs(result.fault_dip.values[on] - dip), 0.9)


@pytest.mark.parametrize("detector", [voted_likelihood, attributes.fault_likelihood])
@pytest.mark.parametrize(
    ("strike", "dip"), [(0, 60), (45, 62), (101, 85), (163, 73), (225, 80), (290, 67)]
)
def test_strike_and_dip_of_a_plane(detector, strike, dip):
    model = one_plane(strike, dip)
    turn, tilt = errors(detector(model.amplitude), model, strike, dip)
    assert turn < 8 and tilt < 4


@pytest.mark.parametrize(("strike", "dip"), [(0, 68), (101, 85), (163, 73), (225, 80), (290, 67)])
def test_strike_and_dip_of_a_plane_that_the_network_finds(strike, dip):
    model = one_plane(strike, dip)
    turn, tilt = errors(attributes.faults(model.amplitude), model, strike, dip)
    assert turn < 8 and tilt < 4


@pytest.mark.parametrize("mirror", [1, -1])
def test_true_angles_on_a_rotated_grid_of_unequal_bins(mirror):
    model, rotation = one_plane(30, 75), np.exp(0.6j)
    steps = 12.5 * mirror * rotation, 25j * rotation
    cos, sin = np.cos(np.radians(30)), np.sin(np.radians(30))
    along = cos * steps[1] + sin * steps[0]
    down = (cos * steps[0] - sin * steps[1]) / np.tan(np.radians(75))  # per sample of 6 m
    run = (down * np.conj(along / abs(along))).imag
    strike = np.degrees(np.angle(1j * np.conj(along * -np.sign(run))))
    amplitude = on_the_map(model.amplitude, *steps)
    result = attributes.faults(amplitude, velocity=3000)
    turn, tilt = errors(result, model, strike, np.degrees(np.arctan(6 / abs(run))))
    assert turn < 8 and tilt < 5 and result.fault_dip.vertical_scale == "true"
    assert "4 ms" in attributes.faults(amplitude).fault_dip.vertical_scale


def test_lines_stored_in_falling_order_keep_their_strike():
    model = one_plane(120, 70)
    flipped = attributes.faults(model.amplitude[::-1].transpose("crossline", "time", "inline"))
    expected = attributes.faults(model.amplitude)
    xr.testing.assert_equal(flipped.transpose(*model.amplitude.dims).sortby("inline"), expected)


@pytest.mark.parametrize("strike", [0, 180])
def test_a_line_gives_the_dip_and_its_side(strike):
    model = one_plane(strike, 70, (1, 120, 100), noise=0.1)
    result = attributes.faults(model.amplitude)
    turn, tilt = errors(result, model, strike, 70)
    assert turn == 0 and tilt < 4
    assert best_f1([(result.fault_score.values, model)]) > 0.95
    paths = attributes.surface_voting(attributes.sobel(model.amplitude))
    assert best_f1([(paths.values, model)]) > 0.95


def test_curved_and_dying_faults_in_noise_are_found_to_the_borders():
    scores = []
    for seed in (1000, 1001, 1002):
        model = faulted_model((64, 64, 72), seed=seed, noise=0.7)
        sobel = attributes.sobel(model.amplitude)
        results = (
            sobel,
            attributes.surface_voting(sobel),
            attributes.fault_likelihood(model.amplitude).fault_thinned,
            voted_likelihood(model.amplitude).fault_score,
            attributes.faults(model.amplitude).fault_score,
        )
        scores.append([best_f1([(result.values, model)], margin=0) for result in results])
    sobel, voted, thinned, score, learned = np.mean(scores, 0)
    assert voted > sobel + 0.15 and thinned > 0.8 and score > max(thinned, 0.85)
    assert learned > 0.8


@both_methods
def test_borders_holes_mutes_and_bad_traces_draw_no_fault(faults):
    amplitude = faulted_model(SHAPE, seed=5, noise=0.3, faults=[]).amplitude
    samples = amplitude.values
    samples[10:20, 30:45] = samples[40] = np.nan
    samples[:, 12] = samples[:, 28:, :20] = 0
    samples[30, 20] = 50 * np.random.default_rng(0).standard_normal(SHAPE[2])
    samples[:, 40] *= 3
    assert faults(amplitude).fault_score.max() < 0.5


@both_methods
def test_a_steep_tapered_mute_draws_no_fault(faults):
    amplitude = faulted_model((40, 60, 100), seed=5, noise=0.1, faults=[]).amplitude
    below = np.arange(100) - (100 - 3 * np.arange(60))[:, None]
    assert faults(amplitude * np.clip(below / 6, 0, 1)).fault_score.max() < 0.02


@both_methods
def test_a_strong_fault_is_no_wider_than_three_traces(faults):
    score = faults(one_plane(0, 85, noise=0).amplitude).fault_score
    widths = (score > 0.5).sum("crossline")[4:-4, 8:-8]
    assert widths.min() >= 1 and widths.mean() < 3.5


def test_the_thinned_likelihood_is_one_trace_wide():
    model = one_plane(0, 75, noise=0.1)
    result = attributes.fault_likelihood(model.amplitude)
    close = ndimage.maximum_filter(model.fault.values, (1, 7, 1))
    assert (((result.fault_thinned > 0.5) & close).sum("crossline")[4:-4, 8:-8] == 1).all()
    kept = result.fault_thinned.values > 0
    assert (result.fault_thinned.values[kept] == result.fault_likelihood.values[kept]).all()


@both_methods
@pytest.mark.parametrize("factor", [0.5, 4])
def test_other_sampling_finds_the_same_fault(faults, factor):
    model = faulted_model(SHAPE, seed=3, noise=0.2, faults=[Fault((28, 28, 36), 70, 65, 4)])
    samples = signal.resample_poly(model.amplitude.values, int(2 * factor), 2, axis=2)
    result = faults(as_volume(samples, 4 / factor))
    shared = result.isel(time=slice(None, None, max(int(factor), 1)))
    model = model.isel(time=slice(None, None, 2 if factor < 1 else 1))
    turn, tilt = errors(shared, model, 70, 65)
    assert turn < 8 and tilt < 5 and best_f1([(shared.fault_score.values, model)]) > 0.95


@pytest.mark.parametrize("shape", [(210, 24, 40), (24, 210, 40), (1, 400, 60)])
def test_blocks_far_narrower_than_the_halo_leave_no_seam(shape, tmp_path):
    """The shared promises use a cube that any of these halos covers whole."""
    amplitude = faulted_model(shape, seed=8, noise=1).amplitude

    def everything(volume):
        likelihood = attributes.fault_likelihood(volume)
        votes = attributes.surface_voting(attributes.semblance(volume))
        return attributes.faults(volume).assign(
            voted=voted_likelihood(volume).fault_score,
            thinned=likelihood.fault_thinned,
            strike=likelihood.fault_strike,
            votes=votes,
        )

    expected = everything(amplitude)
    lazy = everything(amplitude.chunk(dict.fromkeys(amplitude.dims[:-1], 70)))
    seisdask.save(lazy, tmp_path / "out.zarr", block=(29, 31))
    stored = seisdask.open_survey(tmp_path / "out.zarr")
    for name, values in expected.items():
        assert values.max() > 0.1
        np.testing.assert_array_equal(stored[name], values)
    middle = {amplitude.dims[int(np.argmax(amplitude.shape[:-1]))]: slice(100, 104)}
    np.testing.assert_array_equal(lazy.fault_score.isel(middle), expected.fault_score.isel(middle))


def test_the_scan_is_the_greatest_of_scipys_correlations():
    search = Search(6, 8, 1.2, 2, 8, 5)
    field = np.random.default_rng(0).standard_normal((19, 37, 24), np.float32)
    means = []
    for turned in (False, True):
        for strike, lean in np.ndindex(search.slants.shape):
            along, down = np.zeros((2, 31, 31, 31))
            for sign in (1, -1):
                for k, weight in enumerate(search.along.weights[strike]):
                    along[15 + sign * k, 15 + sign * search.along.shifts[strike, k], 15] += weight
                for (k, weight), near in (
                    (tap, n)
                    for tap in enumerate(search.down.weights[strike, lean])
                    for n in (-1, 0, 1)
                ):
                    x = (
                        sign * search.down.shifts[strike, lean, k]
                        + near * search.slants[strike, lean]
                    )
                    down[15, 15 + x, 15 + 3 * sign * k + near] += weight / 3
            window = signal.fftconvolve(along, down, "same")
            means.append(
                signal.correlate(field, window.swapaxes(0, 1) if turned else window, "same")
            )
    found = planes.best_planes(np.dstack([field, 0 * field]), search=search, stride=1)
    np.testing.assert_allclose(found[..., :24], np.max(means, 0), atol=1e-5)
    assert (found[..., 24:].astype(int) == np.argmax(means, 0)).mean() > 0.999


def test_voting_finds_out_whether_faults_are_high_or_low():
    model = one_plane(60, 70, noise=0.15)
    semblance = attributes.semblance(model.amplitude, steer=True)

    def score(volume, **parameters):
        return best_f1([(attributes.surface_voting(volume, **parameters).values, model)])

    right = score(semblance, levels=[1, 0.7])
    assert right > 0.85 and score(semblance, levels=[0.7, 1]) < 0.5
    for volume in (semblance, 1 - semblance, 1e-6 * (1 - semblance).drop_attrs()):
        assert score(volume) > right - 0.03


def test_voting_bridges_a_gap_and_ignores_specks():
    values = (np.random.default_rng(0).random(SHAPE) < 0.02).astype(np.float32)
    values[:, 27:30] = 1
    values[24:30, 27:30] = 0
    votes = attributes.surface_voting(as_volume(values).assign_attrs(palette="discontinuity"))
    assert votes[27, 28, 10:-10].min() > 0.5 > max(votes[:, :22].max(), votes[:, 35:].max())


def test_levels_are_the_median_and_the_longer_tail():
    values = 1 - np.random.default_rng(0).exponential(0.05, (4, 50, 500)).astype(np.float32)
    counts = histogram.combine(histogram.measure(values[:1]), histogram.measure(values[1:]))
    expected = np.quantile(values, (0.5, 0.01))
    np.testing.assert_allclose(histogram.levels_in(counts, 0), expected, atol=0.0005)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda v: attributes.faults(v, window=0.4), "window=0.4 ms .* Use 64 to 1600"),
        (lambda v: attributes.faults(v[..., :5]), "too short"),
        (lambda v: attributes.faults(v, velocity=2500), "bin_size"),
        (lambda v: attributes.faults(v, velocity=2.5, bin_size=25), "km/s"),
        (lambda v: attributes.surface_voting(v, levels=[1, 1]), "are equal"),
    ],
)
def test_bad_parameters_are_refused(call, words):
    with pytest.raises(InputError, match=words):
        call(as_volume(np.ones((8, 8, 40))))


def test_f1_counts_what_lies_within_two_traces():
    model = faulted_model((1, 60, 30), faults=[Fault((0, 30.5, 15), 0, 90, 4)])
    (at,) = np.flatnonzero(model.fault.values[:, 0])
    values = np.zeros((60, 30))
    values[at + 2, :15] = values[at + 3] = 1  # 10 right, 20 wrong, and half of the labels found
    assert best_f1([(values, model)]) == pytest.approx(2 * (1 / 3) * 0.5 / (1 / 3 + 0.5))


@pytest.mark.parametrize(
    ("name", "hale", "better"),
    [
        ("planar", 0.67, 0.91),
        ("conjugate", 0.48, 0.63),
        ("conical", 0.55, 0.55),
        ("gsb", 0.74, 0.74),
    ],
)
def test_labels_made_elsewhere_are_found_as_well_as_by_the_published_programs(name, hale, better):
    file = "gsb_faults.npz" if name == "gsb" else f"hale_{name}.npz"
    models = labelled_models(shared_file(f"data/faults/{file}"))
    thinned = [(attributes.fault_likelihood(m.amplitude).fault_thinned.values, m) for m in models]
    assert best_f1(thinned) > hale - 0.03
    scores = [(attributes.faults(m.amplitude).fault_score.values, m) for m in models]
    assert best_f1(scores) > better - 0.02
