"""`geologic_time` of a store that holds its faults, under --memory 2GB.

SEISDASK_BENCH_GB sets the size. TMPDIR needs four times as much room.
"""

import os
import tempfile
from pathlib import Path

import seisdask
from benchmarks import commands, harness, tracking


def rows(quick):
    size = 0.004 if quick else commands.gigabytes(8)
    with tempfile.TemporaryDirectory() as folder:
        tracking.write_survey(store := Path(folder, "in.zarr"), size)
        os.environ["DASK_SEISDASK__WORK_FOLDER"] = str(Path(folder, "work"))
        out, spec = Path(folder, "out.zarr"), "geologic_time:faults=fault_score"
        asked = ("compute", store, out, "-a", spec, "--memory", "2GB")
        cost = commands.cost_of(*commands.SEISDASK, *asked)
        horizon = seisdask.open_survey(out).seisdask.horizon_at(3000)
        yield {
            "work": "`geologic_time`, with stored faults",
            "samples": f"{size:g} GB",
            "CPU time": f"{cost.cpu_seconds / 60:.0f} min",
            "peak memory": f"{cost.peak_bytes / 1e6:.0f} MB",
            "within a sample": tracking.within_a_sample(horizon),
        }
        assert cost.peak_bytes < tracking.LIMIT


if __name__ == "__main__":
    harness.main(rows)
