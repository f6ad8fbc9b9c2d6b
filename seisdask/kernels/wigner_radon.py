"""The local Radon power spectrum at τ = 0, and its moments.

S(p) = Σ_ξ w(ξ) R(ξ, p·ξ) is the Radon transform of the local autocorrelation R of the analytic
volume. R is computed once for each whole-sample time lag and interpolated to thirds of a sample,
so that every slope of a grid of thirds only adds up entries of a table.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.autocorrelation import (
    DIVISIONS,
    INTERPOLATOR_REACH,
    Integers,
    correlate,
    find_pair,
    lags_of,
)
from seisdask.kernels.radon_moments import N_SUMS, moment_weights, summarise
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros, load, spread, store
from seisdask.kernels.toolkit.tapers import (
    USUAL,
    squaring_gain,
    taper,
    usual_weights,
    usual_window,
    windowed,
)
from seisdask.kernels.toolkit.traces import Radius, Wanted, both

# Cells of a row that are summed at once, in registers.
_RUN = 10


def _spans(lags: Integers, cells: int, stride: int) -> Integers:
    return np.asarray(cells * stride * np.abs(lags).sum(1) // DIVISIONS + INTERPOLATOR_REACH)


def reach(radius: Radius, cells: int, stride: int) -> int:
    """How many samples beyond the window the steepest slope reads."""
    return int(_spans(lags_of(radius, line=False)[0], cells, stride).max()) // 2 + 2


class _Plan(NamedTuple):
    lags: Integers
    # For each lag: its taper, and the whole time lags needed to each side.
    weights: Floats
    spans: Integers
    # For each lag: where zero lies in its table, the shortest lag in its direction, and how many
    # times that it is. Lags in one direction are added into that one's table.
    centres: Integers
    shortest: Integers
    multiples: Integers
    table_size: int
    # Cells to each side of zero slope, along each axis.
    rows: int
    columns: int
    stride: int
    halo: int
    # What each cell adds to each of the sums that make up the moments.
    moments: Floats


def _tables(
    lags: Integers, spans: Integers, stride: int
) -> tuple[Integers, Integers, Integers, int]:
    multiples = np.gcd(*lags.T)
    directions = np.where(multiples[:, None], lags // np.maximum(multiples, 1)[:, None], (0, 1))
    shortest = (directions[:, None] == lags).all(2).argmax(1)
    # Multiples share a scratch table at the start. The last run of a row reads past its end.
    halves = DIVISIONS * spans + 1
    scratch = int(halves.max() + _RUN * stride * np.abs(lags).max())
    ends = 2 * scratch + np.cumsum(2 * halves * (multiples == 1))
    centres = np.where(multiples == 1, ends - halves, scratch)
    return centres * LANES, shortest, multiples, int(ends[-1] + scratch) * LANES


@named("wigner radon")
def wigner_radon(
    samples: Floats,
    quadrature: Floats,
    *,
    radius: Radius,
    half: int,
    cells: int,
    stride: int,
    line: bool,
    measure: Floats,
    compass: Floats,
    wanted: Wanted = (slice(None), slice(None)),
) -> Floats:
    """Slopes along the second and first axes, mean dip, mean azimuth and spread.

    Slopes are in samples per trace, and sought within `cells` of zero. `measure` takes them to
    the unit of the mean dip and the spread, and `compass` to (east, north).
    """
    lags, lag_taper = lags_of(radius, line=line)
    spans = _spans(lags, cells, stride)
    rows = 0 if line else cells
    moments = moment_weights(rows, cells, measure * (stride / DIVISIONS), compass)
    weights = lag_taper / lag_taper.sum()
    plan = _Plan(
        lags,
        weights,
        spans,
        *_tables(lags, spans, stride),
        rows,
        cells,
        stride,
        2 * max(both(radius)),
        moments,
    )

    margin, n_samples = reach(radius, cells, stride) + half, samples.shape[2]
    analytic = np.zeros((*samples.shape[:2], 2, n_samples + 2 * margin + 2 * LANES), np.float32)
    gain = min(squaring_gain(samples, 48), squaring_gain(quadrature, 48))
    for number, part in enumerate((samples, quadrature)):
        np.multiply(part, gain, out=analytic[:, :, number, margin : margin + n_samples])
    out = np.zeros((5, *samples[wanted].shape), np.float32)
    directions = np.column_stack([plan.centres, lags * stride * LANES])[plan.multiples == 1]
    # The direction across inlines goes last: it adds the same to every cell of a row.
    directions = directions[np.argsort(directions[:, 2] == 0, kind="stable")]
    _sweep(
        analytic,
        np.asarray(analytic.any(axis=(2, 3))),
        (wanted[0].start or 0, wanted[1].start or 0, margin - half),
        taper(half),
        plan,
        directions,
        out,
    )
    return out


@kernel
def _tabulate(analytic: Floats, pairs: Integers, t: int, plan: _Plan, table: Floats) -> None:
    """For 16 samples, what each direction of lag adds to S, as a function of p·ξ."""
    for are_shortest in (True, False):
        for k, multiple in enumerate(plan.multiples):
            if (multiple == 1) == are_shortest:
                later, earlier, span = pairs[k, 0] + t, pairs[k, 1] + t, plan.spans[k]
                weight = plan.weights[k] * np.float32(pairs[k, 2])
                correlate(analytic, later, earlier, span, weight, table, plan.centres[k])
            if multiple != 1 and not are_shortest:
                base, unit = plan.shortest[k], plan.stride * LANES
                extent = plan.columns * (abs(plan.lags[base, 0]) + abs(plan.lags[base, 1])) * unit
                for offset in range(-extent, extent + 1, unit):
                    place = plan.centres[base] + offset
                    added = load(table, plan.centres[k] + multiple * offset)
                    store(table, place, load(table, place) + added)


@kernel
def _spectrum(
    table: Floats,
    directions: Integers,
    rows: int,
    columns: int,
    window: Floats,
    history: Floats,
    out: Floats,
) -> None:
    """S for 16 samples, windowed with the help of earlier ones in `history`.

    A direction is its table's centre, and its steps for a row and a column.
    """
    is_usual, usual = window.size == USUAL, usual_weights(window)
    n_sloping = len(directions) - (rows > 0)
    for row in range(-rows, rows + 1):
        level = load(table, directions[-1, 0] + row * directions[-1, 1]) if rows else spread(0)
        for column in range(-columns, columns + 1, _RUN):
            a = b = c = d = e = f = g = h = i = j = level
            for k in range(n_sloping):
                step = directions[k, 2]
                at = directions[k, 0] + row * directions[k, 1] + column * step
                a, b = a + load(table, at), b + load(table, at + step)
                c, d = c + load(table, at + 2 * step), d + load(table, at + 3 * step)
                e, f = e + load(table, at + 4 * step), f + load(table, at + 5 * step)
                g, h = g + load(table, at + 6 * step), h + load(table, at + 7 * step)
                i, j = i + load(table, at + 8 * step), j + load(table, at + 9 * step)
            cell = (row + rows) * (2 * columns + 1) + column + columns
            for k, total in enumerate((a, b, c, d, e, f, g, h, i, j)):
                at = (cell + k) * LANES
                if not is_usual:
                    store(out, at, total)
                elif column + k <= columns:  # smoothed while it is still in a register
                    store(out, at, usual_window(load(history, at), total, usual))
                    store(history, at, total)
    if not is_usual:
        _smooth(out, window, history)


@kernel
def _smooth(spectrum: Floats, window: Floats, history: Floats) -> None:
    """Add the newest vector to each cell's history, and replace it by the oldest one's windows."""
    pitch = history.shape[1]
    for cell in range(len(history)):
        for at in range(cell * pitch, (cell + 1) * pitch - LANES, LANES):
            store(history, at, load(history, at + LANES))
        store(history, (cell + 1) * pitch - LANES, load(spectrum, cell * LANES))
    for cell in range(len(history)):
        store(spectrum, cell * LANES, windowed(history, cell * pitch, window))


@kernel
def _sweep(
    analytic: Floats,
    live: NDArray[np.bool_],
    corner: tuple[int, int, int],
    window: Floats,
    plan: _Plan,
    directions: Integers,
    out: Floats,
) -> None:
    (first_i, first_j, top), n_crosslines, n_samples = corner, live.shape[1], out.shape[3]
    n_cells, trace = len(plan.moments), analytic[0, 0].size
    lead = -(-(window.size - 1) // LANES) * LANES
    history = aligned_zeros(n_cells * (lead + LANES)).reshape(n_cells, -1)
    table = aligned_zeros(plan.table_size)
    spectrum = aligned_zeros((n_cells + _RUN) * LANES).reshape(-1, LANES)
    sums = aligned_zeros(np.int64(N_SUMS * LANES)).reshape(N_SUMS, LANES)
    queue, powers = np.empty((n_cells + 1, 2), np.int64), np.empty(n_cells + 1, np.float32)
    step = np.float32(plan.stride / DIVISIONS)
    pairs = np.empty((len(plan.lags), 3), np.int64)
    for i in range(first_i, first_i + out.shape[1]):
        for j in range(first_j, first_j + out.shape[2]):
            if not live[i, j]:
                continue
            for k, lag in enumerate(plan.lags):
                row, column = find_pair(live, i, j, lag, plan.halo)
                later = row * n_crosslines + column
                earlier = later - lag[0] * n_crosslines - lag[1]
                found = row >= 0
                pairs[k, 0], pairs[k, 1] = later * trace * found, earlier * trace * found
                pairs[k, 2] = found
            for t in range(-lead, n_samples, LANES):
                _tabulate(analytic, pairs, top + lead + t, plan, table)
                _spectrum(table, directions, plan.rows, plan.columns, window, history, spectrum)
                if t >= 0:
                    part = out[:, i - first_i, j - first_j, t : t + LANES]
                    summarise(
                        spectrum,
                        plan.moments,
                        plan.rows,
                        plan.columns,
                        step,
                        sums,
                        queue,
                        powers,
                        part,
                    )
