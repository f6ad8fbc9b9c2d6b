"""Timing our code beside a peer's, in one run, on one core."""

import json
import sys
import time
from dataclasses import dataclass

import numpy as np


@dataclass
class Comparison:
    work: str
    peer: str
    unit: str
    our_rate: float
    peer_rate: float
    agreement: str = ""
    less_is_better: bool = False

    @property
    def ratio(self):
        ratio = self.our_rate / self.peer_rate
        return 1 / ratio if self.less_is_better else ratio

    def cells(self):
        return {
            "work": self.work,
            "peer": self.peer,
            "ours": f"{_rounded(self.our_rate)} {self.unit}",
            "theirs": _rounded(self.peer_rate),
            "ratio": f"**{_rounded(self.ratio)}**",
            "notes": self.agreement,
        }


def _rounded(value):
    return f"{float(f'{value:.3g}'):g}"


def best_seconds(function, budget=1.0):
    """The shortest of several calls, after one that warms caches and compiles."""
    function()
    times, deadline = [], time.perf_counter() + budget
    while len(times) < 2 or time.perf_counter() < deadline:
        started = time.perf_counter()
        function()
        times.append(time.perf_counter() - started)
    return min(times)


def rate(function, n_samples, quick=False):
    """Millions of samples a second."""
    return n_samples / best_seconds(function, 0 if quick else 1.0) / 1e6


def through_engine(name, samples, **parameters):
    """A function that evaluates a declared attribute as one task does, on the calling thread.

    It includes the search for gaps, the tiling and the copies, and leaves out only the I/O.
    """
    import xarray as xr

    from seisdask.attributes.framework.declaration import REGISTRY
    from seisdask.attributes.framework.volumes import InputVolume
    from seisdask.core.grid import Grid
    from seisdask.core.regions import whole
    from seisdask.engine.program import Program
    from seisdask.volumes import volume_of

    time_axis = {"time": 4.0 * np.arange(samples.shape[-1])}
    grid = Grid.of(xr.DataArray(samples, time_axis, ("inline", "crossline", "time")))
    signal = InputVolume(volume_of(grid, brief=True).split()[0], grid)
    results = REGISTRY[name].build(signal, parameters).values()
    program = Program([step for result in results for step in result.step.split()], grid.shape)
    return lambda: program.evaluate(whole(grid.shape))


def survey_block(shape, seed=0):
    """Folded, faulted, band-limited layers with 10% noise."""
    rng = np.random.default_rng(seed)
    fine, n_samples = 16, shape[2]
    argument = (np.pi * 30 * 0.004 * np.arange(-20 * fine, 20 * fine + 1) / fine) ** 2
    spikes = np.zeros((n_samples + 100) * fine)
    spikes[::fine] = rng.laplace(size=n_samples + 100)
    earth = np.convolve(spikes, (1 - 2 * argument) * np.exp(-argument), "same")
    earth = (1000 * earth / earth.std()).astype(np.float32)
    inline, crossline = np.ogrid[: shape[0], : shape[1]]
    shift = 50 + 15 * np.sin(inline / 40) + 12 * np.cos(crossline / 30) + 6 * (crossline > inline)
    index = np.rint(shift * fine).astype(int)[..., None] + fine * np.arange(n_samples)
    return earth[index] + 100 * rng.standard_normal(shape, np.float32)


def markdown(rows):
    columns = [name for name in rows[0] if any(row[name] for row in rows)]
    lines = [columns, ["---"] * len(columns), *([row[name] for name in columns] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main(suite):
    """Print what `suite(quick)` yields, Comparisons or dicts of cells, as text or with --json."""
    for row in suite(quick="--quick" in sys.argv):
        cells = row.cells() if isinstance(row, Comparison) else row
        plain = "; ".join(f"{name}: {cell}" for name, cell in cells.items() if cell)
        print(json.dumps(cells) if "--json" in sys.argv else plain, flush=True)
