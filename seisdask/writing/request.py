"""What a save asks of a store, and what of the store's present contents it leaves alone."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, Literal, Protocol

import numpy as np
import xarray as xr

from seisdask.core import regions
from seisdask.core.block_sizes import Block
from seisdask.errors import InputError
from seisdask.store.labels import decoded
from seisdask.store.manifest import Manifest, StoredArray
from seisdask.writing.contents import ArraySpec, Contents
from seisdask_ingest.io.location import Location

Mode = Literal["w", "a"]
VARIABLES = ("volume", "table")


class Owner(Protocol):
    """A job, which replaces its own earlier results without being told to."""

    @property
    def mark(self) -> dict[str, Any]:
        """Goes into the provenance of what it makes."""

    def has_made(self, entry: StoredArray) -> bool: ...


@dataclass(frozen=True)
class SaveRequest:
    contents: Contents
    block: Block | None = None
    halo: int | None = None
    overwrite: bool = False
    mode: Mode = "w"
    owner: Owner | None = None


def grid_axes(dimensions: tuple[str, ...]) -> tuple[str, ...]:
    """A volume's dimensions without that of its members. A line and a map have two."""
    return dimensions[-2 if "trace" in dimensions or dimensions[-1] == "crossline" else -3 :]


def _describing(entry: StoredArray, stored: Manifest) -> set[str]:
    """The axes, coordinates and headers without which a variable would be another."""
    names = {*entry.array.dimensions, *str(entry.attributes.get("coordinates", "")).split()}
    return (names & stored.entries.keys()) | stored.of_kind("trace_header", "file_header").keys()


def left_alone(
    request: SaveRequest, stored: Manifest, changing: Collection[str]
) -> dict[str, StoredArray]:
    """The stored arrays that stay though they were not asked for."""
    asked = {item.path for item in request.contents.items}
    others = {path: entry for path, entry in stored.entries.items() if path not in asked}
    if request.mode == "a":
        return others
    if request.overwrite or not request.owner:
        return {}
    staying: set[str] = set()
    for path, entry in others.items():
        if entry.kind in VARIABLES and not request.owner.has_made(entry):
            needed = _describing(entry, stored)
            if needed.isdisjoint(changing):
                staying |= {path, *needed}
    return {path: entry for path, entry in others.items() if path in staying}


def added_to(root: Location, stored: Manifest, contents: Contents) -> Contents:
    """What there is to add to a store. Its own axes, coordinates and headers stay."""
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
