"""Every attribute, as a function of a DataArray. `seisdask list` describes them."""

import importlib
from collections.abc import Callable
from typing import Any

from seisdask.attributes.declaration import FUNCTIONS as _FUNCTIONS

# Importing a family's module declares its attributes.
_FAMILIES: list[str] = [
    "complex_trace",
    "filters",
    "discontinuity",
    "smoothing",
    "dips",
    "folds",
    "edges",
    "texture",
    "energy",
    "decompositions",
    "spectral",
]
for _family in _FAMILIES:
    importlib.import_module(f"{__name__}.{_family}")

wigner_radon_spectrum = importlib.import_module(f"{__name__}.local_spectrum").wigner_radon_spectrum
__all__ = [*_FUNCTIONS, "wigner_radon_spectrum"]
globals().update(_FUNCTIONS)


def __getattr__(name: str) -> Callable[..., Any]:
    from seisdask.attributes.parameters import unknown

    raise AttributeError(str(unknown("attribute", name, __all__)))
