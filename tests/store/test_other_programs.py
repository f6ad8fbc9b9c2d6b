"""What a save may do to a store that other programs have had their hands on."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

import seisdask
from seisdask.runners.choosing import open_runner
from seisdask.store.ownership import NotOursError
from seisdask.writing.verify import verify_store
from seisdask_ingest.io.locating import locate
from tests.engine.toys import box
from tests.support import as_volume, wavy_layers

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")
VOLUME = as_volume(wavy_layers((20, 19, 24)))


def plain(path):
    return xr.open_zarr(path, consolidated=False)


def snapshot(folder):
    files = (file for file in Path(folder).rglob("*") if file.is_file() and file.name != "lock")
    return {file: file.read_bytes() for file in files}


@pytest.fixture
def amplitude(tmp_path, monkeypatch):
    """Of in.zarr. Beside it, out.zarr holds its `box`."""
    monkeypatch.chdir(tmp_path)
    seisdask.save(VOLUME, "in.zarr", block=(16, 16))
    opened = seisdask.open_survey("in.zarr").amplitude
    seisdask.save(box(opened), "out.zarr")
    return opened


def add_array(name="mine"):
    mine = xr.Dataset({name: (VOLUME.dims, np.full(VOLUME.shape, 7, "f4"))})
    mine.to_zarr("out.zarr", mode="a", consolidated=False)


def append_inlines():
    more = plain("out.zarr").isel(inline=slice(4)).load()
    more = more.assign_coords(inline=more.inline + 20)
    more.to_zarr("out.zarr", append_dim="inline", consolidated=False)


def edit_a_trace():
    zarr.open_array("out.zarr/box", mode="r+")[3, 3] = 7


@pytest.mark.parametrize(
    ("meddle", "result", "message"),
    [
        (add_array, lambda a: box(a).rename("mine"), "did not write it"),
        (add_array, lambda a: box(a.isel(inline=slice(9))), "added mine"),
        (
            lambda: Path("out.zarr/mine").write_text("notes"),
            lambda a: a.rename("mine"),
            "not write",
        ),
        (edit_a_trace, lambda a: box(a, radius=2), "rewrote box/c/0/0/0"),
        (edit_a_trace, lambda a: box(a).rename("other"), "rewrote box/c/0/0/0"),
        (append_inlines, lambda a: box(a, radius=2), "reshaped"),
    ],
)
def test_not_even_overwrite_loses_another_programs_work(amplitude, meddle, result, message):
    meddle()
    before = snapshot("out.zarr")
    with pytest.raises(NotOursError, match=message):
        seisdask.save(result(amplitude), "out.zarr", overwrite=True)
    assert snapshot("out.zarr") == before


def test_a_replacement_leaves_added_arrays_files_and_attributes(amplitude):
    add_array()
    Path("out.zarr/box/c.txt").write_text("notes")
    Path("out.zarr/box/draft.partial").write_text("notes")
    zarr.open_group("out.zarr", mode="r+").attrs["client"] = "Tromsø"
    zarr.open_array("out.zarr/inline", mode="r+").attrs["note"] = "renumbered"
    for radius in (2, 3):
        report = seisdask.save(box(amplitude, radius=radius), "out.zarr", overwrite=True)
    assert (report.replaced, report.dropped) == (("box",), ())
    after = plain("out.zarr")
    np.testing.assert_array_equal(after.box, box(amplitude, radius=3))
    assert (after.mine == 7).all() and {"c.txt", "draft.partial"} < set(os.listdir("out.zarr/box"))
    assert (after.attrs["client"], after.inline.attrs["note"]) == ("Tromsø", "renumbered")


def test_appended_inlines_are_neither_cut_off_nor_overlooked(amplitude):
    append_inlines()
    with (
        pytest.raises(NotOursError, match=r"zarr.json gives the shape \[24"),
        open_runner() as runner,
    ):
        verify_store(locate("out.zarr"), runner, repair=True)
    with pytest.raises(seisdask.InputError, match="reshaped"):
        seisdask.open_survey("out.zarr")
    assert plain("out.zarr").sizes["inline"] == 24


@pytest.mark.parametrize("lost", ["box/c/1/0/0", "halos/box/c.0.0.0.0.0.0", "inline/c/0"])
def test_a_result_that_has_lost_a_file_is_not_up_to_date(amplitude, lost):
    os.remove(f"out.zarr/{lost}")
    with pytest.raises(seisdask.InputError, match=f"lacks {lost}"):
        seisdask.save(box(amplitude), "out.zarr")
    seisdask.save(box(amplitude), "out.zarr", overwrite=True)
    xr.testing.assert_equal(seisdask.open_survey("out.zarr").box, box(amplitude))


@pytest.mark.parametrize(
    "files",
    [
        ["records/work/plan.txt"],
        ["records/lock", "wells.txt"],
        ["records/zarr.json"],
        ["records/a"],
    ],
)
def test_a_folder_is_no_store_for_the_name_of_a_subfolder(tmp_path, files):
    for name in files:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text('{"node_type": "group"}')
    with pytest.raises(NotOursError):
        seisdask.save(VOLUME, tmp_path, overwrite=True)
    assert len(locate(tmp_path).files()) == len(files)


def test_a_folder_that_a_file_manager_has_visited_is_empty(tmp_path):
    (tmp_path / ".DS_Store").write_bytes(b"\0")
    seisdask.save(VOLUME, tmp_path)
    np.testing.assert_array_equal(seisdask.open_survey(tmp_path).amplitude, VOLUME)


def test_a_dry_run_names_what_would_go(amplitude):
    before = snapshot("out.zarr")
    report = seisdask.save(amplitude, "out.zarr", overwrite=True, dry_run=True)
    assert report.dropped == ("box",) and snapshot("out.zarr") == before


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize(
    "encoding",
    [
        {"_FillValue": -999.99},
        {"missing_value": 1e30, "_FillValue": None},
        {"dtype": "int16", "scale_factor": 0.001, "add_offset": 1.0, "_FillValue": -32768},
    ],
)
def test_xarrays_encodings_are_undone(tmp_path, zarr_format, encoding):
    survey = VOLUME.where(VOLUME.inline != 103).to_dataset()
    survey.coords["cdp_x"] = (survey.inline * 25.0 + survey.crossline).where(VOLUME.inline != 103)
    encodings = {"amplitude": encoding, "cdp_x": {"dtype": "i4", "_FillValue": -1}}
    survey.to_zarr(tmp_path, encoding=encodings, zarr_format=zarr_format, consolidated=False)
    opened = seisdask.open_survey(tmp_path)
    np.testing.assert_allclose(opened.amplitude, survey.amplitude, atol=6e-4)
    np.testing.assert_array_equal(opened.cdp_x, survey.cdp_x)


def test_two_xarray_stores_with_one_timestamp_are_two_surveys(tmp_path):
    monitor = VOLUME.copy()
    monitor[0, 0, 0] += 1
    for name, volume in (("base", VOLUME), ("monitor", monitor)):
        volume.to_dataset().to_zarr(tmp_path / name, encoding={"amplitude": {"compressors": None}})
        for file in (tmp_path / name).rglob("*"):
            os.utime(file, (1.6e9, 1.6e9))
    base, monitor = (seisdask.open_survey(tmp_path / n).amplitude for n in ("base", "monitor"))
    assert float((monitor - base).sum()) == pytest.approx(1)


def test_an_xarray_store_that_was_edited_after_opening_is_not_up_to_date(tmp_path):
    VOLUME.to_dataset().to_zarr(tmp_path / "in")
    opened = seisdask.open_survey(tmp_path / "in").amplitude
    seisdask.save(box(opened), tmp_path / "out")
    zarr.open_array(tmp_path / "in/amplitude", mode="r+")[0, 0] = 7
    with pytest.raises(seisdask.InputError, match="Open it again"):
        seisdask.save(box(opened), tmp_path / "out")


class TestAdding:
    def test_to_the_input_itself(self, amplitude):
        shards = snapshot("in.zarr/amplitude/c")
        assert seisdask.save(box(amplitude), "in.zarr", mode="a").blocks_computed == 4
        survey = seisdask.open_survey("in.zarr")
        report = seisdask.save(survey.assign(twice=box(survey.box)), "in.zarr", mode="a")
        assert not report.replaced and not report.dropped
        assert seisdask.save(box(amplitude), "in.zarr", mode="a").blocks_computed == 0
        assert list(seisdask.open_survey("in.zarr")) == ["amplitude", "box", "twice"]
        np.testing.assert_allclose(plain("in.zarr").twice, box(box(VOLUME)), atol=1e-6)
        assert snapshot("in.zarr/amplitude/c") == shards
        assert seisdask.save(box(amplitude), "out.zarr").blocks_computed == 0

    def test_replaces_one_variable_only_when_told(self, amplitude):
        seisdask.save(amplitude, "out.zarr", mode="a")
        with pytest.raises(seisdask.InputError, match="box would be replaced"):
            seisdask.save(box(amplitude, radius=2), "out.zarr", mode="a")
        seisdask.save(box(amplitude, radius=2), "out.zarr", mode="a", overwrite=True)
        np.testing.assert_array_equal(plain("out.zarr").box, box(amplitude, radius=2))
        np.testing.assert_array_equal(plain("out.zarr").amplitude, VOLUME)

    def test_never_replaces_what_it_reads(self, amplitude):
        with pytest.raises(seisdask.InputError, match="its own input"):
            seisdask.save(2 * amplitude, "in.zarr", mode="a", overwrite=True)

    @pytest.mark.parametrize(
        ("change", "message"),
        [
            (lambda v: v.isel(inline=slice(1, None)), "100 to 119.*101 to 119"),
            (lambda v: v.assign_coords(time=v.time.copy(data=v.time + 4)), "0.0 to 92.0 ms"),
            (lambda v: v.rename(time="depth").assign_coords(depth=np.arange(24.0)), "axes"),
        ],
    )
    def test_refuses_another_grid(self, amplitude, change, message):
        with pytest.raises(seisdask.InputError, match=message):
            seisdask.save(change(VOLUME).rename("other"), "out.zarr", mode="a", overwrite=True)

    def test_keeps_the_headers_of_an_ingested_store(self, amplitude):
        seisdask.to_segy(VOLUME, "in.sgy")
        seisdask.segy_to_zarr("in.sgy", "ingested.zarr")
        before = json.loads(Path("ingested.zarr/headers/zarr.json").read_text())
        seisdask.save(box(VOLUME), "ingested.zarr", mode="a")
        seisdask.save(VOLUME.max("time").rename("peak"), "ingested.zarr", mode="a")
        assert json.loads(Path("ingested.zarr/headers/zarr.json").read_text()) == before
        survey = seisdask.open_survey(shutil.copytree("ingested.zarr", "copy.zarr"))
        np.testing.assert_array_equal(survey.peak, VOLUME.max("time"))
        seisdask.to_segy(survey.amplitude, "again.sgy", preserve=True)
        assert Path("again.sgy").read_bytes() == Path("in.sgy").read_bytes()
