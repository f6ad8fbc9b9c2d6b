import os
import tempfile

import dask.config
import fsspec
import pytest
from hypothesis import HealthCheck, settings

from tests.support import SHARED

# No test may ever look for real cloud credentials.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
os.environ["AWS_ACCESS_KEY_ID"] = os.environ["AWS_SECRET_ACCESS_KEY"] = "testing"
os.environ["MPLBACKEND"] = "agg"
# Gathered summaries are kept for later runs, and those of tests should not be.
_WORK = tempfile.TemporaryDirectory()
os.environ["DASK_SEISDASK__WORK_FOLDER"] = _WORK.name
dask.config.refresh()

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_terminal_summary(terminalreporter):
    if not (SHARED / "data").is_dir():
        terminalreporter.write_line(
            f"The tests on public data were skipped, as {SHARED} has none. CONTRIBUTING.md says "
            "where to get it; point SEISDASK_TEST_DATA at it."
        )


@pytest.fixture
def s3(monkeypatch):
    """A moto server with one bucket, `seismic`."""
    server = pytest.importorskip("moto.server").ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://{}:{}".format(*server.get_host_and_port()))
    fsspec.get_filesystem_class("s3").clear_instance_cache()
    system = fsspec.filesystem("s3", use_listings_cache=False)
    system.mkdir("seismic")
    yield system
    system.rm("seismic", recursive=True)
    system.clear_instance_cache()
    server.stop()
