"""`seisdask faults` from a SEG-Y file larger than its --memory 4GB to sticks, checked for seams.

SEISDASK_BENCH_GB sets the size. TMPDIR needs six times as much room.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import seisdask
from benchmarks import commands, harness
from seisdask.core.grid import Grid
from seisdask.engine.program import Program
from seisdask.volumes import volume_of

# The generated survey repeats itself after this many traces, along both axes.
PERIOD = 64


def check_seams(amplitude, stored):
    """Away from the borders the result must repeat too, and be what one piece gives in memory."""
    lazy = amplitude.seisdask.faults().fault_score
    halo = Program(volume_of(Grid.of(lazy)).split(), lazy.shape).halo
    side = min(2 * halo + PERIOD, lazy.shape[0])
    expected = amplitude[:side, :side].compute().seisdask.faults()
    for name, values in expected.items():
        if side == lazy.shape[0]:
            np.testing.assert_array_equal(stored[name], values)
            continue
        tile = values.values[halo:-halo, halo:-halo]
        columns = np.arange(lazy.shape[1] - 2 * halo) % PERIOD
        for first in range(halo, lazy.shape[0] - halo, PERIOD):
            last = min(first + PERIOD, lazy.shape[0] - halo)
            for line, right in zip(stored[name][first:last, halo:-halo].values, tile, strict=False):
                assert np.array_equal(line, right[columns]), f"{name} has a seam near {first}"


def check_whole(sticks, side):
    """Each repeat ends in a fault right across the survey, which blocks must not cut up."""
    lengths = seisdask.read_faults(sticks).table.length / 25
    assert lengths.max() > 0.8 * side, f"the longest fault has {lengths.max():.0f} of {side} traces"


def rows(quick):
    size = 0.004 if quick else commands.gigabytes(8)
    with tempfile.TemporaryDirectory() as folder:
        if shutil.disk_usage(folder).free < 6e9 * size:
            raise SystemExit(f"{folder} needs {6 * size:.0f} GB free. Set TMPDIR.")
        segy, out = Path(folder, "a.sgy"), Path(folder, "out.zarr")
        commands.write_survey(segy, commands.shape_of(size))
        os.environ["DASK_SEISDASK__WORK_FOLDER"] = str(Path(folder, "work"))
        asked = ("faults", segy, out, "--surfaces", sticks := Path(folder, "sticks.txt"))
        cost = commands.cost_of(*commands.SEISDASK, *asked, "--memory", "4GB")
        print(cost, file=sys.stderr)  # the checks take minutes
        check_seams(seisdask.open_survey(segy).amplitude, seisdask.open_survey(out))
        check_whole(sticks, commands.shape_of(size)[0])
        yield {
            "work": "`faults` from SEG-Y to sticks, with no seam",
            "samples": f"{size:g} GB",
            "CPU time": f"{cost.cpu_seconds / 60:.0f} min",
            "peak memory": f"{cost.peak_bytes / 1e6:.0f} MB",
        }
        assert cost.peak_bytes < 4e9


if __name__ == "__main__":
    harness.main(rows)
