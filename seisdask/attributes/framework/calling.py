"""Calling an attribute on xarray objects: labels off on the way in, back on on the way out."""

import functools
import inspect
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from seisdask.attributes.framework.declaration import Attribute
from seisdask.attributes.framework.signal import Output, Signal, Signals
from seisdask.engine import arrays
from seisdask.engine.program import Program
from seisdask.engine.steps import stacked
from seisdask.errors import InputError
from seisdask.model.grid import Grid, is_volume


def default_volume(survey: xr.Dataset) -> xr.DataArray:
    """`amplitude`, or else the only volume."""
    names = [name for name, array in survey.data_vars.items() if is_volume(array)]
    if "amplitude" in names or len(names) == 1:
        return survey["amplitude" if "amplitude" in names else names[0]]
    raise InputError(
        f"There is no `amplitude`, and the volumes are: {', '.join(map(str, names)) or '(none)'}. "
        "Name the one to use (on the command line, with input=NAME)."
    )


def _grids(data: xr.Dataset) -> dict[str, Grid]:
    grids = {
        str(name): Grid.of(array) for name, array in data.data_vars.items() if is_volume(array)
    }
    if not grids or any(grid.member for grid in grids.values()):
        raise InputError("Expected the Dataset that an attribute such as `dip` returns.")
    return grids


def function_of(attribute: Attribute) -> Callable[..., Any]:
    """The attribute as users call it: on a DataArray or a Dataset, with keywords."""

    @functools.wraps(attribute.define, updated=())
    def public(volume: xr.DataArray | xr.Dataset, **parameters: Any) -> Any:
        return call(attribute, volume, parameters)

    first = inspect.Parameter("volume", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=parameter.default)
        for name, parameter in attribute.parameters.items()
    ]
    public.__signature__ = inspect.Signature([first, *keywords])  # type: ignore[attr-defined]
    public.__module__ = "seisdask.attributes"  # where pickle finds it
    return public


def call(attribute: Attribute, data: Any, parameters: Mapping[str, Any]) -> Any:
    bundle = None
    if isinstance(data, xr.Dataset):
        if attribute.takes_signals and "amplitude" not in data and len(_grids(data)) > 1:
            bundle = _grids(data)
            data = data[next(iter(bundle))]
        else:
            data = default_volume(data)
    grid = Grid.of(data, allow_map=attribute.maps)
    passed = {name: _grids(v) for name, v in parameters.items() if isinstance(v, xr.Dataset)}
    others = [other for group in passed.values() for other in group.values()]
    if not all(map(grid.matches, others)):
        raise InputError(
            f"{attribute.name}: {', '.join(passed)} does not cover the same traces and samples as "
            "the volume. Compute it from this volume, or crop both alike."
        )
    lazy = any(map(arrays.is_lazy, [grid, *others]))

    def members(of: Grid) -> list[Signal]:
        steps = arrays.volume_of(of, brief=not lazy).split()
        return [Signal(step, of, of.ordered.attrs) for step in steps]

    def signals(grids: dict[str, Grid]) -> Signals:
        return Signals({name: members(other)[0] for name, other in grids.items()})

    given = {**parameters, **{name: signals(grids) for name, grids in passed.items()}}
    inputs: list[Any] = [signals(bundle)] if bundle else members(grid)
    built = [attribute.build(volume, given) for volume in inputs]
    volumes = []
    for name, result in built[0].items():
        if result.members and grid.member:
            raise InputError(
                f"{attribute.name} adds a dimension, and the input already has {grid.member!r}. "
                f"Pick one member, as with .isel({grid.member}=0) or input=NAME[0]."
            )
        volumes.append(stacked([each[name].step for each in built]) if grid.member else result.step)
    if Program(volumes[0].split(), grid.shape).halo and not grid.is_line and grid.uneven_axes():
        warnings.warn(
            f"{grid.uneven_axes()[0]} numbers have gaps, and {attribute.name} treats the lines on "
            "each side as neighbours. Use .reindex() to put the missing lines in as NaN.",
            stacklevel=3,
        )
    if lazy:
        values = arrays.lazy(volumes, grid.shape, line=grid.is_line)
        values = values if grid.vertical else [grid.from_cube(cube) for cube in values]
    else:
        values = [grid.from_cube(cube) for cube in arrays.evaluated(volumes, grid.shape)]
    labelled = {
        name: _labelled(value, name, result, grid, data)
        for value, (name, result) in zip(values, built[0].items(), strict=True)
    }
    if len(attribute.outputs) == 1:
        return next(iter(labelled.values()))
    return dataset_of(labelled)


def dataset_of(variables: Mapping[str, xr.DataArray]) -> xr.Dataset:
    """Arrays on one grid as a Dataset, without loading their coordinates to compare them."""
    coords = {n: c.variable for array in variables.values() for n, c in array.coords.items()}
    return xr.Dataset({name: array.variable for name, array in variables.items()}, coords)


def _labelled(
    values: Any, name: str, output: Output, grid: Grid, like: xr.DataArray
) -> xr.DataArray:
    members = output.members
    added = (members.dimension,) if members else ()
    variable = xr.Variable((*added, *grid.ordered.dims), values, output.attrs)
    if grid.reversed_axes:
        variable = variable.isel(dict.fromkeys(grid.reversed_axes, slice(None, None, -1)))
    if like.dims != grid.ordered.dims:
        variable = variable.transpose(*added, *like.dims)
    coords = {label: coordinate.variable for label, coordinate in like.coords.items()}
    if members:
        coords[members.dimension] = xr.Variable(added, members.labels, dict(members.attrs))
    # By way of a Dataset, because DataArray() would copy every coordinate of a huge survey.
    return xr.Dataset({name: variable}, coords)[name]
