"""Everything about a file to be written that can be settled before a sample is read."""

import re
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.errors import SegyError
from seisdask_ingest.reading.file_layout import Layout
from seisdask_ingest.reading.identity import spelt
from seisdask_ingest.reading.index import ABSENT, TraceIndex
from seisdask_ingest.reading.keys import Keys
from seisdask_ingest.reading.origin import Origin
from seisdask_ingest.reading.packed import PackedGrid
from seisdask_ingest.reading.vertical import VerticalAxis
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.fields import FILE_HEADER_SIZE, Bytes, Field, Integers
from seisdask_ingest.standard.formats import IEEE, SampleFormat
from seisdask_ingest.standard.text import (
    SIGNATURE,
    TWO_D_MARK,
    coordinate_unit_line,
    encode_text,
    scale_line,
)
from seisdask_ingest.writing.extras import Extra, check_room
from seisdask_ingest.writing.header_fields import (
    Places,
    Stamp,
    StoredCoordinates,
    short_interval,
    stored_delay,
)

_STACKED = 4
ALWAYS = {
    fields.FILE_TRACES_PER_ENSEMBLE: 1,
    fields.FILE_FOLD: 1,
    fields.FILE_SORTING: _STACKED,
    fields.FILE_FIXED_LENGTH: 1,
}
_GEODETIC = re.compile(r"(?!.*BYTE).*\b(CRS|DATUM|PROJECTION|ZONE|EPSG|SPHEROID|ELLIPSOID)\b", re.I)


@dataclass(frozen=True, eq=False)
class Outline:
    """The traces to write. The grids have one row an inline, and a 2D line has one row."""

    inlines: Integers | None  # None on a 2D line
    crosslines: Integers  # the CDP numbers on a 2D line
    axis: VerticalAxis
    index: TraceIndex
    traces: int
    mask: PackedGrid | None
    coordinates: StoredCoordinates | None
    coordinate_unit: str | None = None
    counters: tuple[Field, ...] = ()  # fields that must count the traces anew
    extras: tuple[Extra, ...] = ()

    @property
    def runs_along_inlines(self) -> bool:
        """Whether neighbours on an inline are mostly neighbours in the file."""
        middle = self.index.shape[0] // 2
        numbers = self.index.lookup(self.index.positions(slice(middle, middle + 1), slice(None)))
        steps = np.diff(numbers[numbers != ABSENT])
        return bool(2 * np.count_nonzero(np.abs(steps) == 1) >= steps.size)

    def places(self, rows: slice, columns: slice) -> Places:
        """What the task that writes a block needs to know about it."""
        numbers = self.index.lookup(self.index.positions(rows, columns)).astype(np.int32)
        inline = None if self.inlines is None else self.inlines[rows, None]
        tables = (self.coordinates.x, self.coordinates.y) if self.coordinates else (None, None)
        x, y, mask = (
            table.read(rows, columns) if table else None for table in (*tables, self.mask)
        )
        masked = None if mask is None else mask == 0
        words = tuple((extra.word.field, extra.read(rows, columns)) for extra in self.extras)
        return Places(numbers, inline, self.crosslines[None, columns], x, y, masked, words)


def sorted_order(
    shape: tuple[int, int], present: Iterable[NDArray[np.bool_]]
) -> tuple[TraceIndex, int]:
    """Number the traces that are present, in strips of inlines, and count them."""
    traces = 0

    def numbered() -> Iterator[Integers]:
        nonlocal traces
        for strip in present:
            counts = traces + np.cumsum(strip)
            traces = int(counts[-1])
            yield np.where(strip.ravel(), counts - 1, ABSENT)

    return TraceIndex.of(shape, numbered()), traces


