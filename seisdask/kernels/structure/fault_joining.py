"""Patches joined into faults, the best fits first, unless the result would fork or curl up."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from seisdask.kernels.structure.bodies import root
from seisdask.kernels.structure.fault_patches import CELL
from seisdask_ingest.compiling import exact

Array = NDArray[Any]
_REACH, _MOST_DEGREES, _MOST_OFFSET = 3 * CELL, 15, 1.5
# Two patches clash if one lies this far off the other's plane, and no further than that along it.
_OFF, _ALONG = 3.5, 0.75 * CELL
_MOST_CLASHES = 0.1
# The mean resultant of doubled strikes. An arc of 90 degrees has 0.64.
_STRAIGHTEST = 0.66
_AT_ONCE = 4096


def _compared(centres: Array, normals: Array, counts: Array, pairs: Array) -> tuple[Array, ...]:
    """The pairs that may join, the cost of each of those, and the pairs that clash."""
    first, second = pairs.T
    apart, one, other = centres[second] - centres[first], normals[first], normals[second]
    cosine, length = np.einsum("nk,nk->n", one, other), np.linalg.norm(apart, axis=1)
    gaps = np.stack([np.einsum("nk,nk->n", apart, normal) for normal in (one, other)])
    angle = np.degrees(np.arccos(np.minimum(np.abs(cosine), 1)))
    # On an arc the two gaps cancel.
    joins = (angle < _MOST_DEGREES) & (
        np.abs(gaps[0] + np.sign(cosine) * gaps[1]) < 2 * _MOST_OFFSET
    )
    gaps = np.abs(gaps)
    clashes = ((gaps > _OFF) & (length**2 - gaps**2 < _ALONG**2)).any(axis=0)
    doubt = CELL / np.sqrt(np.minimum(counts[first], counts[second]))
    cost = angle / 10 + gaps.mean(axis=0) + length / CELL + doubt
    return pairs[joins], cost[joins].astype(np.float32), pairs[clashes]


@exact
def _join(joins: Array, order: Array, starts: Array, rivals: Array, strikes: Array) -> Array:
    """Kruskal's method. The members of a group form a ring through `following`."""
    groups, following = np.arange(len(strikes)), np.arange(len(strikes))
    sizes = np.ones(len(strikes), np.int64)
    refused = {(-1, -1)}
    for n in order:
        small, large = root(groups, joins[n, 0]), root(groups, joins[n, 1])
        if (sizes[small], small) > (sizes[large], large):
            small, large = large, small
        if small == large or (small, large) in refused:
            continue
        clashes, member = 0, small
        for _ in range(sizes[small]):
            for rival in rivals[starts[member] : starts[member + 1]]:
                clashes += root(groups, rival) == large
            member = following[member]
        is_curled = abs(strikes[small] + strikes[large]) < _STRAIGHTEST * (
            sizes[small] + sizes[large]
        )
        if is_curled or clashes > _MOST_CLASHES * sizes[small]:
            refused.add((small, large))
            continue
        groups[small] = large
        sizes[large] += sizes[small]
        strikes[large] += strikes[small]
        following[small], following[large] = following[large], following[small]
    return np.array([root(groups, n) for n in range(len(groups))])


def groups_of(centres: Array, normals: Array, counts: Array) -> Array:
    """For each patch, the patch that stands for its fault."""
    tree, found = KDTree(centres), []
    for start in range(0, len(centres), _AT_ONCE):
        some = KDTree(centres[start : start + _AT_ONCE])
        near = some.sparse_distance_matrix(tree, _REACH, output_type="ndarray")
        pairs = np.stack([near["i"] + start, near["j"]], axis=1, dtype=np.int32)
        found.append(_compared(centres, normals, counts, pairs[pairs[:, 0] < pairs[:, 1]]))
    joins, costs, clashes = map(np.concatenate, zip(*found, strict=True))
    del found
    clashes = np.concatenate([clashes, clashes[:, ::-1]])
    clashes = clashes[np.argsort(clashes[:, 0])]
    starts = np.searchsorted(clashes[:, 0], np.arange(len(centres) + 1))
    strikes = np.exp(2j * np.arctan2(normals[:, 1], normals[:, 0], dtype=np.float64))
    return _join(joins, np.argsort(costs, kind="stable"), starts, clashes[:, 1].copy(), strikes)
