"""Conditioning, regridding, depth, 4D, a network and the report of a store, under --memory 2GB.

SEISDASK_BENCH_GB sets the size. TMPDIR needs five times as much room.
"""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np

import seisdask
from benchmarks import commands, harness
from tests.processing.test_networks import network

SPECS = (
    "resample:interval=3",
    "regrid:like=turned",
    "to_depth:velocity=velocity",
    "time_shift:input=monitor,base=amplitude",
    "warp:input=monitor,shift=3",
    "nrms:input=monitor,base=amplitude",
    "spectral_balance:low=10,high=60",
    "remove_footprint",
    "dip_filter:max_dip=4",
    "predict:model={folder}/m.onnx",
)


def write_others(amplitude, folder):
    """A coarse velocity cube, an empty grid that is turned by 30°, and a network."""
    coarse = amplitude[::16, ::16, ::20].compute().drop_attrs(deep=False)
    seisdask.save(0 * coarse + 1500 + 0.5 * coarse.time, folder / "velocity.zarr")
    places = amplitude.cdp_x.values + 1j * amplitude.cdp_y.values
    places = places.mean() + (places - places.mean()) * np.exp(1j * np.pi / 6)
    turned = {"cdp_x": places.real, "cdp_y": places.imag}
    turned = {name: amplitude[name].variable.copy(data=at) for name, at in turned.items()}
    seisdask.save(
        (0 * amplitude).assign_coords(turned), folder / "turned.zarr", compress="lossless"
    )
    network(folder / "m.onnx")


def rows(quick):
    size, peaks = 0.004 if quick else commands.gigabytes(8), []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if shutil.disk_usage(folder).free < 5e9 * size:
            raise SystemExit(f"{folder} needs {5 * size:.0f} GB free. Set TMPDIR.")
        os.environ["DASK_SEISDASK__WORK_FOLDER"] = str(folder / "work")
        store, out = folder / "base.zarr", folder / "out.zarr"
        commands.write_survey(store, commands.shape_of(size))
        amplitude = seisdask.open_survey(store).amplitude
        write_others(amplitude, folder)
        monitor = amplitude.seisdask.warp(-3)
        stripes = 1 + 0.1 * np.cos(amplitude.crossline * np.pi / 3)
        seisdask.save(
            (monitor * stripes).drop_attrs(deep=False).rename("amplitude"), folder / "monitor.zarr"
        )
        runs = {"`report`": ["report", store, "-o", folder / "report.html"]}
        for spec in SPECS:
            named = (n for n in ("turned", "velocity", "monitor") if f"={n}" in spec)
            source = folder / "monitor.zarr" if spec == "remove_footprint" else store
            asked = [f"--with={n}={folder / n}.zarr" for n in named]
            asked += ["-a", spec.format(folder=folder)]
            runs[f"`{spec.partition(':')[0]}`"] = ["compute", source, out, *asked]
        for work, asked in runs.items():
            cost = commands.cost_of(*commands.SEISDASK, *asked, "--memory", "2GB")
            peaks.append(cost.peak_bytes)
            shutil.rmtree(out, ignore_errors=True)
            yield {
                "work": work,
                "samples": f"{size:g} GB",
                "CPU time": f"{cost.cpu_seconds:.0f} s",
                "peak memory": f"{cost.peak_bytes / 1e6:.0f} MB",
            }
    assert max(peaks) < 2e9


if __name__ == "__main__":
    harness.main(rows)
