"""Giving xarray the `.seisdask` accessor whenever it is imported, which takes half a second."""

import importlib.util
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# What else is to be done then.
AFTER_XARRAY: list[Callable[[], None]] = []


def _accessor(data: Any) -> Any:
    return importlib.import_module("seisdask.accessor").Accessor(data)


def _register(xarray: ModuleType) -> None:
    xarray.register_dataarray_accessor("seisdask")(_accessor)
    xarray.register_dataset_accessor("seisdask")(_accessor)
    for action in AFTER_XARRAY:
        action()


class _Finder:
    """Lets the other finders find xarray, and registers once it has been run."""

    _is_asking = False

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name != "xarray" or self._is_asking:
            return None
        self._is_asking = True
        try:
            spec = importlib.util.find_spec(name)
        finally:
            self._is_asking = False
        if spec and spec.loader:
            run = spec.loader.exec_module

            def run_and_register(module: ModuleType) -> None:
                run(module)
                if module.__name__ == name:  # a zip file's loader serves other modules too
                    _register(module)

            spec.loader.exec_module = run_and_register  # type: ignore[method-assign]
        return spec


def register_accessor() -> None:
    if "xarray" in sys.modules:
        _register(sys.modules["xarray"])
    else:
        sys.meta_path.insert(0, _Finder())
