"""Arithmetic and choices on the real vectors of `simd`. Numbers stand for vectors of themselves."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from seisdask.kernels.toolkit.simd import (
    FUSE_FLAGS,
    IR_VECTOR,
    LANES,
    REAL_LANES,
    ir_spread,
    lanes_intrinsic,
)
from seisdask_ingest.compiling import Function, compiled


def vector_helper(function: Function) -> Function:
    """Like `inlined`, for a helper that neither makes nor returns arrays.

    It counts no references to its arguments. Where a helper branches, numba fails to prune those
    atomic counts, and they take as long as the arithmetic.
    """
    return compiled(function, forceinline=True, _nrt=False)


def _lanewise(kinds: tuple[Any, ...], emit: Callable[..., Any], result: Any = REAL_LANES) -> Any:
    signature = result(*(REAL_LANES if kind == REAL_LANES else types.float32 for kind in kinds))

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        vectors = (
            builder.extract_value(value, 0) if kind == REAL_LANES else ir_spread(builder, value)
            for kind, value in zip(kinds, values, strict=True)
        )
        value = emit(builder, *vectors)
        return cgutils.pack_array(builder, [value]) if result == REAL_LANES else value

    return signature, generate


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = ir.FunctionType(IR_VECTOR, [IR_VECTOR] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, vectors, fastmath=FUSE_FLAGS)


def ir_any(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(LANES)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


def _if_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


@lanes_intrinsic
def divide(_context: Any, a: Any, b: Any) -> Any:
    return _lanewise((a, b), lambda builder, a, b: builder.fdiv(a, b, flags=FUSE_FLAGS))


@lanes_intrinsic
def multiply_add(_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c. Of two products in a sum, LLVM would fuse whichever it liked."""
    return _lanewise((a, b, c), lambda builder, *three: _call(builder, "fmuladd", *three))


@lanes_intrinsic
def root(_context: Any, value: Any) -> Any:
    return _lanewise((value,), lambda builder, value: _call(builder, "sqrt", value))


@lanes_intrinsic
def floor(_context: Any, value: Any) -> Any:
    return _lanewise((value,), lambda builder, value: _call(builder, "floor", value))


@lanes_intrinsic
def with_sign(_context: Any, size: Any, sign: Any) -> Any:
    return _lanewise((size, sign), lambda builder, *both: _call(builder, "copysign", *both))


@lanes_intrinsic
def lesser(_context: Any, a: Any, b: Any) -> Any:
    """The minimum, or `b` if either is NaN."""
    return _lanewise((a, b), lambda builder, a, b: _if_less(builder, a, b, a, b))


@lanes_intrinsic
def greater(_context: Any, a: Any, b: Any) -> Any:
    """The maximum, or `b` if either is NaN."""
    return _lanewise((a, b), lambda builder, a, b: _if_less(builder, b, a, a, b))


@lanes_intrinsic
def if_less(_context: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return _lanewise((a, b, then, otherwise), _if_less)


@lanes_intrinsic
def if_present(_context: Any, value: Any, then: Any, otherwise: Any) -> Any:
    """`then` where `value` is not NaN."""

    def emit(builder: Any, value: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("ord", value, value), then, otherwise)

    return _lanewise((value, then, otherwise), emit)


@lanes_intrinsic
def any_less(_context: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return ir_any(builder, builder.fcmp_ordered("<", a, b))

    return _lanewise((a, b), emit, types.boolean)


@lanes_intrinsic
def any_missing(_context: Any, value: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        return ir_any(builder, builder.fcmp_unordered("uno", value, value))

    return _lanewise((value,), emit, types.boolean)
