"""Pilots: one clean trace for every fourth each way, with the slopes and faults beside it."""

import os
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.toolkit.jit import Floats, inlined, kernel

# Traces from one pilot to the next, the first being the survey's first; and to each side of one.
EVERY, HALO = 4, 2
# Slopes and faults are kept once for this many samples.
CELL = 8
# What a stored integer is for an RMS of 1, and for a slope or a score of 1.
TRACE_UNIT, GUIDE_UNIT = 32, 256
ACROSS, ALONG, BROKEN = range(3)
# Windows are sized for beds about this many samples thick, and take every nth of thicker ones.
_USUAL_PERIOD = 7


class Pilots(NamedTuple):
    """`traces` is (rows, columns, samples), and `guides` is (rows, columns, cells, 3)."""

    traces: NDArray[np.int8]
    guides: NDArray[np.int16]


def joined(parts: Sequence[tuple[Any, dict[str, NDArray[Any]]]], folder: Path) -> Pilots:
    """The summaries of all blocks, in files of this folder that are made once and then mapped."""
    arrays = []
    for name in Pilots._fields:
        if not (file := folder / f"{name}.npy").exists():
            _join(parts, name, file)
        # As copy-on-write, since numba would compile again for an array that is read-only.
        arrays.append(np.asarray(np.load(file, mmap_mode="c")))
    return Pilots(*arrays)


