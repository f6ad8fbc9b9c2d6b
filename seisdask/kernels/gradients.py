"""Amplitude gradients whose direction stays true on steep beds and beside holes."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros, load, prefetch, spread, store
from seisdask.kernels.toolkit.simd_math import any_missing, if_present, vector_helper

REACH = 2
ABSENT, WHOLE, GAPPED = 0, 1, 2

# Matched smoothing and derivative filters, whose ratio is the wavenumber: Farid and Simoncelli's
# five taps, then shorter ones for where traces are missing. Those are less exact, and get so
# little weight that they only count where nothing better is near.
_THREE_TAPS = (0.183, 0.634, 0.183), (-0.5, 0.0, 0.5)
_FILTERS = (
    # first offset, weight, smoothing, derivative
    (
        -2,
        1.0,
        (0.037659, 0.249153, 0.426376, 0.249153, 0.037659),
        (-0.109604, -0.276691, 0.0, 0.276691, 0.109604),
    ),
    (-1, 2.0**-2, *_THREE_TAPS),
    (0, 2.0**-3, *_THREE_TAPS),
    (-2, 2.0**-3, *_THREE_TAPS),
    (0, 2.0**-7, (0.5, 0.5), (-1.0, 1.0)),
    (-1, 2.0**-7, (0.5, 0.5), (-1.0, 1.0)),
    (0, 2.0**-15, (1.0,), (0.0,)),
)
_FIRST = np.array([row[0] for row in _FILTERS])
_LENGTH = np.array([len(row[2]) for row in _FILTERS])
_WEIGHT = np.array([row[1] for row in _FILTERS], np.float32)
_SMOOTH, _DERIVE = (
    np.array([np.pad(row[part], (0, 5 - len(row[2]))) for row in _FILTERS], np.float32)
    for part in (2, 3)
)
# Pairs of filters for the two lateral axes, best first.
_STENCILS = np.array(
    sorted(
        itertools.product(range(len(_FILTERS)), repeat=2),
        key=lambda pair: -_WEIGHT[list(pair)].prod(),
    )
)


class Memory(NamedTuple):
    """What `trace_gradient` works in, and keeps from one trace of a volume to the next."""

    # Both lateral derivatives and the level, with a vector to spare at each end.
    work: Floats
    # The level and the derivative across inlines at five traces, and the numbers of those traces.
    lines: Floats
    held: NDArray[np.int64]


@kernel
def empty_memory(length: int) -> Memory:
    """For traces that are padded to this length."""
    work = aligned_zeros(3 * (length + 2 * LANES)).reshape(3, -1)
    return Memory(work, aligned_zeros(10 * length).reshape(5, 2, length), np.full(5, -1, np.int64))


def vertical_filters(stride: float) -> Floats:
    """The smoothing and derivative filters down a trace, from their centres downward.

    They pass the band that five taps pass on samples `stride` times as far apart, and the
    derivative is per `stride` samples. A common triangle keeps the two matched at any frequency.
    """
    width = np.sqrt(4.8 * (stride**2 - 1) + 1)
    half = min(int(np.ceil(width - 1e-6)) - 1, LANES - REACH)
    triangle = width - np.abs(np.arange(-half, half + 1))
    # The five taps read 0.8% low on slow waves, and fine samples hold no others.
    gain = stride / (2 * _DERIVE[0, 3] + 4 * _DERIVE[0, 4]) ** (1 - stride**-2)
    pair = [
        np.convolve(taps, triangle / triangle.sum()) for taps in (_SMOOTH[0], _DERIVE[0] * gain)
    ]
    return np.array(pair, np.float32)[:, half + REACH :].copy()


@kernel
def classify(samples: Floats) -> NDArray[np.int8]:
    """Whether each trace is ABSENT, WHOLE or GAPPED."""
    kinds = np.empty(samples.shape[:2], np.int8)
    for i in range(samples.shape[0]):
        for j in range(samples.shape[1]):
            live = np.int32(0)
            for t in range(samples.shape[2]):
                live = np.int32(live + (samples[i, j, t] == samples[i, j, t]))
            kinds[i, j] = WHOLE if live == samples.shape[2] else GAPPED if live else ABSENT
    return kinds


@kernel
def _across(
    samples: Floats, i: int, j: int, stencil: int, top: int | np.int64, bottom: int, work: Floats
) -> None:
    """Both lateral derivatives and the level between two samples, by one stencil. NaN spreads."""
    _, n_crosslines, n_samples = samples.shape
    rows, columns = _STENCILS[stencil, 0], _STENCILS[stencil, 1]
    corner = ((i + _FIRST[rows]) * n_crosslines + j + _FIRST[columns]) * n_samples
    pitch = work.shape[1]
    for start in range(max(top, 0), min(bottom, n_samples), LANES):
        t = min(start, n_samples - LANES)
        # Differences from the centre make the lateral gradient of flat layers exactly zero.
        centre = load(samples, (i * n_crosslines + j) * n_samples + t)
        first = second = level = spread(0)
        for a in range(_LENGTH[rows]):
            at = corner + a * n_crosslines * n_samples + t
            mean = slope = spread(0)
            for b in range(_LENGTH[columns]):
                value = load(samples, at + b * n_samples) - centre
                mean += value * _SMOOTH[columns, b]
                slope += value * _DERIVE[columns, b]
            first += mean * _DERIVE[rows, a]
            second += slope * _SMOOTH[rows, a]
            level += mean * _SMOOTH[rows, a]
        store(work, LANES + t, first)
        store(work, pitch + LANES + t, second)
        store(work, 2 * pitch + LANES + t, level + centre)


@vector_helper
def _five_taps(values: Floats, a: int, b: int, c: int, d: int, e: int) -> Any:
    """The level and the derivative of five vectors. Both are NaN if any vector is."""
    far, near, centre = load(values, a), load(values, b), load(values, c)
    next_to, beyond = load(values, d), load(values, e)
    level = centre * _SMOOTH[0, 2] + near * _SMOOTH[0, 1] + next_to * _SMOOTH[0, 1]
    slope = centre * 0.0 + (next_to - near) * _DERIVE[0, 3] + (beyond - far) * _DERIVE[0, 4]
    return level + far * _SMOOTH[0, 0] + beyond * _SMOOTH[0, 0], slope


@kernel
def _across_widest(samples: Floats, i: int, j: int, memory: Memory) -> None:
    """`_across` for the first stencil, four of whose five crosslines the last trace has done."""
    (work, lines, held), (_, n_crosslines, n_samples) = memory, samples.shape
    pitch, inline, size = work.shape[1], n_crosslines * n_samples, lines.shape[2]
    for trace in range(i * n_crosslines + j - REACH, i * n_crosslines + j + REACH + 1):
        slot = trace % 5
        for start in range(0, n_samples if held[slot] != trace else 0, LANES):
            t = min(start, n_samples - LANES)
            at = trace * n_samples + t
            prefetch(samples, at + 2 * inline + n_samples)
            level, slope = _five_taps(
                samples, at - 2 * inline, at - inline, at, at + inline, at + 2 * inline
            )
            store(lines, 2 * slot * size + t, level)
            store(lines, (2 * slot + 1) * size + t, slope)
        held[slot] = trace
    trace, step = i * n_crosslines + j - REACH, 2 * size
    a, b, c = trace % 5 * step, (trace + 1) % 5 * step, (trace + 2) % 5 * step
    d, e = (trace + 3) % 5 * step, (trace + 4) % 5 * step
    for start in range(0, n_samples, LANES):
        t = min(start, n_samples - LANES)
        level, second = _five_taps(lines, a + t, b + t, c + t, d + t, e + t)
        store(work, pitch + LANES + t, second)
        store(work, 2 * pitch + LANES + t, level)
        at = size + t
        store(work, LANES + t, _five_taps(lines, a + at, b + at, c + at, d + at, e + at)[0])


@vector_helper
def _down(work: Floats, t: int, taps: Floats, reach: int, gain: np.float32) -> Any:
    """The gradient at 16 samples, from what `_across` left. NaN in any part is NaN in the first."""
    at, pitch = LANES + t, work.shape[1]
    first, second = load(work, at) * taps[0, 0], load(work, pitch + at) * taps[0, 0]
    slope = spread(0)
    for k in range(1, reach + 1):
        first += (load(work, at + k) + load(work, at - k)) * taps[0, k]
        second += (load(work, pitch + at + k) + load(work, pitch + at - k)) * taps[0, k]
        slope += (load(work, 2 * pitch + at + k) - load(work, 2 * pitch + at - k)) * taps[1, k]
    return first * gain, second * gain, slope * gain


@vector_helper
def _weight(stencil: int) -> np.float32:
    return np.float32(_WEIGHT[_STENCILS[stencil, 0]] * _WEIGHT[_STENCILS[stencil, 1]])


@kernel
def _kind_under(kinds: NDArray[np.int8], i: int, j: int, stencil: int) -> int:
    rows, columns = _STENCILS[stencil, 0], _STENCILS[stencil, 1]
    kind = WHOLE
    for row in range(i + _FIRST[rows], i + _FIRST[rows] + _LENGTH[rows]):
        for column in range(j + _FIRST[columns], j + _FIRST[columns] + _LENGTH[columns]):
            inside = 0 <= row < kinds.shape[0] and 0 <= column < kinds.shape[1]
            if not inside or kinds[row, column] == ABSENT:
                return ABSENT
            kind = max(kind, kinds[row, column])
    return kind


@kernel
def _mend(
    samples: Floats,
    kinds: NDArray[np.int8],
    place: tuple[int, int, int],
    best: int,
    gain: np.float32,
    taps: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """Try the stencils after `best` on those of 16 samples that it could not measure."""
    (i, j, t), reach, pitch = place, taps.shape[1] - 1, out.shape[1]
    top, bottom = t - reach, t + LANES + reach
    _across(samples, i, j, len(_STENCILS) - 1, top, bottom, work)
    own = _down(work, t, taps, reach, gain)[0]
    first, second, slope = load(out, t), load(out, pitch + t), load(out, 2 * pitch + t)
    for stencil in range(best + 1, len(_STENCILS)):
        if not any_missing(if_present(own, first, 0)):
            break
        if _kind_under(kinds, i, j, stencil) != ABSENT:
            _across(samples, i, j, stencil, top, bottom, work)
            a, b, c = _down(work, t, taps, reach, gain * _weight(stencil))
            second, slope = if_present(first, second, b), if_present(first, slope, c)
            first = if_present(first, first, a)
    store(out, t, if_present(first, first, 0))
    store(out, pitch + t, if_present(first, second, 0))
    store(out, 2 * pitch + t, if_present(first, slope, 0))


@kernel
def trace_gradient(
    samples: Floats,
    kinds: NDArray[np.int8],
    i: int,
    j: int,
    gain: np.float32,
    taps: Floats,
    memory: Memory,
    out: Floats,
) -> None:
    """The three derivatives on one trace, each sample by the best stencil that has data.

    Traces have at least LANES samples, and `taps` reach no further. `out` has three rows padded to
    whole vectors. Where nothing can be measured, as at the trace's ends, it gives 0.
    """
    n_samples, reach, pitch = samples.shape[2], taps.shape[1] - 1, out.shape[1]
    if kinds[i, j] == ABSENT:
        out[:] = 0
        return
    kind, best = ABSENT, 0
    for best in range(len(_STENCILS)):
        kind = _kind_under(kinds, i, j, best)
        if kind != ABSENT:
            break
    work = memory.work
    if best == 0:
        _across_widest(samples, i, j, memory)
    else:
        _across(samples, i, j, best, np.int64(0), n_samples, work)
    weight = gain * _weight(best)
    for t in range(0, n_samples, LANES):
        if reach == REACH:  # a loop of constant length is unrolled
            first, second, slope = _down(work, t, taps, REACH, weight)
        else:
            first, second, slope = _down(work, t, taps, reach, weight)
        store(out, t, first)
        store(out, pitch + t, second)
        store(out, 2 * pitch + t, slope)
    for t in range(0, n_samples if kind == GAPPED else 0, LANES):
        if any_missing(load(out, t)):
            _mend(samples, kinds, (i, j, t), best, gain, taps, work, out)
    for axis in range(3):
        for t in range(reach):
            out[axis, t] = 0
        for t in range(n_samples - reach, pitch):
            out[axis, t] = 0
