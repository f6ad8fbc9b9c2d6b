"""Empirical mode decomposition of finite traces, by sifting with cubic-spline envelopes.

Sifting is in float64: float32 rounding would add false extrema to the slow modes.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.toolkit.jit import Floats, kernel

_Doubles = NDArray[np.float64]
_Integers = NDArray[np.int64]

_MAX_SIFTS = 100
_SETTLED_CHANGE = 0.2
# This many zeros in a row are a mute or a gap. A spline across one swings far beyond the data.
_MUTE = 16
# What is left is rounding once its range is this fraction of the largest amplitude.
_NEGLIGIBLE = 1e-6
# A mode this many times as large as its signal is the splines' overshoot, as on clipped data.
_OVERSHOOT = 1.4
_MIRRORED = 2  # knots added to each envelope at each end


@kernel
def _find_extrema(signal: _Doubles, places: _Integers) -> int:
    """List the turning points, taking the middle of a flat one, and return how many there are."""
    count, direction, arrival = 0, 0, 0
    for t in range(signal.size - 1):
        if signal[t + 1] != signal[t]:
            heading = 2 * int(signal[t + 1] > signal[t]) - 1
            # Written every time and kept at a turn: no processor could predict a branch here.
            places[np.uint64(count)] = (arrival + t) >> 1
            count += heading == -direction
            direction, arrival = heading, t + 1
    return count


@kernel
def _mirror_plan(signal: _Doubles, extrema: _Integers, at_end: bool) -> tuple[int, int]:
    """The sample to mirror about, and the rank of the first extremum mirrored, counted inward.

    Rilling's rule: mirror about the outermost extremum if that reaches past the end sample, and
    otherwise about the end sample, which is itself a knot (rank -1) if it is outside the envelopes.
    """
    end, nearest, inward = (signal.size - 1, extrema.size - 1, -1) if at_end else (0, 0, 1)
    outer, inner = extrema[nearest], extrema[nearest + inward]
    if (signal[end] - signal[inner]) * (signal[outer] - signal[inner]) <= 0:
        return end, -1
    farthest = extrema[nearest + inward * (min(2 * _MIRRORED, extrema.size - 1) - 1)]
    return (outer, 1) if abs(farthest - outer) >= abs(outer - end) else (end, 0)


@kernel
def _knots(
    signal: _Doubles, extrema: _Integers, parity: int, places: _Doubles, values: _Doubles
) -> int:
    """Gather every other extremum, from number `parity`, with its mirror images. Count them."""
    count, last = 0, extrema.size - 1
    axis, first = _mirror_plan(signal, extrema, False)
    for rank in range(min(first + 2 * _MIRRORED - 1, last), first - 1, -1):
        if rank & 1 == parity:
            source = extrema[rank] if rank >= 0 else axis
            places[count], values[count] = 2 * axis - source, signal[source]
            count += 1
    for number in range(parity, last + 1, 2):
        source, at = extrema[np.uint64(number)], np.uint64(count)
        places[at], values[at] = source, signal[np.uint64(source)]
        count += 1
    axis, first = _mirror_plan(signal, extrema, True)
    for rank in range(first, min(first + 2 * _MIRRORED, last + 1)):
        if (last - rank) & 1 == parity:
            source = extrema[last - rank] if rank >= 0 else axis
            places[count], values[count] = 2 * axis - source, signal[source]
            count += 1
    return count


@kernel
def _fit_spline(count: int, work: _Doubles) -> None:
    """Fit a not-a-knot spline (a natural one to three knots) to the places and values in rows 0, 1.

    Rows 2 to 4 receive each piece's coefficients of u, u² and u³, with u counted from its knot.
    """
    places, values, linear, square, cube = work[0], work[1], work[2], work[3], work[4]
    widths, ratios, pivots, sides = work[5], work[6], work[7], work[8]
    last = count - 1
    for k in range(last):
        widths[k] = places[k + 1] - places[k]
        linear[k] = (values[k + 1] - values[k]) / widths[k]
    # A tridiagonal system for the u² coefficients of the inner knots; `cube` lends its row to
    # the lower diagonal.
    for k in range(last - 1):
        cube[k], ratios[k] = widths[k], widths[k + 1]
        pivots[k] = 2 * (widths[k] + widths[k + 1])
        sides[k] = 3 * (linear[k + 1] - linear[k])
    head, tail = widths[0] / widths[1], widths[last - 1] / widths[last - 2]
    if count > 3:
        pivots[0] += widths[0] * (1 + head)
        ratios[0] -= widths[0] * head
        pivots[last - 2] += widths[last - 1] * (1 + tail)
        cube[last - 2] -= widths[last - 1] * tail
    ratio = side = 0.0
    for k in range(last - 1):
        inverse = 1 / (pivots[k] - cube[k] * ratio)
        ratio, side = ratios[k] * inverse, (sides[k] - cube[k] * side) * inverse
        ratios[k], sides[k] = ratio, side
    later = 0.0
    for back in range(last - 1):
        at = np.uint64(last - 2 - back)
        later = sides[at] - ratios[at] * later
        square[np.uint64(last - 1 - back)] = later
    square[0] = square[last] = 0
    if count > 3:
        square[0] = square[1] + head * (square[1] - square[2])
        square[last] = square[last - 1] + tail * (square[last - 1] - square[last - 2])
    for k in range(last):
        linear[k] -= widths[k] * (2 * square[k] + square[k + 1]) / 3
        cube[k] = (square[k + 1] - square[k]) / (3 * widths[k])


@kernel
def _fit_monotone(count: int, work: _Doubles) -> None:
    """Like `_fit_spline`, but each piece stays between its knots (Fritsch and Butland's slopes)."""
    places, values, linear, square, cube = work[0], work[1], work[2], work[3], work[4]
    linear[0] = linear[count - 1] = 0
    for k in range(1, count - 1):
        before = (values[k] - values[k - 1]) / (places[k] - places[k - 1])
        after = (values[k + 1] - values[k]) / (places[k + 1] - places[k])
        linear[k] = 2 * before * after / (before + after) if before * after > 0 else 0
    for k in range(count - 1):
        width = places[k + 1] - places[k]
        chord = (values[k + 1] - values[k]) / width
        square[k] = (3 * chord - 2 * linear[k] - linear[k + 1]) / width
        cube[k] = (linear[k] + linear[k + 1] - 2 * chord) / (width * width)


@kernel
def _add_spline(count: int, work: _Doubles, starts: _Integers, total: _Doubles) -> None:
    """Add the fitted spline to `total`. `starts` is all zeros, before and after."""
    places, values, linear, square, cube = work[0], work[1], work[2], work[3], work[4]
    for k in range(count - 2):
        starts[np.uint64(min(max(int(places[k + 1]), 0), total.size))] += 1
    starts[total.size] = 0
    piece, place = 0, 0.0
    for t in range(total.size):
        piece += starts[t]
        starts[t] = 0
        at = np.uint64(piece)
        u = place - places[at]
        total[t] += values[at] + u * (linear[at] + u * (square[at] + u * cube[at]))
        place += 1


@kernel
def _sift(signal: _Doubles, integers: _Integers, work: _Doubles, monotone: np.bool_) -> bool:
    """Turn a signal into its first intrinsic mode function, or return False if it is a trend."""
    places, starts, envelopes = integers[0], integers[1], work[9, : signal.size]
    n_extrema = _find_extrema(signal, places)
    if n_extrema < 3:
        return False
    for _ in range(_MAX_SIFTS):
        extrema = places[:n_extrema]
        envelopes[:] = 0
        riding = 0  # maxima below zero and minima above it
        for parity in range(2):
            count = _knots(signal, extrema, parity, work[0], work[1])
            sign = 1.0 if signal[extrema[parity]] > signal[extrema[1 - parity]] else -1.0
            for k in range(count):
                riding += work[1, k] * sign < 0
            if monotone:
                _fit_monotone(count, work)
            else:
                _fit_spline(count, work)
            _add_spline(count, work, starts, envelopes)
        energy = change = 0.0
        for t in range(signal.size):
            mean = envelopes[t] / 2
            energy += signal[t] * signal[t]
            change += mean * mean
            signal[t] -= mean
        n_extrema = _find_extrema(signal, places)
        if n_extrema < 3:
            break
        if not riding and change < _SETTLED_CHANGE * energy:
            crossings = 0
            for t in range(signal.size - 1):
                crossings += (signal[t] > 0) != (signal[t + 1] > 0)
            if abs(n_extrema - crossings) <= 1:
                break
    return True


@kernel
def _live_stretch(trace: Floats, start: Any) -> tuple[Any, Any]:
    """The next run of samples between mutes; it is empty at the end of the trace."""
    zeros = 0
    for t in range(start, trace.size):
        if trace[t] == 0:
            zeros += 1
        elif zeros < _MUTE:
            zeros = 0
        elif t - zeros > start:
            return start, t - zeros
        else:
            start, zeros = t, 0
    stop = trace.size - (zeros if zeros >= _MUTE else 0)
    return (start, stop) if start < stop else (trace.size, trace.size)


@kernel
def _overshoots(mode: _Doubles, signal: _Doubles, peak: float) -> bool:
    found = False
    for t in range(mode.size):
        found |= (abs(mode[t]) > _OVERSHOOT * peak) | (abs(signal[t] - mode[t]) > _OVERSHOOT * peak)
    return found


@kernel
def _decompose(traces: Floats, out: Floats) -> None:
    n_samples, n_imfs = traces.shape[1], len(out) - 1
    integers = np.zeros((2, n_samples + 1), np.int64)
    work = np.zeros((10, n_samples + 4 * _MIRRORED))
    rows = np.zeros((2, n_samples))
    for i in range(len(traces)):
        stop = np.int64(0)
        while stop < n_samples:
            start, stop = _live_stretch(traces[i], stop)
            live, rest, mode = traces[i, start:stop], rows[0, start:stop], rows[1, start:stop]
            peak = 0.0
            for t in range(live.size):
                rest[t] = live[t]
                peak = max(peak, abs(rest[t]))
            for number in range(n_imfs):
                varies = False
                for t in range(live.size):
                    mode[t] = rest[t]
                    varies |= abs(rest[t] - rest[0]) > _NEGLIGIBLE * peak
                if not (varies and _sift(mode, integers, work, np.bool_(False))):
                    break
                if _overshoots(mode, rest, peak):
                    mode[:] = rest
                    _sift(mode, integers, work, np.bool_(True))
                target = out[number, i, start:stop]
                for t in range(live.size):
                    target[t] = mode[t]
                    rest[t] -= mode[t]
            target = out[n_imfs, i, start:stop]
            for t in range(live.size):
                target[t] = rest[t]


@named("emd", 2)
def emd(samples: Floats, *, n_imfs: int) -> Floats:
    """The intrinsic mode functions, zero where a trace has no more, and then the residual."""
    traces = samples.reshape(-1, samples.shape[-1])
    out = np.zeros((n_imfs + 1, *traces.shape), np.float32)
    _decompose(traces, out)
    return out.reshape(n_imfs + 1, *samples.shape)
