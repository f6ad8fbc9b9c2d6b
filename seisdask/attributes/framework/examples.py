"""Every attribute with each of its methods, on a small volume: what compiles every kernel."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from seisdask.attributes.framework.calling import call
from seisdask.attributes.framework.declaration import REGISTRY, Attribute

_SHAPE = (12, 12, 96)


def variants(attribute: Attribute) -> Iterator[dict[str, Any]]:
    """The defaults, then each other choice of one parameter at a time."""
    yield {}
    for name, parameter in attribute.parameters.items():
        switch = (
            [True, False] if isinstance(parameter.default, bool) and name != "blank_mutes" else []
        )
        others = (option for option in parameter.choices or switch if option != parameter.default)
        yield from ({name: option} for option in others)


def small_cube() -> xr.DataArray:
    samples = np.random.default_rng(0).standard_normal(_SHAPE, np.float32)
    samples[0, 0], samples[1, 1, :9] = np.nan, 0
    lateral = ("inline", "crossline")
    row, column = np.indices(_SHAPE[:2])
    coords = {
        "inline": row[:, 0],
        "crossline": column[0],
        "time": ("time", 4.0 * np.arange(_SHAPE[2]), {"units": "ms"}),
        "cdp_x": (lateral, 6e5 + 25.0 * column),
        "cdp_y": (lateral, 6e6 + 25.0 * row),
    }
    return xr.DataArray(samples, coords, (*lateral, "time"), "amplitude")


def every_result(*, lazy: bool = False) -> Iterator[xr.Dataset]:
    cube = small_cube().chunk() if lazy else small_cube()
    line = cube.isel(inline=2)
    for attribute in REGISTRY.values():
        for volume in (cube, line) if attribute.lines else (cube,):
            for choice in variants(attribute):
                if volume is cube or not choice:
                    result = call(attribute, volume, {**attribute.example, **choice})
                    yield result if isinstance(result, xr.Dataset) else result.to_dataset()
