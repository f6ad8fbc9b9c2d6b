"""xarray's types with the accessor on them, for editors and type checkers alone."""

from typing import TYPE_CHECKING, Any, overload

import xarray as xr

if TYPE_CHECKING:
    from seisdask.accessor import Accessor

    class Volume(xr.DataArray):  # type: ignore[no-untyped-call]
        seisdask: Accessor

    class Survey(xr.Dataset):  # type: ignore[no-untyped-call]
        seisdask: Accessor
        amplitude: Volume

        @overload  # type: ignore[override]
        def __getitem__(self, key: str) -> Volume: ...
        @overload
        def __getitem__(self, key: Any) -> Any: ...
        def __getitem__(self, key: Any) -> Any: ...

else:
    Volume, Survey = xr.DataArray, xr.Dataset
