"""Whole `ingest` and `export` commands beside other programs, each timed until it is on disk.

    python -m benchmarks.segy [--quick] [--json]

Both sides use every core and the same compression, each time is the median of three runs, and every
sample is compared. SEISDASK_BENCH_GB sets the size of the survey (default 8), TMPDIR where it goes,
and SEISDASK_MDIO_PYTHON an interpreter that has MDIO, which needs Python 3.12.
"""

import importlib.util
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import segyio
import zarr

import seisdask
from benchmarks import commands, harness

# segyio holds the GIL, so its loops get a process for each core.
SEGYIO_INGEST = """
import multiprocessing, sys, segyio, zarr
with segyio.open(sys.argv[1]) as file:
    shape = len(file.ilines), len(file.xlines), len(file.samples)
zarr.create_array(
    sys.argv[2], name="amplitude", shape=shape, chunks=(64, 64, shape[2]), dtype="f4",
    compressors=None,
)
def convert(first):
    with segyio.open(sys.argv[1], ignore_geometry=True) as file:
        file.mmap()
        traces = file.trace.raw[first * shape[1] : (first + 64) * shape[1]]
    out = zarr.open_array(sys.argv[2], path="amplitude")
    out[first : first + 64] = traces.reshape(-1, *shape[1:])
with multiprocessing.get_context("fork").Pool() as pool:
    pool.map(convert, range(0, shape[0], 64), 1)
"""
SEGYSAK_INGEST = """
import sys, xarray
survey = xarray.open_dataset(
    sys.argv[1], engine="sgy_engine", dim_byte_fields={"iline": 189, "xline": 193},
    extra_byte_fields={"cdp_x": 181, "cdp_y": 185}, chunks={"iline": 64, "xline": -1},
)
codec = {"compressors": None}
survey.rename(data="amplitude").to_zarr(sys.argv[2], encoding={"amplitude": codec})
"""
MDIO_INGEST = """
import sys
from mdio import segy_to_mdio
from mdio.builder.template_registry import get_template
from segy.standards import get_segy_standard
segy_to_mdio(get_segy_standard(1.0), get_template("PostStack3DTime"), *sys.argv[1:])
"""
# Given the samples as a flat file, so that none of its time goes into reading a store.
SEGYIO_EXPORT = """
import multiprocessing, os, sys, numpy, segyio
with segyio.open(sys.argv[1], ignore_geometry=True) as source:
    count, spec = source.tracecount, segyio.tools.metadata(source)
    spec.format = 5
    with segyio.create(sys.argv[2], spec) as out:
        out.text[0] = source.text[0]
os.truncate(sys.argv[2], os.path.getsize(sys.argv[1]))
def write(first):
    samples = numpy.memmap(sys.argv[3], "f4", "r").reshape(count, -1)
    with segyio.open(sys.argv[1], ignore_geometry=True) as source:
        source.mmap()
        with segyio.open(sys.argv[2], "r+", ignore_geometry=True) as out:
            for number, header in enumerate(source.header[first : first + 50_000], first):
                out.xfd.putth(number, header.buf)
                out.trace[number] = samples[number]
with multiprocessing.get_context("fork").Pool() as pool:
    pool.map(write, range(0, count, 50_000), 1)
"""
STRIP = 64


def ingest_peers(quick):
    """Each with our options for the same compression. MDIO's is Blosc with zstd."""
    yield "a segyio-to-Zarr loop", sys.executable, SEGYIO_INGEST, ()
    if not quick and importlib.util.find_spec("segysak"):
        yield "SEGY-SAK", sys.executable, SEGYSAK_INGEST, ()
    if not quick and (python := os.environ.get("SEISDASK_MDIO_PYTHON")):
        yield "MDIO", python, MDIO_INGEST, ("--compress", "lossless")


def strips(cube):
    return (np.asarray(cube[first : first + STRIP]) for first in range(0, len(cube), STRIP))


def strips_of_segy(path, shape):
    with segyio.open(path, ignore_geometry=True) as file:
        for first in range(0, file.tracecount, STRIP * shape[1]):
            yield file.trace.raw[first : first + STRIP * shape[1]].reshape(-1, *shape[1:])


def assert_same(ours, theirs):
    assert all(np.array_equal(*pair) for pair in zip(ours, theirs, strict=True))


def comparisons(quick):
    shape = commands.shape_of(0 if quick else commands.gigabytes(1.6))
    commands.warm_up_segy()
    with tempfile.TemporaryDirectory() as name:
        source, store, other, out, flat = (
            Path(name, leaf) for leaf in ("in.sgy", "ours.zarr", "theirs.zarr", "out.sgy", "flat")
        )
        commands.write_survey(source, shape)
        size = source.stat().st_size / 1e9

        def rate(inputs, output, *command):
            runs = 1 if quick else 3
            cost = commands.median_cost(*command, inputs=inputs, outputs=[output], runs=runs)
            return size / cost.seconds

        def ours(inputs, output, *arguments):
            return rate(inputs, output, *commands.SEISDASK, *arguments)

        def row(work, peer, our_rate, peer_rate, options=()):
            note = f"Same samples throughout; both {'' if options else 'un'}compressed."
            label = f"{work} of {size:.1f} GB"
            return harness.Comparison(label, peer, "GB/s", our_rate, peer_rate, note)

        def stored():
            return strips(seisdask.open_survey(store).amplitude)

        made_with = None
        for peer, python, script, options in ingest_peers(quick):
            if options != made_with:
                made_with, our_rate = (
                    options,
                    ours([source], store, "ingest", source, store, *options),
                )
            peer_rate = rate([source], other, python, "-c", script, source, other)
            theirs = zarr.open_array(other / "amplitude")
            assert_same(stored(), (theirs[k : k + STRIP] for k in range(0, shape[0], STRIP)))
            commands.remove(other)
            yield row("ingest", peer, our_rate, peer_rate, options)

        if made_with:
            commands.remove(store)
            seisdask.segy_to_zarr(source, store, progress=False)
        our_rate = ours([store], out, "export", store, "amplitude", out)
        assert_same(stored(), strips_of_segy(out, shape))
        with open(flat, "wb") as file:
            for strip in stored():
                strip.tofile(file)
        commands.remove(store, out)
        peer_rate = rate(
            [source, flat], out, sys.executable, "-c", SEGYIO_EXPORT, source, out, flat
        )
        assert_same(strips(np.memmap(flat, "f4", "r", shape=shape)), strips_of_segy(out, shape))
        yield row("export", "segyio, trace by trace", our_rate, peer_rate)


if __name__ == "__main__":
    harness.main(comparisons)
