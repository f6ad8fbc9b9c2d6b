from dataclasses import dataclass
from pathlib import Path

import pytest
import xarray as xr

import seisdask
from tests.cluster.processes import Cluster, Launcher
from tests.support import as_volume, wavy_layers


@dataclass
class Case:
    """A survey of 12 blocks, and its undisturbed result."""

    segy: Path
    store: Path
    result: Path

    def command(self, output, *more, window=20):
        return ("compute", self.store, output, "-a", f"semblance:window={window}", "--json", *more)

    def assert_undisturbed(self, output):
        """The same files with the same bytes, as plain xarray sees too."""
        assert stored_bytes(Path(output)) == stored_bytes(self.result)
        seen = xr.open_zarr(output, consolidated=False).semblance
        xr.testing.assert_identical(seen, seisdask.open_survey(self.result).semblance)


def stored_bytes(store):
    files = {str(file.relative_to(store)): file for file in store.rglob("*") if file.is_file()}
    del files["records/zarr.json"]  # holds the time of day
    return {name: file.read_bytes() for name, file in files.items()}


@pytest.fixture(scope="session")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("case")
    case = Case(folder / "in.sgy", folder / "in.zarr", folder / "result.zarr")
    seisdask.to_segy(as_volume(wavy_layers((45, 60, 80))), case.segy)
    seisdask.segy_to_zarr(case.segy, case.store, block=(16, 16))
    survey = seisdask.open_survey(case.store)
    seisdask.save(survey.amplitude.seisdask.semblance(window=20), case.result)
    return case


@pytest.fixture
def launch(tmp_path):
    with Launcher(tmp_path) as launcher:
        yield launcher


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Launcher(tmp_path_factory.mktemp("cluster")) as launcher:
        yield Cluster(launcher, 2)
