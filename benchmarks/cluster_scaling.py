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


def _lazy_result(samples, store):
    time_axis = {"time": 4.0 * np.arange(samples.shape[2])}
    volume = xr.DataArray(samples, time_axis, ("inline", "crossline", "time"))
    seisdask.save(volume, store, block=(64, 64), progress=False)
    return seisdask.open_survey(store).amplitude.seisdask.eigenstructure()


def _seconds(result, output, cluster):
    shutil.rmtree(output, ignore_errors=True)
    started = time.perf_counter()
    seisdask.save(result, output, scheduler=cluster, progress=False)
    return time.perf_counter() - started


def comparisons(quick):
    # At 1500 samples, 64 × 64 traces is the default block.
    tile = harness.survey_block((128, 128, 200 if quick else 1500))
    samples = tile if quick else np.tile(tile, (2, 2, 1))
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    local |= {"worker_dashboard_address": "127.0.0.1:0", "memory_limit": "3GB"}
    with (
        tempfile.TemporaryDirectory() as name,
        distributed.LocalCluster(n_workers=1, **local) as cluster,
    ):
        folder, seconds = Path(name), {}
        result = _lazy_result(samples, folder / "in.zarr")
        small = _lazy_result(samples[..., :20], folder / "small.zarr")
        for workers in (1, 2):
            cluster.scale(workers)
            cluster.wait_for_workers(workers)
            _seconds(small, folder / "warm.zarr", cluster)  # has every worker load the kernels
            output = folder / f"{workers}.zarr"
            seconds[workers] = min(_seconds(result, output, cluster) for _ in range(2))
        one, two = (seisdask.open_survey(folder / f"{n}.zarr").eigenstructure for n in seconds)
        assert one.equals(two)
    yield harness.Comparison(
        work=f"eigenstructure on two worker processes, {samples.nbytes / 1e9:.2f} GB",
        peer="one worker process",
        unit="Msamples/s",
        our_rate=samples.size / seconds[2] / 1e6,
        peer_rate=samples.size / seconds[1] / 1e6,
        agreement="Same samples.",
    )


if __name__ == "__main__":
    harness.main(comparisons)
