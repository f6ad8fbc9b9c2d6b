"""The commands of `store_to_store` on a RAM disk, where no disk sets the pace. Linux only."""

import tempfile

from benchmarks import harness, store_to_store

if __name__ == "__main__":
    tempfile.tempdir = "/dev/shm"
    harness.main(store_to_store.comparisons)
