"""Everything about a file to be written that can be settled before a sample is read."""

import re
import struct
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.errors import SegyError
from seisdask_ingest.reading.file_layout import Layout
from seisdask_ingest.reading.index import ABSENT, TraceIndex
from seisdask_ingest.reading.origin import Origin
from seisdask_ingest.reading.vertical import VerticalAxis
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.fields import FILE_HEADER_SIZE, Bytes, Integers
from seisdask_ingest.standard.formats import IEEE, SampleFormat
from seisdask_ingest.standard.text import SIGNATURE, TWO_D_MARK, decode_text, encode_text
from seisdask_ingest.writing.header_fields import (
    Places,
    Stamp,
    StoredCoordinates,
    short_interval,
    stored_delay,
)

_STACKED = 4
_GEODETIC = re.compile(r"(?!.*BYTE).*\b(CRS|DATUM|PROJECTION|ZONE|EPSG|SPHEROID|ELLIPSOID)\b", re.I)


@dataclass(frozen=True, eq=False)
class Outline:
    """The traces to write. The grids have one row an inline, and a 2D line has one row."""

    inlines: Integers | None  # None on a 2D line
    crosslines: Integers  # the CDP numbers on a 2D line
    axis: VerticalAxis
    index: TraceIndex
    traces: int
    coordinates: StoredCoordinates | None = None
    coordinate_unit: str | None = None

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
        stored = self.coordinates
        x, y = (stored.x[rows, columns], stored.y[rows, columns]) if stored else (None, None)
        return Places(numbers, inline, self.crosslines[None, columns], x, y)


def sorted_order(present: NDArray[np.bool_]) -> tuple[TraceIndex, int]:
    """Number the traces that are present by inline and then crossline, and count them."""
    table = np.cumsum(present, dtype=np.int32).reshape(present.shape)
    traces = int(table[-1, -1])
    table -= 1
    table[~present] = ABSENT
    return TraceIndex.of(present.shape, [table]), traces


def original_order(numbers: NDArray[np.int32]) -> tuple[TraceIndex, int]:
    """Number traces in the order of their places in the source, closing up any gaps."""
    present = numbers != ABSENT
    used = np.zeros(int(numbers.max()) + 2, bool)
    used[numbers[present]] = True
    if np.count_nonzero(used) != np.count_nonzero(present):
        raise SegyError("--preserve cannot write a trace twice. Select each line only once.")
    ranks = np.cumsum(used, dtype=np.int32) - 1
    return TraceIndex.of(numbers.shape, [np.where(present, ranks[numbers], ABSENT)]), int(
        present.sum()
    )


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

    @property
    def size(self) -> int:
        """The size of the whole file."""
        return self.layout.offset(self.layout.traces) + self.padding + len(self.trailer)


def _axis_warnings(axis: VerticalAxis) -> tuple[str, ...]:
    delay, scalar = stored_delay(axis.start)
    start = float(fields.scaled(delay, scalar))
    doubts = {
        f"A start of {start:g} {axis.unit} needs the scalar at bytes {fields.TIME_SCALAR}. "
        f"Programs that ignore it, SEGY-SAK for one, will show {delay}.": scalar != 1,
        f"SEG-Y cannot hold a start of {axis.start:.10g} {axis.unit}; {start:g} is written.": (
            abs(start - axis.start) > 1e-6
        ),
        "The sample count or interval needs the extended fields of revision 2, which older "
        "programs do not read.": _needs_revision_2(axis),
    }
    return tuple(doubt for doubt, applies in doubts.items() if applies)


def _needs_revision_2(axis: VerticalAxis) -> bool:
    return axis.count > 0xFFFF or abs(short_interval(axis) / 1000 / axis.interval - 1) > 1e-7


