"""Any trace header field, in and out, against segyio and the bytes themselves."""

import json
import struct

import numpy as np
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal

import seisdask
from tests.segy.files import Segy, amplitudes, cube, ibm_word
from tests.segy.test_dialects import shifted

FOLD = np.arange(30) - 3
DATUM = np.linspace(-12.5, 60, 30)
SPECS = {"fold": "33:2", "offset": "offset", "n": "TRACE_SAMPLE_COUNT", "big": "35:uint16"}
SPECS |= {"ieee": "201:float", "ibm": "205:ibm", "double": "225:ieee64", "tiny": "239:1"}
TRUTH = dict.fromkeys(("ieee", "ibm", "double"), DATUM)
TRUTH |= {
    "fold": FOLD,
    "offset": 100_000 * FOLD,
    "n": 12 + 0 * FOLD,
    "big": 60_000 + FOLD,
    "tiny": FOLD,
}
LATERAL = ("inline", "crossline")


def with_words(endian="big"):
    headers = {(33, 2): FOLD, 37: TRUTH["offset"], (35, 2): TRUTH["big"], (239, 1): FOLD}
    headers |= {201: DATUM.astype("f4").view("i4"), 205: np.array([*map(ibm_word, DATUM)])}
    return cube(headers=headers | {(225, 8): DATUM.view("i8")}, endian=endian)[0]


def assert_has(survey, truth=TRUTH):
    for name, values in truth.items():
        assert name in survey.coords
        assert_array_equal(survey[name].values.ravel(), values)


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("order", [np.arange(30), np.random.default_rng(0).permutation(30)])
def test_a_file_and_its_store_give_any_field(path, tmp_path, endian, order):
    with_words(endian).keep(order).write(path)
    assert_has(seisdask.open_survey(path, fields=SPECS))
    seisdask.segy_to_zarr(path, tmp_path / "s.zarr", block=(2, 4))
    path.unlink()
    assert_has(seisdask.open_survey(tmp_path / "s.zarr", fields=SPECS))
    part = seisdask.open_survey(tmp_path / "s.zarr", fields=["offset", "f=33"], inlines="12:13")
    assert_has(part, {"f": FOLD[12:24], "offset": TRUTH["offset"][12:24]})
    seisdask.save(part.amplitude.seisdask.envelope().drop_vars("f"), tmp_path / "e.zarr")
    assert_has(seisdask.open_survey(tmp_path / "e.zarr", fields="f=33"), {"f": FOLD[12:24]})


def test_an_ingest_stores_them_and_adds_more_without_converting_again(path, tmp_path, command):
    store = tmp_path / "s.zarr"
    assert seisdask.segy_to_zarr(
        with_words().write(path), store, fields={"fold": 33}
    ).blocks_computed
    assert_has(seisdask.open_survey(store), {"fold": FOLD})
    for _ in range(2):
        code, out, _ = command(
            "ingest", path, store, "--field", "offset", "--field", "d=205:ibm", "--json"
        )
        assert (code, json.loads(out)["blocks_computed"]) == (0, 0)
        assert_has(
            seisdask.open_survey(store), {"fold": FOLD, "offset": TRUTH["offset"], "d": DATUM}
        )
        path.write_bytes(path.read_bytes())
    named = json.loads(command("info", path, "--field", "d=205:ibm", "--json")[1])["named_fields"]
    assert (named[0]["lowest"], named[0]["highest"]) == (-12.5, 60)


@pytest.mark.parametrize("lazily", [False, True])
def test_absent_traces_are_nan_and_a_line_has_them_too(path, monkeypatch, lazily):
    if lazily:
        monkeypatch.setattr("seisdask.formats.segy.header_fields.LARGEST_LOADED", 0)
    with_words().keep(np.arange(30) != 8).write(path)
    fold = seisdask.open_survey(path, fields={"fold": 33}).fold
    expected = np.where(np.arange(30) == 8, np.nan, FOLD).reshape(5, 6)
    assert_array_equal(fold[1, ::-2], expected[1, ::-2])
    assert_array_equal(fold, expected)
    Segy(amplitudes(8, 12), {21: np.arange(8), 17: 3 * np.arange(8)}).write(path)
    assert_array_equal(seisdask.open_survey(path, fields={"sp": "ep"}).sp[2:], 3 * np.arange(2, 8))


def test_a_name_follows_the_layout_stanza(path):
    file, _, usual = shifted()
    assert_has(
        seisdask.open_survey(file.write(path), fields="x=CDP_X,y=186"),
        {"x": usual[181], "y": usual[185]},
    )


