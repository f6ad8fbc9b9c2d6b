"""Values between samples, and statistics of windows, on (trace, sample) arrays."""

import functools
from dataclasses import astuple, dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisdask.core.fingerprints import digest
from seisdask.core.meaning import Meaning
from seisdask.errors import unknown
from seisdask.horizons.geometry import Array

INTERPOLATIONS = ("smooth", "linear", "nearest")
STATISTICS = {
    "rms": "RMS",
    "mean": "mean",
    "mean_abs": "mean magnitude",
    "std": "standard deviation",
    "min": "minimum",
    "max": "maximum",
    "max_abs": "largest magnitude",
    "sum": "sum",
    "sum_positive": "sum of positive values",
    "sum_negative": "sum of negative values",
    "mode": "commonest class",
}
# Samples used on each side. With this window a tone is right to 0.2% up to 0.7 of Nyquist.
REACH = 8
_KAISER_BETA = 5.5
_TABLE_STEPS = 2048
_OFFSETS = np.arange(1 - REACH, REACH + 1)
_BEFORE, _AFTER = REACH - 1, REACH
# In place of a palette, for a volume that does not say what it holds.
UNDECLARED = "undeclared"


@functools.cache
def _sinc_table() -> Array:
    lags = _OFFSETS - np.linspace(0, 1, _TABLE_STEPS + 1)[:, None]
    weights = np.sinc(lags) * np.i0(_KAISER_BETA * np.sqrt(1 - (lags / REACH) ** 2))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _polynomial(taps: Array, fraction: Array, reach: int) -> Array:
    nodes = range(1 - reach, reach + 1)
    total = np.zeros(fraction.shape)
    for node in nodes:
        others = [(fraction - other) / (node - other) for other in nodes if other != node]
        total += taps[:, _BEFORE + node] * np.prod(others, axis=0)
    return total


def _smooth(taps: Array, fraction: Array) -> Array:
    """Windowed sinc; near a trace's end or a gap, the widest polynomial that has its samples."""
    weights = _sinc_table()[np.rint(fraction * _TABLE_STEPS).astype(np.intp)].astype(taps.dtype)
    values: Array = np.einsum("ijk,ik->ij", taps, weights[:, 0])
    rows, columns = np.nonzero(np.isnan(values) & ~np.isnan(taps[..., _BEFORE] + taps[..., _AFTER]))
    for reach in (6, 4, 3, 2, 1):
        if rows.size:
            values[rows, columns] = _polynomial(taps[rows, columns], fraction[rows, 0], reach)
            short = np.isnan(values[rows, columns])
            rows, columns = rows[short], columns[short]
    return values


def _without_ringing(values: Array, taps: Array) -> Array:
    """Pass the two neighbours only at a rounded peak or trough, never at a step or a spike."""
    earlier, first, second, later = (taps[..., _BEFORE + step] for step in (-1, 0, 1, 2))
    bends = (earlier - 2 * first + second, first - 2 * second + later)
    low, high = np.minimum(first, second), np.maximum(first, second)
    floor = low - np.fmax(np.minimum(*bends), 0) / 3
    floor = np.where(low >= 0, np.maximum(floor, 0), floor)
    return np.asarray(np.clip(values, floor, high - np.fmin(np.maximum(*bends), 0) / 3))


def _as_they_look(values: Array, taps: Array, nearest: Array) -> Array:
    """Where no sample around is negative it is no wave: an energy, a velocity, or classes."""
    is_positive = ~(taps < 0).any(axis=-1)
    if is_positive.any():
        around = taps[is_positive]
        steps = np.diff(np.sort(around, axis=-1), axis=-1)
        repeats = (steps == 0).sum(axis=-1) > (steps > 0).sum(axis=-1)
        is_classes = repeats & ~(around % 1 > 0).any(axis=-1)
        smooth = _without_ringing(values[is_positive], around)
        values[is_positive] = np.where(is_classes, nearest[is_positive], smooth)
    return values


def _commonest(values: Array, weights: Array) -> Array:
    """Of each row, the value with the most weight; the least of them in a tie."""
    order = values.argsort(axis=1)
    values, weights = (np.take_along_axis(array, order, 1) for array in (values, weights))
    after = weights.cumsum(axis=1)
    begins = np.diff(values, axis=1, prepend=np.nan) != 0
    held = after - np.maximum.accumulate(np.where(begins, after - weights, 0), axis=1)
    best = values[np.arange(len(values)), held.round(9).argmax(axis=1)]
    return np.where(after[:, -1] > 0, best, np.nan)