def original_order(numbers: PackedGrid, in_source: int) -> tuple[TraceIndex, int]:
    """Number traces in the order of their places in the source, closing up any gaps."""
    used, traces = np.zeros(in_source + 2, bool), 0
    for strip in numbers.strips():
        used[strip + 1] = True
        traces += int(np.count_nonzero(strip != ABSENT))
    used[0] = False
    if np.count_nonzero(used) != traces:
        raise SegyError("--preserve cannot write a trace twice. Select each line only once.")
    starts, ends = np.flatnonzero(used[1:] != used[:-1]).reshape(-1, 2).T
    left_out = np.concatenate([[0], ends - np.cumsum(ends - starts)])  # before each run of traces
    ranks = (s - left_out[np.searchsorted(starts, s, "right")] for s in numbers.strips())
    return TraceIndex.of(numbers.shape, ranks), traces


@dataclass(frozen=True)
class Plan:
    """A file's layout, the bytes around its traces, and how to finish its trace headers."""

    layout: Layout
    stamp: Stamp
    keep_gaps: bool
    file_header: bytes
    trailer: bytes = b""
    padding: int = 0
    warnings: tuple[str, ...] = ()
    is_standard: bool = False  # then samples are rounded to fit whole numbers, and it is sealed

    @property
    def way(self) -> tuple[object, ...]:
        """All that decides the file's bytes, as values that can be fingerprinted."""
        stamp, origin = self.stamp, self.stamp.origin
        rewriting = (stamp.axis, stamp.geometry, stamp.coordinate_scalar, stamp.counters)
        units = (stamp.coordinate_unit, stamp.per_unit)
        layout = (self.layout, self.layout.scale, self.layout.moves, self.padding)
        text = spelt((layout, rewriting, units, self.keep_gaps, self.is_standard))
        return text, origin and origin.to_json(), self.file_header.hex(), self.trailer.hex()

    @property
    def size(self) -> int:
        """The size of the whole file."""
        return self.layout.offset(self.layout.traces) + self.padding + len(self.trailer)


def _axis_warnings(axis: VerticalAxis, preserved: Origin | None = None) -> tuple[str, ...]:
    delay, scalar = stored_delay(axis.start)
    start = float(fields.scaled(delay, scalar))
    extended = _needs_revision_2(axis, preserved)
    doubts = {
        f"A start of {start:g} {axis.unit} needs the scalar at bytes {fields.TIME_SCALAR}. "
        f"Programs that ignore it, SEGY-SAK for one, will show {delay}.": scalar != 1,
        f"SEG-Y cannot hold a start of {axis.start:.10g} {axis.unit}; {start:g} is written.": (
            abs(start - axis.start) > 1e-6
        ),
        "The sample count or interval needs the extended fields of revision 2, which older "
        f"programs and segyio 1.9 ignore. The interval is {axis.interval:g} {axis.unit}.": extended,
    }
    return tuple(doubt for doubt, applies in doubts.items() if applies)


def _needs_revision_2(axis: VerticalAxis, preserved: Origin | None = None) -> bool:
    """The two-byte fields of revision 1 are signed, though some programs write them unsigned."""
    most = 0xFFFF if preserved and preserved.layout.samples > 0x7FFF else 0x7FFF
    thousandths = short_interval(axis, preserved)
    return axis.count > most or abs(thousandths / 1000 / axis.interval - 1) > 1e-7


def scale_for(form: SampleFormat | None, peak: float, is_whole: bool) -> float:
    """What one unit of a stored sample must stand for, if no value is to be clipped."""
    if form is None or form.kind == "f":
        return 1.0
    largest = 2 ** (8 * form.size - 1) - 1
    # A little over, as the text header holds six digits.
    return 1.0 if is_whole and peak <= largest else float(f"{peak / largest * 1.00001:.6g}")


