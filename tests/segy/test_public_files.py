"""Forty published files, against answers that were worked out without this package."""

import json

import numpy as np
import pytest
import segyio

import seisdask
from seisdask_ingest import SegyError
from tests.attributes.steered_reference import hilbert
from tests.segy.files import quietly
from tests.support import SHARED, shared_file

LISTING = SHARED / "data/segy/expected.json"
EXPECTED = {e["file"]: e for e in json.loads(LISTING.read_text())} if LISTING.exists() else {}
# The words of the refusal, and the options that then give the listed values.
REFUSED = {
    "segyio_Format4msb.sgy": ("format code 4.*--sample-format ieee", {"sample_format": 5}),
    "segyio_long.sgy": ("bytes 115-116.*--samples", {"samples": 60000, "interval": 1, "start": 0}),
    "segyio_broken.sgy": ("truncated.*256 bytes.*3 whole traces and 68 bytes", None),
    "segyio_text.sgy": ("no traces", None),
    "segyio_interval-neg-bin-neg-trace.sgy": ("interval is missing.*--interval", None),
    "segyio_small-ps.sgy": ("prestack: 12 of 24.*inline 1, crossline 1", {"geometry": "2d"}),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_gives_its_answer_or_the_right_message(name, tmp_path):
    expected, file, options = EXPECTED[name], shared_file(f"data/segy/{name}"), {}
    if name in REFUSED:
        words, options = REFUSED[name]
        with pytest.raises(SegyError, match=words):
            seisdask.segy_to_zarr(file, tmp_path / "out.zarr")
        assert not list(tmp_path.iterdir())
        if options is None:
            return
    quietly(seisdask.segy_to_zarr, file, tmp_path / "out.zarr", **options)
    volume = seisdask.open_survey(tmp_path / "out.zarr").amplitude.load()
    vertical = volume["depth" if expected.get("domain") == "depth" else "time"]
    steps = np.arange(expected["n_samples"])
    np.testing.assert_allclose(vertical, expected["t0_ms"] + expected["dt_ms"] * steps)
    assert volume.trace_mask.sum() == expected["n_live"]
    values, allowed = volume.values.astype(np.float64), 1e-6 * expected["abs_sum"]
    assert np.nansum(values) == pytest.approx(expected["sum"], abs=allowed)
    assert np.nansum(abs(values)) == pytest.approx(expected["abs_sum"], abs=allowed)
    assert np.isnan(values[volume.trace_mask.values]).sum() == expected.get("n_nan", 0)
    assert np.isnan(values[~volume.trace_mask.values]).all()
    if expected["kind"] == "3d":
        for axis, key in (("inline", "ilines"), ("crossline", "xlines")):
            assert volume[axis].values[[0, -1]].tolist() == expected[key][:2]
        for inline, crossline, sample, value in expected["probes"]:
            assert volume.sel(inline=inline, crossline=crossline)[sample] == np.float32(value)
    else:
        assert volume.dims[0] == "trace"
        for trace, sample, value in expected["probes"]:
            assert volume[trace, sample] == np.float32(value)


NOT_PLAIN = {
    "oneseismic_small-iline-5-xline-21.sgy": "samples were not stored as plain",
}


@pytest.mark.parametrize("name", [name for name in EXPECTED if name not in REFUSED])
def test_preserve_gives_the_same_bytes_or_says_why_not(name, tmp_path):
    file, out = shared_file(f"data/segy/{name}"), tmp_path / "out.sgy"
    quietly(seisdask.segy_to_zarr, file, tmp_path / "out.zarr")
    volume = seisdask.open_survey(tmp_path / "out.zarr").amplitude
    if name in NOT_PLAIN:
        with pytest.warns(UserWarning, match=NOT_PLAIN[name]):
            seisdask.to_segy(volume, out, preserve=True)
        np.testing.assert_array_equal(quietly(seisdask.open_survey, out).amplitude, volume)
    else:
        seisdask.to_segy(volume, out, preserve=True)
        assert out.read_bytes() == file.read_bytes()


@pytest.mark.parametrize("name", ["seisplot_F3_very_small.sgy", "segysak_f3-withdead.sgy"])
def test_ingest_compute_export_gives_the_envelope(name, tmp_path, command):
    file = shared_file(f"data/segy/{name}")
    survey, result, out = (tmp_path / name for name in ("f3.zarr", "envelope.zarr", "out.sgy"))
    assert command("ingest", file, survey, "--block", "8,8")[0] == 0
    assert command("compute", survey, result, "-a", "envelope")[0] == 0
    assert command("export", result, "envelope", out)[0] == 0
    with (
        segyio.open(file, ignore_geometry=True) as before,
        segyio.open(out, ignore_geometry=True) as after,
    ):
        traces = before.trace.raw[:].astype(np.float64)
        envelope, exported = np.hypot(traces, hilbert(traces)), after.trace.raw[:]
        np.testing.assert_allclose(exported, envelope, atol=1e-4 * envelope.max())
        computed = seisdask.open_survey(result).envelope
        np.testing.assert_array_equal(exported, computed.values[computed.trace_mask.values])
        np.testing.assert_array_equal(after.samples, before.samples)
        for byte in (71, 181, 185, 189, 193):
            np.testing.assert_array_equal(after.attributes(byte)[:], before.attributes(byte)[:])
