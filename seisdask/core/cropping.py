"""Cropping a survey by line numbers and times, and making sure that two surveys lie alike."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from seisdask.core import axes
from seisdask.errors import InputError
from seisdask_ingest.reading.options import ReadOptions

CROPS = ("inlines", "crosslines", "times")


def cropped(survey: xr.Dataset, **ranges: Any) -> xr.Dataset:
    """`ranges` are the options `inlines`, `crosslines` and `times`, as for a SEG-Y file."""
    options, lateral = ReadOptions(**ranges), axes.lateral_names(survey.dims)
    along = "cdp" if "trace" in lateral and "cdp" in survey.coords else lateral.get("trace")
    labels = (
        lateral.get("inline"),
        lateral.get("crossline", along),
        axes.vertical_name(survey.dims),
    )
    for option, label in zip(CROPS, labels, strict=True):
        if ranges.get(option) is None:
            continue
        if label is None:
            raise InputError(f"--{option} does not apply: the axes are {tuple(survey.dims)}.")
        (low, high), values = options.limits(option), survey[label].values
        slack = 1e-6 * np.ptp(values) / values.size
        inside = np.flatnonzero((values >= low - slack) & (values <= high + slack))
        if not inside.size:
            unit = survey[label].attrs.get("units")
            raise InputError(
                f"--{option} {low:g}:{high:g} leaves nothing: the survey has {_span(values)}"
                f"{f', in {unit}' if unit else ''}."
            )
        survey = survey.isel({survey[label].dims[0]: slice(inside[0], inside[-1] + 1)})
    return survey


def without_crop(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name not in CROPS}


def _span(values: Any) -> str:
    step = f" in steps of {values[1] - values[0]:g}" if values.size > 1 else ""
    return f"{values[0]:g} to {values[-1]:g}{step} ({values.size})"


def _axes_of(data: xr.DataArray | xr.Dataset) -> dict[Hashable, xr.DataArray]:
    names = (*axes.lateral_names(data.dims).values(), axes.vertical_name(data.dims))
    return {name: data[name] for name in names if name}


def _described(name: str, data: xr.DataArray | xr.Dataset) -> str:
    spans = (
        f"{axis} {_span(labels.values)} {labels.attrs.get('units', '')}".strip()
        for axis, labels in _axes_of(data).items()
    )
    return f"  {name}: {', '.join(spans)}"


def require_same_grid(surveys: dict[str, xr.DataArray | xr.Dataset]) -> None:
    """xarray would silently keep only the lines and times that they share."""
    (title, first), *others = surveys.items()
    own = _axes_of(first)
    for name, other in others:
        theirs = _axes_of(other)
        if own.keys() != theirs.keys() or not all(
            np.array_equal(own[axis], theirs[axis])
            and own[axis].attrs.get("units") == theirs[axis].attrs.get("units")
            for axis in own
        ):
            raise InputError(
                f"{title} and {name} are not on the same grid:\n{_described(title, first)}\n"
                f"{_described(name, other)}\nCrop both to what they share with --inlines, "
                "--crosslines and --times, or put one on the other's grid with regrid, as in "
                "other.seisdask.regrid(like=volume) or -a regrid:input=NAME,like=amplitude."
            )
        if distance := _displacement(first, other):
            raise InputError(
                f"{title} and {name} have the same line numbers, but {distance}. Put them on one "
                "grid first, with regrid."
            )


def _displacement(first: xr.DataArray | xr.Dataset, other: xr.DataArray | xr.Dataset) -> str:
    """Empty unless like-numbered traces lie more than a bin apart."""
    lateral = list(axes.lateral_names(first.dims).values())
    if not all(name in data.coords for name in ("cdp_x", "cdp_y") for data in (first, other)):
        return ""
    strides = {name: -(-first.sizes[name] // 32) for name in lateral}
    thinned = {name: slice(None, None, stride) for name, stride in strides.items()}

    def places(data: xr.DataArray | xr.Dataset) -> Any:
        x, y = (data[n].variable.isel(thinned, missing_dims="ignore") for n in ("cdp_x", "cdp_y"))
        return (x + 1j * y).transpose(*lateral, missing_dims="ignore").values

    here, there = places(first), places(other)
    known = np.isfinite(here + there) & (here != 0) & (there != 0)
    bins = np.abs(np.diff(np.where(known, here, np.nan))) / strides[lateral[-1]]
    if not np.isfinite(bins).any() or np.median(abs(here - there)[known]) <= np.nanmedian(bins):
        return ""
    a, b = here[known][0], there[known][0]
    return f"a trace at ({a.real:.1f}, {a.imag:.1f}) in one is at ({b.real:.1f}, {b.imag:.1f})"
