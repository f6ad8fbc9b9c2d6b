"""Attributes of the analytic trace. Inputs are finite; `rate` is the sampling rate."""

import numpy as np

from seisdask.core.fingerprints import named
from seisdask.kernels.toolkit.jit import Floats, inlined, kernel
from seisdask.kernels.toolkit.traces import sample_by_sample, trace_by_trace
from seisdask.kernels.windows import weighted_mean
from seisdask_ingest.compiling import exact

_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)
_QUARTER_TURN, _HALF_TURN, _TURN = np.float32(90), np.float32(180), np.float32(360)
_SMALL, _LARGE, _SHRINK, _GROW = (np.float32(2.0**power) for power in (-40, 40, -90, 90))
# atan(r)/r in degrees as a polynomial in r², to 2e-8 radians (Abramowitz and Stegun 4.4.49).
_ARCTANGENT = np.degrees(
    [
        *(0.0028662257, -0.0161657367, 0.0429096138, -0.0752896400),
        *(0.1065626393, -0.1420889944, 0.1999355085, -0.3333314528, 1.0),
    ]
).astype(np.float32)


@inlined
def _lesser_over_greater(x: np.float32, y: np.float32) -> tuple[np.float32, np.float32]:
    """The ratio of two magnitudes, which no gain can overflow, and the greater of them."""
    lesser, greater = (abs(x), abs(y)) if abs(x) < abs(y) else (abs(y), abs(x))
    return lesser / (greater if greater > 0 else _ONE), greater


@inlined
def magnitude(x: np.float32, y: np.float32) -> np.float32:
    """hypot, in a form that vectorises."""
    ratio, greater = _lesser_over_greater(x, y)
    return np.float32(greater * np.sqrt(_ONE + ratio * ratio))


@inlined
def atan2_degrees(y: np.float32, x: np.float32) -> np.float32:
    """atan2 in degrees, in a form that vectorises. It is 0 at the origin."""
    ratio, _ = _lesser_over_greater(x, y)
    angle = _ARCTANGENT[0]
    for k in range(1, 9):
        angle = angle * (ratio * ratio) + _ARCTANGENT[k]
    angle *= ratio
    angle = _QUARTER_TURN - angle if abs(y) > abs(x) else angle
    angle = _HALF_TURN - angle if x < 0 else angle
    return np.float32(-angle if y < 0 else angle)


@exact
def _hypot(first: Floats, second: Floats, out: Floats) -> None:
    for i in range(out.size):
        # Powers of two keep the squares in range, and cost less than a division.
        size = abs(first[i]) + abs(second[i])
        down = _SHRINK if size > _LARGE else _GROW if size < _SMALL else _ONE
        up = _GROW if size > _LARGE else _SHRINK if size < _SMALL else _ONE
        x, y = first[i] * down, second[i] * down
        out[i] = np.sqrt(x * x + y * y) * up


@named("hypot")
def hypot(first: Floats, second: Floats) -> Floats:
    """The envelope of a trace and its quadrature, or any other root sum of squares."""
    return sample_by_sample(_hypot, [first, second])


@kernel
def _phase(samples: Floats, quadrature: Floats, out: Floats) -> None:
    for i in range(out.size):
        out[i] = atan2_degrees(quadrature[i], samples[i])


@named("instantaneous phase")
def phase(samples: Floats, quadrature: Floats) -> Floats:
    return sample_by_sample(_phase, [samples, quadrature])


@kernel
def _ratio(above: Floats, below: Floats, gain: np.float32, cap: np.float32, out: Floats) -> None:
    for i in range(out.size):
        value = above[i] / below[i] * gain if above[i] != 0 else _ZERO
        value = value if value < cap else cap
        out[i] = value if value > -cap else -cap


@named("capped ratio")
def capped_ratio(above: Floats, below: Floats, *, gain: float = 1, cap: float) -> Floats:
    """gain × above / below, held within ±cap. 0 / 0 is 0."""
    return sample_by_sample(_ratio, [above, below], np.float32(gain), np.float32(cap))


@inlined
def _phase_advance(earlier: np.float32, later: np.float32) -> np.float32:
    change = later - earlier
    change = change - _TURN if change > _HALF_TURN else change
    change = change + _TURN if change <= -_HALF_TURN else change
    # In a mute the analytic trace is imaginary: it may change sign, but it does not rotate.
    muted = (abs(earlier) == _QUARTER_TURN) & (abs(later) == _QUARTER_TURN)
    return _ZERO if muted else change


