"""Put the scanned traces on a grid, checking its size before anything is allocated."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.errors import Notes, SegyError
from seisdask_ingest.reading.grid import Grid, TraceTable
from seisdask_ingest.reading.header_pass import Traces, unpacked
from seisdask_ingest.reading.index import ABSENT, TraceIndex
from seisdask_ingest.reading.keys import Keys
from seisdask_ingest.reading.options import ReadOptions
from seisdask_ingest.reading.packed import Packed
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.fields import Integers

MAX_POSITIONS = 400_000_000
LEAST_FILL = 0.02

_PART = 1 << 18

Mask = NDArray[np.bool_]
Pieces = list[dict[str, Packed]]
# Is told how many positions a grid has before it takes four bytes for each, and may refuse.
Afford = Callable[[int], object]
# The flat grid position of each trace of a piece, or ABSENT if it is left out.
_Placer = Callable[[Traces], Integers]
_AXES = ("inline", "crossline")


def build_grid(
    pieces: Pieces,
    keys: Keys,
    options: ReadOptions,
    offset_of: Callable[[int], int],
    afford: Afford,
    notes: Notes,
) -> Grid:
    """Lay out the traces. `offset_of` gives the source-receiver offset of a trace."""
    if keys.lines:
        inlines, crosslines, place = _Cube(pieces, keys, options, notes).axes()
    else:
        inlines, (crosslines, place) = np.ones(1, np.int32), _line(pieces, keys, options)
    shape = (inlines.size, crosslines.size)
    afford(shape[0] * shape[1])
    table = np.full(shape[0] * shape[1], ABSENT, np.int32)
    parts = np.split(table, range(_PART, table.size, _PART))
    live_traces = _enter(table, pieces, place, True, options.repeats == "last")
    live = sum(int(np.count_nonzero(part != ABSENT)) for part in parts)
    repeats = np.empty((0, 2), np.int64)
    if surplus := live_traces - live:
        others = _passed_over(table, pieces, place)
        if options.repeats is None:
            position, trace = next(found for found in others if len(found))[0]
            row, column = divmod(position, crosslines.size)
            where = f"inline {inlines[row]}, crossline {crosslines[column]}"
            raise _repeat_error(surplus, live_traces, where, (table[position], trace), offset_of)
        if options.repeats == "mean":
            repeats = np.concatenate(list(others))
            repeats = repeats[np.argsort(repeats[:, 0], kind="stable")]
        notes.warnings.append(
            f"{surplus:,} traces repeat a position; the {options.repeats} at each is kept."
        )
    _enter(table, pieces, place, False, False)
    (mask, x, y), scalar, largest_y = _tables(
        table.reshape(shape), pieces, place, keys, options, notes
    )
    placed = sum(int(np.count_nonzero(part != ABSENT)) for part in parts)
    if _stops_short(table.reshape(shape), table.size - placed):
        notes.warnings.append(
            f"The grid is full but for the last {table.size - placed:,} traces of the file's last "
            "line. The file may be truncated."
        )
    index = TraceIndex.of(shape, parts)
    return Grid(inlines, crosslines, index, live, placed, repeats, mask, x, y, scalar, largest_y)


def _stops_short(table: NDArray[np.int32], absent: int) -> bool:
    """Whether all absent positions lie just beyond the file's last trace, on its line."""
    row, column = np.unravel_index(table.argmax(), table.shape)
    for line, at in ((table[row], column), (table[:, column], row)):
        for beyond in (line[:at], line[at + 1 :]):
            if 0 < absent == beyond.size and (beyond == ABSENT).all():
                return True
    return False


def _enter(
    table: NDArray[np.int32], pieces: Pieces, place: _Placer, live: bool, last_wins: bool
) -> int:
    """Enter the live traces, or the dead ones where there is room. Returns how many there are."""
    count = 0
    for piece in unpacked(pieces):
        if not (piece["live"] == live).any():
            continue
        positions = place(piece)
        wanted = (piece["live"] == live) & (positions != ABSENT)
        count += int(wanted.sum())
        if not last_wins:
            wanted &= table[positions] == ABSENT
        order = slice(None, None, 1 if last_wins else -1)  # the last value assigned stays
        table[positions[wanted][order].copy()] = piece["number"][wanted][order].copy()
    return count


def _passed_over(table: NDArray[np.int32], pieces: Pieces, place: _Placer) -> Iterator[Integers]:
    for piece in unpacked(pieces):
        positions = place(piece)
        passed = piece["live"] & (positions != ABSENT) & (table[positions] != piece["number"])
        yield np.stack([positions[passed], piece["number"][passed]], axis=1)


