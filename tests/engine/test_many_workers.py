import dask.array
import dask.local
import dask.order
import distributed
import numpy as np
import pytest
import xarray as xr
import zarr
from dask.task_spec import DataNode, Task, TaskRef

import seisdask
from seisdask.core.grid import Grid
from seisdask.engine import barriers
from seisdask.runners import bundles, on_workers
from seisdask.store.shards import ShardedArray
from seisdask.volumes import volume_of
from tests.support import as_volume, wavy_layers


def sums(count, function=int.__add__):
    tasks = {("sum", n): Task(("sum", n), function, TaskRef("one"), n) for n in range(count)}
    return {"one": DataNode("one", 1), **tasks}, list(tasks)


@pytest.mark.parametrize(("count", "threads"), [(0, 2), (100, 2), (2048, 64), (20001, 1000)])
def test_bundles_shrink_to_single_blocks_and_leave_none_out(count, threads):
    sizes = list(bundles.sizes(count, threads))
    assert sum(sizes) == count and sizes == sorted(sizes, reverse=True)
    assert set(sizes[-threads:]) <= {1}


def test_the_largest_bundles_go_first_and_give_every_value():
    graph, members = bundles.bundled(*sums(2048), 64, "run")
    order = sorted(members, key=dask.order.order(graph).__getitem__)
    assert [len(members[name]) for name in order] == list(bundles.sizes(2048, 64))
    assert len(order) < 400
    for name, values in zip(order, dask.local.get_sync(graph, order), strict=True):
        assert values == [1 + number for _, number in members[name]]


def test_a_stopped_run_ends_a_bundle_after_the_block_in_progress():
    begun = []
    graph, members = bundles.bundled(
        *sums(2048, lambda _, n: (begun.append(n), on_workers.stop("stopped"))), 64, "stopped"
    )
    with pytest.raises(InterruptedError):
        dask.local.get_sync(graph, next(iter(members)))
    assert begun == [0]


def test_bundled_blocks_give_the_same_store(tmp_path):
    volume = as_volume(wavy_layers((48, 48, 20)))
    seisdask.save(volume, tmp_path / "in.zarr")
    result = seisdask.open_survey(tmp_path / "in.zarr").amplitude.seisdask.semblance()
    local = {"host": "127.0.0.1", "protocol": "tcp://", "processes": False}
    local |= dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        report = seisdask.save(result, tmp_path / "out.zarr", block=(2, 4), scheduler=cluster)
    assert report.blocks_computed == 288 and max(bundles.sizes(288, 2)) > 1
    stored = seisdask.open_survey(tmp_path / "out.zarr").semblance
    np.testing.assert_allclose(stored, volume.seisdask.semblance(), atol=1e-6)


def test_a_small_survey_is_split_finely_for_a_large_cluster_alone():
    shape = (651, 951, 462)
    lazy = seisdask.from_array(dask.array.zeros(shape, dtype="f4"), interval=4)
    steps = [volume_of(Grid.of(lazy.seisdask.faults().fault_score))]
    blocks = [barriers.preferred_block(steps, shape, threads) for threads in (1, 2, 64)]
    assert blocks[0] == blocks[1] and blocks[2] == (128, 128)


@pytest.mark.parametrize("change", ["none", "crop", "edit", "scaled"])
def test_a_store_that_xarray_opened_is_read_by_us_if_the_values_are_the_same(
    change, tmp_path, monkeypatch
):
    store = tmp_path / "in.zarr"
    seisdask.save(as_volume(wavy_layers((40, 40, 30))), store, block=(16, 16))
    if change == "edit":
        zarr.open_array(store / "amplitude")[:16, :16] = np.nan
    if change == "scaled":
        zarr.open_array(store / "amplitude").attrs["scale_factor"] = 2.0
    opened = xr.open_zarr(
        store, consolidated=False, chunks=None if change == "crop" else {}
    ).amplitude
    opened = opened[3:, 5:].chunk(inline=16) if change == "crop" else opened
    expected = opened.compute().seisdask.rms()
    reads, read = [], ShardedArray.read_shard
    monkeypatch.setattr(ShardedArray, "read_shard", lambda *a: (reads.append(1), read(*a))[1])
    np.testing.assert_allclose(opened.seisdask.rms(), expected, rtol=1e-5)
    assert bool(reads) == (change == "none")
