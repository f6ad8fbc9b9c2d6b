"""A horizon as an input of a formula."""

import numpy as np
import pytest

import seisdask
from seisdask.core.meaning import Meaning
from seisdask.jobs.job import Job
from seisdask.jobs.running import run_job
from tests.horizons.picked import TIME, TRUTH, rows
from tests.segy.conftest import command  # noqa: F401

SURVEY = TIME.sel(time=slice(900, 1200))
ZONE = 'zone=calc:formula="top <= time < top + 40"'
DEEP = 'deep=calc:formula="where(time > top, amplitude, 0)"'


def check(path, crop):
    found, top = seisdask.open_survey(path), TRUTH.where(TRUTH.inline < 120)
    zone = ((top <= SURVEY.time) & (SURVEY.time < top + 40)).where(top.notnull())
    np.testing.assert_array_equal(found.zone, zone.sel(crop).transpose(*SURVEY.dims))
    deep = SURVEY.where(SURVEY.time > top, 0).where(top.notnull())
    np.testing.assert_array_equal(found.deep, deep.sel(crop))
    assert Meaning.of(found.zone).is_mask and not Meaning.of(found.deep).is_classes


@pytest.fixture
def picks(saved, tmp_path):
    seisdask.save(SURVEY, tmp_path / "survey.zarr", block=(16, 16))
    return saved(rows("{i} {c} {z}", range(100, 120)))


@pytest.mark.parametrize("kind", ["picks", "store"])
@pytest.mark.parametrize("overlap", ["auto", "map_overlap"])
def test_on_the_command_line(command, picks, tmp_path, kind, overlap):  # noqa: F811
    if kind == "store":
        seisdask.save(seisdask.read_horizon(picks, SURVEY), picks := tmp_path / "top.zarr")
    start = ("compute", tmp_path / "survey.zarr", tmp_path / "out.zarr", "--with", f"top={picks}")
    more = ("--inlines", "104:122", "--times", "960:1100", "--overlap", overlap)
    for _ in range(2 if overlap == "auto" else 1):
        code, _, error = command(*start, "-a", ZONE, "-a", DEEP, *more)
        assert code == 0, error
    check(tmp_path / "out.zarr", {"inline": slice(104, 122), "time": slice(960, 1100)})


def test_in_a_job(picks, tmp_path):
    (tmp_path / "job.toml").write_text(
        f"inputs = ['survey.zarr']\noutput = 'out/{{name}}.zarr'\nsettle = 0\n"
        f"attributes = ['{ZONE}', '{DEEP}']\n[with]\ntop = '{picks.name}'\n"
    )
    run_job(Job.load(tmp_path / "job.toml"))
    check(tmp_path / "out/survey.zarr", {})


def test_a_sum_of_a_thousand_terms(command, picks, tmp_path):  # noqa: F811
    start = ("compute", tmp_path / "survey.zarr", tmp_path / "out.zarr", "--times", "960:1000")
    specs = ("-a", "a=calc:formula=amplitude", "-a", "s=calc:formula=" + "+".join("a" * 1000))
    assert command(*start, *specs)[0] == 0
    found = seisdask.open_survey(tmp_path / "out.zarr")
    np.testing.assert_allclose(found.s, 1000 * found.a)
    code, _, error = command(*start, "-a", f"calc:formula={'-' * 900}amplitude")
    assert code == 2 and "nested" in error
