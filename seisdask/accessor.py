"""The `.seisdask` accessor: every declared attribute as a method."""

import functools
from collections.abc import Callable
from typing import Any

import xarray as xr

from seisdask.attributes.declaration import FUNCTIONS


class Accessor:
    def __init__(self, data: xr.DataArray | xr.Dataset) -> None:
        self._data = data


def _method(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def method(self: Accessor, **parameters: Any) -> Any:
        return function(self._data, **parameters)

    return method


for _name, _function in FUNCTIONS.items():
    setattr(Accessor, _name, _method(_function))
