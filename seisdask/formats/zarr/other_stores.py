"""Zarr stores written by MDIO, SEGY-SAK and xarray, as lazy surveys in our data model."""

import base64
import json
import struct
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
import zarr
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.axes import ratio
from seisdask.core.fingerprints import digest
from seisdask.core.regions import Index, Region
from seisdask.core.sources import Source
from seisdask.errors import InputError
from seisdask.formats.zarr.mdio_start import true_start
from seisdask.volumes import as_dask, source_array
from seisdask_ingest.io.location import FileInfo, Location
from seisdask_ingest.standard.fields import legal_scalars, scaled

_VOLUME_NAMES = ("amplitude", "data")
_LATERAL = {
    ("inline", "crossline"): ("inline", "crossline"),
    ("iline", "xline"): ("inline", "crossline"),
    ("cdp",): ("trace",),
    ("trace",): ("trace",),
}
_VERTICAL = ("time", "twt", "samples", "depth")
_CF_ENCODINGS = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")
_SAMPLED_FILES = 8
_SAMPLED_BYTES = 1 << 14
# Other codecs are refused before zarr builds them: one of them unpickles, which runs code.
_SAFE_CODECS = {
    *("bytes", "transpose", "sharding_indexed", "crc32c", "crc32", "adler32", "fletcher32"),
    *("blosc", "zstd", "gzip", "zlib", "lz4", "bz2", "lzma", "zfpy", "shuffle", "delta"),
    *("bitround", "quantize", "fixedscaleoffset"),
}


def _codec_names(part: Any) -> list[str]:
    if isinstance(part, list):
        return [name for codec in part for name in _codec_names(codec)]
    if not isinstance(part, dict):
        return [] if part is None else [str(part)]
    settings = part.get("configuration") or {}
    inner = _codec_names([settings.get("codecs"), settings.get("index_codecs")])
    names = [str(part[key]).removeprefix("numcodecs.") for key in ("name", "id") if key in part]
    return [*names, *inner, *_codec_names(settings.get("id"))]


def _check_codecs(place: Location, metadata: dict[str, Any]) -> None:
    used = _codec_names([metadata.get(key) for key in ("codecs", "filters", "compressor")])
    if unknown := set(used) - _SAFE_CODECS:
        raise InputError(
            f"{place} uses the codec {min(unknown)!r}, which is not known to be safe to "
            "read. Write the store again with Blosc or Zstandard."
        )


def _as_mapping(value: Any) -> dict[str, Any]:
    """SEGY-SAK keeps its settings as JSON text."""
    value = json.loads(value) if isinstance(value, str) else value
    return value if isinstance(value, dict) else {}


@dataclass(frozen=True, eq=False)
class _Array:
    """One array, opened alone: zarr cannot open a group that holds MDIO's structured headers."""

    values: "zarr.Array[Any]"
    dimensions: tuple[str, ...]
    attributes: dict[str, Any]
    # How xarray packs values and marks those that are missing.
    encoding: dict[str, Any]

    @classmethod
    def at(cls, place: Location) -> "_Array | None":
        newer = (place / "zarr.json").read()
        if (document := newer or (place / ".zarray").read()) is None:
            return None
        metadata = json.loads(document)
        _check_codecs(place, metadata)
        array = zarr.open_array(
            place.url,
            mode="r",
            zarr_format=3 if newer else 2,
            storage_options=dict(place.options) or None,
        )
        attributes: dict[str, Any] = dict(array.attrs)
        names = metadata.get("dimension_names") or attributes.get("_ARRAY_DIMENSIONS") or ()
        encoding = {key: attributes[key] for key in _CF_ENCODINGS if key in attributes}
        # In Zarr 2 xarray keeps the mark as the fill value. MDIO's zeros there are mere zeros.
        is_mdio = array.fill_value == 0 and "apiVersion" in _root_attributes(place.parent)
        if not newer and metadata.get("fill_value") is not None and not is_mdio:
            encoding.setdefault("_FillValue", array.fill_value)
        if isinstance(fill := encoding.get("_FillValue"), str):
            (encoding["_FillValue"],) = struct.unpack("<d", base64.standard_b64decode(fill))
        for key in (
            {"_FillValue", "missing_value"} & encoding.keys() if array.dtype.kind == "f" else ()
        ):
            marks = np.asarray(encoding.pop(key), array.dtype)
            if not np.isnan(marks).all():
                encoding[key] = marks[()]
        return cls(array, tuple(names), attributes, encoding)

    def read(self, key: Any) -> NDArray[Any]:
        stored = np.asarray(self.values[key])
        if not self.encoding or stored.dtype.kind == "b":
            return stored
        packed = xr.Dataset({"values": (self.dimensions, stored, self.encoding)})
        return xr.decode_cf(packed)["values"].values

    def on(self, dimensions: tuple[str, ...]) -> NDArray[Any]:
        """All of it, with its axes in this order."""
        return self.read(...).transpose([*map(self.dimensions.index, dimensions)])

    @property
    def unit(self) -> str | None:
        stated = self.attributes.get("unitsV1")  # MDIO's, such as {"time": "ms"}
        unit = next(iter(stated.values())) if isinstance(stated, dict) else None
        return unit or self.attributes.get("units")


