"""The fault attributes on one core, beside a SciPy FFT formulation and beside eigenstructure."""

import time

import numpy as np
from scipy import fft

import seisdask
from benchmarks import harness
from seisdask.core.grid import Grid
from seisdask.engine.program import Program
from seisdask.kernels.faults import evidence, levels, planes
from seisdask.kernels.faults.search import Search
from seisdask.synthetic_faults import faulted_model
from seisdask.volumes import volume_of

# The default at 4 ms.
SEARCH = Search(16, 25, 1.2, 2, 14, 15)
_PEER = 'method="likelihood"'


def scipy_scan(field, step):
    """The greatest mean over the same planes, with Gaussian windows as wide as our triangles.

    `field` has `step` samples to one of our levels. Each plane costs one inverse transform.
    """
    margins = (16, 16, 16 * step)
    shape = [fft.next_fast_len(n + m, True) for n, m in zip(field.shape, margins, strict=True)]
    spectrum = fft.rfftn(field, shape)
    numbers = np.ix_(fft.fftfreq(shape[0]), fft.fftfreq(shape[1]), step * fft.rfftfreq(shape[2]))
    x, y, t = (2 * np.pi * k.astype(np.float32) for k in numbers)
    best, chosen = np.full(field.shape, -np.inf, np.float32), np.zeros(field.shape, np.int16)
    for strike, (a, b) in enumerate(SEARCH.normals.tolist()):
        along = spectrum * np.exp(-((SEARCH.length * (a * y - b * x)) ** 2) / 12)
        for number, lean in enumerate(np.linspace(-1.2, 1.2, SEARCH.n_leans).tolist()):
            height = SEARCH.height / (1 + (lean / SEARCH.aspect) ** 2) ** 0.5
            window = np.exp(-((height * (t + lean * (a * x + b * y))) ** 2) / 12)
            mean = fft.irfftn(along * window, shape)[tuple(map(slice, field.shape))]
            chosen[mean > best] = strike * SEARCH.n_leans + number
            np.maximum(best, mean, out=best)
    return best, chosen


def comparisons(quick=False):
    shape = (40, 40, 64) if quick else (128, 128, 250)
    samples = faulted_model(shape, noise=0.7).amplitude.values
    runs = {
        name: harness.through_engine(name, samples)
        for name in ("eigenstructure", "fault_likelihood", "faults")
    }
    runs["likelihood"] = harness.through_engine("faults", samples, method="likelihood")
    # Taking turns gives each the same chance of a quiet second on a shared machine.
    rounds = [[harness.rate(run, samples.size, quick) for run in runs.values()] for _ in range(2)]
    rates = dict(zip(runs, np.max(rounds, axis=0).tolist(), strict=True))

    packed = evidence.of_amplitude(samples[:96, :96, :128].copy(), stride=1)
    field = levels.halves(packed, 1)[0]
    ours = levels.halves(planes.best_planes(packed, search=SEARCH, stride=1), 1)[0]
    likeness = np.corrcoef(ours.ravel(), scipy_scan(field, 1)[0].ravel())[0, 1]
    if not likeness > 0.95:
        raise AssertionError(f"the scan and its peer correlate by only {likeness:.2f}")
    note = f"The peer only scans, and only one field. The scans correlate by {likeness:.2f}."
    work, unit = "fault_likelihood, 210 planes", "Msamples/s"
    for peer, step in (
        ("at every sample", 2),
        ("at every second sample, as ours", 1),
    ):
        started = time.perf_counter()
        scipy_scan(np.repeat(field, step, 2), step)
        rate = packed.size / (time.perf_counter() - started) / 1e6
        yield harness.Comparison(
            work, f"scipy.fft {peer}", unit, rates["fault_likelihood"], rate, note
        )
    for name in ("fault_likelihood", "faults"):
        peer = "seisdask eigenstructure"
        yield harness.Comparison(name, peer, unit, rates[name], rates["eigenstructure"])
    yield harness.Comparison("faults", _PEER, unit, rates["faults"], rates["likelihood"])
    yield from slices((40, 40, 100) if quick else (400, 400, 1000))


def slices(shape):
    """What one section and one time slice cost, as a picture of a lazy result computes them."""
    samples = harness.survey_block((40, 40, shape[2]))
    samples = np.pad(samples, [(0, shape[0] - 40), (0, shape[1] - 40), (0, 0)], "symmetric")
    volume = seisdask.from_array(samples, interval=4).chunk()
    for axis, name in ((0, "section"), (2, "time slice")):
        region, seconds = [slice(0, size) for size in shape], []
        region[axis] = slice(shape[axis] // 2, shape[axis] // 2 + 1)
        for method in ("network", "likelihood"):
            grid = Grid.of(volume.seisdask.faults(method=method).fault_score)
            started = time.process_time()
            Program([volume_of(grid)], grid.shape).evaluate(tuple(region))
            seconds.append(time.process_time() - started)
        work = f"faults, one {name} of {' × '.join(map(str, shape))}"
        yield harness.Comparison(work, _PEER, "CPU s", *seconds, less_is_better=True)


if __name__ == "__main__":
    harness.main(comparisons)
