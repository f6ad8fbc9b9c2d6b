"""Flexures: faults too small to break a reflection, which only bend it one way and back."""

from typing import Annotated, Any

from pydantic import Field

from seisdask.attributes.families.curvature import finished, gaussian, in_depth, slopes_and_live
from seisdask.attributes.families.dips import bins_under
from seisdask.attributes.framework.declaration import attribute
from seisdask.attributes.framework.parameters import BinSize, Velocity
from seisdask.attributes.framework.volumes import InputVolume, InputVolumes, Output, Quantity
from seisdask.engine.steps import apply
from seisdask.kernels import aberrancy as kernels
from seisdask.kernels.curvature import smoothed

_Smoothing = Annotated[
    Annotated[float, Field(ge=0)] | None,
    Field(description="lateral standard deviation in metres; else that of two traces"),
]
_OUTPUTS = {
    "aberrancy": Quantity("Aberrancy", "1/m2", "sequential"),
    "aberrancy_azimuth": Quantity("Aberrancy azimuth", "degrees", "cyclic", (0, 360)),
}
_USUAL_TRACES = 2


@attribute(_OUTPUTS, scaling=0, lines=False, example={"velocity": 2500})
def aberrancy(
    volume: InputVolume | InputVolumes,
    *,
    velocity: Velocity = None,
    smooth: _Smoothing = None,
    bin_size: BinSize = None,
) -> dict[str, Output]:
    """How fast curvature changes along the reflections, from amplitudes or a result of `dip`.

    It peaks on a flexure, between the paired highs and lows that curvature draws beside it.
    `aberrancy` is the greatest rate in any direction, in 1/m². `aberrancy_azimuth` is the direction
    in which curvature falls fastest, clockwise from north: on a flexure, toward its lower side.
    Planes, spheres and cylinders give 0, and a small step h tanh(x/w) gives 2h/w³ at its centre.

    Third derivatives magnify noise, so they are averaged over `smooth`, which also lowers the peak
    of a flexure less than five times as wide. `velocity` and `bin_size` are as in `curvature`.
    (Gao, 2013; Qi and Marfurt, 2018.)
    """
    primary, slopes, live = slopes_and_live(volume)
    bins = bins_under(primary, bin_size)
    bins.require_size("a result in 1/m²")
    lag = round(primary.grid.stride)
    changes = apply(
        kernels.derivatives,
        *slopes,
        live,
        halo=2,
        vertical_halo=2 * lag,
        components=7,
        workspace=2.5,
        lag=lag,
    ).split()
    if smooth is None:
        smooth = _USUAL_TRACES * (bins.lengths[0] * bins.lengths[1]) ** 0.5
    if smooth:
        rows, columns = (gaussian(smooth, spacing) for spacing in bins.lengths)
        settings: dict[str, Any] = {"rows": rows, "columns": columns}
        halo = max(rows.size, columns.size) // 2
        changes = tuple(
            apply(smoothed, change, change, halo=halo, vertical_halo=0, workspace=0.2, **settings)
            for change in changes
        )
    fields, rise = in_depth([*slopes, *changes], primary.grid, velocity)
    found = apply(
        kernels.greatest,
        *fields,
        vertical_halo=0,
        components=2,
        workspace=9,
        matrix=bins.gradient,
        rise=rise,
    )
    size, azimuth = (finished(step, volume, live, velocity) for step in found.split())
    return {"aberrancy": Output(size), "aberrancy_azimuth": Output(azimuth, bins.attrs)}
