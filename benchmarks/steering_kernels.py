"""Steered attributes on one core: beside release 1.0.0, and with AVX2 alone beside AVX-512.

Each side computes one block in the middle of a survey, with its halo and its dips, as a task does.
"""

import json
import subprocess
import sys
import tempfile

import llvmlite.binding
import numpy as np

from benchmarks import commands, harness

WORK = {
    "sobel": {},
    "semblance": {"steer": True},
    "eigenstructure": {"steer": True},
    "structural_smoothing": {},
}
# It runs in either release, and so uses only what both have.
TIMING = """
import inspect, json, sys, numpy
from benchmarks import harness
work, side, prefix = json.loads(sys.argv[1])
samples, block = harness.survey_block((side + 32, side + 32, 1500)), slice(16, 16 + side)
for name, parameters in work.items():
    whole = harness.through_engine(name, samples, **parameters)
    program = inspect.getclosurevars(whole).nonlocals["program"]
    task = lambda: program.evaluate((block, block, slice(0, 1500)))[0]
    numpy.save(prefix + name, result := task())
    print(harness.rate(task, result.size, side < 64))
"""


def avx2_only():
    """numba's settings for this processor without its AVX-512, or None if it has none."""
    features = llvmlite.binding.get_host_cpu_features()
    if not features.get("avx512f"):
        return None
    features.update({name: False for name in features if name.startswith(("avx512", "avx10"))})
    return {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": features.flatten()}


def agreement(ours, theirs):
    """Most samples, since the dips at faults were corrected after release 1.0.0."""
    error = np.percentile(np.abs(ours - theirs), 90) / np.abs(theirs).max()
    assert error < 1e-4, error
    return f"Nine in ten samples within {error:.0e} of the peak."


def comparisons(quick):
    work, width = ({"sobel": {}}, 8) if quick else (WORK, 64)
    sides = {"ours": (commands.ROOT, {}), "release 1.0.0": (commands.first_release(quick), {})}
    pairs = [("", "ours", "release 1.0.0", "release 1.0.0")]
    if (narrow := avx2_only()) and not quick:
        sides["narrow"] = commands.ROOT, narrow
        pairs.append((", with AVX2 alone", "narrow", "ours", "with AVX-512"))
    with tempfile.TemporaryDirectory() as folder:

        def timed(side):
            tree, settings = sides[side]
            command = [sys.executable, "-c", TIMING, json.dumps([work, width, f"{folder}/{side}"])]
            environment = commands.environment_of(tree) | settings
            text = subprocess.check_output(command, cwd=tree, env=environment, text=True)
            return np.array(text.split(), float)

        # Taking turns gives each the same chance of a quiet second on a shared machine.
        rounds = [list(map(timed, sides)) for _ in range(1 if quick else 3)]
        best = dict(zip(sides, np.max(rounds, axis=0), strict=True))
        for how, first, second, peer in pairs:
            for name, *rates in zip(work, best[first], best[second], strict=True):
                note = agreement(*(np.load(f"{folder}/{s}{name}.npy") for s in (first, second)))
                yield harness.Comparison(f"steered `{name}`{how}", peer, "Msamples/s", *rates, note)


if __name__ == "__main__":
    harness.main(comparisons)
