"""Surface voting: seeds on the ridges of the best planes, a surface through each, and a score.

Every choice is local, and a sample keeps its best vote, so neither tiling nor the order of the
seeds can change the result.
"""

import math

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.faults import ridges, surfaces
from seisdask.kernels.faults.levels import across, everything, halves, refine, widened
from seisdask.kernels.faults.ridges import Compass
from seisdask.kernels.faults.search import Integers, Search
from seisdask.kernels.toolkit.jit import Floats
from seisdask.kernels.toolkit.traces import Wanted

# Strengths: of the weakest seed, and of a ridge that counts as half of a certain one.
_WEAKEST, _HALF_SURE = np.float32(0.006), np.float32(0.12)
_SPACING = 2
# The product of vote and local strength that best parts faults from noise on generated cubes,
# and on lines, where there is less to average. It scores 0.5.
_DIVIDE, _DIVIDE_ON_LINES = 0.017, 0.075
_BLUR = np.array([0.25, 0.5, 0.25], np.float32)
_SPREAD = np.array([0.05, 0.25, 0.4, 0.25, 0.05], np.float32)
_MARGIN = _SPREAD.size // 2 + _SPACING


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
    return int(max(sideways, 2 * nodes[:, 0].max() + 1))


def halo(search: Search) -> int:
    return int(2 * _reach(search) + ridges.RIDGE_HALO + _SPACING + _MARGIN)


def _greatest_nearby(values: Floats) -> Floats:
    """The greatest value on the same level, within _SPACING traces along both axes."""
    for axis in (0, 1):
        source = values.swapaxes(0, axis)
        values = values.copy()
        target = values.swapaxes(0, axis)
        for k in range(1, _SPACING + 1):
            np.maximum(target[k:], source[:-k], out=target[k:])
            np.maximum(target[:-k], source[k:], out=target[:-k])
    return values


def _seeds(ridge: Floats, wanted: Wanted) -> Integers:
    """On every second level, the ridges that have no stronger one close by."""
    near, inside = widened(wanted, _SPACING, ridge)
    ridge = ridge[near][..., ::2].copy()
    found = np.argwhere(((ridge >= _greatest_nearby(ridge)) & (ridge >= _WEAKEST))[inside])
    return np.asarray(found * (1, 1, 2) + (wanted[0].start, wanted[1].start, 0))


def _saturate(strength: Floats) -> Floats:
    strength /= strength + _HALF_SURE
    return strength


def _votes(
    evidence: Floats, seeds: Integers, codes: Floats, wanted: Wanted, search: Search
) -> Floats:
    strikes, leans = search.decoded(codes[tuple(seeds.T)])
    families, strikes = np.divmod(strikes, len(search.angles))
    nodes, tilts = _nodes(search, search.angles[strikes], leans)
    # A ridge that no surface crosses still ranks above no ridge.
    out = evidence[wanted] * np.float32(0.05)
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


def _scaled(votes: Floats, divide: float) -> Floats:
    """Votes from 0 to 1. Flanks fade, so that a strong fault is no wider than a weak one."""
    crest = _greatest_nearby(votes)
    crest *= 0.6
    crest += 1e-12
    scores = votes / np.float32(divide)
    scores *= scores * scores
    scores /= 1 + scores
    scores *= np.minimum(votes / crest, 1) ** 2
    return scores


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
    near, inside = widened(wanted, _MARGIN, planes)
    means, codes = halves(planes, stride)
    strength = ridges.strength_of(means)
    oriented = ridges.angles(strength, codes, wanted, search, compass) if compass else ()
    ridge = ridges.thinned(strength, codes, search)
    local = _saturate(strength[near].copy())
    del strength
    seeds = _seeds(ridge, widened(near, _reach(search), planes)[0])
    evidence = across(_saturate(ridge), _BLUR)
    del ridge
    evidence *= 2
    local = np.sqrt(0.6 * local + 0.4 * evidence[near])
    local *= across(_votes(evidence, seeds, codes, near, search), _SPREAD)
    del evidence
    scores = _scaled(local, _DIVIDE_ON_LINES if search.is_line else _DIVIDE)[inside]
    del local
    out = np.empty((1 + len(oriented), *planes[wanted].shape), np.float32)
    refine(scores, stride, out[0])
    for levels, layer in zip(oriented, out[1:], strict=True):
        refine(levels, stride, layer, blend=False)
        layer *= out[0] > 0
    return out
