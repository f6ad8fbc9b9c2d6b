"""Which header fields hold the line numbers and the coordinates, and whether there is a cube."""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from seisdask_ingest.errors import Notes, SegyError
from seisdask_ingest.reading.coordinates import Coordinates
from seisdask_ingest.reading.file_layout import Layout
from seisdask_ingest.reading.options import ReadOptions
from seisdask_ingest.reading.patterns import (
    GridFit,
    Points,
    count_distinct,
    is_path,
    maps_to_area,
    spacing,
    split_numbers,
)
from seisdask_ingest.reading.trace_sample import HeaderSample
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.coding import PLAIN, Coding
from seisdask_ingest.standard.fields import CDP, CHANNEL, LINES, OFFSET, SHOT, Field, Pair
from seisdask_ingest.standard.text import SIGNATURE, TWO_D_MARK, declared_cdp, declared_lines

_USUAL = [
    (Field(inline), Field(crossline))
    for inline, crossline in (
        (9, 21), (5, 21), (221, 21), (17, 21), (181, 185), (221, 225), (17, 13), (9, 13),
    )
]  # fmt: skip
# These count within a gather or hold what was measured, so a grid in them proves nothing.
_RECORDING = (CHANNEL, fields.TRACE_IN_GATHER, OFFSET)
_NEVER_SEARCHED = (Field(109, 2), Field(115, 4), Field(157, 10))
_MOST_SEARCHED = 24
_WIDEST_STEP = 1000
_LARGEST_USUAL = 1_000_000
_NAME_THEM = (
    "`seisdask info` lists the header fields: name the line numbers with --inline-byte and "
    "--crossline-byte, or read the traces in file order with --geometry 2d."
)


@dataclass(frozen=True)
class Keys:
    """The fields that place a trace. A 2D line has no `lines`, and may have a `cdp`."""

    lines: Pair | None
    cdp: Field | None
    coordinates: Pair | None
    coding: Coding = PLAIN

    def uses(self, field: Field) -> bool:
        """Whether a line number lies over this field, which then has lost its usual meaning."""
        return any(field.overlaps(line) for line in self.lines or ())


def find_keys(
    sample: HeaderSample,
    text: str,
    layout: Layout,
    options: ReadOptions,
    interval: float,
    notes: Notes,
) -> Keys:
    """Choose the fields, and note the choice. `interval` is roughly that of the samples."""
    coordinates = Coordinates(sample, text, layout, options, interval)
    is_line = options.geometry == "2d"
    named = options.inline_byte is not None or options.crossline_byte is not None
    lines, reason = None, "as given"
    if named and not is_line:
        lines = _named_lines(sample, options)
    elif SIGNATURE in text and TWO_D_MARK in text and not options.geometry:
        reason = "as the text header says"
    elif SIGNATURE in text and any(map(sample.varies, LINES)) and not is_line:
        lines, reason = LINES, "the standard place"
    elif not is_line:
        lines, reason = _Search(sample, coordinates, options, notes).run(text)
    cdp = None
    if lines:
        inline, crossline = places = tuple(map(layout.place_of, lines))
        reason = reason if places == lines else "as the layout stanza says"
        notes.detected["geometry"] = (
            f"3D, inline at bytes {inline} and crossline at bytes {crossline}, {reason}"
        )
    else:
        cdp = line_cdp(sample, text)
        label = (
            f"CDP at bytes {layout.place_of(cdp)}"
            if cdp
            else "no CDP numbers, so traces count from 1"
        )
        notes.detected["geometry"] = f"2D line, {reason}; {label}"
    chosen = coordinates.settle(lines, notes)
    return Keys(lines, cdp, chosen.pair, chosen.coding) if chosen else Keys(lines, cdp, None)


def line_cdp(sample: HeaderSample, text: str) -> Field | None:
    """The CDP numbers of a 2D line: at a standard place, or else where the text header says."""
    declared = declared_cdp(text)
    return _cdp_field(sample) or (declared if declared and sample.varies(declared) else None)


def _cdp_field(sample: HeaderSample) -> Field | None:
    varying = [field for field in (CDP, *reversed(LINES)) if sample.varies(field)]
    if CDP in varying or len(varying) == 1:
        return varying[0]
    return CDP if len(sample.headers) == 1 and sample[CDP].any() else None


