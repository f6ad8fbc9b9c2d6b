"""Amplitude gradients whose direction stays true on steep beds and beside holes."""

import itertools

import numpy as np
from numpy.typing import NDArray

from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, load, spread, store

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
def _filter(
    samples: Floats, i: int, j: int, stencil: int, gain: np.float32, work: Floats, out: Floats
) -> None:
    """The gradient by one stencil. NaN spreads, and the trace's ends are left undefined."""
    _, n_crosslines, n_samples = samples.shape
    rows, columns = _STENCILS[stencil, 0], _STENCILS[stencil, 1]
    corner = ((i + _FIRST[rows]) * n_crosslines + j + _FIRST[columns]) * n_samples
    pitch = work.shape[1]
    for start in range(0, n_samples, LANES):
        t = min(start, n_samples - LANES)
        # Differences from the centre make the lateral gradient of flat layers exactly zero.
        centre = load(samples, (i * n_crosslines + j) * n_samples + t)
        first = second = level = spread(0)
        for a in range(_LENGTH[rows]):
            at = corner + a * n_crosslines * n_samples + t
            mean = slope = spread(0)
            if columns == 0:  # a loop of constant length is unrolled
                for b in range(5):
                    value = load(samples, at + b * n_samples) - centre
                    mean += value * _SMOOTH[0, b]
                    slope += value * _DERIVE[0, b]
            else:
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
    gain *= _WEIGHT[rows] * _WEIGHT[columns]
    for t in range(0, n_samples, LANES):
        for axis in range(2):
            mean = spread(0)
            for k in range(5):
                mean += load(work, axis * pitch + LANES + t + k - REACH) * _SMOOTH[0, k]
            store(out, axis * out.shape[1] + t, mean * gain)
        at = 2 * pitch + LANES + t
        slope = (load(work, at + 1) - load(work, at - 1)) * _DERIVE[0, 3]
        slope += (load(work, at + 2) - load(work, at - 2)) * _DERIVE[0, 4]
        store(out, 2 * out.shape[1] + t, slope * gain)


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
def trace_gradient(
    samples: Floats,
    kinds: NDArray[np.int8],
    i: int,
    j: int,
    gain: np.float32,
    work: Floats,
    trial: Floats,
    out: Floats,
) -> None:
    """The three derivatives on one trace, each sample by the best stencil that has data.

    Traces have at least LANES samples. `out` and `trial` have three rows padded to whole vectors,
    and `work` has three that are two vectors longer. Where nothing can be measured it gives 0.
    """
    n_samples = samples.shape[2]
    started = False
    for stencil in range(len(_STENCILS)):
        kind = _kind_under(kinds, i, j, stencil)
        if kind == ABSENT:
            continue
        _filter(samples, i, j, stencil, gain, work, trial if started else out)
        if started:
            for axis in range(3):
                for t in range(n_samples):
                    known = out[axis, t]
                    out[axis, t] = known if known == known else trial[axis, t]
        if kind == WHOLE:
            break
        started = True
        pending = False
        for t in range(n_samples):
            # The vertical derivative skips its centre, so the first row says what is missing.
            out[2, t] = out[2, t] if out[0, t] == out[0, t] else np.float32(np.nan)
        trace = samples[i, j]
        for t in range(n_samples - 2 * REACH):
            own = trace[t] + trace[t + 1] + trace[t + 2] + trace[t + 3] + trace[t + 4]
            pending |= (own == own) & (out[0, t + REACH] != out[0, t + REACH])
        if not pending:
            break
    for axis in range(3):
        if kinds[i, j] != WHOLE or started:
            for t in range(n_samples):
                known = out[axis, t]
                out[axis, t] = known if known == known and kinds[i, j] != ABSENT else np.float32(0)
        for t in range(REACH):
            out[axis, t] = 0
        for t in range(n_samples - REACH, out.shape[1]):
            out[axis, t] = 0
