"""Reading horizons of 1 and 10 million picks on to a rotated survey, beside pandas' bare parser."""

import json
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import xarray as xr

from benchmarks import harness

KINDS = ("inline crossline Z", "X Y Z on the traces", "X Y Z on a grid of its own", "Irap binary")


def positions(side, degrees, spacing):
    steps = np.arange(side) - side // 2
    return 5e5 + 6.1e6j + spacing * np.exp(1j * np.radians(degrees)) * (steps + 1j * steps[:, None])


def survey_of(side):
    places, lateral = positions(side, 30, 12.5), ("inline", "crossline")
    coords = {name: 1000 + np.arange(side) for name in lateral}
    coords |= {"time": ("time", [0.0, 4000.0], {"units": "ms"})}
    coords |= {"cdp_x": (lateral, places.real), "cdp_y": (lateral, places.imag)}
    return xr.DataArray(np.broadcast_to(np.float32(0), (side, side, 2)), coords, (*lateral, "time"))


def times_at(places):
    return 1500 + 200 * np.sin(places.real / 900) * np.cos(places.imag / 1100)


def write(kind, side, path):
    places = positions(side, 5, 14) if "own" in kind else positions(side, 30, 12.5)
    if "Irap" in kind:
        import seisdask  # noqa: F401

        survey_of(side)[..., 0].copy(data=times_at(places)).seisdask.to_grid(
            path, format="irap_binary"
        )
        return
    lines, numbered = 1000 + np.arange(side), "inline" in kind
    with path.open("w") as file:
        for inline, row in zip(lines, places, strict=True):
            pair = (np.full(side, inline), lines) if numbered else (row.real, row.imag)
            cells = np.column_stack([*pair, times_at(row)]).ravel().tolist()
            file.write(("%d %d %.2f\n" if numbered else "%.2f %.2f %.2f\n") * side % tuple(cells))


def measure(side, path):
    """In a process of its own, so that the memory is this file's alone."""
    import pandas as pd
    import scipy.spatial  # noqa: F401

    from seisdask import read_horizon

    survey, process, done = survey_of(side), psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch():
        while not done.wait(0.005):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch).start()
    started = time.perf_counter()
    try:
        horizon = read_horizon(path, survey)
    finally:
        done.set()
    found = {"seconds": time.perf_counter() - started, "bytes": max(sizes) - sizes[0]}
    found["error"] = float(np.nanmax(np.abs(horizon.values - times_at(positions(side, 30, 12.5)))))
    if path.endswith(".txt"):
        started = time.perf_counter()
        pd.read_csv(path, sep=" ", header=None)
        found["pandas"] = time.perf_counter() - started
    print(json.dumps(found))


def rows(quick):
    for kind in KINDS:
        for side in (300,) if quick else (1000, 3163):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "top.gri" if "Irap" in kind else "top.txt")
                write(kind, side, path)
                command = [sys.executable, "-m", "benchmarks.horizons", "--read", str(side), path]
                found = json.loads(
                    subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
                )
            yield {
                "file": kind,
                "picks": f"{side**2 / 1e6:.2g} million",
                "time": f"{found['seconds']:.1f} s",
                "peak memory": f"{found['bytes'] / 1e6:.0f} MB",
                "`pandas.read_csv` alone": f"{found['pandas']:.1f} s" if "pandas" in found else "",
                "largest error": f"{found['error']:.2f} ms",
            }


if __name__ == "__main__":
    if "--read" in sys.argv:
        measure(int(sys.argv[2]), sys.argv[3])
    else:
        harness.main(rows)
