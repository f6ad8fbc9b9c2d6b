"""Exports of volumes that were filled in, corrected, cropped or scaled to whole numbers."""

import os
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import segyio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import seisdask
from seisdask import InputError, SegyError, SegyWarning
from seisdask_ingest.reading.packed import PackedGrid
from tests.segy.files import cube, quietly
from tests.support import as_volume, wavy_layers


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.sgy"


def opened(file, path):
    return quietly(seisdask.open_survey, file.write(path)).amplitude


def field(path, byte):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.attributes(byte)[:]


@pytest.fixture
def holed(path):
    """Inline 12 is absent, and the second trace is dead."""
    file, _ = cube(headers={29: 1 + (np.arange(30) == 1)})
    file.traces[1] = 0
    return opened(file.keep([*range(12), *range(18, 30)]), path)


@pytest.mark.parametrize("way", ["lazy", "stored", "in memory"])
def test_traces_that_were_filled_in_are_written_live_and_in_place(holed, out, tmp_path, way):
    filled = (holed.compute() if way == "in memory" else holed).fillna(7)
    if way == "stored":
        seisdask.save(filled, tmp_path / "s.zarr", block=(2, 3))
        filled = seisdask.open_survey(tmp_path / "s.zarr").amplitude
    for written in (1, 0):
        with pytest.warns(SegyWarning, match="7 traces hold data"):
            assert seisdask.to_segy(filled, out).files_written == written
    assert_array_equal(segyio.tools.cube(str(out)), filled)
    assert (field(out, 29) == 1).all()
    assert_array_equal(field(out, 181), cube()[0].headers[181])
    assert not [name for name in os.listdir(tmp_path) if "partial" in name]


def test_preserve_says_that_it_has_no_place_for_filled_traces(holed, out):
    with pytest.warns(SegyWarning, match="6 traces with data are left out"):
        assert seisdask.to_segy(holed.fillna(7), out, preserve=True).traces == 24
    assert (field(out, 29) == 1).all()


