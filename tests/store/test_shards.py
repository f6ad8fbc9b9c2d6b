"""Our shard writer and reader against zarr-python's."""

import json
from pathlib import Path

import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st

import seisdask
from seisdask.store import chunks
from seisdask.store.shards import ShardedArray
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import redacted
from tests.support import as_volume

# (size, inner chunk, inner chunks in a shard) along one axis
axis = st.tuples(st.integers(1, 9), st.integers(1, 4), st.integers(1, 3))


@given(
    axes=st.lists(axis, min_size=1, max_size=3),
    dtype=st.sampled_from(["float32", "float64", "uint8", "int64", "bool"]),
    separator=st.sampled_from("/."),
    data=st.data(),
)
def test_both_read_what_the_other_wrote(
    axes, dtype, separator, data, tmp_path_factory, monkeypatch
):
    monkeypatch.setattr(chunks, "_BATCH_BYTES", data.draw(st.sampled_from([1, 200, 1 << 20])))
    shape, chunk, counts = zip(*axes, strict=True)
    shard = tuple(size * count for size, count in zip(chunk, counts, strict=True))
    array = ShardedArray(
        "a", tuple("xyz"[: len(axes)]), shape, shard, chunk, dtype, separator, "0" * 32
    )
    path = tmp_path_factory.mktemp("shards")
    root = locate(path)
    values = (1 + np.arange(np.prod(shape))).reshape(shape).astype(dtype)
    values[: shape[0] // 2] = array.fill
    for index in array.indices():
        array.write_shard(root, index, values[array.region(index)])
    (path / "a/zarr.json").write_text(json.dumps(array.metadata({})))
    theirs = zarr.open_array(path / "a", mode="r+")
    np.testing.assert_array_equal(theirs[...], values)

    ends = [sorted(data.draw(st.tuples(*[st.integers(0, size)] * 2))) for size in shape]
    region = tuple(slice(*pair) for pair in ends)
    np.testing.assert_array_equal(array.read(root, region), values[region])
    theirs[region] = values[region] = 1
    np.testing.assert_array_equal(array.read(root, tuple(slice(0, n) for n in shape)), values)


def test_a_later_format_is_refused(tmp_path):
    seisdask.save(as_volume(np.ones((2, 2, 4))), tmp_path / "a.zarr")
    file = tmp_path / "a.zarr/records/zarr.json"
    file.write_text(file.read_text().replace('"format_version": 1', '"format_version": 99'))
    with pytest.raises(seisdask.InputError, match="Upgrade seisdask"):
        seisdask.open_survey(tmp_path / "a.zarr")


def test_the_documented_way_gives_plain_xarray_a_chunk_for_each_block(tmp_path, monkeypatch):
    seisdask.save(as_volume(np.ones((40, 70, 130))), tmp_path / "survey.zarr", block=(32, 64))
    page = (Path(__file__).parents[2] / "docs/store-format.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(page.split("```python")[1].split("```")[0], names := {})
    assert names["survey"].amplitude.chunks == ((32, 8), (64, 6), (130,))


def test_credentials_are_cut_from_urls():
    assert redacted("s3://key:secret@bucket/a.zarr?token=x") == "s3://bucket/a.zarr"
