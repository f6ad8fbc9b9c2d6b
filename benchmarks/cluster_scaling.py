"""Two single-threaded worker processes against one, on eigenstructure from store to store."""

import shutil
import tempfile
import time
from pathlib import Path

import distributed
import numpy as np
import xarray as xr

import seisdask
from benchmarks import harness


def _seconds(result, output, cluster):
    shutil.rmtree(output, ignore_errors=True)
    started = time.perf_counter()
    seisdask.save(result, output, scheduler=cluster, progress=False)
    return time.perf_counter() - started


def comparisons(quick):
    shape = (128, 128, 200) if quick else (384, 512, 1000)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    local |= {"worker_dashboard_address": "127.0.0.1:0", "memory_limit": "3GB"}
    with (
        tempfile.TemporaryDirectory() as name,
        distributed.LocalCluster(n_workers=1, **local) as one,
        distributed.LocalCluster(n_workers=2, **local) as two,
    ):
        folder = Path(name)
        tile = harness.survey_block((128, 128, shape[2]))
        samples = np.tile(tile, (shape[0] // 128, shape[1] // 128, 1))
        time_axis = {"time": 4.0 * np.arange(shape[2])}
        volume = xr.DataArray(samples, time_axis, ("inline", "crossline", "time"))
        seisdask.save(volume, folder / "in.zarr", block=(64, 64), progress=False)
        amplitude = seisdask.open_survey(folder / "in.zarr").amplitude
        result = amplitude.seisdask.eigenstructure()
        outputs = {one: folder / "one.zarr", two: folder / "two.zarr"}
        # In turns, so that a slow spell of the machine hits both. The first turn loads the kernels.
        turns = [
            [_seconds(result, outputs[c], c) for c in outputs] for _ in range(2 if quick else 3)
        ]
        slow, fast = np.min(turns[1:], axis=0)
        first, second = (seisdask.open_survey(path).eigenstructure for path in outputs.values())
        same = first[::37].equals(second[::37])
    yield harness.Comparison(
        work=f"eigenstructure on two worker processes, {samples.nbytes / 1e9:.2f} GB",
        peer="one worker process",
        unit="Msamples/s",
        our_rate=samples.size / fast / 1e6,
        peer_rate=samples.size / slow / 1e6,
        goal=1.8,
        agreement="identical" if same else "DIFFERENT",
    )


if __name__ == "__main__":
    harness.main(comparisons)
