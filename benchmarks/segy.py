"""Whole `ingest` and `export` commands beside other programs, each timed until it is on disk.

    python -m benchmarks.segy [--quick] [--json]

SEISDASK_BENCH_GB sets the size of the survey (default 8), TMPDIR where it goes, and
SEISDASK_MDIO_PYTHON an interpreter that has MDIO, which needs Python 3.12.
"""

import importlib.util
import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import segyio
import zarr

import seisdask
from benchmarks import commands, harness

# Uncompressed like ours, which is their fastest form.
SEGYIO_INGEST = """
import sys, numpy, segyio, zarr
with segyio.open(sys.argv[1]) as file:
    file.mmap()
    shape = len(file.ilines), len(file.xlines), len(file.samples)
    out = zarr.create_array(
        sys.argv[2], name="amplitude", shape=shape, chunks=(64, 64, shape[2]), dtype="f4",
        compressors=None,
    )
    for first in range(0, shape[0], 64):
        traces = file.trace.raw[first * shape[1] : (first + 64) * shape[1]]
        out[first : first + 64] = traces.reshape(-1, *shape[1:])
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
import sys, numpy, segyio
with segyio.open(sys.argv[1], ignore_geometry=True) as source:
    source.mmap()
    samples = numpy.memmap(sys.argv[3], "f4", "r").reshape(source.tracecount, -1)
    spec = segyio.tools.metadata(source)
    spec.format = 5
    with segyio.create(sys.argv[2], spec) as out:
        out.text[0] = source.text[0]
        for number, header in enumerate(source.header):
            out.xfd.putth(number, header.buf)
            out.trace[number] = samples[number]
"""


def seconds_for(inputs, *command):
    return commands.cost_of(*command, inputs=inputs).seconds


def ingest_peers(quick):
    yield "a segyio-to-Zarr loop", sys.executable, SEGYIO_INGEST, 2
    if not quick and importlib.util.find_spec("segysak"):
        yield "SEGY-SAK", sys.executable, SEGYSAK_INGEST, 4
    if not quick and (python := os.environ.get("SEISDASK_MDIO_PYTHON")):
        yield "MDIO", python, MDIO_INGEST, 10


def comparisons(quick):
    shape = commands.shape_of(0 if quick else commands.gigabytes(8))
    ours = commands.SEISDASK
    with tempfile.TemporaryDirectory() as name:
        source, store, other, out, flat = (
            Path(name, leaf) for leaf in ("in.sgy", "ours.zarr", "theirs.zarr", "out.sgy", "flat")
        )
        commands.write_survey(source, commands.shape_of(0))  # so that no timed run compiles
        seisdask.segy_to_zarr(source, store, progress=False)
        seisdask.to_segy(seisdask.open_survey(store), out, progress=False)
        shutil.rmtree(store)
        source.unlink()
        out.unlink()
        commands.write_survey(source, shape)
        size = source.stat().st_size / 1e9

        def row(work, peer, our_seconds, peer_seconds, goal):
            rates = size / our_seconds, size / peer_seconds
            label = f"{work} of {size:.1f} GB"
            return harness.Comparison(label, peer, "GB/s", *rates, goal, "Same samples.")

        our_seconds = seconds_for([source], *ours, "ingest", source, store)
        volume = seisdask.open_survey(store).amplitude
        for peer, python, script, goal in ingest_peers(quick):
            peer_seconds = seconds_for([source], python, "-c", script, source, other)
            np.testing.assert_array_equal(zarr.open_array(other / "amplitude")[-1], volume[-1])
            shutil.rmtree(other)
            yield row("ingest", peer, our_seconds, peer_seconds, goal)

        our_seconds = seconds_for([store], *ours, "export", store, "amplitude", out)
        with segyio.open(out) as file:
            last = file.iline[file.ilines[-1]]
        out.unlink()
        with open(flat, "wb") as file:
            for first in range(0, shape[0], 16):
                volume[first : first + 16].values.tofile(file)
        shutil.rmtree(store)
        command = (sys.executable, "-c", SEGYIO_EXPORT, source, out, flat)
        peer_seconds = seconds_for([source, flat], *command)
        with segyio.open(out) as file:
            np.testing.assert_array_equal(file.iline[file.ilines[-1]], last)
        yield row("export", "segyio, trace by trace", our_seconds, peer_seconds, 3)


if __name__ == "__main__":
    harness.main(comparisons)
