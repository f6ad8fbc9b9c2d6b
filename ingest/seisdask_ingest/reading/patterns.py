"""What header fields look like across traces: a grid, a path, or neither."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.reading.trace_sample import HeaderSample
from seisdask_ingest.standard.fields import Field, Integers, Pair

Points = NDArray[np.float64]


def spacing(values: Integers) -> tuple[int, int]:
    """The step and length of the shortest even axis that holds these numbers."""
    step = int(np.gcd.reduce(values - values[0])) or 1
    return step, int(np.ptp(values)) // step + 1


def count_distinct(first: Integers, second: Integers) -> int:
    """How many different pairs two columns of 32-bit numbers hold."""
    return np.unique((first << 32) + second).size


@dataclass(frozen=True)
class GridFit:
    """How well two fields serve as line numbers."""

    pair: Pair
    step: int  # the larger of the two
    largest: int
    unique: float  # the share of traces at a position of their own
    fill: float  # the share of grid positions that have a trace
    crossed: bool  # each field has several lines, with several traces on each
    crossed_where_present: bool  # the same, overlooking gaps and stray numbers

    @classmethod
    def of(cls, sample: HeaderSample, pair: Pair) -> "GridFit":
        """Measure a pair of fields."""
        columns = [sample[field] for field in pair]
        steps, lengths = zip(*map(spacing, columns), strict=True)
        present = [np.unique(column).size for column in columns]
        unique = count_distinct(*columns) / len(sample.headers)
        positions = unique * sample.population
        dense = min(present) > 1 and max(present) <= 0.75 * positions
        return cls(
            pair,
            step=max(steps),
            largest=max(int(np.abs(column).max()) for column in columns),
            unique=unique,
            fill=positions / (lengths[0] * lengths[1]),
            crossed=dense and (sample.complete or max(lengths) <= 0.75 * positions),
            crossed_where_present=dense and present[0] * present[1] <= 4 * positions,
        )


def split_numbers(sample: HeaderSample) -> list[Field]:
    """Four bytes that hold one number, which passes from its lower half into its upper.

    Those halves look like two fields, and one counts on whenever the other starts again.
    """
    found = []
    for word in map(Field, range(1, 238, 2)):
        values = sample[word]
        low = values & 0xFFFF
        wraps = min(np.ptp(low), np.ptp(low.astype(np.int16).astype(np.int64))) > 0x8000
        crosses = np.ptp(values >> 16) and np.ptp(values) <= 0x8000
        if values.size > 2 and (wraps or crosses):
            found += [word] * bool(np.median(np.abs(np.diff(values, 2))) < 0x1000)
    return found


def credible(points: Points) -> NDArray[np.bool_]:
    """The points that are neither blank nor, through a damaged header, far from all the rest."""
    known = np.asarray(points.any(axis=1))
    if not known.any():
        return known
    distances = np.hypot(*(points - np.median(points[known], axis=0)).T)
    return np.asarray(known & (distances <= 4 * np.quantile(distances[known], 0.75)))


def is_path(points: Points) -> bool:
    """Whether the points, in order, run along a line instead of sweeping an area."""
    points = points[credible(points)]
    if len(points) < 3:
        return True
    travelled = np.hypot(*np.diff(points, axis=0).T).sum()
    return bool(travelled <= 3 * np.hypot(*np.ptp(points, axis=0)))


def area_steps(sample: HeaderSample, lines: Pair, points: Points) -> Points | None:
    """The step to the next inline and to the next crossline, if the points form a regular grid."""
    known = credible(points)
    if known.sum() < 4:
        return None
    numbers = np.stack([sample[field][known] for field in lines], axis=1)
    numbers = (numbers - numbers.mean(axis=0)) / [spacing(column)[0] for column in numbers.T]
    centred = points[known] - points[known].mean(axis=0)
    steps = np.linalg.lstsq(numbers, centred)[0]
    longest, shortest = np.linalg.svd(steps, compute_uv=False)
    misfit = np.median(np.hypot(*(numbers @ steps - centred).T))
    return np.asarray(steps) if shortest > 0.02 * longest and misfit < 0.25 * shortest else None


def maps_to_area(sample: HeaderSample, lines: Pair, points: Points) -> bool:
    """Whether the coordinates are those of a regular grid with these line numbers."""
    return area_steps(sample, lines, points) is not None
