"""Exports, as segyio, SEGY-SAK and TGSAI's segy read them."""

import os

import numpy as np
import pytest
import segyio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import seisdask
from seisdask import InputError
from seisdask_ingest import SegyError, SegyWarning
from seisdask_ingest.writing.writer import BlockWriter
from tests.engine import toys
from tests.segy.files import Segy, amplitudes, cube, quietly, text_record
from tests.support import as_volume, wavy_layers, without_notes


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.sgy"


@pytest.fixture
def homemade():
    """A volume that never came from SEG-Y."""
    volume = as_volume(wavy_layers((6, 7, 30)), 2.5)
    volume["time"] = volume.time + 102
    x = 600_000.25 + 12.5 * volume.crossline + 0 * volume.inline
    return volume.assign_coords(cdp_x=x, cdp_y=6_100_000.5 + 25.0 * volume.inline)


def raw_headers(path, samples):
    return np.fromfile(path, np.uint8, offset=3600).reshape(-1, 240 + 4 * samples)[:, :240]


@pytest.mark.parametrize(("form", "code", "error"), [(None, 5, 0), ("ibm", 1, 2**-21)])
def test_segyio_reads_a_volume_that_never_was_segy(homemade, out, form, code, error):
    upside_down = homemade.isel(inline=slice(None, None, -1)).transpose().chunk(4)
    report = seisdask.to_segy(upside_down, out, format=form)
    assert (report.traces, report.size) == (42, out.stat().st_size)
    with segyio.open(out) as file:
        assert_allclose(segyio.tools.cube(file), homemade, rtol=error)
        assert_array_equal(file.ilines, homemade.inline)
        assert_array_equal(file.xlines, homemade.crossline)
        assert_allclose(file.samples, homemade.time)
        assert (file.bin[3225], file.bin[3501], file.bin[3503]) == (code, 1, 1)
        assert [file.header[8][k] for k in (29, 71, 181, 185)] == [1, -100, 60376275, 610252550]
        assert b"Volume: amplitude" in file.text[0]
        assert b"Inline number: bytes 189-192" in file.text[0]


@pytest.mark.parametrize("form", ["ieee", "ibm"])
def test_segysak_and_tgsai_segy_read_it(homemade, out, form):
    segy = pytest.importorskip("segy")
    pytest.importorskip("segysak")
    seisdask.to_segy(homemade, out, format=form)
    traces = segy.SegyFile(str(out)).trace[:]
    assert_allclose(traces.sample.reshape(homemade.shape), homemade, rtol=1e-6)
    assert_array_equal(traces.header["inline"][::7], homemade.inline)
    assert_array_equal(traces.header["crossline"][:7], homemade.crossline)
    places = {"dim_byte_fields": {"iline": 189, "xline": 193}, "extra_byte_fields": {"cdp_x": 181}}
    theirs = xr.open_dataset(out, engine="sgy_engine", **places)
    assert_allclose(theirs.data, homemade, rtol=1e-6)
    assert_allclose(theirs.samples, homemade.time)
    assert_array_equal(theirs.iline, homemade.inline)
    assert_array_equal(theirs.cdp_x / 100, homemade.cdp_x.transpose("inline", ...))


def test_a_fractional_start_uses_the_time_scalar_and_says_so(homemade, out):
    with pytest.warns(SegyWarning, match="215-216"):
        seisdask.to_segy(homemade[..., 1:], out)
    with segyio.open(out) as file:
        assert_allclose(file.samples, homemade.time[1:])


def test_ibm_is_rounded_to_nearest_over_the_whole_range(out):
    bits = np.random.default_rng(0).integers(0, 2**32, (4, 2000), np.uint32)
    values = np.nan_to_num(bits.view(np.float32), posinf=0, neginf=0)
    seisdask.to_segy(as_volume(values), out, format="ibm")
    words = np.fromfile(out, ">u4", offset=3600).reshape(4, -1)[:, 60:].astype(np.int64)
    unit = 16.0 ** ((words >> 24 & 127) - 70)
    assert (abs((1 - 2 * (words >> 31)) * (words & 0xFFFFFF) * unit - values) <= unit / 2).all()
    assert (words[values != 0] & 0xF00000).all()


def test_every_header_byte_is_kept_and_a_crop_rewrites_only_sampling_and_count(path, out, tmp_path):
    noise = np.random.default_rng(0).integers(1, 2**31, 30)
    file, values = cube(headers={byte: noise + byte for byte in (1, 41, 73, 141, 197, 233, 237)})
    quietly(seisdask.segy_to_zarr, file.write(path), tmp_path / "s.zarr", block=(2, 4))
    volume = seisdask.open_survey(tmp_path / "s.zarr").amplitude
    seisdask.to_segy(volume * 2, out)
    assert_array_equal(raw_headers(out, 12), raw_headers(path, 12))
    seisdask.to_segy(volume[1:4, ::2, 2::2], out, overwrite=True)
    expected = raw_headers(path, 12).reshape(5, 6, 240)[1:4, ::2].reshape(-1, 240)
    expected[:, 7] = np.arange(1, 10)
    expected[:, [109, 115, 116, 117]] = 8, 5, *divmod(8000, 256)
    assert_array_equal(raw_headers(out, 5), expected)
    with segyio.open(out) as written:
        assert_array_equal(segyio.tools.cube(written), values[1:4, ::2, 2::2])
        assert_array_equal(written.samples, [8, 16, 24, 32, 40])


