import shutil

import pytest

import seisdask
from seisdask.jobs.job import Job
from seisdask.jobs.running import run_job
from tests.support import as_volume, wavy_layers

JOB = """\
inputs = ["surveys/*.sgy"]  # from Tromsø
output = "products/{name}.zarr"
attributes = ["envelope", "coh=semblance:window=20"]
settle = 0
[ingest]
block = [16, 16]
"""


class Project:
    """A job on two surveys of four blocks each."""

    def __init__(self, folder):
        self.folder, self.file = folder, folder / "job.toml"
        self.file.write_text(JOB, "utf-8")

    def __truediv__(self, name):
        return self.folder / name

    def edit(self, old, new):
        text = self.file.read_text("utf-8")
        assert old in text
        self.file.write_text(text.replace(old, new), "utf-8")

    def run(self, **options):
        self.report = run_job(Job.load(self.file), **options)
        return {survey["name"]: survey["status"] for survey in self.report["surveys"]}

    def product(self, name):
        return seisdask.open_survey(self.folder / f"products/{name}.zarr")


@pytest.fixture(scope="session")
def surveys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("surveys")
    for seed, name in enumerate(("north", "south")):
        seisdask.to_segy(as_volume(wavy_layers((30, 28, 200), seed)), folder / f"{name}.sgy")
    return folder


@pytest.fixture
def project(surveys, tmp_path):
    folder = tmp_path / "Surveys [2026] {old}"
    shutil.copytree(surveys, folder / "surveys")
    return Project(folder)
