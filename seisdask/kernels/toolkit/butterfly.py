"""One butterfly of the FFT on 16 traces, a register's width of them at a time.

With the vectors of `simd`, a processor without AVX-512 would need twice the registers that it has.
"""

import math
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from seisdask.kernels.toolkit.simd import FUSE_FLAGS, IR_INT, LANES, emitting

_SIN_60 = math.sin(math.pi / 3)
_COS_72, _COS_144 = math.cos(0.4 * math.pi), math.cos(0.8 * math.pi)
_SIN_72, _SIN_144 = math.sin(0.4 * math.pi), math.sin(0.8 * math.pi)


@dataclass
class _Point:
    """A complex number in each lane. Arithmetic on it emits code."""

    builder: Any
    real: Any
    imaginary: Any

    def _combined(self, instruction: str, real: Any, imaginary: Any) -> "_Point":
        emit = getattr(self.builder, instruction)
        pairs = (self.real, real), (self.imaginary, imaginary)
        return _Point(self.builder, *(emit(a, b, flags=FUSE_FLAGS) for a, b in pairs))

    def __add__(self, other: "_Point") -> "_Point":
        return self._combined("fadd", other.real, other.imaginary)

    def __sub__(self, other: "_Point") -> "_Point":
        return self._combined("fsub", other.real, other.imaginary)

    def __mul__(self, factor: Any) -> "_Point":
        kind = self.real.type
        if isinstance(factor, float):
            factor = ir.Constant(kind, [factor] * kind.count)
        else:
            empty, zeros = ir.Constant(kind, ir.Undefined), ir.VectorType(IR_INT, kind.count)(None)
            first = self.builder.insert_element(empty, factor, IR_INT(0))
            factor = self.builder.shuffle_vector(first, empty, zeros)
        return self._combined("fmul", factor, factor)

    def times_i(self) -> "_Point":
        return _Point(self.builder, self.builder.fneg(self.imaginary), self.real)


def _transformed(a: _Point, *rest: _Point) -> list[_Point]:
    """The discrete Fourier transform of two to five points."""
    if len(rest) == 1:
        return [a + rest[0], a - rest[0]]
    outer, outer_odd = rest[0] + rest[-1], (rest[0] - rest[-1]).times_i()
    if len(rest) == 2:
        even, odd = a - outer * 0.5, outer_odd * _SIN_60
        return [a + outer, even - odd, even + odd]
    if len(rest) == 3:
        total, even = a + rest[1], a - rest[1]
        return [total + outer, even - outer_odd, total - outer, even + outer_odd]
    inner, inner_odd = rest[1] + rest[2], (rest[1] - rest[2]).times_i()
    total = a + outer + inner
    near, far = a + outer * _COS_72 + inner * _COS_144, a + outer * _COS_144 + inner * _COS_72
    near_odd = outer_odd * _SIN_72 + inner_odd * _SIN_144
    far_odd = outer_odd * _SIN_144 - inner_odd * _SIN_72
    return [total, near - near_odd, far - far_odd, far + far_odd, near + near_odd]


def _butterfly(_context: Any, radix: Any, data: Any, at: Any, step: Any, table: Any, w: Any) -> Any:
    """Transform `radix` points that lie `step` floats apart, in place. `radix` is a constant.

    All but the first are multiplied beforehand by the twiddles from `table[w]`, unless it is None.
    """
    if not isinstance(radix, types.IntegerLiteral):
        return None
    signature = types.void(radix, data, types.intp, types.intp, table, types.intp)

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        width = LANES if "+avx512f" in context.codegen().magic_tuple()[2] else LANES // 2
        kind = ir.VectorType(ir.FloatType(), width)

        def emit(builder: Any, _: Any, data: Any, at: Any, step: Any, turns: Any, w: Any) -> None:
            def address(k: int, lane: int) -> Any:
                start = builder.add(at, builder.mul(step, at.type(k)))
                place = builder.gep(data, [builder.add(start, at.type(lane))])
                return builder.bitcast(place, kind.as_pointer())

            def point(k: int, lane: int) -> _Point:
                places = address(k, lane), address(k, lane + LANES)
                value = _Point(builder, *(builder.load(p, align=4, typ=kind) for p in places))
                if k == 0 or table == types.none:
                    return value
                turn = builder.load(builder.gep(turns, [builder.add(w, w.type(k - 1))]))
                cosine, sine = (builder.extract_value(turn, part) for part in range(2))
                turned: _Point = value * cosine + (value * sine).times_i()
                return turned

            for lane in range(0, LANES, width):
                points = [point(k, lane) for k in range(radix.literal_value)]
                for k, value in enumerate(_transformed(*points)):
                    builder.store(value.real, address(k, lane), align=4)
                    builder.store(value.imaginary, address(k, lane + LANES), align=4)

        return emitting(signature, emit)[1](context, builder, signature, values)

    return signature, generate


butterfly: Any = intrinsic(prefer_literal=True)(_butterfly)