def _named_lines(sample: HeaderSample, options: ReadOptions) -> Pair:
    """The named fields. Where no width is given, the one that makes line numbers of them."""
    choices = product(
        options.places("inline_byte") or LINES[:1], options.places("crossline_byte") or LINES[1:]
    )
    pairs = [pair for pair in choices if not pair[0].overlaps(pair[1])]
    if not pairs:
        raise SegyError("--inline-byte and --crossline-byte overlap. Name two different fields.")

    def merit(pair: Pair) -> tuple[int, bool, bool]:
        fit = GridFit.of(sample, pair)
        return sum(map(sample.varies, pair)), fit.fill > 0.02, fit.step < 1 << 16

    return max(pairs, key=merit)


class _Search:
    """The search for line numbers when the user names none."""

    def __init__(
        self, sample: HeaderSample, coordinates: Coordinates, options: ReadOptions, notes: Notes
    ) -> None:
        self.coordinates = coordinates
        self.sample, self.options, self.notes = sample, options, notes
        self.standard = GridFit.of(sample, LINES)
        self.shots = GridFit.of(sample, (SHOT, CHANNEL))

    def run(self, text: str) -> tuple[Pair | None, str]:
        """The line number fields, or None for a 2D line, and the reason."""
        standard = self.standard
        forms_grid = standard.crossed and standard.fill >= 0.05
        modest = standard.step <= _WIDEST_STEP and standard.largest < _LARGEST_USUAL
        declared = declared_lines(text)
        if forms_grid and standard.unique >= 0.5 and modest:
            return self._standard_or(declared)
        if modest and self._is_corridor():
            return self._standard(modest)
        for pair in [declared] * (declared not in (None, LINES)) + _USUAL:
            if pair and self._is_cube(GridFit.of(self.sample, pair), trusted=pair == declared):
                is_doubted = pair != declared and self._is_doubted(pair)
                if is_doubted and (found := self._search()) and self._is_confirmed(found):
                    self._warn_of_choice(found)
                    return found, "found by searching the headers for the coordinates' grid"
                is_odd = CHANNEL in pair or (pair == fields.CDP_XY and pair != declared)
                if any(map(self.sample.varies, LINES)) or is_odd or is_doubted:
                    self._warn_of_choice(pair)
                place = "where the text header puts them" if pair == declared else "a usual place"
                return pair, f"{place}; bytes 189 and 193 hold no grid of line numbers"
        in_standard = forms_grid or standard.crossed_where_present
        if in_standard and standard.step < 1 << 16 and not self._runs_along_a_line():
            return self._standard(modest)
        if found := self._search():
            self._warn_of_choice(found)
            return found, "found by searching the headers for a grid"
        if self.options.geometry == "3d" or (in_standard and not self._runs_along_a_line()):
            return self._standard(modest)
        self._refuse_gathers()
        self._refuse_unnumbered_cube()
        return None, "as no two header fields form a grid"

    def _standard(self, modest: bool) -> tuple[Pair, str]:
        if not modest:
            self.notes.warnings.append(
                f"The line numbers at bytes 189 and 193 reach {self.standard.largest} in steps of "
                f"up to {self.standard.step}. If they are coordinates or other values, set "
                "--inline-byte and --crossline-byte."
            )
        return LINES, "the standard place"

    def _standard_or(self, declared: Pair | None) -> tuple[Pair, str]:
        """The standard place, unless both the text header and the coordinates speak against it."""
        sample = self.sample
        if declared and any(
            (sample[a] != sample[b]).any() for a, b in zip(declared, LINES, strict=True)
        ):
            fit = GridFit.of(sample, declared)
            if fit.unique >= self.standard.unique and self._is_cube(fit, trusted=True):
                if self._is_confirmed(declared) and not self._is_confirmed(LINES):
                    self._warn_of_choice(declared)
                    return declared, "where the text header puts them; the coordinates agree"
                self.notes.warnings.append(
                    "Line numbers are taken from bytes 189 and 193, but the text header names "
                    f"bytes {declared[0]} and {declared[1]}, which hold others. For those, use "
                    f"--inline-byte {declared[0]} --crossline-byte {declared[1]}."
                )
        if self._is_doubted(LINES) and self._runs_along_a_line():
            self.notes.warnings.append(
                "Bytes 189 and 193 form a grid, and the file is read as a cube, but its "
                "coordinates run along a path. If it is a 2D line, use --geometry 2d."
            )
        return self._standard(True)

    def _warn_of_choice(self, pair: Pair) -> None:
        self.notes.warnings.append(
            f"Inline numbers are taken from bytes {pair[0]} and crossline numbers from bytes "
            f"{pair[1]}, which form a grid. If they are others, or the other way round, set "
            "--inline-byte and --crossline-byte."
        )

    def _points(self, lines: Pair | None = None) -> Points | None:
        verdict = self.coordinates.choose(lines)
        return verdict.candidate.points if verdict else None

    def _is_confirmed(self, lines: Pair) -> bool:
        """Whether the coordinates give these line numbers a survey's bins."""
        verdict = self.coordinates.choose(lines)
        return bool(verdict and verdict.is_sound and verdict.is_square)

    def _is_doubted(self, lines: Pair) -> bool:
        """Whether there seem to be coordinates, and they make no grid with these line numbers."""
        verdict = self.coordinates.choose(lines)
        return (
            not (verdict.fits and verdict.is_square) if verdict else bool(self.coordinates.searched)
        )

    def _standard_numbers(self) -> Points:
        return np.stack([self.sample[field] for field in LINES], axis=1).astype(np.float64)

    def _is_corridor(self) -> bool:
        """Whether a grid at the standard place is sparse only because the survey is a strip."""
        fit, points = self.standard, self._points(LINES)
        if points is None or not fit.crossed or fit.unique < 0.5:
            return False
        return maps_to_area(self.sample, LINES, points) and not is_path(self._standard_numbers())

    def _runs_along_a_line(self) -> bool:
        """Whether every trace has a place of its own along a path, as on a stacked 2D line."""
        points = self._points()
        if points is None or not is_path(points) or maps_to_area(self.sample, LINES, points):
            return False
        return len(np.unique(points, axis=0)) > 0.9 * len(points)

    def _is_cube(self, fit: GridFit, trusted: bool = False) -> bool:
        """Whether a grid in fields other than the standard ones is made of line numbers."""
        if not fit.crossed or fit.fill < 0.05 or fit.step > _WIDEST_STEP:
            return False
        if trusted:
            return True
        places = (*fields.CDP_XY, *fields.SOURCE_XY, *fields.RECEIVER_XY)
        if any(field.overlaps(place) for field in fit.pair for place in places) and (
            fit.step > 10 or fit.largest >= 100_000
        ):
            return False
        recording = any(field.overlaps(other) for field in fit.pair for other in _RECORDING)
        gathers = self.sample.varies(OFFSET)
        points = self._points(fit.pair)
        if points is not None and maps_to_area(self.sample, fit.pair, points):
            return not (recording and gathers)
        if recording or (points is not None and is_path(points)):
            return False
        # Shots and CDPs of a 2D line form a slanting band, with one trace at each position.
        rolls_along = self.shots.crossed and self.shots.fill > 0.95 and fit.fill < 0.9
        return fit.unique < 1 or not (gathers or rolls_along)

    def _candidates(self) -> list[Field]:
        """Fields that could number lines, one for each way in which the numbers change."""
        narrow = [f for f in fields.standard_fields().values() if f.width == 2 and f.byte < 181]
        aligned = [Field(byte) for byte in range(1, 238, 4) if Field(byte, 2) not in narrow]
        rest = [Field(byte, width) for width in (2, 4) for byte in range(1, 242 - width, 2)]
        # Half a field is no axis, though the halves of a long line's CDP number make a grid.
        whole = split_numbers(self.sample)
        # From 32768 to 65535, the lower half alone reads as a negative number.
        whole += [w for w in map(Field, range(1, 238, 4)) if (self.sample[w] >> 15 == 1).all()]
        rest = [f for f in rest if f in whole or f in aligned or not any(map(f.overlaps, whole))]
        distinct: dict[bytes, Field] = {}
        for field in aligned + rest:
            values = self.sample[field]
            step, length = spacing(values)
            if (
                1 < length <= 2 * self.sample.population
                and step <= _WIDEST_STEP
                and np.abs(values).max() < 1 << 24
                and not any(map(field.overlaps, _NEVER_SEARCHED))
            ):
                distinct.setdefault((values - values[0]).tobytes(), field)
        # A count of traces often changes just as a true line number does, so look behind it.
        counters = (fields.SEQUENCE_IN_LINE, *_RECORDING)
        for field in aligned + rest:
            change = (self.sample[field] - self.sample[field][0]).tobytes()
            shadowed = change in distinct and any(map(distinct[change].overlaps, counters))
            if shadowed and not any(map(field.overlaps, (*counters, *_NEVER_SEARCHED))):
                distinct[change] = field
        return list(distinct.values())[:_MOST_SEARCHED]

    def _search(self) -> Pair | None:
        pairs = (p for p in combinations(self._candidates(), 2) if not p[0].overlaps(p[1]))
        fits = [GridFit.of(self.sample, pair) for pair in pairs]
        fits = [fit for fit in fits if fit.unique > 0.9 and fit.fill >= 0.3 and self._is_cube(fit)]
        if not fits:
            return None
        # Of equally good grids, that of true line numbers has the smallest steps.
        fits.sort(key=lambda fit: (-round(fit.unique, 2), fit.step))
        confirmed = (fit for fit in fits[:_MOST_SEARCHED] if self._is_confirmed(fit.pair))
        first, second = sorted(next(confirmed, fits[0]).pair)
        changes = [np.count_nonzero(np.diff(self.sample[field])) for field in (first, second)]
        return (second, first) if changes[0] > 1.5 * changes[1] else (first, second)

    def _refuse_gathers(self) -> None:
        sample, traces = self.sample, len(self.sample.headers)
        scope = f"{traces:,} traces" if sample.complete else f"{traces:,} sampled traces"
        cdp = _cdp_field(sample)
        numbers, folds = np.unique(sample[cdp or CDP], return_counts=True)
        has_offsets = sample.varies(OFFSET)
        if cdp and count_distinct(sample[cdp], sample[OFFSET]) > 1.25 * numbers.size:
            if self.options.repeats:
                return
            raise SegyError(
                f"The file is prestack: {scope} fall on {numbers.size:,} CDPs; CDP "
                f"{numbers[folds.argmax()]}, for one, has {folds.max()} traces at several offsets. "
                "Stack it first, keep one trace a CDP with --repeats first, last or mean, or read "
                "the traces in file order with --geometry 2d."
            )
        stacked = cdp and numbers.size > 0.9 * traces and not has_offsets
        if self.shots.crossed and self.shots.fill > 0.5 and self.shots.unique > 0.9 and not stacked:
            numbers, folds = np.unique(sample[SHOT], return_counts=True)
            raise SegyError(
                f"The file looks prestack: {scope} form {numbers.size:,} shot records (bytes "
                f"{SHOT}) of channels (bytes {CHANNEL}); shot {numbers[0]}, for one, has "
                f"{folds[0]}. That is no cube. If those are line numbers, use --inline-byte 9 "
                "--crossline-byte 13; to read the traces in file order, use --geometry 2d."
            )
        if has_offsets and not cdp:
            self.notes.warnings.append(
                f"The offset (bytes {OFFSET}) varies and there are no CDP numbers: this may be a "
                "prestack gather. It is read as a 2D line."
            )

    def _refuse_unnumbered_cube(self) -> None:
        """Before settling for a 2D line, make sure that the traces do not cover an area."""
        points = self._points()
        numbers = self._standard_numbers()
        if points is not None and not is_path(points):
            raise SegyError(
                "The trace coordinates cover an area, as a cube's do, but no two header fields "
                f"form a grid of line numbers. {_NAME_THEM}"
            )
        if points is None and all(map(self.sample.varies, LINES)) and not is_path(numbers):
            low, high = numbers.min(axis=0), numbers.max(axis=0)
            raise SegyError(
                f"Bytes 189 and 193 hold {low[0]:.0f} to {high[0]:.0f} and {low[1]:.0f} to "
                f"{high[1]:.0f}, too sparse a grid for line numbers; they may be coordinates. "
                f"{_NAME_THEM}"
            )
        if all(map(self.sample.varies, LINES)):
            self.notes.warnings.append(
                "The file is read as a 2D line: bytes 189 and 193 vary, but form no grid. If it is "
                "part of a cube, use --geometry 3d."
            )
        cdp = _cdp_field(self.sample) or CDP
        cdps = self.sample[cdp]
        if points is None and not is_path(np.stack([cdps, np.ones(cdps.size)], axis=1)):
            self.notes.warnings.append(
                f"The file is read as one 2D line, but its CDP numbers (bytes {cdp}) go back and "
                "forth. If it is a cube, set --inline-byte and --crossline-byte."
            )
