"""How a survey's bins lie on the map, fitted to its trace coordinates."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seisdask.core.axes import METRES_PER_DEGREE, map_unit_of, ratio
from seisdask.core.grid import Grid
from seisdask.errors import InputError

_SAMPLED_SIDE = 64
# Smaller steps than this, in metres, are degrees that were not labelled as such.
_SMALLEST_BIN = 0.005
_MOST_MERGED = 4
_Values = NDArray[np.float64]


@dataclass(frozen=True)
class Bins:
    """One step along each lateral axis of a kernel's array, as (east, north) in metres.

    A line runs along the second axis, and its first step is at right angles to it.
    """

    first: tuple[float, float]
    second: tuple[float, float]
    # Without coordinates, north is rising inline number and east is rising crossline number.
    is_oriented: bool
    # Without coordinates or a bin size, each step has length 1.
    is_measured: bool

    @property
    def steps(self) -> _Values:
        """Takes a direction (along the first axis, along the second) to (east, north)."""
        return np.array([self.first, self.second]).T

    @property
    def gradient(self) -> _Values:
        """Takes changes per step (first axis, second) to changes per metre (east, north)."""
        return np.asarray(np.linalg.inv(self.steps.T), np.float64)

    @property
    def lengths(self) -> tuple[float, float]:
        return float(np.hypot(*self.first)), float(np.hypot(*self.second))

    @property
    def merged(self) -> tuple[int, int]:
        """How many traces along each axis make a bin that is nearly square."""
        longest = max(self.lengths)
        # Short of a half, so that the rounding of coordinates cannot decide a ratio of 3 to 2.
        first, second = (min(int(longest / size + 0.55), _MOST_MERGED) for size in self.lengths)
        return first, second

    @property
    def attrs(self) -> dict[str, str]:
        """What a result that holds directions says about them."""
        fallback = "rising inline number, with east as rising crossline number (no coordinates)"
        return {"north": "grid north of cdp_x and cdp_y" if self.is_oriented else fallback}

    def require_size(self, purpose: str) -> None:
        if not self.is_measured:
            raise InputError(
                f"{purpose} needs the bin size, and the volume has no usable cdp_x and cdp_y. "
                "Give bin_size= in metres."
            )


def runs_across_inlines(grid: Grid) -> bool:
    """Whether this is one crossline of a cube, so that its traces are numbered by inline."""
    return grid.is_line and grid.lateral[0] in ("inline", "iline")


def bins_of(grid: Grid, bin_size: float | tuple[float, float] | None = None) -> Bins:
    """The bins of a cube, line or map. `bin_size` replaces their lengths, not their directions."""
    steps = _fitted(grid)
    is_oriented = steps is not None
    order = slice(None, None, -1 if runs_across_inlines(grid) else 1)
    if steps is None:
        steps = np.array([1j, 1])[order]
    if bin_size is not None:
        steps = steps / np.abs(steps) * np.broadcast_to(bin_size, 2)[order]
    # Rounded, so that a result's recipe is the same on every machine.
    steps = np.round(steps, 7 - int(np.log10(np.abs(steps).min()))) + 0.0
    first, second = ((float(step.real), float(step.imag)) for step in steps)
    return Bins(first, second, is_oriented, is_oriented or bin_size is not None)


@dataclass(frozen=True)
class Placement:
    """(x, y) = origin + (inline, crossline) @ steps, in the unit of the survey's coordinates."""

    origin: _Values
    steps: _Values
    unit: str
    # The lengths on the ground of one unit of X and of Y, in `length_unit`.
    metric: _Values
    length_unit: str

    def to_world(self, lines: NDArray[Any]) -> _Values:
        return np.asarray(self.origin + lines @ self.steps)

    def to_lines(self, points: NDArray[Any]) -> _Values:
        return np.asarray((points - self.origin) @ np.linalg.inv(self.steps))

    @property
    def spacing(self) -> _Values:
        """The distance that one inline number and one crossline number stand for."""
        return np.asarray(np.hypot(*(self.steps * self.metric).T))


