from typing import Any, overload

import xarray as xr

from seisdask.accessor import Accessor

class Volume(xr.DataArray):  # type: ignore[no-untyped-call]
    @property
    def seisdask(self) -> Accessor: ...

class Survey(xr.Dataset):  # type: ignore[no-untyped-call]
    @property
    def seisdask(self) -> Accessor: ...
    @property
    def amplitude(self) -> Volume: ...
    @overload  # type: ignore[override]
    def __getitem__(self, key: str) -> Volume: ...
    @overload
    def __getitem__(self, key: Any) -> Any: ...
