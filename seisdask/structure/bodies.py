"""Connected bodies of a mask: found in each block, joined across blocks, counted and measured."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from seisdask._typing import Survey, Volume
from seisdask.core import regions
from seisdask.core.bins import bins_of
from seisdask.core.fingerprints import digest, named
from seisdask.core.grid import Grid
from seisdask.core.regions import Index, Region
from seisdask.engine import walks
from seisdask.engine.expressions import of_volume, step_of
from seisdask.engine.gathering import Parts
from seisdask.engine.steps import Known, Step, apply
from seisdask.errors import InputError
from seisdask.horizons import geometry
from seisdask.horizons.geometry import Array
from seisdask.horizons.surfaces import as_horizon, require_hit, samples_on
from seisdask.kernels.structure import bodies as kernels
from seisdask.kernels.structure.bodies import FIRST, HIGH, LOW, SAMPLES, SUM, TILE, TRACES
from seisdask.labels import vouched
from seisdask.runners.choosing import open_runner
from seisdask.runners.runner import Runner
from seisdask.store import ownership
from seisdask.structure.numbered import Numbered, as_labels, metres_per_sample
from seisdask.volumes import gather, is_lazy, volume_of
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import PathLike

# float32 holds every whole number up to this.
MOST_BODIES = 1 << 24
# Of a block's body while those are joined, and of a row of the table.
_JOINING_BYTES, _ROW_BYTES = 70, 400
_FEWER = "raise min_samples"


@named("between horizons")
def _between(mask: Array, *, box: Region, shape: Index, limits: Array) -> Array:
    top, base = limits[:, box[0], box[1], None]
    times = np.arange(box[2].start, box[2].stop, dtype=np.float32)
    return np.where((times >= top) & (times <= base) | np.isnan(mask), mask, np.float32(0))


def _limited(mask: Step, grid: Grid, top: Any, base: Any) -> Step:
    limits = np.stack([np.full(grid.shape[:2], end, np.float32) for end in (-np.inf, np.inf)])
    for limit, given in zip(limits, (top, base), strict=True):
        if given is not None:
            horizon = as_horizon(given, grid.ordered)
            limit[:] = samples_on(horizon, grid)
            require_hit(np.isfinite(limit), horizon, grid)
    if not (np.maximum(limits[0], 0) <= np.minimum(limits[1], grid.n_samples - 1)).any():
        raise InputError(
            "No sample lies between top and base. Check their units, and that top is the upper "
            f"one. The survey covers {geometry.vertical_span(grid)}."
        )
    known = Known(digest(limits), limits)
    return apply(_between, mask, vertical_halo=0, workspace=1, placed=True, limits=known)


def _numbers(parts: Parts, shape: Index, connectivity: int, smallest: int, runner: Runner) -> Array:
    """The final number, or 0, of each body of each block in turn."""
    pairs, sizes, count, is_odd = [], [], 0, False
    backs: dict[int, list[Array]] = defaultdict(list)
    behind = right = np.empty((0, 4), np.int64)
    for region, block in parts:
        front, back, left, last = (
            block[side] + [0, 0, 0, count] for side in ("front", "back", "left", "right")
        )
        if region[1].start == 0:
            right = right[:0]
            behind = np.concatenate([right, *backs.pop(region[0].start, [])])
        near = np.searchsorted(behind[:, 0], [region[1].start - 1, region[1].stop + 1])
        for own, other in ((front, behind[slice(*near)]), (left, right)):
            touching = kernels.touching(own, other, shape[2], connectivity)
            pairs.append(np.unique(touching[:, 0] << 32 | touching[:, 1]))
        backs[region[0].stop].append(back)
        sizes.append(block["rows"][:, [SAMPLES, FIRST]])
        right, count, is_odd = last, count + len(sizes[-1]), is_odd or bool(block["is_odd"])
        runner.budget.require_room(count * _JOINING_BYTES, "Joining these bodies", _FEWER)
    if is_odd:
        warnings.warn(
            "The mask has other values than 0 and 1, and all of them count as inside. For bodies "
            "above a threshold, compare with it, as in envelope > 3000.",
            stacklevel=4,
        )
    joined = np.concatenate(pairs)
    links = sparse.coo_array((np.ones(joined.size, bool), divmod(joined, 1 << 32)), (count, count))
    found, bodies = sparse.csgraph.connected_components(links, directed=False)
    samples, starts = np.concatenate(sizes).T
    totals, firsts = np.bincount(bodies, samples, found), np.full(found, np.iinfo(np.int64).max)
    np.minimum.at(firsts, bodies, starts)
    kept = np.flatnonzero(totals >= smallest)
    if kept.size > MOST_BODIES:
        raise InputError(
            f"There are {kept.size:,} bodies, and labels can tell only {MOST_BODIES:,} apart. "
            "Raise min_samples (--min-samples)."
        )
    runner.budget.require_room(kept.size * _ROW_BYTES, f"A table of {kept.size:,} bodies", _FEWER)
    numbers = np.zeros(found, np.int32)
    numbers[kept[np.lexsort((firsts[kept], -totals[kept]))]] = np.arange(1, kept.size + 1)
    return np.asarray(numbers[bodies])


def _totals(parts: Parts, shape: Index, numbers: Array) -> tuple[Array, Array, Array]:
    """A row for each body; where each tile's pieces start and stop; and each piece's number."""
    totals = np.zeros((numbers.max(initial=0), kernels.COLUMNS), np.int64)
    ends = np.zeros((2, *(-(-size // TILE) for size in shape[:2])), np.int64)
    pieces, bodies, count = [], 0, 0
    for region, block in parts:
        own = np.append(numbers[bodies : bodies + len(block["rows"])], np.int32(0))
        kernels.merge_rows(block["rows"], own, totals)
        # Two parts of one body that meet only in another block were both counted on a trace.
        trace, body = block["shared"].astype(np.int64).T
        keys, times = np.unique((trace << 32 | own[body])[own[body] > 0], return_counts=True)
        np.subtract.at(totals[:, TRACES], keys % (1 << 32) - 1, times - 1)
        tiles = block["tiles"]
        stops = count + np.cumsum(tiles).reshape(tiles.shape)
        at = (slice(part.start // TILE, -(-part.stop // TILE)) for part in region[:2])
        ends[:, *at] = stops - tiles, stops
        pieces.append(own[block["pieces"]])
        bodies, count = bodies + own.size - 1, count + pieces[-1].size
    return totals, ends, np.concatenate(pieces)


def _table(totals: Array, grid: Grid, rise: float | None, bin_size: Any) -> pd.DataFrame:
    bins, (unit, size) = bins_of(grid, bin_size), geometry.own_unit(grid)
    area, area_unit = abs(np.linalg.det(bins.steps)), "m2" if bins.is_measured else "bins"
    if rise is None or not bins.is_measured:
        rise, volume_unit = grid.interval / size, f"{area_unit}*{unit}"
    else:
        volume_unit = "m3"
    area = np.nan if grid.is_line else area  # a line has no width
    samples, vertical = totals[:, SAMPLES], geometry.vertical_name(grid)
    columns = {
        "samples": samples,
        "area": totals[:, TRACES] * area,
        "volume": samples * area * rise,
    }
    names = ["trace"] if grid.is_line else ["inline", "crossline"]
    labels = [grid.ordered[name].values for name in grid.lateral]
    axes = [*zip(names, labels, strict=True), (vertical, geometry.vertical_labels(grid) / size)]
    for k, (name, values) in enumerate(axes, grid.is_line):
        middle = totals[:, SUM + k] / samples
        columns[f"centre_{name}"] = np.interp(middle, np.arange(values.size), values)
    units = {"area": area_unit, "volume": volume_unit, vertical: unit}
    if not grid.is_line and (place := geometry.placement_of(grid.ordered)):
        lines = np.column_stack([columns[f"centre_{name}"] for name in names])
        columns["centre_x"], columns["centre_y"] = place.to_world(lines).T
    for k, (name, values) in enumerate(axes, grid.is_line):
        columns[f"{name}_min"] = values[totals[:, LOW + k]]
        columns[f"{name}_max"] = values[totals[:, HIGH + k]]
    table = pd.DataFrame(columns, pd.RangeIndex(1, len(totals) + 1, name="body"), copy=False)
    table.attrs = {"units": units}
    return table


@named("top and base of bodies")
def _outline(labels: Array, *, wanted: Region) -> dict[str, Array]:
    inside = labels > 0
    base = inside.shape[2] - 1 - inside[..., ::-1].argmax(axis=2)
    return {"maps": np.array([inside.argmax(axis=2), base, inside.sum(axis=2)], np.int32)}


@dataclass(eq=False, repr=False)
class Bodies(Numbered):
    """What `bodies` gives.

    `table` has a row for each body, by its number. `table.attrs["units"]` has the units.
    """

    table: pd.DataFrame
    _mask: xr.DataArray
    _found: Step
    # Each body's first and last indices, where each tile's pieces lie, and each piece's number.
    _boxes: Array
    _ends: Array
    _pieces: Array

    def _step(self) -> Step:
        kept = np.zeros(len(self._boxes) + 1, np.int32)
        kept[self.table.index] = self.table.index
        answer = Known(digest(self._found, kept), (self._ends, kept[self._pieces]))
        joining = self._found.parameters["connectivity"]
        return apply(
            kernels.painted,
            *self._found.inputs,
            workspace=2.5,
            placed=True,
            align=(TILE, TILE, 1),
            connectivity=joining,
            answer=answer,
        )

    @property
    def labels(self) -> Volume:
        """Each body's number on its samples, 0 elsewhere, and NaN where the mask has no data."""
        attrs = {"long_name": "Body number"}
        return as_labels(self._step(), Grid.of(self._mask), self._mask, "body", attrs)

    def maps(
        self,
        body: Any = None,
        *,
        workers: int | None = None,
        memory: int | str | None = None,
        scheduler: Any = None,
        progress: bool | None = None,
    ) -> Survey:
        """The `top`, `base` and `thickness` of a body as maps, with NaN outside it.

        `body` is its number, or anything that `keep` takes; by default they are of all together.
        Top and base are its first and last samples, and serve as horizons. Thickness counts only
        its own samples between them. The other keywords are as for `seisdask.save`.
        """
        chosen, grid = self if body is None else self.keep(body), Grid.of(self._mask)
        found = np.zeros((3, *grid.shape[:2]), np.int32)
        if len(chosen):
            boxes = self._boxes[chosen.table.index - 1]
            spans = map(slice, boxes[:, :2].min(0).tolist(), (boxes[:, 3:5].max(0) + 1).tolist())
            box = (*spans, slice(0, grid.n_samples))
            with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
                for region, block in _outlines(chosen._step(), grid.shape, box, runner, progress):
                    found[:, *box[:2]][:, *region[:2]] = block
        (unit, size), name = geometry.own_unit(grid), geometry.vertical_name(grid)
        values = np.where(found[2] > 0, found * grid.interval, np.nan)
        values[:2] += grid.start
        plan = {
            n: c.variable for n, c in grid.ordered.coords.items() if grid.vertical not in c.dims
        }
        titles = {"top": f"{name} of top", "base": f"{name} of base", "thickness": "thickness"}
        maps = xr.Dataset(coords=plan)
        for (key, title), one in zip(titles.items(), values / size, strict=True):
            attrs = {"long_name": title.capitalize(), "units": unit}
            maps[key] = (grid.lateral, one[0] if grid.is_line else one, attrs)
            maps[key] = vouched(maps[key])
        return cast(Survey, maps)

    def to_file(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the table as CSV, with its units in the last columns."""
        check_table_name(path)
        content = self._csv("area", "volume", "time", "depth")
        ownership.write_file(locate(path), content, overwrite=overwrite)


def _outlines(
    labels: Step, shape: Index, box: Region, runner: Runner, progress: bool | None
) -> Iterator[tuple[Region, Array]]:
    """By blocks of the box. Only that is read, unless the mask comes through dask's graph."""
    size = regions.extent(box)
    is_cropped = walks.is_readable([labels])
    step = step_of(of_volume(labels, shape)[box]) if is_cropped else labels
    outline = apply(_outline, step, workspace=1, cropping=True)
    with gather(
        outline, size if is_cropped else shape, runner, "maps of bodies", progress
    ) as parts:
        for region, block in parts:
            if is_cropped:
                yield region, block["maps"]
            elif min(regions.extent(common := regions.intersection(region, box))) > 0:
                yield (
                    regions.within(common, box),
                    block["maps"][:, *regions.within(common, region)[:2]],
                )


def check_table_name(path: PathLike) -> None:
    if PurePath(str(path)).suffix.lower() != ".csv":
        raise InputError(f"{path} is not the name of a table. End it in .csv.")


def bodies(
    mask: xr.DataArray,
    runner: Runner,
    *,
    connectivity: int = 6,
    min_samples: int = 1,
    velocity: float | None = None,
    bin_size: float | tuple[float, float] | None = None,
    top: Any = None,
    base: Any = None,
    progress: bool | None = None,
) -> Bodies:
    grid = Grid.of(mask)
    if grid.member:
        raise InputError(f"Choose one {grid.member} first, as with .isel({grid.member}=0).")
    if connectivity not in tuple(kernels.SLACKS):
        raise InputError(
            f"connectivity is {connectivity!r}. Use 6 for samples that share a face, 18 for an "
            "edge too, or 26 for a corner too."
        )
    if not (isinstance(min_samples, int | float | np.number) and 0 <= min_samples < np.inf):
        raise InputError(f"min_samples is {min_samples!r}. Give a number of samples, such as 100.")
    if bin_size is not None and not (np.size(bin_size) <= 2 and np.all(np.greater(bin_size, 0))):
        raise InputError(f"bin_size is {bin_size!r}. Give metres, as 25 or (25, 12.5).")
    rise, smallest = metres_per_sample(grid, velocity), int(np.ceil(min_samples))
    if velocity is not None:
        bins_of(grid, bin_size).require_size("A volume in cubic metres")
    if not grid.is_line and (uneven := grid.uneven_axes()):
        warnings.warn(
            f"{uneven[0]} numbers have gaps, and bodies join across them. Use .reindex() to put "
            "the missing lines in as NaN.",
            stacklevel=3,
        )
    volume = volume_of(grid, brief=not is_lazy(grid))
    volume = volume if top is None and base is None else _limited(volume, grid, top, base)
    choices: dict[str, Any] = {"connectivity": int(connectivity), "smallest": smallest}
    step = apply(kernels.bodies_in, volume, workspace=4, cropping=True, placed=True, **choices)
    with gather(step, grid.shape, runner, "bodies", progress) as parts:
        numbers = _numbers(parts, grid.shape, connectivity, smallest, runner)
        totals, ends, pieces = _totals(parts, grid.shape, numbers)
    table = _table(totals, grid, rise, bin_size)
    return Bodies(table, mask, step, totals[:, LOW:].astype(np.int32), ends, pieces)
