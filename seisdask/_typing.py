"""xarray's own types. To editors and type checkers, _typing.pyi shows the accessor on them."""

from xarray import DataArray as Volume
from xarray import Dataset as Survey

__all__ = ["Survey", "Volume"]
