"""Our own stores, when xarray has opened them. zarr-python is slow on their small inner chunks."""

from typing import Any

from seisdask.errors import InputError
from seisdask.store import manifest
from seisdask.store.blocks import StoredCube
from seisdask_ingest.io.locating import locate

# xarray's wrappers that change no value. It puts others around an array that it decodes.
_PLAIN = {
    f"xarray.core.indexing.{name}"
    for name in ("ImplicitToExplicitIndexingAdapter", "CopyOnWriteArray", "LazilyIndexedArray")
}


def _kind(thing: Any) -> str:
    return f"{type(thing).__module__}.{type(thing).__name__}"


def _zarr_array(wrapped: Any) -> Any:
    """The array on a local disk of which this is the whole, or None."""
    while _kind(wrapped) in _PLAIN:
        key = wrapped.key.tuple if hasattr(wrapped, "key") else ()
        if not all(isinstance(part, slice) and part == slice(None) for part in key):
            return None
        wrapped = wrapped.array
    array = wrapped.get_array() if _kind(wrapped) == "xarray.backends.zarr.ZarrArrayWrapper" else 0
    return array if _kind(getattr(array, "store", None)).endswith("._local.LocalStore") else None


def own_cube(wrapped: Any) -> StoredCube | None:
    """The same cube as `open_survey` has it, unless the store has been edited or replaced."""
    if (array := _zarr_array(wrapped)) is None:
        return None
    root = locate(array.store.root)
    try:
        entry = manifest.published(root).of_kind("volume").get(array.path)
    except (InputError, OSError):
        return None
    layout = array.shape, array.shards, array.metadata.chunk_key_encoding.separator
    if not entry or layout != (entry.array.shape, entry.array.shard, entry.array.separator):
        return None
    is_cube = entry.array.dimensions[:-1] == ("inline", "crossline")
    return StoredCube(root, entry) if is_cube and not any(entry.array.alterations(root)) else None
