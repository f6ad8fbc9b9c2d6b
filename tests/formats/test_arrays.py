"""NumPy's files and bare floats."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import seisdask
from seisdask import InputError, SegyWarning
from tests.formats.cubes import located, read
from tests.support import wavy_layers

VALUES = wavy_layers((21, 19, 30))


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<f4", ">f8", "f2", "i2", "?"])
@pytest.mark.parametrize("shape", [(21, 19, 30), (40, 30)])
def test_npy_reads_as_numpy_does(tmp_path, order, dtype, shape):
    values = np.random.default_rng(0).normal(0, 100, shape).astype(dtype, order=order)
    np.save(tmp_path / "a.npy", values)
    volume = read(tmp_path / "a.npy", interval=2, start=100)
    assert volume.time.values[:2].tolist() == [100, 102]
    for part in (np.s_[:], np.s_[3:9, 5], np.s_[..., 7]):
        assert_array_equal(volume[part], values[part].astype("f4"))


@pytest.mark.parametrize("order", "CF")
def test_part_of_a_long_axis_is_read_in_batches(tmp_path, monkeypatch, order):
    monkeypatch.setattr("seisdask.formats.arrays.reading._BRIDGED_BYTES", 16)
    monkeypatch.setattr("seisdask_ingest.io.input_file.InputFile.batch_bytes", 200)
    np.save(tmp_path / "a.npy", np.asarray(VALUES, order=order))
    for part in (np.s_[:], np.s_[3:9, 2:15, 4:11]):
        assert_array_equal(read(tmp_path / "a.npy", interval=4)[part], VALUES[part])


@pytest.mark.parametrize(
    ("values", "kept", "words"),
    [
        (VALUES, None, "--interval"),
        (VALUES, -1, "truncated"),
        (VALUES, 40, "header"),
        (VALUES[0, 0], None, "shape"),
        (VALUES.astype(complex), None, "real numbers"),
        (VALUES.astype(object), None, "real numbers"),
    ],
)
def test_npy_that_is_refused(tmp_path, values, kept, words):
    np.save(path := tmp_path / "a.npy", values)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=words):
        seisdask.open_survey(path)


@pytest.mark.parametrize("dtype", ["<f4", ">f4"])
@pytest.mark.parametrize(
    "values", [VALUES, np.rint(VALUES), VALUES * (np.arange(21) > 9)[:, None, None]]
)
def test_bare_floats_are_read_in_either_byte_order(tmp_path, dtype, values):
    values.astype(dtype).tofile(path := tmp_path / "a.dat")
    assert_array_equal(read(path, shape="21,19,30", interval=4), values)
    wrong = "big" if dtype == "<f4" else "little"
    with pytest.warns(SegyWarning, match="Check --endian"):
        seisdask.open_survey(path, shape=(21, 19, 30), interval=4, endian=wrong)


def test_bare_floats_need_their_shape(tmp_path):
    VALUES.tofile(path := tmp_path / "a.dat")
    for shape in (None, "21,19,31", "21,19,x", (21, -19, -30), 5):
        with pytest.raises(ValueError, match="--shape"):
            seisdask.open_survey(path, shape=shape, interval=4)


def test_a_shape_does_not_make_segy_bare(tmp_path):
    seisdask.to_segy(volume := located((4, 5, 6)), tmp_path / "a.sgy")
    assert_array_equal(read(tmp_path / "a.sgy", shape="1,2,3"), volume)


def test_arrays_are_written_in_c_order_with_their_nan(tmp_path):
    volume = located((40, 50, 9))
    volume[3, 4] = np.nan
    seisdask.save(volume, tmp_path / "a.zarr", block=(16, 16))
    stored = read(tmp_path / "a.zarr").transpose("time", ...)
    for name in ("a.npy", "a.F32"):
        seisdask.export(stored, tmp_path / name)
    assert_array_equal(np.load(tmp_path / "a.npy"), volume)
    assert (tmp_path / "a.F32").read_bytes() == volume.values.astype("<f4").tobytes()
    seisdask.export(seisdask.from_array(VALUES[0], 4), tmp_path / "line.npy")
    assert_array_equal(np.load(tmp_path / "line.npy"), VALUES[0], strict=True)


def test_only_whole_numbers_are_written_as_such(tmp_path):
    volume = located((4, 5, 6))
    with pytest.raises(InputError, match="no place for a scale"):
        seisdask.export(volume, tmp_path / "a.npy", format="int16")
    seisdask.export(volume.round(), tmp_path / "a.npy", format="int16")
    assert_array_equal(np.load(tmp_path / "a.npy"), volume.round().astype("i2"), strict=True)
