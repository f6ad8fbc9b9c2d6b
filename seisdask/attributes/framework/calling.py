"""Calling an attribute on xarray objects: labels off on the way in, back on on the way out."""

import functools
import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import xarray as xr

from seisdask.attributes.framework.declaration import Attribute
from seisdask.attributes.framework.volumes import InputVolume, InputVolumes, Output
from seisdask.core import axes
from seisdask.core.grid import Grid, is_volume
from seisdask.core.meaning import Meaning
from seisdask.engine.program import Program
from seisdask.engine.steps import Step, stacked
from seisdask.errors import InputError
from seisdask.labels import vouched
from seisdask.volumes import arrays_of, holds_expression, is_lazy, labelled, volume_of

_UNRELATED = "seisdask_unrelated_traces"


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


def _volumes_given(
    attribute: Attribute, parameters: Mapping[str, Any], grid: Grid
) -> dict[str, Grid]:
    """Parameters such as a velocity, which may vary along some or all of the volume's axes."""
    found = {}
    for name, value in parameters.items():
        takes_volume = name in attribute.parameters and attribute.parameters[name].takes_volume
        if takes_volume and isinstance(value, xr.DataArray) and value.ndim:
            like = grid.ordered.isel({grid.member: 0} if grid.member else {}, drop=True)
            lacking = {axis: like[axis].values for axis in like.dims if axis not in value.dims}
            if set(value.dims) <= set(like.dims):
                value = value.drop_vars(lacking, errors="ignore").expand_dims(lacking)
            if not grid.matches(given := Grid.of(value)):
                raise InputError(
                    f"{attribute.name}: {name} does not cover the same traces and samples as the "
                    f"volume. Put it on them with {name}.seisdask.regrid(like=volume)."
                )
            found[name] = given
    return found


def call(attribute: Attribute, data: Any, parameters: Mapping[str, Any]) -> Any:
    if isinstance(data, xr.Dataset) and not any(map(is_volume, data.data_vars.values())):
        data = data.get("amplitude", data)
    return on_any_traces(data, lambda volume: _call(attribute, volume, parameters))


def _call(attribute: Attribute, data: Any, parameters: Mapping[str, Any]) -> Any:
    bundle = None
    if isinstance(data, xr.Dataset):
        if attribute.takes_outputs and "amplitude" not in data and len(_grids(data)) > 1:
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
            "the volume. Compute it from this volume, crop both alike, or use regrid."
        )
    varying = _volumes_given(attribute, parameters, grid)
    grids = [grid, *others, *varying.values()]
    lazy = any(map(is_lazy, grids))

    def members(of: Grid) -> list[InputVolume]:
        steps = volume_of(of, brief=not lazy).split()
        attrs = of.ordered.attrs
        if of is grid and not attribute.takes_outputs:  # these two go into the result's labels
            true = Meaning.of(data).attrs
            attrs = {**attrs, "units": true.get("units"), "history": true.get("history")}
        return [InputVolume(step, of, attrs) for step in steps]

    def signals(named: dict[str, Grid]) -> InputVolumes:
        return InputVolumes({name: members(other)[0] for name, other in named.items()})

    given = {**parameters, **{name: signals(named) for name, named in passed.items()}}
    given.update({name: members(other)[0] for name, other in varying.items()})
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
    values = lazy_or_computed(volumes, grids, attribute.name)
    results = labelled_results(values, built[0], grid, data)
    if len(attribute.outputs) == 1:
        return next(iter(results.values()))
    return dataset_of(results)


def dataset_of(variables: Mapping[str, xr.DataArray]) -> xr.Dataset:
    """Arrays on one grid as a Dataset, without loading their coordinates to compare them."""
    coords = {n: c.variable for array in variables.values() for n, c in array.coords.items()}
    return xr.Dataset({name: array.variable for name, array in variables.items()}, coords)


def lazy_or_computed(volumes: Sequence[Step], inputs: Sequence[Grid], name: str) -> list[Any]:
    """Arrays in the order of the first input's `ordered`. `name` is what the user asked for."""
    grid = inputs[0]
    halo = Program(volumes[0].split(), grid.shape).halo
    if halo and grid.ordered.encoding.get(_UNRELATED):
        raise InputError(
            f"{name} compares neighbouring traces, and these are not neighbours. Apply it to the "
            "volume, and take the traces from the result. A 2D line's dimension is `trace`."
        )
    if halo and not grid.is_line and grid.uneven_axes():
        warnings.warn(
            f"{grid.uneven_axes()[0]} numbers have gaps, and {name} treats the lines on each side "
            "as neighbours. Use .reindex() to put the missing lines in as NaN.",
            stacklevel=4,
        )
    values = arrays_of(volumes, grid.shape, inputs, line=grid.is_line)
    return values if grid.vertical else [grid.from_cube(cube) for cube in values]


def labelled_results(
    values: Sequence[Any], outputs: Mapping[str, Output], grid: Grid, like: xr.DataArray
) -> dict[str, xr.DataArray]:
    results = {}
    for data, (name, output) in zip(values, outputs.items(), strict=True):
        coords = {label: coordinate.variable for label, coordinate in like.coords.items()}
        added = [output.members.dimension] if output.members else []
        if members := output.members:
            coords[members.dimension] = xr.Variable(added, members.labels, dict(members.attrs))
        variable = labelled(grid, data, like, *added)
        variable.attrs = output.attrs
        # By way of a Dataset, because DataArray() would copy every coordinate of a huge survey.
        result = xr.Dataset({name: variable}, coords)[name]
        results[name] = result if holds_expression(result) else vouched(result)
    return results


def on_any_traces(volume: Any, compute: Callable[[Any], Any]) -> Any:
    """One trace, or traces along a dimension such as `well`, are computed as a line."""
    if not isinstance(volume, xr.DataArray) or is_volume(volume):
        return compute(volume)
    vertical = axes.vertical_name(volume.dims)
    others = [name for name in volume.dims if name != vertical]
    if vertical is None or len(others) > 1 + ("well" in others):
        return compute(volume)
    along = "well" if "well" in others else next(iter(others), None)
    labels = {name: c.variable for name, c in volume.coords.items() if name != vertical}
    line = volume.drop_vars([name for name in labels if name not in others or name == along])
    line = line.rename({along: "trace"}) if along else line.expand_dims("trace")
    line.encoding = {_UNRELATED: True}
    result = compute(line)
    return (result.rename(trace=along) if along else result.isel(trace=0)).assign_coords(labels)
