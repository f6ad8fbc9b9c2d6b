"""Counting the chunks that are read from a store."""

import pytest

from seisdask.core import regions
from seisdask.store.shards import ShardedArray


@pytest.fixture
def chunk_reads(monkeypatch):
    """A list that gains the index of every inner chunk of `amplitude` that is read."""
    seen, read_shard = [], ShardedArray.read_shard

    def counting(self, root, index, part, *arguments, **options):
        if self.path == "amplitude":
            seen.extend(regions.cells_touching(part, self.chunk))
        return read_shard(self, root, index, part, *arguments, **options)

    monkeypatch.setattr(ShardedArray, "read_shard", counting)
    return seen
