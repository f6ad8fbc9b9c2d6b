"""What every kind of accessor method starts from."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import xarray as xr

from seisdask.attributes.framework.calling import dataset_of, default_volume
from seisdask.core.grid import is_volume
from seisdask.errors import InputError

if TYPE_CHECKING:
    pass


class Methods:
    def __init__(self, data: xr.DataArray | xr.Dataset) -> None:
        self._data = data

    def _single(self) -> xr.DataArray:
        data = self._data
        if isinstance(data, xr.DataArray):
            return data
        return next(iter(data.data_vars.values())) if len(data) == 1 else default_volume(data)

    def _each(self, function: Callable[..., xr.DataArray], *arguments: Any) -> Any:
        """Apply to the array, or to each volume of a Dataset; to each map if it has no volume."""
        if isinstance(self._data, xr.DataArray):
            return function(self._data, *arguments)
        arrays = {str(name): array for name, array in self._data.data_vars.items()}
        arrays = {name: array for name, array in arrays.items() if is_volume(array)} or arrays
        if not arrays:
            raise InputError("The Dataset has no variables.")
        return dataset_of({name: function(array, *arguments) for name, array in arrays.items()})
