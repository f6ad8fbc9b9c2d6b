"""Where the traces of an MDIO store start. Its own axis starts at 0, whatever the delay was."""

import json
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.storage import FsspecStore, LocalStore, StorePath

from seisdask.core import regions
from seisdask_ingest.errors import SegyWarning
from seisdask_ingest.io.location import Location
from seisdask_ingest.standard.fields import legal_scalars, scaled

_DELAY, _SCALAR = "delay_recording_time", "times_scalar"
_SAMPLED_CHUNKS = 9


def _as_bytes(metadata: dict[str, Any]) -> tuple[dict[str, Any], np.dtype[Any], tuple[int, ...]]:
    """The same chunks as plain bytes, since versions of zarr disagree on structured types."""
    if is_newer := metadata["zarr_format"] == 3:
        first = metadata["codecs"][0]
        if first["name"] != "bytes":
            raise ValueError(first["name"])
        order: Any = first.get("configuration", {}).get("endian") or "little"
        fields = metadata["data_type"]["configuration"]["fields"]
        pairs = [(f["name"], f["data_type"]) if isinstance(f, dict) else f for f in fields]
        dtype = np.dtype([(name, kind) for name, kind in pairs]).newbyteorder(order)
        chunk = metadata["chunk_grid"]["configuration"]["chunk_shape"]
    else:
        if metadata["order"] != "C":
            raise ValueError(metadata["order"])
        dtype, chunk = np.dtype([*map(tuple, metadata["dtype"])]), metadata["chunks"]
    shape, wide = (
        [*sizes[:-1], sizes[-1] * dtype.itemsize] for sizes in (metadata["shape"], chunk)
    )
    grid = {"name": "regular", "configuration": {"chunk_shape": wide}}
    plain = (
        {"data_type": "uint8", "chunk_grid": grid} if is_newer else {"dtype": "|u1", "chunks": wide}
    )
    return {**metadata, **plain, "shape": shape, "fill_value": 0}, dtype, tuple(chunk)


def _delays(
    folder: Location, metadata: dict[str, Any], live: NDArray[np.bool_] | None
) -> NDArray[np.float64]:
    """Those that occur among the live traces of a few chunks."""
    plain, dtype, chunk = _as_bytes(metadata)
    store: Any = (
        FsspecStore.from_url(folder.url, dict(folder.options) or None, read_only=True)
        if folder.remote
        else LocalStore(folder.url, read_only=True)
    )
    array, shape = zarr.Array.from_dict(StorePath(store), plain), tuple(metadata["shape"])
    mask = np.broadcast_to(True if live is None else live, shape)
    cells = regions.cells_touching(regions.whole(shape), chunk)
    boxes = [box for box in (regions.cell(at, chunk, shape) for at in cells) if mask[box].any()]
    found = []
    for *rows, last in boxes[:: max(len(boxes) // _SAMPLED_CHUNKS, 1)]:
        raw = array[*rows, last.start * dtype.itemsize : last.stop * dtype.itemsize]
        traces = np.ascontiguousarray(raw).view(dtype)[mask[*rows, last]]
        scalars = traces[_SCALAR].astype(int) if _SCALAR in (dtype.names or ()) else 1
        found.append(scaled(traces[_DELAY], legal_scalars(scalars)))
    return np.unique(np.concatenate(found))


def true_start(
    place: Location,
    live: NDArray[np.bool_] | None,
    check_codecs: Callable[[Location, dict[str, Any]], None],
) -> float:
    """From the trace headers. `live` is the trace mask, on the axes as they are stored."""
    folder, remedy = place / "headers", "or ingest the SEG-Y file that it came from."
    try:
        metadata = json.loads((folder / "zarr.json").read() or (folder / ".zarray").read() or "")
        check_codecs(folder, metadata)
        delays = _delays(folder, metadata, live)
    except (ValueError, KeyError, TypeError, RuntimeError):
        doubt = (
            f"{place} keeps no trace headers that give the delay, and MDIO starts every axis at 0. "
            f"If the traces start later, shift the axis with .assign_coords(), {remedy}"
        )
        warnings.warn(doubt, SegyWarning, stacklevel=6)
        return 0.0
    if delays.size > 1:
        doubt = (
            f"The traces of {place} start from {delays[0]:g} to {delays[-1]:g}, and MDIO has not "
            f"aligned them. All are read as starting at {delays[0]:g}. Shift them, {remedy}"
        )
        warnings.warn(doubt, SegyWarning, stacklevel=6)
    return float(delays[0])
