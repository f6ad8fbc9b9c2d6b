"""Which header fields hold X and Y. Every candidate is weighed by the bins that it would give."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seisdask_ingest.errors import Notes
from seisdask_ingest.reading.coordinate_search import (
    LARGEST_ON_MAP,
    SMALLEST_ON_MAP,
    map_sized_pairs,
)
from seisdask_ingest.reading.file_layout import Layout
from seisdask_ingest.reading.options import ReadOptions
from seisdask_ingest.reading.patterns import (
    Points,
    area_steps,
    credible,
    is_path,
)
from seisdask_ingest.reading.trace_sample import HeaderSample
from seisdask_ingest.standard import fields, words
from seisdask_ingest.standard.coding import ANGLES, PLAIN, Coding, in_metres
from seisdask_ingest.standard.fields import Field, Pair
from seisdask_ingest.standard.text import SIGNATURE, declared_coordinates, stated_coordinate_unit
from seisdask_ingest.standard.words import Kind

_STANDARD = (fields.CDP_XY, fields.SOURCE_XY, fields.RECEIVER_XY)
_NUMBERING = (*map(Field, range(1, 26, 4)), *fields.LINES)
# In metres or feet. Finely sampled records have smaller bins than seismic at 4 ms.
_SMALLEST_BIN, _USUAL_INTERVAL, _LARGEST_BIN = 3.0, 4.0, 1000.0
_LARGEST_LINE_STEP = 10
_SQUARE = 0.1  # the cosine of the angle between a bin's sides
_KIND_NAMES = {"ieee": "IEEE floats", "ibm": "IBM floats"}


@dataclass(frozen=True, eq=False)
class Candidate:
    """Two fields, read in one way."""

    pair: Pair
    coding: Coding
    points: Points  # one row a sampled trace, in metres if they are known to be angles


@dataclass(frozen=True, eq=False)
class Verdict:
    """What a candidate comes to, beside the line numbers or along the line."""

    candidate: Candidate
    bins: tuple[float, ...]  # empty if they cannot be measured
    fits: bool  # a cube's lie on a regular grid, and a line's along a path
    is_plausible: bool
    is_square: bool
    on_map: bool  # as large as eastings and northings are
    repeats_numbers: bool  # the very values of line or trace numbers
    counts: bool  # small whole numbers in small steps, as line numbers are

    @property
    def is_sound(self) -> bool:
        """Whether nothing speaks against it."""
        return self.fits and self.is_plausible and not (self.repeats_numbers or self.counts)

    @property
    def size(self) -> str:
        """The bins, in words."""
        sides = " × ".join(f"{side:.4g}" for side in self.bins)
        return f"bins of {sides}" if len(self.bins) == 2 else f"traces {sides} apart"


class Coordinates:
    """The candidates in a file. `interval` is roughly its sample interval, in ms or m."""

    def __init__(
        self, sample: HeaderSample, text: str, layout: Layout, options: ReadOptions, interval: float
    ) -> None:
        self.sample, self.layout, self.options = sample, layout, options
        self._smallest = _SMALLEST_BIN * min(1, interval / _USUAL_INTERVAL)
        self._is_own = SIGNATURE in text and "CDP X: bytes" in text
        self._in_degrees = stated_coordinate_unit(text) == "degrees"
        self._declared = None if SIGNATURE in text else declared_coordinates(text)
        given = options.coordinate_scalar
        stated = fields.legal_scalars(sample[fields.COORDINATE_SCALAR])
        self._scalars = stated if given is None else given or 1
        codes = set(sample[fields.COORDINATE_UNITS].tolist()) - {0}
        self._angle = ANGLES.get(codes.pop()) if len(codes) == 1 else None
        if options.coordinate_unit:
            self._angle = next(
                (a for a in ANGLES.values() if a[0] == options.coordinate_unit), None
            )
        self._readings: dict[Pair, list[Candidate]] = {}

    def choose(self, lines: Pair | None) -> Verdict | None:
        """The best candidate, given the fields of the line numbers or None for a 2D line."""
        return next((v for v in self._ranked(lines) if not self._is_ruled_out(v)), None)

    def _ranked(self, lines: Pair | None) -> list[Verdict]:
        if self.options.x_byte is not None:
            named = self.options.places("x_byte")[0], self.options.places("y_byte")[0]
            return [self._weigh(named, lines)]
        usual = [fields.CDP_XY] if self._is_own else [*filter(None, [self._declared]), *_STANDARD]
        pairs = [pair for pair in dict.fromkeys(usual) if self._is_usable(pair, lines)]
        verdicts = [self._weigh(pair, lines) for pair in pairs]
        if not (self._is_own or any(map(self._is_beyond_doubt, verdicts))):
            # On a line, any two numbers that grow make a path, so they must lie side by side.
            near = (pair for pair in self.searched if lines or pair[1].byte == pair[0].byte + 4)
            found = (self._weigh(pair, lines) for pair in near if self._is_usable(pair, lines))
            verdicts += [v for v in found if v.is_sound and v.is_square and v.on_map and v.bins]
        if self._declared in pairs:
            # Files often hold their coordinates twice, and then the standard place is named.
            twins = [v for v in verdicts[1:] if _agree(verdicts[0], v)]
            verdicts = [v for v in twins[:1] if self._comes_first(v)] + verdicts
        # The receivers of a stack are seldom where its bins are, so they must prove themselves.
        verdicts = [
            v
            for v in verdicts
            if v.candidate.pair != fields.RECEIVER_XY
            or self._declared == fields.RECEIVER_XY
            or (v.is_sound and v.bins)
        ]

        def demerit(v: Verdict) -> tuple[bool, ...]:
            # Any number that grows evenly along a line gives a path, but few fit a cube's grid.
            is_local = not (lines or v.on_map or v.candidate.pair == self._declared)
            return not v.is_sound, v.repeats_numbers, not v.fits, v.counts, is_local

        return sorted(verdicts, key=demerit)

    def _is_beyond_doubt(self, verdict: Verdict) -> bool:
        pair = verdict.candidate.pair
        is_attested = verdict.on_map and all(map(self.sample.varies, pair))
        return verdict.is_sound and (is_attested or pair == self._declared)

    def _comes_first(self, twin: Verdict) -> bool:
        order = [*_STANDARD[:2], self._declared]
        pair = twin.candidate.pair
        return pair in order and order.index(pair) < order.index(self._declared)

    def _is_ruled_out(self, verdict: Verdict) -> bool:
        """Line numbers may be distances too, but not in the small steps in which they count."""
        if self.options.x_byte is not None or self._is_own or not verdict.repeats_numbers:
            return False
        is_fine = self._smallest < _SMALLEST_BIN / 8
        return not verdict.is_plausible or (verdict.counts and not is_fine)

    def _is_usable(self, pair: Pair, lines: Pair | None) -> bool:
        sample = self.sample
        if any(field.overlaps(line) for field in pair for line in lines or ()):
            return False
        if self._are_steps(pair):
            return False
        lone = len(sample.headers) == 1
        return any(sample[field].any() if lone else sample.varies(field) for field in pair)

    def _are_steps(self, pair: Pair) -> bool:
        """Seismic Unix keeps the floats d1, f1, d2 and f2 from byte 181 on."""
        is_unix = not self.layout.start or (self.sample[fields.TRACE_KIND] == fields.SU_DEPTH).all()
        if self._is_own or pair != fields.CDP_XY or not (is_unix or len(self.sample.headers) == 1):
            return False
        raw = np.concatenate([self.sample[field] for field in pair])
        exponents = raw[raw != 0] >> 24 & 0x7F
        return bool(((exponents >= 0x28) & (exponents <= (0x47 if is_unix else 0x41))).all())

    @cached_property
    def searched(self) -> list[Pair]:
        """The fields outside the standard places that could be coordinates."""
        scalar = float(np.median(self._scalars)) or 1
        return [pair for pair in map_sized_pairs(self.sample, scalar) if pair not in _STANDARD]

    def _codings(self, pair: Pair) -> Iterator[Coding]:
        if self._is_own and self.options.x_byte is None:
            is_arcsec = self._in_degrees and self._angle == ANGLES[2]
            yield Coding(per_unit=3600) if is_arcsec else PLAIN
            return
        kinds: list[Kind] = ["int"]
        raw = np.concatenate([self.sample[field] for field in pair])
        if named := self.options.coordinate_kind:
            kinds = [named]
        elif pair[0].width == 4 and raw.any() and words.like_floats(raw[raw != 0]).mean() > 0.98:
            kinds += ["ibm", "ieee"] if self.layout.format.name == "ibm" else ["ieee", "ibm"]
        yield from map(Coding, kinds)
        if self.options.coordinate_scalar is None and np.any(self._scalars != 1):
            yield from (Coding(kind, False) for kind in kinds if kind in _KIND_NAMES)

    def _candidates(self, pair: Pair) -> list[Candidate]:
        if pair not in self._readings:
            self._readings[pair] = [
                Candidate(pair, coding, self._points(pair, coding))
                for coding in self._codings(pair)
            ]
        return self._readings[pair]

    def _points(self, pair: Pair, coding: Coding) -> Points:
        scalars = self._scalars if coding.is_scaled else 1
        held = replace(coding, per_unit=1)
        points = np.stack([held.values(self.sample[field], scalars) for field in pair], axis=1)
        points[~(np.abs(points) < 1e30).all(axis=1)] = 0
        return in_metres(points, self._angle)

    def _weigh(self, pair: Pair, lines: Pair | None) -> Verdict:
        """The verdict on the likeliest way to read a pair."""

        def merit(v: Verdict) -> tuple[bool, ...]:
            coding = v.candidate.coding
            is_plain = coding == PLAIN and v.is_plausible
            believable = np.abs(v.candidate.points).max() <= LARGEST_ON_MAP
            likelier = (is_plain, bool(believable), v.on_map, coding.is_scaled, coding != PLAIN)
            return v.fits and v.is_plausible, v.is_square and v.is_plausible, *likelier

        return max((self._judge(one, lines) for one in self._candidates(pair)), key=merit)

    def _judge(self, candidate: Candidate, lines: Pair | None) -> Verdict:
        sample, points = self.sample, candidate.points
        known = credible(points)
        bins: tuple[float, ...] = ()
        is_square = True
        if lines and all(map(sample.varies, lines)):
            steps = area_steps(sample, lines, points)
            fits = steps is not None or known.sum() < 4
            if steps is not None:
                bins = tuple(np.hypot(*steps.T).tolist())
                is_square = abs(steps[0] @ steps[1]) <= _SQUARE * bins[0] * bins[1]
        else:
            fits = is_path(points)
            beside = (np.diff(sample.numbers) == 1) & known[1:] & known[:-1]
            moves = np.hypot(*np.diff(points, axis=0).T)[beside]
            bins = (float(np.median(moves[moves > 0])),) if moves.any() else ()
        sizes = np.median(np.abs(points[known]), axis=0) if known.any() else np.zeros(2)
        in_range = all(self._smallest <= side <= _LARGEST_BIN for side in bins)
        repeats = self._repeats_numbers(candidate, lines)
        is_whole = bool((points == np.rint(points)).all())
        is_small = bool(bins) and max(bins) < _LARGEST_LINE_STEP
        return Verdict(
            candidate,
            bins,
            fits=bool(fits),
            is_plausible=bool(in_range and sizes.max() <= LARGEST_ON_MAP),
            is_square=bool(is_square),
            on_map=bool(sizes.min() >= SMALLEST_ON_MAP and sizes.max() >= 10 * SMALLEST_ON_MAP),
            repeats_numbers=repeats,
            counts=is_small and (repeats or (is_whole and sizes.max() < 10 * SMALLEST_ON_MAP)),
        )

    def _repeats_numbers(self, candidate: Candidate, lines: Pair | None) -> bool:
        sample = self.sample
        numberings = [sample[field] for field in (lines or _NUMBERING)]
        if not lines:  # where the coordinates themselves are copied, those are no line numbers
            numberings = [n for n in numberings if np.median(np.abs(np.diff(n, append=0))) <= 10]
        lone = len(sample.headers) == 1
        copies = [
            any(np.array_equal(n, held) for n in numberings for held in (sample[field], column))
            for field, column in zip(candidate.pair, candidate.points.T, strict=True)
            if lone or sample.varies(field)
        ]
        return bool(copies) and all(copies) and np.abs(candidate.points).min() < 1e5

    def settle(self, lines: Pair | None, notes: Notes) -> Candidate | None:
        """Choose, and note the choice and its doubts."""
        ranked = self._ranked(lines)
        chosen = next((v for v in ranked if not self._is_ruled_out(v)), None)
        numbers = [self._bytes(v) for v in ranked if self._is_ruled_out(v)]
        if chosen is None:
            notes.detected["coordinates"] = "none at bytes 181 or 73, or anywhere else"
            notes.warnings += [
                f"Bytes {place} repeat the line or trace numbers, so the survey has no coordinates "
                "and no bin size. If they are distances after all, name them with --x-byte and "
                "--y-byte."
                for place in numbers[:1]
            ]
            return None
        pair, coding = chosen.candidate.pair, chosen.candidate.coding
        remarks = [f"bytes {self._bytes(chosen)}"]
        if coding.kind in _KIND_NAMES:
            remarks.append(f"as {_KIND_NAMES[coding.kind]}")
        if pair == self._declared and pair != fields.CDP_XY:
            remarks.append("where the text header puts them")
        remarks += [f"not {place}, which repeat line or trace numbers" for place in numbers[:1]]
        notes.detected["coordinates"] = ", ".join(remarks)
        if not self._is_own:
            notes.warnings += self._doubts(chosen, ranked, lines)
        return chosen.candidate

    def _bytes(self, verdict: Verdict) -> str:
        return "{} and {}".format(*map(self.layout.place_of, verdict.candidate.pair))

    def _is_rival(self, other: Verdict, chosen: Verdict) -> bool:
        """Whether it is as good but differs. Sources may well lie elsewhere than their bins."""
        pair = other.candidate.pair
        if other is chosen or not (other.is_sound and other.bins) or _agree(chosen, other):
            return False
        is_surer = other.on_map and not self._is_beyond_doubt(chosen)
        return pair == fields.CDP_XY or is_surer

    def _doubts(self, chosen: Verdict, ranked: list[Verdict], lines: Pair | None) -> Iterator[str]:
        options, pair, coding = self.options, chosen.candidate.pair, chosen.candidate.coding
        is_named = options.x_byte is not None
        these = f"The coordinates at bytes {self._bytes(chosen)}"
        others = "--x-byte and --y-byte name other bytes"
        if not is_named and pair not in (*_STANDARD, self._declared):
            yield (
                f"X and Y are taken from bytes {self._bytes(chosen)}, which give {chosen.size}. If "
                "they are others, or the other way round, set --x-byte and --y-byte."
            )
        elif rival := next((v for v in ranked if self._is_rival(v, chosen)), None):
            yield (
                f"{these} are used, but bytes {self._bytes(rival)} hold others, which give "
                f"{rival.size}. {others}."
            )
        if coding.kind in _KIND_NAMES and not options.coordinate_kind:
            unscaled = "" if coding.is_scaled else ", without the scalar at bytes 71-72"
            yield (
                f"{these} are read as floating-point numbers ({_KIND_NAMES[coding.kind]}"
                f"{unscaled}), though the standard has integers. Check cdp_x and cdp_y; "
                f"--x-byte {pair[0].byte}:int, :ieee or :ibm, with --y-byte, sets the type."
            )
        if not chosen.fits and lines:
            yield (
                f"{these} do not lie on a regular grid of the line numbers, so they may be no "
                f"coordinates, and dips and distances may be wrong. {others}."
            )
        elif not chosen.is_plausible and options.coordinate_scalar is None:
            largest = np.abs(chosen.candidate.points).max()
            facts = [f"give {chosen.size}"] * bool(chosen.bins)
            facts += [f"reach {largest:.4g}"] * bool(largest > LARGEST_ON_MAP)
            may_be_angles = bool(largest <= 360 and max(chosen.bins, default=1) < 0.02)
            angles = " If they are degrees, use --coordinate-unit degrees." * may_be_angles
            yield (
                f"{these} {' and '.join(facts)}, which is unlike a survey, so dips and distances "
                f"may be wrong. --coordinate-scalar sets or confirms their scale, and {others}."
                f"{angles}"
            )
        elif chosen.repeats_numbers and not is_named:
            yield (
                f"{these} equal the line or trace numbers, and give {chosen.size}. If those are "
                f"not distances, dips will be wrong: {others}, or confirm these."
            )


def _agree(one: Verdict, other: Verdict) -> bool:
    """Whether two candidates are the same places, but for rounding."""
    apart = np.hypot(*(one.candidate.points - other.candidate.points).T)
    return bool(np.median(apart) <= 0.5 * min(one.bins, default=0))
