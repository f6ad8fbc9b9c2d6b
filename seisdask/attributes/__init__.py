"""Every attribute, as a function of a DataArray. `seisdask list` describes them.

Editors and type checkers read them from __init__.pyi, which `make docs` writes.
"""

import functools
import importlib
import pkgutil
from collections.abc import Callable
from typing import Any

from seisdask.attributes import families
from seisdask.attributes.families.local_spectrum import wigner_radon_spectrum
from seisdask.attributes.framework import extensions
from seisdask.attributes.framework.calling import function_of
from seisdask.attributes.framework.declaration import REGISTRY
from seisdask.attributes.framework.suggestions import unknown_attribute

# Importing a family's module declares its attributes.
for _family in pkgutil.iter_modules(families.__path__):
    importlib.import_module(f"{families.__name__}.{_family.name}")

__all__ = [*REGISTRY, "wigner_radon_spectrum"]
extensions.load_installed()
_function_of = functools.cache(function_of)


def __getattr__(name: str) -> Callable[..., Any]:
    """Looked up each time, since `seisdask.extend` may declare it at any."""
    if name in REGISTRY:
        return _function_of(REGISTRY[name])
    raise AttributeError(str(unknown_attribute(name, __dir__())))


def __dir__() -> list[str]:
    return sorted({*__all__, *REGISTRY})
