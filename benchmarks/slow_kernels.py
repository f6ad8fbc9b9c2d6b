"""Kernels on one core beside release 1.1.0.

Each side computes one block in the middle of a survey, with its halo, as a task does.
"""

import json
import tempfile

import numpy as np

from benchmarks import commands, harness

# The attribute, its parameters, the survey, and the traces left out on each side.
WORK = {
    "Wigner-Radon `dip`": ("dip", {"method": "wigner_radon"}, (96, 96, 200), 16),
    "`phase_congruency`": ("phase_congruency", {}, (512, 512, 16), 0),
}
# It runs in either release, and so uses only what both have.
TIMING = """
import inspect, json, sys, numpy
from benchmarks import harness
work, prefix, quick = json.loads(sys.argv[1])
rates = []
for name, parameters, shape, rim in work:
    whole = harness.through_engine(name, harness.survey_block(shape), **parameters)
    program = inspect.getclosurevars(whole).nonlocals["program"]
    block = slice(rim, shape[0] - rim)
    task = lambda: program.evaluate((block, block, slice(0, shape[2])))[0]
    numpy.save(prefix + name, result := task())
    rates.append(harness.rate(task, result.size, quick))
print(json.dumps(rates))
"""


def agreement(ours, theirs):
    """Most samples, since rounding may decide between two lobes of equal height."""
    error = np.percentile(np.abs(ours - theirs), 99) / np.abs(theirs).max()
    assert error < 1e-4, error
    return f"99% within {error:.0e} of the peak."


def comparisons(quick):
    work = {"`sobel`": ("sobel", {}, (16, 16, 100), 4)} if quick else WORK
    trees = commands.both_releases(quick)
    with tempfile.TemporaryDirectory() as folder:

        def timed(side):
            asked = json.dumps([list(work.values()), f"{folder}/{side}", quick])
            return commands.printed_by(trees[side], "-c", TIMING, asked)

        # Taking turns gives each the same chance of a quiet second on a shared machine.
        best = np.max([[timed(0), timed(1)] for _ in range(1 if quick else 2)], axis=0)
        for (title, (name, *_)), *rates in zip(work.items(), *best, strict=True):
            note = agreement(*(np.load(f"{folder}/{side}{name}.npy") for side in (0, 1)))
            yield harness.Comparison(title, commands.RELEASE, "Msamples/s", *rates, note)


if __name__ == "__main__":
    harness.main(comparisons)
