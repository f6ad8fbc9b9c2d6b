"""The scan: from a path to everything needed to read a file's blocks."""

import hashlib
import os
from dataclasses import dataclass
from functools import partial

import numpy as np

from seisdask_ingest.errors import Notes
from seisdask_ingest.io.input_file import Map, Source
from seisdask_ingest.reading.file_layout import Layout
from seisdask_ingest.reading.header_pass import Piece, scan_piece, split
from seisdask_ingest.reading.keys import Keys, find_keys
from seisdask_ingest.reading.options import ReadOptions
from seisdask_ingest.reading.origin import Origin
from seisdask_ingest.reading.placement import Grid, build_grid
from seisdask_ingest.reading.reader import BlockReader
from seisdask_ingest.reading.structure import find_layout, read_file_header, varying_length_error
from seisdask_ingest.reading.trace_sample import HeaderSample, take_sample
from seisdask_ingest.reading.vertical import (
    VerticalAxis,
    check_time_scalar,
    find_interval,
    find_unit,
    place_axis,
)
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.fields import TEXT_SIZE, TRACE_HEADER_SIZE
from seisdask_ingest.standard.text import decode_text

# By the code for coordinate units: the unit, and the latitude of the pole in it.
_ANGLES = {2: ("arcsec", 90 * 3600), 3: ("degrees", 90), 4: ("DDDMMSS", 900_000)}


@dataclass(frozen=True, eq=False)
class Scan:
    """A scanned file. Only `reader` need travel to the tasks that read it."""

    reader: BlockReader
    grid: Grid
    axis: VerticalAxis
    is_2d: bool
    coordinate_unit: str | None
    origin: Origin
    notes: Notes
    identity: str  # changes when the file does, or the way in which it is read


def scan(
    path: str | os.PathLike[str], options: ReadOptions | None = None, map_pieces: Map = map
) -> Scan:
    """Read every trace header of a SEG-Y file and work out its geometry.

    The file is scanned in independent pieces through `map_pieces`, which may run them on threads
    or on other machines. Doubts are returned in `notes.warnings`; what cannot be settled raises
    `SegyError`.
    """
    options, notes = options or ReadOptions(), Notes()
    source = Source.at(path)
    header = read_file_header(source)
    layout = find_layout(source, header, options, notes)
    sample = take_sample(source, layout, options, notes)
    return Detection(source, header, layout, sample, options, notes).scan(map_pieces)