@pytest.mark.parametrize("source", ["array", "file", "preserved"])
def test_an_export_writes_them(path, tmp_path, source):
    out, specs = tmp_path / "out.sgy", {k: v for k, v in SPECS.items() if k != "n"}
    if source == "array":
        volume = seisdask.from_array(amplitudes(5, 6, 12), 4)
    else:
        volume = seisdask.open_survey(cube()[0].keep(np.arange(30)[::-1]).write(path)).amplitude
    volume = volume.assign_coords({name: (LATERAL, TRUTH[name].reshape(5, 6)) for name in specs})
    choices = {"fields": specs | {"inline": 9}, "preserve": source == "preserved"}
    seisdask.to_segy(volume.transpose("crossline", ...), out, **choices)
    order = slice(None, None, -1 if source == "preserved" else 1)
    with segyio.open(out, ignore_geometry=True) as file:
        assert_array_equal(file.attributes(33)[:], FOLD[order])
        assert_array_equal(file.attributes(37)[:], TRUTH["offset"][order])
        assert_array_equal(file.attributes(9)[:], file.attributes(189)[:])
    assert struct.unpack_from(">f", out.read_bytes(), 3600 + 200) == (DATUM[order][0],)
    assert_has(seisdask.open_survey(out, fields=SPECS))
    assert not seisdask.to_segy(volume, out, **choices).files_written
    with pytest.raises(seisdask.InputError, match="--overwrite"):
        seisdask.to_segy(volume.assign_coords(fold=volume.fold + 1), out, **choices)


def test_coordinates_go_elsewhere_under_the_files_scalar(path, tmp_path):
    volume = seisdask.open_survey(cube()[0].write(path)).amplitude
    seisdask.to_segy(volume, tmp_path / "out.sgy", fields={"cdp_x": "SourceX", "cdp_y": 77})
    assert_allclose(
        seisdask.open_survey(tmp_path / "out.sgy", x_byte=73, y_byte=77).cdp_y, volume.cdp_y
    )


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"fold": "33:3"}, "not a field"),
        ({"fold": 239}, "not a field"),
        ({"fold": "fould"}, "neither a byte nor"),
        ("33", "NAME=BYTE"),
        (["a=33", "a=35"], "twice"),
        ({"inline": 9}, "another name"),
    ],
)
def test_fields_that_cannot_be_read(path, fields, words):
    with pytest.raises(seisdask.SegyError, match=words):
        seisdask.open_survey(cube()[0].write(path), fields=fields)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"datum": 201}, "whole numbers.*datum=201:ieee"),
        ({"big": "33:2"}, "hold -32768 to 32767"),
        ({"big": 191}, "189-192 hold inline"),
        ({"big": "115"}, "the sample count"),
        ({"big": 233, "datum": "235:ieee"}, "overlap"),
        ({"folt": 33}, "no number for each trace.*big"),
        ({"time": 33}, "no number for each trace"),
    ],
)
def test_fields_that_cannot_be_written_leave_nothing(tmp_path, fields, words):
    volume = seisdask.from_array(amplitudes(5, 6, 12), 4).assign_coords(
        datum=(LATERAL, DATUM.reshape(5, 6)), big=(LATERAL, TRUTH["big"].reshape(5, 6))
    )
    with pytest.raises(ValueError, match=words):
        seisdask.to_segy(volume, tmp_path / "out.sgy", fields=fields)
    assert not list(tmp_path.iterdir())


def test_a_store_without_headers_says_so(tmp_path):
    seisdask.save(seisdask.from_array(amplitudes(5, 6, 12), 4), tmp_path / "s.zarr")
    with pytest.raises(seisdask.InputError, match="no SEG-Y trace headers"):
        seisdask.open_survey(tmp_path / "s.zarr", fields={"fold": 33})


def test_a_job_moves_a_field_on_its_way_through(path, tmp_path, command):
    with_words().write(path)
    (tmp_path / "job.toml").write_text(
        'inputs = "in.sgy"\noutput = "out.zarr"\nsettle = 0\nattributes = "envelope"\n'
        '[ingest]\nfields = "fold=33"\n[export]\noutput = "out.sgy"\nfields = { fold = 233 }\n'
    )
    assert command("run", tmp_path / "job.toml")[0] == 0
    assert_has(seisdask.open_survey(tmp_path / "out.sgy", fields="fold=233"), {"fold": FOLD})
