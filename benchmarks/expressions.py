"""Semblance of each kind of xarray expression, saved under memory="1GB" at two sizes.

The results go to a RAM disk whenever there is one with room.
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import dask.config
import numpy as np
import pandas as pd
import scipy.ndimage
import xarray as xr

import seisdask
from benchmarks import commands, harness
from benchmarks.commands import cost_of

LIMIT = 1e9
# Each is its own label. `a` and `b` are two stores, and `mask` is a map in memory.
EXPRESSIONS = (
    "a",
    "a[5:-5, 3:-3, 10:-10]",
    "2 * a",
    "a[::-2, ::2]",
    "a.sel(inline=some_inlines)",
    "a.where(mask)",
    "np.tanh(a.clip(-1, 1))",
    "b - a",
    "a.seisdask.envelope() / a.seisdask.rms()",
    "xr.concat([a, b], vintages)",
    "a / a.std()",
    "a.seisdask.map_overlap(average)",
    "a.cumsum('time')",
    "a, with --overlap map_overlap",
)


def average(samples):
    return scipy.ndimage.uniform_filter1d(samples, 3, axis=1)


def evaluated(text, folder):
    a, b = (seisdask.open_survey(folder / f"{name}.zarr").amplitude for name in "ab")
    if text.startswith("xr.open_zarr"):
        chunks = dict(zip(a.dims, a.data.chunksize, strict=True))
        return xr.open_zarr(folder / "a.zarr", consolidated=False, chunks=chunks).amplitude
    names = {
        "some_inlines": a.inline.values[np.arange(a.sizes["inline"]) % 7 < 3],
        "mask": (a.inline + a.crossline) % 100 > 9,
        "vintages": pd.Index(["base", "monitor"], name="vintage"),
    }
    scope = {"a": a, "b": b, "np": np, "xr": xr, "average": average, **names}
    return eval(text.partition(", with")[0], scope)


def save(text, folder, out):
    folder = Path(folder)
    with dask.config.set({"seisdask.overlap": "map_overlap" if "--overlap" in text else "auto"}):
        result = evaluated(text, folder).seisdask.semblance()
        report = seisdask.save(result, out, memory=int(LIMIT), progress=False)
    (folder / "plan.json").write_text(json.dumps([report.peak_memory, result.nbytes]))


def check(text, folder, out):
    """Across a corner at which four blocks meet, against the same expression in memory."""
    stored = seisdask.open_survey(out).semblance
    corner = {name: stored[name].values[60:69] for name in ("inline", "crossline")}
    corner = corner if min(map(len, corner.values())) == 9 else dict(stored.indexes)
    expected = evaluated(text, folder).sel(corner).compute().seisdask.semblance()
    inner = {"inline": slice(1, -1), "crossline": slice(1, -1)}
    np.testing.assert_allclose(stored.sel(corner)[inner], expected[inner], atol=1e-4)


def costs(size_gb, expressions):
    found = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        survey = commands.located(commands.generated_survey(commands.shape_of(size_gb)))
        seisdask.save(survey, folder / "a.zarr", progress=False)
        seisdask.save(survey.roll(time=3), folder / "b.zarr", progress=False)
        for text in expressions:
            fast = commands.ram_disk(1.25 * size_gb * (1 + ("concat" in text)))
            out = os.path.join(fast or name, f"{folder.name}.zarr")
            script = f"from benchmarks.expressions import save; save{text, name, out}"
            cost = cost_of(sys.executable, "-W", "ignore", "-c", script, inputs=[folder / "a.zarr"])
            found[text] = (cost, *json.loads((folder / "plan.json").read_text()))
            if "std" not in text:  # which would read the survey again
                check(text, folder, out)
            shutil.rmtree(out)
    return found


def rows(quick):
    size = 0.004 if quick else commands.gigabytes(8)
    chosen = EXPRESSIONS[:: 5 if quick else 1]
    costs(0, ["a.seisdask.envelope() / a.seisdask.rms()"])  # compiles
    small = costs(size / 10, chosen)
    large = small if quick else costs(size, chosen)
    plain = large["a"][2] / large["a"][0].seconds
    for text, (cost, planned, size_out) in large.items():
        before = small[text][0].peak_bytes
        yield {
            "semblance of": f"`{text}`",
            f"peak at {size / 10:g} GB": f"{before / 1e6:.0f} MB",
            f"peak at {size:g} GB": f"{cost.peak_bytes / 1e6:.0f} MB",
            "growth": f"{cost.peak_bytes / before - 1:.0%}",
            "planned": f"{planned / 1e6:.0f} MB",
            "time": f"{cost.seconds:.1f} s",
            "output rate, against `a`": f"{size_out / cost.seconds / plain:.0%}",
        }


if __name__ == "__main__":
    harness.main(rows)
