"""A horizon on the pilots: robust least squares on slopes and on correlations of distant traces.

Slopes cannot see a throw, so the correlations carry the horizon over faults (Wu and Fomel, 2018).
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from seisdask.kernels.structure import links
from seisdask.kernels.structure.growing import grown
from seisdask.kernels.structure.links import OFFSETS, SLOPED, at_far_ends
from seisdask.kernels.structure.pilots import ACROSS, ALONG, BROKEN, EVERY, Pilots, guides_at
from seisdask.kernels.toolkit.jit import Floats

# In steps, half the window and the lags: of the search for the cycle, and of the last round.
_LONG, _SHORT = (32, 48), (16, 16)
# The misfit, in steps, that halves a link's weight. It falls from round to round.
_SCALES = np.geomspace(8, 0.7, 10).tolist()
# Weights, where a perfect correlation with the next pilot would have 1.
_SLOPE_WEIGHT, _SEED_WEIGHT = 6, 10
_FAULTED = 0.7
_PILOTS_A_THREAD = 4096


class Outline(NamedTuple):
    """Maps on the pilots: times in samples, how well each fits, and how firmly a seed holds it."""

    times: Floats
    fit: Floats
    hold: Floats


class _Links:
    """What each link says of the step in time along it."""

    def __init__(self, pilots: Pilots, step: int, threads: int) -> None:
        self._pilots, self._step, (rows, columns) = pilots, step, pilots.traces.shape[:2]
        self.steps, self.likeness = np.zeros((2, len(OFFSETS), rows, columns), np.float32)
        self.unbroken = np.ones_like(self.steps)
        self._measured_on = np.full((rows, columns), np.inf, np.float32)
        bands = min(threads, rows * columns // _PILOTS_A_THREAD + 1, rows)
        self._bands = [(rows * n // bands, rows * (n + 1) // bands) for n in range(bands)]

    def misfits(self, times: Floats) -> Floats:
        return np.asarray((at_far_ends(times) - times - self.steps) / self._step)

    def measure(self, times: Floats, sizes: tuple[int, int], loyalty: float, *, anew: bool) -> None:
        """Unless `anew`, links are left that still fit and whose ends have hardly moved."""
        rows, columns = np.indices(times.shape, sparse=True)
        guides = guides_at(self._pilots, rows, columns, times)
        unbroken = np.clip(1 - guides[..., BROKEN] / _FAULTED, 0.03, 1)
        self.unbroken = unbroken * at_far_ends(unbroken)
        for link, slopes in enumerate((guides[..., ALONG], guides[..., ACROSS])):
            self.steps[link] = EVERY * (slopes + at_far_ends(slopes)[link]) / 2
        moved = anew | (np.abs(times - self._measured_on) > 2 * self._step)
        self._measured_on[moved] = times[moved]
        wanted = moved | at_far_ends(moved) | (np.abs(self.misfits(times)) > 2)
        given = (*self._pilots, times, wanted, (self._step, *sizes), loyalty)
        with ThreadPoolExecutor(len(self._bands)) as pool:
            results = (self.steps, self.likeness)
            list(pool.map(lambda band: links.measure(*given, band, *results), self._bands))

    def weights(self) -> Floats:
        lengths = np.hypot(*OFFSETS.T).astype(np.float32)[:, None, None]
        weights = np.square(self.likeness**2) * self.unbroken * np.sqrt(lengths)
        weights[:SLOPED] = _SLOPE_WEIGHT * self.unbroken[:SLOPED] ** 2
        return np.asarray(weights)


def outline(
    pilots: Pilots, seeds: Floats, step: int, threads: int = 1, start: Floats | None = None
) -> Outline:
    """`seeds` is a map of times that is NaN but at a few pilots. `start` is nearly right."""
    measured = _Links(pilots, step, threads)
    scales = _SCALES
    if start is None:
        times, owners = grown(*pilots, seeds, step)
        is_disputed = at_far_ends(owners) != owners
    else:
        times, is_disputed, scales = start, np.False_, scales[-5:]

    def improved(scale: float) -> Floats:
        # Seeds may disagree with the correlations on purpose, so none may drag another's ground.
        misfits = measured.misfits(times) / np.where(is_disputed, _SCALES[-1], scale).astype(
            np.float32
        )
        misfits[:SLOPED] *= 2
        weights = measured.weights() / (1 + misfits**2)
        weights[is_disputed & (np.abs(misfits) > 4)] = 0
        return links.fitted(times, measured.steps, weights, seeds, _SEED_WEIGHT)

    for scale in scales:
        measured.measure(times, _LONG, 0.3 * (scale < 2), anew=False)
        times = improved(scale)
    fit, hold = _support(measured, times, seeds)
    # The long window finds the cycle, but it drifts where layers thicken.
    measured.measure(times, _SHORT, 1.0, anew=True)
    return Outline(improved(_SCALES[-1]), fit, hold)


def _support(measured: _Links, times: Floats, seeds: Floats) -> tuple[Floats, Floats]:
    from scipy.ndimage import uniform_filter

    agreed = measured.likeness / (1 + (measured.misfits(times) / 1.5) ** 4)
    weights = measured.unbroken * (measured.likeness > 0)
    # One link may agree by chance, and a bundle of parallel ones seldom does.
    bundle = (1, 3, 3) if len(times) > 1 else (1, 1, 5)
    strengths = uniform_filter(agreed * weights, bundle) / (uniform_filter(weights, bundle) + 0.05)
    strengths = np.minimum(strengths, 2 * agreed)
    total, count = (_at_both_ends(values) for values in (agreed * weights, weights))
    return total / (count + 0.05), links.weakest_links(strengths, seeds)


def _at_both_ends(values: Floats) -> Floats:
    """The sum over the links of each pilot."""
    (rows, columns), side = values.shape[1:], links.LONGEST
    total = np.pad(values.sum(axis=0), side)
    for (i, j), one in zip(OFFSETS + side, values, strict=True):
        total[i:, j:][:rows, :columns] += one
    return np.asarray(total[side:-side, side:-side])
