"""Expressions and users' functions on real worker processes."""

import distributed
import numba
import numpy as np
import pytest
from hypothesis import given, settings

import seisdask
from tests.engine.expressions import expressions, in_memory_pair, stored_pair
from tests.engine.test_expressions import assert_close, saved
from tests.engine.toys import box


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    pair = stored_pair(tmp_path_factory.mktemp("vintages"))
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **where) as cluster,
        distributed.Client(cluster),
    ):
        yield pair


@pytest.mark.filterwarnings("ignore:.*numbers have gaps")
@settings(max_examples=12)
@given(expression=expressions())
def test_drawn_expressions(expression, stores, tmp_path):
    result, _ = saved(box(expression(*stores)), tmp_path / "out.zarr", block=(8, 12))
    assert_close(result, box(expression(*in_memory_pair())))


def test_a_volume_that_is_persisted_on_the_workers(stores, tmp_path):
    expected = box(2 * in_memory_pair()[0])
    for volume in ((2 * stores[0]).persist(), 2 * stores[0].persist()):
        assert_close(saved(box(volume), tmp_path / "out.zarr")[0], expected)
        assert_close(box(volume).seisdask.along_horizon(40), expected.sel(time=40, drop=True))


def test_lambdas_closures_and_numba_functions(stores, tmp_path):
    gain = 3

    @numba.njit
    def shifted(samples):
        return samples + gain

    first = stores[0].seisdask.map_overlap(lambda x, y: gain * x - y, stores[1], halo=0)
    seisdask.save(first.seisdask.map_overlap(shifted, halo=0), tmp_path / "out.zarr")
    base, monitor = in_memory_pair()
    result = seisdask.open_survey(tmp_path / "out.zarr").shifted
    np.testing.assert_allclose(result, 3 * base - monitor + 3, atol=1e-5)
