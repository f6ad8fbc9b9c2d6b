"""Semblance of a store that xarray opened, beside that of the same store from `open_survey`."""

from benchmarks import commands, expressions, harness


def comparisons(quick):
    size = 0.004 if quick else commands.gigabytes(8)
    # The first run on a RAM disk is slowed by fresh memory, and is left out.
    _, *costs = expressions.costs(size, ["a[:]", "xr.open_zarr(...).amplitude", "a"]).values()
    rates = (size / cost.seconds for cost, *_ in costs)
    work = f"semblance of {size:g} GB that `xarray.open_zarr` opened"
    yield harness.Comparison(work, "`open_survey`", "GB/s", *rates)


if __name__ == "__main__":
    harness.main(comparisons)
