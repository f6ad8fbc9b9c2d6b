"""Vector reads and writes that stay inside one trace. Whatever lies beyond its ends reads as NaN.

A trace is the `size` floats from position `start` of an array, and `t` counts from its top.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from seisdask.kernels.toolkit.simd import (
    IR_INT,
    IR_VECTOR,
    LANES,
    REAL_LANES,
    emitting,
    ir_address,
    ir_integers,
    ir_spread,
    lanes_intrinsic,
)
from seisdask.kernels.toolkit.simd_math import ir_any

_MISSING = ir.Constant(IR_VECTOR, [math.nan] * LANES)
_TAPS = 4
_MIDDLE = LANES // 2
CLOSE = _MIDDLE - 1
_PLACE = (types.intp,) * 3


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _either(builder: Any, usual: Any, fast: Callable[[], Any], slow: Callable[[], Any]) -> Any:
    """The vectors that one of two branches gives."""
    branches = []
    with builder.if_else(usual, likely=True) as blocks:
        for block, emit in zip(blocks, (fast, slow), strict=True):
            with block:
                branches.append((emit(), builder.block))
    merged = [builder.phi(IR_VECTOR) for _ in branches[0][0]]
    for values, block in branches:
        for node, value in zip(merged, values, strict=True):
            node.add_incoming(value, block)
    return merged


def _positions(builder: Any, t: Any, first: int) -> Any:
    lanes = ir_integers(range(first, first + LANES))
    return builder.add(ir_spread(builder, builder.trunc(t, IR_INT)), lanes)


def _inside(builder: Any, positions: Any, size: Any) -> Any:
    return builder.icmp_unsigned("<", positions, ir_spread(builder, builder.trunc(size, IR_INT)))


def _fits(builder: Any, size: Any, t: Any, length: int) -> Any:
    last = builder.sub(size, size.type(length))
    return builder.and_(builder.icmp_signed(">=", t, t.type(0)), builder.icmp_signed("<=", t, last))


def _read(
    builder: Any, data: Any, start: Any, size: Any, t: Any, offsets: Sequence[int] = (0,)
) -> Any:
    """One vector for each of the rising offsets from `t`."""
    first = builder.add(start, t)
    places = {k: ir_address(builder, data, builder.add(first, t.type(k))) for k in offsets}

    def masked(offset: int) -> Any:
        mask = _inside(builder, _positions(builder, t, offset), size)
        name = f"llvm.masked.load.v{LANES}f32.p0"
        return _call(builder, name, IR_VECTOR, places[offset], IR_INT(4), mask, _MISSING)

    return _either(
        builder,
        _fits(builder, size, t, offsets[-1] + LANES),
        lambda: [builder.load(place, align=4, typ=IR_VECTOR) for place in places.values()],
        lambda: [masked(offset) for offset in offsets],
    )


@lanes_intrinsic
def read(_context: Any, array: Any, start: Any, size: Any, t: Any) -> Any:
    return emitting(REAL_LANES(array, *_PLACE), _read)


@lanes_intrinsic
def write(_context: Any, array: Any, start: Any, size: Any, t: Any, value: Any) -> Any:
    def emit(builder: Any, data: Any, start: Any, size: Any, t: Any, value: Any) -> None:
        place = ir_address(builder, data, builder.add(start, t))
        with builder.if_else(_fits(builder, size, t, LANES), likely=True) as (whole, partial):
            with whole:
                builder.store(value[0], place, align=4)
            with partial:
                mask = _inside(builder, _positions(builder, t, 0), size)
                name = f"llvm.masked.store.v{LANES}f32.p0"
                _call(builder, name, ir.VoidType(), value[0], place, IR_INT(4), mask)

    return emitting(types.void(array, *_PLACE, REAL_LANES), emit)


def _shift_by_shift(builder: Any, data: Any, start: Any, size: Any, t: Any, steps: Any) -> Any:
    """Load the taps once for each different shift. There are few, and gathers are slow."""
    bits, before = ir.IntType(LANES), builder.block
    loop, after = (builder.append_basic_block() for _ in range(2))
    builder.branch(loop)
    builder.position_at_end(loop)
    waiting, held = builder.phi(bits), [builder.phi(IR_VECTOR) for _ in range(_TAPS)]
    step = builder.extract_element(steps, builder.cttz(waiting, cgutils.true_bit))
    same = builder.icmp_signed("==", steps, ir_spread(builder, step))
    top = builder.add(t, builder.sext(builder.sub(step, IR_INT(1)), t.type))
    loaded = _read(builder, data, start, size, top, range(_TAPS))
    taps = [builder.select(same, new, old) for new, old in zip(loaded, held, strict=True)]
    left = builder.and_(waiting, builder.not_(builder.bitcast(same, bits)))
    firsts = [bits(-1), *[_MISSING] * _TAPS]
    for node, first, later in zip([waiting, *held], firsts, [left, *taps], strict=True):
        node.add_incoming(first, before)
        node.add_incoming(later, builder.block)
    builder.cbranch(builder.icmp_unsigned("!=", left, bits(0)), loop, after)
    builder.position_at_end(after)
    return taps


def _tap_indices(builder: Any, steps: Any) -> list[Any]:
    """Where the taps lie in two vectors that start half a vector above the first lane."""
    firsts = range(_MIDDLE - 1, _MIDDLE - 1 + _TAPS)
    return [builder.add(steps, ir_integers(range(first, first + LANES))) for first in firsts]


def _permuted(builder: Any, pair: list[Any], indices: list[Any]) -> Any:
    name = "llvm.x86.avx512.vpermi2var.ps.512"
    return [_call(builder, name, IR_VECTOR, pair[0], index, pair[1]) for index in indices]


def _about_the_middle(builder: Any, data: Any, start: Any, size: Any, t: Any, steps: Any) -> Any:
    """Shuffle two vectors from around the middle lane's position, if they hold every tap."""
    middle = builder.extract_element(steps, IR_INT(_MIDDLE))
    indices = _tap_indices(builder, builder.sub(steps, ir_spread(builder, middle)))
    far = builder.icmp_unsigned(">", indices[0], ir_integers([2 * LANES - _TAPS] * LANES))
    top = builder.add(t, builder.sext(builder.sub(middle, IR_INT(_MIDDLE)), t.type))
    return _either(
        builder,
        builder.not_(ir_any(builder, far)),
        lambda: _permuted(builder, _read(builder, data, start, size, top, (0, LANES)), indices),
        lambda: _shift_by_shift(builder, data, start, size, t, steps),
    )


