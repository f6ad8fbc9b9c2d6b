"""Patches of one shape, tied to the survey's origin, so that blocks do not show."""

import itertools
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seisdask.attributes.framework.calling import dataset_of
from seisdask.attributes.framework.operations import history, results_on, steps_of
from seisdask.attributes.framework.user_functions import UserFunction
from seisdask.core import regions
from seisdask.core.cropping import require_same_grid
from seisdask.core.fingerprints import digest, named
from seisdask.core.grid import Grid
from seisdask.core.regions import Index, Region
from seisdask.engine.steps import Footprint, Piece, Step, on_new_grid
from seisdask.errors import InputError

Floats = NDArray[np.float32]


@dataclass(frozen=True)
class Patches(Footprint):
    """Each cell of `core` samples is taken from the patch around it.

    A patch at an edge is moved inward, so that a function meets the survey's true edge there.
    """

    size: Index
    overlap: Index
    shape: Index

    @classmethod
    def of(cls, size: Index, overlap: Any, shape: Index) -> "Patches":
        """An axis that one patch spans, or that is taken line by line, needs no overlap."""
        widths = [
            0 if p == 1 or p >= n else o for p, o, n in zip(size, overlap, shape, strict=True)
        ]
        if any(2 * width >= side for width, side in zip(widths, size, strict=True)):
            raise InputError(
                f"An overlap of {max(widths)} at each side leaves nothing of a patch of {size}. "
                "Make it less than half the patch."
            )
        return cls(size, tuple(widths), shape)

    @property
    def token(self) -> str:
        return digest(self.size, self.overlap, self.shape)

    @property
    def core(self) -> Index:
        return tuple(side - 2 * width for side, width in zip(self.size, self.overlap, strict=True))

    def along(self, axis: int, wanted: slice) -> list[tuple[slice, slice]]:
        """Each patch's span in the survey, and the part of `wanted` that it gives."""
        core, side, length = self.core[axis], self.size[axis], self.shape[axis]
        parts: dict[int, slice] = {}
        for cell in range(wanted.start // core * core, wanted.stop, core):
            start = max(min(cell - self.overlap[axis], length - side), 0)
            first = parts[start].start if start in parts else max(cell, wanted.start)
            parts[start] = slice(first, min(cell + core, wanted.stop))
        return [(slice(start, min(start + side, length)), part) for start, part in parts.items()]

    def __call__(self, box: Region) -> Region:
        spans = (self.along(axis, part) for axis, part in enumerate(box))
        return tuple(slice(each[0][0].start, each[-1][0].stop) for each in spans)


class Worker(Protocol):
    def __call__(self, patches: list[Floats], **values: Any) -> Floats:
        """The stacked results of one patch of each input. It may change those, which hold NaN."""


@named("patches")
def _patched(
    *arrays: Floats,
    box: Region,
    held: list[Region],
    patches: Patches,
    worker: Worker,
    count: int,
    **values: Any,
) -> Floats:
    out = np.full((count, *regions.extent(box)), np.nan, np.float32)
    for spans in itertools.product(*(patches.along(k, part) for k, part in enumerate(box))):
        span, kept = zip(*spans, strict=True)
        own = regions.within(kept, held[0])
        is_live = np.logical_and.reduce([np.isfinite(array[own]) for array in arrays])
        if is_live.any():
            lacking = [(0, n) for n in np.subtract(patches.size, regions.extent(span))]
            cut = [np.pad(a[regions.within(span, held[0])], lacking, "symmetric") for a in arrays]
            results = worker(cut, **values)[:, *regions.within(kept, span)]
            np.copyto(out[:, *regions.within(kept, box)], results, where=is_live.all() or is_live)
    return out


def sizes_of(given: Any, name: str, axes: Sequence[int], absent: int) -> Index:
    """Along (inline, crossline, sample), from one number or one for each of `axes`."""
    sizes: Any = [given] * len(axes) if isinstance(given, numbers.Real) else given
    is_whole = isinstance(sizes, Sequence | np.ndarray) and len(sizes) == len(axes)
    if not (is_whole and all(isinstance(n, int | np.integer) and n >= absent for n in sizes)):
        raise InputError(f"{name} is {given!r}. Give a count of samples, or {len(axes)} of them.")
    by_axis = dict(zip(sorted(axes), map(int, sizes), strict=True))
    return tuple(by_axis.get(axis, absent) for axis in range(3))


def inputs_of(volumes: Sequence[xr.DataArray]) -> tuple[list[Grid], list[Step]]:
    grids = [Grid.of(volume) for volume in volumes]
    require_same_grid({f"Volume {n}": grid.ordered for n, grid in enumerate(grids, 1)})
    if member := next(filter(None, (grid.member for grid in grids)), None):
        raise InputError(f"A volume has the dimension {member!r}. Give each member as a volume.")
    return grids, steps_of(*grids)


def patched(
    like: xr.DataArray,
    inputs: tuple[list[Grid], list[Step]],
    patches: Patches,
    worker: Worker,
    outputs: Mapping[str, Mapping[str, Any]],
    workspace: float,
    **values: Any,
) -> xr.DataArray | xr.Dataset:
    """A result for each name in `outputs`, with its attrs. `workspace` is in copies of a patch."""
    grids, steps = inputs
    # A task holds at least a column of patches, and works on one at a time.
    column = math.prod(map(min, patches.size[:2], patches.shape)) * patches.shape[2]
    copies = (workspace + len(steps) + len(outputs)) * math.prod(patches.size) / column
    step = on_new_grid(
        _patched,
        *(Piece(step, patches.shape, patches) for step in steps),
        components=len(outputs),
        workspace=copies,
        align=(*patches.core[:2], 1),
        patches=patches,
        worker=worker,
        count=len(outputs),
        **values,
    )
    arrays = results_on(like, [[part] for part in step.split()], grids, list(outputs.values()))
    results = {name: array.rename(name) for name, array in zip(outputs, arrays, strict=True)}
    return dataset_of(results) if len(results) > 1 else next(iter(results.values()))


@dataclass(eq=False)
class _OnPatches(UserFunction):
    is_flat: bool = False
    count: int = 1

    def __call__(self, patches: list[Floats], **values: Any) -> Floats:
        given = [np.nan_to_num(p[0] if self.is_flat else p, False, 0, 0, 0) for p in patches]
        first = len(given) - len(self.keywords)
        by_name = dict(zip(self.keywords, given[first:], strict=True))
        result = np.asarray(self.function(*given[:first], **by_name, **self.parameters))
        expected = (self.count, *given[0].shape)
        if (
            result.shape not in (expected, expected[self.count == 1 :])
            or result.dtype.kind not in "fiub"
        ):
            raise InputError(
                f"The function {self.name} returned {result.dtype} of shape {result.shape} for a "
                f"patch of {given[0].shape}. It must return real numbers in that shape, or one "
                "such array for each name in outputs=."
            )
        return result.astype(np.float32, copy=False).reshape(self.count, *patches[0].shape)


def map_patches(
    volumes: Sequence[xr.DataArray],
    function: Callable[..., Any],
    parameters: Mapping[str, Any],
    patch: Any,
    overlap: Any,
    outputs: Sequence[str] | None,
    workspace: float,
) -> xr.DataArray | xr.Dataset:
    if not callable(function):
        raise InputError(f"Expected a function of an array, not a {type(function).__name__}.")
    names = [outputs] if isinstance(outputs, str) else list(outputs or ())
    if len(set(names)) < len(names):
        raise InputError(f"outputs={outputs!r} repeats a name. Give each its own.")
    by_name = {key: one for key, one in parameters.items() if isinstance(one, xr.DataArray)}
    plain = {key: one for key, one in parameters.items() if key not in by_name}
    inputs = inputs_of([*volumes, *by_name.values()])
    grid = inputs[0][0]
    is_flat = np.size(patch) == 2 or (grid.is_line and np.ndim(patch) == 0)
    axes = range(is_flat, 3)
    size, widths = sizes_of(patch, "patch", axes, 1), sizes_of(overlap, "overlap", axes, 0)
    user = _OnPatches(function, plain, tuple(by_name), is_flat=is_flat, count=len(names) or 1)
    made = history(user.name, volumes[0])
    labels = {name: {"long_name": name, "history": made} for name in names or [user.name]}
    return patched(
        volumes[0], inputs, Patches.of(size, widths, grid.shape), user, labels, workspace
    )
