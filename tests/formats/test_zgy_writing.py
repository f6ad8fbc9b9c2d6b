"""Our ZGY files, as OpenZGY's own reader sees them."""

import itertools
import warnings

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import seisdask
from seisdask.formats.zgy import levels
from seisdask.formats.zgy.writing import ZgyFile
from tests.formats.cubes import located, quietly, read
from tests.support import without_notes


def level_of(file, level):
    values = np.empty([-(-size // 2**level) for size in file.size], np.float32)
    file.read((0, 0, 0), values, lod=level)
    return values


def coarser(values):
    padded = np.pad(values, [(0, size % 2) for size in values.shape], constant_values=np.nan)
    cells = padded.reshape([n for size in padded.shape for n in (size // 2, 2)])
    with warnings.catch_warnings(action="ignore"):
        return np.nanmean(cells, axis=(1, 3, 5))


def assert_measures(file, values):
    found, exact, size = file.statistics, values.astype(float), float(np.abs(values).max())
    assert found.cnt == values.size
    assert_allclose([found.min, found.max], [values.min(), values.max()], atol=1e-6 * size)
    assert found.sum == pytest.approx(exact.sum(), abs=1e-6 * size * values.size)
    assert found.ssq == pytest.approx((exact**2).sum(), rel=1e-5)
    histogram = file.histogram
    width = (histogram.max - histogram.min) / 255
    bins = np.floor((exact - histogram.min) / width + 0.5).astype(int).ravel()
    assert histogram.cnt == values.size
    assert np.abs(np.bincount(bins, minlength=256) - histogram.bin).sum() <= 1e-4 * values.size


@pytest.mark.parametrize(
    ("shape", "form", "block"),
    [
        ((70, 131, 67), None, None),
        ((70, 131, 67), "int16", (32, 64)),
        ((33, 65, 130), "int8", (16, 32)),
        ((1030, 17, 3), None, (16, 16)),  # more levels than a block can be halved for
        ((1, 5, 1), None, None),
    ],
)
def test_openzgy_reads_the_same_survey(openzgy, tmp_path, monkeypatch, shape, form, block):
    if block:
        monkeypatch.setattr(ZgyFile, "block_near", lambda *_: block)
    volume, path = located(shape), tmp_path / "out.zgy"
    volume[: shape[0] // 3, : shape[1] // 3] = np.nan
    volume[-1] *= 3  # so that the blocks' ranges differ
    quietly(seisdask.export, volume, path, format=form)
    truth = volume.values
    step = np.nanmax(np.abs(truth)) / {None: 1e6, "int16": 32767, "int8": 127}[form]
    with openzgy.ZgyReader(str(path)) as file:
        assert (file.size, file.annotstart, file.annotinc[1]) == (shape, (100, 3000), 5)
        assert (file.zstart, file.zunitname, file.zunitdim.name) == (100, "ms", "time")
        assert (file.zinc, file.annotinc[0]) == ((2.5, 2) if shape[0] > 1 else (1, 1))
        at = [0, -1, 0, -1], [0, 0, -1, -1]
        corners = np.column_stack([volume.cdp_x.values[at], volume.cdp_y.values[at]])
        if shape[0] > 1:
            assert_allclose(file.corners, corners, atol=1e-4, rtol=0)
        values = level_of(file, 0)
        assert_measures(file, values)
        assert form or np.array_equal(values, np.nan_to_num(truth))
        for level in range(file.nlods):
            assert_allclose(level_of(file, level), np.nan_to_num(truth), atol=0.52 * step, rtol=0)
            truth = coarser(truth)
    back = read(path)
    assert_allclose(back, values, atol=0.02 * step, rtol=0)
    assert (back.values[np.isnan(volume.values)] == 0).all()
    xr.testing.assert_allclose(back.coords.to_dataset(), volume.coords.to_dataset(), rtol=1e-11)


@pytest.mark.parametrize(("scale", "offset"), [(0, 0), (0, -3), (1e-30, 0), (1e34, 0), (1e-3, 50)])
def test_statistics_hold_at_any_size(openzgy, tmp_path, scale, offset):
    volume = (located((20, 70, 9)) * scale + offset).astype("f4")
    seisdask.export(volume, tmp_path / "a.zgy")
    with openzgy.ZgyReader(str(tmp_path / "a.zgy")) as file:
        assert (file.statistics.min, file.statistics.max) == (volume.min(), volume.max())
        assert sum(file.histogram.bin) == volume.size
    assert_array_equal(read(tmp_path / "a.zgy"), volume)


def test_classes_are_kept_exactly_and_never_averaged(openzgy, tmp_path):
    volume = located((66, 9, 10))
    classes = volume.copy(data=np.abs(volume.values) // 50 % 3 * 100).assign_attrs(
        palette="classes"
    )
    seisdask.export(classes, tmp_path / "a.zgy", format="int8")
    with openzgy.ZgyReader(str(tmp_path / "a.zgy")) as file:
        assert_array_equal(level_of(file, 0), classes)
        assert_array_equal(level_of(file, 1), classes[::2, ::2, ::2])


def test_depth_and_map_units_come_back(tmp_path):
    volume = located((4, 5, 6), "ft")
    for name in ("cdp_x", "cdp_y"):
        volume[name].attrs["units"] = "ft"
    with warnings.catch_warnings(action="error"):
        seisdask.export(volume, tmp_path / "a.zgy")
        back = seisdask.open_survey(tmp_path / "a.zgy")
    assert (back.depth.units, back.cdp_x.units, float(back.depth[1])) == ("ft", "ft", 102.5)


def test_what_zgy_cannot_hold_is_said(tmp_path):
    volume, path = located((4, 5, 6)), tmp_path / "a.zgy"
    with pytest.raises(seisdask.InputError, match="evenly spaced"):
        seisdask.export(volume[[0, 1, 3]], path)
    with pytest.raises(seisdask.InputError, match="2D line"):
        seisdask.export(seisdask.from_array(volume.values[0], 4), path)
    for choice in ({"format": "ibm"}, {"preserve": True}, {"fields": {"inline": 9}}):
        with pytest.raises(seisdask.InputError, match="ZGY"):
            seisdask.export(volume, path, **choice)
    assert not list(tmp_path.iterdir())
    with pytest.warns(seisdask.SegyWarning, match="no NaN, so 30 samples"):
        seisdask.export(volume.where(volume.inline > 100), path)
    with pytest.warns(seisdask.SegyWarning, match="no cdp_x"):
        seisdask.export(volume.drop_vars(["cdp_x", "cdp_y"]), path, overwrite=True)
    assert "cdp_x" not in read(path).coords


def test_an_interrupted_export_is_unseen_and_resumes(openzgy, tmp_path, monkeypatch):
    volume, path = located((70, 70, 20)), tmp_path / "out" / "a.zgy"
    seisdask.save(volume, tmp_path / "a.zarr", block=(32, 64))
    stored, write = seisdask.open_survey(tmp_path / "a.zarr").amplitude, levels.Levels.__call__

    calls = itertools.count()

    def failing(self, fill, batch_bytes, region, samples):
        if next(calls) >= 3:
            raise OSError("The disk is full.")
        return write(self, fill, batch_bytes, region, samples)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="full"):
        patch.setattr(levels.Levels, "__call__", failing)
        seisdask.export(stored, path, workers=1)
    assert not path.exists()
    marks = sorted(path.parent.glob("*/marks/*"))
    marks[0].write_bytes(marks[0].read_bytes()[:100])  # as a power cut may leave it
    report = seisdask.export(stored, path, workers=1)
    assert (report.blocks_skipped, report.blocks_computed) == (2, 4)
    assert without_notes(map(str, path.parent.iterdir())) == [str(path)]
    with openzgy.ZgyReader(str(path)) as file:
        assert_array_equal(level_of(file, 0), volume)
        assert_measures(file, volume.values)


def test_the_same_samples_in_other_blocks_are_the_same_file(tmp_path, monkeypatch):
    volume, path = located((70, 70, 20)), tmp_path / "a.zgy"
    seisdask.export(volume, path)
    monkeypatch.setattr(ZgyFile, "block_near", lambda *_: (16, 32))
    assert seisdask.export(volume, path).files_skipped == 1