def _join(parts: Sequence[tuple[Any, dict[str, NDArray[Any]]]], name: str, file: Path) -> None:
    last, summary = parts[len(parts) - 1]
    shape = (*(-(-side.stop // EVERY) for side in last[:2]), *summary[name].shape[2:])
    draft = file.with_suffix(f".{uuid.uuid4().hex}")
    try:
        with draft.open("wb") as out:  # Not through a map, where a full disk ends the process.
            header = {"descr": summary[name].dtype.str, "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(out, header)
            start, size = out.tell(), summary[name][0, 0].nbytes
            for (rows, columns, _), summary in parts:
                for row, values in enumerate(summary[name], rows.start // EVERY):
                    out.seek(start + (row * shape[1] + columns.start // EVERY) * size)
                    out.write(values.tobytes())
            out.flush()
            os.fsync(out.fileno())
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


def step_for(traces: NDArray[np.int8], top: float, base: float) -> int:
    """The samples from one value of a window to the next, from the beds between two times."""
    rows, columns = (size // 32 + 1 for size in traces.shape[:2])
    some = traces[::rows, ::columns, max(int(top), 0) : int(base) + 1].astype(np.float64)
    change, energy = np.sum(np.diff(some) ** 2), np.sum(some**2)
    if not change:
        return 1
    period = np.pi / np.arcsin(min(np.sqrt(change / energy) / 2, 1))
    return int(np.clip(period / _USUAL_PERIOD, 1, max(traces.shape[2] // 32, 1)))


@named("pilots")
def summary(
    samples: Floats, along: Floats, across: Floats, faults: Floats, *, wanted: tuple[slice, slice]
) -> dict[str, NDArray[Any]]:
    """The pilots of a block that starts on one."""
    rows, columns = (np.arange(part.start, part.stop, EVERY) for part in wanted)
    length = samples.shape[2]
    stacks = np.zeros((rows.size, columns.size, length), np.float32)
    guides = np.zeros((rows.size, columns.size, -(-length // CELL), 3), np.float32)
    for which, values in ((ACROSS, across), (ALONG, along), (BROKEN, faults)):
        _cell_means(values, rows, columns, guides[..., which])
    _stack(samples, rows, columns, guides, stacks)
    whole = np.rint(np.clip(guides * GUIDE_UNIT, -32767, 32767)).astype(np.int16)
    return {"traces": _balanced(stacks), "guides": whole}


@kernel
def _cell_means(values: Floats, rows: NDArray[Any], columns: NDArray[Any], out: Floats) -> None:
    """Over 3 by 3 traces and the samples of a cell."""
    total = np.zeros(values.shape[2], np.float32)
    for m, row in enumerate(rows):
        for n, column in enumerate(columns):
            total[:], traces = 0, 0
            for i in range(max(row - 1, 0), min(row + 2, values.shape[0])):
                for j in range(max(column - 1, 0), min(column + 2, values.shape[1])):
                    trace, traces = values[i, j], traces + 1
                    for t in range(total.size):
                        total[t] += trace[t] if trace[t] == trace[t] else np.float32(0)
            for cell in range(out.shape[2]):
                first, summed = cell * CELL, 0.0
                last = min(first + CELL, total.size)
                for t in range(first, last):
                    summed += total[t]
                out[m, n, cell] = summed / (traces * (last - first))


@kernel
def _stack(
    samples: Floats, rows: NDArray[Any], columns: NDArray[Any], guides: Floats, out: Floats
) -> None:
    length = samples.shape[2]
    for m, row in enumerate(rows):
        for n, column in enumerate(columns):
            pilot = out[m, n]
            for i in range(max(row - HALO, 0), min(row + HALO + 1, samples.shape[0])):
                for j in range(max(column - HALO, 0), min(column + HALO + 1, samples.shape[1])):
                    weight = np.float32((3 - abs(i - row)) * (3 - abs(j - column)) / 81)
                    trace = samples[i, j]
                    for cell in range(guides.shape[2]):
                        shift = (i - row) * guides[m, n, cell, ACROSS]
                        shift += (j - column) * guides[m, n, cell, ALONG]
                        whole = int(np.floor(shift))
                        lower = weight * np.float32(shift - whole)
                        upper, first = weight - lower, cell * CELL
                        last = min(first + CELL, length, length - 1 - whole)
                        for t in range(max(first, -whole), last):
                            pilot[t] += upper * trace[t + whole] + lower * trace[t + whole + 1]


@kernel
def _balanced(stacks: Floats) -> NDArray[np.int8]:
    """Over their running RMS, so that one strong event does not decide every comparison."""
    length = stacks.shape[2]
    out, energy = np.zeros(stacks.shape, np.int8), np.zeros(length)
    keep = 1 - 1 / CELL
    for m in range(stacks.shape[0]):
        for n in range(stacks.shape[1]):
            trace, running = stacks[m, n], 0.0
            for t in range(length):
                running = keep * running + (1 - keep) * np.float64(trace[t]) ** 2
                energy[t] = running
            for t in range(length - 1, -1, -1):
                running = keep * running + (1 - keep) * energy[t]
                if running > 0:
                    out[m, n, t] = min(
                        max(np.rint(TRACE_UNIT * trace[t] / running**0.5), -127), 127
                    )
    return out


def guides_at(pilots: Pilots, rows: Any, columns: Any, times: NDArray[Any]) -> Floats:
    cells = np.clip(times // CELL, 0, pilots.guides.shape[2] - 1).astype(int)
    return np.asarray(pilots.guides[rows, columns, cells] / np.float32(GUIDE_UNIT))


@inlined
def guide(guides: NDArray[np.int16], row: int, column: int, time: float, which: int) -> float:
    cell = min(max(int(time) // CELL, 0), guides.shape[2] - 1)
    return float(guides[row, column, cell, which] / GUIDE_UNIT)


@kernel
def read_window(trace: NDArray[Any], centre: float, step: int, out: Floats) -> None:
    """Values `step` samples apart, with `centre` at the middle one; 0 beyond the trace."""
    whole = int(np.floor(centre))
    x, first = np.float32(centre - whole), whole - out.size // 2 * step
    # Catmull and Rom's cubic: a straight line would dull a window by where it falls.
    half, one = np.float32(0.5), np.float32(1)
    before, after = -half * x * (one - x) ** 2, -half * x * x * (one - x)
    upper = one - x - before - before + after
    lower = one - before - upper - after
    for k in range(out.size):
        t = first + k * step
        if 1 <= t < trace.size - 2:
            out[k] = before * trace[t - 1] + upper * trace[t] + lower * trace[t + 1]
            out[k] += after * trace[t + 2]
        elif 0 <= t < trace.size:
            out[k] = (one - x) * trace[t] + x * trace[min(t + 1, trace.size - 1)]
        else:
            out[k] = 0
