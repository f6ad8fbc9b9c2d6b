"""Every attribute as a method of the accessor. attributes.pyi shows them to editors."""

import functools
from collections.abc import Callable
from typing import Any

from seisdask import attributes
from seisdask.accessor.base import Methods


class AttributeMethods(Methods):
    pass


def _method(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def method(self: Methods, **parameters: Any) -> Any:
        return function(self._data, **parameters)

    return method


for _name in attributes.__all__:
    setattr(AttributeMethods, _name, _method(getattr(attributes, _name)))
