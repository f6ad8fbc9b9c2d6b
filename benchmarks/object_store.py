"""Work on S3, against a server on loopback that counts the requests and can delay each one."""

import contextlib
import logging
import multiprocessing
import os
import sys
import time

import numpy as np
import zarr

import seisdask
from benchmarks import commands, harness
from benchmarks.commands import SEISDASK, cost_of
from benchmarks.store_to_store import HAND_WRITTEN, largest_difference

LATENCY = 0.05
REPEATS = 1
STORE, OUT = "s3://bench/in.zarr", "s3://bench/out"


def _serve(port, requests, delay):
    from moto.server import DomainDispatcherApplication, create_backend_app
    from werkzeug.serving import make_server

    s3 = DomainDispatcherApplication(create_backend_app)

    def delayed(environment, respond):
        with requests.get_lock():
            requests.value += 1
        time.sleep(delay.value)
        return s3(environment, respond)

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, delayed, threaded=True)
    port.put(server.server_port)
    server.serve_forever()


@contextlib.contextmanager
def served():
    """The count of requests, and the seconds that each one waits."""
    spawning = multiprocessing.get_context("spawn")
    port, requests, delay = spawning.Queue(), spawning.Value("q"), spawning.Value("d")
    server = spawning.Process(target=_serve, args=(port, requests, delay), daemon=True)
    os.environ |= {"AWS_ACCESS_KEY_ID": "testing", "AWS_SECRET_ACCESS_KEY": "testing"}
    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
    server.start()
    try:
        os.environ["AWS_ENDPOINT_URL"] = f"http://127.0.0.1:{port.get(timeout=120)}"
        yield requests, delay
    finally:
        server.terminate()
        server.join()


def comparisons(quick):
    import fsspec

    side, across, repeats = (16, 2, 1) if quick else (32, 8, REPEATS)
    with served() as (requests, delay):
        s3 = fsspec.filesystem("s3", use_listings_cache=False)
        s3.mkdir("bench")
        # Ingested, so that it has trace headers for the result to carry.
        volume = commands.located(commands.generated_survey((side * across, side * across, 128)))
        seisdask.to_segy(volume, "s3://bench/in.sgy", progress=False)
        seisdask.segy_to_zarr("s3://bench/in.sgy", STORE, block=(side, side), progress=False)
        blocks = across**2

        def once(command, latency):
            if written := s3.find(OUT):
                s3.rm(written)
            requests.value, delay.value = 0, latency
            seconds = cost_of(*command).seconds
            delay.value = 0
            return requests.value / blocks, seconds

        def measured(*command):
            """Requests for each block, seconds with the latency, and how many of them it adds."""
            runs = [[once(command, wait) for wait in (0, LATENCY)] for _ in range(repeats)]
            (count, near), (_, far) = np.median(runs, axis=0)
            return count, far, max(far - near, 0.01)

        ours = measured(*SEISDASK, "compute", STORE, f"{OUT}/a.zarr", "-a", "semblance")
        expected = seisdask.open_survey(f"{OUT}/a.zarr").semblance.values
        theirs = measured(sys.executable, "-c", HAND_WRITTEN, f"{STORE}/amplitude", f"{OUT}/a.zarr")
        error = largest_difference(expected, zarr.open_array(f"{OUT}/a.zarr", mode="r"))
        work, peer = f"semblance of {blocks} blocks, S3 to S3", "dask with zarr-python"
        rows = (
            ("requests for each block", "requests", f"Within {error:.0e}."),
            ("with 50 ms of latency", "s", ""),
            ("what that latency adds", "s", ""),
        )
        for (what, unit, note), *figures in zip(rows, ours, theirs, strict=True):
            yield harness.Comparison(f"{work}: {what}", peer, unit, *figures, note, True)

        if not quick:
            for name, command in {
                "verify": ("verify", STORE),
                "export": ("export", STORE, "amplitude", f"{OUT}/a.sgy"),
            }.items():
                count, far, added = measured(*SEISDASK, *command)
                note = f"{count:.1f} requests for each block."
                work = f"{name} of {blocks} blocks with 50 ms of latency"
                yield harness.Comparison(work, "no latency", "s", far, far - added, note, True)


if __name__ == "__main__":
    harness.main(comparisons)
