"""The default fault detector: its network, what it must not mark, and its own grid."""

from importlib import resources

import numpy as np
import pytest
from scipy import ndimage, signal

import seisdask
from examples.fault_detection import labelled_models
from seisdask import attributes
from seisdask.core.grid import Grid
from seisdask.engine.program import Program
from seisdask.kernels.faults import layers
from seisdask.kernels.faults.network import network_named
from seisdask.synthetic_faults import Fault, best_f1, faulted_model, hits_and_false_alarms
from seisdask.volumes import volume_of
from seisdask.writing.contents import contents_of
from tests.store import test_pinned_recipes
from tests.support import as_volume, shared_file

SHAPE = (56, 56, 96)
MIGRATED = {"noise": 0.2, "migration": 0.7}


def ricker(samples, cycles=0.12):
    square = (np.pi * cycles * samples) ** 2
    return (1 - 2 * square) * np.exp(-square)


def beds(age, cycles=0.12):
    """Layers of unit RMS, read at `age` samples."""
    spikes = np.zeros(4000)
    spikes[::10] = np.random.default_rng(4).standard_normal(400)
    trace = np.convolve(spikes, ricker(np.arange(-400, 401) / 10, cycles), "same")
    return np.interp(age + 100, np.arange(4000) / 10, trace / trace.std())


def noise(shape, smooth, cycles=0.12):
    white = np.random.default_rng(5).standard_normal(shape)
    values = ndimage.convolve1d(white, ricker(np.arange(-40, 41), cycles))
    values = ndimage.gaussian_filter(values, (*smooth, 0), mode="wrap")
    return values / values.std()


def score_of(samples, **parameters):
    return attributes.faults(as_volume(samples), **parameters).fault_score.values


