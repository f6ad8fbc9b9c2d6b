"""A file is known by every byte of it, and never by its name or its times."""

import json
import os
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import seisdask
from seisdask import InputError, SegyError
from seisdask.formats.segy import finished_ingest
from seisdask_ingest import scan
from tests.segy.files import cube, quietly


def written(file, path):
    os.utime(file.write(path), (1.6e9, 1.6e9))
    return path


@pytest.fixture
def twins():
    """Files that differ in one sample, which no quick check looks at."""
    (base, values), (monitor, _) = (cube(range(20), range(20), 200) for _ in range(2))
    monitor.traces[207, 100] += 1
    return base, monitor, values


@pytest.mark.parametrize("ingested", [False, True])
def test_base_and_monitor_under_one_timestamp_are_two_surveys(twins, tmp_path, ingested):
    paths = [written(file, tmp_path / f"{k}.sgy") for k, file in enumerate(twins[:2])]
    if ingested:
        paths = [seisdask.segy_to_zarr(path, path.with_suffix(".zarr")).output for path in paths]
    base, monitor = (seisdask.open_survey(path).amplitude for path in paths)
    assert np.flatnonzero((monitor - base).values).tolist() == [207 * 200 + 100]


@pytest.mark.parametrize("code", [1, 8])
def test_every_byte_and_the_order_of_the_traces_count(path, code):
    file, _ = cube(range(2), range(2), 5, code=code)
    content, seen = file.write(path).read_bytes(), {scan(path).identity}
    places = [10, *range(len(content) - 30, len(content))]
    for place in places:
        path.write_bytes(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])
        seen.add(scan(path).identity)
    seen.add(scan(file.keep([1, 0, 3, 2]).write(path)).identity)
    assert len(seen) == len(places) + 2


@pytest.mark.parametrize("deceived", [False, True])
def test_new_samples_under_an_old_timestamp(twins, path, tmp_path, monkeypatch, deceived):
    base, monitor, values = twins
    store = tmp_path / "s.zarr"
    if deceived:  # as on Windows, where no time tells of the change
        monkeypatch.setattr(finished_ingest, "file_mark", lambda place: "")
    seisdask.segy_to_zarr(written(base, path), store)
    written(monitor, path)
    if not deceived:
        with pytest.raises(InputError, match="--overwrite"):
            seisdask.segy_to_zarr(path, store)
    seisdask.segy_to_zarr(path, store, overwrite=True)
    assert (seisdask.open_survey(store).amplitude - values).sum() == 1


def test_a_copied_or_touched_file_keeps_its_store_and_results(path, tmp_path):
    store, result = tmp_path / "s.zarr", tmp_path / "r.zarr"
    seisdask.segy_to_zarr(cube()[0].write(path), store)
    seisdask.save(seisdask.open_survey(store).amplitude.seisdask.rms(), result)
    copy = shutil.copyfile(path, tmp_path / "copy.sgy")
    for overwrite in (False, True):
        assert seisdask.segy_to_zarr(copy, store, overwrite=overwrite).blocks_computed == 0
    assert seisdask.save(seisdask.open_survey(path), store).blocks_computed == 0
    rms = seisdask.open_survey(store).amplitude.seisdask.rms()
    assert seisdask.save(rms, result).blocks_computed == 0


def test_a_file_that_is_replaced_after_it_was_opened_is_not_read(path):
    file, values = cube()
    volume = seisdask.open_survey(written(file, path)).amplitude
    path.chmod(0o600)
    assert_array_equal(volume, values)
    file.traces += 1
    written(file, path)
    with pytest.raises(SegyError, match="changed after it was opened"):
        volume.load()


@pytest.fixture
def released(tmp_path):
    """A file, and the store that release 1.0.0 made of it."""
    with zipfile.ZipFile(Path(__file__).parents[1] / "store/results_1.zip") as archive:
        archive.extractall(tmp_path)
    os.utime(tmp_path / "survey.sgy", (1.7e9, 1.7e9))
    return tmp_path / "survey.sgy", tmp_path / "survey.zarr"


def record_of(store):
    return json.loads((store / "headers/zarr.json").read_text())["attributes"]


def test_a_released_store_is_compared_with_its_file_once(released, monkeypatch):
    before = record_of(released[1])
    assert scan(released[0]).released_identity == before["identity"]
    assert seisdask.segy_to_zarr(*released).blocks_computed == 0
    assert record_of(released[1]).items() >= before.items()
    assert seisdask.segy_to_zarr(*released, overwrite=True).blocks_computed == 0
    monkeypatch.setattr("seisdask.formats.segy.ingesting.Detection", None)
    assert seisdask.segy_to_zarr(*released).blocks_computed == 0


def test_a_released_store_of_other_samples_is_not_called_current(released):
    path, store = released
    content = path.read_bytes()
    path.write_bytes(content[:-2] + bytes([content[-2] ^ 1]) + content[-1:])
    os.utime(path, (1.7e9, 1.7e9))
    with pytest.raises(InputError, match="--overwrite"):
        seisdask.segy_to_zarr(path, store)
    assert quietly(seisdask.segy_to_zarr, path, store, overwrite=True).blocks_computed
    assert_array_equal(*(seisdask.open_survey(place).amplitude for place in released))
