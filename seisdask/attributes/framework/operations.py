"""Operations: what can be a SPEC, but changes the grid or takes more than one volume or file.

Unlike an attribute's definition, an operation takes and returns labelled arrays.
"""

import importlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from seisdask.attributes.framework import parameters as checks
from seisdask.attributes.framework.declaration import Attribute
from seisdask.attributes.framework.volumes import Quantity
from seisdask.core.fingerprints import named
from seisdask.core.grid import Grid
from seisdask.engine.steps import Step, stacked
from seisdask.labels import vouched
from seisdask.volumes import arrays_of, is_lazy, labelled, volume_of

# The module that declares each. It is imported when the operation is first asked for.
HOMES = {
    "resample": "seisdask.regridding.resampling",
    "regrid": "seisdask.regridding.resampling",
    "to_depth": "seisdask.regridding.depth",
    "to_time": "seisdask.regridding.depth",
    "time_shift": "seisdask.time_lapse",
    "warp": "seisdask.time_lapse",
    "nrms": "seisdask.time_lapse",
    "predict": "seisdask.networks.predicting",
}
_Function = TypeVar("_Function", bound=Callable[..., Any])
_DECLARED: dict[str, "Operation"] = {}
_AS_INPUT = Quantity("The input, under its own name", "{input}", "diverging")


@dataclass(frozen=True, eq=False)
class Operation(Attribute):
    keeps_name: bool = False

    @property
    def parameters(self) -> dict[str, checks.Parameter]:
        return checks.parameters_of(self.define)

    @property
    def family(self) -> str:
        return self.define.__module__.split(".")[1].replace("_", " ")

    def __call__(self, volume: xr.DataArray, given: Mapping[str, Any]) -> Any:
        return self.define(volume, **checks.validate(self.name, self.parameters, given))


def operation(result: Quantity | None = None) -> Callable[[_Function], _Function]:
    """Declare one. Without a `result`, it moves its input to another grid and keeps its name."""

    def declare(define: _Function) -> _Function:
        outputs = {define.__name__: result or _AS_INPUT}
        declared = Operation(define, outputs, True, False, None, 1, {}, {}, result is None)
        _DECLARED[declared.name] = declared
        return define

    return declare


def find_operation(name: str) -> Operation:
    importlib.import_module(HOMES[name])
    return _DECLARED[name]


def steps_of(*grids: Grid) -> list[Step]:
    """The values of arrays that are used together."""
    is_brief = not any(map(is_lazy, grids))
    return [volume_of(grid, brief=is_brief) for grid in grids]


def outline(sizes: Mapping[Hashable, int], coords: Mapping[Any, Any], name: Any) -> xr.DataArray:
    """An array of no memory, which stands for the grid of a result."""
    nothing = np.broadcast_to(np.float32(0), tuple(sizes.values()))
    return xr.Dataset({"outline": (tuple(sizes), nothing)}, coords)["outline"].rename(name)


def result_on(
    like: xr.DataArray, members: Sequence[Step], inputs: Sequence[Grid], attrs: Mapping[str, Any]
) -> xr.DataArray:
    """Steps on the grid of `like` as an array with its labels, which is lazy if an input is."""
    (result,) = results_on(like, [members], inputs, [attrs])
    return result


def results_on(
    like: xr.DataArray,
    volumes: Sequence[Sequence[Step]],
    inputs: Sequence[Grid],
    attrs: Sequence[Mapping[str, Any]],
) -> list[xr.DataArray]:
    """As `result_on`, for several that share their work."""
    grid, results = Grid.of(like), []
    wholes = [stacked(members) if grid.member else members[0] for members in volumes]
    coords = {name: labels.variable for name, labels in like.coords.items()}
    arrays = arrays_of(wholes, grid.shape, inputs, line=grid.is_line)
    for values, own in zip(arrays, attrs, strict=True):
        variable = labelled(grid, values, like)
        variable.attrs = dict(own)
        results.append(vouched(xr.Dataset({"new": variable}, coords)["new"].rename(like.name)))
    return results


@named("sum")
def added(first: Any, second: Any) -> Any:
    """For a `Summary` of sums in float64, whose order shows only far below float32's rounding."""
    return first + second


def history(name: str, volume: xr.DataArray, **given: Any) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, xr.DataArray):
            return str(value.attrs.get("history") or value.name or "amplitude")
        return repr(value)

    listed = (f"{key}={shown(value)}" for key, value in given.items())
    return f"{name}({', '.join([shown(volume), *listed])})"
