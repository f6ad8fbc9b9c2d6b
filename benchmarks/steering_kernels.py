"""Steered attributes on one core: beside release 1.0.0, and with AVX2 alone beside AVX-512.

Each side computes one block in the middle of a survey, with its halo and its dips, as a task does.
"""

import json
import subprocess
import sys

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
import inspect, json, sys
from benchmarks import harness
work, side = json.loads(sys.argv[1])
samples, block = harness.survey_block((side + 32, side + 32, 1500)), slice(16, 16 + side)
for name, parameters in work.items():
    whole = harness.through_engine(name, samples, **parameters)
    program = inspect.getclosurevars(whole).nonlocals["program"]
    task = lambda: program.evaluate((block, block, slice(0, 1500)))[0]
    print(harness.rate(task, task().size, side < 64), task()[..., 20:-20].mean(dtype=float))
"""


def avx2_only():
    """numba's settings for this processor without its AVX-512, or None if it has none."""
    features = llvmlite.binding.get_host_cpu_features()
    if not features.get("avx512f"):
        return None
    features.update({name: False for name in features if name.startswith(("avx512", "avx10"))})
    return {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": features.flatten()}


def comparisons(quick):
    work, side = ({"sobel": {}}, 8) if quick else (WORK, 64)

    def timed(tree, settings=None):
        command = [sys.executable, "-c", TIMING, json.dumps([work, side])]
        environment = commands.environment_of(tree) | (settings or {})
        text = subprocess.check_output(command, cwd=tree, env=environment, text=True)
        return np.array([line.split() for line in text.splitlines()], float)

    sides = {"ours": (commands.ROOT,), "release 1.0.0": (commands.first_release(quick),)}
    if (narrow := avx2_only()) and not quick:
        sides["narrow"] = commands.ROOT, narrow
    # Taking turns gives each the same chance of a quiet second on a shared machine.
    rounds = [[timed(*side) for side in sides.values()] for _ in range(1 if quick else 3)]
    best = dict(zip(sides, np.max(rounds, axis=0), strict=True))
    pairs = [("", "ours", "release 1.0.0", "release 1.0.0")]
    if "narrow" in best:
        pairs.append((", with AVX2 alone", "narrow", "ours", "with AVX-512"))
    for how, first, second, peer in pairs:
        for name, (ours, mean), (theirs, other) in zip(
            work, best[first], best[second], strict=True
        ):
            assert abs(mean - other) < 0.01 * max(abs(other), 1), (name, mean, other)
            yield harness.Comparison(f"steered `{name}`{how}", peer, "Msamples/s", ours, theirs)


if __name__ == "__main__":
    harness.main(comparisons)
