"""Moving 16 samples of 16 traces into vector lanes and back, scaled on the way.

Loads and stores of four floats do half the turning, so few shuffles and registers are needed.
"""

import itertools
from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types

from seisdask.kernels.toolkit.simd import IR_INT, LANES, emitting, lanes_intrinsic

_FOUR, _EIGHT = (ir.VectorType(ir.FloatType(), count) for count in (4, 8))


def _pointer(builder: Any, data: Any, at: Any, more: int, kind: Any) -> Any:
    return builder.bitcast(builder.gep(data, [builder.add(at, at.type(more))]), kind.as_pointer())


def _picked(builder: Any, a: Any, b: Any, indices: Any) -> Any:
    mask = ir.Constant(ir.VectorType(IR_INT, len(indices)), list(indices))
    return builder.shuffle_vector(a, b, mask)


def _turned(builder: Any, rows: list[Any]) -> list[Any]:
    """Transpose each of the two 4×4 squares that four vectors of eight hold side by side."""
    halves = (0, 8, 1, 9, 4, 12, 5, 13), (2, 10, 3, 11, 6, 14, 7, 15)
    for _ in range(2):
        rows = [_picked(builder, rows[r], rows[r + 2], half) for r in (0, 1) for half in halves]
    return rows


def _squares(builder: Any, traces: Any, starts: Any, t: Any, scales: Any) -> Iterator[Any]:
    """For each 8 traces by 4 samples: the first lane and sample, their addresses and scales."""
    for lane in (0, LANES // 2):
        rows = [builder.load(builder.gep(starts, [t.type(lane + k)])) for k in range(8)]
        scale = builder.load(_pointer(builder, scales, t.type(0), lane, _EIGHT), align=4)
        for first in range(0, LANES, 4):
            fours = [_pointer(builder, traces, builder.add(row, t), first, _FOUR) for row in rows]
            yield lane, first, fours, scale


@lanes_intrinsic
def to_lanes(
    _context: Any, traces: Any, starts: Any, t: Any, scales: Any, points: Any, places: Any
) -> Any:
    """Sample t + k of the traces at `starts` goes to the vector at `places[t + k]`."""

    def emit(
        builder: Any, traces: Any, starts: Any, t: Any, scales: Any, points: Any, places: Any
    ) -> None:
        for lane, first, fours, scale in _squares(builder, traces, starts, t, scales):
            parts = [builder.load(four, align=4) for four in fours]
            rows = [_picked(builder, parts[k], parts[k + 4], range(8)) for k in range(4)]
            for k, values in enumerate(_turned(builder, rows)):
                place = builder.load(builder.gep(places, [builder.add(t, t.type(first + k))]))
                target = _pointer(builder, points, place, lane, _EIGHT)
                builder.store(builder.fmul(values, scale), target, align=4)

    return emitting(types.void(traces, starts, types.intp, scales, points, places), emit)


@lanes_intrinsic
def from_lanes(_context: Any, traces: Any, starts: Any, t: Any, scales: Any, points: Any) -> Any:
    """Vector t + k of the points becomes that sample of the traces at `starts`."""

    def emit(builder: Any, traces: Any, starts: Any, t: Any, scales: Any, points: Any) -> None:
        top = builder.mul(t, t.type(LANES))
        for lane, first, fours, scale in _squares(builder, traces, starts, t, scales):
            offsets = ((first + k) * LANES + lane for k in range(4))
            sources = (_pointer(builder, points, top, offset, _EIGHT) for offset in offsets)
            scaled = [builder.fmul(builder.load(source, align=4), scale) for source in sources]
            for (k, row), half in itertools.product(enumerate(_turned(builder, scaled)), (0, 4)):
                four = _picked(builder, row, row, range(half, half + 4))
                builder.store(four, fours[k + half], align=4)

    return emitting(types.void(traces, starts, types.intp, scales, points), emit)
