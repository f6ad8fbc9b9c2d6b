"""An export follows its volume when a corrected algorithm computes that again."""

import dataclasses
import functools

import numpy as np
import pytest

import seisdask
from seisdask.attributes.framework.declaration import REGISTRY
from seisdask.attributes.framework.specs import evaluate_specs, parse_spec
from tests.support import as_volume, wavy_layers


@pytest.fixture
def compute(tmp_path, monkeypatch):
    """Stores `rms` as some release would, each of which gives other values."""
    monkeypatch.chdir(tmp_path)
    seisdask.save(as_volume(wavy_layers((8, 9, 48))), "in.zarr")
    first = REGISTRY["rms"]

    def compute(release):
        @functools.wraps(first.define)
        def changed(volume, **parameters):
            return first.define(volume, **parameters | {"window": 20 + 8 * release})

        newer = dataclasses.replace(first, version=first.version + release, define=changed)
        monkeypatch.setitem(REGISTRY, "rms", newer)
        seisdask.save(
            evaluate_specs(seisdask.open_survey("in.zarr"), [parse_spec("rms")]), "out.zarr"
        )
        return seisdask.open_survey("out.zarr").rms

    return compute


@pytest.mark.parametrize("format", ["ieee", "ibm", "int16"])
def test_the_same_export_needs_no_flag_even_two_releases_later(compute, format):
    seisdask.to_segy(compute(0), "rms.sgy", format=format)
    compute(1)
    written = [seisdask.to_segy(compute(2), "rms.sgy", format=format).files_written for _ in "12"]
    assert written == [1, 0]
    np.testing.assert_allclose(seisdask.open_survey("rms.sgy").amplitude, compute(2), atol=1e-3)


@pytest.mark.parametrize("other", ["values", "format", "edit"])
def test_any_other_file_is_still_refused(compute, other):
    earlier = compute(0) * (1.001 if other == "values" else 1)
    seisdask.to_segy(earlier, "rms.sgy", format="ibm" if other == "format" else None)
    if other == "edit":
        with open("rms.sgy", "r+b") as file:
            file.write(b"mine")
    with pytest.raises(seisdask.InputError, match="--overwrite"):
        seisdask.to_segy(compute(1), "rms.sgy")
