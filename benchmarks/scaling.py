"""Time and peak memory of whole commands when the survey grows ten times, under --memory 2GB."""

import shutil
import tempfile
from pathlib import Path

from benchmarks import commands, harness
from benchmarks.commands import SEISDASK, cost_of

SPECS = ("semblance", "sobel:input=tkv", "phase_congruency")


def costs(size_gb):
    found, limit = {}, ("--memory", "2GB")
    with tempfile.TemporaryDirectory() as folder:
        segy, store, out = (Path(folder, name) for name in ("a.sgy", "a.zarr", "out.zarr"))
        commands.write_survey(segy, commands.shape_of(size_gb))
        found["ingest"] = cost_of(*SEISDASK, "ingest", segy, store, *limit, inputs=[segy])
        segy.unlink()
        found["export"] = cost_of(
            *SEISDASK, "export", store, "amplitude", segy, *limit, inputs=[store]
        )
        segy.unlink()
        for spec in SPECS:
            found[spec] = cost_of(
                *SEISDASK, "compute", store, out, "-a", spec, *limit, inputs=[store]
            )
            shutil.rmtree(out)
    return found


def rows(quick):
    size = 0.004 if quick else commands.gigabytes(8)
    warmed = costs(0)  # compiles, so that no timed run has to
    small, large = (warmed, warmed) if quick else (costs(size / 10), costs(size))
    for work in large:
        before, after = small[work], large[work]
        yield {
            "command": f"`{work}`",
            f"{size / 10:g} GB": f"{before.seconds:.1f} s, {before.peak_bytes / 1e6:.0f} MB",
            f"{size:g} GB": f"{after.seconds:.1f} s, {after.peak_bytes / 1e6:.0f} MB",
            "time grows": f"{after.seconds / before.seconds:.1f} times",
            "memory grows": f"{after.peak_bytes / before.peak_bytes - 1:.0%}",
        }


if __name__ == "__main__":
    harness.main(rows)
