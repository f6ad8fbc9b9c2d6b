"""Opening a survey, whatever its format."""

import contextlib
from collections.abc import Callable, Collection, Mapping
from typing import Any, Unpack, cast

import xarray as xr

from seisdask._typing import Survey
from seisdask.core.cropping import CROPS, cropped, require_same_grid, without_crop
from seisdask.engine import passes
from seisdask.errors import InputError
from seisdask.formats import table
from seisdask.formats.zarr.opening import open_store
from seisdask.labels import vouched
from seisdask.runners.choosing import ready_runner
from seisdask.runners.runner import Runner
from seisdask.store import holdings, manifest
from seisdask.volumes import as_dask
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location, PathLike, StorageOptions
from seisdask_ingest.reading.keywords import SegyOptions


def open_survey(
    path: PathLike | Location,
    *,
    storage_options: StorageOptions | None = None,
    **segy_options: Unpack[SegyOptions],
) -> Survey:
    """Open a store or a file as a lazy Dataset.

    Stores are seisdask's, MDIO's or SEGY-SAK's. Files are SEG-Y, ZGY, VDS, NumPy or bare floats.

    `storage_options` go to fsspec, such as ``{"anon": True}``. Other keywords say how to read a
    file, as for `segy_to_zarr`; `inlines`, `crosslines` and `times` also crop a store.
    ``fields={"fold": "33:2"}`` makes coordinates of trace header fields, of a file or its store.

    Examples
    --------
    >>> import seisdask
    >>> survey = seisdask.synthetic_survey((20, 30, 100))
    >>> report = seisdask.save(survey.amplitude, "opened.zarr")
    >>> dict(seisdask.open_survey("opened.zarr", times=(100, 200)).amplitude.sizes)
    {'inline': 20, 'crossline': 30, 'time': 26}
    """
    place = locate(path, storage_options)
    reading = SegyOptions(**segy_options)  # editors find the keywords through this call
    return cast(Survey, _open(place, ready_runner, True, **reading))


def open_with(
    runner: Runner, path: PathLike | Location, **options: Unpack[SegyOptions]
) -> xr.Dataset:
    """`open_survey` for commands and jobs: on their runner, and as expressions where possible."""
    with_dask = passes.asked_route() == "map_overlap"
    return _open(locate(path), lambda: contextlib.nullcontext(runner), with_dask, **options)


def _open(
    place: Location,
    scanner: Callable[[], contextlib.AbstractContextManager[Runner]],
    with_dask: bool,
    **options: Unpack[SegyOptions],
) -> xr.Dataset:
    crop: dict[str, Any] = {}
    fields = None
    if place.is_file():
        with scanner() as runner:
            survey = table.format_of(place, options).function("open_file")(place, runner, **options)
    else:
        fields = options.pop("fields", None)
        survey, crop = _open_folder(place, options), dict(options)
    if with_dask:
        survey = as_dask(survey)
        for array in survey.data_vars.values():
            vouched(array)
    survey = cropped(survey, **crop) if crop else survey
    if fields:  # after the crop, so that only its headers are read
        from seisdask.formats.segy.header_fields import with_fields

        return with_fields(survey, fields, place)
    return survey


def _open_folder(place: Location, options: Mapping[str, Any]) -> xr.Dataset:
    is_store = manifest.is_store(place)
    if not (is_store or place.names()):
        raise InputError(f"{place} does not exist or is empty. Check the path.")
    if others := [name for name in options if name not in CROPS]:
        raise InputError(f"{', '.join(others)} applies to SEG-Y files; {place} is a folder.")
    if is_store:
        holdings.refuse_reshaped(place, manifest.published(place).of_kind("volume").values())
        return open_store(place)
    from seisdask.formats.zarr.other_stores import open_foreign

    return open_foreign(place)


def open_inputs(
    runner: Runner,
    source: str | Location,
    others: Mapping[str, str | Location],
    reading: Mapping[str, Any],
    uncropped: Collection[str] | None = None,
) -> tuple[xr.Dataset, dict[str, xr.Dataset]]:
    """One survey, and others by name. A crop applies to all, and other options to the files.

    Any of the others may be a horizon: a file of picks, or a store that holds only maps.
    With `uncropped`, grids may differ, and the inputs that it names are read whole.
    """
    for name in others:
        if not name.isidentifier():
            raise InputError(f"{name!r} cannot name an input. Use letters, digits and underscores.")
    horizons = {name: path for name, path in others.items() if is_horizon(locate(path))}
    volumes = {name: path for name, path in others.items() if name not in horizons}
    paths = [source, *volumes.values()]
    are_files = [locate(path).is_file() for path in paths]
    crop = {name: value for name, value in reading.items() if name in CROPS}

    def options(name: str, is_file: bool) -> Mapping[str, Any]:
        given = reading if is_file or not any(are_files) else crop
        return without_crop(given) if name in (uncropped or ()) else given

    survey, *rest = (
        open_with(runner, path, **options(name, is_file))
        for name, path, is_file in zip(["", *volumes], paths, are_files, strict=True)
    )
    if not others:
        return survey, {}
    if any(one.chunks for s in (survey, *rest) for one in s.data_vars.values()):
        survey, *rest = map(as_dask, (survey, *rest))  # the two kinds do not mix in a formula
    opened = dict(zip(volumes, rest, strict=True))
    for name in others.keys() & survey.variables.keys():
        raise InputError(f"The input already has a variable {name!r}. Give the other another name.")
    if uncropped is None:
        require_same_grid({"The input": survey, **opened})
    return survey, opened | {name: _maps(path, survey) for name, path in horizons.items()}


def is_horizon(place: Location) -> bool:
    if place.is_file():
        from seisdask.horizons.reading.formats import holds_picks

        return holds_picks(place)
    volumes = manifest.published(place).of_kind("volume") if manifest.is_store(place) else {}
    return any(entry.array.dimensions[-1] == "crossline" for entry in volumes.values())


def _maps(path: str | Location, survey: xr.Dataset) -> xr.Dataset:
    from seisdask.horizons.files import read_horizon

    place = locate(path)
    return read_horizon(place, survey).to_dataset() if place.is_file() else open_store(place)