@pytest.mark.parametrize("size", [(3, 3, 3), (1, 3, 1), (2, 2, 2), (1, 2, 2)])
def test_a_layer_is_scipys_correlation(size):
    rng = np.random.default_rng(0)
    weights, bias = rng.standard_normal((20, 5, *size), "f4"), rng.standard_normal(20, "f4")
    cells = layers.Cells.empty(np.array([[0, 0], [6, 8]]), 22, 5)
    cells.values[:] = rng.standard_normal(cells.values.shape)
    layer = layers.Layer.of(weights, bias)
    found = layers.convolved(cells, layer, np.array([[1, 0], [3, 4]]))
    padded = np.pad(cells.values, [*(((n - 1) // 2,) * 2 for n in size), (0, 0)])
    for channel, taps in enumerate(np.moveaxis(weights, 1, -1)):
        expected = signal.correlate(padded, taps, "valid")[..., 0] + bias[channel]
        expected = expected[tuple(slice(None, None, step) for step in layer.step)]
        np.testing.assert_allclose(found.values[..., channel], expected[1:3, :4], atol=1e-4)


@pytest.mark.parametrize("name", ["cube", "line"])
def test_the_network_gives_what_torch_gave(name):
    with resources.as_file(resources.files("seisdask.kernels.faults") / f"{name}.npz") as path:
        arrays = dict(np.load(path))
        assert path.stat().st_size < 1e6
    example = arrays["example"].astype(np.float32)
    odds = network_named(name).log_odds(example, np.array([(0, 0), example.shape[:2]]))
    np.testing.assert_allclose(odds, arrays["result"], atol=1e-3)


def test_other_weights_make_another_recipe(monkeypatch, tmp_path):
    seisdask.save(as_volume(np.ones((8, 8, 40))), tmp_path / "in.zarr")
    lazy = seisdask.open_survey(tmp_path / "in.zarr").amplitude
    before = contents_of(attributes.faults(lazy)).volumes[0].recipe
    assert contents_of(attributes.faults(lazy)).volumes[0].recipe == before
    monkeypatch.setattr(network_named("cube"), "fingerprint", "other")
    assert contents_of(attributes.faults(lazy)).volumes[0].recipe != before


@pytest.mark.parametrize("shape", [SHAPE, (1, 300, 200)])
def test_migration_noise_hides_few_faults_and_draws_hardly_any(shape):
    def measured(**settings):
        models = [faulted_model(shape, seed=s, **MIGRATED, **settings) for s in (3000, 3001, 3002)]
        return hits_and_false_alarms(
            (attributes.faults(model.amplitude).fault_score.values, model) for model in models
        )

    found, false = measured()
    assert found > (0.7 if shape[0] > 1 else 0.5) and false < 0.01
    assert measured(faults=[])[1] < 0.003


@pytest.mark.parametrize(("dip", "azimuth"), [(1, 0.3), (1.5, 1.6), (3, 4)])
def test_a_swing_across_unbroken_layers_is_no_fault(dip, azimuth):
    x, y, t = np.indices(SHAPE)
    swing = ricker(t - 48 - dip * ((x - 28) * np.cos(azimuth) + (y - 28) * np.sin(azimuth)), 0.1)
    assert score_of(beds(t) + 0.5 * swing + 0.1 * noise(SHAPE, (0, 0))).max() < 0.5


@pytest.mark.parametrize("smooth", [(0, 0), (1, 1), (2, 1)])
def test_noise_as_strong_as_the_layers_is_no_fault(smooth):
    assert (score_of(beds(np.indices(SHAPE)[2]) + noise(SHAPE, smooth)) > 0.5).mean() < 0.001


@pytest.mark.parametrize("bins", [(25, 12.5), (12.5, 37.5), (25, 18.75)])
def test_a_fault_scores_alike_in_every_direction_on_oblong_bins(bins):
    shape = (*(round(1200 / size) for size in bins), 96)
    x, y, t = np.indices(shape)
    medians = []
    for angle in np.radians([0, 40, 90]):
        metres = (x * bins[0] - 600) * np.cos(angle) + (y * bins[1] - 600) * np.sin(angle)
        faulted = beds(t - 2 * np.clip(metres / 50 + 0.5, 0, 1))
        score = score_of(faulted + 0.5 * noise(shape, 12.5 / np.array(bins)), bin_size=bins)
        medians.append(np.median(np.where(abs(metres) <= 50, score, 0).max(int(angle > 1))))
    assert min(medians) > 0.8 and np.ptp(medians) < 0.1


@pytest.mark.parametrize("n_lines", [1, 4, 16])
@pytest.mark.parametrize(("cycles", "width"), [(0.05, 1), (0.22, 1), (0.12, 12)])
def test_narrow_and_broad_faults_are_found_at_any_frequency(n_lines, cycles, width):
    _, y, t = np.indices((n_lines, 100, 128))
    across = y - 50 - 0.3 * (t - 64)
    side = np.clip(across / width + 0.5, 0, 1)
    samples = (1 - side) * beds(t, cycles) + side * beds(t - 3 - width, cycles)
    marked = score_of(samples + 0.3 * noise(t.shape, (0.5, 0.5), cycles)) > 0.5
    near = abs(across) <= 3 + width / 3
    assert (marked & near).any(1).mean() > (0.6 if width > 1 else 0.8)
    assert marked[~near].mean() < 0.003


def test_a_fault_is_followed_through_dead_traces_and_absent_lines():
    model = faulted_model(SHAPE, seed=3, noise=0.2, faults=[Fault((28, 28, 48), 30, 80, 4)])
    samples = model.amplitude.values
    samples[np.random.default_rng(0).random(SHAPE[:2]) < 0.1] = 0
    samples[::8] = np.nan
    found, false = hits_and_false_alarms([(np.nan_to_num(score_of(samples)), model)])
    assert found > 0.9 and false < 0.001


def test_min_dip_window_and_length_choose_among_faults():
    def found(fault, **parameters):
        model = faulted_model(SHAPE, seed=3, noise=0.2, faults=[fault])
        score = attributes.faults(model.amplitude, **parameters).fault_score
        return float(score.values[model.fault.values].mean())

    leaning = Fault((28, 28, 48), 0, 66, 5)
    assert found(leaning) > found(leaning, min_dip=88) + 0.3
    small = Fault((28, 28, 48), 0, 80, 4, extent=(12, 16))
    assert found(small, length=12, window=120) > found(small, length=96, window=1200) + 0.3


@pytest.mark.parametrize(
    ("shape", "bins", "interval"),
    [
        ((12, 500, 48), (25, 12.5), 4),
        ((700, 9, 48), (12.5, 37.5), 4),
        ((12, 14, 1401), 25, 2),
        ((12, 14, 700), 25, 8),
        ((1, 900, 1200), 25, 4),
    ],
)
def test_any_part_equals_that_of_the_whole(shape, bins, interval):
    """The network's cells and the merged bins must not move with a block or a slice."""
    rough = beds(np.indices(shape)[2] % 200 + 4 * (np.indices(shape).sum(0) // 23 % 2))
    rough[np.random.default_rng(0).random(shape[:2]) < 0.03] = np.nan
    volume = as_volume((rough + noise(shape, (0.5, 0.5))).squeeze(), interval)
    expected = attributes.faults(volume, bin_size=bins)
    lazy = attributes.faults(volume.chunk(), bin_size=bins)
    program = Program([volume_of(Grid.of(result)) for result in lazy.values()], shape)
    axis, region = int(np.argmax(shape)), [slice(0, size) for size in shape]
    for start in shape[axis] // 2 + np.array([-9, -2, 0, 5, 15, 28]):
        region[axis] = slice(start, start + 3)
        for found, whole in zip(program.evaluate(tuple(region)), expected.values(), strict=True):
            np.testing.assert_array_equal(found, whole.values.reshape(shape)[tuple(region)])
    assert (expected.fault_score > 0.01).mean() > 0.01


def test_a_time_slice_needs_only_the_times_near_it():
    score = attributes.faults(as_volume(np.ones((8, 8, 1000))).chunk()).fault_score
    grid = Grid.of(score)
    program = Program(volume_of(grid).split(), grid.shape)
    assert max(program.margin_of(step)[1] for step in program.steps) < 200


def test_a_real_migrated_cube_is_mostly_unbroken():
    samples = np.load(shared_file("data/field/carbonate_3d.npz"))["amplitude"]
    score = seisdask.from_array(samples, interval=3).seisdask.faults(bin_size=[25, 12.5])
    assert (score.fault_score > 0.5).mean() < 0.02


def test_real_faults_are_found_in_a_cube():
    models = labelled_models(shared_file("data/faults/gsb_faults.npz"))
    scores = [score_of(np.repeat(model.amplitude.values[None], 32, 0))[16] for model in models]
    assert best_f1(zip(scores, models, strict=True)) > 0.72


def test_the_likelihood_method_keeps_the_recipes_of_release_1_1(tmp_path):
    seisdask.save(test_pinned_recipes._cube(0), tmp_path / "a.zarr", block=(16, 16))
    found = seisdask.open_survey(tmp_path / "a.zarr").seisdask.faults(method="likelihood")
    recipes = [volume.recipe[:12] for volume in contents_of(found).volumes]
    assert recipes == ["a7a7e6459d2a", "c94cc5d90144", "0bec26222963"]
