"""How soon a slice or a horizon map of a large store appears.

SEISDASK_BENCH_STORE names a store to use. Otherwise one of SEISDASK_BENCH_GB is made.
"""

import os
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

import seisdask
from benchmarks import commands, harness
from benchmarks.store_to_store import median_cost
from seisdask.viz.canvas import new_figure, rendered


def picture(volume, **where):
    figure = new_figure()
    volume.seisdask.plot(ax=figure.subplots(), **where)
    return rendered(figure)


def plain_picture(store, **where):
    figure = new_figure()
    volume = xr.open_zarr(store, consolidated=False, chunks=None).amplitude
    volume.sel(where).load().plot.imshow(ax=figure.subplots(), robust=True)
    return rendered(figure)


def measured(store, folder, quick):
    def opened():
        return seisdask.open_survey(store).amplitude

    def row(work, peer, ours, theirs, agreement=""):
        work = f"{work}, {volume.nbytes / 1e9:.1f} GB"
        return harness.Comparison(work, peer, "s", ours, theirs, agreement, True)

    seconds = partial(harness.best_seconds, budget=0 if quick else 2)
    volume = opened()
    middle = {name: volume[name].values[size // 2] for name, size in volume.sizes.items()}
    for name, at in middle.items():
        plain = xr.open_zarr(store, consolidated=False, chunks=None).amplitude
        np.testing.assert_array_equal(volume.sel({name: at}), plain.sel({name: at}))
        ours = seconds(lambda where={name: at}: picture(opened(), **where))
        theirs = seconds(partial(plain_picture, store, **{name: at}))
        command = ("plot", store, "amplitude", f"--{name}", at, "-o", folder / "slice.png")
        whole = median_cost(partial(commands.cost_of, *commands.SEISDASK, *command), quick).seconds
        note = f"`seisdask plot`, with start-up: {whole:.1f} s"
        yield row(f"open and draw a stored {name} slice", "xarray", ours, theirs, note)

    inline = middle["inline"]
    preview = seconds(lambda: opened().seisdask.semblance().sel(inline=inline).compute())
    drawn = seconds(lambda: picture(opened().seisdask.semblance(), inline=inline))
    started = time.perf_counter()
    seisdask.save(opened().seisdask.semblance(), folder / "semblance.zarr", progress=False)
    full = time.perf_counter() - started
    stored = seisdask.open_survey(folder / "semblance.zarr").semblance.sel(inline=inline)
    error = float(abs(stored - volume.seisdask.semblance().sel(inline=inline)).max())
    note = f"{preview / full:.1%} of it; drawn in {drawn:.2f} s; differs by {error:.0e}"
    yield row("one semblance inline", "the full run", preview, full, note)

    relief = np.sin(volume.inline / 90) * np.cos(volume.crossline / 130)
    horizon = float(volume.time.mean()) * (1 + relief / 10)
    ours = seconds(lambda: volume.seisdask.along_horizon(horizon).compute())
    theirs = seconds(lambda: volume.sel(time=horizon, method="nearest").compute())
    yield row("a horizon map, interpolated", "xarray's nearest sample", ours, theirs)


def comparisons(quick):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        store = None if quick else os.environ.get("SEISDASK_BENCH_STORE")
        if not store:
            store = folder / "survey.zarr"
            size = 0.004 if quick else commands.gigabytes(8)
            commands.write_survey(store, commands.shape_of(size))
        yield from measured(store, folder, quick)


if __name__ == "__main__":
    harness.main(comparisons)
