"""Missing samples and mutes, handled once for every attribute.

A block that has neither is never copied.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.engine.steps import WHOLE, Step
from seisdask_ingest.compiling import compiled

_Samples = NDArray[np.float32]
_Gaps = NDArray[np.bool_] | None

# A window cannot see whether its zeros reach an end of the trace, and a time slice must not read
# whole traces to find out. So this many zeros in a row are a mute wherever they lie.
MUTE_RUN = 16
# One zero at an end of a trace is chance, in data of whole numbers.
_SHORTEST_MUTE = 2
_SHORTEST_RECORD = 4
_STRIDE = 16


@compiled
def _all_finite(values: _Samples) -> bool:
    bits = values.view(np.int32)
    exponent = np.int32(0x7F800000)
    largest = np.int32(0)
    for i in range(bits.size):
        largest = max(largest, np.int32(bits[i] & exponent))
    return bool(largest != exponent)


@named("find gaps")
def _find(samples: _Samples) -> _Gaps:
    if _all_finite(samples.reshape(-1)):
        return None
    gaps = np.isfinite(samples)
    return np.logical_not(gaps, out=gaps)


@compiled
def _is_recorded(trace: _Samples) -> bool:
    """False for a spike or a few, which is a test of a filter and has no mute."""
    first, last = 0, trace.size - 1
    while first <= last and not 0 < abs(trace[first]) < np.inf:
        first += 1
    while first < last and not 0 < abs(trace[last]) < np.inf:
        last -= 1
    count = np.int32(0)
    for t in range(trace.size):
        count = np.int32(count + (trace[t] != 0))
    return first > last or bool(count >= _SHORTEST_RECORD and 2 * count > last - first)


@compiled
def _are_zeros(trace: _Samples, first: int) -> bool:
    bits = np.int32(0)
    for k in range(_STRIDE):
        bits = np.int32(bits | np.float32(trace[np.uint64(first + k)]).view(np.int32))
    return bool(bits & 0x7FFFFFFF == 0)


@compiled
def _mark_mutes(traces: _Samples, run: int, mutes: NDArray[np.bool_]) -> bool:
    """Whether there are any. They are marked if `mutes` has room."""
    n_samples, found = traces.shape[1], False
    for i in range(len(traces)):
        stop = 0
        # Every run that counts holds one of these samples.
        for probe in range(0, n_samples - 1 + min(run, n_samples), min(run, n_samples)):
            start = min(probe, n_samples - 1)
            if start < stop or 0 < abs(traces[i, start]) < np.inf:
                continue
            stop, zeros = start, 0
            while start > 0 and not 0 < abs(traces[i, start - 1]) < np.inf:
                start -= 1
                zeros += traces[i, start] == 0
            while stop + _STRIDE <= n_samples and _are_zeros(traces[i], stop):
                zeros, stop = zeros + _STRIDE, stop + _STRIDE
            while stop < n_samples and not 0 < abs(traces[i, stop]) < np.inf:
                zeros += traces[i, stop] == 0
                stop += 1
            least = _SHORTEST_MUTE if start == 0 or stop == n_samples else run
            if zeros and stop - start >= least and (run < WHOLE or _is_recorded(traces[i])):
                if not mutes.size:
                    return True
                found = True
                silent, marks = traces[i, start:stop], mutes[i, start:stop]
                for t in range(marks.size):
                    marks[t] = silent[t] == 0
    return found


@named("find mutes")
def _find_mutes(samples: _Samples, *, run: int) -> _Gaps:
    traces = samples.reshape(-1, samples.shape[-1])
    if not _mark_mutes(traces, run, np.empty((0, 0), np.bool_)):
        return None
    mutes = np.zeros(traces.shape, np.bool_)
    _mark_mutes(traces, run, mutes)
    return mutes.reshape(samples.shape)


@compiled
def _fill(values: _Samples, mask: NDArray[np.bool_], filler: np.float32) -> None:
    """It touches only the stretches that hold a mark, which are few."""
    whole = mask.size // 64 * 64
    words = mask[:whole].view(np.uint64)
    for first in range(0, whole, 64):
        marks = np.uint64(0)
        for k in range(8):
            marks |= words[np.uint64(first // 8 + k)]
        for k in range(64 if marks else 0):
            at = np.uint64(first + k)
            values[at] = filler if mask[at] else values[at]
    for t in range(whole, mask.size):
        values[t] = filler if mask[t] else values[t]


@named("set gaps")
def _set(
    samples: _Samples,
    gaps: _Gaps,
    mutes: _Gaps = None,
    *,
    to_nan: bool,
    neutral: float | None = None,
    spare: bool = False,
    **_label: Any,
) -> _Samples:
    if not samples.size or (gaps is None and mutes is None):
        return samples
    out = samples if spare else samples.copy()
    for mask, value in ((mutes, neutral), (gaps, None if to_nan else 0)):
        filler = np.float32(math.nan if value is None else value)
        if mask is None:
            continue
        if out[0].flags.c_contiguous and mask[0].flags.c_contiguous:
            for values, marks in zip(out, mask, strict=True):
                _fill(values.reshape(-1), marks.reshape(-1), filler)
        else:
            np.copyto(out, filler, where=mask)
    return out


def mutes_of(step: Step, run: int = MUTE_RUN) -> Step:
    """Where the zeros at the ends of traces are, and runs of `run` zeros; None if nowhere."""
    return Step(_find_mutes, (step,), {"run": run}, vertical_halo=run, size=0.25)


def is_mutes(step: Step) -> bool:
    return step.function is _find_mutes


def _gaps(step: Step) -> Step:
    return Step(_find, (step,), vertical_halo=0, size=0.25)


def zero_filled(step: Step) -> Step:
    return Step(_set, (step, _gaps(step)), {"to_nan": False}, vertical_halo=0, tiled=True)


def blanked(
    result: Step,
    like: Step,
    label: str = "",
    mutes: Step | None = None,
    neutral: float | None = None,
) -> Step:
    """`result` with NaN wherever `like` is not finite, and `neutral` (else NaN) in `mutes`.

    `label` enters its fingerprint.
    """
    inputs, parameters = [result, _gaps(like)], dict[str, Any](to_nan=True, label=label)
    if mutes is not None:
        inputs.append(mutes)
        parameters["neutral"] = neutral
    return Step(_set, tuple(inputs), parameters, vertical_halo=0, strided=True, overwrites=True)


def muted(result: Step, mutes: Step | None, neutral: float | None = None) -> Step:
    """A trace-wise `result` with `neutral` (else NaN) in `mutes`."""
    if mutes is None:
        return result
    return Step(_mute, (result, mutes), {"neutral": neutral}, vertical_halo=0, tiled=True)


@named("set mutes")
def _mute(samples: _Samples, mutes: _Gaps, *, neutral: float | None) -> _Samples:
    return _set(samples, None, mutes, to_nan=True, neutral=neutral)
