"""From a horizon on the pilots to every trace. A result depends only on the traces within HALO.

Nearby pilots propose times, which beside a fault differ. The trace takes the one at which it looks
most like the horizon's waveform thereabouts, and then moves to the best match between samples.
"""

import numpy as np

from seisdask.kernels.structure.pilots import EVERY, read_window
from seisdask.kernels.toolkit.jit import Floats, kernel

HALO = 11
_HALF, _PROPOSALS, _FARTHEST = 8, 3, 24
# In steps: how far from the pilots' times the samples are read.
REACH = _FARTHEST + _HALF + 4
# A pilot's say falls with its distance in traces.
_SAY = np.exp(-(np.arange(2 * EVERY + 1.0) ** 2) / 18)
# The share of its own lag that a trace which matches perfectly is moved by. The rest is noise.
_MOVED = 0.8
# Confidence is the product of three ramps, which run from 0 to 1 between these values: of the
# pilots' hold, of the trace's likeness to the waveform, and of its lead over a rival proposal.
_RAMPS = np.array([(0.25, 0.83), (0, 0.75), (0, 1.2)], np.float32)[..., None, None]
LEAST_CONFIDENCE = 0.02


@kernel
def _unit_window(trace: Floats, time: float, step: int, taper: Floats, out: Floats) -> bool:
    """Tapered, and of length 1 unless it is silent."""
    read_window(trace, time, step, out)
    energy = 0.0
    for t in range(out.size):
        out[t] *= taper[t]
        energy += np.float64(out[t]) ** 2
    for t in range(out.size if energy else 0):
        out[t] = out[t] / np.sqrt(energy)
    return energy > 0


