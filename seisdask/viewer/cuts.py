"""The values of a volume on a cut: a line, a time slice, a random line or a horizon.

A cut is a picture with x across and y down: traces and samples, or crosslines and inlines.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from seisdask.core.regions import CHUNK_TRACES, Index, Region
from seisdask.errors import InputError
from seisdask.horizons.geometry import Array
from seisdask.horizons.interpolation import REACH, Sampler
from seisdask.viewer.requests import Cut

# The page asks for every second or third trace and sample rather than for more than this.
_MOST_SAMPLES = 2100 * 2100
# Of such a thinned picture, this many samples are read at a time.
_STRIP_SAMPLES = 1 << 23
_HORIZON_TILE = 128


@dataclass(frozen=True)
class Piece:
    """A box to read, and what turns its (member, inline, crossline, sample) into part of a cut."""

    region: Region
    rows: slice
    columns: slice
    take: Callable[[Array], Array]


def path_traces(corners: Sequence[tuple[int, int]]) -> Array:
    """(inline, crossline) of each trace that a random line meets, as `along_polyline` has them."""
    ends = np.array(corners, np.float64).reshape(-1, 2)
    legs = [
        first + (last - first) * np.arange(count)[:, None] / count
        for first, last in itertools.pairwise(ends)
        if (count := int(np.abs(last - first).max()))
    ]
    return np.asarray(np.rint(np.concatenate([*legs, ends[-1:]])), np.intp)


def traces_of(cut: Cut, shape: Index) -> Array:
    """(inline, crossline) of each column of a section."""
    if cut.kind == "path":
        return path_traces(cut.corners)
    along = np.arange(shape[cut.kind == "inline"])
    pairs = np.column_stack([np.full_like(along, cut.at), along])
    return pairs if cut.kind == "inline" else pairs[:, ::-1]


def check(cut: Cut, shape: Index) -> None:
    if cut.kind == "path":
        if len(set(cut.corners)) < 2 or (np.array(cut.corners) >= shape[:2]).any():
            raise InputError("A random line needs two or more corners on the survey's traces.")
    elif cut.kind != "horizon" and cut.at >= shape[("inline", "crossline", "time").index(cut.kind)]:
        raise InputError(f"The survey has no such {cut.kind}.")


def check_window(cut: Cut, shape: Index, x: range, y: range) -> None:
    is_map = cut.kind in ("time", "horizon")
    width, height = (shape[1], shape[0]) if is_map else (len(traces_of(cut, shape)), shape[2])
    if not (x and y) or x.stop > width or y.stop > height or len(x) * len(y) > _MOST_SAMPLES:
        raise InputError(f"The window must be a small part of {width} × {height} samples.")


def _box(positions: range) -> slice:
    return slice(positions[0], positions[-1] + 1)


def _runs(count: int, length: int) -> list[slice]:
    return [slice(start, start + length) for start in range(0, count, length)]


def plane_pieces(cut: Cut, x: range, y: range) -> list[Piece]:
    at, pieces = slice(cut.at, cut.at + 1), []

    def take(box: Array) -> Array:
        if cut.kind == "time":
            return box[:, :: y.step, :: x.step, 0]
        return box.reshape(len(box), -1, box.shape[-1])[:, :: x.step, :: y.step].swapaxes(1, 2)

    for columns in _runs(len(x), max(_STRIP_SAMPLES // (len(y) * y.step * x.step), 1)):
        across, down = _box(x[columns]), _box(y)
        region = {"inline": (at, across, down), "crossline": (across, at, down)}
        pieces.append(Piece(region.get(cut.kind, (down, across, at)), slice(None), columns, take))
    return pieces


def path_pieces(cut: Cut, x: range, y: range) -> list[Piece]:
    """A box for each stretch of the line that lies in one chunk of a store."""
    traces = path_traces(cut.corners)[x.start : x.stop : x.step]
    breaks = np.flatnonzero(np.diff(traces // CHUNK_TRACES, axis=0).any(axis=1)) + 1

    def piece(columns: slice) -> Piece:
        low, high = traces[columns].min(axis=0), traces[columns].max(axis=0) + 1
        rows, across = (traces[columns] - low).T
        region = (*map(slice, low.tolist(), high.tolist()), _box(y))
        return Piece(
            region, slice(None), columns, lambda box: box[:, rows, across, :: y.step].swapaxes(1, 2)
        )

    return [piece(slice(*ends)) for ends in itertools.pairwise([0, *breaks, len(traces)])]


def horizon_pieces(
    samples: Array, sampler: Sampler, n_samples: int, x: range, y: range
) -> list[Piece]:
    """A box for each tile of the map, just thick enough for the horizon at these `samples`."""

    def piece(rows: slice, columns: slice) -> Piece | None:
        lateral = (_box(y[rows]), _box(x[columns]))
        here = samples[lateral][:: y.step, :: x.step].astype(np.float64)
        here[(here < 0) | (here > n_samples - 1)] = np.nan
        if np.isnan(here).all():
            return None
        first = max(math.floor(np.nanmin(here)) - REACH + 1, 0)
        stop = min(math.floor(np.nanmax(here)) + REACH + 1, n_samples)

        def take(box: Array) -> Array:
            traces = box[:, :: y.step, :: x.step].reshape(len(box), here.size, -1)
            found = [sampler.at(member, here.ravel() - first) for member in traces]
            return np.reshape(found, (len(box), *here.shape))

        return Piece((*lateral, slice(first, stop)), rows, columns, take)

    tiles = (_runs(len(axis), max(_HORIZON_TILE // axis.step, 1)) for axis in (y, x))
    return [found for tile in itertools.product(*tiles) if (found := piece(*tile))]
