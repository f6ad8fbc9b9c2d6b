"""Traces read at fractional sample numbers, without aliasing where those are far apart."""

import functools
import math
from typing import Any, Literal, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import (
    IR_VECTOR,
    LANES,
    REAL_LANES,
    aligned_zeros,
    lanes_intrinsic,
    load,
    spread,
    store,
)
from seisdask.kernels.toolkit.simd_math import multiply_add

Method = Literal["smooth", "linear", "nearest"]
Doubles = NDArray[np.float64]
_Integers = NDArray[np.int64]

# The sinc spans this many of the coarser samples to each side. It is flat to 0.8 of the coarser
# Nyquist frequency, and 50 dB down from that frequency on.
_REACH, _KAISER_BETA, _CUTOFF = 16, 5.0, 0.9
_PHASES = 1024
# Where the spacing varies, there is a filter for each of these steps of it.
_FILTERS_PER_OCTAVE, _WIDEST_SPACING = 8, 64
# A trace is continued past its ends by linear prediction of this order, from so many samples.
_ORDER, _FITTED = 6, 32
# Zeros around fewer live samples than this are no mute: a spike is a test of the filter.
_SHORTEST_RECORD = 16
_SLACK = 1e-3


class _Bank(NamedTuple):
    """Filter k serves up to `spacings[k]`. It has `phases[k] + 1` rows from `offsets[k]` on."""

    spacings: Doubles
    offsets: _Integers
    widths: _Integers
    phases: _Integers
    weights: Floats


class _Bands(NamedTuple):
    """For positions that all traces share: the weights of each sample in 16 results at once.

    Results 16 k onward take `weights[kinds[k]]`, as (sample, result), from sample `firsts[k]` on.
    """

    firsts: _Integers
    kinds: _Integers
    weights: Floats
    outside: _Integers


_NONE = np.zeros(0, np.int64)
_NO_BANDS = _Bands(_NONE, _NONE, np.zeros((0, 0, LANES), np.float32), _NONE)


def _rows(method: Method, spacing: float) -> Doubles:
    reach = {"smooth": _REACH * spacing, "linear": spacing, "nearest": 1}[method]
    half = math.ceil(reach / (LANES // 2)) * (LANES // 2)
    phases = 2 * math.ceil(_PHASES / 2 / spacing)
    lags = np.arange(1 - half, half + 1) - np.linspace(0, 1, phases + 1)[:, None]
    if method == "nearest":
        return ((lags > -0.5) & (lags <= 0.5)).astype(np.float64)
    if method == "linear":
        weights = np.maximum(1 - np.abs(lags) / spacing, 0)
    else:
        taper = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (lags / reach) ** 2, 0)))
        band = 1 if spacing == 1 else _CUTOFF / spacing
        weights = (np.sinc(band * lags) * taper).round(12) * (np.abs(lags) < reach)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


@functools.lru_cache(maxsize=16)
def _bank(method: Method, spacings: tuple[float, ...]) -> _Bank:
    tables = [_rows(method, spacing) for spacing in spacings]
    ends = np.cumsum([0, *(table.size for table in tables)], dtype=np.int64)
    weights = aligned_zeros(int(ends[-1]))
    weights[:] = np.concatenate([table.ravel() for table in tables])
    rows, widths = np.array([table.shape for table in tables], np.int64).T.copy()
    return _Bank(np.array(spacings) * (1 + _SLACK), ends[:-1], widths, rows - 1, weights)


@lanes_intrinsic
def _total(_context: Any, value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), IR_VECTOR])
        name = f"llvm.vector.reduce.fadd.v{LANES}f32"
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        arguments = [ir.FloatType()(-0.0), builder.extract_value(values[0], 0)]
        return builder.call(function, arguments, fastmath=("reassoc",))

    return types.float32(REAL_LANES), generate


