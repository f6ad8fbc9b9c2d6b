"""Opening a survey, whatever its format."""

from typing import Any, cast

import xarray as xr

from seisdask._typing import Survey
from seisdask.errors import InputError
from seisdask.runners.choosing import open_runner
from seisdask.runners.runner import Runner
from seisdask.store import manifest
from seisdask.zarr_io.opening import open_store
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import PathLike


def open_survey(path: PathLike, **segy_options: Any) -> Survey:
    """Open a seisdask store, a SEG-Y file, or an MDIO or SEGY-SAK store as a lazy Dataset.

    Keywords say how to read a SEG-Y file, as for `segy_to_zarr`.
    """
    with open_runner() as runner:
        return cast(Survey, open_with(runner, path, **segy_options))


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
    from seisdask.zarr_io.other_stores import open_foreign

    return open_foreign(place)
