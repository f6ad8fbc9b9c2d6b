"""Files behind URLs, and work in other processes."""

import distributed
import fsspec
import numpy as np
import pytest
from fsspec.implementations.memory import MemoryFileSystem
from numpy.testing import assert_array_equal

import seisdask
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.writing.seal import is_standard_export
from seisdask_ingest.writing.writer import BlockWriter
from tests.segy.files import cube, read
from tests.support import without_notes


def test_a_survey_of_several_parts_goes_to_s3_and_back(path, s3, monkeypatch):
    monkeypatch.setattr("seisdask_ingest.writing.sinks._LEAST_PART", 5 << 20)
    monkeypatch.setattr("seisdask.formats.segy.scanned.default_block", lambda shape: (16, 16))
    file, values = cube(range(30), range(40), 2500, tail=bytes(50))
    s3.pipe("seismic/in.sgy", file.write(path).read_bytes())
    volume = seisdask.open_survey("s3://seismic/in.sgy").amplitude
    assert_array_equal(volume[3], values[3])
    seisdask.to_segy(volume, "s3://seismic/out.sgy", preserve=True)
    assert s3.cat("seismic/out.sgy") == path.read_bytes()
    assert s3.find("seismic") == ["seismic/in.sgy", "seismic/out.sgy"]
    assert seisdask.to_segy(volume, "s3://seismic/out.sgy", preserve=True).files_skipped == 1


@pytest.mark.parametrize("changed", [False, True])
@pytest.mark.parametrize("remote", [False, True])
def test_an_interrupted_export_resumes_unless_it_has_changed(
    path, tmp_path, monkeypatch, request, remote, changed
):
    system = request.getfixturevalue("s3") if remote else fsspec.filesystem("file")
    folder = "s3://seismic" if remote else tmp_path / "exports"
    out = f"{folder}/out.sgy"
    file, values = cube()
    seisdask.segy_to_zarr(file.write(path), tmp_path / "s.zarr", block=(2, 3))
    volume = seisdask.open_survey(tmp_path / "s.zarr").amplitude
    working, allowed = BlockWriter.write, [True] * 4

    def fails_on_the_fifth(*arguments):
        allowed.pop()
        return working(*arguments)

    with monkeypatch.context() as patch, pytest.raises(IndexError):
        patch.setattr(BlockWriter, "write", fails_on_the_fifth)
        seisdask.to_segy(volume, out, workers=1)
    assert not system.exists(out)
    if changed:
        volume = volume.assign_coords(cdp_x=volume.cdp_x + 1)
    report = seisdask.to_segy(volume, out)
    assert (report.blocks_computed, report.blocks_skipped) == ((6, 0) if changed else (2, 4))
    exported = seisdask.open_survey(out)
    assert_array_equal(exported.amplitude, values)
    np.testing.assert_allclose(exported.cdp_x, volume.cdp_x, rtol=1e-12)
    assert len(without_notes(system.find(str(folder)))) == 1
    assert is_standard_export(InputFile.at(out))


def test_passing_errors_are_retried_and_lasting_ones_are_not(path, monkeypatch):
    file, values = cube()
    monkeypatch.setattr(MemoryFileSystem, "store", {})
    fsspec.filesystem("memory").pipe("in.sgy", file.write(path).read_bytes())
    found, _ = read("memory://in.sgy")
    failures, working = [ConnectionResetError(), TimeoutError()], MemoryFileSystem.cat_file

    def flaky(*arguments, **keywords):
        if failures:
            raise failures.pop()
        return working(*arguments, **keywords)

    monkeypatch.setattr(MemoryFileSystem, "cat_file", flaky)
    assert_array_equal(found.reader.read(), values)
    failures.append(PermissionError())
    with pytest.raises(PermissionError):
        found.reader.read()
    seisdask.to_segy(seisdask.open_survey(path), "memory://out.sgy", preserve=True)
    assert fsspec.filesystem("memory").cat("out.sgy") == path.read_bytes()


def test_scan_ingest_and_export_on_worker_processes(path, tmp_path):
    file, _ = cube(range(9), range(11), code=1)
    file.keep(np.random.default_rng(0).permutation(99)[:90]).write(path)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **local) as cluster, distributed.Client(cluster):
        seisdask.segy_to_zarr(path, tmp_path / "s.zarr", block=(4, 4))
        survey = seisdask.open_survey(tmp_path / "s.zarr")
        seisdask.to_segy(survey, tmp_path / "out.sgy", preserve=True)
    assert (tmp_path / "out.sgy").read_bytes() == path.read_bytes()
