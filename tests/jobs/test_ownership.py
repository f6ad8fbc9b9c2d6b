"""A job replaces only what it made itself, from that input, and calls nothing stale current."""

import errno
import ntpath
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import seisdask
from seisdask.jobs import deliveries, paths
from seisdask.jobs.job import Job
from seisdask.store import manifest, receipts
from seisdask_ingest.io.locating import locate
from tests.jobs.conftest import Project
from tests.support import link

DONE, UNCHANGED, FAILED = ({"north": status} for status in ("done", "unchanged", "failed"))


@pytest.fixture
def project(project):
    """One survey. The other's file is kept, to be delivered in its place."""
    (project / "surveys/south.sgy").rename(project / "spare.sgy")
    project.edit(', "coh=semblance:window=20"', "")
    return project


def redeliver(project, to="surveys/north.sgy"):
    content = bytearray((project / "spare.sgy").read_bytes())
    content[80:88] = "C 2 JUNE".encode("cp037")
    (project / to).write_bytes(content)


def error(project):
    return project.report["surveys"][0]["error"]


def amplitude(project, path="products/ingested/north.zarr"):
    return seisdask.open_survey(project / path).amplitude


def assert_current(project):
    expected = amplitude(project, "surveys/north.sgy").seisdask.envelope()
    np.testing.assert_allclose(project.product("north").envelope, expected, atol=1e-6)


@pytest.mark.parametrize("store", ["products/north.zarr", "products/ingested/north.zarr"])
def test_an_attribute_that_was_added_by_hand_stays(project, store):
    project.run()
    seisdask.save(amplitude(project).seisdask.rms(), project / store, mode="a")
    assert project.run() == UNCHANGED
    project.edit('"envelope"', '"strength=envelope"')
    assert project.run() == DONE and project.report["surveys"][0]["steps"][1]["dropped"]
    redeliver(project)
    assert project.run() == FAILED and "rms, which this job did not make" in error(project)
    assert "rms" in seisdask.open_survey(project / store)
    assert project.run(overwrite=True) == DONE


def test_two_jobs_do_not_take_each_others_attributes(project):
    project.run()
    project.file = shutil.copy(project.file, project / "other.toml")
    project.edit('"envelope"', '"rms"')
    assert project.run() == DONE and set(project.product("north")) == {"envelope", "rms"}
    project.edit('"rms"', '"envelope=rms"')
    assert project.run() == FAILED
    assert_current(project)


def test_a_namesake_from_another_folder_replaces_nothing(project):
    project.edit("surveys/*.sgy", "surveys/**/*.sgy")
    project.run()
    before = locate(project / "products/ingested").files()
    (project / "surveys/north.sgy").unlink()
    (project / "surveys/2027").mkdir()
    redeliver(project, "surveys/2027/north.sgy")
    assert project.run() == FAILED and "another input of the same name" in error(project)
    assert locate(project / "products/ingested").files() == before
    assert project.run(overwrite=True) == DONE and project.run() == UNCHANGED


def test_a_typo_fails_before_anything_is_dropped(project):
    project.edit("[ingest]", "[export]\nvariables = 'envelope'\n[ingest]")
    project.run()
    project.edit('["envelope"]', '["envelop=envelope"]')
    assert project.run() == FAILED and list(project.product("north")) == ["envelope"]


@pytest.mark.parametrize("how", ["exported by hand", "edited", "written by another program"])
def test_an_export_that_is_not_the_jobs_stays(project, how):
    project.edit("[ingest]", "[export]\n[ingest]")
    project.run()
    file = project / "products/north_envelope.sgy"
    if how == "exported by hand":
        seisdask.to_segy(amplitude(project), file, overwrite=True)
    else:
        file.write_bytes(file.read_bytes()[:-4] + b"mine" if how == "edited" else b"mine")
    mine, product = file.read_bytes(), project.product("north").compute()
    assert project.run() == FAILED
    redeliver(project)
    assert project.run() == FAILED and file.read_bytes() == mine
    assert project.product("north").equals(product)
    assert project.run(overwrite=True) == (DONE if how == "exported by hand" else FAILED)


@pytest.mark.parametrize("copy", [shutil.copy2, shutil.copyfile], ids=["cp -a", "cp -r"])
def test_a_copied_job_minds_its_own_exports(project, tmp_path, copy):
    project.edit('"envelope"', '"envelope", "rms"')
    project.edit("[ingest]", "[export]\npreserve = true\n[ingest]")
    project.run()
    before = locate(project.folder).files()
    text = project.file.read_text("utf-8")
    copied = Project(shutil.copytree(project.folder, tmp_path / "copy", copy_function=copy))
    copied.file.write_text(text, "utf-8")
    assert copied.run() == UNCHANGED
    (copied / "products/north_rms.sgy").unlink()
    assert copied.run() == DONE and (copied / "products/north_rms.sgy").exists()
    redeliver(copied)
    assert copied.run() == DONE
    exported = amplitude(copied, "products/north_envelope.sgy")
    np.testing.assert_array_equal(exported, copied.product("north").envelope)
    assert locate(project.folder).files() == before


