"""`seisdask track` and `geologic_time` under --memory 2GB, beside `semblance` of the same store.

SEISDASK_BENCH_GB sets the size. TMPDIR needs four times as much room. SEISDASK_BENCH_FAULTS=1 adds
a run that has to compute the faults, which takes about as long as `seisdask faults`.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

import seisdask
from benchmarks import commands, harness
from benchmarks.huge import row

LIMIT = 2e9
# The generated survey repeats itself after this many traces, along both axes.
PERIOD = 64


def true_relief(side):
    """Of `harness.survey_block`, in samples, and where its fault and its repeats break it."""
    inline, crossline = np.ogrid[:side, :side]
    inline, crossline = inline % PERIOD, crossline % PERIOD
    relief = -(15 * np.sin(inline / 40) + 12 * np.cos(crossline / 30) + 6 * (crossline > inline))
    return relief, np.hypot(*np.gradient(relief)) > 2


def write_survey(segy, store, size):
    """With the true faults as the stored score, which saves computing them."""
    commands.write_survey(segy, shape := commands.shape_of(size))
    amplitude = seisdask.open_survey(segy).amplitude
    broken = xr.DataArray(true_relief(shape[0])[1].astype("f4"), dims=amplitude.dims[:2])
    score = (amplitude * 0 + broken).drop_attrs(deep=False)
    seisdask.save(xr.Dataset({"amplitude": amplitude, "fault_score": score}), store)


def rows(quick):
    size = 0.02 if quick else commands.gigabytes(8)
    with tempfile.TemporaryDirectory() as folder:
        segy, store, out, top = (Path(folder, n) for n in ("a.sgy", "a.zarr", "b.zarr", "top.zarr"))
        write_survey(segy, store, size)
        os.environ["DASK_SEISDASK__WORK_FOLDER"] = str(Path(folder, "work"))
        survey = seisdask.open_survey(store)
        relief, broken = true_relief(survey.sizes["inline"])
        interval = float(survey.time[1] - survey.time[0])

        def run(*arguments):
            commands.remove(out, top)
            limited = (*commands.SEISDASK, *arguments, "--memory", f"{LIMIT:.0f}")
            cost = commands.cost_of(*limited, inputs=[store])
            assert cost.peak_bytes < LIMIT, f"{arguments} took {cost.peak_bytes / 1e9:.1f} GB"
            return cost

        def shown(work, cost, horizon=None):
            cells = {"against semblance": f"**{cost.seconds / semblance.seconds:.2f}**"}
            cells["within a sample"] = ""
            if horizon is not None:
                errors = (horizon.values / interval - relief)[~broken]
                cells["within a sample"] = f"{np.mean(abs(errors - np.nanmedian(errors)) <= 1):.1%}"
            return row(work, size, cost, rate=False) | cells

        def tracked(work, path, *places):
            seeds = [
                f"--seed={survey.inline.item(i)},{survey.crossline.item(j)},"
                f"{3000 + interval * relief[i, j]}"
                for i, j in places
            ]
            cost = run("track", path, *seeds, "-o", top)
            return shown(work, cost, seisdask.open_survey(top).horizon)

        semblance = run("compute", store, out, "-a", "semblance")
        yield shown("`semblance`, store to store", semblance)
        yield tracked("`track`, with stored faults", store, (12, 40))
        yield tracked("`track` again, with a second seed", store, (12, 40), (40, 12))
        if quick or os.environ.get("SEISDASK_BENCH_FAULTS"):
            yield tracked("`track`, computing the faults", segy, (12, 40))
        cost = run("compute", store, out, "-a", "geologic_time:faults=fault_score")
        horizon = seisdask.open_survey(out).seisdask.horizon_at(3000)
        yield shown("`geologic_time`, with stored faults", cost, horizon)


if __name__ == "__main__":
    harness.main(rows)
