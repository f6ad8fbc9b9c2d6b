"""The `.seisdask` accessor: every declared attribute as a method, then pictures and horizons."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import seisdask.attributes as functions_of_attributes
from seisdask.accessor.attributes import AttributeMethods
from seisdask.accessor.functions import FunctionMethods
from seisdask.accessor.horizons import HorizonMethods
from seisdask.accessor.pictures import PictureMethods
from seisdask.accessor.processing import ProcessingMethods
from seisdask.accessor.structure import StructureMethods
from seisdask.accessor.tracking import TrackingMethods
from seisdask.accessor.viewing import ViewingMethods
from seisdask.attributes.framework.declaration import REGISTRY
from seisdask.attributes.framework.extensions import USERS
from seisdask.attributes.framework.suggestions import unknown_attribute


class Accessor(
    AttributeMethods,
    FunctionMethods,
    ProcessingMethods,
    PictureMethods,
    ViewingMethods,
    HorizonMethods,
    StructureMethods,
    TrackingMethods,
):
    """What `.seisdask` gives on a DataArray or a Dataset."""

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *REGISTRY})

    def _extension(self, name: str) -> Callable[..., Any]:
        if name not in REGISTRY:
            known = (known for known in dir(self) if not known.startswith("_"))
            raise AttributeError(str(unknown_attribute(name, known)))
        function = getattr(functions_of_attributes, name)
        return functools.update_wrapper(
            functools.partial(function, self._data), function, updated=()
        )

    def _users_first(self, name: str) -> Any:
        return Accessor._extension(self, name) if name in USERS else super().__getattribute__(name)

    if not TYPE_CHECKING:  # or mypy would accept any name
        __getattr__, __getattribute__ = _extension, _users_first