def test_an_odd_source_is_exported_with_everything_at_the_standard_places(path, out):
    text = text_record("C 1 PROJECTION: UTM ZONE 31N")
    file, values = cube(at=(9, 21), code=3, endian="little", text=text, headers={41: 1234})
    file.headers |= {73: file.headers[181], 77: file.headers[185], 181: 0, 185: 0}
    source = seisdask.open_survey(file.keep(np.arange(30)[::-1]).write(path))
    seisdask.to_segy(source, out)
    with segyio.open(out) as written:
        assert_array_equal(segyio.tools.cube(written), values)
        assert_array_equal(written.attributes(181)[:], file.headers[73][::-1])
        assert written.header[0][41] == 1234
        assert b"UTM ZONE 31N" in written.text[0]


def test_only_traces_that_existed_are_written_and_gaps_become_zero(homemade, out):
    homemade[0, :2], homemade[1, 1, :3] = np.nan, [np.nan, np.inf, np.nan]
    with pytest.warns(SegyWarning, match="3 samples"):
        assert seisdask.to_segy(homemade.chunk(3), out).traces == 40
    expected = homemade.values.copy()
    expected[1, 1, :3] = 0
    assert_array_equal(seisdask.open_survey(out).amplitude, expected)


def test_a_trace_that_was_blanked_is_flagged_dead(path, out):
    volume = seisdask.open_survey(cube()[0].write(path)).amplitude
    blanked = volume.where(volume.inline != 12)
    seisdask.to_segy(blanked, out)
    assert_array_equal(seisdask.open_survey(out).amplitude, blanked)


def test_a_line_keeps_its_cdps(path, out):
    cdps = np.array([5, 6, 6, 7, 9, 8])
    line = seisdask.open_survey(Segy(amplitudes(6, 9), {21: cdps}).write(path)).amplitude
    seisdask.to_segy(line[1:], out)
    again = seisdask.open_survey(out).amplitude
    assert_array_equal(again, line[1:])
    assert_array_equal(again.cdp, cdps[1:])


def test_one_inline_of_a_cube_keeps_its_numbers(path, out):
    file, values = cube()
    seisdask.to_segy(seisdask.open_survey(file.write(path)).amplitude.sel(inline=12), out)
    assert_array_equal(raw_headers(out, 12)[:, 8:], raw_headers(path, 12)[12:18, 8:])
    assert_array_equal(seisdask.open_survey(out).amplitude[0], values[2])


@pytest.mark.parametrize(
    ("unit", "start", "interval", "samples"),
    [
        ("ft", 40_000, 50, 9),
        ("m", -12.5, 2.5, 9),
        ("ms", 0, 0.0625, 9),
        ("m", 0, 100, 9),
        ("m", 0, 40, 9),
        ("m", 0, 33.333, 9),
        ("ms", 0, 1, 66_000),
    ],
)
def test_unusual_axes_come_back(out, unit, start, interval, samples):
    name = "time" if unit == "ms" else "depth"
    axis = (name, start + interval * np.arange(samples), {"units": unit})
    volume = as_volume(amplitudes(2, 2, samples)).rename(time=name).assign_coords({name: axis})
    quietly(seisdask.to_segy, volume, out)
    again = seisdask.open_survey(out).amplitude
    assert_array_equal(again, volume)
    assert again[name].identical(volume[name].astype(float))


def test_members_go_to_a_file_each(homemade, tmp_path):
    tones = xr.concat([homemade, 2 * homemade], xr.DataArray([15.0, 22.5], dims="frequency"))
    seisdask.to_segy(tones, tmp_path / "tones.sgy")
    assert without_notes(os.listdir(tmp_path)) == [
        "tones_frequency_15.sgy",
        "tones_frequency_22.5.sgy",
    ]
    assert_array_equal(segyio.tools.cube(str(tmp_path / "tones_frequency_22.5.sgy")), tones[1])


@pytest.mark.parametrize("toy", [toys.box, lambda volume: toys.levelled(volume)["centred"]])
def test_a_lazy_attribute_is_computed_on_its_way_out(tmp_path, out, toy):
    volume = as_volume(wavy_layers((40, 37, 30)))
    seisdask.save(volume, tmp_path / "s.zarr", block=(32, 16))
    seisdask.to_segy(toy(seisdask.open_survey(tmp_path / "s.zarr").amplitude), out)
    assert_allclose(segyio.tools.cube(str(out)), toy(volume), atol=1e-5)
    assert without_notes(os.listdir(tmp_path)) == ["out.sgy", "s.zarr"]


