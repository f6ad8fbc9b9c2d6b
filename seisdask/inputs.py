"""The inputs of a command or a job: one survey, and others by name for formulas to use."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from seisdask.core.cropping import CROPS, require_same_grid
from seisdask.errors import InputError
from seisdask.runners.runner import Runner
from seisdask.survey import open_with
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location


def open_inputs(
    runner: Runner,
    source: str | Location,
    others: Mapping[str, str | Location],
    reading: Mapping[str, Any],
) -> tuple[xr.Dataset, dict[str, xr.Dataset]]:
    """The crop applies to every input, and the other options to those that are SEG-Y files."""
    for name in others:
        if not name.isidentifier():
            raise InputError(f"{name!r} cannot name an input. Use letters, digits and underscores.")
    paths = [source, *others.values()]
    are_files = [locate(path).is_file() for path in paths]
    crop = {name: value for name, value in reading.items() if name in CROPS}
    survey, *rest = (
        open_with(runner, path, **(reading if is_file or not any(are_files) else crop))
        for path, is_file in zip(paths, are_files, strict=True)
    )
    opened = dict(zip(others, rest, strict=True))
    for name in opened.keys() & survey.variables.keys():
        raise InputError(f"The input already has a variable {name!r}. Give the other another name.")
    require_same_grid({"The input": survey, **opened})
    return survey, opened
