"""Volumes and horizons from two-way time to depth, and back, along vertical rays."""

import math
import warnings
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from seisdask.attributes.framework.operations import operation, result_on, steps_of
from seisdask.attributes.framework.parameters import Labelled
from seisdask.core import axes
from seisdask.core.fingerprints import named
from seisdask.core.grid import Grid, is_volume
from seisdask.core.meaning import Meaning
from seisdask.core.regions import Index, Region
from seisdask.engine.steps import Piece, Solution, apply, on_new_grid
from seisdask.errors import InputError
from seisdask.horizons import geometry
from seisdask.horizons.geometry import Array
from seisdask.kernels.regridding.time_depth import converted
from seisdask.kernels.regridding.vertical import Method, read_at
from seisdask.kernels.toolkit.jit import Floats
from seisdask.regridding import resampling
from seisdask.regridding.places import places_of, whole_traces
from seisdask.regridding.resampling import Interpolation
from seisdask.regridding.velocities import Velocities, question, velocities_of
from seisdask.volumes import solved_here

Velocity = Annotated[
    Any,
    Field(description="a number, a table or its file, or a cube in time or depth"),
    Labelled(file=True, number=True),
]
Kind = Annotated[Literal["interval", "average", "rms"], Field(description="of the velocity")]
Units = Annotated[str | None, Field(description="m/s, ft/s or km/s, if the velocity does not say")]
Interval = Annotated[
    float | None, Field(gt=0, description="of the result; by default fine enough to lose nothing")
]
_ROUND_INTERVALS = np.array([1, 2, 2.5, 4, 5])


@dataclass(frozen=True, eq=False)
class _Model:
    """Velocities in `unit` a second. `law` is all else that `converted` takes but the direction."""

    given: Velocities
    unit: str
    scale: float
    law: dict[str, Any]

    @classmethod
    def of(cls, unit: str | None, velocity: Any, kind: str, units: str | None) -> "_Model":
        given = velocities_of(velocity, units)
        length = given.length or "m"
        unit = unit or ("ft" if "ft" in (length, axes.unit_of(given.knot_unit)) else "m")
        in_time = given.knot_unit == "ms"
        knots = given.knots * (1 if in_time else axes.ratio(given.knot_unit or length, unit) or 1)
        law = {"knots": knots, "kind": kind, "in_time": in_time}
        return cls(given, unit, axes.ratio(length, unit) or 1, law)

    @property
    def table(self) -> Array:
        return self.scale * np.asarray(self.given.values, np.float64)

    def extremes(self, samples: Array, to_depth: bool) -> Array:
        """Where any trace's first and last `samples` may go, and the least step between two."""
        settings: dict[str, Any] = {
            "samples": samples,
            "scale": self.scale,
            "to_depth": to_depth,
            "law": self.law,
        }
        if (cube := self.given.cube) is None:
            found = _extremes(np.array(self.given.values, ndmin=3), wanted=(), **settings)
            top, bottom, step, slowest, fastest = _widest([(None, found)])
        else:
            each = apply(_extremes, *steps_of(cube), cropping=True, **settings)
            top, bottom, step, slowest, fastest = solved_here(Solution(each, _widest), cube.shape)
            knots, unit = self.given.knots, self.given.knot_unit
            if self.law["kind"] == "interval" and knots.size > 1 and knots[0] > 2 * cube.interval:
                warnings.warn(
                    f"The velocity starts at {knots[0]:g} {unit}, and its first value is used from "
                    "0 down to there. If it was cropped, give the whole of it.",
                    stacklevel=6,
                )
        if not np.isfinite(fastest):
            raise InputError("The velocity has no positive value.")
        question(slowest, fastest, self.given.length)
        return np.array([top, bottom, step])

    def on(self, grid: Grid, step: Any, new_length: int) -> tuple[list[Piece], dict[str, Any]]:
        """A cube's `step` on the traces of a grid, and the parameters that go with it."""
        if (cube := self.given.cube) is None:
            return [], {"table": self.table, "law": self.law}
        # A coarse cube often stops short of the survey's last lines.
        places = places_of(grid, cube, "The velocity", margin=1)
        if places.share_inside < 1:
            warnings.warn(
                f"The velocity covers {places.share_inside:.0%} of the traces, and the result is "
                "NaN on the others.",
                stacklevel=6,
            )
        positive = apply(_positive, step, vertical_halo=0, scale=self.scale)
        shape: Index = (*grid.shape[:2], cube.n_samples)
        return [whole_traces(places.moved(positive, "linear"), shape, new_length)], {
            "law": self.law
        }


