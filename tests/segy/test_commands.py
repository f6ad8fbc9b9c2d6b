"""`info`, `ingest` and `export` on the command line."""

import dataclasses
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import seisdask
from seisdask_ingest import ReadOptions
from tests.segy.files import cube, text_record


def test_the_package_stands_alone():
    code = (
        "import sys, seisdask_ingest.reading.inspection, seisdask_ingest.writing.writer;"
        "assert not {'seisdask', 'dask', 'xarray', 'zarr'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_every_reading_option_is_on_the_command_line(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    text = command("ingest", "--help")[1]
    for field in dataclasses.fields(ReadOptions):
        assert field.name.replace("_", "-") in text


def test_info_shows_header_text_as_text(path, command):
    text = text_record("C 1 [bold red]FINAL[/] \x1b]0;title\x07 \x9b2J", "latin-1")
    code, out, _ = command("info", cube(at=(9, 21), text=text)[0].write(path))
    assert code == 0
    assert "[bold red]FINAL[/]" in out
    assert all(character.isprintable() for character in out.replace("\n", ""))
    assert "inline at bytes 9-12" in out
    assert ["9-12", "FieldRecord", "10", "14", "5"] in [line.split() for line in out.splitlines()]


def test_info_on_a_large_file_reads_only_a_sample(path, command, monkeypatch):
    monkeypatch.setattr("seisdask_ingest.reading.inspection._LARGEST_SCANNED", 0)
    monkeypatch.setattr("seisdask_ingest.reading.trace_sample._MOST_TRACES", 256)
    monkeypatch.setattr("seisdask_ingest.reading.scanning.scan_piece", None)
    report = json.loads(command("info", cube(range(40), range(50))[0].write(path), "--json")[1])
    assert (report["complete"], report["sampled_traces"], report["traces"]) == (False, 256, 2000)
    assert report["crosslines"] == {"first": 0, "last": 49, "step": 1, "count": 50}


def test_info_still_shows_the_headers_of_a_file_that_is_refused(path, command):
    code, out, error = command("info", cube()[0].keep([*range(30), 0]).write(path))
    assert (code, "INLINE_3D" in out, "--repeats" in error) == (2, True, True)


def test_ingest_with_options_then_info_and_export(path, tmp_path, command):
    file, values = cube(at=(41, 45), headers={109: 100})
    store, out = tmp_path / "s.zarr", tmp_path / "out.sgy"
    options = ["--inline-byte", 41, "--crossline-byte", 45, "--inlines", "11:13", "--start", 0]
    code, text, _ = command("ingest", file.write(path), store, *options, "--block", "2,3", "--json")
    report = json.loads(text)
    assert (code, report["blocks_computed"], report["blocks_skipped"]) == (0, 4, 0)
    assert "bytes 41-44" in report["detected"]["geometry"]
    described = json.loads(command("info", store, "--json")[1])
    assert described["vertical"]["first"] == 0
    assert described["variables"]["amplitude"]["statistics"]["max"] == values[1:4].max()
    assert command("export", store, "amplitude", out, "--format", "ibm")[0] == 0
    assert_array_equal(seisdask.open_survey(out).amplitude, values[1:4])
    code, _, error = command("export", store, "envelope", out)
    assert (code, "It has: amplitude" in error) == (2, True)


def test_a_finished_ingest_is_recognised_without_a_scan(path, tmp_path, monkeypatch):
    file, values = cube()
    store = tmp_path / "s.zarr"
    seisdask.segy_to_zarr(file.write(path), store)
    with monkeypatch.context() as patch:
        patch.setattr("seisdask.formats.segy.ingesting.Detection", None)
        again = seisdask.segy_to_zarr(path, store)
    assert (again.blocks_computed, again.blocks_skipped) == (0, 1)
    file.traces += 1
    os.utime(file.write(path), (5, 5))
    with pytest.raises(seisdask.InputError, match="--overwrite"):
        seisdask.segy_to_zarr(path, store)
    seisdask.segy_to_zarr(path, store, overwrite=True)
    assert_array_equal(seisdask.open_survey(store).amplitude, values + 1)


@pytest.mark.parametrize(
    "edit", [lambda survey: survey * 2, lambda survey: survey.isel(time=[0, 1])]
)
def test_an_edited_survey_is_not_mistaken_for_a_finished_ingest(path, tmp_path, edit):
    survey = seisdask.open_survey(cube()[0].write(path))
    seisdask.save(edit(survey), tmp_path / "s.zarr")
    with pytest.raises(seisdask.InputError, match="--overwrite"):
        seisdask.segy_to_zarr(path, tmp_path / "s.zarr")


def test_bad_input_exits_2_and_writes_nothing(path, tmp_path, command):
    path.write_bytes(np.random.default_rng(0).bytes(9000))
    store = tmp_path / "s.zarr"
    for arguments, words in (
        ((path, store), "not SEG-Y"),
        ((tmp_path / "missing.sgy", store), "does not exist"),
        ((path, path), "overwrite or lie inside the input"),
        ((path, store, "--interval", "0"), "--interval"),
    ):
        code, _, error = command("ingest", *arguments)
        assert (code, words in error) == (2, True), error
    assert os.listdir(tmp_path) == ["in.sgy"]
    with pytest.raises(seisdask.InputError, match="inline_byte"):
        seisdask.segy_to_zarr(path, store, iline_byte=9)
