"""Finding and mending damage, and dying at each step of a publication."""

import itertools
import shutil

import numpy as np
import pytest
import xarray as xr
import zarr

import seisdask
from seisdask.runners.choosing import open_runner
from seisdask.store import halos, manifest
from seisdask.writing.verify import verify_store
from seisdask_ingest.io.local import LocalLocation
from seisdask_ingest.io.locating import locate
from tests.cluster.conftest import stored_bytes
from tests.engine.toys import box, levelled, modes
from tests.support import as_volume, wavy_layers


def verify(store, **options):
    with open_runner(workers=1) as runner:
        return verify_store(locate(store), runner, **options)


def flip(file, position):
    content = bytearray(file.read_bytes())
    content[position] ^= 1
    file.write_bytes(content)


@pytest.fixture
def store(case, tmp_path):
    return shutil.copytree(case.store, tmp_path / "copy.zarr")


def stamp_of(file):
    return file.read_bytes().index(b"seisdask")


@pytest.mark.parametrize(
    ("name", "harm", "blocks"),
    [
        ("amplitude/c/2/3/0", lambda file: flip(file, 3), 1),
        ("amplitude/c/2/3/0", lambda file: flip(file, stamp_of(file)), 1),
        ("amplitude/c/2/3/0", lambda file: flip(file, stamp_of(file) + 20), 1),
        ("amplitude/c/0/0/0", lambda file: file.write_bytes(file.read_bytes()[:-9]), 1),
        ("amplitude/c/0/0/0", lambda file: file.unlink(), 1),
        ("halos/amplitude/c.1.1.0.0.0.0", lambda file: flip(file, -1), 1),
        ("headers/trace/c/0/1/0", lambda file: flip(file, -100), 1),
        ("inline/c/0", lambda file: flip(file, -6), 0),
        ("amplitude/zarr.json", lambda file: file.write_text("{"), 0),
    ],
)
def test_each_kind_of_damage_is_named_and_mended(name, harm, blocks, case, store):
    harm(store / name)
    verdict = verify(store)
    assert verdict.state == "damaged" and not verdict.marked
    assert [damage.problem.split()[0] for damage in verdict.damage] == [name]
    if verify(store, repair=True).marked:
        with pytest.raises(seisdask.UnfinishedStoreError, match="marked to be redone"):
            seisdask.open_survey(store)
        assert verify(store).state == "damaged"
    assert seisdask.segy_to_zarr(case.segy, store).blocks_computed == blocks
    assert stored_bytes(store) == stored_bytes(case.store)
    after, before = (
        manifest.published(locate(s)).entries["amplitude"] for s in (store, case.store)
    )
    assert after.statistics == pytest.approx(before.statistics)


def test_a_halo_with_good_checksums_must_still_match_its_block(store):
    root = locate(store)
    rims = manifest.published(root).entries["amplitude"].halos
    rims.write_shard(root, halos.shard_index((1, 0, 0)), np.zeros(rims.shard, np.float32))
    (damage,) = verify(store).damage
    assert damage.block == (1, 0) and "does not match its block" in damage.problem


def test_a_file_restored_from_a_backup_lifts_the_mark(case, store):
    (store / "amplitude/c/0/0/0").unlink()
    verify(store, repair=True)
    shutil.copy(case.store / "amplitude/c/0/0/0", store / "amplitude/c/0/0/0")
    assert verify(store, repair=True).state == "whole"
    assert stored_bytes(store) == stored_bytes(case.store)


def test_an_edit_by_another_program_is_no_damage_and_survives_a_repair(case, store):
    zarr.open_array(store / "amplitude", mode="r+")[0, 0] = 7
    verdict = verify(store)
    assert (verdict.state, verdict.shards_edited) == ("whole", 1)
    (store / "amplitude/c/1/1/0").unlink()
    verify(store, repair=True)
    assert seisdask.segy_to_zarr(case.segy, store).blocks_computed == 1
    assert (seisdask.open_survey(store).amplitude[0, 0] == 7).all()


@pytest.mark.parametrize("shape", [(20, 20, 30), (40, 30)], ids=["cube", "line"])
def test_members_lines_and_slice_methods_are_mended_too(shape, tmp_path):
    volume = as_volume(np.random.default_rng(0).standard_normal(shape))
    seisdask.save(volume, tmp_path / "in.zarr", block=(16, 16))
    volume = seisdask.open_survey(tmp_path / "in.zarr").amplitude
    result = xr.Dataset({"modes": modes(volume), "level": levelled(volume).centred})
    seisdask.save(result, out := tmp_path / "out.zarr")
    before = stored_bytes(out)
    for name in ("modes", "level"):
        max(file for file in (out / name / "c").rglob("*") if file.is_file()).unlink()
    assert len(verify(out, repair=True).damage) == 2
    assert seisdask.save(result, out).blocks_computed == 1
    assert stored_bytes(out) == before


class Died(BaseException):
    pass


def test_dying_at_any_write_of_a_replacement_leaves_one_whole_product(tmp_path, monkeypatch):
    seisdask.save(as_volume(wavy_layers((6, 20, 8))), tmp_path / "in.zarr", block=(6, 16))
    volume = seisdask.open_survey(tmp_path / "in.zarr").amplitude
    old = xr.Dataset({"box": box(volume), "dropped": box(volume, radius=3)})
    new = xr.Dataset({"box": box(volume, radius=2)})
    seisdask.save(old, first := tmp_path / "old.zarr")
    seisdask.save(new, shutil.copytree(first, tmp_path / "new.zarr"), overwrite=True)
    products = [old.compute(), new.compute()]

    def dying(action):
        def counted(place, *arguments, **keywords):
            if next(steps) >= fatal and not place.url.endswith("records"):
                raise Died
            return action(place, *arguments, **keywords)

        return counted

    for fatal in itertools.count():
        out, steps = shutil.copytree(first, tmp_path / f"{fatal}.zarr"), itertools.count()
        with monkeypatch.context() as patch:
            for name in ("write", "remove", "remove_tree"):
                patch.setattr(LocalLocation, name, dying(getattr(LocalLocation, name)))
            try:
                seisdask.save(new, out, overwrite=True, workers=1)
                break
            except Died:
                pass
        assert any(map(seisdask.open_survey(out).equals, products))
        seisdask.save(new, out, overwrite=True)
        assert stored_bytes(out) == stored_bytes(tmp_path / "new.zarr")
    assert fatal > 25


def test_a_record_without_its_shard_is_not_believed(case, tmp_path, monkeypatch):
    result = seisdask.open_survey(case.store).amplitude.seisdask.semblance(window=20)
    with monkeypatch.context() as patch, pytest.raises(AttributeError):
        patch.delattr("seisdask.store.transaction.Transaction.publish")
        seisdask.save(result, out := tmp_path / "out.zarr")
    verdict = verify(out)
    assert (verdict.state, verdict.pending) == ("unfinished", {"semblance": (12, 12)})
    (out / "semblance/c/0/1/0").unlink()
    shutil.copy(case.store / "amplitude/c/1/1/0", out / "semblance/c/1/1/0")
    seisdask.save(result, out)
    case.assert_undisturbed(out)