@named("positive velocities")
def _positive(velocities: Floats, *, scale: float) -> Floats:
    return np.where(velocities > 0, velocities * np.float32(scale), np.float32(np.nan))


@named("extremes of a conversion")
def _extremes(
    velocities: Floats, *, wanted: Any, samples: Array, scale: float, to_depth: bool, law: Any
) -> dict[str, Array]:
    rows = []
    for line in velocities[wanted]:
        moved = converted(samples, line * scale, to_depth=to_depth, **law)
        known = line[(line > 0) & (line < np.inf)]
        parts = (moved[:, 0], -moved[:, -1], np.diff(moved), known, -known)
        rows.append([np.fmin.reduce(part, None, initial=np.inf) for part in parts])
    return {"least": np.min(rows, axis=0)}


@named("widest extremes")
def _widest(parts: Any) -> Array:
    return np.asarray(np.min([part["least"] for _, part in parts], axis=0) * [1, -1, 1, 1, -1])


@named("depth conversion")
def _stretched(
    samples: Floats,
    cube: Floats | None = None,
    *,
    box: Region,
    held: Any,
    old: tuple[float, float],
    new: tuple[float, float],
    to_depth: bool,
    method: Method,
    law: Any,
    table: Any = None,
) -> Floats:
    # A sample more, as the spacing that sets each sample's filter is that to the next.
    labels = new[0] + new[1] * np.arange(box[2].start, box[2].stop + 1)
    out = np.empty((*samples.shape[:2], labels.size - 1), np.float32)
    for row in range(len(samples)):
        origins = converted(
            labels, table if cube is None else cube[row], to_depth=not to_depth, **law
        )
        out[row] = read_at(samples[row], (origins - old[0]) / old[1], method, None)[:, :-1]
    return out


@named("depth conversion of a horizon")
def _moved_picks(
    picks: Array,
    cube: Floats | None = None,
    *,
    box: Region,
    held: Any,
    to_depth: bool,
    law: Any,
    table: Any = None,
) -> Floats:
    moved = converted(picks, table if cube is None else cube, to_depth=to_depth, **law)
    return moved.astype(np.float32).reshape(picks.shape)


def _round_interval(finest: float) -> float:
    choices = _ROUND_INTERVALS * 10.0 ** math.floor(math.log10(finest * 1.001))
    return float(choices[choices <= finest * 1.001].max())


def _require_domain(is_depth: bool, to_depth: bool, what: str) -> None:
    if is_depth == to_depth:
        raise InputError(f"{what} is in {'depth' if is_depth else 'time'} already.")


