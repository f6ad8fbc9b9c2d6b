"""What saving a DataArray or Dataset means: which arrays, under which names and labels."""

import json
import math
import re
import sys
import uuid
import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from seisdask.core import axes, regions
from seisdask.core.fingerprints import digest
from seisdask.core.grid import Grid, is_volume
from seisdask.core.headers import headers_of
from seisdask.core.meaning import Meaning
from seisdask.core.regions import Block, Index
from seisdask.core.sources import Source, check_unchanged
from seisdask.engine import walks
from seisdask.engine.steps import Step
from seisdask.errors import InputError
from seisdask.store.compression import LOSSY, CompressedArray, Compression
from seisdask.store.labels import encoded, text_of
from seisdask.store.manifest import RESERVED_NAMES, Kind, StoredArray
from seisdask.store.shards import ShardedArray
from seisdask.volumes import volume_of

_TABLE_SHARD_ITEMS = 1 << 21
_LARGEST_CLASS = 1 << 24
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com[1-9¹²³]|lpt[1-9¹²³]) *(\..*)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class ArraySpec:
    """One array to store. It comes from steps, from a header source, or from a small table."""

    path: str
    kind: Kind
    recipe: str
    dimensions: tuple[str, ...]
    shape: Index
    dtype: str
    attributes: dict[str, Any] = field(default_factory=dict)
    steps: tuple[Step, ...] = ()
    source: Source | None = None
    table: xr.Variable | None = None
    request: str | None = None
    compression: Compression | None = None
    # Set, to something new, for what must be computed whatever its recipe says.
    computation: str = ""

    def is_packed_as(self, entry: StoredArray) -> bool:
        """Whether it is compressed, if that was asked for. The recipe tells the precision."""
        return self.compression is None or isinstance(entry.array, CompressedArray)

    def halo_for(self, halo: int) -> int:
        # On a line the neighbours' inner chunks are as cheap to read as a halo would be.
        is_cube = self.kind == "volume" and not ("trace" in self.dimensions or self._is_map)
        return halo if is_cube else 0

    @property
    def _is_map(self) -> bool:
        return self.dimensions[-1] == "crossline"

    def entry(self, block: Block, halo: int, separator: str) -> StoredArray:
        if self.table is not None:
            shard = chunk = _table_shard(self.shape)
        else:
            lateral = {"inline": 0, "crossline": 1, "trace": 1}
            inner = regions.inner_chunk(block, self.shape[-1])
            shard = tuple(block[lateral[n]] if n in lateral else 1 for n in self.dimensions)
            chunk = shard
            if self.kind == "volume" and not self._is_map:
                across = (inner[lateral[n]] if n in lateral else 1 for n in self.dimensions[:-1])
                chunk = (*across, inner[2])
                shard = (*shard[:-1], -(-self.shape[-1] // inner[2]) * inner[2])
            elif self.source is not None:
                shard = chunk = (*shard[:-1], self.shape[-1])
        halo = self.halo_for(halo)
        packing = filter(None, [self.compression and "compressed", self.computation])
        stamp = digest(self.path, self.recipe, shard, chunk, halo, separator, *packing)
        layout = (
            self.path,
            self.dimensions,
            self.shape,
            shard,
            chunk,
            self.dtype,
            separator,
            stamp,
        )
        array = ShardedArray(*layout)
        if self.compression:
            array = CompressedArray(*layout, self.compression.mantissa)
        known = {"request": self.request, "computation": self.computation}
        provenance = {key: value for key, value in known.items() if value}
        return StoredArray(
            self.kind, self.recipe, array, halo, self.attributes, provenance=provenance
        )


def _table_shard(shape: Index) -> Index:
    rows = max(_TABLE_SHARD_ITEMS // max(math.prod(shape[1:]), 1), 1)
    return tuple(max(size, 1) for size in (min(rows, shape[0]), *shape[1:]))


@dataclass(frozen=True)
class Contents:
    shape: Index
    items: list[ArraySpec]
    attributes: dict[str, Any]
    header_attributes: dict[str, Any]

    @property
    def volumes(self) -> list[ArraySpec]:
        return [item for item in self.items if item.kind == "volume"]

    @property
    def steps(self) -> list[Step]:
        return [step for item in self.volumes for step in item.steps]

    def with_users_code_due(self) -> "Contents":
        """We cannot see all that a user's function reads, so its recipe may hide a change."""
        due = [item for item in self.items if walks.runs_users_code(item.steps)]
        items = [replace(i, computation=uuid.uuid4().hex) if i in due else i for i in self.items]
        return replace(self, items=items)


def check_name(name: Hashable) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+ -]{0,99}(?<![. ])", name):
        raise InputError(
            f"{name!r} cannot name a stored variable. Use letters, digits and underscores."
        )
    if name.lower() in RESERVED_NAMES:
        raise InputError(f"{name!r} is reserved in a store. Give the variable another name.")
    if _WINDOWS_DEVICE.fullmatch(name):
        problem = f"Windows keeps the name {name!r} for a device, and cannot open a folder of it."
        if sys.platform == "win32":
            raise InputError(f"{problem} Give the variable another name.")
        warnings.warn(f"{problem} Rename the variable if the store may go there.", stacklevel=5)
    return name


def _grids(data: xr.Dataset, maps: bool) -> dict[str, Grid]:
    """Of the volumes, or of the maps if there is no volume."""
    chosen = {str(name): array for name, array in data.data_vars.items() if is_volume(array)}
    if maps and not chosen:
        chosen = {
            str(name): array
            for name, array in data.data_vars.items()
            if {"inline", "crossline"} <= axes.lateral_names(array.dims).keys()
        }
    return {name: Grid.of(array, allow_map=True) for name, array in chosen.items()}


def standardised(data: xr.DataArray | xr.Dataset, *, maps: bool = False) -> xr.Dataset:
    """The data model's names, axis order, rising labels and units, and only true attrs."""
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name="amplitude" if data.name is None else data.name)
    if not isinstance(data, xr.Dataset):
        raise InputError(f"Expected an xarray DataArray or Dataset, not a {type(data).__name__}.")
    data = _with_true_attrs(data)
    grids = list(_grids(data, maps).values())
    if not grids:
        raise InputError(
            f"No variable is a volume: the dimensions are {tuple(data.dims)}. A cube has "
            "(inline, crossline, time or depth) and a line has (trace, time or depth)."
        )
    grid = grids[0]
    for across, along in (("inline", "crossline"), ("crossline", "inline")):
        if grid.lateral == (along,) and across in data.coords and data[across].ndim == 0:
            return standardised(_one_line_cube(data, across, along))
    if any((g.lateral, g.vertical) != (grid.lateral, grid.vertical) for g in grids):
        raise InputError("The volumes lie on different axes. Save them to separate stores.")
    if grid.reversed_axes:
        data = data.isel(dict.fromkeys(grid.reversed_axes, slice(None, None, -1)))
    vertical = "depth" if grid.is_depth else "time"
    if grid.is_line and grid.lateral != ("trace",):
        data = data.swap_dims({grid.lateral[0]: "trace"})
    lateral = ("trace",) if grid.is_line else ("inline", "crossline")
    order = (*lateral, vertical) if grid.vertical else lateral
    names = zip((*(lateral if grid.is_line else grid.lateral), grid.vertical), order, strict=False)
    data = data.rename({before: after for before, after in names if before != after})
    if grid.vertical and data[vertical].attrs.get("units") != grid.unit:
        samples = grid.start + np.nan_to_num(grid.interval) * np.arange(grid.n_samples)
        is_radar = axes.unit_of(data[vertical].attrs.get("units")) in axes.RADAR_UNITS
        units = {"units": grid.unit} | ({axes.SHOWN_IN: "ns"} if is_radar else {})
        data = data.assign_coords({vertical: (vertical, samples, units)})
    unlabelled = {name: np.arange(data.sizes[name]) for name in lateral if name not in data.coords}
    data = data.assign_coords(unlabelled)
    return data.transpose(*(name for name in data.dims if name not in order), *order)


def _with_true_attrs(data: xr.Dataset) -> xr.Dataset:
    data = data.copy(deep=False)
    for array in data.data_vars.values():
        array.attrs = Meaning.of(array).attrs
    return data


def _one_line_cube(section: xr.Dataset, across: str, along: str) -> xr.Dataset:
    """An inline or crossline picked from a cube keeps its place in the grid."""
    labels = [name for name, c in section.coords.items() if c.dims == (along,) and name != along]
    return section.reset_coords(labels).expand_dims(across).set_coords(labels)


def _check_classes(name: str, array: xr.DataArray) -> None:
    if array.dtype.kind not in "iu" or not array.variable._in_memory:
        return
    if (largest := max(int(array.max()), -int(array.min()))) > _LARGEST_CLASS:
        raise InputError(
            f"{name} has class numbers up to {largest:,}, and a store's float32 would merge those "
            f"over {_LARGEST_CLASS:,}. Renumber them, as numpy.unique(return_inverse=True) does."
        )


def contents_of(data: xr.DataArray | xr.Dataset, compress: str | None = None) -> Contents:
    compression = None if compress is None else Compression.parsed(compress)
    survey = standardised(data, maps=True)
    names = [check_name(name) for name in survey.variables]
    if len({name.lower() for name in names}) < len(names):
        raise InputError(
            f"Names that differ only by case clash on many disks: {names}. Rename one."
        )
    grids = _grids(survey, maps=True)
    grid = next(iter(grids.values()))
    lateral = tuple(map(str, grid.lateral))
    lateral_shape = grid.shape[grid.is_line : 2]
    scalars = {name: v.values for name, v in survey.variables.items() if not v.ndim}
    tables = []
    for name, variable in survey.variables.items():
        if name in grids or name in scalars:
            continue
        if (numbers := encoded(variable)) is not None:
            kind: Kind = "coordinate" if name in survey.coords else "table"
            tables.append(_table_item(str(name), kind, numbers))
        else:
            warnings.warn(
                f"{name} is not numbers, dates or text, so it is not stored.", stacklevel=4
            )
    labels = [t.path for t in tables if t.kind == "coordinate" and t.path not in survey.dims]
    derive_mask = all(table.path != "trace_mask" for table in tables)
    labels += ["trace_mask"] * derive_mask
    items = [_volume_item(name, g, labels, scalars, compression) for name, g in grids.items()]
    check_unchanged(walks.origins_of([step for item in items for step in item.steps]))
    if derive_mask:
        first = items[0]
        recipe = digest("trace_mask", first.recipe)
        items.append(
            ArraySpec(
                "trace_mask",
                "coordinate",
                recipe,
                lateral,
                lateral_shape,
                "bool",
                {},
                first.steps[:1],
            )
        )
    headers = headers_of(survey) if grid.vertical else None
    check_unchanged(headers.per_trace.values() if headers else ())
    for name, source in headers.per_trace.items() if headers else ():
        shape = (*lateral_shape, source.shape[2])
        dimensions = (*lateral, f"{name}_item")
        recipe = digest(source.identity, shape)
        dtype = source.dtype.name
        items.append(
            ArraySpec(
                f"headers/{name}", "trace_header", recipe, dimensions, shape, dtype, source=source
            )
        )
    for name, values in headers.per_file.items() if headers else ():
        variable = xr.Variable([f"{name}_{axis}" for axis in range(values.ndim)], values)
        tables.append(_table_item(f"headers/{name}", "file_header", variable))
    header_attributes = _as_json(headers.attributes) if headers else {}
    items += tables
    if compression:  # coordinates and headers are never rounded
        items = [replace(item, compression=item.compression or Compression()) for item in items]
    return Contents(grid.shape, items, _as_json(survey.attrs), header_attributes)


def recipe_of(
    steps: Sequence[Step | str],
    dimensions: tuple[str, ...],
    shape: Index,
    compression: Compression | None,
    salt: str | None = None,
) -> str:
    """Of a volume, by its steps or their tokens."""
    bits = [compression.mantissa] if compression and compression.is_lossy else []
    return digest(steps, dimensions, shape, salt, *bits)


def _volume_item(
    name: str,
    grid: Grid,
    labels: list[str],
    scalars: dict[Any, Any],
    compression: Compression | None,
) -> ArraySpec:
    array = grid.ordered
    if (meaning := Meaning(name, array.attrs)).is_classes:
        _check_classes(name, array)
        # Masks and signs come through any rounding as they are.
        if compression and max(map(abs, meaning.class_names), default=3) > 2:
            compression = Compression()
    steps = volume_of(grid).split()
    dimensions = tuple(map(str, array.dims))
    # An arbitrary dask graph may give other values next time, so it never matches stored work.
    salt = None if walks.is_repeatable(steps) else uuid.uuid4().hex
    rounding = [compression] if compression and compression.is_lossy else []
    bits = [rounded.mantissa for rounded in rounding]
    recipe = recipe_of(steps, dimensions, array.shape, compression, salt)
    request = digest(digest(walks.requests_of(steps)), dimensions, salt, *bits)
    attributes = _as_json({**scalars, **array.attrs, "coordinates": " ".join(sorted(labels))})
    stored = (s.stored_as.attributes for s in walks.origins_of(steps) if s.stored_as)
    losses = [x for a in (*stored, attributes) if LOSSY in a for x in str(a[LOSSY]).split(", ")]
    if losses := [*losses, *(rounded.label for rounded in rounding)]:
        attributes[LOSSY] = ", ".join(dict.fromkeys(losses))
    return ArraySpec(
        name,
        "volume",
        recipe,
        dimensions,
        array.shape,
        "float32",
        attributes,
        steps,
        request=request,
        compression=compression,
    )


def _table_item(path: str, kind: Kind, variable: xr.Variable) -> ArraySpec:
    dimensions = tuple(map(str, variable.dims))
    size = _table_shard(variable.shape)
    # Piece by piece: the coordinates of a large survey need not fit in memory.
    pieces = [
        digest(np.asarray(variable[regions.cell(index, size, variable.shape)].values))
        for index in regions.cells_touching(regions.whole(variable.shape), size)
    ]
    recipe = digest(pieces, dimensions, variable.shape, *text_of(variable))
    dtype, attributes = variable.dtype.name, _as_json(variable.attrs)
    return ArraySpec(
        path, kind, recipe, dimensions, variable.shape, dtype, attributes, table=variable
    )


def _as_json(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)

    # These would make xarray alter, on reading, values that are already decoded.
    encodings = ("_FillValue", "missing_value", "scale_factor", "add_offset")
    kept = {str(name): value for name, value in attributes.items() if name not in encodings}
    return dict(json.loads(json.dumps(kept, default=plain), parse_constant=str))