@kernel
def _predict(trace: Floats, last: int, step: int, known: int, count: int, work: Doubles) -> None:
    """Write `count` samples beyond `last`, in the direction of `step`, by Burg's method."""
    forward, backward, taps, earlier = work[0], work[1], work[2], work[3]
    for t in range(known):
        forward[t] = backward[t] = trace[last - step * t]
    order = min(_ORDER, known // 2)
    for m in range(order):
        shared = power = 0.0
        for t in range(known - m - 1):
            ahead, behind = forward[np.uint64(t + m + 1)], backward[t]
            shared += ahead * behind
            power += ahead * ahead + behind * behind
        reflection = 2 * shared / power if power > 0 else 0.0
        for t in range(known - m - 1):
            ahead, behind = forward[np.uint64(t + m + 1)], backward[t]
            forward[np.uint64(t + m + 1)] = ahead - reflection * behind
            backward[t] = behind - reflection * ahead
        for k in range(m):
            earlier[k] = taps[k]
        for k in range(m):
            taps[k] -= reflection * earlier[m - 1 - k]
        taps[m] = reflection
    for t in range(count):
        value = 0.0 if order else np.float64(trace[last])
        for k in range(order):
            value += taps[k] * trace[np.uint64(last + step * (t - k))]
        trace[np.uint64(last + step * (t + 1))] = value


@kernel
def _plan(positions: Doubles, n_samples: int, bank: _Bank, plan: _Integers) -> None:
    """For each position, its first tap, its row of weights and their number; 0 if it is outside."""
    last, level = positions.size - 1, 0
    for t in range(positions.size):
        at = positions[t]
        if not -_SLACK <= at <= n_samples - 1 + _SLACK:
            plan[t, 0] = plan[t, 1] = plan[t, 2] = 0
            continue
        if bank.spacings.size > 1:
            spacing = positions[min(t + 1, last)] - positions[max(min(t, last - 1), 0)]
            spacing = spacing if spacing == spacing else at - positions[max(t - 1, 0)]
            while level and spacing <= bank.spacings[level - 1]:
                level -= 1
            while level < bank.spacings.size - 1 and spacing > bank.spacings[level]:
                level += 1
        at = min(max(at, 0.0), n_samples - 1.0)
        before, width = int(at), bank.widths[level]
        plan[t, 0] = before + 1 - width // 2
        plan[t, 1] = bank.offsets[level] + width * int((at - before) * bank.phases[level] + 0.5)
        plan[t, 2] = width


def _bands(positions: Doubles, n_samples: int, bank: _Bank) -> _Bands:
    plan = np.zeros((-(-positions.size // LANES) * LANES, 3), np.int64)
    _plan(positions, n_samples, bank, plan)
    taps, _, widths = np.moveaxis(groups := plan.reshape(-1, LANES, 3), -1, 0)
    firsts = np.where(widths > 0, taps, n_samples).min(axis=1)
    taps[...] = np.where(widths > 0, taps - firsts[:, None], 0)
    patterns, kinds = np.unique(groups.reshape(len(groups), -1), axis=0, return_inverse=True)
    taps, rows, sizes = np.moveaxis(patterns.reshape(-1, 1, LANES, 3), -1, 0)
    lags = np.arange((taps + sizes).max())[:, None] - taps
    is_used = (lags >= 0) & (lags < sizes)
    weights = aligned_zeros(lags.size).reshape(lags.shape)
    weights[is_used] = bank.weights[(rows + lags)[is_used]]
    return _Bands(firsts, kinds.ravel(), weights, np.flatnonzero(plan[: positions.size, 2] == 0))


@kernel
def _by_bands(padded: Floats, margin: int, bands: _Bands, sums: Floats, out: Floats) -> None:
    firsts, kinds, weights, outside = bands
    length = weights.shape[1]
    for group in range(firsts.size):
        total, at, row = spread(0), margin + firsts[group], kinds[group] * length * LANES
        for k in range(length):
            sample = spread(padded[np.uint64(at + k)])
            total = multiply_add(sample, load(weights, row + k * LANES), total)
        store(sums, group * LANES, total)
    for t in range(out.size):
        out[t] = sums[t]
    for t in outside:
        out[t] = np.nan


@kernel
def _next_run(trace: Floats, start: int) -> tuple[int, int]:
    """The next stretch of finite samples."""
    gaps = 0
    for t in range(trace.size if start == 0 else 0):
        gaps += not abs(trace[t]) < np.inf
    if start == 0 and not gaps:
        return 0, trace.size
    while start < trace.size and not abs(trace[start]) < np.inf:
        start += 1
    stop = start
    while stop < trace.size and abs(trace[stop]) < np.inf:
        stop += 1
    return start, stop


@kernel
def _keep_mutes(trace: Floats, positions: Doubles, out: Floats) -> None:
    first, last = 0, trace.size - 1
    while first <= last and not abs(trace[first]) > 0:
        first += 1
    while first < last and not abs(trace[last]) > 0:
        last -= 1
    if last - first >= _SHORTEST_RECORD:
        top = first - 1 + _SLACK if first > 1 else -1.0
        bottom = last + 1 - _SLACK if last < trace.size - 2 else np.inf
        for t in range(out.size if top > 0 or bottom < np.inf else 0):
            if (positions[t] <= top or positions[t] >= bottom) and out[t] == out[t]:
                out[t] = 0


@kernel
def _read(
    traces: Floats, positions: Doubles, bank: _Bank, bands: _Bands, is_wave: bool, out: Floats
) -> None:
    n_samples, margin, weights = traces.shape[1], bank.widths.max() // 2, bank.weights
    padded = np.zeros(n_samples + 2 * margin + bands.weights.shape[1], np.float32)
    work, sums = np.zeros((4, _FITTED)), aligned_zeros(out.shape[1] + LANES)
    plan = np.empty((out.shape[1], 3), np.int64)
    for i in range(len(traces)):
        trace, result, wanted = traces[i], out[i], positions[min(i, len(positions) - 1)]
        if i < len(positions):
            _plan(wanted, n_samples, bank, plan)
        start, stop = _next_run(trace, 0)
        is_banded = bands.firsts.size > 0 and stop - start == n_samples
        if not is_banded:
            result[:] = np.nan
        while start < n_samples:
            run, copy = trace[start:stop], padded[margin + start :]
            for t in range(run.size):
                copy[t] = run[t]
            known = min(run.size, _FITTED) if is_wave else 1
            _predict(padded, margin + start, -1, known, margin, work)
            _predict(padded, margin + stop - 1, 1, known, margin, work)
            if is_banded:
                _by_bands(padded, margin, bands, sums, result)
                break
            low, high = start - _SLACK, stop - 1 + _SLACK
            for t in range(result.size):
                if low <= wanted[t] <= high:
                    at, row = margin + plan[t, 0], plan[t, 1]
                    lanes = load(padded, at) * load(weights, row)
                    tap = LANES
                    while tap < plan[t, 2]:
                        lanes += load(padded, at + tap) * load(weights, row + tap)
                        tap += LANES
                    result[t] = _total(lanes)
            start, stop = _next_run(trace, stop)
        if is_wave:
            _keep_mutes(trace, wanted, result)


def read_at(
    samples: Floats, positions: Doubles, method: Method, spacing: float | None = 1
) -> Floats:
    """The values at `positions`, which has one row for all traces or one for each.

    They are NaN outside a trace and in its gaps. What would alias at `spacing` samples is removed;
    None takes the spacing at each place from the positions.
    """
    rows = np.ascontiguousarray(positions, np.float64).reshape(-1, positions.shape[-1])
    if spacing is None:
        widest = min(np.fmax.reduce(np.diff(rows), None, initial=1), _WIDEST_SPACING)
        count = math.ceil(_FILTERS_PER_OCTAVE * math.log2(widest)) + 1
        spacings = tuple(2 ** (level / _FILTERS_PER_OCTAVE) for level in range(count))
    else:
        spacings = (spacing if spacing > 1 + _SLACK else 1.0,)
    traces = np.ascontiguousarray(samples, np.float32).reshape(-1, samples.shape[-1])
    out = np.empty((len(traces), rows.shape[1]), np.float32)
    bank, is_shared = _bank(method, spacings), spacing is not None and positions.ndim == 1
    bands = _bands(rows[0], traces.shape[1], bank) if is_shared else _NO_BANDS
    _read(traces, rows, bank, bands, method == "smooth", out)
    return out.reshape(*samples.shape[:-1], -1)
