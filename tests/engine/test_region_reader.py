"""Slices without a dask graph: their values, what is read again, and what is held."""

import threading
import tracemalloc
from concurrent.futures import CancelledError, ThreadPoolExecutor

import numpy as np
import pytest

import seisdask
from seisdask.core.grid import Grid
from seisdask.core.sources import MemorySource
from seisdask.engine.region_reader import RegionReader
from seisdask.engine.steps import apply, leaf
from seisdask.lazy.overlap import delayed_value
from seisdask.runners.budget import PROCESS_BYTES, Budget
from seisdask.runners.choosing import open_runner
from seisdask.runners.threads import ThreadRunner
from seisdask.store.blocks import StoredCube
from seisdask.volumes import volume_of
from tests.support import as_volume, wavy_layers

SHAPE = (37, 290, 70)


def solve(value, shape):
    return delayed_value(value, shape).compute()


def reader_of(spare=400_000_000):
    return RegionReader(ThreadRunner(Budget(PROCESS_BYTES + spare, 3)), solve)


def plane(axis, at, shape=SHAPE):
    return tuple(slice(at, at + 1) if k == axis else slice(0, n) for k, n in enumerate(shape))


def read(reader, volume, *boxes):
    grid = Grid.of(volume)
    return list(reader.read(volume_of(grid).split(), grid.shape, boxes))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    samples = wavy_layers(SHAPE)
    samples[:5, :9] = np.nan
    path = tmp_path_factory.mktemp("reader") / "survey.zarr"
    seisdask.save(as_volume(samples), path, block=(16, 64), progress=False)
    return seisdask.open_survey(path).amplitude


def whole_slices(volume):
    return volume.isel(crossline=slice(30), time=slice(20)).seisdask.phase_congruency().pc_edge


@pytest.mark.parametrize(
    "derive",
    [
        lambda a: a,
        lambda a: a.seisdask.envelope(),
        lambda a: a.seisdask.dip().inline_dip.isel(inline=slice(3, None)),
        lambda a: a.seisdask.spectral_decomposition(frequencies=[15, 30]),
        lambda a: (a / a.std()).seisdask.semblance(),
        lambda a: a.cumsum("inline").seisdask.rms(),
        whole_slices,
    ],
)
def test_slices_are_those_of_the_whole_result(stored, derive):
    volume, reader = derive(stored), reader_of()
    shape = volume.shape[-3:]
    expected = volume.values.reshape(-1, *shape)
    boxes = [plane(axis, at, shape) for axis in range(3) for at in (14, 15, 16, shape[axis] - 1)]
    corners = [np.s_[0:9, 20:29, 3:17], np.s_[30:33, 1:2, 0:20]]
    found = [*(read(reader, volume, box)[0] for box in boxes), *read(reader, volume, *corners)]
    for box, values in zip(boxes + corners, found, strict=True):
        np.testing.assert_allclose(values, expected[:, *box], rtol=1e-4, atol=1e-4)


def _counted(samples, *, calls):
    calls.add(samples.shape)
    return samples + 1


class Calls(list):
    """Stays the same parameter as it grows."""

    add = list.append


def counted(shape, halo, function=_counted):
    calls = Calls()
    source = leaf(MemorySource(np.broadcast_to(np.float32(1), shape), brief=True))
    step = apply(lambda samples: function(samples, calls=calls), source, halo=halo, vertical_halo=0)
    vars(step)["token"] = str(id(calls))
    return [step], calls


@pytest.mark.parametrize(("halo", "computed"), [(1, 16), (6, 2), (20, 1)])
def test_the_next_section_of_a_dear_step_is_kept(halo, computed):
    (steps, calls), reader = counted((64, 100, 50), halo), reader_of()
    totals = set()  # it grows with each section that computes any tiles
    for at in (*range(16, 32), 20, 16):
        (values,) = reader.read(steps, (64, 100, 50), [plane(0, at, (64, 100, 50))])
        assert (values == 2).all()
        totals.add(len(calls))
    assert len(totals) == computed


def test_a_bucket_is_not_read_again_for_another_parameter_or_the_next_line(s3, monkeypatch):
    samples = wavy_layers((20, 40, 70))
    seisdask.save(as_volume(samples), "s3://seismic/survey.zarr", progress=False)
    volume, reader = seisdask.open_survey("s3://seismic/survey.zarr").amplitude, reader_of()
    reads, plain = [], StoredCube.read
    monkeypatch.setattr(StoredCube, "read", lambda *given: reads.append(1) or plain(*given))
    for at, window in ((5, 20), (5, 40), (6, 40)):
        ((values,),) = read(
            reader, volume.seisdask.semblance(window=window), plane(0, at, samples.shape)
        )
        expected = as_volume(samples).seisdask.semblance(window=window)[at : at + 1]
        np.testing.assert_allclose(values, expected, atol=1e-5)
    assert len(reads) == 1


def test_a_cancelled_read_starts_no_more_tiles_and_another_shares_those_begun():
    go_on, has_begun = threading.Event(), threading.Event()

    def slow(samples, *, calls):
        has_begun.set()
        go_on.wait(60)
        return _counted(samples, calls=calls)

    shape, reader = (3, 256 * 20, 8), reader_of()
    steps, calls = counted(shape, 1, slow)
    with pytest.raises(CancelledError):
        list(reader.read(steps, shape, [plane(0, 1, shape)], cancelled=has_begun.is_set))
    go_on.set()
    assert len(calls) <= 3
    shares = []
    (values,) = reader.read(steps, shape, [plane(0, 1, shape)], progress=shares.append)
    assert (values == 2).all()
    assert (len(calls), shares) == (20, [n / 20 for n in range(1, 21)])


def test_a_failure_is_not_kept():
    def once(samples, *, calls):
        if not calls:
            calls.add(0)
            raise OSError("the network is down")
        return samples

    (steps, _), reader = counted((4, 4, 4), 1, once), reader_of()
    with pytest.raises(OSError, match="network"):
        list(reader.read(steps, (4, 4, 4), [plane(0, 1, (4, 4, 4))]))
    assert (next(reader.read(steps, (4, 4, 4), [plane(0, 1, (4, 4, 4))])) == 1).all()


def test_readers_side_by_side_keep_to_the_budget():
    shape, spare = (600, 600, 300), 40_000_000
    (steps, _), reader = counted(shape, 5), reader_of(spare)

    def browse(seed):
        rng = np.random.default_rng(seed)
        for axis, at in zip(rng.integers(3, size=6), rng.integers(290, size=6), strict=True):
            for step in range(3):
                list(reader.read(steps, shape, [plane(axis, int(at) + step, shape)]))

    tracemalloc.start()
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(browse, range(3)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert spare / 4 < peak < spare
    with pytest.raises(seisdask.InputError, match="Raise --memory"):
        list(reader.read(counted(shape, 250)[0], shape, [plane(0, 300, shape)]))


def test_tiles_are_computed_on_a_cluster(stored):
    from distributed import Client

    volume = stored.seisdask.semblance()
    options = {
        "processes": False,
        "n_workers": 1,
        "threads_per_worker": 2,
        "dashboard_address": None,
    }
    with Client(**options, set_as_default=False) as client, open_runner(scheduler=client) as runner:
        ((values,),) = read(RegionReader(runner, solve), volume, plane(0, 7))
        assert client.cluster.workers[0].state.executed_count >= 2
    np.testing.assert_allclose(values, volume[7:8], atol=1e-5)
