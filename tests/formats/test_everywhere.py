"""Each format works wherever SEG-Y does."""

import json
import os

import numpy as np
import pytest
from distributed import Client
from numpy.testing import assert_allclose, assert_array_equal

import seisdask
from seisdask import InputError
from tests.formats.cubes import located, read

VOLUME = located((20, 70, 30))
OPTIONS = {"zgy": {}, "npy": {"interval": 2.5}, "f32": {"interval": 2.5, "shape": "20,70,30"}}
every_format = pytest.mark.parametrize("ending", OPTIONS)


def flags(ending):
    return [word for name, value in OPTIONS[ending].items() for word in (f"--{name}", value)]


@every_format
def test_commands(tmp_path, command, ending):
    seisdask.export(VOLUME, tmp_path / f"a.{ending}")
    path = (tmp_path / f"a.{ending}").rename(tmp_path / "misnamed.sgy")
    status, out, _ = command("info", path, "--json", *flags(ending))
    assert (status, json.loads(out)["crosslines"]["count"]) == (0, 70)
    assert "by 2.5" in command("info", path, *flags(ending))[1]
    for computed in (True, False):
        out = command("ingest", path, tmp_path / "a.zarr", "--json", *flags(ending))[1]
        assert bool(json.loads(out)["blocks_computed"]) == computed
    assert_array_equal(read(tmp_path / "a.zarr"), VOLUME)
    assert command("compute", path, tmp_path / "b.zarr", "-a", "semblance", *flags(ending))[0] == 0
    found = seisdask.open_survey(tmp_path / "b.zarr").semblance
    assert_allclose(found, VOLUME.seisdask.semblance(), atol=1e-5)
    status, out, _ = command("export", path, "amplitude", tmp_path / "c.f32", *flags(ending))
    assert "--shape 20,70,30 --interval 2.5" in out
    assert_array_equal(np.fromfile(tmp_path / "c.f32", "<f4"), VOLUME.values.ravel())


def test_an_ingest_keeps_additions_and_notices_another_file(tmp_path):
    path, store = tmp_path / "a.zgy", tmp_path / "a.zarr"
    seisdask.export(VOLUME, path)
    seisdask.segy_to_zarr(path, store)
    seisdask.save((2 * read(store)).rename("twice"), store, mode="a")
    assert seisdask.segy_to_zarr(path, store).blocks_computed == 0
    assert "twice" in seisdask.open_survey(store)
    opened, before = read(path), path.stat()
    seisdask.export(-VOLUME, path, overwrite=True)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    with pytest.raises(ValueError, match="changed"):
        seisdask.save(opened, tmp_path / "b.zarr")
    with pytest.raises(InputError, match="--overwrite"):
        seisdask.segy_to_zarr(path, store)


@every_format
def test_only_our_own_files_are_replaced(tmp_path, ending):
    path = tmp_path / f"a.{ending}"
    assert [seisdask.export(VOLUME, path).files_written for _ in range(2)] == [1, 0]
    with pytest.raises(InputError, match="--overwrite"):
        seisdask.export(VOLUME[:, ::-1].assign_coords(VOLUME.coords), path)
    with pytest.raises(InputError, match="overwrite or lie inside"):
        seisdask.export(read(path, **OPTIONS[ending]), path, overwrite=True)
    seisdask.export(-VOLUME, path, overwrite=True)
    assert_array_equal(read(path, **OPTIONS[ending]), -VOLUME)
    (theirs := tmp_path / f"b.{ending}").write_bytes(path.read_bytes())
    with pytest.raises(InputError, match="did not write it"):
        seisdask.export(VOLUME, theirs, overwrite=True)
    assert theirs.read_bytes() == path.read_bytes()


def test_each_frequency_gets_a_file_and_other_endings_are_segy(tmp_path):
    tones = VOLUME.expand_dims(frequency=[10, 20]) * [[[[1]]], [[[2]]]]
    assert len(seisdask.export(tones, tmp_path / "a.zgy").files) == 2
    assert_array_equal(read(tmp_path / "a_frequency_20.zgy"), 2 * VOLUME)
    seisdask.export(VOLUME, tmp_path / "a.dat", format="ibm")
    seisdask.to_segy(VOLUME, tmp_path / "b.zgy", format="ibm")
    assert (tmp_path / "a.dat").read_bytes() == (tmp_path / "b.zgy").read_bytes()


def test_a_volume_from_any_dask_graph_is_exported(tmp_path):
    summed = VOLUME.chunk(inline=7, crossline=30).cumsum("inline")
    seisdask.export(summed, tmp_path / "a.zgy")
    assert_array_equal(read(tmp_path / "a.zgy"), summed)


@every_format
def test_in_a_bucket(s3, ending):
    url = f"s3://seismic/a.{ending}"
    assert [seisdask.export(VOLUME, url).files_written for _ in range(2)] == [1, 0]
    assert s3.find("seismic") == [url.removeprefix("s3://")]
    assert_array_equal(read(url, **OPTIONS[ending])[5:, 60:], VOLUME[5:, 60:])


def test_on_another_process(tmp_path):
    seisdask.export(VOLUME, tmp_path / "a.zgy")
    with Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None):
        seisdask.export(-read(tmp_path / "a.zgy"), tmp_path / "b.zgy")
    assert_array_equal(read(tmp_path / "b.zgy"), -VOLUME)


def test_a_job_reads_and_writes_zgy(tmp_path, command):
    seisdask.export(VOLUME, tmp_path / "in/north.zgy")
    job = tmp_path / "job.toml"
    job.write_text(
        'inputs = "in/*"\noutput = "out/{name}.zarr"\nattributes = "semblance"\nsettle = 0\n'
        '[export]\noutput = "out/{name}_{variable}.zgy"\nformat = "int16"\n'
    )
    for status in ("done", "unchanged"):
        assert json.loads(command("run", job, "--json")[1])["surveys"][0]["status"] == status
    found = read(tmp_path / "out/north_semblance.zgy")
    assert_allclose(found, VOLUME.seisdask.semblance(), atol=2e-5)
    job.write_text(job.read_text().replace("int16", "ibm"))
    assert "for ZGY" in json.loads(command("run", job, "--json")[1])["surveys"][0]["error"]
