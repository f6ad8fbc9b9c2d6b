"""Vector reads and writes that stay inside one trace. Whatever lies beyond its ends reads as NaN.

A trace is the `size` floats from position `start` of an array, and `t` counts from its top.
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from seisdask.kernels.simd import (
    _INT,
    _REAL,
    _VECTOR,
    LANES,
    _address,
    _emitting,
    _integers,
    _intrinsic,
    _spread,
)
from seisdask.kernels.simd_math import _any

_MISSING = ir.Constant(_VECTOR, [math.nan] * LANES)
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
    merged = [builder.phi(_VECTOR) for _ in branches[0][0]]
    for values, block in branches:
        for node, value in zip(merged, values, strict=True):
            node.add_incoming(value, block)
    return merged


def _positions(builder: Any, t: Any, first: int) -> Any:
    lanes = _integers(range(first, first + LANES))
    return builder.add(_spread(builder, builder.trunc(t, _INT)), lanes)


def _inside(builder: Any, positions: Any, size: Any) -> Any:
    return builder.icmp_unsigned("<", positions, _spread(builder, builder.trunc(size, _INT)))


def _fits(builder: Any, size: Any, t: Any, vectors: int) -> Any:
    last = builder.sub(size, size.type(vectors * LANES))
    return builder.and_(builder.icmp_signed(">=", t, t.type(0)), builder.icmp_signed("<=", t, last))


def _read(builder: Any, data: Any, start: Any, size: Any, t: Any, vectors: int = 1) -> Any:
    places = [_address(builder, data, builder.add(start, t), part) for part in range(vectors)]

    def masked(part: int) -> Any:
        mask = _inside(builder, _positions(builder, t, part * LANES), size)
        name = f"llvm.masked.load.v{LANES}f32.p0"
        return _call(builder, name, _VECTOR, places[part], _INT(4), mask, _MISSING)

    return _either(
        builder,
        _fits(builder, size, t, vectors),
        lambda: [builder.load(place, align=4, typ=_VECTOR) for place in places],
        lambda: [masked(part) for part in range(vectors)],
    )


@_intrinsic
def read(_context: Any, array: Any, start: Any, size: Any, t: Any) -> Any:
    return _emitting(_REAL(array, *_PLACE), _read)


@_intrinsic
def write(_context: Any, array: Any, start: Any, size: Any, t: Any, value: Any) -> Any:
    def emit(builder: Any, data: Any, start: Any, size: Any, t: Any, value: Any) -> None:
        place = _address(builder, data, builder.add(start, t))
        with builder.if_else(_fits(builder, size, t, 1), likely=True) as (whole, partial):
            with whole:
                builder.store(value[0], place, align=4)
            with partial:
                mask = _inside(builder, _positions(builder, t, 0), size)
                name = f"llvm.masked.store.v{LANES}f32.p0"
                _call(builder, name, ir.VoidType(), value[0], place, _INT(4), mask)

    return _emitting(types.void(array, *_PLACE, _REAL), emit)


def _gathered(builder: Any, data: Any, start: Any, size: Any, positions: Any) -> Any:
    """The four taps that follow any positions, fetched one by one."""
    taps = cgutils.alloca_once(builder, ir.FloatType(), size=_TAPS * LANES)
    with cgutils.for_range(builder, size.type(_TAPS * LANES)) as loop:
        lane = builder.urem(loop.index, size.type(LANES))
        t = builder.sext(builder.extract_element(positions, lane), size.type)
        t = builder.add(t, builder.udiv(loop.index, size.type(LANES)))
        tap = builder.gep(taps, [loop.index])
        builder.store(ir.FloatType()(math.nan), tap)
        with builder.if_then(builder.icmp_unsigned("<", t, size)):
            builder.store(builder.load(builder.gep(data, [builder.add(start, t)])), tap)
    places = (_address(builder, taps, size.type(0), tap) for tap in range(_TAPS))
    return [builder.load(place, align=4, typ=_VECTOR) for place in places]


def _tap_indices(builder: Any, steps: Any) -> list[Any]:
    """Where the taps lie in two vectors that start half a vector above the first lane."""
    firsts = range(_MIDDLE - 1, _MIDDLE - 1 + _TAPS)
    return [builder.add(steps, _integers(range(first, first + LANES))) for first in firsts]


def _permuted(builder: Any, low: Any, high: Any, indices: list[Any]) -> Any:
    name = "llvm.x86.avx512.vpermi2var.ps.512"
    return [_call(builder, name, _VECTOR, low, index, high) for index in indices]


def _anywhere(
    builder: Any, data: Any, start: Any, size: Any, t: Any, steps: Any, permutes: bool
) -> Any:
    """Gathers are slow, and shifts vary little down a trace, so try the middle lane's first."""
    middle = builder.extract_element(steps, _INT(_MIDDLE))
    excess = builder.sub(steps, _spread(builder, middle))
    indices = _tap_indices(builder, excess)
    if permutes:
        far = builder.icmp_unsigned(">", indices[0], _integers([2 * LANES - _TAPS] * LANES))
    else:
        far = builder.icmp_unsigned("!=", excess, _integers([0] * LANES))

    def loaded() -> Any:
        top = builder.add(t, builder.sext(middle, t.type))
        if permutes:
            pair = _read(builder, data, start, size, builder.sub(top, t.type(_MIDDLE)), 2)
            return _permuted(builder, pair[0], pair[1], indices)
        tops = (builder.add(top, t.type(tap - 1)) for tap in range(_TAPS))
        return [_read(builder, data, start, size, first)[0] for first in tops]

    def gathered() -> Any:
        return _gathered(builder, data, start, size, builder.add(steps, _positions(builder, t, -1)))

    return _either(builder, builder.not_(_any(builder, far)), loaded, gathered)


def _four_taps(array: Any, close: bool) -> Any:
    signature = types.UniTuple(_REAL, _TAPS)(array, *_PLACE, _REAL)

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        permutes = "+avx512f" in context.codegen().magic_tuple()[2]

        def emit(builder: Any, data: Any, start: Any, size: Any, t: Any, shift: Any) -> Any:
            steps = builder.fptosi(shift[0], ir.VectorType(_INT, LANES))
            if close and permutes:
                top = builder.add(start, builder.sub(t, t.type(_MIDDLE)))
                places = (_address(builder, data, top, part) for part in range(2))
                low, high = (builder.load(place, align=4, typ=_VECTOR) for place in places)
                taps = _permuted(builder, low, high, _tap_indices(builder, steps))
            else:
                taps = _anywhere(builder, data, start, size, t, steps, permutes)
            return [cgutils.pack_array(builder, [tap]) for tap in taps]

        return _emitting(signature, emit)[1](context, builder, signature, values)

    return signature, generate


@_intrinsic
def read_around(_context: Any, array: Any, start: Any, size: Any, t: Any, shift: Any) -> Any:
    """Four vectors: the samples at -1, 0, 1 and 2 from each lane's own whole `shift`."""
    return _four_taps(array, close=False)


@_intrinsic
def read_close(_context: Any, array: Any, start: Any, size: Any, t: Any, shift: Any) -> Any:
    """`read_around` without checks, for shifts from -CLOSE to CLOSE - 1.

    The trace must hold half a vector more above and below the 16 samples at `t`.
    """
    return _four_taps(array, close=True)
