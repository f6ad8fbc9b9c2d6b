"""The commands of `store_to_store` on a RAM disk, where no disk sets the pace. Linux only."""

from functools import partial

from benchmarks import harness, store_to_store

if __name__ == "__main__":
    harness.main(partial(store_to_store.comparisons, in_memory=True))
