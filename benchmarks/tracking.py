"""`seisdask track` under --memory 2GB, beside `semblance` of the same store.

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

LIMIT, INTERVAL = 2e9, 4
# The generated survey repeats itself after this many traces, along both axes.
PERIOD = 64


def true_relief(side):
    """Of `harness.survey_block`, in samples, and where its fault and its repeats break it."""
    inline, crossline = np.ogrid[:side, :side]
    inline, crossline = inline % PERIOD, crossline % PERIOD
    relief = -(15 * np.sin(inline / 40) + 12 * np.cos(crossline / 30) + 6 * (crossline > inline))
    return relief, np.hypot(*np.gradient(relief)) > 2


def write_survey(store, size):
    """With the true faults as the stored score, which saves computing them."""
    amplitude = commands.located(commands.generated_survey(shape := commands.shape_of(size)))
    broken = xr.DataArray(true_relief(shape[0])[1].astype("f4"), dims=amplitude.dims[:2])
    score = (amplitude * 0 + broken).drop_attrs(deep=False)
    seisdask.save(xr.Dataset({"amplitude": amplitude, "fault_score": score}), store)


def within_a_sample(horizon):
    relief, broken = true_relief(len(horizon))
    errors = (horizon.values / INTERVAL - relief)[~broken]
    return f"{np.mean(abs(errors - np.nanmedian(errors)) <= 1):.1%}"


def rows(quick):
    size = 0.02 if quick else commands.gigabytes(8)
    with tempfile.TemporaryDirectory() as folder:
        bare, store, out, top = (Path(folder, f"{n}.zarr") for n in ("bare", "in", "out", "top"))
        write_survey(store, size)
        os.environ["DASK_SEISDASK__WORK_FOLDER"] = str(Path(folder, "work"))
        survey = seisdask.open_survey(store)
        relief, _ = true_relief(survey.sizes["inline"])

        def run(*arguments):
            commands.remove(out, top)
            limited = (*commands.SEISDASK, *arguments, "--memory", f"{LIMIT:.0f}")
            cost = commands.cost_of(*limited, inputs=[store])
            assert cost.peak_bytes < LIMIT, f"{arguments} took {cost.peak_bytes / 1e9:.1f} GB"
            return cost

        def shown(work, cost, horizon=None):
            cells = {"against semblance": f"**{cost.seconds / semblance.seconds:.2f}**"}
            cells["within a sample"] = "" if horizon is None else within_a_sample(horizon)
            return row(work, size, cost, rate=False) | cells

        def tracked(work, path, *places):
            seeds = [
                f"--seed={survey.inline.item(i)},{survey.crossline.item(j)},"
                f"{3000 + INTERVAL * relief[i, j]}"
                for i, j in places
            ]
            cost = run("track", path, *seeds, "-o", top)
            return shown(work, cost, seisdask.open_survey(top).horizon)

        semblance = run("compute", store, out, "-a", "semblance")
        yield shown("`semblance`, store to store", semblance)
        yield tracked("`track`, with stored faults", store, (12, 40))
        yield tracked("`track` again, with a second seed", store, (12, 40), (40, 12))
        if quick or os.environ.get("SEISDASK_BENCH_FAULTS"):
            seisdask.save(survey.amplitude, bare)
            yield tracked("`track`, computing the faults", bare, (12, 40))


if __name__ == "__main__":
    harness.main(rows)
