"""The `.seisdask` accessor: every declared attribute as a method, then pictures and horizons."""

from typing import TYPE_CHECKING, NoReturn

from seisdask.accessor.attributes import AttributeMethods
from seisdask.accessor.horizons import HorizonMethods
from seisdask.accessor.pictures import PictureMethods
from seisdask.attributes.framework.suggestions import unknown_attribute


class Accessor(AttributeMethods, PictureMethods, HorizonMethods):
    """What `.seisdask` gives on a DataArray or a Dataset."""

    if not TYPE_CHECKING:  # or mypy would accept any name

        def __getattr__(self, name: str) -> NoReturn:
            known = (known for known in dir(self) if not known.startswith("_"))
            raise AttributeError(str(unknown_attribute(name, known)))
