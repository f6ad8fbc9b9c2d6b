"""A command that a message advises works: what seisdask left behind is not in its own way."""

import os
import shutil

import numpy as np
import pytest

import seisdask
from seisdask.store.blocks import StoredCube
from tests.support import as_volume, link, wavy_layers

VOLUME = as_volume(wavy_layers((32, 32, 20)))


def assert_can_be_written(store):
    seisdask.save(VOLUME, store, block=(16, 16))
    np.testing.assert_array_equal(seisdask.open_survey(store).amplitude, VOLUME)


@pytest.mark.parametrize("compress", [None, "lossless"])
@pytest.mark.parametrize("take_away", [shutil.rmtree, lambda path: path.rename(f"{path}.old")])
def test_an_output_that_was_taken_away_in_mid_run(tmp_path, monkeypatch, take_away, compress):
    store, write, once = tmp_path / "a.zarr", StoredCube.write, [take_away]

    def interrupted(*given):
        if once:
            once.pop()(store)
        return write(*given)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="Run the command again"):
        patch.setattr(StoredCube, "write", interrupted)
        seisdask.save(2 * VOLUME, store, block=(16, 16), workers=1, compress=compress)
    assert list(store.glob("amplitude/c/*/*/0"))
    assert_can_be_written(store)


def test_an_output_whose_files_were_purged(tmp_path):
    assert_can_be_written(store := tmp_path / "a.zarr")
    for file in filter(os.path.isfile, list(store.rglob("*"))):
        file.unlink()
    (store / "amplitude/.DS_Store").touch()
    assert_can_be_written(store)


def test_empty_folders_in_a_bucket(s3):
    for key in ("a.zarr/amplitude/c/", "a.zarr/records/", "a.sgy/parts/"):
        s3.call_s3("put_object", Bucket="seismic", Key=key)
    assert_can_be_written("s3://seismic/a.zarr")
    assert seisdask.to_segy(VOLUME, "s3://seismic/a.sgy").files_written


@pytest.mark.parametrize(
    "name", ["a/b/notes.txt", "amplitude/c/0/0/0", "records/work/plan", "link"]
)
def test_one_file_of_somebody_s_keeps_the_place_theirs(tmp_path, name):
    (file := tmp_path / "a.zarr" / name).parent.mkdir(parents=True)
    link(file, tmp_path / "nowhere") if name == "link" else file.write_bytes(bytes(100))
    with pytest.raises(seisdask.InputError, match="did not write it"):
        seisdask.save(VOLUME, tmp_path / "a.zarr", overwrite=True)


def test_an_empty_folder_is_no_name_for_a_file(tmp_path):
    with pytest.raises(seisdask.InputError, match="is a folder"):
        seisdask.to_segy(VOLUME, tmp_path)
