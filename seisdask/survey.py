"""Opening a survey, whatever its format."""

from typing import Any

import xarray as xr

from seisdask.engine.runner import Runner, open_runner
from seisdask.engine.surveys import open_store
from seisdask.errors import InputError
from seisdask.store import manifest
from seisdask.store.location import PathLike, locate


def open_survey(path: PathLike, **segy_options: Any) -> xr.Dataset:
    """Open a seisdask store, a SEG-Y file, or an MDIO or SEGY-SAK store as a lazy Dataset.

    Keywords say how to read a SEG-Y file, as for `segy_to_zarr`.
    """
    with open_runner() as runner:
        return open_with(runner, path, **segy_options)


def open_with(runner: Runner, path: PathLike, **segy_options: Any) -> xr.Dataset:
    """`open_survey`, scanning a SEG-Y file's headers on the runner's workers."""
    place = locate(path)
    if place.is_file():
        from seisdask.segy import open_segy

        return open_segy(place, runner, **segy_options)
    if not place.names():
        raise InputError(f"{place} does not exist or is empty. Check the path.")
    if segy_options:
        raise InputError(f"{', '.join(segy_options)} applies to SEG-Y files; {place} is a folder.")
    if manifest.is_store(place):
        return open_store(place)
    from seisdask.foreign import open_foreign

    return open_foreign(place)
