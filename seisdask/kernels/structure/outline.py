"""A horizon on the pilots: robust least squares on slopes and on correlations of distant traces.

Slopes cannot see a throw, so the correlations carry the horizon over faults (Wu and Fomel, 2018).
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from seisdask.kernels.structure import links
from seisdask.kernels.structure.growing import grown
from seisdask.kernels.structure.links import OFFSETS, SLOPED, at_far_ends
from seisdask.kernels.structure.pilots import (
    ACROSS,
    ALONG,
    BROKEN,
    EVERY,
    TRACE_UNIT,
    Pilots,
    guides_at,
)
from seisdask.kernels.toolkit.jit import Floats

# In steps, half the window and the lags: of the search for the cycle, and of the last round.
_LONG, _SHORT = (32, 48), (16, 16)
# The misfit, in steps, that halves a link's weight. It falls from round to round.
_SCALES = np.geomspace(8, 0.7, 10).tolist()
# Weights, where a perfect correlation with the next pilot would have 1.
_SLOPE_WEIGHT, _SEED_WEIGHT = 6, 10
_FAULTED = 0.7
# An event rules a horizon if it is this many times the RMS around it, and the pilots fit this well,
# and yet the horizon strays from it by this many steps: each a median over the map.
_DOMINANT, _CLEAN, _ASTRAY = 1.55, 0.68, 0.6
_TIGHT, _EVENT_REACH = (6, 16), 7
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
        rows, columns = np.indices(times.shape)
        guides = guides_at(self._pilots, rows, columns, times)
        unbroken = np.clip(1 - guides[..., BROKEN] / _FAULTED, 0.03, 1)
        self.unbroken = unbroken * at_far_ends(unbroken)
        for link, slopes in enumerate((guides[..., ALONG], guides[..., ACROSS])):
            self.steps[link] = EVERY * (slopes + at_far_ends(slopes)[link]) / 2
        moved = anew | (np.abs(times - self._measured_on) > 2 * self._step)
        self._measured_on[moved] = times[moved]
        wanted = moved | at_far_ends(moved) | (np.abs(self.misfits(times)) > 2)
        given = (*self._pilots, times, wanted, (self._step, *sizes), loyalty)
        measure: Any = links.measure
        with ThreadPoolExecutor(len(self._bands)) as pool:
            list(
                pool.map(lambda band: measure(*given, band, self.steps, self.likeness), self._bands)
            )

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
        weights: Floats = measured.weights() / (1 + np.square(misfits))
        weights[is_disputed & (np.abs(misfits) > 4)] = 0
        return links.fitted(times, measured.steps, weights, seeds, _SEED_WEIGHT)

    for scale in scales:
        measured.measure(times, _LONG, 0.3 * (scale < 2), anew=False)
        times = improved(scale)
    fit, hold = _support(measured, times, seeds)
    # The long window finds the cycle, but it drifts where layers thicken.
    measured.measure(times, _SHORT, 1.0, anew=True)
    return Outline(improved(_SCALES[-1]), fit, hold)


def _peaks(pilots: Pilots, times: Floats, sign: float, step: int) -> tuple[Floats, Floats]:
    """The time and the height of the peak nearest each pick; its own time and 0 without one."""
    reach, last = _EVENT_REACH * step + 1, pilots.traces.shape[2] - 1
    samples = np.rint(times).astype(np.int32)[..., None] + np.arange(-reach, reach + 1, dtype="i4")
    whole = np.take_along_axis(pilots.traces, samples.clip(0, last), 2)
    values = whole * np.float32(sign / TRACE_UNIT)
    above, own, below = values[..., :-2], values[..., 1:-1], values[..., 2:]
    heights = np.where((own > above) & (own >= below), np.maximum(own, 0), 0)
    places = samples[..., 1:-1] + (above - below) / np.minimum(2 * (above + below) - 4 * own, -1e-6)
    nearest = np.where(heights > 0, np.abs(places - times[..., None]), np.inf).argmin(-1)[..., None]
    place, height = (np.take_along_axis(each, nearest, 2)[..., 0] for each in (places, heights))
    return np.where(height > 0, place, times).astype(np.float32), height


def on_its_event(
    pilots: Pilots, found: Outline, seeds: Floats, step: int, threads: int = 1
) -> Outline:
    """Seeds on a dominant peak or trough keep to it, where the beds around are not parallel to it.

    A weaker event is left alone: it moves with noise and facies more than the windows drift.
    """
    at, last = np.nonzero(~np.isnan(seeds)), pilots.traces.shape[2] - 1
    sign = np.sign(pilots.traces[*at, np.rint(seeds[at]).astype(int).clip(0, last)].mean())
    offset = np.median((seeds - _peaks(pilots, np.nan_to_num(seeds), sign, step)[0])[at])
    times, is_live = found.times, found.fit > 0
    peaks, heights = _peaks(pilots, times, sign, step)
    if not (
        is_live.any()
        and abs(offset) <= 1.5 * step
        and np.median(heights[is_live]) > _DOMINANT
        and np.median(found.fit[is_live]) > _CLEAN
        and np.median(np.abs(peaks + offset - times)[is_live]) > _ASTRAY * step
    ):
        return found
    measured = _Links(pilots, step, threads)
    for _ in range(3):
        measured.measure(times, _TIGHT, 1.0, anew=True)
        weights = measured.weights() / (1 + np.square(measured.misfits(times) / 2))
        pull = _SEED_WEIGHT * heights**2 + 1e-4
        times = links.fitted(times, measured.steps, weights, peaks + offset, pull)
        peaks, heights = _peaks(pilots, times, sign, step)
    return found._replace(times=times)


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