def _set_sampling(
    header: Bytes, layout: Layout, axis: VerticalAxis, preserved: Origin | None = None
) -> None:
    fields.FILE_SAMPLE_COUNT.write(header, axis.count * (axis.count <= 0xFFFF), layout.endian)
    fields.FILE_INTERVAL.write(header, short_interval(axis, preserved), layout.endian)
    if layout.revision[0] >= 2:
        fields.FILE_LONG_SAMPLE_COUNT.write(header, axis.count, layout.endian)
        exact = struct.pack(f"{fields.order_mark(layout.endian)}d", axis.interval * 1000)
        header[fields.FILE_EXACT_INTERVAL] = list(exact)


def standard_plan(
    outline: Outline,
    about: list[str],
    form: SampleFormat | None,
    scale: float,
    origin: Origin | None,
) -> Plan:
    """A big-endian file with everything at the standard places. `about` opens its text header."""
    axis, form = outline.axis, form or IEEE
    if not axis.interval > 0:
        raise SegyError("One sample has no interval. Set attrs['interval'] on its coordinate.")
    revision = 2 if _needs_revision_2(axis) else 1
    layout = Layout(
        "big", form, (revision, 0), samples=axis.count, traces=outline.traces, scale=scale
    )
    scalar = outline.coordinates.scalar if outline.coordinates else None
    header = np.zeros(FILE_HEADER_SIZE, np.uint8)
    lines = [SIGNATURE, *about[:8], *_description(outline, layout, scalar, origin)]
    header[: fields.TEXT_SIZE] = list(encode_text(lines, revision))
    header[fields.FILE_REVISION] = layout.revision
    unit = axis.unit if axis.name == "depth" and not _differ(outline) else outline.coordinate_unit
    code = sum(k for k, name in fields.LENGTH_UNITS.items() if name == unit)
    values = ALWAYS | {fields.FILE_FORMAT: form.code, fields.FILE_LENGTH_UNIT: code}
    if revision == 2:
        values[fields.FILE_BYTE_ORDER] = fields.BYTE_ORDER_MARK
        values[fields.FILE_TRACE_COUNT] = outline.traces
    for field, value in values.items():
        field.write(header, value, layout.endian)
    _set_sampling(header, layout, axis)
    per_unit = outline.coordinates.per_unit if outline.coordinates else 1
    held = (outline.coordinate_unit if per_unit == 1 else "arcsec", per_unit)
    stamp = Stamp(layout.endian, axis, True, scalar, _light(origin), outline.counters, *held)
    lines_at = fields.LINES if outline.inlines is not None else None
    cdp = None if lines_at else (origin and origin.keys.cdp) or fields.CDP
    check_room(outline.extras, Keys(lines_at, cdp, fields.CDP_XY if scalar else None))
    radar = (
        "The interval is written in picoseconds and the delay in ns, as radar programs have them. "
        "Seismic programs will show ms for ns."
    )
    warnings = (*_axis_warnings(axis), *[radar] * (axis.unit == "ns"))
    return Plan(layout, stamp, False, header.tobytes(), warnings=warnings, is_standard=True)


def _differ(outline: Outline) -> bool:
    """Whether X and Y are not in the depth's unit. Those that state none count as metres."""
    is_depth = outline.axis.name == "depth"
    return bool(
        outline.coordinates and is_depth and (outline.coordinate_unit or "m") != outline.axis.unit
    )


def _light(origin: Origin | None) -> Origin | None:
    return origin and replace(origin, file_header=b"", trailer=b"")


