"""The local autocorrelation of a volume: its lateral lags, and its values at each time lag."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.kernels.jit import Floats, kernel
from seisdask.kernels.simd import LANES, load, store
from seisdask.kernels.tapers import USUAL, interpolator, usual_window, windowed

Integers = NDArray[np.int64]

# Time lags are interpolated to this fraction of a sample, with this many to each side.
DIVISIONS, INTERPOLATOR_REACH = 3, 3
_THIRD = interpolator(1 / DIVISIONS, INTERPOLATOR_REACH)


def lags_of(radius: int, *, line: bool) -> tuple[Integers, Floats]:
    """One of each opposite pair of lateral lags shorter than 2·radius, and the taper on both."""
    span = range(1 - 2 * radius, 2 * radius)
    lags = np.array([(a, b) for a in ([0] if line else span) for b in span if (a, b) >= (0, 0)])
    lengths = np.hypot(*lags.T)
    weights = (1 - (lengths / (2 * radius + 1)) ** 2) * np.where(lengths, 2, 1)
    return lags[lengths < 2 * radius], weights[lengths < 2 * radius].astype(np.float32)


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


@kernel
def correlate(
    analytic: Floats,
    later: int,
    earlier: int,
    span: int,
    weights: Floats,
    n_samples: int,
    products: Floats,
    out: Floats,
    at: int,
) -> None:
    """Windowed Re u(later, t + τ/2) u*(earlier, t − τ/2) for whole τ within `span`.

    `later` and `earlier` are positions in `analytic`, whose last two axes are (part, sample). Each
    vector of t goes to its own row of `out`, with one τ after another from position `at`.
    """
    imaginary, pitch = analytic.shape[3], out.shape[1]

    def product(a: int, b: int) -> Any:
        real = load(analytic, a) * load(analytic, b)
        return real + load(analytic, a + imaginary) * load(analytic, b + imaginary)

    for k in range(2 * span + 1):
        forward = -((span - k) // 2)
        a, b, target = later + forward, earlier + forward - (k - span), at + k * LANES
        if weights.size == USUAL:
            head = product(a, b)
            for t in range(LANES, n_samples + LANES, LANES):
                tail = product(a + t, b + t)
                store(out, target, usual_window(head, tail, weights))
                head, target = tail, target + pitch
        else:
            for t in range(0, n_samples + weights.size - 1, LANES):
                store(products, t, product(a + t, b + t))
            for t in range(0, n_samples, LANES):
                store(out, target, windowed(products, t, weights))
                target += pitch


@kernel
def refine(whole: Floats, at: int, span: int, table: Floats, centre: int) -> None:
    """Interpolate one lag's correlations to thirds of a sample, around the table's `centre`."""
    a, b, c = load(whole, at), load(whole, at + LANES), load(whole, at + 2 * LANES)
    d, e = load(whole, at + 3 * LANES), load(whole, at + 4 * LANES)
    target = centre + DIVISIONS * (2 - span) * LANES
    for k in range(5, 2 * span + 1):
        f = load(whole, at + k * LANES)
        near = a * _THIRD[0] + b * _THIRD[1] + c * _THIRD[2]
        far = f * _THIRD[0] + e * _THIRD[1] + d * _THIRD[2]
        store(table, target, c)
        store(table, target + LANES, near + d * _THIRD[3] + e * _THIRD[4] + f * _THIRD[5])
        store(table, target + 2 * LANES, far + c * _THIRD[3] + b * _THIRD[4] + a * _THIRD[5])
        a, b, c, d, e = b, c, d, e, f
        target += DIVISIONS * LANES
