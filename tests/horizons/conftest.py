import pytest

from tests.viz.reads import chunk_reads  # noqa: F401


@pytest.fixture
def saved(tmp_path):
    def save(content, name="top.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