@dataclass(frozen=True, eq=False)
class _ForeignCube(Source):
    array: _Array
    axes: tuple[int, ...]  # the array's axis for each of ours
    mask: NDArray[np.bool_] | None
    root: Location
    name: str
    # Release 1.0.0's identity, by the sizes and times of the files, which two stores can share.
    listed: str
    # That and some of their content: the same after the store has been moved.
    sampled: str

    @property
    def place(self) -> Location:
        return self.root

    @property
    def released_identity(self) -> str:
        return self.listed

    @property
    def request(self) -> str:
        return self.sampled

    @property
    def identity(self) -> str:
        return digest(self.request, str(self.root))

    def check_unchanged(self) -> None:
        if _listed(self.root.files(), self.name) != self.released_identity:
            raise InputError(f"{self.root} has changed since it was opened. Open it again.")

    def _as_cube(self, sizes: Index) -> Index:
        return (1, *(sizes[axis] for axis in self.axes))[-3:]

    @property
    def shape(self) -> Index:
        return self._as_cube(self.array.values.shape)

    @property
    def block(self) -> regions.Block:
        """No smaller than its chunks, each of which is decompressed whole."""
        usual, chunk = (
            regions.default_block(self.shape),
            self._as_cube(self.array.values.chunks),
        )
        sides = (max(usual[0], min(chunk[0], 128)), max(usual[1], min(chunk[1], 128)))
        return regions.clamped(sides, self.shape)

    def read(self, region: Region) -> NDArray[Any]:
        wanted = region[-len(self.axes) :]
        stored = self.array.read(tuple(wanted[k] for k in np.argsort(self.axes)))
        values = np.require(stored.transpose(self.axes), np.float32, ["C", "W"])
        if self.mask is not None:
            values[~self.mask[wanted[:-1]]] = np.nan
        return values if values.ndim == 3 else values[None]


def _listed(files: dict[str, FileInfo], name: str) -> str:
    return digest(sorted(files.items()), name)


