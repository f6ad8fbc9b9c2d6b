"""A survey larger than memory, from a cold disk and under --memory 4GB. Linux only."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

import seisdask
from benchmarks import commands, harness
from benchmarks.commands import SEISDASK, cost_of


def row(work, size_gb, cost, rate=True):
    return {
        "work": work,
        "samples": f"{size_gb:g} GB",
        "time": f"{cost.seconds:.1f} s",
        "rate": f"{size_gb / cost.seconds:.2f} GB/s" if rate else "",
        "peak memory": f"{cost.peak_bytes / 1e6:.0f} MB",
    }


def rows(quick):
    on_disk = 0.004 if quick else 26
    limit = ("--memory", "4GB")
    with tempfile.TemporaryDirectory() as folder:
        if shutil.disk_usage(folder).free < 2.5e9 * on_disk:
            raise SystemExit(f"{folder} needs {2.5 * on_disk:.0f} GB free. Set TMPDIR.")
        segy, store, out = (Path(folder, name) for name in ("a.sgy", "a.zarr", "out.zarr"))
        commands.write_survey(segy, commands.shape_of(on_disk))
        timing = {"inputs": [segy], "outputs": [store], "cold": True, "runs": 1 if quick else 3}
        copy = commands.median_cost("cp", "--reflink=never", segy, store, **timing)
        ingest = commands.median_cost(*SEISDASK, "ingest", segy, store, *limit, **timing)

        def beside_copy(work, cost):
            share = f"**{copy.seconds / cost.seconds:.0%}**"
            return row(work, on_disk, cost) | {"rate, against the copy": share}

        yield beside_copy("`cp` and `sync` of the SEG-Y file", copy)
        yield beside_copy("`ingest` of IBM floats", ingest)
        segy.unlink()
        cost = cost_of(*SEISDASK, "compute", store, out, "-a", "semblance", *limit)
        section = seisdask.open_survey(store).amplitude[-3:].compute().seisdask.semblance()[-2]
        np.testing.assert_allclose(seisdask.open_survey(out).semblance[-2], section, atol=1e-5)
        yield beside_copy("`semblance`, store to store, one run", cost)


if __name__ == "__main__":
    harness.main(rows)
