"""The scan: from a path to everything needed to read a file's blocks."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from seisdask_ingest.errors import Notes, SegyError
from seisdask_ingest.io.input_file import InputFile, Map
from seisdask_ingest.io.location import Location, PathLike
from seisdask_ingest.reading import identity
from seisdask_ingest.reading.file_layout import Layout, read_headers
from seisdask_ingest.reading.file_marks import FileMark
from seisdask_ingest.reading.grid import Grid
from seisdask_ingest.reading.header_pass import Piece, scan_piece, split
from seisdask_ingest.reading.joined import refuse_joined
from seisdask_ingest.reading.keys import Keys, find_keys
from seisdask_ingest.reading.no_data import NoData
from seisdask_ingest.reading.options import ReadOptions
from seisdask_ingest.reading.origin import Origin
from seisdask_ingest.reading.placement import Afford, Pieces, build_grid
from seisdask_ingest.reading.prediction import predict
from seisdask_ingest.reading.reader import BlockReader
from seisdask_ingest.reading.structure import find_layout, read_file_header, varying_length_error
from seisdask_ingest.reading.trace_sample import HeaderSample, take_sample
from seisdask_ingest.reading.vertical import (
    VerticalAxis,
    check_time_scalar,
    find_interval,
    find_unit,
    place_axis,
    rough_interval,
    unix_axis,
)
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.coding import ANGLES
from seisdask_ingest.standard.fields import TEXT_SIZE
from seisdask_ingest.standard.text import SIGNATURE, decode_text, stated_coordinate_unit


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
    no_data: NoData
    identity: str  # of every byte of the file and the way in which it is read, and nothing else
    released_identity: str  # what release 1.0.0 knew it by, which is blind to the samples


def scan(path: PathLike | Location, options: ReadOptions | None = None) -> Scan:
    """Read every trace of a SEG-Y file and work out its geometry.

    Doubts are returned in `notes.warnings`; what cannot be settled raises `SegyError`.
    """
    return Detection.of(path, options or ReadOptions()).scan(map)


class Detection:
    """What the file headers and a sample of the traces show, before the whole file is read."""

    def __init__(
        self,
        source: InputFile,
        header: bytes,
        layout: Layout,
        sample: HeaderSample,
        options: ReadOptions,
        notes: Notes,
    ) -> None:
        self.source, self.header, self.layout = source, header, layout
        self.sample, self.options, self.notes = sample, options, notes
        self.mark = FileMark.of(source)
        self.text = text = decode_text(header[:TEXT_SIZE])
        vertical = Notes()
        self.unit = find_unit(header, text, sample, options, vertical)
        interval = rough_interval(header, sample, self.unit, options)
        self.keys: Keys = find_keys(sample, text, layout, options, interval, notes)
        notes.detected.update(vertical.detected)
        notes.warnings.extend(vertical.warnings)
        if options.start is None:
            check_time_scalar(sample, layout, notes)

    @classmethod
    def of(cls, path: PathLike | Location, options: ReadOptions) -> "Detection":
        """Look at the file that is at this path or URL."""
        source, notes = InputFile.at(path), Notes()
        header = read_file_header(source, options)
        layout = find_layout(source, header, options, notes)
        sample = take_sample(source, layout, options, notes)
        return cls(source, header, layout, sample, options, notes)

    def axis(self, pieces: list[Piece], notes: Notes) -> tuple[VerticalAxis, bool]:
        """The uncropped axis that the sample and `pieces` call for, and whether delays vary."""
        intervals = set(self.sample[fields.INTERVAL].tolist())
        starts = set(fields.delays(self.sample.headers, self.layout.endian).tolist())
        if any(piece.starts for piece in pieces):
            intervals = {value for piece in pieces for value in piece.intervals}
            starts = {value for piece in pieces for value in piece.starts}
        if self.keys.uses(fields.DELAY) or self.keys.uses(fields.TIME_SCALAR):
            starts = {0.0} if self.keys.uses(fields.DELAY) else {self.sample[fields.DELAY][0] * 1.0}
        step, top = unix_axis(self.sample, self.layout, self.text) or (None, None)
        if step and self.options.interval is None:
            interval = step
            notes.detected["interval"] = f"{step:g}, from Seismic Unix's d1 at {fields.SU_STEP}"
        else:
            interval = find_interval(self.header, self.layout, intervals, self.options, notes)
        unplaced = VerticalAxis(0.0, interval, self.layout.samples, self.unit)
        is_depth = unplaced.name == "depth"
        if top is not None and self.options.start is None and (top or is_depth):
            notes.detected["start"] = f"{top:g} {self.unit}, from its f1 at {fields.SU_START}"
            return replace(unplaced, start=top), False
        axis = place_axis(unplaced, starts, self.options, notes)
        return axis, axis.count != unplaced.count

    def expected(self, afford: Afford) -> tuple[BlockReader, Grid] | None:
        """The reader and grid that a scan is likely to give, if they hold each trace just once.

        Whoever reads with them must check every header, and `conclude` from what was read.
        """
        options = self.options
        if options.repeats or options.inlines is not None or options.crosslines is not None:
            return None
        columns = predict(self.source, self.layout, self.keys.lines, self.sample)
        try:
            keys = replace(self.keys, coordinates=None)
            return self._place(columns, [], keys, afford, Notes()) if columns else None
        except SegyError:  # the scan will say what is wrong, if anything is
            return None

    def scan(self, map_pieces: Map, afford: Afford = int) -> Scan:
        """Go through the whole file. `map_pieces` may run its pieces on threads or elsewhere."""
        if not self.sample.complete and not self.sample.varies(fields.SAMPLE_COUNT):
            self.axis([], Notes())  # refuse now what would be refused after the long read
        read = partial(scan_piece, self.source, self.layout, self.keys)
        return self.conclude(list(map_pieces(read, split(self.layout))), afford, self.notes)

    def _place(
        self, columns: Pieces, pieces: list[Piece], keys: Keys, afford: Afford, notes: Notes
    ) -> tuple[BlockReader, Grid]:
        whole_axis, delays_vary = self.axis(pieces, notes)
        first, axis = whole_axis.cropped(*self.options.limits("times"))
        grid = build_grid(columns, keys, self.options, self._offset_of, afford, notes)
        where = (self.source, self.mark, self.layout, grid.index, grid.repeats)
        window, flags_dead = range(first, first + axis.count), not keys.uses(fields.TRACE_KIND)
        return BlockReader(*where, whole_axis, window, delays_vary, flags_dead), grid

    def conclude(self, pieces: list[Piece], afford: Afford, notes: Notes) -> Scan:
        """What follows from pieces that hold every trace of the file once."""
        source, keys = self.source, self.keys
        self._check_lengths(pieces, notes)
        reader, grid = self._place([p.columns for p in pieces], pieces, keys, afford, notes)
        no_data = sum((piece.no_data for piece in pieces), NoData())
        self._report_samples(pieces, no_data, grid, notes)
        axis = reader.kept_axis
        origin = self._origin(pieces, grid, reader.axis, reader.delays_vary, no_data)
        reading = (self.layout, keys, axis, grid.coordinate_scalar)
        choices = (self.options.repeats, *map(self.options.limits, ("inlines", "crosslines")))
        content = sum(piece.content for piece in pieces) % 2**64
        layout, later = (
            self.layout,
            identity.optional(self.layout, keys, self.options.coordinate_unit),
        )
        whole = (content, layout.scale, layout.moves, reading, choices, reader.axis)
        blind = ((source.size, source.version, *reading), choices, reader.axis)
        names = (
            identity.hashed(whole, later, origin.file_header + origin.trailer),
            identity.hashed(blind, later, self.header + self.sample.headers.tobytes()),
        )
        unit = self._coordinate_unit(grid, notes)
        return Scan(reader, grid, axis, not keys.lines, unit, origin, notes, no_data, *names)

    def _coordinate_unit(self, grid: Grid, notes: Notes) -> str | None:
        if stated := self.options.coordinate_unit or stated_coordinate_unit(self.text):
            return None if stated == "unknown" else stated
        codes = set(self.sample[fields.COORDINATE_UNITS].tolist()) - {0}
        if len(codes) == 1 and self.keys.coordinates and (angle := ANGLES.get(codes.pop())):
            unit, pole = angle
            # Files in metres sometimes carry these codes; their northings give them away.
            if grid.largest_y <= pole and SIGNATURE in self.text:
                return unit
            if grid.largest_y <= pole:
                notes.warnings.append(
                    f"Bytes {fields.COORDINATE_UNITS} say that the coordinates are longitude and "
                    f"latitude, so cdp_x and cdp_y have the units {unit!r}. If that is wrong, "
                    "use --coordinate-unit m or ft."
                )
                return unit
        code = fields.FILE_LENGTH_UNIT.value(self.header, self.layout.endian)
        return fields.LENGTH_UNITS.get(code)

    def _offset_of(self, trace: int) -> int:
        headers = read_headers(self.source, self.layout, np.array([trace]))
        return int(fields.OFFSET.read(headers, self.layout.endian)[0])

    def _check_lengths(self, pieces: list[Piece], notes: Notes) -> None:
        claims = (claim for piece in pieces for claim in piece.lengths.items())
        firsts = dict(sorted(claims, reverse=True))
        if len(firsts) > 1:
            refuse_joined(self.source, self.layout, firsts.values())
        intervals = {value for piece in pieces for value in piece.intervals}
        in_step = len(intervals) == 1 and 0 not in intervals
        if self.options.samples or len(firsts.keys() - {0}) < 2:
            return
        usual, other = sorted(firsts.keys() - {0}, key=firsts.__getitem__)[:2]
        # Were the lengths really different, later headers would not be where they are.
        if not in_step:
            raise varying_length_error(self.source, usual, firsts[other], other)
        notes.warnings.append(
            f"Trace headers claim varying lengths ({usual} and {other} samples, for example), but "
            f"every trace takes up {self.layout.samples}, and all of those are read."
        )

    def _report_samples(
        self, pieces: list[Piece], no_data: NoData, grid: Grid, notes: Notes
    ) -> None:
        warnings = notes.warnings
        if count := sum(piece.flagged_with_data for piece in pieces):
            warnings.append(
                f"{count:,} traces are flagged dead (bytes {fields.TRACE_KIND}) but hold data. "
                "They are kept."
            )
        has_data = any(piece.with_data for piece in pieces)
        no_data.report(notes, has_data and not self.options.zero_traces)
        if not has_data:
            warnings.append(
                f"Every sample in the file is zero{' or null' * bool(no_data.nulled_samples)}."
            )
        notes.detected["outline"] = (
            f"{grid.live:,} live traces, {grid.placed - grid.live:,} dead and "
            f"{grid.inlines.size * grid.crosslines.size - grid.placed:,} absent"
        )

    def _origin(
        self,
        pieces: list[Piece],
        grid: Grid,
        axis: VerticalAxis,
        delays_vary: bool,
        no_data: NoData,
    ) -> Origin:
        source, layout = self.source, self.layout
        altered = sum(piece.altered_samples for piece in pieces)
        tail = source.size - layout.offset(layout.traces) - layout.trailer_bytes
        cut_short = any(source.read(layout.offset(layout.traces), min(tail, layout.trace_bytes)))
        uncropped = self.options.inlines is None and self.options.crosslines is None
        losses = {
            f"{altered:,} samples were not stored as plain 32-bit floats hold them": altered,
            "its null samples or zero traces were read as NaN": no_data.nulled_samples
            or no_data.nulled_traces,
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
