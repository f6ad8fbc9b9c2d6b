"""What there is to add to a store whose own axes, coordinates and headers stay."""

from dataclasses import replace

import numpy as np
import xarray as xr

from seisdask.core import regions
from seisdask.errors import InputError
from seisdask.store.labels import decoded
from seisdask.store.manifest import Manifest, StoredArray
from seisdask.writing.contents import ArraySpec, Contents
from seisdask_ingest.io.location import Location


def grid_axes(dimensions: tuple[str, ...]) -> tuple[str, ...]:
    """A volume's dimensions without that of its members. A line and a map have two."""
    return dimensions[-2 if "trace" in dimensions or dimensions[-1] == "crossline" else -3 :]


def added_to(root: Location, stored: Manifest, contents: Contents) -> Contents:
    asked = {item.path: item for item in contents.items}
    staying = [e for path, e in stored.of_kind("volume").items() if path not in asked]
    axes = {name for entry in staying for name in entry.array.dimensions}
    theirs = grid_axes(next(iter(stored.of_kind("volume").values())).array.dimensions)
    ours = grid_axes(contents.volumes[0].dimensions)
    if any(one != other for one, other in zip(theirs, ours, strict=False)):
        raise _other_grid(root, f"its axes are {', '.join(theirs)}, and not {', '.join(ours)}")
    axes |= set(ours)
    for name in axes & asked.keys() & stored.entries.keys():
        _check_axis(root, stored.entries[name], asked[name])
    has_headers = bool(stored.of_kind("trace_header", "file_header"))

    def is_new(item: ArraySpec) -> bool:
        if item.kind in ("trace_header", "file_header"):
            return not has_headers
        if item.kind == "coordinate" and item.path in stored.entries:
            return axes.isdisjoint(item.dimensions)
        return True

    return replace(
        contents,
        items=list(filter(is_new, contents.items)),
        attributes=contents.attributes | stored.attributes,
        header_attributes=stored.header_attributes or contents.header_attributes,
    )


def _check_axis(root: Location, entry: StoredArray, item: ArraySpec) -> None:
    if entry.recipe == item.recipe and entry.attributes.get("units") == item.attributes.get(
        "units"
    ):
        return
    assert item.table is not None
    stored = entry.array.read(root, regions.whole(entry.array.shape))
    theirs = decoded(xr.Variable(entry.array.dimensions, stored, entry.attributes)).values
    ours = decoded(item.table).values
    units = [str(one.attributes.get("units", "")) for one in (entry, item)]
    if not np.array_equal(theirs, ours) or (all(units) and units[0] != units[1]):
        spans = [
            f"{labels[0]} to {labels[-1]} {unit}".rstrip() + f" ({labels.size} values)"
            for labels, unit in zip((theirs, ours), units, strict=True)
        ]
        raise _other_grid(root, f"its {item.path} runs from {spans[0]}, and not from {spans[1]}")


def _other_grid(root: Location, difference: str) -> InputError:
    return InputError(f"Cannot add to {root}: {difference}. Save to another store.")
