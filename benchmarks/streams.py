"""Generated surveys larger than the disk, streamed through the engine under a memory limit."""

import sys
import tempfile
from pathlib import Path

import google_crc32c
import numpy as np

import seisdask
from benchmarks import commands, harness
from benchmarks.commands import cost_of
from benchmarks.huge import row
from seisdask.core import regions
from seisdask.core.grid import Grid
from seisdask.core.regions import default_block
from seisdask.engine.passes import Pass
from seisdask.runners.choosing import open_runner
from seisdask.volumes import volume_of


def checksum(index, arrays):
    value = 0
    for line in arrays[0]:
        value = google_crc32c.extend(value, np.ascontiguousarray(line))
    return value


def change(survey):
    """A 4D difference, cropped and masked. It repeats as the survey does."""
    base = survey.reset_coords(drop=True)
    monitor = base[:, :, 1:].assign_coords(time=base.time[:-1])
    difference = (monitor - base)[3:-3, 5:-5, 4:-4]
    return difference.where(difference.crossline % 64 > 1)


def semblance_stream(size_gb, expression=commands.located):
    result = expression(commands.generated_survey(commands.shape_of(size_gb))).seisdask.semblance()
    shape = result.shape
    size = (*default_block(shape), shape[2])
    indices = list(regions.cells_touching(regions.whole(shape), size))
    return result, Pass(volume_of(Grid.of(result)).split(), shape, size, indices, checksum)


def stream(size_gb, expression=commands.located):
    """Every inner block of the repeating input must give the in-memory answer, bit for bit."""
    _, work = semblance_stream(size_gb, expression)
    with open_runner(memory="1GB") as runner:
        sums = dict(zip(work.indices, work.run(runner, "semblance"), strict=True))
    rows, columns, _ = work.size
    around = np.s_[rows - 1 : 2 * rows + 1, columns - 1 : 2 * columns + 1]
    block = expression(commands.generated_survey(commands.shape_of(size_gb)))[around].compute()
    expected = checksum(None, [block.seisdask.semblance().values[1:-1, 1:-1]])
    last = work.indices[-1]
    inner = {value for (i, j, _), value in sums.items() if 0 < i < last[0] and 0 < j < last[1]}
    assert inner == {expected}, inner


def stream_change(size_gb):
    stream(size_gb, change)


def plan(size_gb):
    """All that a real run does before its first task."""
    result, work = semblance_stream(size_gb)
    with tempfile.TemporaryDirectory() as folder, open_runner(memory="4GB") as runner:
        report = seisdask.save(result, Path(folder, "out.zarr"), dry_run=True, memory="4GB")
        assert (
            len(next(work.graphs(work.steps, "block", runner))[0])
            > report.tasks
            == len(work.indices)
        )


def rows(quick):
    streamed, planned = (0.25, 10) if quick else (300, 1000)
    for work, function, size in (
        ("`semblance` of a generated volume, checksummed and dropped", stream, streamed),
        ("the same, of a cropped and masked 4D difference", stream_change, streamed),
        ("planning and building the graph for `semblance`", plan, planned),
    ):
        script = f"from benchmarks.streams import {function.__name__} as work; work({size})"
        yield row(work, size, cost_of(sys.executable, "-c", script), rate=function is not plan)


if __name__ == "__main__":
    harness.main(rows)
