import pickle

import numpy as np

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
