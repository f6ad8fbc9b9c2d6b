"""Short filters down a trace, which the dip kernels smooth and interpolate with."""

from typing import Any

import numpy as np

from seisdask.kernels.toolkit.jit import Floats, inlined
from seisdask.kernels.toolkit.scaling import unit_scale
from seisdask.kernels.toolkit.simd import (
    FUSE_FLAGS,
    LANES,
    REAL_LANES,
    emitting,
    ir_integers,
    ir_spread,
    lanes_intrinsic,
    load,
    spread,
)

# The samples in the default window.
USUAL = 9


def taper(half: int) -> Floats:
    """Parabolic weights for `half` points to each side, which sum to 1."""
    weights = 1 - (np.arange(-half, half + 1) / (half + 1)) ** 2
    return np.asarray(weights / weights.sum(), np.float32)


def interpolator(fraction: float, half: int) -> Floats:
    """Taps from 1 − `half` to `half` that read `fraction` of a sample on, best below 0.3 cycles."""
    angles = np.linspace(0, 0.62 * np.pi, 64)[:, None] * (np.arange(1 - half, half + 1) - fraction)
    design = np.vstack([np.cos(angles), np.sin(angles)])
    taps = np.linalg.lstsq(design, np.repeat([1.0, 0.0], 64), rcond=None)[0]
    return np.asarray((taps / taps.sum()).round(7), np.float32)


def squaring_gain(samples: Floats, power: int) -> np.float32:
    """The power of two that brings the largest sample to 2^power, so that weak ones square well."""
    return np.float32(min(float(unit_scale(samples.reshape(-1))) * 2.0**power, 2.0**120))


@inlined
def windowed(values: Floats, at: int, weights: Floats) -> Any:
    """The weighted sums of the windows that start at a vector of positions."""
    total = spread(0)
    for k in range(weights.size):
        total += load(values, at + k) * weights[k]
    return total


@inlined
def usual_weights(weights: Floats) -> tuple[np.float32, ...]:
    """The first half of a symmetric window, to keep in registers; of no use unless it is USUAL."""
    last = weights.size - 1
    outer = weights[0], weights[min(1, last)], weights[min(2, last)]
    return (*outer, weights[min(3, last)], weights[min(4, last)])


@lanes_intrinsic
def usual_window(_context: Any, head: Any, tail: Any, weights: Any) -> Any:
    """`windowed` for `usual_weights` and two vectors in registers.

    Shuffles are several times faster than loads that straddle cache lines.
    """

    def emit(builder: Any, head: Any, tail: Any, weights: Any) -> Any:
        def shifted(k: int) -> Any:
            return builder.shuffle_vector(head[0], tail[0], ir_integers(range(k, k + LANES)))

        def weighted(k: int, values: Any) -> Any:
            weight = builder.extract_value(weights, k)
            return builder.fmul(values, ir_spread(builder, weight), flags=FUSE_FLAGS)

        total = weighted(USUAL // 2, shifted(USUAL // 2))
        for k in range(USUAL // 2):
            both = builder.fadd(shifted(k), shifted(USUAL - 1 - k))
            total = builder.fadd(total, weighted(k, both), flags=FUSE_FLAGS)
        return [total]

    return emitting(REAL_LANES(REAL_LANES, REAL_LANES, weights), emit)
