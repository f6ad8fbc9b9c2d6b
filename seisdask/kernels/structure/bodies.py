"""Connected bodies of a mask, found as runs of samples down each trace.

Runs are first joined within tiles of 16 by 16 traces. Every block is made of whole tiles, so these
pieces, and the table that takes each to its body, are the same however the survey is cut.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.core.regions import CHUNK_TRACES, Index, Region
from seisdask.kernels.toolkit.jit import Floats, kernel

Array = NDArray[Any]
TILE = CHUNK_TRACES
# By how many samples runs may miss each other and still touch: on traces that share a side, and on
# traces that share a corner. At -1 they never touch.
SLACKS = {6: (0, -1), 18: (1, 0), 26: (1, 1)}
# The columns of a body's row. Each of the last three is followed by those of the other two axes.
SAMPLES, TRACES, FIRST, SUM, LOW, HIGH, COLUMNS = 0, 1, 2, 3, 6, 9, 12


class Runs(NamedTuple):
    """The runs of trace n are `spans[starts[n]:starts[n + 1]]`, each a start and a stop."""

    starts: Array
    spans: Array
    width: int


@kernel
def root(parents: Array, member: int) -> int:
    while parents[member] != member:
        parents[member] = parents[parents[member]]
        member = parents[member]
    return member


@kernel
def unite(parents: Array, first: int, second: int) -> None:
    """The lowest member of a set is its root."""
    first, second = root(parents, first), root(parents, second)
    parents[max(first, second)] = min(first, second)


@kernel
def _count_runs(traces: Floats, counts: Array) -> bool:
    """Whether any value is neither 0, 1 nor NaN."""
    odd = np.int32(0)
    for n in range(len(traces)):
        trace, count = traces[n], np.int32(abs(traces[n, 0]) > 0)
        above, below = trace[:-1], trace[1:]
        for t in range(below.size):
            count = np.int32(count + ((abs(below[t]) > 0) > (abs(above[t]) > 0)))
        for t in range(trace.size if count else 0):
            odd = np.int32(odd | ((abs(trace[t]) > 0) & (trace[t] != 1)))
        counts[n] = count
    return bool(odd)


@kernel
def _fill_runs(traces: Floats, starts: Array, spans: Array) -> None:
    edges = np.empty(traces.shape[1] + 2, np.int32)
    for n in range(len(traces)):
        if starts[n] == starts[n + 1]:
            continue
        trace, count, was_inside = traces[n], np.uint32(0), False
        for t in range(trace.size):  # without a branch, which speckle would make unpredictable
            is_inside = abs(trace[t]) > 0
            edges[count] = t
            count, was_inside = np.uint32(count + (is_inside != was_inside)), is_inside
        edges[count] = trace.size
        for k in range(starts[n + 1] - starts[n]):
            spans[starts[n] + k, 0], spans[starts[n] + k, 1] = edges[2 * k], edges[2 * k + 1]


def _runs_of(mask: Floats) -> tuple[Runs, bool]:
    traces = np.ascontiguousarray(mask, np.float32).reshape(-1, mask.shape[2])
    starts = np.zeros(len(traces) + 1, np.int64)
    is_odd = _count_runs(traces, starts[1:])
    spans = np.empty((np.cumsum(starts, out=starts)[-1], 2), np.int32)
    _fill_runs(traces, starts, spans)
    return Runs(starts, spans, mask.shape[1]), is_odd


@kernel
def _join(runs: Runs, slacks: tuple[int, int], across_tiles: bool, parents: Array) -> None:
    starts, spans, width = runs
    for n in range(len(starts) - 1):
        i, j = divmod(n, width)
        for p, q in ((i, j - 1), (i - 1, j), (i - 1, j - 1), (i - 1, j + 1)):
            slack = slacks[0] if p == i or q == j else slacks[1]
            is_across = p // TILE != i // TILE or q // TILE != j // TILE
            if slack < 0 or p < 0 or not 0 <= q < width or is_across != across_tiles:
                continue
            own, other, end = starts[n], starts[p * width + q], starts[p * width + q + 1]
            while own < starts[n + 1] and other < end:
                if (
                    max(spans[own, 0], spans[other, 0])
                    < min(spans[own, 1], spans[other, 1]) + slack
                ):
                    unite(parents, own, other)
                if spans[own, 1] < spans[other, 1]:
                    own += 1
                else:
                    other += 1


@kernel
def _rank(runs: Runs, parents: Array, counts: Array, ranks: Array) -> None:
    """Number the pieces of each tile in the order of their first runs."""
    for n in range(len(runs.starts) - 1):
        i, j = n // runs.width // TILE, n % runs.width // TILE
        for run in range(runs.starts[n], runs.starts[n + 1]):
            if parents[run] == run:
                ranks[run] = counts[i, j]
                counts[i, j] += 1
            else:
                ranks[run] = ranks[parents[run]]


def _pieces(runs: Runs, shape: Index, connectivity: int) -> tuple[Array, Array, Array]:
    """The sets of runs, each run's piece within its tile, and the count of pieces in each tile."""
    parents, ranks = np.arange(len(runs.spans), dtype=np.int32), np.empty(len(runs.spans), np.int32)
    counts = np.zeros([-(-size // TILE) for size in shape[:2]], np.int64)
    _join(runs, SLACKS[connectivity], False, parents)
    _rank(runs, parents, counts, ranks)
    return parents, ranks, counts


@kernel
def _number(runs: Runs, parents: Array, smallest: int, sides: Array) -> tuple[Array, Array]:
    """Each run's body, or -1 if that is too small for good; and whether each body is on a side."""
    sizes, on_side = np.zeros(parents.size, np.int32), np.zeros(parents.size, np.bool_)
    for n in range(len(runs.starts) - 1):
        for run in range(runs.starts[n], runs.starts[n + 1]):
            parents[run] = parents[parents[run]]
            sizes[parents[run]] += runs.spans[run, 1] - runs.spans[run, 0]
            on_side[parents[run]] |= sides[n]
    count = 0
    for run in range(parents.size):
        if parents[run] != run:
            sizes[run] = sizes[parents[run]]
        elif on_side[run] or sizes[run] >= smallest:
            sizes[run], on_side[count], count = count, on_side[run], count + 1
        else:
            sizes[run] = -1
    return sizes, on_side[:count]


@kernel
def _measure(
    runs: Runs, bodies: Array, on_side: Array, origin: Index, shape: Index, rows: Array
) -> Array:
    """Fill the rows. Returns (trace, body) wherever bodies that may yet be one share a trace."""
    last, shared, count = np.full(len(rows), -1), np.empty((bodies.size, 2), np.int32), 0
    for n in range(len(runs.starts) - 1):
        i, j, before = origin[0] + n // runs.width, origin[1] + n % runs.width, count
        for run in range(runs.starts[n], runs.starts[n + 1]):
            body = bodies[run]
            if body < 0:
                continue
            start, stop = runs.spans[run, 0], runs.spans[run, 1]
            if last[body] < 0:
                rows[body, FIRST] = (i * shape[1] + j) * shape[2] + start
                rows[body, LOW], rows[body, LOW + 1], rows[body, LOW + 2] = i, j, start
            if last[body] != n:
                last[body], shared[count, 0], shared[count, 1] = n, n, body
                rows[body, TRACES] += 1
                count += on_side[body]
            rows[body, SAMPLES] += stop - start
            for axis in range(3):
                low = i if axis == 0 else j if axis == 1 else start
                high = stop - 1 if axis == 2 else low
                rows[body, SUM + axis] += (low + high) * (stop - start) // 2
                rows[body, LOW + axis] = min(rows[body, LOW + axis], low)
                rows[body, HIGH + axis] = max(rows[body, HIGH + axis], high)
        count = count if count > before + 1 else before
    return shared[:count].copy()


@kernel
def _tabulate(runs: Runs, ranks: Array, offsets: Array, bodies: Array, table: Array) -> None:
    for n in range(len(runs.starts) - 1):
        offset = offsets[n // runs.width // TILE, n % runs.width // TILE]
        for run in range(runs.starts[n], runs.starts[n + 1]):
            table[offset + ranks[run]] = bodies[run]


def _side(runs: Runs, bodies: Array, traces: Array, first: int) -> Array:
    """(place along the side, start, stop, body) of each run on these traces."""
    counts = runs.starts[traces + 1] - runs.starts[traces]
    own = np.repeat(runs.starts[traces] - np.cumsum(counts) + counts, counts) + np.arange(
        counts.sum()
    )
    places = np.repeat(np.arange(first, first + traces.size, dtype=np.int32), counts)
    return np.column_stack([places, runs.spans[own], bodies[own]])


@named("bodies of a block")
def bodies_in(
    mask: Floats, *, wanted: Region, box: Region, shape: Index, connectivity: int, smallest: int
) -> dict[str, Array]:
    """A row for each body, the runs on the block's four sides, and the body of each piece."""
    runs, is_odd = _runs_of(mask)
    parents, ranks, counts = _pieces(runs, mask.shape, connectivity)
    _join(runs, SLACKS[connectivity], True, parents)
    traces = np.arange(len(runs.starts) - 1).reshape(mask.shape[:2])
    sides = np.ones(traces.shape, bool)
    sides[1:-1, 1:-1] = False
    bodies, on_side = _number(runs, parents, smallest, sides.ravel())
    rows, origin = np.zeros((on_side.size, COLUMNS), np.int64), (box[0].start, box[1].start)
    shared = _measure(runs, bodies, on_side, origin, tuple(shape), rows)
    pieces = np.empty(counts.sum(), np.int32)
    _tabulate(runs, ranks, np.cumsum(counts).reshape(counts.shape) - counts, bodies, pieces)
    return {
        "rows": rows,
        "shared": shared,
        "pieces": pieces,
        "tiles": counts,
        "is_odd": np.array(is_odd),
        "front": _side(runs, bodies, traces[0], origin[1]),
        "back": _side(runs, bodies, traces[-1], origin[1]),
        "left": _side(runs, bodies, traces[:, 0], origin[0]),
        "right": _side(runs, bodies, traces[:, -1], origin[0]),
    }


def touching(first: Array, second: Array, n_samples: int, connectivity: int) -> Array:
    """The pairs of bodies that touch between two sides that face each other."""
    period, pairs = np.int64(n_samples + 2), [np.empty((0, 2), np.int64)]
    starts, stops = (second[:, 0] * period + second[:, k] for k in (1, 2))
    for step in (0, -1, 1):
        if (slack := SLACKS[connectivity][abs(step)]) >= 0:
            base = (first[:, 0] + step) * period
            low = np.searchsorted(stops, base + first[:, 1] - slack, "right")
            counts = np.searchsorted(starts, base + first[:, 2] + slack, "left") - low
            others = np.repeat(low - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
            pairs.append(np.column_stack([np.repeat(first[:, 3], counts), second[others, 3]]))
    return np.concatenate(pairs)


@kernel
def merge_rows(rows: Array, numbers: Array, totals: Array) -> None:
    """Add each row to the total of its number, unless that is 0."""
    for n in range(len(rows)):
        if numbers[n]:
            row, total = rows[n], totals[numbers[n] - 1]
            is_new = total[SAMPLES] == 0
            for k in range(COLUMNS):
                if k >= HIGH:
                    total[k] = max(total[k], row[k])
                elif k >= LOW or k == FIRST:
                    total[k] = row[k] if is_new else min(total[k], row[k])
                else:
                    total[k] += row[k]


@kernel
def _fill(runs: Runs, ranks: Array, offsets: Array, numbers: Array, traces: Floats) -> None:
    for n in range(len(traces)):
        offset = offsets[n // runs.width // TILE, n % runs.width // TILE]
        for run in range(runs.starts[n], runs.starts[n + 1]):
            traces[n, runs.spans[run, 0] : runs.spans[run, 1]] = numbers[offset + ranks[run]]


@named("body numbers")
def painted(
    mask: Floats, *, box: Region, shape: Index, connectivity: int, answer: tuple[Array, Array]
) -> Floats:
    """`answer` is where each tile's pieces start in a table, and that table of body numbers."""
    runs, _ = _runs_of(mask)
    _, ranks, counts = _pieces(runs, mask.shape, connectivity)
    tiles = tuple(slice(part.start // TILE, -(-part.stop // TILE)) for part in box[:2])
    starts, stops = (np.ascontiguousarray(ends[tiles]) for ends in answer[0])
    if not np.array_equal(counts, stops - starts):
        raise ValueError("The mask has changed since its bodies were found. Find them again.")
    out = np.where(np.isnan(mask), np.float32(np.nan), np.float32(0))
    _fill(runs, ranks, starts, answer[1], out.reshape(-1, out.shape[2]))
    return out
