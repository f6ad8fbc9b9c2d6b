"""Finding the amplitudes that a fault score was computed from, and reading them beside faults."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from seisdask.attributes.framework.calling import default_volume
from seisdask.core.fingerprints import digest
from seisdask.core.grid import Grid, is_volume
from seisdask.core.links import linked_volume
from seisdask.core.regions import Index
from seisdask.engine import walks
from seisdask.engine.steps import Known, apply
from seisdask.errors import InputError
from seisdask.horizons.geometry import Array, nearest, vertical_labels
from seisdask.kernels.structure import fault_throws
from seisdask.runners.runner import Runner
from seisdask.survey import open_with
from seisdask.volumes import gather, is_lazy, volume_of
from seisdask_ingest import SegyError

# Of each sample that a pass reads. Several passes keep these to a quarter of the memory.
_PLACE_BYTES = 48


def _on(volume: xr.DataArray, grid: Grid) -> Grid | None:
    """The part of a volume that lies on the grid, if it covers that."""
    own = Grid.of(volume)
    if own.is_line or own.member or own.unit != grid.unit:
        return None
    chosen = {}
    names = zip((*own.lateral, own.vertical), (*grid.lateral, None), strict=True)
    for name, other in names:
        has, wanted = (
            (own.ordered[name].values, grid.ordered[other].values)
            if other
            else (vertical_labels(own), vertical_labels(grid))
        )
        at = nearest(has, wanted)
        if (at < 0).any() or not np.allclose(has[at], wanted, rtol=1e-7):
            return None
        if at.size < has.size:
            gaps = np.unique(np.diff(at))
            chosen[name] = slice(at[0], at[-1] + 1, gaps[0]) if gaps.size == 1 else at
    return Grid.of(own.ordered.isel(chosen))


def _stored_input(grid: Grid, runner: Runner) -> tuple[xr.DataArray | None, str]:
    """The volume that a stored score names as its input, if that is still as it was."""
    sources = walks.origins_of([volume_of(grid)]) if is_lazy(grid) else []
    stored = [source.stored_as for source in sources if source.stored_as]
    inputs = [one for kept in stored for one in kept.provenance.get("inputs", ())]
    if len(stored) != 1 or len(inputs) != 1:
        return None, "the amplitudes that these faults were found in are not known"
    path = inputs[0]["path"]
    try:
        survey = open_with(runner, path)
    except (InputError, SegyError, OSError):
        return None, f"the amplitudes in {path} cannot be opened"
    for volume in filter(is_volume, survey.data_vars.values()):
        origins = walks.origins_of([volume_of(Grid.of(volume))])
        if [source.identity for source in origins] == [inputs[0]["identity"]]:
            return volume, ""
    return None, f"the amplitudes in {path} have changed, or were read with options"


def amplitude_grid(
    data: xr.DataArray | xr.Dataset,
    grid: Grid,
    given: xr.DataArray | xr.Dataset | None,
    runner: Runner,
) -> tuple[Grid | None, str]:
    """The amplitudes on the score's grid, or else why there are none."""
    if given is not None:
        if not (
            found := _on(default_volume(given) if isinstance(given, xr.Dataset) else given, grid)
        ):
            raise InputError(
                "amplitude= does not cover the traces and samples of the fault score. Give the "
                "volume that the faults were found in."
            )
        return found, ""
    arrays = list(data.data_vars.values()) if isinstance(data, xr.Dataset) else [data]
    known = [linked_volume(array.attrs) for array in arrays]
    known += [array for array in arrays if array.name == "amplitude"]
    volume, doubt = next((one for one in known if one is not None), None), ""
    if volume is None:
        volume, doubt = _stored_input(grid, runner)
    found = None if volume is None else _on(volume, grid)
    return found, doubt or "the amplitudes are no longer on the same lines and samples"


def _values_at(places: Array, grid: Grid, runner: Runner, progress: bool | None) -> Array:
    """Of flat indices, with NaN for -1."""
    order = np.argsort(places)[np.count_nonzero(places < 0) :]
    rising, values = places[order], np.full(places.size, np.nan, np.float32)
    step = apply(
        fault_throws.samples_at,
        volume_of(grid, brief=not is_lazy(grid)),
        workspace=1 + _PLACE_BYTES / 4 * places.size / math.prod(grid.shape),
        cropping=True,
        placed=True,
        places=Known(digest(rising), rising),
    )
    with gather(step, grid.shape, runner, "throws", progress) as parts:
        for _, block in parts:
            own = np.concatenate([order[low:high] for low, high in block["spans"]])
            values[own] = block["values"]
    return values


def throws_of(
    sheets: Sequence[Array], grid: Grid, steps: Index, runner: Runner, progress: bool | None
) -> list[float]:
    """For the nodes of each fault, on a grid that takes `steps` as one; in samples of that."""
    throws, waiting, count = list[float](), list[Array](), 0
    most = runner.budget.memory // (4 * _PLACE_BYTES)
    for number, nodes in enumerate(sheets, 1):
        at = np.rint(fault_throws.walls(nodes) * steps + (np.array(steps) - 1) // 2)
        is_inside = ((at >= 0) & (at < grid.shape)).all(axis=-1)
        flat = at @ [grid.shape[1] * grid.shape[2], grid.shape[2], 1]
        waiting.append(np.where(is_inside, flat, -1).astype(np.int64))
        if (count := count + flat.size) > most or number == len(sheets):
            values = _values_at(np.concatenate(waiting, axis=None), grid, runner, progress)
            parts = np.split(values, np.cumsum([places.size for places in waiting])[:-1])
            pairs = zip(parts, waiting, strict=True)
            throws += [fault_throws.throw(part.reshape(places.shape)) for part, places in pairs]
            waiting, count = [], 0
    return throws
