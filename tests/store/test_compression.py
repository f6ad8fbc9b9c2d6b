"""Compressed stores: their error, their size, and other readers."""

import json
import warnings

import numpy as np
import pytest
import xarray as xr
import zarr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import seisdask
from seisdask.core import regions
from seisdask.store.compression import CompressedArray, Compression
from seisdask_ingest.io.locating import locate
from tests.support import as_volume, run_cli, shared_file, wavy_layers


@pytest.fixture
def volume():
    values = wavy_layers((20, 37, 90)).astype("f4")
    values[:16, :16], values[18, 20, 3] = np.nan, np.nan
    return as_volume(values)


def manifest(store):
    return json.loads((store / "records/zarr.json").read_text())["attributes"]["seisdask"]


def size_of(store):
    return sum(file.stat().st_size for file in store.rglob("*") if file.is_file())


@given(
    bits=arrays("u4", (2, 3, 11), elements=st.integers(0, 2**32 - 1)),
    percent=st.floats(1e-7, 100),
)
def test_every_float_stays_within_the_percentage(bits, percent, tmp_path_factory):
    values, largest = bits.view("f4").copy(), np.finfo("f4").max
    values[0, 0, :8] = largest, -largest, np.inf, -np.inf, 0, 1e-45, 1, np.nan
    mantissa = Compression.parsed(f"{percent}%").mantissa
    shape, root = values.shape, locate(tmp_path_factory.mktemp("rounded"))
    array = CompressedArray(
        "a", tuple("xyz"), shape, shape, shape, "float32", ".", 32 * "0", mantissa
    )
    array.write_shard(root, (0, 0, 0), values)
    stored, finite = array.read(root, regions.whole(shape)), np.isfinite(values)
    np.testing.assert_array_equal(stored[~finite], values[~finite])
    exact = values[finite].astype("f8")
    assert (abs(stored[finite] - exact) <= percent / 100 * abs(exact)).all()


@pytest.mark.parametrize("compress", ["lossless", "1%"])
def test_other_readers_get_the_same_float32(volume, compress, tmp_path):
    store, before = tmp_path / "a.zarr", volume.copy()
    volume = volume.assign_coords(cdp_x=6e5 + 12.34 * volume.inline + volume.crossline)
    seisdask.save(volume, store, compress=compress, block=(16, 16))
    ours = seisdask.open_survey(store).amplitude
    np.testing.assert_array_equal(volume, before)
    np.testing.assert_array_equal(ours.cdp_x, volume.cdp_x)
    np.testing.assert_allclose(ours, volume, rtol=0 if compress == "lossless" else 0.01)
    assert ours.attrs.get("lossy_compression", "lossless") == compress
    statistics = manifest(store)["entries"]["amplitude"]["statistics"]
    assert (statistics["min"], statistics["max"]) == (ours.values[ours > -9e9].min(), ours.max())
    through_halos = ours.seisdask.semblance()
    np.testing.assert_allclose(through_halos, ours.compute().seisdask.semblance(), atol=1e-5)
    with warnings.catch_warnings(action="error"):
        plain = xr.open_zarr(store, consolidated=False).amplitude.load()
    xr.testing.assert_identical(plain, ours.compute())
    assert plain.dtype == np.float32
    spec = {"driver": "zarr3", "kvstore": (store / "amplitude").as_uri()}
    np.testing.assert_array_equal(pytest.importorskip("tensorstore").open(spec).result(), ours)


def test_only_a_compressed_store_needs_the_second_format(volume, tmp_path):
    for compress, version in ((None, 1), ("lossless", 2)):
        seisdask.save(volume, tmp_path / f"{version}.zarr", compress=compress)
        assert manifest(tmp_path / f"{version}.zarr")["format_version"] == version


