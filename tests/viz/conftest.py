import pytest
from matplotlib import pyplot

from tests.viz.reads import chunk_reads  # noqa: F401


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")
