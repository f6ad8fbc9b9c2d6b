"""The whole `phase_congruency` command beside release 1.1.0's: time, and room on the disk."""

import contextlib
import shutil
import tempfile
import threading
from pathlib import Path

import numpy as np

import seisdask
from benchmarks import commands, harness


@contextlib.contextmanager
def disk_watched(folder):
    """A list of the bytes in use on a folder's disk, which grows ten times a second."""
    used, stop = [], threading.Event()

    def watch():
        while not stop.wait(0.1):
            used.append(shutil.disk_usage(folder).used)

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield used
    finally:
        stop.set()
        thread.join()


def comparisons(quick):
    shape = (24, 24, 32) if quick else (1155, 1155, 192)  # the slices of an 8 GB survey
    size = 4 * np.prod(shape)
    with tempfile.TemporaryDirectory() as folder:
        tiny, store = Path(folder, "tiny.zarr"), Path(folder, "in.zarr")
        commands.write_survey(tiny, (24, 24, 32))
        commands.write_survey(store, shape)
        trees = {"ours": commands.ROOT, "theirs": commands.last_release(quick)}

        def run(source, side):
            out = Path(folder, f"{side}.zarr")
            commands.remove(out)
            options = ("-a", "phase_congruency", "--memory", "2GB")
            command = (*commands.SEISDASK, "compute", source, out, *options)
            with disk_watched(folder) as used:
                cost = commands.cost_of(*command, inputs=[source], tree=trees[side])
            return size / cost.seconds / 1e6, (max(used) - shutil.disk_usage(folder).used) / size

        for side in () if quick else trees:
            run(tiny, side)  # compiles
        runs = [run(store, side) for side in trees]
        ours, theirs = (seisdask.open_survey(Path(folder, f"{side}.zarr")) for side in trees)
        error = float(abs(ours - theirs)[["pc_edge", "pc_corner"]].to_dataarray().max())
        assert error < 1e-3, error
    rates, room = np.transpose(runs)
    work, peer = f"`phase_congruency` of {size / 1e9:.1f} GB", commands.RELEASE
    yield harness.Comparison(work, peer, "MB/s", *rates, f"Both moments within {error:.0e}.")
    room = np.maximum(room, 1e-3)
    yield harness.Comparison(f"{work}: disk beyond the result", peer, "volumes", *room, "", True)


if __name__ == "__main__":
    harness.main(comparisons)
