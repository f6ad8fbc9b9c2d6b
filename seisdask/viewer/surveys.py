"""What the viewer was given: volumes that share a grid, and where that grid lies."""

import keyword
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from seisdask.core.axes import role_of
from seisdask.core.grid import Grid, is_volume
from seisdask.engine.expressions import of_volume
from seisdask.errors import InputError, unknown
from seisdask.horizons import geometry
from seisdask.horizons.targets import Target, Track, target_of
from seisdask.volumes import is_lazy, labelled, volume_of


@dataclass(frozen=True, eq=False)
class Input:
    """A store or a file, or with no `path` an expression in a notebook."""

    name: str
    data: xr.Dataset
    path: str | None = None
    # The keywords of `open_survey` that it was opened with.
    reading: Mapping[str, Any] = field(default_factory=dict)

    @property
    def volume_names(self) -> list[str]:
        names = [str(name) for name, array in self.data.data_vars.items() if is_volume(array)]
        return sorted(names, key=lambda name: name != "amplitude")

    @cached_property
    def lazy(self) -> xr.Dataset:
        """An attribute of an array in memory would be computed at once, for all of it."""
        lazy = self.data.copy(deep=False)
        for name in self.volume_names:
            if not is_lazy(grid := Grid.of(array := lazy[name])):
                values = of_volume(volume_of(grid, brief=True), grid.shape, line=grid.is_line)
                lazy.variables[name].data = labelled(grid, values, array).data
        return lazy

    @cached_property
    def grid(self) -> Grid:
        if not self.volume_names:
            raise InputError(
                f"{self.path or 'This'} holds no volume. The viewer shows cubes and 2D lines; "
                "draw a map with `plot`."
            )
        return Grid.of(self.data[self.volume_names[0]])


class Survey:
    """Inputs on one grid. Volumes of all but the first are NAME.VARIABLE, as with `--with`."""

    def __init__(self, inputs: Sequence[Input]) -> None:
        self.main, *rest = sorted(inputs, key=lambda one: "amplitude" not in one.data)
        self.grid = self.main.grid
        self.others: dict[str, Input] = {}
        for other in rest:
            taken = {"result", "seisdask", "survey", *self.others, *self.main.data.variables}
            self.others[_identifier(other.name, taken)] = other
        self.volumes = {name: (self.main, name) for name in self.main.volume_names}
        for alias, other in self.others.items():
            is_array = other.path is None and len(other.volume_names) == 1
            for name in other.volume_names:
                self.volumes[alias if is_array else f"{alias}.{name}"] = other, name
        self._first = next(name for name, (one, _) in self.volumes.items() if one is inputs[0])

    def volume(self, name: str) -> xr.DataArray:
        if name not in self.volumes:
            raise unknown("volume", name, self.volumes)
        owner, variable = self.volumes[name]
        return owner.data[variable]

    @property
    def fault_score(self) -> str | None:
        """A stored one, which spares tracking from computing its own."""
        return next((n for n, (_, own) in self.volumes.items() if own == "fault_score"), None)

    @cached_property
    def target(self) -> Target:
        return target_of(self.grid)

    @cached_property
    def labels(self) -> list[geometry.Array]:
        """The numbers along the three axes of `grid.shape`, the last in `grid.unit`."""
        lateral = [self.grid.ordered[axis].values for axis in self.grid.lateral]
        lateral = [v if v.dtype.kind in "fiu" else np.arange(v.size) for v in lateral]
        return [*[np.zeros(1)] * self.grid.is_line, *lateral, geometry.vertical_labels(self.grid)]

    def index_of(self, axis: int, numbers: Any) -> geometry.Array:
        """Line numbers or times as fractional positions, which go on beyond the survey's edge."""
        labels = self.labels[axis].astype(np.float64)
        inside = np.clip(numbers, labels[0], labels[-1])
        beyond = (numbers - inside) / geometry.step_of(labels)
        return np.asarray(np.interp(inside, labels, np.arange(labels.size)) + beyond)

    def described(self) -> dict[str, Any]:
        grid = self.grid
        lateral = [role_of(axis) for axis in grid.lateral]
        names = [*[""] * grid.is_line, *lateral, geometry.vertical_name(grid)]
        unit, size = geometry.own_unit(grid)
        numbers = [*self.labels[:2], self.labels[2] / size]
        return {
            "name": self.main.name,
            "isLine": grid.is_line,
            "axes": [
                {"name": name, "unit": shown, "labels": json_numbers(labels, 9)}
                for name, shown, labels in zip(names, ("", "", unit), numbers, strict=True)
            ],
            "volumes": list(self.volumes),
            "firstGiven": self._first,
            **self._whereabouts(),
        }

    def _whereabouts(self) -> dict[str, Any]:
        target = self.target
        if isinstance(target, Track):
            world = target.traces.get("world")
            return {"place": None, "track": None if world is None else json_numbers(world, 7)}
        place = target.place and {
            name: getattr(target.place, name).tolist() for name in ("origin", "steps", "metric")
        }
        return {"place": place, "track": None}


def grouped(inputs: Sequence[Input]) -> list[Survey]:
    groups: list[list[Input]] = []
    for one in inputs:
        grid = one.grid
        if group := next((group for group in groups if _is_same_survey(group[0], grid)), None):
            group.append(one)
        else:
            groups.append([one])
    return [Survey(group) for group in groups]


def _is_same_survey(first: Input, grid: Grid) -> bool:
    """Two 2D lines often have the same trace numbers, and lie far apart."""
    if not first.grid.matches(grid):
        return False
    if not grid.is_line:
        return True
    ours, theirs = (Track(g.ordered, g.lateral[0]).traces.get("world") for g in (first.grid, grid))
    return ours is None or theirs is None or np.array_equal(ours, theirs, equal_nan=True)


def _identifier(name: str, taken: set[Any]) -> str:
    word = re.sub(r"\W", "_", name.rpartition(".")[0] or name, flags=re.ASCII)
    word = word if word.isidentifier() and not keyword.iskeyword(word) else f"v_{word}"
    numbered = (f"{word}_{number}" for number in range(2, len(taken) + 3))
    return next(choice for choice in (word, *numbered) if choice not in taken)


def json_numbers(values: geometry.Array, decimals: int = 2) -> list[Any]:
    """Nested lists, with None for NaN."""
    rounded = np.round(np.asarray(values, np.float64), decimals)
    listed: list[Any] = np.where(np.isfinite(rounded), rounded, np.array(None)).tolist()
    return listed
