"""Opening a survey, whatever its format."""

import contextlib
from collections.abc import Callable
from typing import Any, Unpack, cast

import xarray as xr

from seisdask._typing import Survey
from seisdask.core.cropping import CROPS, cropped
from seisdask.errors import InputError
from seisdask.formats.zarr.opening import open_store
from seisdask.runners.choosing import ready_runner
from seisdask.runners.runner import Runner
from seisdask.store import holdings, manifest
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location, PathLike, StorageOptions
from seisdask_ingest.reading.keywords import SegyOptions


def open_survey(
    path: PathLike | Location,
    *,
    storage_options: StorageOptions | None = None,
    **segy_options: Unpack[SegyOptions],
) -> Survey:
    """Open a seisdask store, a SEG-Y file, or an MDIO or SEGY-SAK store as a lazy Dataset.

    `storage_options` go to fsspec, such as ``{"anon": True}``. Other keywords say how to read a
    SEG-Y file, as for `segy_to_zarr`; `inlines`, `crosslines` and `times` also crop a store.

    Examples
    --------
    >>> import seisdask
    >>> survey = seisdask.synthetic_survey((20, 30, 100))
    >>> report = seisdask.save(survey.amplitude, "opened.zarr")
    >>> dict(seisdask.open_survey("opened.zarr", times=(100, 200)).amplitude.sizes)
    {'inline': 20, 'crossline': 30, 'time': 26}
    """
    return cast(Survey, _open(locate(path, storage_options), ready_runner, **segy_options))


def open_with(
    runner: Runner, path: PathLike | Location, **segy_options: Unpack[SegyOptions]
) -> xr.Dataset:
    """`open_survey`, scanning a SEG-Y file's headers on the runner's workers."""
    return _open(locate(path), lambda: contextlib.nullcontext(runner), **segy_options)


def _open(
    place: Location,
    scanner: Callable[[], contextlib.AbstractContextManager[Runner]],
    **segy_options: Unpack[SegyOptions],
) -> xr.Dataset:
    if place.is_file():
        from seisdask.formats.segy import open_segy

        with scanner() as runner:
            return open_segy(place, runner, **segy_options)
    is_store = manifest.is_store(place)
    if not (is_store or place.names()):
        raise InputError(f"{place} does not exist or is empty. Check the path.")
    if others := [name for name in segy_options if name not in CROPS]:
        raise InputError(f"{', '.join(others)} applies to SEG-Y files; {place} is a folder.")
    crop: dict[str, Any] = dict(segy_options)
    if is_store:
        holdings.refuse_reshaped(place, manifest.published(place).of_kind("volume").values())
        return cropped(open_store(place), **crop)
    from seisdask.formats.zarr.other_stores import open_foreign

    return cropped(open_foreign(place), **crop)
