"""Stores that release 1.1.0 ingested, which may hold wrong coordinates, lines or a wrong axis.

The headers that a store keeps show whether it can be one of those, so the file of any other store
is not opened again.
"""

import contextlib
import warnings

import numpy as np

from seisdask.core import regions
from seisdask.core.headers import Headers, headers_of
from seisdask.errors import DamagedStoreError, InputError
from seisdask.formats.segy.scanned import TRACE_HEADERS, TRACE_NUMBERS, origin_of
from seisdask.formats.zarr.opening import open_store
from seisdask.store import manifest
from seisdask_ingest import ReadOptions, SegyWarning
from seisdask_ingest.errors import Notes
from seisdask_ingest.io.location import Location
from seisdask_ingest.reading.coordinates import Coordinates
from seisdask_ingest.reading.index import ABSENT
from seisdask_ingest.reading.keys import line_cdp
from seisdask_ingest.reading.origin import Origin
from seisdask_ingest.reading.scanning import Detection
from seisdask_ingest.reading.trace_sample import HeaderSample
from seisdask_ingest.reading.vertical import find_unit, rough_interval, unix_axis
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.fields import FILE_HEADER_SIZE, TRACE_HEADER_SIZE

_PATCH, _PATCHES_A_SIDE = (24, 24), 3


def is_replaced(root: Location, mark: str, place: Location, options: ReadOptions) -> bool:
    """Whether the store is the release's answer to this very command, and now there is another."""
    with contextlib.suppress(InputError, DamagedStoreError):  # the full run will explain these
        stored = manifest.published(root)
        record = stored.header_attributes
        if record.get("mark") != mark or "no_data" in record:  # which later releases count
            return False
        headers = headers_of(open_store(root))
        if not (headers and headers.per_trace and _was_misread(headers, place, options)):
            return False
        if len(stored.of_kind("volume")) == 1:
            return True
        warnings.warn(
            f"{root} holds a reading of {place} that has since been corrected: its coordinates, "
            "lines or vertical axis are wrong. It is kept, as other volumes were added to it. "
            "--overwrite ingests it again, without those.",
            SegyWarning,
            stacklevel=5,
        )
    return False


def _was_misread(headers: Headers, place: Location, options: ReadOptions) -> bool:
    origin = origin_of(headers)
    if not _is_suspect(_stored_sample(headers, origin), origin, options):
        return False
    now = Detection.of(place, options)
    has_own_axis = unix_axis(now.sample, now.layout, now.text)
    is_other_axis = has_own_axis and now.axis([], Notes())[0] != origin.axis
    return bool(is_other_axis) or (now.keys, now.unit) != (origin.keys, origin.axis.unit)


def _stored_sample(headers: Headers, origin: Origin) -> HeaderSample:
    raw, numbers = headers.per_trace[TRACE_HEADERS], headers.per_trace[TRACE_NUMBERS]
    shape = raw.shape[:2]
    size = _PATCH if shape[0] > 1 else (1, _PATCH[0] * _PATCH[1])
    rows, columns = (
        np.unique(np.linspace(0, count - 1, _PATCHES_A_SIDE).round().astype(int)).tolist()
        for count in regions.cell_counts(shape, size)
    )
    boxes = [regions.cell((row, column), size, shape) for row in rows for column in columns]
    found, order = (
        np.concatenate([source.read((*box, slice(0, width))).reshape(-1, width) for box in boxes])
        for source, width in ((raw, TRACE_HEADER_SIZE), (numbers, 1))
    )
    found, order, endian = origin.layout.standard(found), order[:, 0], origin.layout.endian
    live = (order != ABSENT) & (fields.TRACE_KIND.read(found, endian) != fields.DEAD)
    kept = np.flatnonzero(live)[np.argsort(order[live])]
    traces = origin.layout.traces
    return HeaderSample(found[kept], order[kept].astype(np.int64), endian, traces, False)


def _is_suspect(sample: HeaderSample, origin: Origin, options: ReadOptions) -> bool:
    keys, layout, text = origin.keys, origin.layout, origin.text
    if not sample.numbers.size or any(f.width == 2 or f.byte % 4 != 1 for f in keys.lines or ()):
        return True
    header = origin.file_header[:FILE_HEADER_SIZE].ljust(FILE_HEADER_SIZE, b"\0")
    unit = find_unit(header, text, sample, options, Notes())
    if unit != origin.axis.unit or unix_axis(sample, layout, text):
        return True
    if not (keys.lines or keys.cdp) and line_cdp(sample, text):
        return True
    interval = rough_interval(header, sample, unit, options)
    coordinates = Coordinates(sample, text, layout, options, interval)
    verdict = coordinates.choose(keys.lines)
    if verdict is None:
        return bool(keys.coordinates or coordinates.searched)
    chosen = (verdict.candidate.pair, verdict.candidate.coding)
    return chosen != (keys.coordinates, keys.coding) or not (verdict.fits and verdict.is_square)
