"""Whole `compute` commands beside a copy, hand-written dask, and separate runs.

Both sides use every core and compress nothing. Each figure is the median of three runs.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import dask.array
import numpy as np
import zarr

import seisdask
from benchmarks import commands, harness
from benchmarks.commands import SEISDASK, attribute_options, cost_of

FIVE = ("envelope", "instantaneous_phase", "instantaneous_frequency", "cosine_phase", "sweetness")
# Our own reader and writer make the fastest copy of these bytes that we know of.
COPY = "import sys, seisdask; seisdask.save(seisdask.open_survey(sys.argv[1]), sys.argv[2])"
HAND_WRITTEN = """
import sys, dask.array, numpy, zarr
from scipy.ndimage import uniform_filter, uniform_filter1d

def semblance(block):
    stack = uniform_filter(block, (3, 3, 1))
    coherent = uniform_filter1d(stack * stack, 9)
    return coherent / numpy.maximum(uniform_filter(block * block, (3, 3, 9)), 1e-30)

stored = zarr.open_array(sys.argv[1], mode="r")
volume = dask.array.from_zarr(stored, chunks=stored.shards or stored.chunks)
result = volume.map_overlap(semblance, depth=(1, 1, 0), boundary="none", dtype="f4")
out = zarr.create_array(
    sys.argv[2], shape=volume.shape, chunks=volume.chunksize, dtype="f4", compressors=None
)
result.store(out, lock=False)
"""


def largest_difference(ours, theirs):
    """Over the whole cube, but for its faces, where SciPy mirrors the samples."""
    difference = abs(dask.array.asarray(ours) - dask.array.from_zarr(theirs))
    error = float(difference[1:-1, 1:-1, 4:-4].max())
    assert error < 1e-3, error
    return error


def median_cost(run, quick):
    return commands.Cost(*np.median([run() for _ in range(1 if quick else 3)], axis=0))


def comparisons(quick, in_memory=False):
    shape = commands.shape_of(0.004 if quick else commands.gigabytes(4))
    size = 4 * np.prod(shape) / 1e9
    parent = commands.ram_disk(3.6 * size) if in_memory else None
    if in_memory and not (parent or quick):
        raise SystemExit(f"No RAM disk holds {3.6 * size:.0f} GB. Lower SEISDASK_BENCH_GB.")
    with tempfile.TemporaryDirectory(dir=parent) as folder:
        store, out, plain = (Path(folder, name) for name in ("in.zarr", "out.zarr", "plain.zarr"))

        def run(*command, source=store, output=out):
            def afresh():
                shutil.rmtree(output, ignore_errors=True)
                return cost_of(*command, inputs=[source])

            return median_cost(afresh, quick)

        def compute(*specs, more=()):
            return run(*SEISDASK, "compute", store, out, *attribute_options(*specs), *more)

        def row(work, peer, ours, theirs, agreement="", size=size):
            label = f"{work}, {size:.1f} GB"
            rates = size / ours, size / theirs
            return harness.Comparison(label, peer, "GB/s", *rates, agreement)

        commands.write_survey(store, commands.shape_of(0))
        compute(*FIVE, "semblance")  # compiles, so that no timed run has to
        shutil.rmtree(store)
        commands.write_survey(store, shape)
        copy = run(sys.executable, "-c", COPY, store, out)
        yield row("envelope", "a copy of the store", compute("envelope").seconds, copy.seconds)
        small = compute("semblance", more=("--compress", "1%"))
        ours = compute("semblance")
        yield row("semblance, `--compress 1%`", "not compressed", small.seconds, ours.seconds)
        yield row("semblance", "a copy of the store", ours.seconds, copy.seconds)

        volume = seisdask.open_survey(store).amplitude.data
        unsharded = zarr.create_array(
            plain, shape=shape, chunks=volume.chunksize, dtype="f4", compressors=None
        )
        dask.array.store(volume, unsharded, lock=False)
        shutil.rmtree(store)
        other = Path(folder, "theirs.zarr")
        theirs = run(sys.executable, "-c", HAND_WRITTEN, plain, other, source=plain, output=other)
        shutil.rmtree(plain)
        error = largest_difference(seisdask.open_survey(out).semblance.data, zarr.open_array(other))
        shutil.rmtree(other)
        peer = "dask map_overlap with SciPy"
        yield row("semblance", peer, ours.seconds, theirs.seconds, f"Within {error:.0e}.")
        peaks = ours.peak_bytes / 1e9, theirs.peak_bytes / 1e9
        yield harness.Comparison(
            f"semblance, {size:.1f} GB: memory", peer, "GB", *peaks, less_is_better=True
        )

        # A quarter of the survey, because this writes five volumes at once.
        shape = commands.shape_of(size / 4)
        commands.write_survey(store, shape)
        apart = sum(compute(spec).seconds for spec in FIVE)
        yield row(
            "five complex-trace attributes in one run",
            "five runs of ours",
            compute(*FIVE).seconds,
            apart,
            size=4 * np.prod(shape) / 1e9,
        )


if __name__ == "__main__":
    harness.main(comparisons)
