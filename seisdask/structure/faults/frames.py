"""Between a cube's own indices, its line numbers, and X, Y and Z."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisdask.core.bins import Bins, bins_of
from seisdask.core.grid import Grid
from seisdask.errors import InputError
from seisdask.horizons.geometry import Array, Outline, step_of


def _mapped(values: Array, given: Array, wanted: Array) -> Array:
    """Like `numpy.interp`, but it runs on beyond both ends."""
    beyond = values - values.clip(given[0], given[-1])
    return np.asarray(np.interp(values, given, wanted) + beyond * step_of(wanted) / step_of(given))


@dataclass(frozen=True, eq=False)
class Frame:
    """Z is in the grid's unit. Without coordinates, X is the crossline and Y the inline."""

    grid: Grid
    bin_size: float | tuple[float, float] | None = None

    @classmethod
    def of(cls, grid: Grid, bin_size: float | tuple[float, float] | None = None) -> "Frame":
        if grid.is_line or grid.n_samples < 2:
            raise InputError("Fault surfaces need a 3D cube, and this is a line or a slice.")
        return cls(grid, bin_size)

    @cached_property
    def outline(self) -> Outline:
        return Outline(self.grid.ordered, "A fault")

    @cached_property
    def bins(self) -> Bins:
        return bins_of(self.grid, self.bin_size)

    def lines_at(self, points: Array) -> Array:
        place = self.outline.place
        return place.to_lines(points[:, :2]) if place else points[:, 1::-1]

    def world_at(self, lines: Array) -> Array:
        return self.outline.place.to_world(lines) if self.outline.place else lines[:, ::-1]

    def to_indices(self, points: Array) -> Array:
        pairs = zip(self.lines_at(points).T, self.outline.labels, strict=True)
        lateral = [_mapped(lines, own, np.arange(own.size)) for lines, own in pairs]
        return np.column_stack([*lateral, (points[:, 2] - self.grid.start) / self.grid.interval])

    def from_indices(self, indices: Array) -> Array:
        pairs = zip(indices.T, self.outline.labels, strict=False)
        lines = np.column_stack([_mapped(at, np.arange(own.size), own) for at, own in pairs])
        down = self.grid.start + self.grid.interval * indices[:, 2]
        return np.column_stack([self.world_at(lines), down])
