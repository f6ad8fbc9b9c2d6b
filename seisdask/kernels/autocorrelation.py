"""The local autocorrelation of a volume: its lateral lags, and its values at each time lag."""

import numpy as np
from numpy.typing import NDArray

from seisdask.kernels.toolkit.jit import Floats, inlined, kernel
from seisdask.kernels.toolkit.simd import LANES, load, spread, store
from seisdask.kernels.toolkit.tapers import interpolator
from seisdask.kernels.toolkit.traces import Radius, both

Integers = NDArray[np.int64]

# Time lags are interpolated to this fraction of a sample, with this many to each side.
DIVISIONS, INTERPOLATOR_REACH = 3, 3
_THIRD = interpolator(1 / DIVISIONS, INTERPOLATOR_REACH)
# The taps for two thirds are those for one third reversed, so both come from these halves.
_EVEN, _ODD = (_THIRD + _THIRD[::-1]) / 2, (_THIRD - _THIRD[::-1]) / 2


def lags_of(radius: Radius, *, line: bool) -> tuple[Integers, Floats]:
    """One of each opposite pair of lateral lags shorter than 2·radius, and the taper on both."""
    sides, widest = both(radius), max(both(radius))
    rows, columns = (range(1 - 2 * side, 2 * side) for side in sides)
    lags = np.array([(a, b) for a in ([0] if line else rows) for b in columns if (a, b) >= (0, 0)])
    lengths = np.hypot(*(lags * widest / sides).T)
    weights = (1 - (lengths / (2 * widest + 1)) ** 2) * np.where(lengths, 2, 1)
    return lags[lengths < 2 * widest], weights[lengths < 2 * widest].astype(np.float32)


@kernel
def find_pair(live: NDArray[np.bool_], i: int, j: int, lag: Integers, halo: int) -> tuple[int, int]:
    """The later trace of the nearest live pair with this lag, or (−1, −1).

    Moving a pair off centre beside a hole keeps the aperture, on which the moments depend.
    """
    ideal_row, ideal_column = i - (-lag[0] // 2), j - (-lag[1] // 2)
    found, least = (-1, -1), 1 << 30
    for span in (0, 2 * halo):
        for row in range(ideal_row - span, ideal_row + span + 1):
            for column in range(ideal_column - span, ideal_column + span + 1):
                distance = (2 * (row - i) - lag[0]) ** 2 + (2 * (column - j) - lag[1]) ** 2
                usable = distance < least
                for a, b in ((row, column), (row - lag[0], column - lag[1])):
                    usable = usable and abs(a - i) <= halo and abs(b - j) <= halo
                    usable = usable and 0 <= a < live.shape[0] and 0 <= b < live.shape[1]
                    usable = usable and live[a, b]
                if usable:
                    found, least = (row, column), distance
        if found[0] >= 0:
            break
    return found


@inlined
def correlate(
    analytic: Floats,
    later: int,
    earlier: int,
    span: int,
    weight: np.float32,
    table: Floats,
    centre: int,
) -> None:
    """Re u(later, t + τ/2) u*(earlier, t − τ/2) for a vector of t, times `weight`.

    `later` and `earlier` are positions in `analytic`, whose last two axes are (part, sample). Whole
    τ within `span` are interpolated to thirds, and written around the table's `centre`.
    """
    imaginary = analytic.shape[3]
    later, earlier = later - (span + 1) // 2, earlier + (span + 1) // 2
    x, y = load(analytic, later) * weight, load(analytic, later + imaginary) * weight
    u, v = load(analytic, earlier), load(analytic, earlier + imaginary)
    a = b = c = d = e = spread(0)
    target = centre + DIVISIONS * (2 - span) * LANES
    for delay in range(-span, span + 1):
        if delay & 1:  # the mean of both ways to split it keeps an odd delay centred on t
            later, earlier = later + 1, earlier - 1
            old_x, old_y, old_u, old_v = x, y, u, v
            x, y = load(analytic, later) * weight, load(analytic, later + imaginary) * weight
            u, v = load(analytic, earlier), load(analytic, earlier + imaginary)
            f = (x * old_u + y * old_v + old_x * u + old_y * v) * 0.5
        else:
            f = x * u + y * v
        if delay >= 5 - span:
            even = (a + f) * _EVEN[0] + (b + e) * _EVEN[1] + (c + d) * _EVEN[2]
            odd = (a - f) * _ODD[0] + (b - e) * _ODD[1] + (c - d) * _ODD[2]
            store(table, target, c)
            store(table, target + LANES, even + odd)
            store(table, target + 2 * LANES, even - odd)
            target += DIVISIONS * LANES
        a, b, c, d, e = b, c, d, e, f
