"""Between labelled arrays and steps, whether they hold an expression, a dask array or NumPy's.

`lazy` is imported only once there is a dask array to read or to make.
"""

import contextlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from dask.system import CPU_COUNT
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.grid import Grid
from seisdask.core.regions import Index
from seisdask.core.sources import MemorySource, Source
from seisdask.engine import barriers, expressions, gathering, passes, walks
from seisdask.engine.expressions import Expression
from seisdask.engine.passes import Pass
from seisdask.engine.program import Program
from seisdask.engine.steps import Gathered, Solution, Step, Summary, SurveyValue, leaf, stacked
from seisdask.runners.choosing import local_runner
from seisdask.runners.runner import Runner

_Labelled = TypeVar("_Labelled", xr.DataArray, xr.Dataset)


def source_array(sources: Source | Sequence[Source], *, line: bool = False) -> Expression:
    """A lazy array of one source, or of several along a member axis. A line drops its inline."""
    if isinstance(sources, Source):
        return expressions.of_volume(leaf(sources), sources.shape, line=line)
    return expressions.of_volume(stacked([*map(leaf, sources)]), sources[0].shape, line=line)


def is_lazy(grid: Grid) -> bool:
    return not grid.ordered.variable._in_memory


def holds_expression(array: xr.DataArray | xr.Variable) -> bool:
    return isinstance(getattr(array, "variable", array)._data, Expression)


def as_dask(data: _Labelled) -> _Labelled:
    """With a dask array in place of each expression, as users are given them."""
    if isinstance(data, xr.Dataset):
        data = data.copy(deep=False)
        for name, array in data.data_vars.items():
            if holds_expression(array):
                data.variables[name].data = as_dask(array).data
        return data
    if not holds_expression(data):
        return data
    from seisdask.lazy import arrays

    grid = Grid.of(data, allow_map=True)
    (values,) = arrays.lazy([volume_of(grid)], grid.shape, line=grid.is_line)
    values = values if grid.vertical else grid.from_cube(values)
    return data.copy(deep=False, data=labelled(grid, values, data).data)


def volume_of(grid: Grid, *, brief: bool = False) -> Step:
    """The step that gives an array's values, by member. `brief` if it is evaluated at once."""
    if is_lazy(grid) and not holds_expression(grid.ordered):
        from seisdask.lazy import arrays

        return arrays.volume_of(grid)
    data = grid.ordered.data
    known = data.volume if isinstance(data, Expression) and grid.vertical else None
    if known and known.has_components == (grid.member is not None):
        return known
    cubes = grid.as_cube(data)
    steps = [
        expressions.step_of(cube)
        if isinstance(cube, Expression)
        else leaf(MemorySource(np.asarray(cube), brief))
        for cube in ([cubes[n] for n in range(cubes.shape[0])] if grid.member else [cubes])
    ]
    return stacked(steps) if grid.member else steps[0]


def arrays_of(
    volumes: Sequence[Step], shape: Index, inputs: Sequence[Grid], *, line: bool
) -> list[Any]:
    """The volumes as arrays of their inputs' kind: dask's, expressions, or else computed now."""
    lazy = [grid.ordered for grid in inputs if is_lazy(grid)]
    if not all(map(holds_expression, lazy)):
        from seisdask.lazy import arrays

        return arrays.lazy(volumes, shape, line=line)
    if lazy:
        return [expressions.of_volume(volume, shape, line=line) for volume in volumes]
    return [cube[..., 0, :, :] if line else cube for cube in evaluated(volumes, shape)]


def labelled(grid: Grid, values: Any, like: xr.DataArray, *added: Any) -> xr.Variable:
    """Values in the order of `grid.ordered`, after any `added` axes, in the order of `like`."""
    variable = xr.Variable((*added, *grid.ordered.dims), values)
    if grid.reversed_axes:
        variable = variable.isel(dict.fromkeys(grid.reversed_axes, slice(None, None, -1)))
    return variable if like.dims == grid.ordered.dims else variable.transpose(*added, *like.dims)


def pass_over(steps: Sequence[Step], shape: Index, size: Index = (), **more: Any) -> Pass:
    """A pass of the kind that the steps' inputs need. Without a `size`, it has yet to be fitted."""
    values = [value for value, _ in walks.values(steps, shape).values()]
    if passes.reads_storage(steps) and all(
        isinstance(value, Gathered) and type(pass_over([value.step], shape)) is Pass
        for value in values
    ):
        return Pass(steps, shape, size, **more)
    from seisdask.lazy.overlap_passes import OverlapPass

    return OverlapPass(steps, shape, size, **more)


@contextlib.contextmanager
def gather(
    step: Step, shape: Index, runner: Runner, label: str, progress: bool | None = None
) -> Iterator[gathering.Parts]:
    """The summaries of all blocks, now. `Solution` says what the step is."""
    with gathering.gathered(pass_over([step], shape), runner, label, progress) as parts:
        yield parts


def solved_here(value: Solution, shape: Index) -> Any:
    """On this machine's threads."""
    with gather(value.step, shape, local_runner(), "looking at the survey", False) as parts:
        return value.solve(parts, **value.parameters)


def evaluated(volumes: Sequence[Step], shape: Index) -> list[NDArray[Any]]:
    """Compute volumes of in-memory sources on this machine's threads."""
    stack = _evaluate([step for volume in volumes for step in volume.split()], shape)
    ends = np.cumsum([len(volume.split()) for volume in volumes])
    return [
        part if volume.has_components else part[0]
        for volume, part in zip(volumes, np.split(stack, ends[:-1]), strict=True)
    ]


def _evaluate(steps: Sequence[Step], shape: Index) -> NDArray[np.float32]:
    return _fill(barriers.passed(steps, shape, _in_memory), shape, by_slabs=False)


def _value_in_memory(value: SurveyValue, shape: Index) -> Any:
    if isinstance(value, Solution):
        return solved_here(value, shape)
    assert isinstance(value, Summary)
    return value.joined(map(value.measure, _evaluate([value.step], shape)[0][:, None]))


def _in_memory(steps: Sequence[Step], shape: Index, by_slabs: bool) -> list[Step]:
    return [leaf(MemorySource(cube, brief=True)) for cube in _fill(steps, shape, by_slabs)]


def _fill(steps: Sequence[Step], shape: Index, by_slabs: bool) -> NDArray[np.float32]:
    program = Program(barriers.with_values(steps, shape, _value_in_memory), shape)
    out = np.empty((len(steps), *shape), np.float32)
    if by_slabs:
        size = (*shape[:2], barriers.slab_thickness(shape))
    else:
        size = (*barriers.preferred_block(steps, shape), shape[2])

    def fill(index: Index) -> None:
        region = regions.cell(index, size, shape)
        for target, result in zip(out, program.evaluate(region), strict=True):
            target[region] = result

    with ThreadPoolExecutor(CPU_COUNT) as pool:
        list(pool.map(fill, regions.cells_touching(regions.whole(shape), size)))
    return out