def _set_sampling(header: Bytes, layout: Layout, axis: VerticalAxis) -> None:
    fields.FILE_SAMPLE_COUNT.write(header, axis.count * (axis.count <= 0xFFFF), layout.endian)
    fields.FILE_INTERVAL.write(header, short_interval(axis), layout.endian)
    if layout.revision[0] >= 2:
        fields.FILE_LONG_SAMPLE_COUNT.write(header, axis.count, layout.endian)
        exact = struct.pack(f"{fields.order_mark(layout.endian)}d", axis.interval * 1000)
        header[fields.FILE_EXACT_INTERVAL] = list(exact)


def standard_plan(
    outline: Outline, about: list[str], form: SampleFormat | None, origin: Origin | None
) -> Plan:
    """A big-endian file with everything at the standard places. `about` opens its text header."""
    axis, form = outline.axis, form or IEEE
    if not axis.interval > 0:
        raise SegyError("One sample has no interval. Set attrs['interval'] on its coordinate.")
    revision = 2 if _needs_revision_2(axis) else 1
    layout = Layout("big", form, (revision, 0), samples=axis.count, traces=outline.traces)
    scalar = outline.coordinates.scalar if outline.coordinates else None
    header = np.zeros(FILE_HEADER_SIZE, np.uint8)
    lines = [SIGNATURE, *about[:8], *_description(outline, layout, scalar, origin)]
    header[: fields.TEXT_SIZE] = list(encode_text(lines, revision))
    header[fields.FILE_REVISION] = layout.revision
    unit = outline.coordinate_unit if axis.unit == "ms" else axis.unit
    values = {
        fields.FILE_TRACES_PER_ENSEMBLE: 1,
        fields.FILE_FORMAT: form.code,
        fields.FILE_FOLD: 1,
        fields.FILE_SORTING: _STACKED,
        fields.FILE_LENGTH_UNIT: sum(k for k, name in fields.LENGTH_UNITS.items() if name == unit),
        fields.FILE_FIXED_LENGTH: 1,
    }
    if revision == 2:
        values[fields.FILE_BYTE_ORDER] = fields.BYTE_ORDER_MARK
        values[fields.FILE_TRACE_COUNT] = outline.traces
    for field, value in values.items():
        field.write(header, value, layout.endian)
    _set_sampling(header, layout, axis)
    stamp = Stamp(layout.endian, axis, True, scalar, _light(origin))
    return Plan(layout, stamp, False, header.tobytes(), warnings=_axis_warnings(axis))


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
    if origin:
        # Often the only record of the survey's datum and projection.
        text = decode_text(origin.file_header[: fields.TEXT_SIZE])
        quoted = [line[3:].strip() for line in text.splitlines()]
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
        samples=axis.count,
        traces=outline.traces,
        # They may hold a sample count and interval of their own, which would overrule the new.
        extra_headers=0 if resampled else source.extra_headers,
    )
    header = np.frombuffer(origin.file_header, np.uint8).copy()
    warnings = [f"The file differs from {origin.name}: {loss}." for loss in origin.losses]
    if resampled and _needs_revision_2(axis) and layout.revision[0] < 2:
        raise SegyError("The source's revision cannot hold this sampling. Leave out --preserve.")
    if resampled:
        _set_sampling(header, layout, axis)
    if form:
        fields.FILE_FORMAT.write(header, form.code, layout.endian)
    if layout.extra_headers != source.extra_headers:
        fields.FILE_EXTRA_HEADERS[source.revision != (2, 1)].write(header, 0, layout.endian)
        warnings.append("The extra trace headers are left out, because the sampling has changed.")
    if layout.traces != source.traces and layout.revision[0] >= 2:
        fields.FILE_TRACE_COUNT.write(header, layout.traces, layout.endian)
    return Plan(
        layout,
        Stamp(layout.endian, axis if resampled else None, False, None, _light(origin)),
        keep_gaps=layout.format.name.startswith("ieee"),
        file_header=header.tobytes(),
        trailer=origin.trailer,
        padding=origin.padding if layout == source else 0,
        warnings=(*warnings, *(_axis_warnings(axis) if resampled else ())),
    )
