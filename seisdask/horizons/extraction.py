"""Maps from a volume along horizons, block by block, reading only the times needed."""

import math
import numbers
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks

from seisdask.core.axes import ratio
from seisdask.core.fingerprints import named
from seisdask.core.grid import Grid
from seisdask.core.meaning import CLASSES, Meaning
from seisdask.errors import InputError, unknown
from seisdask.horizons import units
from seisdask.horizons.geometry import Array, shown_unit
from seisdask.horizons.interpolation import REACH, STATISTICS, Sampler
from seisdask.horizons.surfaces import as_horizon, require_hit, samples_on, title_of
from seisdask.labels import vouched
from seisdask.lazy import arrays, boxes
from seisdask.volumes import is_lazy

# (traces, top, base) to a list of layers, each with one value a trace.
_Measure = partial[list[Array]]
_TILE = 64
_SAMPLES_AT_ONCE = 1 << 18


def data_of(grid: Grid) -> Any:
    """The samples in kernel order, as a dask array unless they are in memory."""
    array = arrays.streamed(grid.ordered)
    if is_lazy(grid) and array.chunks is None:
        array = array.chunk("auto")
    return array.data


def _measure_tile(
    measure: _Measure, top: Array, base: Array, box: tuple[slice, ...], cubes: Array
) -> Array:
    """Layers of one tile, of which `cubes` holds only `box`: the part that has picks."""
    lateral, samples = box[:-1], box[-1]
    upper, lower = (s[lateral].ravel().astype(np.float64) - samples.start for s in (top, base))
    outside = (lower < upper) | (lower < 0) | (upper > cubes.shape[-1] - 1)
    upper[outside] = lower[outside] = np.nan
    traces = cubes.reshape(-1, upper.size, cubes.shape[-1])
    step = max(_SAMPLES_AT_ONCE // max(cubes.shape[-1], 2 * REACH), 1)
    batches = [slice(start, start + step) for start in range(0, upper.size, step)]
    found = np.array(
        [np.hstack([measure(member[b], upper[b], lower[b]) for b in batches]) for member in traces]
    )
    tile = np.full((*found.shape[:2], *top.shape), np.nan, np.float32)
    tile[(slice(None), slice(None), *lateral)] = found.reshape(
        *found.shape[:2], *top[lateral].shape
    )
    return tile.reshape(*cubes.shape[: -top.ndim - 1], *tile.shape[1:])


def _bounds(wanted: Array) -> list[slice]:
    return [slice(int(where.min()), int(where.max()) + 1) for where in np.nonzero(wanted)]


def _overlaps(top: Array, base: Array, grid: Grid) -> Array:
    return np.asarray((base >= top) & (base >= 0) & (top <= grid.n_samples - 1))


def _extract(grid: Grid, top: Array, base: Array, measure: _Measure, n_layers: int) -> xr.DataArray:
    """Maps with a first or second dimension `fraction`, in the volume's own order of lines."""
    data = data_of(grid)
    members = data.shape[: bool(grid.member)]
    shape = data.shape[len(members) : -1]
    wanted = _overlaps(top, base, grid).reshape(shape)
    top, base = top.reshape(shape), base.reshape(shape)
    lazy = is_lazy(grid)
    tiles = data.chunks[len(members) : -1] if lazy else normalize_chunks(_TILE, shape)
    edges, jobs = [boxes.edges_of(sizes) for sizes in tiles], {}
    for index in np.ndindex(*map(len, tiles)):
        tile = tuple(parts[i] for parts, i in zip(edges, index, strict=True))
        if not wanted[tile].any():
            continue
        first = max(math.floor(top[tile][wanted[tile]].min()) - REACH + 1, 0)
        stop = min(math.floor(base[tile][wanted[tile]].max()) + REACH + 1, grid.n_samples)
        box = (*_bounds(wanted[tile]), slice(first, stop))
        lateral = (
            slice(t.start + b.start, t.start + b.stop) for t, b in zip(tile, box, strict=False)
        )
        region = (*(slice(0, count) for count in members), *lateral, box[-1])
        chunk = (*[0] * len(members), 0, *index)
        jobs[chunk] = region, partial(_measure_tile, measure, top[tile], base[tile], box)
    chunks = (*((count,) for count in members), (n_layers,), *tiles)
    recipe = (measure.func, measure.args, top, base) if lazy else None
    values = boxes.assemble(data, chunks, jobs, recipe)
    volume = grid.ordered
    coords = {n: c.variable for n, c in volume.coords.items() if grid.vertical not in c.dims}
    dims = (*volume.dims[: len(members)], "fraction", *grid.lateral)
    maps = xr.DataArray(values, coords, dims, volume.name)
    return maps.isel({a: slice(None, None, -1) for a in grid.reversed_axes if a in grid.lateral})


@named("values on surfaces")
def _between(
    sampler: Sampler, fractions: Array, traces: Array, top: Array, base: Array
) -> list[Array]:
    return [sampler.at(traces, top + fraction * (base - top)) for fraction in fractions]


@named("statistic of a window")
def _summary(sampler: Sampler, name: str, traces: Array, top: Array, base: Array) -> list[Array]:
    return [sampler.statistic(traces, top, base, name)]


def name_of(horizon: xr.DataArray, grid: Grid, shift: float = 0.0) -> str:
    """`shift` is in the grid's unit."""
    unit, size = shown_unit(grid)
    if horizon.ndim == 0:
        time = float(horizon) * (ratio(horizon.attrs.get("units"), grid.unit) or 1)
        return f"{(time + shift) / size:g} {unit}"
    name = "horizon" if horizon.name is None else str(horizon.name)
    return f"{name} {shift / size:+g} {unit}" if shift else name


def _labelled(maps: xr.DataArray, attrs: dict[str, Any], extraction: str) -> xr.DataArray:
    maps.attrs = {**attrs, "extraction": extraction}
    return vouched(maps)


def along_horizon(
    volume: xr.DataArray, horizon: Any, shift: float, interpolation: str
) -> xr.DataArray:
    grid, meaning = Grid.of(volume), Meaning.of(volume)
    sampler, surface = Sampler.of(meaning, interpolation), as_horizon(horizon, volume)
    (shift,), *_ = units.lengths(grid, shift=shift)
    samples = samples_on(surface, grid, shift)
    require_hit(_overlaps(samples, samples, grid), surface, grid)
    maps = _extract(grid, samples, samples, partial(_between, sampler, np.zeros(1)), 1)
    return _labelled(maps.isel(fraction=0), meaning.attrs, name_of(surface, grid, shift))


def _interval(volume: xr.DataArray, grid: Grid, top: Any, base: Any) -> tuple[Array, Array, str]:
    surfaces = [as_horizon(horizon, volume) for horizon in (top, base)]
    upper, lower = (samples_on(surface, grid) for surface in surfaces)
    require_hit(upper <= grid.n_samples - 1, surfaces[0], grid)
    require_hit(lower >= 0, surfaces[1], grid)
    if not _overlaps(upper, lower, grid).any():
        problem = (
            "lies below its base" if (upper > lower).any() else "shares no trace with its base"
        )
        raise InputError(f"{title_of(surfaces[0])} {problem}. Give the top first, then the base.")
    return upper, lower, " to ".join(name_of(surface, grid) for surface in surfaces)


def _statistic_attrs(meaning: Meaning, statistic: str) -> dict[str, Any]:
    """A magnitude, a spread or a sum has neither the sign nor the range of the quantity itself."""
    attrs = meaning.attrs
    if statistic == "mode" or (meaning.is_classes and statistic in ("min", "max")):
        return {**attrs, "palette": CLASSES}
    if meaning.is_classes:
        share = {"palette": "sequential", "units": "1", "limits": [0, 1]}
        return meaning.plain_attrs | (share if meaning.is_mask and statistic == "mean" else {})
    unsigned = statistic in ("rms", "mean_abs", "max_abs", "std", "sum_positive")
    signed = meaning.palette in (None, "diverging")
    if statistic.startswith("sum") or statistic == "std" or (signed and unsigned):
        is_positive = unsigned or (statistic == "sum" and not (signed or attrs.get("signed")))
        kept = {key: value for key, value in attrs.items() if key in ("clip", "neutral")}
        look = {"palette": "sequential" if is_positive else "diverging"}
        return meaning.plain_attrs | look | (kept if signed else {})
    return {**attrs, "palette": "sequential"} if signed and statistic == "max" else attrs


def _statistic(
    volume: xr.DataArray, top: Array, base: Array, name: str | None, place: str
) -> xr.DataArray:
    grid, meaning = Grid.of(volume), Meaning.of(volume)
    sampler = Sampler.of(meaning, "smooth")
    name = name or {CLASSES: "mode", None: "rms", "diverging": "rms"}.get(meaning.palette, "mean")
    if name not in STATISTICS:
        raise unknown("statistic", name, STATISTICS)
    if sampler.period and name != "mean":
        raise InputError(f"{volume.name} is an angle, so it has no {name}. Use the mean.")
    if name == "mode" and meaning.palette not in (None, CLASSES):
        raise InputError(f"{volume.name} holds no classes, so it has no mode. Use the mean.")
    maps = _extract(grid, top, base, partial(_summary, sampler, name), 1).isel(fraction=0)
    return _labelled(maps, _statistic_attrs(meaning, name), f"{STATISTICS[name]} over {place}")


def around_horizon(
    volume: xr.DataArray, horizon: Any, above: float, below: float, statistic: str | None
) -> xr.DataArray:
    grid = Grid.of(volume)
    (up, down), unit, _ = units.lengths(grid, above=above, below=below)
    if up + down <= 0:
        raise InputError(
            f"above={above:g} and below={below:g} leave no window. Both count away from the "
            "horizon, so above=12, below=20 is 32 long."
        )
    surface = as_horizon(horizon, volume)
    top, base = samples_on(surface, grid, -up), samples_on(surface, grid, down)
    require_hit(_overlaps(top, base, grid), surface, grid)
    place = f"{name_of(surface, grid)} {0 - above:+g} to {below:+g} {unit}"
    return _statistic(volume, top, base, statistic, place)


def between_horizons(
    volume: xr.DataArray, top: Any, base: Any, statistic: str | None
) -> xr.DataArray:
    upper, lower, place = _interval(volume, Grid.of(volume), top, base)
    return _statistic(volume, upper, lower, statistic, place)


def stratal_slices(
    volume: xr.DataArray, top: Any, base: Any, count: int, interpolation: str
) -> xr.DataArray:
    grid, meaning = Grid.of(volume), Meaning.of(volume)
    sampler = Sampler.of(meaning, interpolation)
    if not isinstance(count, numbers.Integral) or count < 2:
        raise InputError(f"count is {count!r}. Give 2 or more: the top and the base are slices.")
    upper, lower, place = _interval(volume, grid, top, base)
    fractions = np.linspace(0, 1, count)
    maps = _extract(grid, upper, lower, partial(_between, sampler, fractions), count)
    return _labelled(maps.assign_coords(fraction=fractions), meaning.attrs, place)
