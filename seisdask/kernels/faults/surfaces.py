"""The surface through a seed that gathers the most evidence, by dynamic programming.

A surface is x(y, level), where x is the lateral axis nearer to its normal. It starts as the
seed's plane, and each of its nodes may move up to 8 traces along x: one vector of choices.
"""

from typing import Any

import numpy as np

from seisdask.kernels.faults.search import Integers
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros, load, spread, store
from seisdask.kernels.toolkit.simd_math import any_less, greater, if_present, vector_helper
from seisdask.kernels.toolkit.simd_traces import read
from seisdask_ingest.compiling import exact

PLAY = LANES // 2
# A node's choices, with forbidden ones to each side.
_PITCH = LANES + 8
_FORBIDDEN = np.float32(-1e6)
# The evidence that a surface gives up to move by one trace from a node to the next.
_STIFFNESS = np.float32(0.7)
# A cone of choices ties the surface to its seed. Of equal choices, the least move wins.
_MOVES = np.abs(np.arange(LANES) - PLAY + 0.25)
_CONES = np.asarray(
    -1.0 * (np.arange(PLAY + 1)[:, None] + 0.5 < _MOVES) - 1e-3 * _MOVES, np.float32
)


@vector_helper
def _arriving(totals: Floats, at: int) -> Any:
    sideways = greater(load(totals, at - 1), load(totals, at + 1)) - spread(_STIFFNESS)
    return greater(load(totals, at), sideways)


@vector_helper
def _best_through(gains: Floats, work: Floats, n: int, step: int, lines: int, gap: int) -> None:
    """Replace each gain by the mean gain of the best path through it, along lines of n nodes."""
    for way in range(2):
        totals, first, stride = way * gains.size, way * (n - 1) * step, step - 2 * way * step
        for line in range(lines):
            at = _PITCH + first + line * gap
            store(work, totals + at, load(gains, at))
        for node in range(1, n):
            for line in range(lines):  # innermost, so that a store is done before it is read
                at = _PITCH + first + line * gap + node * stride
                store(work, totals + at, load(gains, at) + _arriving(work, totals + at - stride))
    for at in range(_PITCH, _PITCH * (n * lines + 1), _PITCH):
        both = load(work, at) + load(work, gains.size + at)
        store(gains, at, (both - load(gains, at)) * np.float32(1 / n))


@vector_helper
def _best_choice(gains: Floats, at: int, guess: int) -> int:
    """Neighbouring nodes mostly choose alike, and one comparison confirms that."""
    if not any_less(gains[at + guess], load(gains, at)):
        return guess
    best, most = 0, gains[at]
    for choice in range(1, LANES):
        gain = gains[np.uint64(at + choice)]
        best, most = (choice, gain) if gain > most else (best, most)
    return best


@kernel
def _fit(
    evidence: Floats, y: int, level: int, origin: Any, gains: Floats, work: Floats, places: Integers
) -> None:
    """Move `places`, the x of each node from (y, level) on, to the best surface.

    `origin` is the seed's node.
    """
    _, n_levels, width = evidence.shape
    n_along, n_down = places.shape
    for w in range(n_along):
        for v in range(n_down):
            start = ((y + 2 * w) * n_levels + level + v) * width
            found = read(evidence, start, width, places[w, v] - PLAY)
            distance = min(max(abs(w - origin[0]), abs(v - origin[1])), PLAY)
            gain = if_present(found, found, 0) + load(_CONES, LANES * distance)
            store(gains, _PITCH * (1 + w * n_down + v), gain)
    _best_through(gains, work, n_down, _PITCH, n_along, n_down * _PITCH)
    _best_through(gains, work, n_along, n_down * _PITCH, n_down, _PITCH)
    choice = PLAY
    for w in range(n_along):
        for v in range(n_down):
            choice = _best_choice(gains, _PITCH * (1 + w * n_down + v), choice)
            places[w, v] += choice - PLAY


@exact
def _mean_on(evidence: Floats, y: int, level: int, places: Integers) -> np.float32:
    """Nodes beyond the survey count for half, so that a fault keeps its score to the border."""
    total, count = np.float32(0), places.size
    for w in range(places.shape[0]):
        for v in range(places.shape[1]):
            if 0 <= places[w, v] < evidence.shape[2]:
                total += evidence[y + 2 * w, level + v, places[w, v]]
                count += 1
    return np.float32(2 * total / count)


@exact
def cast_votes(
    evidence: Floats, seeds: Integers, tilts: Floats, corner: tuple[int, int], out: Floats
) -> None:
    """Give each sample of `out` the best score of the surfaces that pass through it.

    Both are (y, level, x), and `out` starts at `corner`. A seed is its y, level and x, and its
    nodes to each side along strike and down dip. Its tilts are x per node, both ways.
    """
    n_rows, n_levels, _ = evidence.shape
    most = (2 * seeds[:, 3].max() + 1) * (2 * seeds[:, 4].max() + 1)
    gains = aligned_zeros(_PITCH * (most + 2))
    work = np.full(2 * gains.size, _FORBIDDEN, np.float32)
    nodes = np.empty(most, np.int64)
    for seed in range(len(seeds)):
        y, level, x, along, down = seeds[seed]
        before, above = min(along, y // 2), min(down, level)
        n_along = before + 1 + min(along, (n_rows - 1 - y) // 2)
        n_down = above + 1 + min(down, n_levels - 1 - level)
        y, level = y - 2 * before, level - above
        places = nodes[: n_along * n_down].reshape(n_along, n_down)
        for w in range(n_along):
            for v in range(n_down):
                shift = (w - before) * tilts[seed, 0] + (v - above) * tilts[seed, 1]
                places[w, v] = x + int(np.floor(shift + 0.5))
        _fit(evidence, y, level, (before, above), gains, work, places)
        score = _mean_on(evidence, y, level, places)
        for row in range(max(corner[0] - y, 0), min(2 * n_along, corner[0] + len(out) - y)):
            near, far = places[row // 2], places[min((row + 1) // 2, n_along - 1)]
            votes = out[y + row - corner[0]]
            for v in range(n_down):
                at = (near[v] + far[v]) // 2 - corner[1]
                if 0 <= at < votes.shape[1]:
                    place = np.uint64(level + v), np.uint64(at)
                    votes[place] = max(votes[place], score)