def _horizon(horizon: xr.DataArray, to_depth: bool, *velocity: Any) -> xr.DataArray:
    stated = horizon.attrs.get("units") or ("ms" if to_depth else "m")
    if not (own := axes.unit_of(stated)) or axes.vertical_name(horizon.dims):
        raise InputError(
            f"This lies on {horizon.dims} and is in {stated}: neither a volume nor a horizon."
        )
    _require_domain(own in axes.METRES, to_depth, "The horizon")
    model = _Model.of(None if to_depth else "ft" if own == "ft" else "m", *velocity)
    picks = horizon.compute() * (axes.ratio(own, "ms" if to_depth else model.unit) or 1)
    if (picks < 0).any() and not (picks > 0).any():
        raise InputError("The horizon is negative, and it must grow downward. Pass -horizon.")
    model.extremes(np.arange(2.0), to_depth)
    if (cube := model.given.cube) is None:
        values = converted(picks.values.ravel(), model.table, to_depth=to_depth, **model.law)
        values = values.reshape(picks.shape)
    else:
        sheet = picks.drop_vars(axes.VERTICAL, errors="ignore").expand_dims(time=[0.0], axis=-1)
        grid = Grid.of(sheet)
        whole, speeds = steps_of(grid, cube)
        pieces, settings = model.on(grid, speeds, 1)
        steps = [
            on_new_grid(
                _moved_picks,
                whole_traces(step, grid.shape, 1),
                *pieces,
                to_depth=to_depth,
                **settings,
            )
            for step in whole.split()
        ]
        values = result_on(sheet, steps, [grid, cube], {}).data[..., 0]
    result = horizon.copy(data=values.astype(np.float32))
    result.attrs = {"units": model.unit if to_depth else "ms"}
    return result


def _converted(
    volume: xr.DataArray, to_depth: bool, interval: float | None, asked: Any, *velocity: Any
) -> xr.DataArray:
    if not is_volume(volume):
        return _horizon(volume, to_depth, *velocity)
    name = "to_depth" if to_depth else "to_time"
    grid, method = (
        resampling.whole_grid(volume, name),
        resampling.method_for(Meaning.of(volume), asked),
    )
    _require_domain(grid.is_depth, to_depth, "The volume")
    model = _Model.of(None if to_depth else grid.unit, *velocity)
    top, bottom, finest = model.extremes(geometry.vertical_labels(grid), to_depth)
    interval, unit = interval or _round_interval(finest), model.unit if to_depth else "ms"
    first = math.ceil(top / interval - 1e-6)
    count = resampling.sample_count(bottom - first * interval, interval, unit)
    labels = interval * np.arange(first, first + count, dtype=np.float64)
    axis = xr.Variable("depth" if to_depth else "time", labels, {"units": unit})
    grids = [grid, *filter(None, [model.given.cube])]
    whole, *cube = steps_of(*grids)
    pieces, settings = model.on(grid, next(iter(cube), None), count)
    settings |= {"old": (grid.start, grid.interval), "new": (first * interval, interval)}
    settings |= {"to_depth": to_depth, "method": method, "workspace": 0.5}
    steps = [
        on_new_grid(_stretched, whole_traces(step, grid.shape, count), *pieces, **settings)
        for step in whole.split()
    ]
    shown = velocity[0] if isinstance(velocity[0], xr.DataArray | int | float) else "table"
    attrs = resampling.moved_attrs(
        name, volume, velocity=shown, kind=velocity[1], interval=interval
    )
    return result_on(resampling.with_vertical(volume, grid, axis), steps, grids, attrs)


@operation()
def to_depth(
    volume: xr.DataArray,
    *,
    velocity: Velocity,
    interval: Interval = None,
    kind: Kind = "interval",
    units: Units = None,
    interpolation: Interpolation = None,
) -> xr.DataArray:
    """A volume or a horizon in depth below the datum of time 0, along vertical rays.

    Depths are in m, or in ft if the velocity is. Velocities vary linearly between their samples,
    and RMS velocities follow Dix's equation. A cube may lie on any grid.
    """
    return _converted(volume, True, interval, interpolation, velocity, kind, units)


@operation()
def to_time(
    volume: xr.DataArray,
    *,
    velocity: Velocity,
    interval: Interval = None,
    kind: Kind = "interval",
    units: Units = None,
    interpolation: Interpolation = None,
) -> xr.DataArray:
    """A volume or a horizon in two-way time, in ms: the inverse of `to_depth`."""
    return _converted(volume, False, interval, interpolation, velocity, kind, units)
