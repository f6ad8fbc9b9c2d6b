import warnings

import pytest

from tests.segy.conftest import command as command


@pytest.fixture(scope="session")
def openzgy():
    """OpenZGY's own reader and writer."""
    with warnings.catch_warnings(action="ignore"):  # about a cloud module that it lacks
        return pytest.importorskip("openzgy.api")
