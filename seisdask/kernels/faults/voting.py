"""Surface voting: seeds on the ridges of the best planes, a surface through each, and a score.

Every choice is local, and a sample keeps its best vote, so neither tiling nor the order of the
seeds can change the result.
"""

import math

import numpy as np
from numpy.typing import NDArray

from seisdask._naming import named
from seisdask.kernels.faults import ridges, surfaces
from seisdask.kernels.faults.levels import Wanted, across, everything, halves, refine, widened
from seisdask.kernels.faults.ridges import Compass
from seisdask.kernels.faults.search import Integers, Search
from seisdask.kernels.toolkit.jit import Floats
from seisdask_ingest.compiling import exact

# Strengths: of the weakest seed, and of a ridge that counts as half of a certain one.
_WEAKEST, _HALF_SURE = np.float32(0.006), np.float32(0.12)
_SPACING = 2
# The product of vote and local strength that best parts faults from noise on generated cubes,
# and on lines, where there is less to average. It scores 0.5.
_DIVIDE, _DIVIDE_ON_LINES = 0.017, 0.075
_BLUR = np.array([0.25, 0.5, 0.25], np.float32)
_SPREAD = np.array([0.05, 0.25, 0.4, 0.25, 0.05], np.float32)


def _nodes(search: Search, angles: NDArray[np.float64], leans: Floats) -> tuple[Integers, Floats]:
    """For planes: nodes to each side and x per node, each along strike and down dip."""
    tilts = np.column_stack([2 * np.tan(angles), leans / np.cos(angles)]).astype(np.float32)
    along, down = (0.0, 0.6) if search.is_line else (0.5, 0.4)  # shares of the scan's window
    alongs = along * search.length * np.cos(angles)
    downs = down * search.height / np.hypot(1, tilts[:, 1] / search.aspect)
    return np.rint(np.column_stack([alongs, downs])).astype(np.int64), tilts


def _reach(search: Search) -> int:
    """How far from its seed a surface can lie."""
    angles, leans = np.meshgrid(search.angles, np.linspace(0, search.lean, 200, dtype=np.float32))
    nodes, tilts = _nodes(search, angles.ravel(), leans.ravel())
    sideways = math.ceil((nodes * np.abs(tilts)).sum(1).max()) + 1 + surfaces.PLAY
    return max(sideways, 2 * int(nodes[:, 0].max()) + 1)


def halo(search: Search) -> int:
    return 2 * _reach(search) + ridges.RIDGE_HALO + _SPACING + _SPREAD.size // 2


@exact
def _mark_seeds(ridge: Floats, out: NDArray[np.bool_]) -> None:
    """On every second level, the ridges that have no stronger one close by."""
    n_rows, n_columns, n_levels = ridge.shape
    rivals = np.empty(n_levels, np.float32)
    for i in range(n_rows):
        for j in range(n_columns):
            rivals[:] = _WEAKEST
            for row in range(max(i - _SPACING, 0), min(i + _SPACING + 1, n_rows)):
                for column in range(max(j - _SPACING, 0), min(j + _SPACING + 1, n_columns)):
                    other = ridge[row, column]
                    for level in range(n_levels):
                        rivals[level] = (
                            other[level] if other[level] > rivals[level] else rivals[level]
                        )
            for k in range(out.shape[2]):
                out[i, j, k] = ridge[i, j, 2 * k] >= rivals[2 * k]


def _seeds(ridge: Floats, wanted: Wanted) -> Integers:
    marks = np.empty((*ridge.shape[:2], (ridge.shape[2] + 1) // 2), bool)
    _mark_seeds(ridge, marks)
    return np.asarray(
        np.argwhere(marks[wanted]) * (1, 1, 2) + (wanted[0].start, wanted[1].start, 0)
    )


def _saturate(strength: Floats) -> Floats:
    strength /= strength + _HALF_SURE
    return strength


def _votes(
    evidence: Floats, seeds: Integers, codes: Floats, wanted: Wanted, search: Search
) -> Floats:
    strikes, leans = search.decoded(codes[tuple(seeds.T)])
    families, strikes = np.divmod(strikes, len(search.angles))
    nodes, tilts = _nodes(search, search.angles[strikes], leans)
    out = np.zeros(evidence[wanted].shape, np.float32)
    for family, (y, x) in enumerate([(0, 1), (1, 0)]):
        chosen = np.flatnonzero(families == family)
        if not chosen.size:
            continue
        chosen = chosen[np.lexsort((seeds[chosen, 2], seeds[chosen, y] // 16))]  # for the cache
        placed = np.column_stack([seeds[chosen][:, [y, 2, x]], nodes[chosen]])
        turned = out.transpose(y, 2, x)
        votes = turned.copy()
        corner = wanted[y].start, wanted[x].start
        surfaces.cast_votes(
            evidence.transpose(y, 2, x).copy(), placed.copy("C"), tilts[chosen], corner, votes
        )
        turned[:] = votes
    return out


@named("fault votes")
def score(
    planes: Floats,
    *,
    search: Search,
    stride: int,
    compass: Compass | None = None,
    wanted: Wanted | None = None,
) -> Floats:
    """From packed planes: the score at every sample, then strike and dip if given a compass."""
    wanted = wanted or everything(planes)
    near, inside = widened(wanted, _SPREAD.size // 2, planes)
    means, codes = halves(planes, stride)
    strength = ridges.strength_of(means)
    oriented = ridges.angles(strength, codes, wanted, search, compass) if compass else ()
    ridge = ridges.thinned(strength, codes, search)
    strength = _saturate(strength[wanted].copy())
    seeds = _seeds(ridge, widened(near, _reach(search), planes)[0])
    evidence = _saturate(ridge)
    del ridge
    evidence = across(evidence, _BLUR)
    evidence *= 2
    votes = across(_votes(evidence, seeds, codes, near, search), _SPREAD)[inside]
    local = 0.6 * strength + 0.4 * evidence[wanted]
    del evidence, strength
    odds = votes * np.sqrt(local) / (_DIVIDE_ON_LINES if search.is_line else _DIVIDE)
    odds *= odds * odds
    del votes, local
    out = np.empty((1 + len(oriented), *planes[wanted].shape), np.float32)
    refine(odds / (1 + odds), stride, out[0])
    for levels, layer in zip(oriented, out[1:], strict=True):
        refine(levels, stride, layer, blend=False)
        layer *= out[0] > 0
    return out
