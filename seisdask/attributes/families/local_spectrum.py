"""The Wigner-Radon spectrum at one location: a plain function, since it gives no volume."""

from typing import Annotated, Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from seisdask.attributes.families.dips import MaxDip, slope_grid, slope_names
from seisdask.attributes.framework import parameters as checks
from seisdask.attributes.framework.calling import default_volume
from seisdask.attributes.framework.parameters import Positive, Radii, Window
from seisdask.core.grid import Grid
from seisdask.errors import InputError
from seisdask.kernels import autocorrelation, radon_spectrum

_NAME = "wigner_radon_spectrum"
_MOST_VALUES = 20_000_000


def wigner_radon_spectrum(
    volume: xr.DataArray | xr.Dataset,
    *,
    radius: Radii = 2,
    window: Window | None = None,
    max_dip: MaxDip = None,
    dip_step: Annotated[Positive | None, Field(description="in the unit of max_dip")] = None,
    max_tau: Annotated[float | None, Field(ge=0, description="in ms, or the depth unit")] = None,
    output: Literal["magnitude", "real", "complex"] = "magnitude",
    **location: float,
) -> xr.DataArray:
    """The local Radon power spectrum S(p, τ) at one location: which dips are present there.

    Give the location by the volume's own dimensions, as in `inline=120, crossline=340, time=900`;
    the nearest sample is taken. Only the traces around it are read, and the result is in memory.

    Its dimensions are `inline_dip` and `crossline_dip` (one of them, for a 2D line), in ms or the
    depth unit per trace up to `max_dip`, and the intercept `tau` up to `max_tau` (60 ms).
    `dip_step` is the spacing of the dips. It and `window` are by default those of `dip`. S is
    complex, and in amplitude squared. At τ = 0 it is real, and is what
    `dip(method="wigner_radon")` analyses with this `radius` and `window`.
    Away from τ = 0 it also holds the cross terms of reflections above and below the location.
    """
    given = {
        "radius": radius,
        "window": window,
        "max_dip": max_dip,
        "dip_step": dip_step,
        "max_tau": max_tau,
        "output": output,
    }
    values = checks.validate(_NAME, checks.parameters_of(wigner_radon_spectrum), given)
    grid = Grid.of(default_volume(volume) if isinstance(volume, xr.Dataset) else volume)
    try:
        return _spectrum(grid, _indices(grid, location), **values)
    except InputError as error:
        raise InputError(f"{_NAME}: {error}") from None


def _indices(grid: Grid, location: dict[str, Any]) -> dict[str, int]:
    if grid.member:
        raise InputError(f"pick one {grid.member} first, as with .isel({grid.member}=0).")
    names = list(map(str, grid.ordered.dims))
    if set(location) != set(names):
        raise InputError(
            f"the location needs {', '.join(f'{name}=' for name in names)}, and was given "
            f"{', '.join(f'{name}=' for name in location) or 'nothing'}."
        )
    indices = {}
    for name in names:
        labels, wanted = grid.ordered[name].values, location[name]
        try:
            inside = bool(np.ndim(wanted) == 0 and labels.min() <= wanted <= labels.max())
        except TypeError:
            inside = False
        if not inside:
            raise InputError(f"{name}={wanted!r} is not between {labels.min()} and {labels.max()}.")
        indices[name] = int(np.abs(labels - np.asarray(wanted) * 1.0).argmin())
    return indices


def _spectrum(
    grid: Grid,
    indices: dict[str, int],
    *,
    radius: Radii,
    window: float | None,
    max_dip: float | None,
    dip_step: float | None,
    max_tau: float | None,
    output: str,
) -> xr.DataArray:
    half, radius = grid.half_window(window or grid.usual_window(36)), grid.on_kernel_axes(radius)
    max_tau, halo = grid.usual_length(60) if max_tau is None else max_tau, 2 * max(radius)
    cells, stride = slope_grid(grid, radius, max_dip, autocorrelation.DIVISIONS)
    step = stride / autocorrelation.DIVISIONS * grid.interval
    if dip_step:
        cells, step = int((max_dip or cells * step) / dip_step + 1e-6), dip_step
    n_intercepts = min(int(max_tau / grid.interval + 1e-6), grid.n_samples)
    if (2 * cells + 1) ** len(grid.lateral) * (2 * n_intercepts + 1) > _MOST_VALUES:
        raise InputError("the spectrum would be too large. Raise dip_step or lower max_tau.")
    dips, intercepts = (
        step * np.arange(-cells, cells + 1),
        np.arange(-n_intercepts, n_intercepts + 1),
    )

    *lateral, (_, sample) = indices.items()
    around = {name: slice(max(at - halo, 0), at + halo + 1) for name, at in lateral}
    traces = grid.as_cube(grid.ordered.variable.isel(around).values).astype(np.float64)
    row, column = [0] * grid.is_line + [at - around[name].start for name, at in lateral]
    if not np.isfinite(traces[row, column, sample]):
        raise InputError("there is no data at this location. Choose a live trace.")
    slopes = dips / grid.interval
    power = radon_spectrum.spectrum(
        np.where(np.isfinite(traces), traces, 0),
        (row, column, sample),
        (slopes, np.zeros(1) if grid.is_line else slopes),
        intercepts.astype(np.float64),
        radius=radius,
        half=half,
        line=grid.is_line,
    )
    power = power[:, 0] if grid.is_line else power
    names = slope_names(grid)[: len(grid.lateral)]
    coords: dict[str, Any] = {name: (name, dips, {"units": f"{grid.unit}/trace"}) for name in names}
    coords["tau"] = ("tau", intercepts * grid.interval, {"units": grid.unit})
    coords.update({name: grid.ordered[name].values[at] for name, at in indices.items()})
    units = f"({grid.ordered.attrs.get('units') or 'amplitude'})^2"
    return xr.DataArray(
        {"magnitude": np.abs(power), "real": power.real, "complex": power}[output],
        coords,
        (*names, "tau"),
        _NAME,
        {"long_name": "Wigner-Radon spectrum", "units": units},
    )
