"""Kernels on one core: beside release 1.1.0, and with AVX2 alone beside AVX-512.

Each side computes one block in the middle of a survey, with its halo and its dips, as a task does.
"""

import json
import tempfile

import llvmlite.binding
import numpy as np

from benchmarks import commands, harness

# The attribute, its parameters, the survey, and the traces left out on each side.
WORK = {
    "`sobel`": ("sobel", {}, (96, 96, 1500), 16),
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


def avx2_only():
    """numba's settings for this processor without its AVX-512, or None if it has none."""
    features = llvmlite.binding.get_host_cpu_features()
    if not features.get("avx512f"):
        return None
    features.update({name: False for name in features if name.startswith(("avx512", "avx10"))})
    return {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": features.flatten()}


def agreement(ours, theirs):
    """Most samples, since rounding may decide between two lobes of equal height."""
    error = np.percentile(np.abs(ours - theirs), 99) / np.abs(theirs).max()
    assert error < 1e-4, error
    return f"99% within {error:.0e} of the peak."


def comparisons(quick):
    work = {"`sobel`": ("sobel", {}, (16, 16, 100), 4)} if quick else WORK
    sides = {"ours": (commands.ROOT, {}), "released": (commands.last_release(quick), {})}
    pairs = [("", "ours", "released", commands.RELEASE)]
    if (narrow := avx2_only()) and not quick:
        sides["narrow"] = commands.ROOT, narrow
        pairs.append((", with AVX2 alone", "narrow", "ours", "with AVX-512"))
    with tempfile.TemporaryDirectory() as folder:

        def timed(side):
            tree, settings = sides[side]
            asked = json.dumps([list(work.values()), f"{folder}/{side}", quick])
            return commands.printed_by(tree, "-c", TIMING, asked, **settings)

        # Taking turns gives each the same chance of a quiet second on a shared machine.
        rounds = [list(map(timed, sides)) for _ in range(1 if quick else 2)]
        best = dict(zip(sides, np.max(rounds, axis=0), strict=True))
        for how, first, second, peer in pairs:
            for (title, (name, *_)), *rates in zip(
                work.items(), best[first], best[second], strict=True
            ):
                note = agreement(*(np.load(f"{folder}/{s}{name}.npy") for s in (first, second)))
                yield harness.Comparison(title + how, peer, "Msamples/s", *rates, note)


if __name__ == "__main__":
    harness.main(comparisons)
