"""A label of a result that remembers the volume which the result was computed from."""

from collections.abc import Mapping
from typing import Any, Self

import xarray as xr


class Linked(str):
    """It lasts through selections and `compute`. In a file or a pickle it is plain text."""

    volume: xr.DataArray

    @classmethod
    def to(cls, volume: xr.DataArray, text: str) -> Self:
        label = cls(text)
        label.volume = volume
        return label

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


def linked_volume(attrs: Mapping[Any, Any]) -> xr.DataArray | None:
    return next((label.volume for label in attrs.values() if isinstance(label, Linked)), None)
