"""The header fields that an exported trace must have right, written over what it came with."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.errors import SegyError
from seisdask_ingest.reading.origin import Origin
from seisdask_ingest.reading.packed import PackedGrid
from seisdask_ingest.reading.vertical import VerticalAxis
from seisdask_ingest.standard import fields, words
from seisdask_ingest.standard.coding import ANGLES, PLAIN, Coding
from seisdask_ingest.standard.fields import TRACE_HEADER_SIZE, Bytes, Endian, Field, Integers

# Gives a table with a row for each inline, in the strips that `PackedGrid` takes.
Strips = Callable[[], Iterator[NDArray[Any]]]

_INT16, _INT32 = 2**15 - 1, 2**31 - 1
_ARCSEC_SCALAR = -1000
_OTHER_TIMES = [Field(byte, 2) for byte in range(95, 115, 2) if byte != fields.DELAY.byte]


@dataclass(frozen=True, eq=False)
class Places:
    """Where some traces belong in the file and on the ground. The arrays broadcast together."""

    numbers: NDArray[np.integer]  # from 0, or ABSENT for a trace that is not written
    inline: Integers | None  # None on a 2D line
    crossline: Integers  # the CDP on a 2D line
    x: NDArray[np.int32] | None
    y: NDArray[np.int32] | None
    masked: NDArray[np.bool_] | None  # said to have no data, which may since have been filled in
    words: tuple[tuple[Field, Integers], ...] = ()  # further fields, and what they are to hold

    def picked(self, rows: Integers) -> "Places":
        """The same in a row, for these traces of the flattened block."""

        def pick(values: Any) -> Any:
            shape = self.numbers.shape
            return None if values is None else np.broadcast_to(values, shape).ravel()[rows]

        *columns, extra = vars(self).values()
        return replace(Places(*map(pick, columns)), words=tuple((f, pick(v)) for f, v in extra))


def short_interval(axis: VerticalAxis, preserved: Origin | None = None) -> int:
    """The interval in thousandths for the two-byte fields, or 0 if they cannot hold it.

    They are signed, but the interval of a file whose headers are `preserved` fitted somehow.
    """
    thousandths = round(axis.interval * 1000)
    is_kept = preserved is not None and thousandths == round(preserved.axis.interval * 1000)
    return thousandths if thousandths <= (0xFFFF if is_kept else 0x7FFF) else 0


def stored_delay(start: float) -> tuple[int, int]:
    """The delay and time scalar that come closest to a start."""
    scalars = (1, -10, -100, -1000, -10000, 10, 100, 1000, 10000)
    choices = [(round(float(fields.scaled(start, -scalar))), scalar) for scalar in scalars]
    choices = [choice for choice in choices if abs(choice[0]) <= _INT16]
    if not choices:
        raise SegyError(f"SEG-Y cannot hold a vertical axis that starts at {start:g}. Shift it.")
    return min(choices, key=lambda choice: round(abs(float(fields.scaled(*choice)) - start), 9))


@dataclass(frozen=True, eq=False)
class StoredCoordinates:
    """Coordinates as the integers that headers hold."""

    x: PackedGrid
    y: PackedGrid
    scalar: int
    per_unit: int = 1  # 3600 where degrees are held as seconds of arc

    @classmethod
    def of(
        cls, shape: tuple[int, int], x: Strips, y: Strips, preferred: int | None, per_unit: int = 1
    ) -> "StoredCoordinates | None":
        """Unknown coordinates become zero. None if all are unknown."""
        scalar = _choose_scalar(chain(x(), y()), preferred)
        if scalar is None:
            return None
        scalar = scalar if per_unit == 1 else _ARCSEC_SCALAR

        def stored(strip: NDArray[Any]) -> NDArray[Any]:
            return np.rint(
                fields.scaled(np.where(np.isfinite(strip), strip, 0) * per_unit, -scalar)
            )

        packed_x, packed_y = (PackedGrid.of(shape, map(stored, strips())) for strips in (x, y))
        return cls(packed_x, packed_y, scalar, per_unit)


def holds_exactly(strips: Iterator[NDArray[Any]], scalar: int) -> bool:
    """Whether whole numbers under this scalar lose nothing of these coordinates."""
    held = (fields.scaled(strip[np.isfinite(strip)], -scalar) for strip in strips)
    return all(np.abs(values - np.rint(values)).max(initial=0) < 1e-4 for values in held)


def _choose_scalar(strips: Iterator[NDArray[Any]], preferred: int | None) -> int | None:
    """The source's scalar if it holds the coordinates exactly, else the finest that is sensible."""
    largest = -1.0
    preferred = preferred if fields.is_legal_scalar(preferred or 0) else None
    for known in (strip[np.isfinite(strip)].astype(np.float64) for strip in strips):
        largest = float(np.abs(known).max(initial=largest))
        if preferred:
            preferred *= holds_exactly(iter([known]), preferred)
    if largest < 0:
        return None
    if preferred and fields.scaled(largest, -preferred) <= _INT32:
        return preferred
    # Small values may be degrees, in which a hundredth is a kilometre.
    for scalar in (-10000,) * (largest <= 360) + (-100, -10, 1, 10, 100, 1000, 10000):
        if fields.scaled(largest, -scalar) <= _INT32:
            return scalar
    raise SegyError(f"SEG-Y cannot hold a coordinate of {largest:g}. Check cdp_x and cdp_y.")


