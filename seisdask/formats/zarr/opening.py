"""One of our own stores as a Dataset of expressions."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from seisdask.core import axes, regions
from seisdask.core.headers import Headers, attach
from seisdask.store import blocks, manifest
from seisdask.store.labels import decoded
from seisdask.store.manifest import StoredArray
from seisdask.store.shards import ShardedArray
from seisdask.volumes import source_array
from seisdask_ingest.io.location import Location

# Larger coordinate grids stay on disk until they are indexed.
_LARGEST_LOADED = 4_000_000


@dataclass(eq=False)
class _OnDisk(BackendArray):
    root: Location
    array: ShardedArray

    def __post_init__(self) -> None:
        self.shape, self.dtype = self.array.shape, np.dtype(self.array.dtype)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        region, rest = zip(*map(regions.bounds, key, self.shape), strict=True)
        return regions.picked(self.array.read(self.root, region), rest)


def _table(root: Location, array: ShardedArray) -> Any:
    if np.prod(array.shape) > _LARGEST_LOADED:
        return indexing.LazilyIndexedArray(_OnDisk(root, array))
    return array.read(root, regions.whole(array.shape))


def _variable(root: Location, entry: StoredArray) -> xr.Variable:
    if entry.kind == "volume":
        cubes = blocks.cubes(root, entry)
        sources = cubes[0] if cubes[0].member is None else cubes
        data: Any = source_array(sources, line="trace" in entry.array.dimensions)
        data = data[..., 0] if entry.array.dimensions[-1] == "crossline" else data  # a map
    else:
        data = _table(root, entry.array)
    attributes = {k: v for k, v in entry.attributes.items() if k != "coordinates"}
    if unit := attributes.pop(axes.SHOWN_IN, None):
        data = np.round(np.multiply(data, axes.ratio(attributes["units"], unit) or 1), 9)
        attributes["units"] = unit
    return decoded(xr.Variable(entry.array.dimensions, data, attributes))


def open_store(root: Location) -> xr.Dataset:
    product = manifest.published(root)
    entries = product.of_kind("volume", "coordinate", "table", "file_header")
    opened = root.each(partial(_variable, root), entries.values())
    variables = dict(zip(entries, opened, strict=True))
    per_file = {
        path.removeprefix("headers/"): variables.pop(path).values
        for path in product.of_kind("file_header")
    }
    coords = {name: variables.pop(name) for name in product.of_kind("coordinate")}
    survey = xr.Dataset(variables, coords, product.attributes)
    per_trace = {
        path.removeprefix("headers/"): blocks.StoredCube(root, entry)
        for path, entry in product.of_kind("trace_header").items()
    }
    if per_trace or per_file:
        attach(survey, Headers(per_trace, per_file, product.header_attributes))
    return survey
