import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import xarray as xr

import seisdask
from seisdask.runners.budget import PROCESS_BYTES
from seisdask.store import manifest
from seisdask.store.blocks import StoredCube
from seisdask_ingest.io.locating import locate
from tests.engine.toys import box, modes
from tests.support import as_volume, wavy_layers


def plain(path):
    return xr.open_zarr(path, consolidated=False)


def test_plain_xarray_opens_a_store_without_seisdask(volume, stored, tmp_path):
    script = (
        "import sys, numpy, xarray; s = xarray.open_zarr(sys.argv[1], consolidated=False);"
        "assert list(s.data_vars) == ['amplitude'] and 'seisdask' not in sys.modules;"
        "numpy.save(sys.argv[2], s.amplitude.values)"
    )
    arguments = [tmp_path / "in.zarr", tmp_path / "seen.npy"]
    subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", script, *arguments], check=True
    )
    np.testing.assert_array_equal(np.load(tmp_path / "seen.npy"), volume)
    xr.testing.assert_identical(plain(tmp_path / "in.zarr").amplitude, stored)


def test_statistics_and_provenance_are_recorded(stored, tmp_path):
    result = box(stored)
    seisdask.save(result, tmp_path / "out.zarr")
    entry = manifest.published(locate(tmp_path / "out.zarr")).entries["box"]
    values = result.values[np.isfinite(result.values)].astype(float)
    rms = np.sqrt(np.mean(values**2))
    assert entry.statistics == pytest.approx(
        {"count": values.size, "min": values.min(), "max": values.max(), "mean": values.mean()}
        | {"rms": rms}
    )
    assert entry.provenance["inputs"][0]["path"].endswith("in.zarr")
    assert entry.attributes["history"] == "box(amplitude, radius=1)"


def test_saving_again_does_nothing_and_adding_computes_only_the_addition(stored, tmp_path):
    out = tmp_path / "out.zarr"
    seisdask.save(box(stored), out)
    again = seisdask.save(box(stored), out)
    assert (again.blocks_computed, again.blocks_skipped) == (0, 12)
    before = locate(out / "box/c").files()
    seisdask.save(xr.Dataset({"box": box(stored), "more": modes(stored)}), out)
    assert locate(out / "box/c").files() == before
    assert set(plain(out).data_vars) == {"box", "more"}


@pytest.fixture
def interrupt(monkeypatch):
    def after(count, function):
        write, calls = StoredCube.write, iter(range(10**6))

        def failing(*arguments):
            if next(calls) >= count:
                raise OSError("interrupted")
            write(*arguments)

        with monkeypatch.context() as patch, pytest.raises(OSError, match="interrupted"):
            patch.setattr(StoredCube, "write", failing)
            function()

    return after


def test_an_interrupted_save_is_invisible_and_resumes(stored, tmp_path, interrupt):
    out = tmp_path / "out.zarr"
    interrupt(5, lambda: seisdask.save(box(stored), out, workers=1))
    with pytest.raises(seisdask.UnfinishedStoreError):
        seisdask.open_survey(out)
    with pytest.raises((FileNotFoundError, ValueError)):
        plain(out)
    with pytest.raises(seisdask.InputError, match="unfinished work"):
        seisdask.save(box(stored, radius=2), out)
    report = seisdask.save(box(stored), out)
    assert (report.blocks_computed, report.blocks_skipped) == (7, 5)
    np.testing.assert_array_equal(plain(out).box, box(stored))


def test_the_old_result_stays_until_the_new_one_is_whole(stored, tmp_path, interrupt):
    out = tmp_path / "out.zarr"
    seisdask.save(box(stored), out)
    with pytest.raises(seisdask.InputError, match="--overwrite"):
        seisdask.save(box(stored, radius=2), out)
    interrupt(5, lambda: seisdask.save(box(stored, radius=2), out, overwrite=True))
    opened_before = seisdask.open_survey(out).box
    np.testing.assert_array_equal(opened_before, box(stored))
    np.testing.assert_array_equal(plain(out).box, box(stored))
    seisdask.save(box(stored, radius=3), out, overwrite=True)
    np.testing.assert_array_equal(plain(out).box, box(stored, radius=3))
    assert len(locate(out / "box").files()) == 12 + 1
    with pytest.raises(seisdask.DamagedStoreError, match="open it again"):
        opened_before.compute()


def test_an_arbitrary_dask_graph_is_never_taken_for_stored_work(volume, tmp_path):
    lazy = volume.chunk() + 1
    seisdask.save(lazy, tmp_path / "out.zarr")
    assert seisdask.save(lazy, tmp_path / "out.zarr", overwrite=True).blocks_skipped == 0


def test_other_files_and_the_input_are_never_replaced(stored, tmp_path):
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes/well.txt").write_text("keep")
    with pytest.raises(seisdask.InputError, match="did not write"):
        seisdask.save(box(stored), tmp_path / "notes", overwrite=True)
    assert [path.name for path in (tmp_path / "notes").iterdir()] == ["well.txt"]
    with pytest.raises(seisdask.InputError, match="the input"):
        seisdask.save(box(stored[2:] * 2), tmp_path / "in.zarr", overwrite=True)


@pytest.mark.parametrize("name", ["../out", "records", "a/b", ""])
def test_unsafe_names_are_refused(name, volume, tmp_path):
    with pytest.raises(seisdask.InputError, match="name"):
        seisdask.save(volume.rename(name), tmp_path / "out.zarr")
    assert not list(tmp_path.iterdir())


def test_a_flipped_byte_is_an_error(stored, tmp_path):
    shard = tmp_path / "in.zarr/amplitude/c/0/0/0"
    content = bytearray(shard.read_bytes())
    content[len(content) // 2] ^= 1
    shard.write_bytes(content)
    with pytest.raises(seisdask.DamagedStoreError, match="checksum"):
        stored.compute()


def test_a_plan_that_cannot_fit_is_refused_with_figures(stored, tmp_path):
    with pytest.raises(seisdask.InputError, match=r"needs \d+.* MB.*100.0 MB is allowed"):
        seisdask.save(box(stored), tmp_path / "out.zarr", memory="100MB")
    assert not (tmp_path / "out.zarr").exists()


def test_blocks_shrink_to_fit_and_measured_memory_keeps_to_the_plan(tmp_path):
    samples = wavy_layers((128, 128, 300))
    samples[::30, ::30] = np.nan
    seisdask.save(as_volume(samples), tmp_path / "in.zarr")
    amplitude = seisdask.open_survey(tmp_path / "in.zarr").amplitude
    results = xr.Dataset({"a": amplitude.seisdask.envelope().seisdask.semblance()})
    results["b"] = amplitude.seisdask.sweetness()
    results.isel(inline=0).compute()  # compiles
    tracemalloc.start()
    report = seisdask.save(results, tmp_path / "out.zarr", memory="450MB", workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert report.block < (128, 128) and report.threads == 2
    assert peak <= report.peak_memory - PROCESS_BYTES <= 100e6
