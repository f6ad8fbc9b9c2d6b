"""`seisdask bodies` under --memory 2GB, beside `semblance` of the same store.

SEISDASK_BENCH_GB sets the size. TMPDIR needs three times as much room.
"""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage

import seisdask
from benchmarks import commands, harness
from benchmarks.huge import row

FORMULA, SMALLEST, CHECKED_SIDE = "envelope > 2500", 100, 200


def check_seams(amplitude, labels, table):
    """In a corner of several blocks, each of scipy's bodies must lie in exactly one of ours."""
    corner = np.s_[:CHECKED_SIDE, :CHECKED_SIDE]
    theirs, _ = ndimage.label(amplitude[corner].compute().seisdask.envelope().values > 2500)
    ours = labels[corner].values.astype(np.int64)
    pairs, sizes = np.unique(
        theirs[theirs > 0].astype(np.int64) << 32 | ours[theirs > 0], return_counts=True
    )
    one, other = np.divmod(pairs, 1 << 32)
    assert np.unique(one).size == one.size and not ours[theirs == 0].any(), "a body has a seam"
    is_inside = ~np.isin(one, np.append(theirs[-1], theirs[:, -1]))
    expected = np.where(sizes >= SMALLEST, sizes, 0)[is_inside]
    np.testing.assert_array_equal(np.append(0, table.samples)[other[is_inside]], expected)


def rows(quick):
    size = 0.004 if quick else commands.gigabytes(8)
    with tempfile.TemporaryDirectory() as folder:
        if shutil.disk_usage(folder).free < 3e9 * size:
            raise SystemExit(f"{folder} needs {3 * size:.0f} GB free. Set TMPDIR.")
        store, out, table, work = (Path(folder, n) for n in ("a.zarr", "out.zarr", "b.csv", "work"))
        os.environ["DASK_SEISDASK__WORK_FOLDER"] = str(work)
        commands.write_survey(store, commands.shape_of(size))
        timing = {"inputs": [store], "outputs": [out, table, work], "runs": 1}
        bodies = ("bodies", store, FORMULA, "--min-samples", SMALLEST, "-o", table)
        costs = {
            name: commands.median_cost(*commands.SEISDASK, *words, "--memory", "2GB", **timing)
            for name, words in {
                "`semblance`": ("compute", store, out, "-a", "semblance"),
                f"`bodies` of `{FORMULA}`": bodies,
                "the same, with labels stored and no seam": (*bodies, "-o", out),
            }.items()
        }
        labels = seisdask.open_survey(out).body
        check_seams(seisdask.open_survey(store).amplitude, labels, pd.read_csv(table))
        for name, cost in costs.items():
            assert cost.peak_bytes < 2e9, f"{name} took {cost.peak_bytes / 1e9:.1f} GB"
            share = cost.seconds / costs["`semblance`"].seconds
            yield row(name, size, cost) | {"time, against semblance": f"**{share:.1f}**"}


if __name__ == "__main__":
    harness.main(rows)
