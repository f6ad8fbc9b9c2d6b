"""What a user waits for, beside release 1.1.0: a command's start, compiling, and a time slice."""

import os
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import commands, harness
from benchmarks.commands import SEISDASK, cost_of

SLICE = """
import sys, seisdask
from benchmarks import harness
volume = seisdask.open_survey(sys.argv[1]).amplitude
print(harness.best_seconds(lambda: volume.seisdask.envelope().isel(time=-50).compute()))
"""


def comparisons(quick):
    trees = commands.both_releases(quick)

    def row(work, measure, turns):
        seconds = np.min([list(map(measure, trees)) for _ in range(1 if quick else turns)], axis=0)
        return harness.Comparison(work, commands.RELEASE, "s", *seconds, less_is_better=True)

    with tempfile.TemporaryDirectory() as folder:
        store, out, cache = (Path(folder, name) for name in ("in.zarr", "out.zarr", "cache"))
        shape = (20, 20, 100) if quick else (400, 400, 1000)
        commands.write_survey(store, shape)
        work = "a time slice of `envelope`, {} × {} × {}".format(*shape)
        yield row(work, lambda tree: commands.printed_by(tree, "-c", SLICE, store), 1)

        commands.remove(store)
        commands.write_survey(store, (20, 20, 100))

        def computing(spec, *removed):
            def seconds(tree):
                commands.remove(out, *removed)
                return cost_of(*SEISDASK, "compute", store, out, "-a", spec, tree=tree).seconds

            return seconds

        yield row("`compute -a semblance` on a tiny store", computing("semblance"), 6)
        os.environ["NUMBA_CACHE_DIR"] = str(cache)
        for spec in () if quick else ("sobel:input=tkv", "faults"):
            yield row(f"the first run of `{spec}`, which compiles", computing(spec, cache), 1)


if __name__ == "__main__":
    harness.main(comparisons)
