"""Fast, seam-free seismic attributes on SEG-Y cubes of any size.

The public interface is what `__all__` lists here and in `seisdask.attributes`, the `.seisdask`
accessor and the command line. Every other module may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from seisdask._registering import register_accessor
from seisdask.errors import (
    BusyError,
    ClusterError,
    DamagedStoreError,
    InputError,
    UnfinishedStoreError,
    unknown,
)
from seisdask_ingest import SegyError, SegyWarning

if TYPE_CHECKING:
    from seisdask import attributes, extend
    from seisdask.core.from_array import from_array
    from seisdask.formats.exporting import export
    from seisdask.formats.segy import ExportReport, segy_to_zarr, to_segy
    from seisdask.horizons.files import read_horizon
    from seisdask.horizons.wells import read_wells
    from seisdask.structure.faults.reading import read_faults
    from seisdask.survey import open_survey
    from seisdask.synthetic import synthetic_survey
    from seisdask.writing.saving import RunReport, save

    __version__: str

__all__ = [
    "BusyError",
    "ClusterError",
    "DamagedStoreError",
    "ExportReport",
    "InputError",
    "RunReport",
    "SegyError",
    "SegyWarning",
    "UnfinishedStoreError",
    "attributes",
    "export",
    "extend",
    "from_array",
    "open_survey",
    "read_faults",
    "read_horizon",
    "read_wells",
    "save",
    "segy_to_zarr",
    "synthetic_survey",
    "to_segy",
]

# Imported on first use, so that `seisdask --help` answers at once.
_HOMES = {
    "ExportReport": "seisdask.formats.segy",
    "RunReport": "seisdask.writing.saving",
    "export": "seisdask.formats.exporting",
    "from_array": "seisdask.core.from_array",
    "open_survey": "seisdask.survey",
    "read_faults": "seisdask.structure.faults.reading",
    "read_horizon": "seisdask.horizons.files",
    "read_wells": "seisdask.horizons.wells",
    "save": "seisdask.writing.saving",
    "segy_to_zarr": "seisdask.formats.segy",
    "to_segy": "seisdask.formats.segy",
    "synthetic_survey": "seisdask.synthetic",
}


def _import_on_use(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("seisdask")
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    if name in __all__:
        return importlib.import_module(f"seisdask.{name}")
    raise AttributeError(f"module 'seisdask': {unknown('name', name, __all__)}")


if not TYPE_CHECKING:  # or mypy would accept any name
    __getattr__ = _import_on_use


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


register_accessor()