def _repeat_error(
    surplus: int, total: int, where: str, pair: tuple[int, int], offset_of: Callable[[int], int]
) -> SegyError:
    facts = (
        f"{surplus:,} of {total:,} traces repeat a position; for example, traces "
        f"{pair[0] + 1:,} and {pair[1] + 1:,} are both at {where}"
    )
    keep = "keep one trace a position with --repeats first, last or mean"
    one, other = (offset_of(int(trace)) for trace in pair)
    if one != other:
        return SegyError(
            f"The file is prestack: {facts}, with offsets {one} and {other}. "
            f"Stack it first, or {keep}."
        )
    return SegyError(
        f"The file has repeated positions, as prestack or merged data do: {facts}. Either {keep}, "
        "name other line numbers with --inline-byte and --crossline-byte, or read it as a line "
        "with --geometry 2d."
    )


def _line(pieces: Pieces, keys: Keys, options: ReadOptions) -> tuple[NDArray[np.int32], _Placer]:
    if options.inlines is not None:
        raise SegyError(
            "This is a 2D line, which has no inlines to crop. Leave out --inlines, crop its CDPs "
            "with --crosslines, or read it as a cube with --geometry 3d."
        )
    labels = np.empty(sum(piece["number"].shape[0] for piece in pieces), np.int32)
    for piece in unpacked(pieces):
        labels[piece["number"]] = piece["crossline"] if keys.cdp else piece["number"] + 1
    first, kept = 0, labels
    if options.crosslines is not None:
        low, high = options.limits("crosslines")
        (inside,) = np.nonzero((labels >= low) & (labels <= high))
        if not inside.size:
            raise SegyError(
                f"--crosslines {low:.10g}:{high:.10g} leaves nothing of this 2D line, whose CDPs "
                f"run from {labels.min()} to {labels.max()}."
            )
        first, kept = int(inside[0]), labels[inside[0] : inside[-1] + 1]
    count, ranks = kept.size, None
    if options.repeats is not None:
        numbers, firsts, which = np.unique(kept, return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        kept, ranks = numbers[order].astype(np.int32), np.argsort(order)[which]

    def place(piece: Traces) -> Integers:
        at = piece["number"].astype(np.int64) - first
        positions = at if ranks is None else ranks[at.clip(0, count - 1)]
        return np.where((at >= 0) & (at < count), positions, ABSENT)

    return kept, place


class _Cube:
    """The two evenly spaced axes that hold the traces' line numbers."""

    def __init__(self, pieces: Pieces, keys: Keys, options: ReadOptions, notes: Notes) -> None:
        self.pieces, self.keys, self.options, self.notes = pieces, keys, options, notes
        self.limits = [options.limits(f"{axis}s") for axis in _AXES]

    def _inside_crop(self, piece: Traces) -> Mask:
        inside = np.ones(piece["live"].size, bool)
        for axis, (low, high) in zip(_AXES, self.limits, strict=True):
            inside &= (piece[axis] >= low) & (piece[axis] <= high)
        return inside

    def _present(self, with_dead: bool) -> tuple[list[Integers], int]:
        """The line numbers that occur, and the number of traces on them."""
        found = [np.empty(0, np.int64)] * 2
        traces = 0
        for piece in unpacked(self.pieces):
            # Dead traces are often written with blank line numbers.
            numbered = with_dead & ((piece["inline"] != 0) | (piece["crossline"] != 0))
            counted = self._inside_crop(piece) & (piece["live"] | numbered)
            traces += int(counted.sum())
            for k, axis in enumerate(_AXES):
                numbers = piece[axis][counted]
                if (new := numbers[~np.isin(numbers, found[k])]).size:
                    found[k] = np.union1d(found[k], new)
        return found, traces

    def axes(self) -> tuple[NDArray[np.int32], NDArray[np.int32], _Placer]:
        """The inline and crossline numbers, and the function that places traces on them."""
        present, traces = self._present(with_dead=True)
        if not traces:
            raise self._empty_error()
        if traces < LEAST_FILL * math.prod(len(_span(numbers)) for numbers in present):
            live = self._present(with_dead=False)
            present, traces = live if live[1] else (present, traces)
        spans = [_span(numbers) for numbers in present]
        self._check(spans, present, traces)

        def place(piece: Traces) -> Integers:
            positions = np.zeros(piece["live"].size, np.int64)
            inside = np.ones(piece["live"].size, bool)
            for axis, span in zip(_AXES, spans, strict=True):
                distance = piece[axis].astype(np.int64) - span.start
                line = distance // span.step
                inside &= (line * span.step == distance) & (line >= 0) & (line < len(span))
                positions = positions * len(span) + line
            return np.where(inside, positions, ABSENT)

        inlines, crosslines = (np.arange(s.start, s.stop, s.step).astype(np.int32) for s in spans)
        return inlines, crosslines, place

    def _empty_error(self) -> SegyError:
        extent = " and ".join(
            f"{axis}s {min(p[axis].min() for p in unpacked(self.pieces))} to "
            f"{max(p[axis].max() for p in unpacked(self.pieces))}"
            for axis in _AXES
        )
        return SegyError(
            f"No live trace lies within --inlines and --crosslines. The file has {extent}."
        )

    def _check(self, spans: list[range], present: list[Integers], traces: int) -> None:
        size = len(spans[0]) * len(spans[1])
        extent = " and ".join(
            f"{axis}s {span[0]} to {span[-1]} (bytes {field})"
            for axis, span, field in zip(_AXES, spans, self.keys.lines or (), strict=True)
        )
        facts = f"{extent} make a grid of {size:,} positions for {traces:,} traces"
        if size > MAX_POSITIONS or (traces < LEAST_FILL * size and not self.options.allow_sparse):
            way_out = (
                f"The limit is {MAX_POSITIONS:,} positions."
                if size > MAX_POSITIONS
                else "If the survey really is so sparse, use --allow-sparse."
            )
            raise SegyError(
                f"The grid is too sparse: {facts}. If those bytes hold coordinates or other "
                "values, name the line numbers with --inline-byte and --crossline-byte. If a few "
                f"headers are damaged, leave them out with --inlines and --crosslines. {way_out}"
            )
        for axis, span, numbers in zip(_AXES, spans, present, strict=True):
            if absent := len(span) - numbers.size:
                example = numbers[np.argmax(np.diff(numbers) > span.step)] + span.step
                self.notes.warnings.append(
                    f"{absent:,} of the {len(span):,} {axis}s from {span[0]} to {span[-1]} have no "
                    f"trace, {example} for one. They read as NaN."
                )
        if traces < 0.2 * size:
            self.notes.warnings.append(f"The grid is mostly empty: {facts}.")


def _span(numbers: Integers) -> range:
    step = int(np.gcd.reduce(np.diff(numbers))) or 1
    return range(int(numbers[0]), int(numbers[-1]) + 1, step)


def _tables(
    table: NDArray[np.int32],
    pieces: Pieces,
    place: _Placer,
    keys: Keys,
    options: ReadOptions,
    notes: Notes,
) -> tuple[list[TraceTable], int | None, float]:
    """The mask and the coordinates; their scalar, if there is one only; and the largest Y."""
    given = 0 if keys.uses(fields.COORDINATE_SCALAR) or not keys.coding.is_scaled else None
    given = given if options.coordinate_scalar is None else options.coordinate_scalar
    stated: set[int] = set()
    patches, extents, largest_y = [], [], 0.0
    for piece in unpacked(pieces):
        positions = place(piece)
        chosen = (positions != ABSENT) & (table.ravel()[positions] == piece["number"])
        if not chosen.any():
            continue
        patch = {name: piece[name][chosen] for name in ("live", "x", "y", "scalar")}
        rows = positions[chosen] // table.shape[1]
        columns = positions[chosen] - rows * table.shape[1]
        # Dead traces are often written with blank coordinates.
        known = (patch["live"] | (patch["x"] != 0) | (patch["y"] != 0)) & bool(keys.coordinates)
        scalars = patch["scalar"][known]
        scalars = scalars[:1] if (scalars == scalars[:1]).all() else scalars
        stated.update(scalars.tolist())
        factors = fields.legal_scalars(scalars) if given is None else given or 1
        patch["scalar"] = np.zeros(known.size, np.int32)
        patch["scalar"][known] = factors
        northings = np.abs(keys.coding.values(patch["y"][known], factors))
        largest_y = np.fmax.reduce(northings, initial=largest_y)
        patch |= {"row": rows, "column": columns}
        patches.append({name: Packed.of(values) for name, values in patch.items()})
        extents.append((rows.min(), rows.max(), columns.min(), columns.max()))
    shape, boxes = (table.shape[0], table.shape[1]), np.array(extents, np.int64).reshape(-1, 4)
    tables = [TraceTable(name, shape, patches, boxes, keys.coding) for name in ("live", "x", "y")]
    if not keys.coordinates:
        return tables, None, largest_y
    used = {given or 1} if given is not None else set(fields.legal_scalars(list(stated)).tolist())
    illegal = sorted(scalar for scalar in stated if not fields.is_legal_scalar(scalar))
    if illegal and given is None:
        notes.warnings.append(
            f"The coordinate scalar (bytes {fields.COORDINATE_SCALAR}) is {illegal[0]}, which is "
            "no power of ten, so those coordinates are left unscaled. --coordinate-scalar sets it."
        )
    notes.detected["coordinates"] += f", scalar {' or '.join(map(str, sorted(used)))}"
    return tables, used.pop() if len(used) == 1 else None, largest_y