@kernel
def _slope(times: Floats, m: int, n: int, i: int, j: int, spare: Floats) -> float:
    """Per trace in the direction (i, j). The median of the steps around ignores a fault's."""
    count = 0
    for along in range(-2, 2):
        for aside in range(-1, 2):
            a, b = m + along * i + aside * j, n + along * j + aside * i
            if 0 <= a < times.shape[0] - i and 0 <= b < times.shape[1] - j:
                value, place = times[a + i, b + j] - times[a, b], count
                while place and spare[place - 1] > value:
                    spare[place] = spare[place - 1]
                    place -= 1
                spare[place] = value
                count += 1
    return float(spare[(count - 1) // 2] + spare[count // 2]) / (2 * EVERY) if count else 0.0


@kernel
def _on_plane(plane: Floats, rows: int, columns: int, step: int) -> float:
    rise = np.float64(plane[1]) * rows + np.float64(plane[2]) * columns
    return float(plane[0] + min(max(rise, -_FARTHEST * step), _FARTHEST * step))


@kernel
def _planes(maps: Floats, first: tuple[int, int], shape: tuple[int, int]) -> Floats:
    """The time, two slopes, say and hold of the pilots from `first`; say 0 if absent."""
    planes, spare = np.zeros((*shape, 5), np.float32), np.zeros(12, np.float32)
    for m in range(max(first[0], 0), min(first[0] + shape[0], maps.shape[1])):
        for n in range(max(first[1], 0), min(first[1] + shape[1], maps.shape[2])):
            plane = planes[m - first[0], n - first[1]]
            plane[0], plane[3], plane[4] = maps[0, m, n], maps[1, m, n] ** 2 + 1e-3, maps[-1, m, n]
            plane[1] = _slope(maps[0], m, n, 1, 0, spare)
            plane[2] = _slope(maps[0], m, n, 0, 1, spare)
    return planes


@kernel
def _waveforms(
    samples: Floats, corner: tuple[int, int, int], planes: Floats, step: int, taper: Floats
) -> Floats:
    """At each pilot, the unit window along the horizon, stacked from it and the eight around."""
    stacks = np.zeros((*planes.shape[:2], taper.size), np.float32)
    window = np.zeros(taper.size, np.float32)
    for m in range(1, planes.shape[0] - 1):
        for n in range(1, planes.shape[1] - 1):
            row, column = m * EVERY - corner[0], n * EVERY - corner[1]
            own = np.zeros(taper.size, np.float32)
            for i in range(max(row - 1, 0), min(row + 2, samples.shape[0])):
                for j in range(max(column - 1, 0), min(column + 2, samples.shape[1])):
                    time = _on_plane(planes[m, n], i - row, j - column, step) - corner[2]
                    _unit_window(samples[i, j], time, step, taper, window)
                    own += window
            for a in range(m - 1, m + 2):
                for b in range(n - 1, n + 2):
                    for t in range(taper.size):
                        stacks[a, b, t] += planes[m, n, 3] * own[t]
    for stack in stacks.reshape(-1, taper.size):
        stack /= np.sqrt(np.sum(stack * stack)) + np.float32(1e-20)
    return stacks


@kernel
def _propose(planes: Floats, row: int, column: int, step: int, spare: Floats, out: Floats) -> None:
    """Group what the 4 by 4 pilots around say. Each group has a time, a say and a hold."""
    count = 0
    for m in range(row // EVERY - 1, row // EVERY + 3):
        for n in range(column // EVERY - 1, column // EVERY + 3):
            i, j = row - m * EVERY, column - n * EVERY
            spare[count, 0] = _on_plane(planes[m, n], i, j, step)
            spare[count, 1] = planes[m, n, 3] * _SAY[abs(i)] * _SAY[abs(j)]
            spare[count, 2] = planes[m, n, 4]
            count += 1
    total = spare[:, 1].sum()
    for group in out:
        leader, time, say, hold = spare[np.argmax(spare[:, 1]), 0], 0.0, 0.0, 0.0
        for one in spare:
            if abs(one[0] - leader) <= 2 * step:
                weight = np.float64(one[1])
                time += weight * one[0]
                hold += weight * one[2]
                say += weight
                one[1] = 0
        if say <= 0.003 * total:
            return
        group[0], group[1], group[2] = time / say, say / total, hold / say


@kernel
def _proposals(samples: Floats, corner: tuple[int, int, int], planes: Floats, step: int) -> Floats:
    """For each trace and group: those three, its likeness to the waveform, and its best lag."""
    taper = np.cos(np.arange(-_HALF, _HALF + 1) * np.pi / (2 * _HALF + 2)).astype(np.float32)
    waveforms = _waveforms(samples, corner, planes, step, taper)
    out = np.zeros((*samples.shape[:2], _PROPOSALS, 5), np.float32)
    window, spare = np.zeros(taper.size, np.float32), np.zeros((16, 3), np.float32)
    for i in range(samples.shape[0]):
        for j in range(samples.shape[1]):
            row, column = i + corner[0], j + corner[1]
            waveform = waveforms[(row + EVERY // 2) // EVERY, (column + EVERY // 2) // EVERY]
            _propose(planes, row, column, step, spare, out[i, j])
            for group in out[i, j]:
                time = np.float64(group[0]) - corner[2]
                if group[1] and _unit_window(samples[i, j], time, step, taper, window):
                    likeness, lean, steepness = 0.0, 0.0, 1e-9
                    for t in range(1, taper.size - 1):
                        slope = (waveform[t + 1] - waveform[t - 1]) / 2
                        likeness += window[t] * waveform[t]
                        lean, steepness = lean - window[t] * slope, steepness + slope * slope
                    frequency = np.sqrt(steepness)
                    group[3] = likeness
                    group[4] = np.arctan2(lean / frequency, max(likeness, 0.3)) / max(
                        frequency, 0.3
                    )
                else:
                    group[2] = 0
    return out


@kernel
def _chosen(proposals: Floats, step: int) -> Floats:
    """Of the proposal that suits a trace and those around best: time, hold, fit, lag and lead."""
    rows, columns = proposals.shape[:2]
    out = np.zeros((rows, columns, 5), np.float32)
    for i in range(rows):
        for j in range(columns):
            best = second = -np.inf
            for group in proposals[i, j]:
                if not group[1]:
                    break
                fit = count = 0.0
                for m in range(max(i - 2, 0), min(i + 3, rows)):
                    for n in range(max(j - 2, 0), min(j + 3, columns)):
                        weight = (3 - abs(m - i)) * (3 - abs(n - j))
                        count += weight
                        for k in range(_PROPOSALS):
                            other = proposals[m, n, k]
                            near = (2 + (abs(m - i) + abs(n - j)) / 2) * step
                            if other[1] and abs(other[0] - group[0]) <= near:
                                fit += weight * other[3]
                                break
                merit = fit / count + np.log(group[1])
                second = max(second, min(best, merit))
                if merit > best:
                    best, out[i, j, 0], out[i, j, 1] = merit, group[0], group[2]
                    out[i, j, 2], out[i, j, 3] = fit / count, group[4]
            out[i, j, 4] = min(best - second, 2)
    return out


@kernel
def _settled(chosen: Floats, step: int) -> Floats:
    """Maps of time, hold, fit and lead, with lags averaged on each side of a fault apart."""
    rows, columns = chosen.shape[:2]
    out = np.zeros((4, rows, columns), np.float32)
    for i in range(rows):
        for j in range(columns):
            time, hold, fit, _, lead = chosen[i, j]
            lag = count = 0.0
            for m in range(max(i - 2, 0), min(i + 3, rows)):
                for n in range(max(j - 2, 0), min(j + 3, columns)):
                    if abs(chosen[m, n, 0] - time) <= (2 + (abs(m - i) + abs(n - j)) / 2) * step:
                        weight = (3 - abs(m - i)) * (3 - abs(n - j))
                        lag, count = lag + weight * chosen[m, n, 3], count + weight
            out[0, i, j] = time + step * lag / count * _MOVED * max(fit, 0) ** 2
            out[1, i, j], out[2, i, j], out[3, i, j] = hold, fit, lead
    return out


def _measured(samples: Floats, corner: tuple[int, int, int], maps: Floats, step: int) -> Floats:
    first = (corner[0] // EVERY - 2, corner[1] // EVERY - 2)
    within = (corner[0] - first[0] * EVERY, corner[1] - first[1] * EVERY, corner[2])
    rows, columns = ((within[axis] + samples.shape[axis]) // EVERY + 3 for axis in (0, 1))
    # A cluster's workers get read-only arrays, for which numba would compile again.
    planes = _planes(np.require(maps, requirements="W"), first, (rows, columns))
    return _settled(_chosen(_proposals(samples, within, planes, step), step), step)


def polished(samples: Floats, corner: tuple[int, int, int], maps: Floats, step: int) -> Floats:
    """Times and their confidence, for samples whose first lies at `corner` of the survey.

    `maps` are those of an `Outline` of the whole survey. The hold is needed only for confidence.
    """
    found = _measured(samples, corner, maps, step)
    ramps = (found[1:] - _RAMPS[:, 0]) / (_RAMPS[:, 1] - _RAMPS[:, 0])
    return np.stack([found[0], np.clip(ramps, 0, 1).prod(axis=0)])
