"""What stands under a survey's name and is not one survey is called what it is."""

import io
import tarfile

import numpy as np
import pytest

import seisdask
from seisdask_ingest import SegyError
from tests.segy.files import cube, read, text_record

PAGE = b"<!DOCTYPE html>\n<html><head><title>Sign in</title></head>"
STAND_INS = {
    b"version https://git-lfs.github.com/spec/v1\noid sha256:5e\nsize 73400320\n": "git lfs pull",
    b"/annex/objects/SHA256E-s9--5e.sgy\n": "git annex get",
    b"outs:\n- md5: 5e\n  path: in.sgy\n": "dvc pull",
    PAGE: "web page",
    b"\xef\xbb\xbf\n" + PAGE + b"<p>text</p>\n" * 900: "web page",
    b'<?xml version="1.0"?>\n<Error><Code>AccessDenied</Code></Error>': "server's error",
    b'{"error": {"code": 404}}': "server's error",
    b"\0\5\x16\7\0\2\0\0Mac OS X" + bytes(4080): "macOS",
    b"100 200 1234.5\n" * 900: "not SEG-Y, but text",
    bytes(9000): "zeros, as an unfinished download",
    np.random.default_rng(0).standard_normal(4000).astype("<f4").tobytes(): "bare floats",
    np.random.default_rng(0).uniform(1500, 4500, 4000).astype(">f4").tobytes(): "bare floats",
}


@pytest.mark.parametrize("name", ["in.sgy", "in.zgy"])
@pytest.mark.parametrize("content", STAND_INS, ids=STAND_INS.values())
def test_a_stand_in_is_named(tmp_path, command, content, name):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=STAND_INS[content]):
        seisdask.open_survey(tmp_path / name)
    code, _, said = command("ingest", tmp_path / name, tmp_path / "out.zarr")
    assert (code, STAND_INS[content] in " ".join(said.split())) == (2, True)


def test_segy_inside_something_else(path):
    whole = cube()[0].write(path).read_bytes()
    with tarfile.open(mode="w", fileobj=(archive := io.BytesIO())) as tar:
        tar.add(path, "in.sgy")
    mark = (3200).to_bytes(4, "little")
    for content, words in {
        archive.getvalue(): "tar archive",
        b"   1SY2.0RECORD".ljust(128) + whole: r"tape label.*tail -c \+129",
        mark + whole[:3200] + mark + whole[3200:]: "Fortran",
    }.items():
        path.write_bytes(content)
        with pytest.raises(SegyError, match=words):
            read(path)


@pytest.mark.parametrize("sampled", [8192, 4])
@pytest.mark.parametrize("text", [text_record("C 1 PART"), bytes(3200)], ids=["text", "blank"])
@pytest.mark.parametrize(
    ("first", "second"), [(12, 12), (30, 30), (120, 120), (840, 840), (12, 50)]
)
def test_files_joined_by_cat_and_the_advice(path, monkeypatch, first, second, text, sampled):
    monkeypatch.setattr("seisdask_ingest.reading.trace_sample._MOST_TRACES", sampled)
    (a, top), (b, bottom) = (
        cube(samples=first, text=text),
        cube(range(15, 18), samples=second, text=text),
    )
    a, b = a.write(path).read_bytes(), b.write(path).read_bytes()
    path.write_bytes(a + b + b)
    for options in ({}, {"allow_truncated": True}):
        with pytest.raises(SegyError, match=r"joined end to end.*second file header follows trace"):
            read(path, inline_byte=189, crossline_byte=193, **options)
    path.write_bytes(a + b)
    with pytest.raises(SegyError, match=rf"head -c {len(a)} .*tail -c \+3601"):
        read(path, inline_byte=189, crossline_byte=193)
    if first == second:
        path.write_bytes(a + b[3600:])
        samples = read(path, inline_byte=189, crossline_byte=193)[1]
        np.testing.assert_array_equal(samples, np.concatenate([top, bottom]))