def fit_placement(array: xr.DataArray, axes: Sequence[Hashable]) -> Placement | None:
    """The plane through `cdp_x` and `cdp_y`, or None if they are absent or describe no grid."""
    indices, places = _located(array, axes)
    if places.size < 3:
        return None
    numbers = [array[axis].values.astype(np.float64) for axis in axes]
    lines = np.column_stack([n[i] for n, i in zip(numbers, indices.T, strict=True)])
    steps = _plane(lines, places)
    if abs((steps[0] * steps[1].conjugate()).imag) <= 0.1 * np.abs(steps).prod():
        return None
    rest = places - lines @ steps
    origin = complex(np.median(rest.real), np.median(rest.imag))
    bins = np.abs(steps) * [np.abs(np.diff(n)).min() for n in numbers]
    if np.median(np.abs(rest - origin)) > 0.5 * bins.max():
        return None
    unit = str(array["cdp_x"].attrs.get("units", ""))
    metric, length_unit = np.ones(2), unit
    if degrees := _degrees_in(unit):
        east = np.cos(np.radians(np.median(places.imag) * degrees))
        metric, length_unit = np.array([east, 1]) * METRES_PER_DEGREE * degrees, "m"
    east_north = np.column_stack([steps.real, steps.imag])
    return Placement(np.array([origin.real, origin.imag]), east_north, unit, metric, length_unit)


def _degrees_in(unit: str) -> float:
    """The size of an angular unit, and 0 for a length."""
    return {"degrees": 1, "arcsec": 1 / 3600}.get(map_unit_of(unit) or "", 0)


def _fitted(grid: Grid) -> NDArray[Any] | None:
    """Both steps as east + i north, or None if the coordinates do not describe a grid."""
    indices, places = _located(grid.ordered, grid.lateral)
    spanned = [axis for axis in (0, 1) if np.unique(indices[:, axis]).size > 1]
    if not spanned:
        return None
    unit = str(grid.ordered["cdp_x"].attrs.get("units", "m"))
    if degrees := _degrees_in(unit):
        east = places.real * np.cos(np.radians(np.median(places.imag) * degrees))
        places = (east + 1j * places.imag) * (METRES_PER_DEGREE * degrees)
    else:
        places *= ratio(unit, "m") or 1
    if len(spanned) == 2:
        steps = _plane(indices, places)
    else:
        along = _along_line(indices[:, spanned[0]], places)
        steps = np.array([along * 1j, along] if spanned[0] else [along, along * -1j])
    area = abs((steps[0] * steps[1].conjugate()).imag)
    return steps if area > max(1e-3 * np.abs(steps).max() ** 2, _SMALLEST_BIN**2) else None


def _located(array: xr.DataArray, axes: Sequence[Hashable]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Indices and positions, as X + i Y, of a sample of the traces that have coordinates."""
    coords = [array.coords[n].variable for n in ("cdp_x", "cdp_y") if n in array.coords]
    usable = len(coords) == 2 and all(set(c.dims) <= set(axes) for c in coords)
    # Packed angles are not evenly spaced.
    if not usable or str(coords[0].attrs.get("units")).strip().lower() == "dddmmss":
        return np.empty((0, 2), int), np.empty(0, complex)
    side = _SAMPLED_SIDE ** (3 - len(axes))
    for most in (side, 16 * side):  # a sparse outline may slip between the sampled traces
        picks = {n: slice(None, None, -(-array.sizes[n] // most)) for n in axes}
        sizes = {n: len(range(array.sizes[n])[picks[n]]) for n in axes}
        thinned = (c.isel(picks, missing_dims="ignore").compute().set_dims(sizes) for c in coords)
        x, y = (np.atleast_2d(c.values).astype(np.float64) for c in thinned)
        located = np.isfinite(x) & np.isfinite(y) & ((x != 0) | (y != 0))
        if located.sum() >= _SAMPLED_SIDE:
            break
    return np.argwhere(located) * [p.step for p in picks.values()], x[located] + 1j * y[located]


def _plane(indices: NDArray[Any], places: NDArray[Any]) -> NDArray[Any]:
    """Least squares, repeated without the traces whose coordinates are plainly wrong."""
    design = np.column_stack([indices - indices.mean(0), np.ones(len(indices))])
    offsets = places - np.median(places.real) - 1j * np.median(places.imag)
    misfit = np.abs(offsets)
    for _ in range(5):
        kept = misfit <= 5 * np.median(misfit) + 1e-6
        if np.linalg.matrix_rank(design[kept]) < 3:
            kept[:] = True
        solution, _, rank, _ = np.linalg.lstsq(design[kept], offsets[kept], rcond=None)
        misfit = np.abs(design @ solution - offsets)
    return np.asarray(solution[:2] * (rank == 3))


def _along_line(indices: NDArray[Any], places: NDArray[Any]) -> complex:
    """The mean spacing along a line that may be crooked, in its overall direction."""
    # Chords of several traces average out the rounding of coordinates.
    span = min(max(len(places) // 4, 1), 8)
    chords = (places[span:] - places[:-span]) / (indices[span:] - indices[:-span])
    typical = np.sort(np.abs(chords))[len(chords) // 2]
    chords = chords[np.abs(np.abs(chords) - typical) <= typical / 2]
    return complex(np.abs(chords).mean() * np.exp(1j * np.angle(chords.sum())))
