"""Layout stanzas, Seismic Unix, and files of other kinds."""

import numpy as np
import pytest
import segyio
from numpy.testing import assert_array_equal

import seisdask
from seisdask import SegyError
from seisdask_ingest import inspect_file
from tests.segy.files import TWO_BYTE_FIELDS, Segy, cube, quietly, read, warned

NAMES = {29: "trctype", 71: "co_scal", 109: "delay", 115: "nsamps", 117: "dt"}
NAMES |= {181: "cdp_x", 185: "cdp_y", 189: "iline", 193: "xline", 5: "reeltrc"}


def with_stanza(entries, encoding="ascii", **details):
    xml = "".join(f'<entry name="{n}" byte="{b}" type="{kind}"/>\r\n' for n, b, kind in entries)
    extension = '<extension name="SEG00001"><entry name="iline" byte="1" type="int4"/></extension>'
    text = f"((SEG:Layout:text/xml))<segy-layout><desc>{'x' * 3100}</desc>{xml}{extension}"
    extended = (text + "</segy-layout>").ljust(6400).encode(encoding)
    return cube(extended=extended, binary={3505: 2}, revision=(2, 1), **details)


def shifted(endian="big", encoding="ascii"):
    """Every field lies one byte late, and the second trace is dead."""
    widths = {byte: 2 if byte in TWO_BYTE_FIELDS else 4 for byte in NAMES}
    entries = [(name, byte + 1, f"int{widths[byte]}") for byte, name in NAMES.items()]
    file, values = with_stanza(entries, encoding, endian=endian, inlines=range(1, 6))
    usual = file.headers | {29: 1 + (np.arange(30) == 1), 109: 100, 115: 12, 117: 4000}
    usual[5] = np.arange(1, 31)
    file.headers = {29: 0, 115: 0, 117: 0} | {(b + 1, widths[b]): v for b, v in usual.items()}
    file.traces[1], values[0, 1] = 0, np.nan
    return file, values, usual


@pytest.mark.parametrize(("endian", "encoding"), [("big", "ascii"), ("little", "cp037")])
@pytest.mark.filterwarnings("error::seisdask.SegyWarning")
def test_a_layout_stanza_moves_every_field(path, tmp_path, endian, encoding):
    file, values, usual = shifted(endian, encoding)
    seisdask.segy_to_zarr(file.write(path), tmp_path / "s.zarr")
    volume = seisdask.open_survey(tmp_path / "s.zarr").amplitude
    assert_array_equal(volume, values)
    assert (volume.inline[0], volume.crossline[0], volume.time[0]) == (1, 20, 100)
    assert_array_equal(volume.cdp_x.values.ravel(), usual[181] / 100)
    assert inspect_file(path)["inline_byte"] == 190
    copy, crop, plain = (tmp_path / f"{name}.sgy" for name in ("copy", "crop", "plain"))
    seisdask.to_segy(volume, copy, preserve=True)
    assert copy.read_bytes() == path.read_bytes()
    for out in (crop, plain):
        seisdask.to_segy(volume[1:, :, 2:], out, preserve=out is crop)
        assert seisdask.open_survey(out).amplitude.equals(volume[1:, :, 2:])
    with segyio.open(plain) as written:
        assert [written.header[0][byte] for byte in (5, 109, 189)] == [1, 108, 2]


def test_named_bytes_overrule_the_stanza_which_may_name_narrow_fields(path):
    file, _ = with_stanza(
        [("iline", 201, "int2"), ("xline", 203, "uint2")], at=((201, 2), (203, 2))
    )
    file.headers |= {189: file.headers[201, 2] * 2, 193: file.headers[203, 2]}
    assert read(file.write(path))[0].grid.inlines.tolist() == [10, 11, 12, 13, 14]
    assert read(path, inline_byte=189, crossline_byte=193)[0].grid.inlines[1] == 22


def test_a_stanza_that_cannot_be_followed_says_so(path):
    with pytest.raises(SegyError, match=r"iline as 'ieee32'.*--inline-byte"):
        read(with_stanza([("iline", 189, "ieee32")])[0].write(path))
    assert warned(read(with_stanza([("iline", 999, "int4")])[0].write(path))[0], "standard place")


def seismic_unix(file, path):
    path.write_bytes(b"".join(map(file.trace, range(len(file.traces)))))
    return path


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize(("traces", "samples"), [(1, 9), (3, 9), (40, 1028)])
def test_seismic_unix_as_segyio_reads_it(tmp_path, endian, traces, samples):
    values = np.random.default_rng(0).standard_normal((traces, samples), np.float32)
    file = Segy(values, {21: 7 + np.arange(traces), 109: 40, 117: 2000}, endian=endian)
    path = seismic_unix(file, tmp_path / "line.su")
    seisdask.segy_to_zarr(path, tmp_path / "s.zarr")
    line = seisdask.open_survey(tmp_path / "s.zarr").amplitude
    with segyio.su.open(path, ignore_geometry=True, endian=endian) as theirs:
        assert_array_equal(line, theirs.trace.raw[:])
        assert_array_equal(line.time, theirs.samples)
    seisdask.to_segy(line, tmp_path / "copy.su", preserve=True)
    assert (tmp_path / "copy.su").read_bytes() == path.read_bytes()
    seisdask.to_segy(line, tmp_path / "line.sgy")
    assert quietly(seisdask.open_survey, tmp_path / "line.sgy").amplitude.equals(line)


def test_a_seismic_unix_cube_that_is_cut_short(path):
    file, values = cube()
    assert_array_equal(read(seismic_unix(file, path))[1], values)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(SegyError, match="--allow-truncated"):
        read(path)


@pytest.mark.parametrize(
    ("name", "opening", "words"),
    [
        ("cube.CBVS", b"dGB", "OpendTect"),
        ("shot.segd", b"\0\1\x80\x58", "SEG-D"),
    ],
)
@pytest.mark.parametrize("size", [100, 9000])
def test_other_kinds_of_file_are_named(tmp_path, name, opening, words, size):
    (tmp_path / name).write_bytes(opening + np.random.default_rng(0).bytes(size))
    for attempt in (seisdask.open_survey, inspect_file):
        with pytest.raises(SegyError, match=words):
            attempt(tmp_path / name)


def test_segy_under_a_misleading_name_is_read(tmp_path):
    file, values = cube()
    assert_array_equal(read(file.write(tmp_path / "cube.zgy"))[1], values)


def test_unsigned_samples_are_warned_of(path):
    assert warned(read(cube(code=16)[0].write(path))[0], "amplitude - 128")