def test_a_precision_is_part_of_the_request(volume, tmp_path):
    store = tmp_path / "a.zarr"
    seisdask.save(volume, store)
    for compress in ("lossless", "1%", "5%", None):
        with pytest.raises(seisdask.InputError, match="--overwrite"):
            seisdask.save(volume, store, compress=compress)
        assert seisdask.save(volume, store, compress=compress, overwrite=True).blocks_computed
        assert not seisdask.save(volume, store, compress=compress).blocks_computed
    xr.testing.assert_equal(seisdask.open_survey(store).amplitude.drop_vars("trace_mask"), volume)


def test_what_comes_from_rounded_samples_says_so_and_nothing_else_does(volume, tmp_path):
    seisdask.save(volume, tmp_path / "a.zarr")
    survey = seisdask.open_survey(tmp_path / "a.zarr")
    both = survey.assign(half=survey.amplitude / 2)
    seisdask.save(both, tmp_path / "a.zarr", mode="a", compress="1%")
    survey = seisdask.open_survey(tmp_path / "a.zarr")
    assert "lossy_compression" not in survey.amplitude.attrs
    seisdask.save(survey.half.seisdask.envelope(), tmp_path / "b.zarr", compress="5%")
    assert seisdask.open_survey(tmp_path / "b.zarr").envelope.lossy_compression == "1%, 5%"


def test_an_edit_is_read_and_damage_is_found_and_mended(volume, tmp_path):
    store = tmp_path / "a.zarr"
    seisdask.save(volume, store, compress="1%", block=(16, 16))
    shard = store / "amplitude/c/0/1/0"
    whole = shard.read_bytes()
    shard.write_bytes(whole[:-99] + bytes([whole[-99] ^ 1]) + whole[-98:])
    with pytest.raises(seisdask.DamagedStoreError, match="fails its checksum"):
        seisdask.open_survey(store).amplitude.load()
    assert "c/0/1/0 fails its checksum" in run_cli("verify", "--repair", store).stdout
    assert seisdask.save(volume, store, compress="1%").blocks_computed == 1
    assert shard.read_bytes() == whole
    before = seisdask.open_survey(store).amplitude
    zarr.open_array(store / "amplitude", mode="r+")[15, 16] = 7
    edited = seisdask.open_survey(store).amplitude
    assert edited.data.name != before.data.name and (edited[15, 16] == 7).all()
    expected = edited.compute().seisdask.semblance()
    np.testing.assert_allclose(edited.seisdask.semblance(), expected, atol=1e-5)


@pytest.mark.parametrize("compress", ["zip", "1", 0.01, True, "-1%", "101%", "nan%"])
def test_a_bad_setting_is_refused_before_anything_is_written(volume, compress, tmp_path):
    with pytest.raises(seisdask.InputError, match='Give "lossless"'):
        seisdask.save(volume, tmp_path / "a.zarr", compress=compress)
    assert not list(tmp_path.iterdir())


def test_a_dry_run_estimates_the_size_and_looks_at_the_disk(tmp_path, monkeypatch, caplog):
    noise = as_volume(np.random.default_rng(0).standard_normal((64, 64, 128), "f4"))
    for compress in ("lossless", "0.1%", "1%"):
        store = tmp_path / f"{compress}.zarr"
        estimate = seisdask.save(noise, store, compress=compress, dry_run=True).output_size
        seisdask.save(noise, store, compress=compress)
        assert estimate == pytest.approx(size_of(store), rel=0.1)
    assert "free" not in caplog.text
    monkeypatch.setattr(type(locate(tmp_path)), "free_bytes", lambda place: 1_000_000)
    seisdask.save(noise, tmp_path / "new.zarr", dry_run=True)
    assert "but 1.0 MB are free" in caplog.text


def test_field_data_shrinks(tmp_path):
    crop = as_volume(np.load(shared_file("data/field/crop_100x100x100.npy")))
    cases = ((crop, "lossless", 1.6), (crop, "1%", 2.5), (crop.seisdask.semblance(), "1%", 3.8))
    for number, (values, compress, ratio) in enumerate(cases):
        exact, small = tmp_path / f"{number}.zarr", tmp_path / f"{number}-small.zarr"
        seisdask.save(values, exact)
        seisdask.save(values, small, compress=compress)
        assert size_of(exact) / size_of(small) > ratio
