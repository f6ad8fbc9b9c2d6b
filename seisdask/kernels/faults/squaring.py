"""The grid that the fault network works on: nearly square bins, and samples about 4 ms apart.

Its bins and levels are counted from the survey's origin, so that they do not move with a block.
"""

from typing import NamedTuple

import numpy as np

from seisdask.kernels.faults.evidence import low_pass
from seisdask.kernels.faults.levels import decimated, refine
from seisdask.kernels.faults.search import Integers
from seisdask.kernels.toolkit.jit import Floats
from seisdask.kernels.toolkit.traces import Wanted
from seisdask_ingest.compiling import exact

# The most traces in a row that are bridged where they have no data.
WIDEST_GAP = 3


@exact
def _bridge(samples: Floats, out: Floats) -> None:
    """Interpolate across each narrow gap, along the axis on which it is narrowest."""
    n_x, n_y, _ = samples.shape
    for i, j in np.ndindex(n_x, n_y):
        result = out[i, j]
        for span in range(2, WIDEST_GAP + 2):
            if not np.isnan(result.sum()):
                break
            for back, axis in np.ndindex(span - 1, 2):
                x, y = i - (back + 1) * (1 - axis), j - (back + 1) * axis
                far_x, far_y = x + span * (1 - axis), y + span * axis
                if min(x, y) >= 0 and far_x < n_x and far_y < n_y:
                    near, far = samples[x, y], samples[far_x, far_y]
                    share = np.float32((back + 1) / span)
                    for t in range(result.size):
                        between = near[t] + share * (far[t] - near[t])
                        result[t] = result[t] if result[t] == result[t] else between


def _bridged(samples: Floats) -> Floats:
    if not np.isnan(samples.min()):
        return samples
    out = samples.copy()
    _bridge(samples, out)
    return out


@exact
def _merge(samples: Floats, across: int, along: int, out: Floats) -> None:
    counts = np.empty(out.shape[2], np.float32)
    for i, j in np.ndindex(out.shape[0], out.shape[1]):
        total = out[i, j]
        total[:] = counts[:] = 0
        for x in range(i * across, min((i + 1) * across, samples.shape[0])):
            for y in range(j * along, min((j + 1) * along, samples.shape[1])):
                trace = samples[x, y]
                for t in range(total.size):
                    total[t] += trace[t] if trace[t] == trace[t] else np.float32(0)
                    counts[t] += np.float32(trace[t] == trace[t])
        for t in range(total.size):
            total[t] = total[t] / counts[t] if counts[t] else np.nan


class Squared(NamedTuple):
    """The part of a block that starts on a whole cell of a coarser grid.

    A bin of that grid is `steps` traces on each axis, by `steps[2]` samples. `skipped` of the
    block's traces and samples lie before the first cell.
    """

    steps: Integers
    skipped: Integers

    @classmethod
    def of(cls, box: tuple[slice, ...], steps: tuple[int, ...], cell: Integers) -> "Squared":
        return cls(np.array(steps), -np.array([side.start for side in box]) % (cell * steps))

    def bins(self, wanted: Wanted) -> Integers:
        """Those that hold the wanted traces, as [[first x, first y], [last x + 1, last y + 1]]."""
        starts, stops = np.array([(side.start, side.stop) for side in wanted]).T - self.skipped[:2]
        return np.array([starts // self.steps[:2], -(-stops // self.steps[:2])])

    def amplitude(self, samples: Floats) -> Floats:
        """The mean of the live traces in each bin, resampled. Narrow gaps are bridged first."""
        across, along, stride = self.steps.tolist()
        samples = _bridged(samples)[tuple(slice(start, None) for start in self.skipped)]
        if across * along > 1:
            shape = (*-(-np.array(samples.shape[:2]) // (across, along)), samples.shape[2])
            merged = np.empty(shape, np.float32)
            _merge(samples, across, along, merged)
            samples = merged
        samples = np.ascontiguousarray(samples)
        return decimated(samples, stride, low_pass(stride)) if stride > 1 else samples

    def interleaved(self, pair: Floats, first: Integers, wanted: Wanted, n_samples: int) -> Floats:
        """Two volumes of levels, `restored` to alternate samples of one. That halves scratch."""
        out, odd = (self.restored(part, first, wanted, n_samples, blend=False) for part in pair)
        out[..., self.skipped[2] + 1 :: 2] = odd[..., self.skipped[2] + 1 :: 2]
        return out

    def pair(self, values: Floats) -> tuple[Floats, Floats]:
        """The two volumes that were `interleaved`."""
        (x, y, t), (across, along, stride) = self.skipped, self.steps
        traces = values[x::across, y::along]
        first, second = traces[..., t : -1 : 2 * stride], traces[..., t + 1 :: 2 * stride]
        return np.ascontiguousarray(first), np.ascontiguousarray(second)

    def restored(
        self, levels: Floats, first: Integers, wanted: Wanted, n_samples: int, *, blend: bool
    ) -> Floats:
        """The wanted traces from levels that start at bin `first`: linearly, or the nearest."""
        for axis, side in enumerate(wanted):
            step, last = int(self.steps[axis]), levels.shape[axis] - 1
            at = np.arange(side.start, side.stop) - self.skipped[axis] - first[axis] * step
            if blend and step > 1:
                before, part = np.divmod(2 * at + 1 - step, 2 * step)
                share = np.expand_dims(part / (2 * step), (1 - axis, 2)).astype(np.float32)
                low, high = (levels.take(np.clip(before + k, 0, last), axis) for k in (0, 1))
                levels = low + share * (high - low)
            else:
                levels = levels.take(at // step, axis)
        out = np.empty((*levels.shape[:2], n_samples - self.skipped[2]), np.float32)
        refine(levels, int(self.steps[2]), out, blend=blend)
        return np.pad(out, ((0, 0), (0, 0), (self.skipped[2], 0))) if self.skipped[2] else out
