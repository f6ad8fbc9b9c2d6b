"""How many workers a run keeps busy: measured with 64 that sleep, and simulated up to 1,000."""

import heapq
import math
import tempfile
import time
from pathlib import Path

import numpy as np

import seisdask
from benchmarks import commands, harness
from benchmarks.harness import Comparison
from seisdask.core import regions
from seisdask.core.grid import Grid
from seisdask.core.sources import MemorySource
from seisdask.engine import barriers
from seisdask.engine.program import Program
from seisdask.engine.steps import leaf
from seisdask.runners import bundles
from seisdask.volumes import volume_of

F3 = (651, 951, 462)
PROJECTED_GB = 500
WORK = {
    "`semblance`": lambda volume: volume.seisdask.semblance(),
    "`sobel:input=tkv`": lambda volume: volume.seisdask.tkv().seisdask.sobel(),
    "`eigenstructure`": lambda volume: volume.seisdask.eigenstructure(),
}


def sleeping(tree, *settings):
    with tempfile.TemporaryDirectory(dir=commands.ram_disk(0.1)) as folder:
        return commands.printed_by(
            tree, commands.ROOT / "benchmarks/sleepers.py", folder, *settings
        )


def seconds_of_faults(shape, threads):
    """Each pass's turns, times the measured time of a block with its whole halo, on one core."""
    steps = volume_of(Grid.of(commands.generated_survey(shape).seisdask.faults().fault_score))
    size = (*barriers.preferred_block([steps], shape, threads), shape[2])
    counts, passes = regions.cell_counts(shape, size), []

    def keep(stage, *_):
        passes.append(stage)
        chances = np.random.default_rng(0).random((1, *shape[1:]), np.float32) ** 8
        return [leaf(MemorySource(np.broadcast_to(chances, shape), brief=True))]

    passes.append(barriers.passed([steps], shape, keep))
    inner, seconds = regions.cell(tuple(min(n - 1, 1) for n in counts), size, shape), 0
    for program in (Program(stage, shape) for stage in passes):
        program.evaluate(regions.cell((0, 0, 0), (8, 8, shape[2]), shape))
        started = time.perf_counter()
        program.evaluate(inner)
        seconds += time.perf_counter() - started
    # One worker is credited for its smaller blocks at the edges.
    turns = math.ceil(math.prod(counts) / threads)
    return seconds * (turns if threads > 1 else math.prod(shape) / math.prod(size)), size


def seconds_a_block(work, quick):
    """From store to store on one thread, on a RAM disk."""
    shape, times = (32, 32, 100) if quick else (192, 192, commands.N_SAMPLES), []
    with tempfile.TemporaryDirectory(dir=commands.ram_disk(1)) as folder:
        commands.write_survey(store := Path(folder, "in.zarr"), shape)
        for name in "ab":
            result = work(seisdask.open_survey(store).amplitude)
            report = seisdask.save(result, Path(folder, name), workers=1, progress=False)
            times.append(report.seconds / report.blocks_computed)
    return min(times)


def simulated(blocks, workers, block_seconds, task_seconds, client_seconds):
    """The scheduler hands out one task at a time, and the client's work overlaps nothing."""
    free, scheduler = [0.0] * workers, 0.0
    for size in bundles.sizes(blocks, workers):
        scheduler = max(scheduler, heapq.heappop(free)) + task_seconds
        heapq.heappush(free, scheduler + size * block_seconds)
    return max(free) + blocks * client_seconds


def comparisons(quick):
    workers, blocks, pause = settings = (2, 16, 0.01) if quick else (64, 2048, 1)
    ours = sleeping(commands.ROOT, *settings)
    theirs = ours if quick else sleeping(commands.last_release(quick), *settings)
    for work, parts in {
        "client and scheduler: CPU for each block": ("client", "scheduler"),
        "a worker's fixed CPU for each block": ("workers",),
    }.items():
        costs = (max(sum(map(side.get, parts)), 1e-6) * 1e3 / blocks for side in (ours, theirs))
        yield Comparison(work, commands.RELEASE, "ms", *costs, less_is_better=True)
    shares = (100 * blocks * pause / workers / side["seconds"] for side in (ours, theirs))
    work = f"efficiency of {workers} workers on {blocks} blocks of {pause} s"
    yield Comparison(work, commands.RELEASE, "%", *shares)

    shape = (40, 40, 64) if quick else F3
    (many, size), (one, _) = (seconds_of_faults(shape, threads) for threads in (64, 1))
    work = "`faults` of {} × {} × {} on 64 workers, simulated".format(*shape)
    yield Comparison(work, "one worker", "s", many, one, "Blocks of {} × {}.".format(*size), True)

    task = ours["scheduler"] / len(list(bundles.sizes(blocks, workers)))
    count = round(PROJECTED_GB * 1e9 / (4 * 64 * 64 * commands.N_SAMPLES))
    for name, work in list(WORK.items())[: 1 if quick else None]:
        costs = seconds_a_block(work, quick), task, ours["client"] / blocks
        first, *more = (simulated(count, n, *costs) for n in (64, 256, 1000))
        note = "{:.0f} s on 256 workers, {:.0f} s on 1,000.".format(*more)
        title = f"{name} of {PROJECTED_GB} GB on 64 workers, simulated"
        yield Comparison(title, "one worker", "s", first, count * costs[0], note, True)


if __name__ == "__main__":
    harness.main(comparisons)
