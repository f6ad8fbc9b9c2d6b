"""Stores of MDIO and SEGY-SAK."""

import json

import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_array_equal

import seisdask
from tests.segy.files import cube, quietly


@pytest.fixture
def ragged(path):
    cube(headers={109: 8})[0].keep(np.arange(2, 29)).write(path)
    return seisdask.open_survey(path)


def assert_same_survey(opened, expected):
    for name in ("amplitude", *expected.coords):
        assert opened[name].dims == expected[name].dims
        assert_array_equal(opened[name], expected[name])


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_segysak(path, tmp_path, ragged, zarr_format):
    pytest.importorskip("segysak")
    theirs = xr.open_dataset(
        path,
        engine="sgy_engine",
        dim_byte_fields={"iline": 189, "xline": 193},
        extra_byte_fields={"cdp_x": 181, "cdp_y": 185},
    )
    theirs = theirs.load().transpose("samples", "iline", "xline")
    quietly(theirs.to_zarr, tmp_path / "theirs.zarr", zarr_format=zarr_format)
    assert_same_survey(seisdask.open_survey(tmp_path / "theirs.zarr"), ragged)


@pytest.fixture
def mdio(tmp_path, ragged):
    """Laid out as MDIO 1.2 does, with headers in a data type that older zarr cannot open."""
    root = tmp_path / "survey.mdio"
    group = zarr.open_group(root, attributes={"attributes": {"defaultVariableName": "amplitude"}})
    for name, variable in ragged.variables.items():
        values = variable.values.astype(np.int32) if name in ragged.dims else variable.values
        attributes = {"unitsV1": {"time": "ms"}} if name == "time" else {}
        group.create_array(name, data=values, dimension_names=variable.dims, attributes=attributes)
    (root / "headers").mkdir()
    headers = {"zarr_format": 3, "node_type": "array", "data_type": {"name": "struct"}}
    (root / "headers/zarr.json").write_text(json.dumps(headers))
    return root


def test_mdio_opens_and_can_be_saved_resumably(mdio, ragged, tmp_path):
    assert_same_survey(seisdask.open_survey(mdio), ragged)
    reports = [seisdask.save(seisdask.open_survey(mdio), tmp_path / "s.zarr") for _ in range(2)]
    assert [report.blocks_computed for report in reports] == [1, 0]
    assert_same_survey(seisdask.open_survey(tmp_path / "s.zarr"), ragged)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"codecs": [{"name": "bytes"}, {"name": "numcodecs.pickle"}]}, "pickle"),
        ({"dimension_names": ["shot_point", "channel", "time"]}, "post-stack"),
        ({"shape": "wrong"}, "cannot be read"),
    ],
)
def test_stores_that_are_refused(mdio, change, words):
    document = mdio / "amplitude/zarr.json"
    document.write_text(json.dumps(json.loads(document.read_text()) | change))
    with pytest.raises(seisdask.InputError, match=words):
        seisdask.open_survey(mdio)
