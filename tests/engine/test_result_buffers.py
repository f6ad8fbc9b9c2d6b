import pickle

import numpy as np

import seisdask
from seisdask.engine.passes import ResultBuffers

FLOAT = np.dtype(np.float32)


def test_a_later_task_reuses_buffers_that_are_large_enough():
    spares = ResultBuffers()
    with spares.lent() as allocate:
        first, second = allocate((4, 5), FLOAT), allocate((4, 5), FLOAT)
    with spares.lent() as allocate:
        smaller, larger = allocate((3, 5), FLOAT), allocate((6, 5), FLOAT)
    assert (smaller.shape, larger.shape) == ((3, 5), (6, 5))
    assert np.shares_memory(smaller, first)
    assert not np.shares_memory(first, second)
    assert not np.shares_memory(larger, second)


def test_tasks_that_run_at_once_share_nothing():
    spares = ResultBuffers()
    with spares.lent() as allocate:
        allocate((4, 5), FLOAT)
    with spares.lent() as one, spares.lent() as other:
        assert not np.shares_memory(one((4, 5), FLOAT), other((4, 5), FLOAT))


def test_buffers_do_not_travel_between_workers():
    spares = ResultBuffers()
    with spares.lent() as allocate:
        allocate((1000, 1000), FLOAT)
    assert len(pickle.dumps(spares)) < 200


def test_mutes_are_set_in_place_only_in_arrays_that_nothing_else_holds(tmp_path):
    samples = np.random.default_rng(0).standard_normal((9, 9, 203), np.float32)
    samples[..., :40], samples[2, 2, 100] = 0, np.nan
    volume = seisdask.from_array(kept := samples.copy(), interval=4)
    expected = volume.seisdask.semblance()
    np.testing.assert_array_equal(kept, samples)
    seisdask.save(volume, tmp_path / "in.zarr", block=(4, 4))
    survey = seisdask.open_survey(tmp_path / "in.zarr")
    for number, asked in enumerate([survey, survey.drop_vars("amplitude")]):
        both = asked.assign(semblance=survey.amplitude.seisdask.semblance())
        seisdask.save(both, tmp_path / f"{number}.zarr")
        stored = seisdask.open_survey(tmp_path / f"{number}.zarr")
        np.testing.assert_allclose(stored.semblance, expected, atol=1e-6)
    np.testing.assert_array_equal(seisdask.open_survey(tmp_path / "0.zarr").amplitude, samples)
