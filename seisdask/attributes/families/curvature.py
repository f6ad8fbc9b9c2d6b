"""How reflections bend: folds, flexures, collapses and the drag beside faults."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from seisdask.attributes.families.dips import bins_under, slope_names, slopes_of
from seisdask.attributes.framework.declaration import attribute
from seisdask.attributes.framework.parameters import BinSize, Velocity
from seisdask.attributes.framework.volumes import SPIKY, InputVolume, InputVolumes, Quantity
from seisdask.core import axes
from seisdask.core.grid import Grid
from seisdask.engine import gaps
from seisdask.engine.steps import Step, apply
from seisdask.errors import InputError
from seisdask.kernels import curvature as kernels
from seisdask.volumes import is_lazy

_Smoothing = Annotated[float, Field(ge=0, description="lateral standard deviation in metres")]

_WIDEST = 64
# In m/s. Slopes are scaled to this by a velocity volume, so that they keep their usual size.
_USUAL_VELOCITY = 2500.0
_OUTPUTS = {
    "k_mean": Quantity("Mean curvature", "1/m", "diverging"),
    "k_gaussian": Quantity("Gaussian curvature", "1/m2", "diverging"),
    "k1": Quantity("Greater principal curvature", "1/m", "diverging"),
    "k2": Quantity("Lesser principal curvature", "1/m", "diverging"),
    "k_positive": Quantity("Most positive curvature", "1/m", "diverging"),
    "k_negative": Quantity("Most negative curvature", "1/m", "diverging"),
    "shape_index": Quantity("Shape index", "1", "diverging", (-1, 1)),
    "curvedness": Quantity("Curvedness", "1/m", "sequential"),
}


def slopes_and_live(
    volume: InputVolume | InputVolumes,
) -> tuple[InputVolume, tuple[Step, Step], Step]:
    """Of amplitudes or dips: one volume, the slopes, and a step that is NaN where they are not."""
    if isinstance(volume, InputVolumes):
        primary = volume.get("inline_dip") or next(iter(volume.values()))
        slopes = slopes_of(primary, volume)
        given = (volume[name].without(None) for name in slope_names(primary.grid))
        return primary, slopes, apply(kernels.live, *given, halo=1, vertical_halo=0, workspace=1.5)
    if volume.attrs.get("attribute") == "dip":
        raise InputError("this is one output of `dip`. Pass its whole result, or the amplitudes.")
    return volume, slopes_of(volume, True), volume.samples


def finished(
    step: Step, volume: InputVolume | InputVolumes, live: Step, velocity: Velocity
) -> Step:
    """`step` with 0 in the mutes of dips, and NaN where a slope or the velocity is missing."""
    if isinstance(volume, InputVolumes):
        step = apply(kernels.zero_where_missing, step, live, vertical_halo=0, workspace=0.25)
        for name in ("inline_dip", "crossline_dip"):
            step = gaps.blanked(step, volume[name].step)
    return gaps.blanked(step, velocity.step) if isinstance(velocity, InputVolume) else step


def in_depth(fields: Sequence[Step], grid: Grid, velocity: Velocity) -> tuple[list[Step], float]:
    """Slopes or their derivatives, and the metres that one of their samples stands for.

    A velocity volume scales each where it lies, so a change of velocity alone bends nothing.
    """
    if grid.is_depth or not isinstance(velocity, InputVolume):
        return list(fields), _metres_per_sample(
            grid, None if isinstance(velocity, InputVolume) else velocity
        )
    units = str(velocity.attrs.get("units") or "m/s")
    length, _, time = units.partition("/")
    metres, seconds = axes.ratio(length, "m"), axes.ratio(time, "s")
    if units == "amplitude":  # what any volume from SEG-Y is called
        metres = seconds = 1.0
    if not (metres and seconds):
        raise InputError(f"velocity is in {units}. Set its `units` attribute to m/s, km/s or ft/s.")
    if (
        not is_lazy(velocity.grid)
        and 0 < (top := float(velocity.grid.ordered.max())) * metres / seconds < 20
    ):
        raise InputError(f"velocity is at most {top:g}, which looks like km/s. Give it in m/s.")
    factor, values = metres / seconds / _USUAL_VELOCITY, velocity.without(None)
    scaled = [
        apply(kernels.times_velocity, f, values, vertical_halo=0, factor=factor) for f in fields
    ]
    return scaled, _metres_per_sample(grid, _USUAL_VELOCITY)


def _metres_per_sample(grid: Grid, velocity: float | None) -> float:
    if grid.is_depth:
        return grid.interval * axes.METRES[grid.unit]
    if velocity is None:
        raise InputError(
            "velocity is needed to turn two-way time into depth. Give the velocity at the "
            "target in m/s, such as velocity=2500."
        )
    if velocity < 20:
        raise InputError(f"velocity={velocity:g} looks like km/s. Give it in m/s.")
    return grid.interval / 1000 * velocity / 2


def gaussian(smooth: float, spacing: float) -> NDArray[np.float32]:
    reach = math.ceil(3 * smooth / spacing - 1e-3)
    if reach > _WIDEST:
        raise InputError(
            f"smooth={smooth:g} m would reach {reach} traces. Use at most "
            f"{math.floor(_WIDEST * spacing / 3)}, or take every second line first."
        )
    distances = np.arange(-reach, reach + 1) * spacing / smooth
    return np.asarray(np.exp(-0.5 * distances**2), np.float32)


@attribute(_OUTPUTS, scaling=0, version=2, lines=False, example={"velocity": 2500})
def curvature(
    volume: InputVolume | InputVolumes,
    *,
    velocity: Velocity = None,
    smooth: _Smoothing = 0,
    bin_size: BinSize = None,
) -> dict[str, Step]:
    """Curvature of the reflections in 1/m, from amplitudes or from a result of `dip`.

    Anticlines are positive. With the slopes p and q in metres per metre, a = p_x/2, b = q_y/2,
    c = (p_y + q_x)/2 and G = 1 + p² + q²:

    - `k_mean` = (a(1 + q²) + b(1 + p²) − cpq) / G^1.5 and `k_gaussian` = (4ab − c²) / G², in 1/m²;
    - `k1`, `k2` = mean ± √(mean² − gaussian), the principal curvatures;
    - `k_positive`, `k_negative` = a + b ± √((a − b)² + c²), which leave out the effect of dip;
    - `shape_index` = (2/π) atan2(k1 + k2, k1 − k2): 1 on a dome, 0.5 on a ridge, 0 on a saddle or
      a plane, −0.5 in a valley and −1 in a bowl;
    - `curvedness` = √((k1² + k2²) / 2).

    Amplitudes go through the default `dip`. Two-way time needs a `velocity`: one number, or a
    volume of interval velocities on the same traces and samples. Depth ignores it.
    The bins come from the coordinates, or from `bin_size`. `smooth` gives long-wavelength
    curvature: it halves folds whose wavelength is 5.3 times as long, and removes shorter ones.
    """
    primary, slopes, live = slopes_and_live(volume)
    bins = bins_under(primary, bin_size)
    bins.require_size("a result in 1/m")
    bends = apply(kernels.bends, *slopes, live, halo=1, vertical_halo=0, components=3, workspace=0)
    fields = [*slopes, *bends.split()]
    if smooth:
        rows, columns = (gaussian(smooth, spacing) for spacing in bins.lengths)
        halo = max(rows.size, columns.size) // 2
        fields = [
            apply(
                kernels.smoothed,
                field,
                live,
                halo=halo,
                vertical_halo=0,
                workspace=0.2,
                rows=rows,
                columns=columns,
            )
            for field in fields
        ]
    fields, rise = in_depth(fields, primary.grid, velocity)
    measures = apply(
        kernels.measures,
        *fields,
        vertical_halo=0,
        components=8,
        workspace=0,
        matrix=bins.gradient,
        rise=rise,
    )
    steps = (finished(step, volume, live, velocity) for step in measures.split())
    return dict(zip(_OUTPUTS, steps, strict=True))


@attribute(
    Quantity("Dip angle", "degrees", "sequential", (0, 90), hints=SPIKY),
    scaling=0,
    example={"velocity": 2500},
)
def dip_angle(
    volume: InputVolume | InputVolumes, *, velocity: Velocity = None, bin_size: BinSize = None
) -> Step:
    """Dip in degrees from the horizontal, from amplitudes or from a result of `dip`.

    Its tangent is the slope in metres per metre. `velocity` and `bin_size` are as in `curvature`,
    and time is stretched straight down, as suits migrated data. A 2D line gives the apparent dip.
    """
    primary, slopes, live = slopes_and_live(volume)
    bins = bins_under(primary, bin_size)
    bins.require_size("an angle")
    fields, rise = in_depth(slopes, primary.grid, velocity)
    angle = apply(kernels.angle, *fields, vertical_halo=0, matrix=rise * bins.gradient)
    return finished(angle, volume, live, velocity)