@pytest.mark.parametrize(("scalar", "shift"), [(-100, 12.5), (1, 12.5), (1, 3)])
def test_preserve_writes_corrected_coordinates(path, out, scalar, shift):
    file, _ = cube(headers={71: scalar, 81: 5000})
    file.headers |= {73: file.headers[181] // 100, 77: file.headers[185] // 1000, 181: 0, 185: 0}
    volume = opened(file, path)
    moved = volume.assign_coords(cdp_x=volume.cdp_x + shift * (volume.inline == 11))
    seisdask.to_segy(moved, out, preserve=True)
    again = seisdask.open_survey(out)
    assert_allclose([again.cdp_x, again.cdp_y], [moved.cdp_x, moved.cdp_y], rtol=1e-14)
    assert np.unique(field(out, 81) / abs(field(out, 71))).tolist() == [5000 / abs(scalar)]
    assert out.read_bytes()[: 3600 + 6 * 288] == path.read_bytes()[: 3600 + 6 * 288]


@pytest.mark.parametrize("preserve", [False, True])
@pytest.mark.parametrize("runs_on", [False, True])
def test_a_crop_counts_its_traces_from_one(path, out, preserve, runs_on):
    numbers = np.arange(1, 31)
    file, _ = cube(headers={1: numbers if runs_on else (numbers - 1) % 6 + 1, 5: numbers})
    seisdask.to_segy(opened(file, path)[2:4, :3], out, preserve=preserve)
    assert field(out, 5).tolist() == [1, 2, 3, 4, 5, 6]
    assert field(out, 1).tolist() == ([1, 2, 3, 4, 5, 6] if runs_on else [1, 2, 3] * 2)


def test_an_interval_that_revision_1_would_make_negative(out):
    volume = as_volume(wavy_layers((2, 3, 9))).rename(time="depth")
    volume["depth"] = "depth", 40.0 * np.arange(9), {"units": "m"}
    with pytest.warns(SegyWarning, match="revision 2"):
        seisdask.to_segy(volume, out)
    header = out.read_bytes()
    assert (header[3500], np.frombuffer(header[3272:3280], ">f8")[0]) == (2, 40_000)
    assert header[3216:3218] == header[3716:3718] == bytes(2)


def test_preserve_keeps_an_interval_that_the_source_held_unsigned(path, out):
    volume = opened(cube(headers={117: 40_000}, binary={3217: 40_000})[0], path)
    seisdask.to_segy(volume[..., 2:], out, preserve=True)
    assert seisdask.open_survey(out).amplitude.equals(volume[..., 2:])


@pytest.mark.parametrize(("form", "code", "largest"), [("int8", 8, 127), ("int16", 3, 32767)])
def test_whole_numbers_with_a_stated_scale(out, tmp_path, form, code, largest):
    volume = as_volume(wavy_layers((5, 6, 31)) * 3e-4)
    volume[0, 0] = np.nan
    seisdask.to_segy(volume.chunk(3), out, format=form)
    with segyio.open(out, ignore_geometry=True) as file:
        scale = float(re.search(rb"stored value x (\S+)", file.text[0])[1])
        stored = file.trace.raw[:]
        assert (file.bin[3225], abs(stored).max()) == (code, largest)
    assert_allclose(stored * scale, volume.values.reshape(30, -1)[1:], atol=0.501 * scale, rtol=0)
    again = seisdask.open_survey(out).amplitude
    assert_allclose(again, volume, atol=0.51 * scale, rtol=0)
    copy = tmp_path / "copy.sgy"
    seisdask.to_segy(again, copy, preserve=True)
    assert copy.read_bytes() == out.read_bytes()
    with pytest.raises(SegyError, match="--format ieee"):
        seisdask.to_segy(again / 3, copy, preserve=True, overwrite=True)
    seisdask.to_segy(again / 3, copy, preserve=True, format="ieee", overwrite=True)
    assert_array_equal(seisdask.open_survey(copy).amplitude, again / 3)


def test_each_member_has_its_own_scale_and_whole_numbers_need_none(path, tmp_path):
    volume = opened(cube()[0], path)
    modes = xr.concat([volume, volume * 1000], xr.DataArray([1, 2], dims="mode"))
    seisdask.to_segy(modes, tmp_path / "m.sgy", format="int8")
    assert_array_equal(segyio.tools.cube(str(tmp_path / "m_mode_1.sgy")), volume)
    assert_allclose(seisdask.open_survey(tmp_path / "m_mode_2.sgy").amplitude, modes[1], atol=501)


@pytest.mark.filterwarnings("error::seisdask.SegyWarning")
def test_a_spike_that_flattens_the_other_samples_warns(tmp_path):
    # Sizes from 1 to 1024 have even logarithms, so 8 in 10 are under half a step of 512.
    values = 2 ** np.random.default_rng(0).uniform(0, 10, (20, 20, 400))
    values[..., :250], values[-1, -1, -1] = 0, -127 * 512
    volume = as_volume(values.astype(np.float32)).chunk(7)
    seisdask.to_segy(volume, tmp_path / "wide.sgy", format="int16")
    seisdask.to_segy(volume.clip(0), tmp_path / "clipped.sgy", format="int8")
    score = (abs(volume) / 65024).assign_attrs(limits=[0, 1])
    seisdask.to_segy(score, tmp_path / "score.sgy", format="int8")
    with pytest.warns(SegyWarning, match="About (79|80|81)% .* written as zero"):
        seisdask.to_segy(volume, tmp_path / "narrow.sgy", format="int8")
    written = segyio.tools.cube(str(tmp_path / "narrow.sgy"))[..., 250:]
    assert (written == 0).mean() == pytest.approx(0.8, abs=0.01)
    weighted = (score * volume).assign_attrs(score.attrs)
    with pytest.warns(SegyWarning, match="written as zero"):
        seisdask.to_segy(weighted, tmp_path / "weighted.sgy", format="int8")


def test_only_an_unchanged_export_is_replaced(path, out, tmp_path):
    volume = opened(cube()[0], path)
    archived, copied = tmp_path / "archived.sgy", tmp_path / "copied.sgy"
    os.utime(shutil.copyfile(path, archived), (9, 9))
    assert seisdask.to_segy(volume, archived, preserve=True, overwrite=True).files_skipped == 1
    with pytest.raises(InputError, match="did not write"):
        seisdask.to_segy(volume * 2, archived, preserve=True, overwrite=True)
    assert archived.read_bytes() == path.read_bytes()
    seisdask.to_segy(volume, out, preserve=True)
    seisdask.to_segy(volume * 2, out, overwrite=True)
    shutil.copyfile(out, copied)  # which loses the receipt
    assert seisdask.to_segy(volume * 3, copied, overwrite=True).files_written == 1
    with segyio.open(out, "r+") as file:
        file.trace[3] = -file.trace[3]
    for edited in (out, shutil.copyfile(out, tmp_path / "edited.sgy")):
        with pytest.raises(InputError, match="not even --overwrite"):
            seisdask.to_segy(volume * 3, edited, overwrite=True)


def test_an_export_of_release_1_is_recognised_and_can_be_replaced(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "store/results_1.zip") as archive:
        archive.extractall(tmp_path)
    envelope = seisdask.open_survey(tmp_path / "products/survey.zarr").envelope
    out = tmp_path / "products/survey_envelope.sgy"
    assert seisdask.to_segy(envelope, out).files_skipped == 1
    assert seisdask.to_segy(envelope * 2, out, overwrite=True).files_written == 1


def test_an_export_that_kept_the_sources_count_is_corrected_with_no_flag(path, out, tmp_path):
    crop = opened(cube(headers={5: np.arange(1, 31)})[0], path)[4:]
    seisdask.to_segy(crop, tmp_path / "new.sgy")
    content = bytearray((tmp_path / "new.sgy").read_bytes())
    content[3588:3600], content[3607::288] = bytes(12), range(25, 31)
    out.write_bytes(content)
    with pytest.raises(InputError, match="--overwrite"):
        seisdask.to_segy(crop * 2, out)
    assert seisdask.to_segy(crop, out).files_written == 1
    assert field(out, 5).tolist() == [1, 2, 3, 4, 5, 6]


def test_lossy_samples_are_said_to_be(path, out):
    volume = opened(cube()[0], path).assign_attrs(lossy_compression="1%")
    seisdask.to_segy(volume, out)
    assert "Lossy compression: 1%" in seisdask.open_survey(out).text_header
    with pytest.warns(SegyWarning, match="lossy"):
        seisdask.to_segy(volume, out, preserve=True, overwrite=True)


@pytest.mark.parametrize("shape", [(1, 20_000), (70, 600), (9000, 3)])
def test_a_packed_grid_gives_any_box_back(shape):
    table = np.random.default_rng(0).integers(-(2**31), 2**31, shape)
    rows = PackedGrid.tile(shape)[0]
    packed = PackedGrid.of(shape, np.split(table, range(rows, shape[0], rows)))
    box = tuple(slice(size // 3, size - size // 9) for size in shape)
    assert_array_equal(packed.read(*box), table[box])