def _sampled(place: Location, files: dict[str, FileInfo], name: str) -> list[NDArray[np.uint8]]:
    """The middles of a few of the volume's files."""

    def middle(key: str) -> NDArray[np.uint8]:
        piece = np.zeros(min(files[key].size, _SAMPLED_BYTES), np.uint8)
        with (place / key).ranges() as read:
            read([((files[key].size - piece.size) // 2, piece)])
        return piece

    keys = sorted(key for key in files if key.startswith(f"{name}/") and files[key].size)
    return place.each(middle, keys[:: max(len(keys) // _SAMPLED_FILES, 1)])


def open_foreign(place: Location) -> xr.Dataset:
    """The post-stack volume of an MDIO 1, SEGY-SAK or xarray store."""
    try:
        return _open(place)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, struct.error) as error:
        raise InputError(
            f"{place} has Zarr metadata that cannot be read ({error!r}). Write it again, or "
            "ingest the SEG-Y file that it came from."
        ) from error


def _root_attributes(place: Location) -> dict[str, Any]:
    if document := (place / "zarr.json").read():
        return _as_mapping(json.loads(document).get("attributes"))
    return _as_mapping(json.loads((place / ".zattrs").read() or "{}"))


def _find_volume(place: Location, root: dict[str, Any]) -> tuple[str, _Array]:
    default = _as_mapping(root.get("attributes")).get("defaultVariableName")
    for name in (str(default), *_VOLUME_NAMES):
        is_member = name in place.names()
        if is_member and not (place / name).is_file() and (volume := _Array.at(place / name)):
            return name, volume
    if "VolumeDataLayout" in place.names():
        raise InputError(
            f"{place} is VDS with an object for each brick. Make one file of it with OpenVDS's "
            "VDSCopy; that is read from a disk or a bucket."
        )
    raise InputError(
        f"{place} is not a seisdask, MDIO 1 or SEGY-SAK store, nor a file. Check the path. "
        "For other Zarr, open it with xarray and use the .seisdask accessor."
    )


def _axes(place: Location, volume: _Array) -> tuple[tuple[str, ...], str]:
    for lateral in _LATERAL:
        for vertical in _VERTICAL:
            if sorted(volume.dimensions) == sorted((*lateral, vertical)):
                return lateral, vertical
    raise InputError(
        f"{place} has the dimensions {volume.dimensions}, so it is no post-stack cube or line. "
        "Stack it first."
    )


def _labels(place: Location, name: str) -> _Array:
    if array := _Array.at(place / name):
        return array
    raise InputError(f"{place} has no values for its {name} axis. Write it again with them.")


def _vertical_axis(place: Location, name: str, settings: dict[str, Any]) -> tuple[str, Any]:
    labels = _labels(place, name)
    stored = labels.on((name,))
    # Through text, so that float32 4.994 becomes 4.994.
    values = stored.astype(str).astype(np.float64)
    if name == "depth" or str(settings.get("vert_domain")).upper() == "DEPTH":
        unit = labels.unit or settings.get("measurement_system")
        if unit not in ("m", "ft"):
            warnings.warn(f"{place} gives no depth unit of m or ft; m is used.", stacklevel=5)
        return "depth", ("depth", values, {"units": "ft" if unit == "ft" else "m"})
    if (factor := ratio(labels.unit or "ms", "ms")) is None:
        raise InputError(f"{place} gives its times in {labels.unit!r}. Write them in ms or s.")
    return "time", ("time", values * factor, {"units": "ms"})


def _per_trace(
    place: Location, lateral: tuple[str, ...], settings: dict[str, Any]
) -> dict[str, NDArray[Any]]:
    found = {}
    for name in ("cdp_x", "cdp_y", "trace_mask"):
        array = _Array.at(place / name)
        if array and sorted(array.dimensions) == sorted(lateral):
            found[name] = array.on(lateral).astype(bool if name == "trace_mask" else np.float64)
    if settings.get("coord_scalar") and not settings.get("coord_scaled"):
        scalar = legal_scalars(int(settings["coord_scalar"]))
        found.update({k: scaled(found[k], scalar) for k in ("cdp_x", "cdp_y") if k in found})
    # SEGY-SAK fills absent traces with zeros; only their coordinates are NaN.
    if "trace_mask" not in found and np.isfinite(found.get("cdp_x", np.nan)).any():
        found["trace_mask"] = np.isfinite(found["cdp_x"])
    return found


def _open(place: Location) -> xr.Dataset:
    root = _root_attributes(place)
    name, volume = _find_volume(place, root)
    lateral, vertical = _axes(place, volume)
    ours = _LATERAL[lateral]
    settings = root | _as_mapping(root.get("seisnc")) | _as_mapping(volume.attributes.get("seisnc"))
    tables = _per_trace(place, lateral, settings)
    coords: dict[str, Any] = {key: (ours, values) for key, values in tables.items()}
    numbers = [_labels(place, axis).on((axis,)).astype(np.int32) for axis in lateral]
    if ours == ("trace",):
        coords.update(trace=np.arange(numbers[0].size), cdp=("trace", numbers[0]))
    else:
        coords.update(zip(ours, numbers, strict=True))
    domain, coords[domain] = _vertical_axis(place, vertical, settings)
    axes = tuple(map(volume.dimensions.index, (*lateral, vertical)))
    _, labels, attributes = coords[domain]
    if "apiVersion" in root and labels[0] == 0:
        mask = tables.get("trace_mask")
        live = None if mask is None else mask.transpose(np.argsort(axes[:-1]))
        coords[domain] = domain, labels + true_start(place, live, _check_codecs), attributes
    listed = _listed(files := place.files(), name)
    request = digest(listed, _sampled(place, files, name))
    cube = _ForeignCube(volume, axes, tables.get("trace_mask"), place, name, listed, request)
    samples = source_array(cube, line=len(ours) == 1)
    survey = as_dask(xr.Dataset({"amplitude": ((*ours, domain), samples)}, coords))
    if "trace_mask" not in tables:
        survey.coords["trace_mask"] = survey["amplitude"].notnull().any(domain).variable
    unsorted = [axis for axis in ours if not survey.indexes[axis].is_monotonic_increasing]
    return survey.sortby(unsorted) if unsorted else survey
