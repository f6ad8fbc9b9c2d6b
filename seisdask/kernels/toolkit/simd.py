"""Vectors of 16 floats as numba values, for loops that LLVM cannot vectorise by itself.

LLVM splits them into whatever registers the processor has. Arithmetic is never reordered, so
every lane rounds alike. Positions count floats from the start of a C-contiguous float32 array of
any shape, and are not checked. These functions can only be called from a kernel.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from seisdask.kernels.toolkit.jit import Floats, kernel

LANES = 16

IR_VECTOR = ir.VectorType(ir.FloatType(), LANES)
IR_INT = ir.IntType(32)
FUSE_FLAGS = ("contract",)


class _Lanes(types.Type):
    """One vector of real numbers, or two that hold real and imaginary parts."""

    def __init__(self, parts: int) -> None:
        self.parts = parts
        super().__init__(f"Lanes{parts}")


class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, ir.ArrayType(IR_VECTOR, kind.parts))  # type: ignore[no-untyped-call]


register_model(_Lanes)(_Model)
REAL_LANES, _COMPLEX = _Lanes(1), _Lanes(2)


def lanes_intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]:
    declared: Callable[..., Any] = intrinsic(typer)
    return declared


def emitting(signature: Any, emit: Callable[..., Any]) -> Any:
    """Code in which arrays are pointers, and lanes and complex numbers are lists of parts."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        def unpacked(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, builder, value).data
            if isinstance(kind, _Lanes | types.Complex):
                return cgutils.unpack_tuple(builder, value, getattr(kind, "parts", 2))
            return value

        parts = emit(builder, *map(unpacked, signature.args, values))
        return cgutils.pack_array(builder, parts) if parts else context.get_dummy_value()

    return signature, generate


def ir_integers(values: Any) -> Any:
    return ir.Constant(ir.VectorType(IR_INT, LANES), list(values))


def ir_spread(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, LANES), ir.Undefined)
    first = builder.insert_element(empty, value, IR_INT(0))
    return builder.shuffle_vector(first, empty, ir_integers([0] * LANES))


def ir_address(builder: Any, data: Any, at: Any, vectors: int = 0) -> Any:
    position = builder.add(at, at.type(vectors * LANES))
    return builder.bitcast(builder.gep(data, [position]), IR_VECTOR.as_pointer())


def _loading(kind: _Lanes, array: Any) -> Any:
    def emit(builder: Any, data: Any, at: Any) -> Any:
        places = (ir_address(builder, data, at, part) for part in range(kind.parts))
        return [builder.load(place, align=4, typ=IR_VECTOR) for place in places]

    return emitting(kind(array, types.intp), emit)


@lanes_intrinsic
def load(_context: Any, array: Any, at: Any) -> Any:
    return _loading(REAL_LANES, array)


@lanes_intrinsic
def load_complex(_context: Any, array: Any, at: Any) -> Any:
    """16 real parts followed by 16 imaginary parts."""
    return _loading(_COMPLEX, array)


@lanes_intrinsic
def store(_context: Any, array: Any, at: Any, value: Any) -> Any:
    def emit(builder: Any, data: Any, at: Any, parts: Any) -> None:
        for number, part in enumerate(parts):
            builder.store(part, ir_address(builder, data, at, number), align=4)

    return emitting(types.void(array, types.intp, value), emit)


@lanes_intrinsic
def prefetch(_context: Any, array: Any, at: Any) -> Any:
    """Start fetching 16 floats into the second-level cache. Any position is safe."""

    def emit(builder: Any, data: Any, at: Any) -> None:
        address = builder.bitcast(ir_address(builder, data, at), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, IR_INT, IR_INT, IR_INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, IR_INT(0), IR_INT(2), IR_INT(1)])

    return emitting(types.void(array, types.intp), emit)


@lanes_intrinsic
def spread(_context: Any, value: Any) -> Any:
    """The same number in every lane."""
    return emitting(REAL_LANES(types.float32), lambda builder, value: [ir_spread(builder, value)])


@lanes_intrinsic
def conjugate(_context: Any, value: Any) -> Any:
    return emitting(_COMPLEX(_COMPLEX), lambda builder, z: [z[0], builder.fneg(z[1])])


@lanes_intrinsic
def times_i(_context: Any, value: Any) -> Any:
    return emitting(_COMPLEX(_COMPLEX), lambda builder, z: [builder.fneg(z[1]), z[0]])


@lanes_intrinsic
def fraction(_context: Any, part: Any, whole: Any) -> Any:
    """part / whole, but at most 1, and 1 for 0 / 0."""

    def emit(builder: Any, part: Any, whole: Any) -> Any:
        below = builder.fcmp_ordered("<", part[0], whole[0])
        one = ir.Constant(IR_VECTOR, [1.0] * LANES)
        return [builder.select(below, builder.fdiv(part[0], whole[0]), one)]

    return emitting(REAL_LANES(REAL_LANES, REAL_LANES), emit)


def _define(operations: tuple[Any, ...], instruction: str) -> None:
    @lanes_intrinsic
    def operate(_context: Any, left: Any, right: Any) -> Any:
        def emit(builder: Any, a: Any, b: Any) -> Any:
            if isinstance(right, types.Complex):
                real, imaginary = (ir_spread(builder, part) for part in b)
                straight = [builder.fmul(part, real, flags=FUSE_FLAGS) for part in a]
                crossed = [builder.fmul(part, imaginary, flags=FUSE_FLAGS) for part in a]
                return [
                    builder.fsub(straight[0], crossed[1], flags=FUSE_FLAGS),
                    builder.fadd(straight[1], crossed[0], flags=FUSE_FLAGS),
                ]
            b = b if isinstance(right, _Lanes) else [ir_spread(builder, b)] * len(a)
            combine = getattr(builder, instruction)
            return [combine(x, y, flags=FUSE_FLAGS) for x, y in zip(a, b, strict=True)]

        return emitting(left(left, types.float32 if right in types.real_domain else right), emit)

    def choose(left: Any, right: Any) -> Any:
        if instruction == "fmul":
            allowed = (types.complex64 if left == _COMPLEX else REAL_LANES, *types.real_domain)
        else:
            allowed = (left,)
        if isinstance(left, _Lanes) and right in allowed:
            return lambda left, right: operate(left, right)
        return None

    for operation in operations:
        overload(operation, strict=False, jit_options={"forceinline": True})(choose)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub,), "fsub")
_define((operator.mul,), "fmul")


@kernel
def aligned_zeros(size: int | np.int64) -> Floats:
    """Zeros that start on a cache line, so that no whole vector straddles two."""
    spare = np.zeros(size + LANES, np.float32)
    skipped = -(np.int64(spare.ctypes.data) // 4) % LANES
    return spare[skipped : skipped + size]
