"""The start of an MDIO store's traces, which only its headers have."""

import json

import numcodecs
import numpy as np
import pytest
import zarr

import seisdask
from seisdask import SegyWarning
from tests.formats.cubes import located

FIELDS = [("cdp", "int32"), ("delay_recording_time", "int16"), ("times_scalar", "int16")]
LIVE = np.arange(20).reshape(4, 5) > 6


def mdio(root, delays, scalar=0, zarr_format=3):
    """As MDIO 1 lays it out, with zeros for the headers of absent traces."""
    volume = located((*LIVE.shape, 6)).assign_coords(time=4 * np.arange(6))
    survey = volume.assign_coords(trace_mask=(volume.dims[:2], LIVE)).to_dataset()
    survey.to_zarr(root, zarr_format=zarr_format, consolidated=False)
    zarr.open_group(root).attrs["apiVersion"] = "1.1.3"
    if delays is None:
        return root
    headers = np.zeros((4, 6), FIELDS)
    headers["delay_recording_time"][:, :5], headers["times_scalar"] = delays * LIVE, scalar
    codec, folder = numcodecs.Zstd(), root / "headers"
    for row, column in np.ndindex(4, 2):
        chunk = folder / (f"c/{row}/{column}" if zarr_format == 3 else f"{row}.{column}")
        chunk.parent.mkdir(parents=True, exist_ok=True)
        chunk.write_bytes(codec.encode(headers[row, 3 * column : 3 * column + 3].tobytes()))
    metadata = {"zarr_format": zarr_format, "shape": [4, 5], "fill_value": "AAAAAAAAAAA="}
    if zarr_format == 3:
        metadata |= {
            "node_type": "array",
            "data_type": {"name": "structured", "configuration": {"fields": FIELDS}},
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [1, 3]}},
            "chunk_key_encoding": {"name": "default"},
            "codecs": [{"name": "bytes"}, {"name": "zstd", "configuration": {"level": 0}}],
        }
    else:
        metadata |= {"dtype": headers.dtype.descr, "chunks": [1, 3], "order": "C"}
        metadata |= {"compressor": codec.get_config(), "filters": None}
    (folder / ("zarr.json" if zarr_format == 3 else ".zarray")).write_text(json.dumps(metadata))
    return root


@pytest.mark.filterwarnings("error::seisdask.SegyWarning")
@pytest.mark.parametrize(("scalar", "zarr_format", "start"), [(0, 3, 1005), (-10, 2, 100.5)])
def test_the_delay_of_the_live_traces_is_the_start(tmp_path, scalar, zarr_format, start):
    survey = seisdask.open_survey(mdio(tmp_path / "a.mdio", 1005, scalar, zarr_format))
    assert survey.time.values[:2].tolist() == [start, start + 4]


@pytest.mark.parametrize(
    ("delays", "words", "start"), [(None, "no trace headers", 0), (np.arange(8, 13), "8 to 12", 8)]
)
def test_a_doubtful_start_is_warned_of(tmp_path, delays, words, start):
    with pytest.warns(SegyWarning, match=words):
        assert seisdask.open_survey(mdio(tmp_path / "a.mdio", delays)).time[0] == start
