"""How reflections bend: folds, flexures, collapses and the drag beside faults."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from seisdask.attributes.families.dips import slopes_of
from seisdask.attributes.framework.declaration import attribute
from seisdask.attributes.framework.parameters import BinSize, Positive
from seisdask.attributes.framework.signal import Quantity, Signal, Signals
from seisdask.engine import gaps
from seisdask.engine.steps import Step, apply
from seisdask.errors import InputError
from seisdask.kernels import curvature as kernels
from seisdask.kernels.complex_trace import difference
from seisdask.model.axes import METRES
from seisdask.model.bins import bins_of
from seisdask.model.grid import Grid

_Velocity = Annotated[Positive | None, Field(description="m/s; needed for two-way time")]
_Smoothing = Annotated[float, Field(ge=0, description="lateral standard deviation in metres")]

_WIDEST = 64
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


def _metres_per_sample(grid: Grid, velocity: float | None) -> float:
    if grid.is_depth:
        return grid.interval * METRES[grid.unit]
    if velocity is None:
        raise InputError(
            "velocity is needed to turn two-way time into depth. Give the velocity at the "
            "target in m/s, such as velocity=2500."
        )
    if velocity < 20:
        raise InputError(f"velocity={velocity:g} looks like km/s. Give it in m/s.")
    return grid.interval / 1000 * velocity / 2


def _gaussian(smooth: float, spacing: float) -> NDArray[np.float32]:
    reach = math.ceil(3 * smooth / spacing - 1e-3)
    if reach > _WIDEST:
        raise InputError(
            f"smooth={smooth:g} m would reach {reach} traces. Use at most "
            f"{math.floor(_WIDEST * spacing / 3)}, or take every second line first."
        )
    distances = np.arange(-reach, reach + 1) * spacing / smooth
    return np.asarray(np.exp(-0.5 * distances**2), np.float32)


@attribute(_OUTPUTS, scaling=0, lines=False, example={"velocity": 2500})
def curvature(
    volume: Signal | Signals,
    *,
    velocity: _Velocity = None,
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

    Amplitudes go through the default `dip`. Two-way time needs a `velocity`; depth ignores it.
    The bins come from the coordinates, or from `bin_size`. `smooth` gives long-wavelength
    curvature: it halves folds whose wavelength is 5.3 times as long, and removes shorter ones.
    """
    if isinstance(volume, Signals):
        primary = volume.get("inline_dip") or next(iter(volume.values()))
        slopes = slopes_of(primary, volume)
        # NaN wherever either slope is missing.
        live = apply(difference, primary.samples, volume["crossline_dip"].samples, reach=0)
    else:
        if volume.attrs.get("attribute") == "dip":
            raise InputError(
                "this is one output of `dip`. Pass its whole result, or the amplitudes."
            )
        primary, slopes, live = volume, slopes_of(volume, True), volume.samples
    rise = _metres_per_sample(primary.grid, velocity)
    bins = bins_of(primary.grid, bin_size or primary.attrs.get("bin_size"))
    bins.require_size("a result in 1/m")
    bends = apply(kernels.bends, *slopes, live, halo=1, reach=0, layers=3, workspace=0)
    fields = [*slopes, *bends.split()]
    if smooth:
        rows, columns = (_gaussian(smooth, spacing) for spacing in bins.lengths)
        halo = max(rows.size, columns.size) // 2
        fields = [
            apply(
                kernels.smoothed,
                field,
                live,
                halo=halo,
                reach=0,
                workspace=0.2,
                rows=rows,
                columns=columns,
            )
            for field in fields
        ]
    measures = apply(
        kernels.measures, *fields, reach=0, layers=8, workspace=0, matrix=bins.gradient, rise=rise
    )
    steps = measures.split()
    if isinstance(volume, Signals):
        steps = tuple(gaps.blanked(step, live) for step in steps)
    return dict(zip(_OUTPUTS, steps, strict=True))