@kernel
def _derivative(traces: Floats, gain: np.float32, is_phase: bool, out: Floats) -> None:
    n_samples = traces.shape[1]
    steps = np.zeros(n_samples + 1, np.float32)
    for i in range(len(out)):
        for t in range(n_samples - 1):
            earlier, later = traces[i, t], traces[i, t + 1]
            steps[t + 1] = _phase_advance(earlier, later) if is_phase else later - earlier
        steps[0], steps[n_samples] = steps[1], steps[n_samples - 1]
        for t in range(n_samples):
            out[i, t] = (steps[t] + steps[t + 1]) * (_HALF * gain)


@named("vertical derivative")
def derivative(samples: Floats, *, rate: float) -> Floats:
    """Central differences, one-sided at the trace's ends."""
    return trace_by_trace(_derivative, [samples], np.float32(rate), False)


@named("instantaneous frequency")
def frequency(phase: Floats, *, rate: float) -> Floats:
    """The mean of the phase advances into and out of each sample, each within half a turn."""
    return trace_by_trace(_derivative, [phase], np.float32(rate / 360), True)


@named("instantaneous bandwidth")
def bandwidth(envelope_derivative: Floats, envelope: Floats, *, rate: float) -> Floats:
    return capped_ratio(np.abs(envelope_derivative), envelope, gain=0.5 / np.pi, cap=rate / 2)


@kernel
def _sweetness(
    envelope: Floats, frequency: Floats, usual: Floats, floor: np.float32, out: Floats
) -> None:
    for i in range(out.size):
        least = usual[i] * _HALF if usual[i] * _HALF > floor else floor
        out[i] = envelope[i] / np.sqrt(frequency[i] if frequency[i] > least else least)


@named("sweetness", 2)
def sweetness(envelope: Floats, frequency: Floats, *usual: Floats, floor: float) -> Floats:
    """The frequency counts as at least `floor`, and at least half the `usual` one if given."""
    arrays = [envelope, frequency, *(usual or [frequency])]
    return sample_by_sample(_sweetness, arrays, np.float32(floor))


@named("difference")
def difference(first: Floats, second: Floats) -> Floats:
    return first - second


@named("phase rotation")
def rotated(samples: Floats, quadrature: Floats, *, degrees: float) -> Floats:
    # Rounded so that quarter turns are exact.
    turn = np.exp(1j * np.radians(degrees % 360)).round(15)
    return samples * np.float32(turn.real) - quadrature * np.float32(turn.imag)


@named("frequency shadow")
def shadow(frequency: Floats, *, half: int) -> Floats:
    """How far a frequency lies below its running mean. Mutes, where it is 0, take no part."""
    live = (frequency != 0).astype(np.float32)
    below: Floats = (weighted_mean(frequency, live, half=half) - frequency) * live
    return below


@kernel
def _at_peaks(values: Floats, envelope: Floats, out: Floats) -> None:
    n_samples = out.shape[1]
    peaks = np.zeros(n_samples, np.uint64)
    for i in range(len(out)):
        # Falling samples look back to their peak and rising ones ahead. Integer arithmetic
        # takes the place of branches, which no processor could predict.
        peak = 0
        for t in range(n_samples - 1):
            peak = max(peak, (t + 1) * (envelope[i, t + 1] > envelope[i, t]))
            peaks[t + 1] = peak
        out[i, n_samples - 1] = values[i, peak]
        for back in range(n_samples - 1):
            t = n_samples - 2 - back
            rising = np.int64(peaks[np.uint64(t + 1)]) == t + 1
            peak = min(peak, np.int64(peaks[np.uint64(t)]) + n_samples * rising)
            out[i, np.uint64(t)] = values[i, np.uint64(peak)]


@named("at peaks")
def at_peaks(values: Floats, envelope: Floats) -> Floats:
    """The value at each envelope peak, held from the trough before it until the next trough."""
    return trace_by_trace(_at_peaks, [values, envelope])


@named("polarity")
def polarity(samples: Floats, envelope: Floats) -> Floats:
    held = at_peaks(samples, envelope)
    return np.subtract(held > 0, held < 0, dtype=np.float32)