def test_a_link_does_not_hide_the_input_that_it_points_to(project):
    link(project / "surveys/latest.sgy", "north.sgy")
    project.run()
    redeliver(project)
    assert project.run() == {"latest": "done", "north": "done"}
    assert_current(project)
    (project / "surveys/latest.sgy").unlink()
    link(project / "surveys/latest.sgy", project / "spare.sgy")
    assert project.run()["latest"] != "failed"


def test_new_samples_under_the_old_timestamp_are_noticed(project):
    project.run()
    before = os.stat(file := project / "surveys/north.sgy")
    with file.open("r+b") as stream:
        stream.seek(3600 + 417 * (240 + 800) + 600)
        stream.write(np.array([9], ">f4").tobytes())
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert project.run() == DONE
    assert_current(project)


def test_the_report_replaces_no_other_file(project):
    project.edit("settle = 0", "settle = 0\nreport = 'wells.json'")
    (project / "wells.json").write_text('{"F03-4": 1}')
    with pytest.raises(seisdask.InputError, match="did not write it"):
        project.run()


def test_a_page_that_would_exceed_the_memory_is_refused_first(project):
    project.edit("settle = 0", "settle = 0\nhtml = 'pages/{name}.html'")
    with pytest.raises(seisdask.InputError, match="web page needs"):
        project.run(memory="380MB")
    assert not (project / "products/ingested").exists()


def test_a_large_export_that_was_touched_is_still_the_jobs(project, monkeypatch):
    monkeypatch.setattr(receipts, "_PIECE", 1000)
    project.edit("[ingest]", "[export]\npreserve = true\n[ingest]")
    project.run()
    os.utime(project / "products/north_envelope.sgy", (1e9, 1e9))
    project.edit('"envelope"', '"envelope=rms"')
    assert project.run() == DONE
    exported = amplitude(project, "products/north_envelope.sgy")
    np.testing.assert_array_equal(exported, project.product("north").envelope)


def test_second_inputs_are_ingested_and_watched_like_the_first(project):
    (project / "monitors").mkdir()
    redeliver(project, "monitors/north.sgy")
    project.edit('"envelope"', """'change=calc:formula="monitor - amplitude"'""")
    project.edit("[ingest]", "[with]\nmonitor = 'monitors/{name}.sgy'\n[ingest]")
    assert project.run() == DONE and project.run() == UNCHANGED
    base, monitor = (amplitude(project, f"{name}/north.sgy") for name in ("surveys", "monitors"))
    np.testing.assert_array_equal(project.product("north").change, monitor - base)
    shutil.copy(project / "surveys/north.sgy", project / "monitors/north.sgy")
    assert project.run() == DONE and not project.product("north").change.any()


def test_a_store_is_cropped_and_its_product_compressed(project):
    seisdask.segy_to_zarr(project / "surveys/north.sgy", project / "surveys/north.zarr")
    project.edit("*.sgy", "*.zarr")
    project.edit("[ingest]", "compress = '1%'\n[ingest]\ninlines = '104:111'")
    assert project.run() == DONE and project.run() == UNCHANGED
    expected = amplitude(project, "surveys/north.sgy").sel(inline=slice(104, 111))
    found = project.product("north").envelope
    np.testing.assert_allclose(found, expected.seisdask.envelope(), rtol=0.01)
    assert (
        manifest.published(locate(project / "products/north.zarr"))
        .entries["envelope"]
        .array.mantissa
        == 6
    )


def test_a_glob_works_where_a_wildcard_is_an_invalid_name(project, monkeypatch):
    def as_on_windows(path, *arguments, stat=os.stat, **keywords):
        if "*" in str(path):
            (error := OSError(errno.EINVAL, "Invalid name")).winerror = 123
            raise error
        return stat(path, *arguments, **keywords)

    monkeypatch.setattr(os, "stat", as_on_windows)
    assert [survey.name for survey in deliveries.find_surveys(Job.load(project.file))] == ["north"]


class TestWindowsPaths:
    @pytest.fixture(autouse=True)
    def _windows(self, monkeypatch):
        system = SimpleNamespace(path=ntpath, sep="\\")
        for module in (paths, deliveries):
            monkeypatch.setattr(module, "os", system)

    def test_a_glob_names_each_survey_by_its_file(self, project, monkeypatch):
        found = SimpleNamespace(has_magic=lambda _: True, glob=lambda *_, **__: ["surveys\\f3.sgy"])
        monkeypatch.setattr(deliveries, "glob", found)
        (survey,) = deliveries.find_surveys(Job.load(project.file))
        assert Path(survey.product.url) == project / "products/f3.zarr"

    @pytest.mark.parametrize(
        ("output", "pattern", "matches"),
        [
            (r"C:\Job [1]\surveys\f3_coh.sgy", "*.sgy", True),
            (r"c:\job [1]\Surveys\f3_coh.SGY", "*.sgy", True),
            (r"C:\Job [1]\surveys\out\f3_coh.sgy", "*.sgy", False),
            (r"C:\Job [1]\surveys\out\f3_coh.sgy", "**/*.sgy", True),
        ],
    )
    def test_an_output_that_would_be_an_input_is_seen(self, output, pattern, matches):
        assert paths.would_match(output, r"C:\Job [1]\surveys", pattern) == matches
