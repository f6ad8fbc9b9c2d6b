"""Stores as each format version wrote them. The archives are never to be written again."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
import xarray as xr

import seisdask
from tests.support import as_volume, run_cli


def samples():
    """Whole numbers, which IBM floats hold exactly, with one trace absent."""
    inline, crossline, sample = np.indices((6, 7, 70))
    values = ((7 * inline + 3 * crossline + sample**2) % 23 - 11).astype(np.float32)
    values[2, 3] = np.nan
    return values


def labelled(values):
    volume = as_volume(values)
    x, y = xr.broadcast(6e5 + 25.0 * volume.crossline, 6.1e6 + 12.5 * volume.inline)
    return volume.assign_coords(cdp_x=x.T, cdp_y=y.T)


@pytest.fixture
def kept(tmp_path):
    for name, folder in (("format_1.zip", tmp_path), ("format_2.zip", tmp_path / "second")):
        with zipfile.ZipFile(Path(__file__).with_name(name)) as archive:
            archive.extractall(folder)
    return tmp_path


@pytest.mark.parametrize("name", ["cube.zarr", "second/lossless.zarr"])
def test_an_ingested_cube_opens_whole(kept, name):
    survey = seisdask.open_survey(kept / name)
    expected = labelled(samples())
    np.testing.assert_array_equal(survey.amplitude, expected)
    np.testing.assert_array_equal(survey.trace_mask, np.isfinite(samples()[..., 0]))
    for name in ("inline", "crossline", "time", "cdp_x", "cdp_y"):
        np.testing.assert_array_equal(survey[name][4:], expected[name][4:])
    through_halos = survey.amplitude.seisdask.semblance()
    np.testing.assert_allclose(through_halos, expected.seisdask.semblance(), atol=1e-6)
    seisdask.to_segy(survey.amplitude, kept / "again.sgy", preserve=True)
    assert (kept / "again.sgy").read_bytes() == (kept / name).with_name("cube.sgy").read_bytes()


def test_a_replaced_result_with_members_opens_whole(kept):
    result = seisdask.open_survey(kept / "result.zarr")
    envelope = np.abs(scipy.signal.hilbert(samples()))
    np.testing.assert_allclose(result.envelope, envelope, atol=1e-4)
    np.testing.assert_allclose(result.emd.sum("mode", skipna=False), samples(), atol=1e-4)
    assert result.envelope.attrs["history"] == "envelope(amplitude)"
    assert run_cli("verify", kept / "result.zarr").returncode == 0


def test_a_rounded_result_opens_whole(kept):
    result = seisdask.open_survey(kept / "second/rounded.zarr").amplitude
    np.testing.assert_allclose(result, samples() / 3, rtol=0.01)
    assert result.attrs["lossy_compression"] == "1%"
    assert run_cli("verify", kept / "second/rounded.zarr").returncode == 0


def test_a_line_opens_whole(kept):
    line = seisdask.open_survey(kept / "line.zarr").amplitude
    assert line.dims == ("trace", "time")
    np.testing.assert_array_equal(line, samples()[0])