@dataclass(frozen=True)
class Sampler:
    """How one quantity is read between its samples."""

    method: str
    palette: str
    limits: tuple[float, ...]

    @classmethod
    def of(cls, meaning: Meaning, method: str) -> "Sampler":
        if method not in INTERPOLATIONS:
            raise unknown("interpolation", method, INTERPOLATIONS)
        if meaning.is_classes:  # a palette counts for nothing then, but it is in stored recipes
            return cls("nearest", "diverging", ())
        return cls(method, meaning.palette or UNDECLARED, meaning.limits)

    @property
    def token(self) -> str:
        return digest(astuple(self))

    @property
    def period(self) -> float | None:
        return self.limits[1] - self.limits[0] if self.palette == "cyclic" and self.limits else None

    def at(self, traces: Array, positions: Array) -> Array:
        """One value a trace, at a fractional sample number; NaN beyond the trace's data."""
        last = traces.shape[1] - 1
        inside = (positions >= 0) & (positions <= last)
        before, fraction = np.divmod(np.where(inside, positions, 0), 1)
        samples = before.astype(np.intp)[:, None] + _OFFSETS
        taps = np.take_along_axis(traces, samples.clip(0, last), axis=1).astype(np.float64)
        taps[(samples < 0) | (samples > last) | np.isinf(taps) | ~inside[:, None]] = np.nan
        return self._between(taps[:, None], fraction[:, None])[:, 0]

    def runs(self, traces: Array, starts: Array, count: int) -> Array:
        """`count` values a trace, a sample apart from a fractional sample number on."""
        before, fraction = np.divmod(starts, 1)
        width, firsts = count + 2 * REACH - 1, before.astype(np.intp) + _OFFSETS[0]
        lead = max(-int(firsts.min()), 0)
        tail = max(int(firsts.max()) + width - traces.shape[1], 0)
        padded = np.pad(traces, ((0, 0), (lead, tail)), constant_values=np.nan)
        padded[np.isinf(padded)] = np.nan
        aligned = sliding_window_view(padded, width, 1)[np.arange(len(traces)), firsts + lead]
        taps = sliding_window_view(aligned, 2 * REACH, 1)
        values = self._between(taps, fraction[:, None].astype(np.float32))
        if self.method == "nearest":  # half a sample beyond an end is no data either
            places = starts[:, None] + np.arange(count)
            values[(places < 0) | (places > traces.shape[1] - 1)] = np.nan
        return values

    def _between(self, taps: Array, fraction: Array) -> Array:
        """From the samples around each place, as (trace, place, tap), and one fraction a trace."""
        first, second = taps[..., _BEFORE], taps[..., _AFTER]
        if self.method == "nearest":
            return np.where(fraction < 0.5, first, second)
        if period := self.period:  # the short way round
            turn = (second - first + period / 2) % period - period / 2
            values = self._wrapped(first + fraction * turn)
        elif self.method == "linear":
            values = first + fraction * (second - first)
        else:
            values = _smooth(taps, fraction)
            if self.palette == UNDECLARED:
                values = _as_they_look(values, taps, np.where(fraction < 0.5, first, second))
            elif self.palette != "diverging":
                values = _without_ringing(values, taps)
            values = np.clip(values, self.limits[0], self.limits[1]) if self.limits else values
        return np.where(fraction == 0, first, values)

    def _wrapped(self, angles: Array) -> Array:
        low, high = self.limits
        return np.asarray((angles - low) % (high - low) + low)

    def statistic(self, traces: Array, top: Array, base: Array, name: str) -> Array:
        """A statistic of each trace between two fractional sample numbers.

        A sample counts by how much of its interval lies in the window, so a dipping window
        leaves no contours on the map.
        """
        if name in ("min", "max", "max_abs"):
            signs = {"min": (-1,), "max": (1,), "max_abs": (-1, 1)}[name]
            peaks = np.fmax.reduce([self._extreme(traces, top, base, sign) for sign in signs])
            return np.asarray(-peaks if name == "min" else peaks)
        samples, known = np.arange(traces.shape[1]), np.isfinite(traces)
        upper, lower = top[:, None], np.maximum(base, top + 1e-6)[:, None]
        weights = np.minimum(samples + 0.5, lower) - np.maximum(samples - 0.5, upper)
        weights = np.where(known & (weights > 0) & (base >= top)[:, None], weights, 0)
        values = np.where(known, traces, 0).astype(np.float64)
        total = weights.sum(axis=1)

        def mean(terms: Array) -> Array:
            return np.asarray(
                np.einsum("ij,ij->i", weights, terms) / np.where(total, total, np.nan)
            )

        if name == "mode":
            return _commonest(values, weights)
        if name.startswith("sum"):
            ends = {"sum_positive": (0, np.inf), "sum_negative": (-np.inf, 0)}
            return np.asarray(total * mean(values.clip(*ends[name]) if name in ends else values))
        if period := self.period:
            angles = 2 * np.pi / period * values
            direction = np.arctan2(mean(np.sin(angles)), mean(np.cos(angles)))
            return self._wrapped(direction * period / (2 * np.pi))
        if name == "std":
            values -= mean(values)[:, None]
        if name in ("rms", "std"):
            return np.asarray(np.sqrt(mean(values**2)))
        return mean(np.abs(values) if name == "mean_abs" else values)

    def _extreme(self, traces: Array, top: Array, base: Array, sign: int) -> Array:
        """The largest of sign × trace: at an end of the window, or at a peak inside it."""
        samples = np.arange(traces.shape[1])
        inside = (samples >= top[:, None]) & (samples <= base[:, None]) & np.isfinite(traces)
        peak = np.where(inside, sign * traces, -np.inf).argmax(axis=1).astype(np.float64)
        peak[~inside.any(axis=1)] = np.nan
        exact = Sampler("nearest", self.palette, self.limits)
        above, centre, below = (exact.at(traces, peak + step) for step in (-1, 0, 1))
        bend = above - 2 * centre + below
        vertex = peak + np.clip((above - below) / (2 * np.where(bend, bend, np.nan)), -0.5, 0.5)
        places = (top, base, np.clip(vertex, top, base))
        best = np.fmax.reduce([sign * centre, *(sign * self.at(traces, at) for at in places)])
        return np.where(base >= top, best, np.nan)
