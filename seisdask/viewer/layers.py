"""From what the form says to the steps that compute it."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from seisdask.attributes.framework.specs import Spec, evaluate_specs, parse_spec
from seisdask.core.grid import Grid
from seisdask.engine.steps import Step
from seisdask.errors import InputError
from seisdask.viewer.requests import Layer
from seisdask.viewer.scales import Colouring
from seisdask.viewer.surveys import Survey
from seisdask.volumes import volume_of

_REMEMBERED = 64


@dataclass(frozen=True, eq=False)
class Volume:
    array: xr.DataArray
    grid: Grid
    # One for each frequency or mode, or else just one.
    steps: tuple[Step, ...]
    colouring: Colouring

    @property
    def member_labels(self) -> list[Any]:
        labels: list[Any] = self.array[self.grid.member].values.tolist() if self.grid.member else []
        return labels

    def present(self, members: tuple[int, ...]) -> list[int]:
        """A member that the form has just taken away is replaced by the last one."""
        return [min(member, len(self.steps) - 1) for member in members] if self.grid.member else [0]

    def steps_of(self, members: tuple[int, ...]) -> list[Step]:
        return [self.steps[member] for member in self.present(members)]

    def described(self) -> dict[str, Any]:
        member = self.grid.member
        unit = self.array[member].attrs.get("units", "") if member else ""
        return {
            "memberName": str(member or ""),
            "members": [
                f"{f'{label:g}' if isinstance(label, float) else label} {unit}".strip()
                for label in self.member_labels
            ],
        }


def spec_text(layer: Layer) -> str:
    """The SPEC, without its input."""
    pairs = ",".join(f"{name}={value}" for name, value in layer.parameters)
    return f"{layer.attribute}:{pairs}" if pairs else layer.attribute


def spec_of(layer: Layer) -> Spec:
    return replace(parse_spec(spec_text(layer)), input=layer.volume)


class Layers:
    """The volumes of one survey, and the attributes of them that were lately asked for."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._made = functools.lru_cache(_REMEMBERED)(self._make)

    def volume(self, layer: Layer) -> Volume:
        whole = layer.model_copy(update={"members": (0,)})
        # A notebook may declare an attribute again under the same name.
        return self._made(whole, layer.attribute and spec_of(layer).attribute.define)

    def _make(self, layer: Layer, definition: object) -> Volume:
        array = self._survey.volume(layer.volume)
        if layer.attribute:
            others = {alias: other.lazy for alias, other in self._survey.others.items()}
            results = evaluate_specs(self._survey.main.lazy, [spec_of(layer)], others)
            name = layer.output or next(iter(results.data_vars))
            if name not in results.data_vars:
                outputs = ", ".join(map(str, results.data_vars))
                raise InputError(f"With these parameters there is no {name}. Use: {outputs}.")
            array = results[name]
        grid = Grid.of(array)
        if not grid.matches(self._survey.grid):
            raise InputError(f"{array.name} is not on the survey's grid. Save it, and view that.")
        return Volume(array, grid, volume_of(grid, brief=True).split(), Colouring(array))