def _description(
    outline: Outline, layout: Layout, scalar: int | None, origin: Origin | None
) -> list[str]:
    axis = outline.axis
    lines = [
        f"Vertical axis: {axis.name} in {axis.unit}",
        f"{axis.count} samples from {axis.start:g} to {axis.values[-1]:g}, "
        f"sample interval {axis.interval:g} {axis.unit}",
        f"{layout.traces} traces, sample format {layout.format}, big-endian",
        *["Sample interval fields in picoseconds, delay in ns"] * (axis.unit == "ns"),
        *[scale_line(layout.scale)] * (layout.format.kind != "f"),
    ]
    if outline.inlines is None:
        cdp = (origin and origin.keys.cdp) or fields.CDP
        lines += [TWO_D_MARK, f"CDP number: bytes {cdp}, {_extent(outline.crosslines)}"]
    else:
        lines += [
            "Geometry: 3D post-stack, sorted by inline",
            f"Inline number: bytes {fields.LINES[0]}, {_extent(outline.inlines)}",
            f"Crossline number: bytes {fields.LINES[1]}, {_extent(outline.crosslines)}",
        ]
    if scalar is not None:
        lines.append(
            "CDP X: bytes {}, CDP Y: bytes {}".format(*fields.CDP_XY)
            + f", scalar {scalar} at bytes {fields.COORDINATE_SCALAR}"
        )
    if outline.coordinates and outline.coordinates.per_unit != 1:
        lines.append(coordinate_unit_line("degrees", ", held as seconds of arc"))
    elif _differ(outline):
        lines.append(coordinate_unit_line(outline.coordinate_unit))
    lines += [extra.line for extra in outline.extras]
    if origin:
        # Often the only record of the survey's datum and projection.
        quoted = [line[3:].strip() for line in origin.text.splitlines()]
        if kept := [line for line in quoted if _GEODETIC.match(line)]:
            lines += ["", "From the text header of the source:", *kept]
    return lines


def _extent(numbers: Integers) -> str:
    steps = np.unique(np.diff(numbers))
    return f"from {numbers[0]} to {numbers[-1]}" + (f" by {steps[0]}" if steps.size == 1 else "")


def preserving_plan(outline: Outline, form: SampleFormat | None, origin: Origin) -> Plan:
    """The source's own layout and headers, changed only where a crop has made them untrue."""
    source, axis = origin.layout, outline.axis
    same = np.allclose((axis.start, axis.interval), (origin.axis.start, origin.axis.interval), 1e-8)
    resampled = not same or axis.count != source.samples
    layout = replace(
        source,
        format=form or source.format,
        scale=1.0 if form and form.kind == "f" else source.scale,
        samples=axis.count,
        traces=outline.traces,
        # They may hold a sample count and interval of their own, which would overrule the new.
        extra_headers=0 if resampled else source.extra_headers,
    )
    if not source.start and layout.format != source.format:
        raise SegyError("A Seismic Unix file holds IEEE floats. Leave out --format or --preserve.")
    header = np.frombuffer(origin.file_header or bytes(FILE_HEADER_SIZE), np.uint8).copy()
    warnings = [f"The file differs from {origin.name}: {loss}." for loss in origin.losses]
    if resampled and _needs_revision_2(axis, origin) and layout.revision[0] < 2:
        raise SegyError("The source's revision cannot hold this sampling. Leave out --preserve.")
    if resampled:
        _set_sampling(header, layout, axis, origin)
    if form:
        fields.FILE_FORMAT.write(header, form.code, layout.endian)
    if layout.extra_headers != source.extra_headers:
        fields.FILE_EXTRA_HEADERS[source.revision != (2, 1)].write(header, 0, layout.endian)
        warnings.append("The extra trace headers are left out, because the sampling has changed.")
    if layout.traces != source.traces and layout.revision[0] >= 2:
        fields.FILE_TRACE_COUNT.write(header, layout.traces, layout.endian)
    scalar = outline.coordinates.scalar if outline.coordinates else None
    check_room(outline.extras, origin.keys, source)
    new_axis = axis if resampled else None
    return Plan(
        layout,
        Stamp(layout.endian, new_axis, False, scalar, _light(origin), outline.counters),
        keep_gaps=layout.format.name.startswith("ieee"),
        file_header=header[: source.start].tobytes(),
        trailer=origin.trailer,
        padding=origin.padding if layout == source else 0,
        warnings=(*warnings, *(_axis_warnings(axis, origin) if resampled else ())),
    )