class Detection:
    """What the file headers and a sample of the traces show, before the whole file is read."""

    def __init__(
        self,
        source: Source,
        header: bytes,
        layout: Layout,
        sample: HeaderSample,
        options: ReadOptions,
        notes: Notes,
    ) -> None:
        self.source, self.header, self.layout = source, header, layout
        self.sample, self.options, self.notes = sample, options, notes
        text = decode_text(header[:TEXT_SIZE])
        self.keys: Keys = find_keys(sample, text, options, notes)
        self.unit = find_unit(header, text, sample, options, notes)
        if options.start is None:
            check_time_scalar(sample, layout, notes)

    def axis(self, pieces: list[Piece], notes: Notes) -> tuple[VerticalAxis, bool]:
        """The uncropped axis that the sample and `pieces` call for, and whether delays vary."""
        intervals = set(self.sample[fields.INTERVAL].tolist())
        starts = set(fields.delays(self.sample.headers, self.layout.endian).tolist())
        if any(piece.starts for piece in pieces):
            intervals = {value for piece in pieces for value in piece.intervals}
            starts = {value for piece in pieces for value in piece.starts}
        if self.keys.uses(fields.DELAY) or self.keys.uses(fields.TIME_SCALAR):
            starts = {0.0} if self.keys.uses(fields.DELAY) else {self.sample[fields.DELAY][0] * 1.0}
        interval = find_interval(self.header, self.layout, intervals, self.options, notes)
        unplaced = VerticalAxis(0.0, interval, self.layout.samples, self.unit)
        axis = place_axis(unplaced, starts, self.options, notes)
        return axis, axis.count != unplaced.count

    def scan(self, map_pieces: Map) -> Scan:
        """Go through the whole file."""
        source, layout, keys, notes = self.source, self.layout, self.keys, self.notes
        if not self.sample.complete and not self.sample.varies(fields.SAMPLE_COUNT):
            self.axis([], Notes())  # refuse now what would be refused after the long read
        pieces = list(map_pieces(partial(scan_piece, source, layout, keys), split(layout)))
        self._check_lengths(pieces)
        whole_axis, delays_vary = self.axis(pieces, notes)
        first, axis = whole_axis.cropped(*self.options.limits("times"))
        grid = build_grid(pieces, keys, self.options, self._offset_of, notes)
        self._report_samples(pieces, grid)
        window = range(first, first + axis.count)
        flags_dead = not keys.uses(fields.TRACE_KIND)
        reader = BlockReader(
            source, layout, grid.index, grid.repeats, whole_axis, window, delays_vary, flags_dead
        )
        origin = self._origin(pieces, grid, whole_axis, delays_vary)
        reading = (source.size, source.version, layout, keys, axis, grid.coordinate_scalar)
        choices = (self.options.repeats, *map(self.options.limits, ("inlines", "crosslines")))
        digest = hashlib.sha256(repr((reading, choices, whole_axis)).encode() + self.header)
        digest.update(self.sample.headers.tobytes())
        unit = self._coordinate_unit(grid)
        return Scan(reader, grid, axis, not keys.lines, unit, origin, notes, digest.hexdigest())

    def _coordinate_unit(self, grid: Grid) -> str | None:
        codes = set(self.sample[fields.COORDINATE_UNITS].tolist()) - {0}
        if len(codes) == 1 and grid.cdp_y is not None and (angle := _ANGLES.get(codes.pop())):
            unit, pole = angle
            # Files in metres sometimes carry these codes; their northings give them away.
            if not (np.abs(grid.cdp_y) > pole).any():
                self.notes.warnings.append(
                    f"Bytes {fields.COORDINATE_UNITS} say that the coordinates are longitude and "
                    f"latitude, so cdp_x and cdp_y have the units {unit!r}. If that is wrong, "
                    "give bin_size= to attributes that measure distances."
                )
                return unit
        code = fields.FILE_LENGTH_UNIT.value(self.header, self.layout.endian)
        return fields.LENGTH_UNITS.get(code)

    def _offset_of(self, trace: int) -> int:
        header = self.source.read(self.layout.offset(trace), TRACE_HEADER_SIZE)
        return fields.OFFSET.value(header, self.layout.endian)

    def _check_lengths(self, pieces: list[Piece]) -> None:
        firsts: dict[int, int] = {}
        for piece in reversed(pieces):
            firsts.update(piece.lengths)
        intervals = {value for piece in pieces for value in piece.intervals}
        in_step = len(intervals) == 1 and 0 not in intervals
        if self.options.samples or len(firsts.keys() - {0}) < 2:
            return
        usual, other = sorted(firsts.keys() - {0}, key=firsts.__getitem__)[:2]
        # Were the lengths really different, later headers would not be where they are.
        if not in_step:
            raise varying_length_error(self.source, usual, firsts[other], other)
        self.notes.warnings.append(
            f"Trace headers claim varying lengths ({usual} and {other} samples, for example), but "
            f"every trace takes up {self.layout.samples}, and all of those are read."
        )

    def _report_samples(self, pieces: list[Piece], grid: Grid) -> None:
        warnings = self.notes.warnings
        if count := sum(piece.flagged_with_data for piece in pieces):
            warnings.append(
                f"{count:,} traces are flagged dead (bytes {fields.TRACE_KIND}) but hold data. "
                "They are kept."
            )
        if count := sum(piece.missing_samples for piece in pieces):
            warnings.append(
                f"{count:,} samples are NaN, infinite or too large for float32. They read as NaN."
            )
        if not any(piece.with_data for piece in pieces):
            warnings.append("Every sample in the file is zero.")
        live = int(grid.trace_mask.sum())
        self.notes.detected["outline"] = (
            f"{live:,} live traces, {grid.placed - live:,} dead and "
            f"{grid.trace_mask.size - grid.placed:,} absent"
        )

    def _origin(
        self, pieces: list[Piece], grid: Grid, axis: VerticalAxis, delays_vary: bool
    ) -> Origin:
        source, layout = self.source, self.layout
        altered = sum(piece.altered_samples for piece in pieces)
        tail = source.size - layout.offset(layout.traces) - layout.trailer_bytes
        cut_short = any(source.read(layout.offset(layout.traces), min(tail, layout.trace_bytes)))
        uncropped = self.options.inlines is None and self.options.crosslines is None
        losses = {
            f"{altered:,} samples were not stored as plain 32-bit floats hold them": altered,
            "its traces were shifted onto one axis": delays_vary,
            "repeated or unnumbered traces were left out": uncropped
            and grid.placed < layout.traces,
            "its last, incomplete trace was left out": cut_short,
        }
        return Origin(
            name=source.name,
            version=source.version,
            layout=layout,
            keys=self.keys,
            axis=axis,
            coordinate_scalar=grid.coordinate_scalar,
            padding=0 if cut_short else tail,
            losses=tuple(loss for loss, happened in losses.items() if happened),
            file_header=source.read(0, layout.start),
            trailer=source.read(source.size - layout.trailer_bytes, layout.trailer_bytes),
        )