@cache
def _byte_reversal(custom: tuple[Field, ...]) -> NDArray[np.intp]:
    """The permutation that changes a trace header's byte order, field by field."""
    order = np.arange(TRACE_HEADER_SIZE)
    standard = [f for f in fields.standard_fields().values() if not any(map(f.overlaps, custom))]
    for field in (*standard, *custom):
        span = np.arange(field.byte - 1, field.byte - 1 + field.width)
        order[span] = span[::-1]
    return order


def _rescale(
    headers: Bytes, which: list[Field], old: Integers | int, new: int, endian: Endian
) -> None:
    for field in which:
        values = np.rint(fields.scaled(fields.scaled(field.read(headers, endian), old), -new))
        limit = _INT16 if field.width == 2 else _INT32
        field.write(headers, values.clip(-limit - 1, limit), endian)


@dataclass(frozen=True)
class Stamp:
    """Rewrites trace headers. Bytes that it has no reason to change stay as they are."""

    endian: Endian
    axis: VerticalAxis | None  # None leaves count, interval and delay alone
    geometry: bool
    coordinate_scalar: int | None
    origin: Origin | None
    counters: tuple[Field, ...]  # to be set to each trace's place in the file, from 1
    coordinate_unit: str | None = None  # as the headers are to hold them
    per_unit: int = 1  # of the survey's own unit

    def apply(self, headers: Bytes | None, places: Places) -> Bytes:
        """Headers for traces in a row. Those given may be changed in place."""
        if headers is not None and self.origin and self.origin.layout.moves:
            tidy = self.origin.layout.standard(headers)
            headers = np.hstack([tidy, headers[:, TRACE_HEADER_SIZE:]])
        if headers is None:
            headers = np.zeros((places.numbers.size, TRACE_HEADER_SIZE), np.uint8)
        elif self.origin and self.origin.layout.endian != self.endian:
            keys = self.origin.keys
            custom = (*(keys.lines or ()), *(keys.coordinates or ()))
            headers = np.ascontiguousarray(headers[:, _byte_reversal(custom)])
        if self.geometry:
            self._number(headers, places)
            self._locate(headers, places)
        elif self.origin:
            self._correct(headers, places, self.origin)
        for field in self.counters:
            field.write(headers, places.numbers + 1, self.endian)
        if self.axis:
            self._sample(headers, self.axis)
        return headers

    def _number(self, headers: Bytes, places: Places) -> None:
        blank = ~headers.view(np.uint64).any(axis=1)
        if blank.any():
            fresh = headers[blank]
            for field in (fields.SEQUENCE_IN_LINE, fields.SEQUENCE_IN_FILE):
                field.write(fresh, places.numbers[blank] + 1, self.endian)
            fields.CDP.write(fresh, places.crossline[blank], self.endian)
            fields.TRACE_KIND.write(fresh, 1, self.endian)
            fields.COORDINATE_UNITS.write(fresh, places.x is not None, self.endian)
            headers[blank] = fresh
        keys = self.origin.keys if self.origin else None
        if places.inline is not None:
            fields.LINES[0].write(headers, places.inline, self.endian)
            fields.LINES[1].write(headers, places.crossline, self.endian)
        else:
            ((keys and keys.cdp) or fields.CDP).write(headers, places.crossline, self.endian)

    def _locate(self, headers: Bytes, places: Places) -> None:
        scalar = self.coordinate_scalar
        if scalar is None or places.x is None or places.y is None:
            return
        # The source and receiver coordinates share the scalar.
        old = (self.origin and self.origin.coordinate_scalar) or fields.legal_scalars(
            fields.COORDINATE_SCALAR.read(headers, self.endian)
        )
        coding = self.origin.keys.coding if self.origin else PLAIN
        stations = [*fields.SOURCE_XY, *fields.RECEIVER_XY]
        if coding != Coding(per_unit=self.per_unit):
            for field in stations:
                raw = field.read(headers, self.endian)
                whole = replace(coding, kind="int").values(raw, old)
                known = np.where(words.like_floats(raw), coding.values(raw, old), whole)
                stored = np.rint(fields.scaled(np.nan_to_num(known) * self.per_unit, -scalar))
                field.write(headers, stored.clip(-_INT32, _INT32), self.endian)
        elif np.any(old != scalar):
            _rescale(headers, stations, old, scalar, self.endian)
        fields.COORDINATE_SCALAR.write(headers, scalar, self.endian)
        self._state_unit(headers, fields.scaled(places.y, scalar))
        for field, values in zip(fields.CDP_XY, (places.x, places.y), strict=True):
            field.write(headers, values, self.endian)

    def _state_unit(self, headers: Bytes, northings: NDArray[np.float64]) -> None:
        """Mark angles as such, and lengths if the source's mark would make angles of them."""
        codes = fields.COORDINATE_UNITS.read(headers, self.endian)
        for code, (unit, pole) in ANGLES.items():
            if unit == self.coordinate_unit:
                codes[:] = code
            elif self.coordinate_unit in fields.LENGTH_UNITS.values():
                codes[(codes == code) & (np.abs(northings) <= pole) & (northings != 0)] = 1
        fields.COORDINATE_UNITS.write(headers, codes, self.endian)

    def _correct(self, headers: Bytes, places: Places, origin: Origin) -> None:
        """Write the coordinates that are no longer what the source's headers say."""
        scalar, keys = self.coordinate_scalar, origin.keys
        if scalar is None or places.x is None or places.y is None:
            return
        pairs = list(zip(keys.coordinates or fields.CDP_XY, (places.x, places.y), strict=True))
        stated = fields.legal_scalars(fields.COORDINATE_SCALAR.read(headers, self.endian))
        old = np.full_like(stated, origin.coordinate_scalar) if origin.coordinate_scalar else stated
        held = replace(keys.coding, per_unit=1)
        moved = [
            np.abs(fields.scaled(held.values(f.read(headers, self.endian), old), -scalar) - new)
            for f, new in pairs
        ]
        changed = (np.maximum(*moved) > 0.501) & ((places.x != 0) | (places.y != 0))
        if not changed.any():
            return
        part, rescaled = headers[changed], bool((old[changed] != scalar).any())
        if held.kind != "int":  # floats hold any value under the scalar that is there
            unscaled = ((f, fields.scaled(fields.scaled(v, scalar), -old)) for f, v in pairs)
            pairs, rescaled = [(f, words.to_bits(v, held.kind)) for f, v in unscaled], False
        needed = [field for field, _ in pairs] + [fields.COORDINATE_SCALAR] * rescaled
        if any(map(keys.uses, needed)):
            raise SegyError(
                "The source's trace headers have no room for these coordinates, as its line "
                "numbers take their place. Leave out --preserve."
            )
        if rescaled:
            others = (*fields.SOURCE_XY, *fields.RECEIVER_XY, *fields.CDP_XY)
            _rescale(
                part, [f for f in others if not keys.uses(f)], old[changed], scalar, self.endian
            )
            fields.COORDINATE_SCALAR.write(part, scalar, self.endian)
        for field, values in pairs:
            field.write(part, values[changed], self.endian)
        headers[changed] = part

    def _sample(self, headers: Bytes, axis: VerticalAxis) -> None:
        fields.SAMPLE_COUNT.write(headers, axis.count * (axis.count <= 0xFFFF), self.endian)
        interval = short_interval(axis, None if self.geometry else self.origin)
        fields.INTERVAL.write(headers, interval, self.endian)
        if not self.geometry and self.origin:
            step = words.from_bits(fields.SU_STEP.read(headers, self.endian), "ieee")
            is_unix = fields.TRACE_KIND.read(headers, self.endian) == fields.SU_DEPTH
            if (is_unix & np.isclose(step, self.origin.axis.interval)).any():
                fields.SU_STEP.write(headers, words.to_bits(axis.interval, "ieee"), self.endian)
                fields.SU_START.write(headers, words.to_bits(axis.start, "ieee"), self.endian)
        stated = fields.TIME_SCALAR.read(headers, self.endian)
        # An illegal scalar that is ignored here would be applied by other readers.
        sound = fields.is_legal_scalar(stated).all() or axis.start == 0
        if sound and (fields.delays(headers, self.endian) == axis.start).all():
            return
        delay, scalar = stored_delay(axis.start)
        fields.DELAY.write(headers, delay, self.endian)
        old = fields.legal_scalars(stated)
        if np.any(old != scalar) or not sound:
            _rescale(headers, _OTHER_TIMES, old, scalar, self.endian)
            fields.TIME_SCALAR.write(headers, scalar, self.endian)
