import dask
import numpy as np
import pytest
import xarray as xr
import zarr

import seisdask
from seisdask.store.shards import ShardedArray
from tests.engine.toys import CALLS, box, box_sum, levelled, modes
from tests.support import no_compute

CHAINS = {
    "one step": box,
    "wider than the stored halo": lambda v: box(box(v), radius=3),
    "wider than a block": lambda v: box(v, radius=12),
    "every member": lambda v: box(modes(v)),
    "one member": lambda v: box(modes(v).isel(mode=1)),
    "whole slices and a survey-wide value": lambda v: levelled(v).scaled,
    "traces, slices, traces": lambda v: modes(levelled(box(modes(v).isel(mode=0))).centred),
}


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=1e-5 * np.nanmax(np.abs(expected)))


def test_in_memory_result_is_the_kernel_on_the_whole_array(volume):
    expected = box_sum(volume.fillna(0).values, radius=2)
    assert_close(box(volume, radius=2), np.where(volume.isnull(), np.nan, expected))


@pytest.mark.parametrize("mode", ["auto", "map_overlap"])
@pytest.mark.parametrize("chain", CHAINS.values(), ids=CHAINS)
def test_every_route_gives_the_in_memory_answer(chain, mode, volume, stored, tmp_path):
    expected = chain(volume)
    with dask.config.set({"seisdask.overlap": mode}):
        for source in (stored, volume.chunk(inline=13, crossline=18, time=70)):
            with no_compute():
                result = chain(source)
            assert_close(result, expected)
            report = seisdask.save(result, tmp_path / "out.zarr", overwrite=True, block=(16, 20))
            assert (report.overlap == "stored") == (mode == "auto" and source is stored)
            assert_close(seisdask.open_survey(tmp_path / "out.zarr")[result.name], expected)


def test_forcing_stored_halos_on_an_edited_volume_is_refused(stored):
    with dask.config.set({"seisdask.overlap": "stored"}):
        box(stored)
        box(stored[2:] + 1)
        with pytest.raises(seisdask.InputError, match="edited"):
            box(stored.cumsum("time"))


@pytest.fixture
def reads(monkeypatch):
    """(array path, samples) for every read of a shard."""
    log, read_shard = [], ShardedArray.read_shard

    def logged(self, root, index, part, out):
        log.append((self.path, out.size))
        read_shard(self, root, index, part, out)

    monkeypatch.setattr(ShardedArray, "read_shard", logged)
    return log


def test_neighbours_are_read_from_stored_halos_while_those_suffice(stored, reads):
    box(stored, radius=2).compute()
    assert sum(size for path, size in reads if path == "amplitude") == stored.size
    assert any(path == "halos/amplitude" for path, _ in reads)
    reads.clear()
    box(stored, radius=3).compute()
    assert sum(size for path, size in reads if path == "amplitude") > stored.size


def test_a_store_edited_by_another_program_does_not_use_its_stale_halos(volume, stored, tmp_path):
    seisdask.save(box(stored), tmp_path / "out.zarr")
    zarr.open_array(tmp_path / "in.zarr/amplitude", mode="r+")[15, 3:9] = volume[15, 3:9] = 7.0
    edited = seisdask.open_survey(tmp_path / "in.zarr").amplitude
    assert_close(box(edited), box(volume))
    assert seisdask.save(box(edited), tmp_path / "out.zarr", overwrite=True).blocks_skipped == 0


def test_attributes_saved_together_read_once_and_share_steps(stored, reads, tmp_path):
    first = modes(stored)
    results = xr.Dataset({"a": first, "b": box(modes(stored).isel(mode=0, drop=True))})
    report = seisdask.save(results, tmp_path / "out.zarr")
    assert sum(size for path, size in reads if path == "amplitude") == stored.size
    assert [name for name, _ in CALLS].count("split") == report.blocks_computed == 12


def test_members_computed_together_run_the_kernel_once(stored):
    modes(stored).compute()
    assert sum(np.prod(shape) for _, shape in CALLS) == stored.size


@pytest.mark.parametrize(("axis", "most"), [("inline", 3 / 40), ("time", 3 / 130)])
def test_a_slice_computes_only_what_it_needs(axis, most, volume, stored):
    section = box(stored).isel({axis: 20}).compute()
    assert sum(np.prod(shape) for _, shape in CALLS) <= 1.4 * most * volume.size
    assert_close(section, box(volume).isel({axis: 20}))


@pytest.mark.parametrize(
    "key", [np.s_[::-3, 5:30:7], np.s_[[30, 2, 17], -1], np.s_[4:4], np.s_[-1, -1, -1]]
)
def test_any_indexing_of_a_lazy_result(key, volume, stored):
    np.testing.assert_allclose(box(stored)[key], box(volume)[key], atol=1e-4)


def test_a_thinned_chunk_does_not_keep_the_samples_between(stored):
    for volume in (stored, box(stored)):
        (chunk,) = dask.compute(volume.data[::4, ::4, ::4].to_delayed().flat[0])
        assert (chunk if chunk.base is None else chunk.base).size == chunk.size


def test_a_persisted_result_is_not_computed_again(stored):
    persisted = box(stored).persist()
    CALLS.clear()
    modes(persisted).compute()
    assert {name for name, _ in CALLS} == {"split"}
