"""ZGY beside SEG-Y and pyzgy: whole commands under --memory 1GB, until the output is on disk.

python -m benchmarks.formats [--quick] [--json]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import seisdask
from benchmarks import commands, harness
from benchmarks.harness import Comparison

MEMORY = ("--memory", "1GB")
# It is given its best case: columns of whole bricks, straight from an array in the page cache.
PYZGY = """
import sys, numpy
from openzgy.api import SampleDataType, ZgyWriter
cube = numpy.load(sys.argv[1], mmap_mode="r")
with ZgyWriter(sys.argv[2], size=cube.shape, datatype=SampleDataType.float) as file:
    for i in range(0, cube.shape[0], 64):
        for j in range(0, cube.shape[1], 256):
            file.write((i, j, 0), numpy.ascontiguousarray(cube[i : i + 64, j : j + 256]))
"""


def rows(quick):
    shape = commands.shape_of(0 if quick else commands.gigabytes(4))
    size, runs = 4 * np.prod(shape) / 1e9, 1 if quick else 3

    def cost(*words, source, output):
        return commands.median_cost(
            *commands.SEISDASK, *words, outputs=[output], inputs=[source], runs=runs
        )

    def beside(work, peer, ours, theirs):
        notes = f"The peak is {ours.peak_bytes / 1e6:.0f} MB."
        return Comparison(work, peer, "GB/s", size / ours.seconds, size / theirs.seconds, notes)

    with tempfile.TemporaryDirectory() as folder:
        store, copy, array = (Path(folder, name) for name in ("in.zarr", "out.zarr", "in.npy"))
        small = commands.located(commands.generated_survey((70, 24, 70)))
        seisdask.export(small, Path(folder, "compiled.zgy"), progress=False)
        commands.warm_up_segy()
        seisdask.save(commands.located(commands.generated_survey(shape)), store, progress=False)
        line = seisdask.open_survey(store).amplitude[-1].values
        exports, ingests = [], []
        for file in (Path(folder, "out.zgy"), Path(folder, "out.sgy")):
            words = ("export", store, "amplitude", file, *MEMORY)
            exports.append(cost(*words, source=store, output=file))
            ingests.append(cost("ingest", file, copy, *MEMORY, source=file, output=copy))
            assert np.array_equal(seisdask.open_survey(copy).amplitude[-1], line)
            commands.remove(file, copy)
        seisdask.export(seisdask.open_survey(store).amplitude, array, progress=False)
        theirs, python = Path(folder, "pyzgy.zgy"), (sys.executable, "-c", PYZGY)
        pyzgy = commands.cost_of(*python, array, theirs, inputs=[array])
    yield beside(f"ingest of {size:.1f} GB from ZGY", "from SEG-Y", *ingests)
    yield beside(f"export of {size:.1f} GB to ZGY", "to SEG-Y", *exports)
    yield beside(f"export of {size:.1f} GB to ZGY", "pyzgy", exports[0], pyzgy)


if __name__ == "__main__":
    harness.main(rows)