def _permutes(context: Any) -> bool:
    return "+avx512f" in context.codegen().magic_tuple()[2]


@lanes_intrinsic
def can_permute(_context: Any) -> Any:
    """Whether the processor has the shuffles that make `read_close` quick. It is a constant."""
    return types.boolean(), lambda context, *_: context.get_constant(
        types.boolean, _permutes(context)
    )


@lanes_intrinsic
def lowest(_context: Any, whole: Any) -> Any:
    """The least of 16 whole numbers."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        steps = builder.fptosi(builder.extract_value(values[0], 0), ir.VectorType(IR_INT, LANES))
        return _call(builder, f"llvm.vector.reduce.smin.v{LANES}i32", IR_INT, steps)

    return types.int32(REAL_LANES), generate


def _four_taps(array: Any, close: bool) -> Any:
    signature = types.UniTuple(REAL_LANES, _TAPS)(array, *_PLACE, REAL_LANES)

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        permutes = _permutes(context)

        def emit(builder: Any, data: Any, start: Any, size: Any, t: Any, shift: Any) -> Any:
            steps = builder.fptosi(shift[0], ir.VectorType(IR_INT, LANES))
            if not permutes:
                taps = _shift_by_shift(builder, data, start, size, t, steps)
            elif close:
                top = builder.add(start, builder.sub(t, t.type(_MIDDLE)))
                places = (ir_address(builder, data, top, part) for part in range(2))
                pair = [builder.load(place, align=4, typ=IR_VECTOR) for place in places]
                taps = _permuted(builder, pair, _tap_indices(builder, steps))
            else:
                taps = _about_the_middle(builder, data, start, size, t, steps)
            return [cgutils.pack_array(builder, [tap]) for tap in taps]

        return emitting(signature, emit)[1](context, builder, signature, values)

    return signature, generate


@lanes_intrinsic
def read_around(_context: Any, array: Any, start: Any, size: Any, t: Any, shift: Any) -> Any:
    """Four vectors: the samples at -1, 0, 1 and 2 from each lane's own whole `shift`."""
    return _four_taps(array, close=False)


@lanes_intrinsic
def read_close(_context: Any, array: Any, start: Any, size: Any, t: Any, shift: Any) -> Any:
    """`read_around` without checks, for shifts from -CLOSE to CLOSE - 1.

    The trace must hold half a vector more above and below the 16 samples at `t`.
    """
    return _four_taps(array, close=True)
