"""Save tiny blocks on 64 workers whose attribute only sleeps, so that two cores suffice.

python sleepers.py FOLDER WORKERS BLOCKS SECONDS

The client, the scheduler and the host of the workers are three processes on the loopback address.
It prints the time, and each one's processor time beyond what it takes when idle. It uses only the
public interface, so that any release can run it.
"""

import asyncio
import json
import logging
import math
import multiprocessing
import sys
import time
from pathlib import Path

import dask
import distributed
import numpy as np
import psutil

import seisdask

_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
# Or 64 workers in one process would use up a core by watching themselves.
_QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "30s",
    "distributed.admin.system-monitor.gil.enabled": False,
}
_BLOCK = (4, 4)


async def _scheduler(addresses):
    async with distributed.Scheduler(port=0, dashboard=False, **_LOOPBACK) as scheduler:
        addresses.put(scheduler.address)
        await scheduler.finished()


async def _workers(address, count):
    dask.config.set(_QUIET)
    options = {"nthreads": 1, "memory_limit": 0, **_LOOPBACK}
    workers = [await distributed.Worker(address, **options) for _ in range(count)]
    await workers[0].finished()


def _serve(coroutine, *arguments):
    logging.disable(logging.WARNING)
    asyncio.run(coroutine(*arguments))


def _nap(samples, seconds):
    time.sleep(seconds)
    return samples + 1


def measure(folder, workers, blocks, seconds):
    rows = 2 ** (int(math.log2(blocks)) // 2)
    shape = (_BLOCK[0] * rows, _BLOCK[1] * (blocks // rows), 16)
    if not (source := folder / "in.zarr").exists():
        noise = np.random.default_rng(0).standard_normal(shape, np.float32)
        seisdask.save(seisdask.from_array(noise, interval=4), source, block=_BLOCK)
    spawning = multiprocessing.get_context("spawn")
    addresses = spawning.Queue()
    children = []

    def start(*arguments):
        children.append(spawning.Process(target=_serve, args=arguments, daemon=True))
        children[-1].start()

    def used_by(work):
        processes = [psutil.Process(), *(psutil.Process(child.pid) for child in children)]

        def clocks():
            return np.array([time.monotonic(), *(sum(p.cpu_times()[:2]) for p in processes)])

        before = clocks()
        work()
        return clocks() - before

    def save(name, part, pause):
        volume = seisdask.open_survey(source).amplitude[part]
        result = volume.seisdask.map_overlap(_nap, halo=1, seconds=pause)
        seisdask.save(result, folder / name, block=_BLOCK, progress=False)

    try:
        start(_scheduler, addresses)
        start(_workers, address := addresses.get(timeout=120), workers)
        with distributed.Client(address) as client:
            client.wait_for_workers(workers, timeout=300)
            save("warm.zarr", np.s_[:8, :8], 0)
            idle = used_by(lambda: time.sleep(3 * seconds))
            used = used_by(lambda: save("out.zarr", np.s_[:], seconds))
    finally:
        for child in reversed(children):
            child.terminate()
    busy = (used - idle * used[0] / idle[0])[1:]
    return {"seconds": used[0], **dict(zip(("client", "scheduler", "workers"), busy, strict=True))}


if __name__ == "__main__":
    place, *counts, pause = sys.argv[1:]
    print(json.dumps(measure(Path(place), *map(int, counts), float(pause))))