def test_long_ranges_written_by_many_tasks_meet_exactly(path, out, tmp_path):
    file, _ = cube(range(70), range(75), 601)
    seisdask.segy_to_zarr(
        file.keep(np.arange(9, 5200)).write(path), tmp_path / "s.zarr", block=(32, 16)
    )
    seisdask.to_segy(seisdask.open_survey(tmp_path / "s.zarr"), out, preserve=True, workers=4)
    assert out.read_bytes() == path.read_bytes()


def test_preserve_after_a_crop_keeps_order_and_format(path, out):
    file, values = cube(code=1, endian="little")
    file.keep(np.arange(30).reshape(5, 6).T.ravel()).write(path)
    seisdask.to_segy(seisdask.open_survey(path).amplitude[1:4, 2:, 3:], out, preserve=True)
    assert out.read_bytes()[:3200] == file.text
    with segyio.open(out, endian="little") as written:
        assert (written.bin[3225], written.samples[0]) == (1, 12)
        assert_array_equal(segyio.tools.cube(written), values[1:4, 2:, 3:].swapaxes(0, 1))


def test_extra_trace_headers_are_preserved_until_a_crop_would_make_them_untrue(path, out):
    file, values = cube(extra_header=bytes(range(240)), binary={3507: 1}, revision=(2, 1))
    volume = seisdask.open_survey(file.write(path)).amplitude
    seisdask.to_segy(volume, out, preserve=True)
    assert out.read_bytes() == path.read_bytes()
    with pytest.warns(SegyWarning, match="extra trace headers"):
        seisdask.to_segy(volume[..., 2:], out, preserve=True, overwrite=True)
    assert_array_equal(segyio.tools.cube(str(out)), values[..., 2:])
    seisdask.to_segy(volume, out, overwrite=True)
    assert_array_equal(segyio.tools.cube(str(out)), values)


def test_preserve_does_not_round_a_result_to_integers(path, out):
    volume = seisdask.open_survey(cube(code=3)[0].write(path)).amplitude / 7
    with pytest.raises(SegyError, match="--format ieee"):
        seisdask.to_segy(volume, out, preserve=True)
    seisdask.to_segy(volume, out, preserve=True, format="ieee")
    assert_array_equal(segyio.tools.cube(str(out)), volume)


def test_running_again_and_overwriting(homemade, out, monkeypatch):
    seisdask.to_segy(homemade, out)
    first, written = out.read_bytes(), out.stat().st_mtime_ns
    assert seisdask.to_segy(homemade, out).files_skipped == 1
    with pytest.raises(InputError, match="--overwrite"):
        seisdask.to_segy(homemade * 2, out)
    with monkeypatch.context() as patch:
        patch.setattr(BlockWriter, "write", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            seisdask.to_segy(homemade * 2, out, overwrite=True)
    assert (out.read_bytes(), out.stat().st_mtime_ns) == (first, written)
    out.with_name(f"out.sgy.{'0' * 24}.partial").mkdir()  # left by a killed run
    seisdask.to_segy(homemade * 2, out, overwrite=True)
    assert_array_equal(segyio.tools.cube(str(out)), homemade * 2)
    assert without_notes(os.listdir(out.parent)) == ["out.sgy"]


def test_other_peoples_files_are_never_replaced(path, out, tmp_path):
    content = cube()[0].write(path).read_bytes()
    seisdask.segy_to_zarr(path, tmp_path / "s.zarr")
    stored = seisdask.open_survey(tmp_path / "s.zarr").amplitude
    out.write_text("notes")
    for target in (path, out, tmp_path, tmp_path / "s.zarr" / "inside.sgy"):
        with pytest.raises(InputError):
            seisdask.to_segy(stored * 2, target, overwrite=True)
    moved = path.rename(tmp_path / "moved.sgy")
    with pytest.raises(InputError, match="came from"):
        seisdask.to_segy(stored * 2, moved, overwrite=True)
    assert (moved.read_bytes(), out.read_text()) == (content, "notes")


def test_bad_requests_write_nothing(homemade, out):
    requests = [
        (homemade, {"format": "int12"}, "ieee"),
        (homemade, {"preserve": True}, "has none"),
        (homemade * np.nan, {}, "no live trace"),
        (homemade.assign_coords(inline=homemade.inline / 2), {}, "whole numbers"),
        (xr.Dataset({"a": homemade, "b": homemade}), {}, "a, b"),
    ]
    for data, options, words in requests:
        with pytest.raises(InputError, match=words):
            seisdask.to_segy(data, out, **options)
    assert not os.listdir(out.parent)
