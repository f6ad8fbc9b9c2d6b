"""Whole commands on a tiny cube: the first run, which compiles, and a later one."""

import os
import tempfile
from pathlib import Path

from benchmarks import commands, harness
from benchmarks.commands import SEISDASK, cost_of

SPECS = ("envelope", "semblance", "sobel:input=tkv", "eigenstructure", "emd", "phase_congruency")


def rows(quick):
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "in.zarr")
        commands.write_survey(store, (20, 20, 100))
        helped = min(cost_of(*SEISDASK, "--help").seconds for _ in range(2))
        yield {"command": "`--help`", "first run": "", "later runs": f"{helped:.1f} s"}
        for number, spec in enumerate(SPECS[:1] if quick else SPECS):
            os.environ["NUMBA_CACHE_DIR"] = f"{folder}/cache-{number}"
            first, *later = (
                cost_of(*SEISDASK, "compute", store, f"{folder}/{number}-{run}.zarr", "-a", spec)
                for run in range(3)
            )
            yield {
                "command": f"`compute -a {spec}`",
                "first run": f"{first.seconds:.1f} s",
                "later runs": f"{min(later).seconds:.1f} s",
            }


if __name__ == "__main__":
    harness.main(rows)
