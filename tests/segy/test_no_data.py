"""Null values and zero traces: named unless the user has said what they are."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import seisdask
from seisdask_ingest import SegyError, inspect_file
from tests.segy.files import cube, quietly, read, warned

PARTS = {"traces": np.s_[:7], "top": np.s_[:, :5], "one sample": np.s_[3, 6]}


def holding(null, part, **details):
    file, values = cube(**details)
    file.traces /= 64 if details.get("code", 5) in (1, 5, 6) else 1
    values = file.traces.copy()
    file.traces[part], values[part] = null, np.nan
    return file, values.reshape(5, 6, -1)


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize(("code", "endian"), [(5, "big"), (5, "little"), (1, "big"), (6, "big")])
@pytest.mark.parametrize("null", [1e30, -1e30, -999.25, -999.99, -9999, 3.4028235e38, 1.70141e38])
def test_a_null_is_counted_and_the_advice_works(path, null, code, endian, part):
    file, values = holding(null, PARTS[part], code=code, endian=endian)
    found, _ = read(file.write(path))
    gaps = np.isnan(values)
    counts = {"value": null, "samples": gaps.sum(), "traces": gaps.any(axis=2).sum()}
    assert found.no_data.to_json()["null_values"] == [counts]
    (advice,) = (w.split("--null-sample=")[1][:-1] for w in found.notes.warnings if "--null" in w)
    settled, samples = read(path, null_sample=advice)
    assert_array_equal(samples, values)
    assert_array_equal(settled.grid.trace_mask.read(), ~gaps.all(axis=2))
    assert not warned(settled, "--null-sample")
    assert settled.identity != found.identity


@pytest.mark.parametrize(("code", "null"), [(3, -32768), (3, -9999), (2, -999)])
def test_nulls_among_whole_numbers(path, code, null):
    file, values = holding(null, np.s_[2:4], code=code)
    assert warned(read(file.write(path))[0], f"24 samples of {null} in 2 traces")
    assert_array_equal(read(path, null_sample=null, times="8:30")[1], values[..., 2:8])


def test_amplitudes_that_take_such_a_value_by_chance_or_are_clipped_are_not_named(path):
    file, _ = cube(samples=400, code=3)
    waves = 40_000 * np.sin(np.random.default_rng(0).uniform(0, 6, (30, 1)) + 0.4 * np.arange(400))
    file.traces[:] = waves.clip(-32768, 32767).round()
    file.traces[:, 7], file.traces[:, 20:22] = -999, -9999
    assert not read(file.write(path))[0].notes.warnings


def test_zero_traces_are_counted_and_can_be_dead_even_without_line_numbers(path):
    file, values = cube()
    file.traces[[4, 9]] = values[0, 4] = values[1, 3] = 0
    found, samples = read(file.write(path))
    assert_array_equal(samples, values)
    assert warned(found, "2 traces hold only zeros")
    as_live, _ = read(path, zero_traces="live")
    assert (as_live.notes.warnings, as_live.identity) == ([], found.identity)
    for byte in (181, 185, 189, 193):
        file.headers[byte][9] = 0
    found, samples = read(file.write(path), zero_traces="dead")
    assert_array_equal(samples, np.where(values == 0, np.nan, values))
    assert found.grid.live == 28


def test_a_null_of_zero_takes_mutes_and_leaves_zero_crossings(path):
    file, _ = cube()
    file.traces[:, :3] = file.traces[:, 6] = file.traces[:, 11] = file.traces[8] = 0
    expected = np.where(file.traces == 0, np.nan, file.traces)
    expected[np.arange(30) != 8, 6] = 0
    found, samples = read(file.write(path), null_sample=0)
    assert_array_equal(samples.reshape(30, -1), expected)
    assert found.grid.live == 29


def test_info_ingest_and_the_store_name_them(path, tmp_path, command):
    file, values = holding(-999.25, np.s_[:, :4])
    file.traces[0], values[0, 0] = 1e30, np.nan
    file.traces[1], values[0, 1] = 0, np.nan
    store, clean = tmp_path / "s.zarr", tmp_path / "clean.zarr"
    for arguments in (("info", file.write(path)), ("ingest", path, store), ("info", store)):
        code, out, _ = quietly(command, *arguments)
        assert code == 0
        for words in ("112 samples of -999.25", "12 samples of 1e+30", "1 zero traces"):
            assert words in " ".join(out.split())
    assert json.loads(command("info", store, "--json")[1])["no_data"]["zero_traces"] == 1
    settled = ("--null-sample", "-999.25,1e30", "--zero-traces", "dead")
    assert command("ingest", path, clean, *settled)[0] == 0
    survey = seisdask.open_survey(clean)
    assert_array_equal(survey.amplitude, values)
    assert survey.trace_mask.sum() == 28
    assert command("ingest", path, store, *settled)[0] == 2
    with pytest.warns(seisdask.SegyWarning, match="differs.*null samples"):
        seisdask.to_segy(survey.amplitude, tmp_path / "back.sgy", preserve=True)


def test_a_job_takes_them_as_keys(path, tmp_path, command):
    file, values = holding(-999.25, np.s_[:, :4])
    file.traces[1], values[0, 1] = 0, np.nan
    file.write(path)
    (tmp_path / "job.toml").write_text(
        'inputs = "in.sgy"\noutput = "out.zarr"\nsettle = 0\nattributes = "envelope"\n[ingest]\n'
        'output = "in.zarr"\nnull-sample = [-999.25, 1e30]\nzero_traces = "dead"\n'
        'fields = { x = "CDP_X" }\n'
    )
    assert command("run", tmp_path / "job.toml")[0] == 0
    survey = seisdask.open_survey(tmp_path / "in.zarr")
    assert_array_equal(survey.amplitude, values)
    assert_allclose(survey.x / 100, survey.cdp_x)


def test_info_counts_them_in_its_sample_of_a_large_file(path, monkeypatch):
    monkeypatch.setattr("seisdask_ingest.reading.inspection._LARGEST_SCANNED", 0)
    report = inspect_file(holding(1e30, np.s_[:7])[0].write(path))
    assert report["detected"]["no data"] == "84 samples of 1e+30 in 7 traces, of 30 sampled"


@pytest.mark.parametrize("null", ["none", "", [], True])
def test_a_null_must_be_a_number(path, null):
    with pytest.raises(SegyError, match="--null-sample must be a number"):
        read(path, null_sample=null)
